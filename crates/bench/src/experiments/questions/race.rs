//! Timing one question on every engine.
//!
//! A *pass* asks it once for each row of its keys. The engines take turns, a pass at a time, until
//! each has spent its budget. The first pass only warms up, unless there was no time for another.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::answer::Answer;
use super::engines::{Engines, Kind};
use super::suite::Question;
use crate::report;
use crate::timing::median;

const MOST_PASSES: usize = 12;

/// The time for one query.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Time {
    Took(Duration),
    /// It ran out of memory, or of this much time.
    GaveUp(Duration),
}

impl Time {
    pub fn seconds(self) -> f64 {
        let (Self::Took(time) | Self::GaveUp(time)) = self;
        time.as_secs_f64()
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Took(time) => formatter.write_str(&report::time(*time)),
            Self::GaveUp(_) => formatter.write_str("**gave up**"),
        }
    }
}

/// One wording on one engine.
struct Runner<'a> {
    kind: Kind,
    sql: &'a str,
    passes: Vec<Duration>,
    has_given_up: bool,
}

impl Runner<'_> {
    /// `agreed` has the first answer that anyone gave, for each row of keys.
    fn run_pass(
        &mut self,
        engines: &mut Engines,
        keys: &[Vec<i64>],
        agreed: &mut Vec<Answer>,
    ) -> Result<()> {
        let mut total = Duration::ZERO;
        for (case, keys) in keys.iter().enumerate() {
            let Some((answer, time)) = engines.ask(self.kind, self.sql, keys)? else {
                self.has_given_up = true;
                return Ok(());
            };
            match agreed.get(case) {
                Some(expected) => answer
                    .check(expected)
                    .with_context(|| format!("the answers differ for {keys:?}"))?,
                None => agreed.push(answer),
            }
            total += time;
        }
        self.passes.push(total);
        Ok(())
    }
}

pub fn race(
    engines: &mut Engines,
    question: &Question,
    budget: Duration,
) -> Result<BTreeMap<Kind, Time>> {
    let keys = question.keys.as_ref().map_or(Ok(vec![Vec::new()]), |query| engines.keys(query))?;
    ensure!(!keys.is_empty(), "{} has no keys", question.name);
    let mut runners = Vec::new();
    for &kind in &engines.kinds {
        let has_own = kind.is_peer() && !question.peers.is_empty();
        let wordings =
            if has_own { &question.peers[..] } else { std::slice::from_ref(&question.sql) };
        runners.extend(wordings.iter().map(|sql| Runner {
            kind,
            sql,
            passes: Vec::new(),
            has_given_up: false,
        }));
    }
    let mut agreed = Vec::new();
    for _ in 0..MOST_PASSES {
        let goes_on = |runner: &&mut Runner| {
            !runner.has_given_up && runner.passes.iter().sum::<Duration>() < budget
        };
        for runner in runners.iter_mut().filter(goes_on) {
            let outcome = runner.run_pass(engines, &keys, &mut agreed);
            outcome.with_context(|| format!("{}, on {}", question.name, runner.kind.name()))?;
        }
    }
    let mut best = BTreeMap::new();
    for Runner { kind, passes, has_given_up, .. } in runners {
        let warm = passes.iter().copied().skip(usize::from(passes.len() > 1));
        let time = if has_given_up {
            Time::GaveUp(engines.limit)
        } else {
            Time::Took(median(warm) / keys.len() as u32)
        };
        best.entry(kind).and_modify(|known: &mut Time| *known = time.min(*known)).or_insert(time);
    }
    Ok(best)
}
