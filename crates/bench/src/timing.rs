//! Timing rivals in turn, so that a busy moment on the machine falls on them all.

use std::fmt::Debug;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::baseline::Reach;

/// How many starts a whole-graph traversal, and a short one, are run from.
pub const WHOLE_GRAPH_STARTS: usize = 12;
pub const SHORT_STARTS: usize = 5000;
pub const SHORT_DEPTH: u32 = 3;

/// One rival. It answers the case with the given number.
pub type Side<'a> = &'a mut dyn FnMut(usize) -> Result<Reach>;

pub struct Timed {
    pub median: Duration,
    pub answers: Vec<Reach>,
}

impl Timed {
    pub fn check(&self, expected: &[Reach]) -> Result<()> {
        ensure!(self.answers.len() == expected.len(), "the numbers of answers differ");
        let mut pairs = self.answers.iter().zip(expected);
        pairs.try_for_each(|(&answer, &expected)| check(answer, expected))
    }
}

pub fn check(answer: Reach, expected: Reach) -> Result<()> {
    ensure!(answer == expected, "the answer is {answer:?}, but the baseline's is {expected:?}");
    Ok(())
}

/// Runs each case once on each side, rotating who goes first.
///
/// The first tenth of the cases only warm up. No case is repeated, since a short traversal
/// would then find all that it reads in the processor's cache.
pub fn interleave<const N: usize>(cases: usize, sides: [Side; N]) -> Result<[Timed; N]> {
    let mut samples: [(Vec<Duration>, Vec<Reach>); N] = std::array::from_fn(|_| Default::default());
    for case in 0..cases {
        for side in (0..N).map(|turn| (case + turn) % N) {
            let started = Instant::now();
            let answer = sides[side](case)?;
            samples[side].0.push(started.elapsed());
            samples[side].1.push(answer);
        }
    }
    let warm_up = (cases / 10).max(1);
    Ok(samples
        .map(|(times, answers)| Timed { median: median(times.into_iter().skip(warm_up)), answers }))
}

/// Runs cases on every side in turn until they run out, or until `budget` has passed and a few
/// are done. The sides must agree. Returns each side's time for each case.
pub fn race<Answer: Clone + Debug + PartialEq>(
    cases: usize,
    sides: usize,
    budget: Duration,
    mut run: impl FnMut(usize, usize) -> Result<(Answer, Duration)>,
) -> Result<Vec<Vec<Duration>>> {
    const LEAST_CASES: usize = 5;
    let (mut times, started) = (vec![Vec::new(); sides], Instant::now());
    for case in (0..cases).take_while(|&case| case < LEAST_CASES || started.elapsed() < budget) {
        let mut agreed = None;
        for side in (0..sides).map(|turn| (case + turn) % sides) {
            let (answer, time) = run(case, side)?;
            ensure!(
                *agreed.get_or_insert_with(|| answer.clone()) == answer,
                "{agreed:?} differs from {answer:?}"
            );
            times[side].push(time);
        }
    }
    Ok(times)
}

pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, Duration)> {
    let started = Instant::now();
    Ok((work()?, started.elapsed()))
}

pub fn median(times: impl IntoIterator<Item = Duration>) -> Duration {
    let mut times: Vec<_> = times.into_iter().collect();
    times.sort_unstable();
    (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2
}

/// The time that 99 in 100 are within.
pub fn percentile_99(times: &[Duration]) -> Duration {
    let mut times = times.to_vec();
    let place = times.len() * 99 / 100;
    *times.select_nth_unstable(place).1
}
