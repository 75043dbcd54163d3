//! Whether single-row inserts cost the same however many came before.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use graphite_storage::Maintenance;
use rand::Rng;

use crate::graphs::{Edge, Graph, Workload};
use crate::report::{self, Target};
use crate::store::Store;
use crate::timing::median;

const FEWER_INSERTS: usize = 100_000;
const MEAN_DEGREE: usize = 4;
const ROUNDS: usize = 3;

pub fn run(workload: Workload) -> Result<()> {
    let (count, mut random) = (FEWER_INSERTS / workload.divisor, workload.random());
    let [more, fewer] = [count * 10, count].map(|count| {
        let mut vertex = || random.random_range(0..(count / MEAN_DEGREE) as u32);
        (0..count).map(|_| (vertex(), vertex())).collect::<Vec<Edge>>()
    });
    time_inserts(&fewer)?;
    let rounds = (0..ROUNDS).map(|_| Ok([time_inserts(&more)?, time_inserts(&fewer)?]));
    let rounds = rounds.collect::<Result<Vec<[Duration; 2]>>>()?;
    let times = [0, 1].map(|side: usize| median(rounds.iter().map(|round| round[side])));
    report::comparison("Single-row transactions into an empty graph", "10 N", "N");
    report::compare_times(&format!("N = {}", report::count(count)), times, Target::About(10.0));
    Ok(())
}

fn time_inserts(edges: &[Edge]) -> Result<Duration> {
    let directory = tempfile::tempdir()?;
    let store = Store::on_disk(directory.path(), &Graph::default(), Maintenance::Background)?;
    let started = Instant::now();
    edges.iter().try_for_each(|&edge| store.insert(&[edge]))?;
    let time = started.elapsed();
    ensure!(store.edge_count() == edges.len(), "an inserted edge is missing");
    Ok(time)
}
