//! The longest that a reader and a writer wait while a large table merges.
//!
//! Both run flat out, so on few cores a pause includes waiting for one.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use graphite_storage::Maintenance;

use crate::baseline::{Baseline, Reach};
use crate::graphs::{Family, Workload};
use crate::report::{self, Target};
use crate::store::{Store, auto, traverse};
use crate::timing::{SHORT_DEPTH, SHORT_STARTS, check, median};

const ROUNDS: usize = 3;
/// Also leaves a delta for the first merge.
const WARM_UP: Duration = Duration::from_millis(300);

struct Clients<'a> {
    store: &'a Store,
    starts: Vec<u32>,
    expected: Vec<Reach>,
    /// The writer extends a path apart from the roads, so the reader's answers stay the same.
    path_end: u32,
}

pub fn run(workload: Workload) -> Result<()> {
    if !workload.includes(Family::Road) {
        return Ok(());
    }
    let (graph, directory) = (workload.generate(Family::Road), tempfile::tempdir()?);
    let store = Store::on_disk(directory.path(), &graph, Maintenance::Manual)?;
    let starts = graph.starts(SHORT_STARTS, &mut workload.random());
    let expected = Baseline::new(&graph).answers(&starts, SHORT_DEPTH);
    let mut clients = Clients { store: &store, starts, expected, path_end: graph.vertices as u32 };
    clients.run_during(|| thread::sleep(WARM_UP))?;
    let (mut lengths, mut merging, mut quiet) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let started = Instant::now();
        merging.push(clients.run_during(|| store.merge())?);
        let length = started.elapsed();
        quiet.push(clients.run_during(|| thread::sleep(length))?);
        lengths.push(length);
    }
    let inserted = clients.path_end as usize - graph.vertices;
    ensure!(store.edge_count() == graph.edges.len() + inserted, "an inserted edge is missing");
    let title = format!(
        "Longest pause in {ROUNDS} merges of about {} each ({} road edges, {} inserted)",
        report::time(median(lengths)),
        report::count(graph.edges.len()),
        report::count(inserted),
    );
    report::comparison(&title, "Merging", "No merge, for as long");
    for (client, name) in ["3-hop reader", "Single-row writer"].into_iter().enumerate() {
        let sides = [&merging, &quiet]
            .map(|rounds| rounds.iter().map(|round| round[client]).max().unwrap_or_default());
        report::compare_times(name, sides, Target::None);
    }
    Ok(())
}

impl Clients<'_> {
    /// The reader's longest pause, and the writer's.
    fn run_during(&mut self, work: impl FnOnce()) -> Result<[Duration; 2]> {
        let (store, stop) = (self.store, AtomicBool::new(false));
        let mut cases = self.starts.iter().zip(&self.expected).cycle();
        let read = move || {
            let (&start, &expected) = cases.next().expect("an endless cycle");
            check(traverse(store.view(), start, auto(SHORT_DEPTH))?, expected)
        };
        let end = &mut self.path_end;
        let write = move || {
            *end += 1;
            store.insert(&[(*end - 1, *end)])
        };
        let [reader, writer] = thread::scope(|scope| {
            let reader = scope.spawn(|| longest_pause(&stop, read));
            let writer = scope.spawn(|| longest_pause(&stop, write));
            work();
            stop.store(true, Relaxed);
            [reader, writer].map(|client| client.join().expect("a client that did not panic"))
        });
        Ok([reader?, writer?])
    }
}

/// The longest time from the end of one operation to the end of the next.
fn longest_pause(stop: &AtomicBool, mut operation: impl FnMut() -> Result<()>) -> Result<Duration> {
    let (mut longest, mut last) = (Duration::ZERO, Instant::now());
    while !stop.load(Relaxed) {
        operation()?;
        let now = Instant::now();
        longest = longest.max(now - last);
        last = now;
    }
    Ok(longest)
}
