//! `graphite import` against a plain COPY through psql, at two sizes.

use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::load::write_csv;
use crate::footprint::peak_bytes_of;
use crate::graphs::{Family, Workload};
use crate::report::{self, Target};
use crate::servers::{Endpoint, Graphite};
use crate::timing::{median, race};

const ROUNDS: usize = 5;

/// The command's time, and the most memory that it was seen to hold.
fn import(endpoint: &Endpoint, folder: &Path) -> Result<(Duration, u64)> {
    let mut command = endpoint.graphite_client("import")?;
    command.current_dir(folder).args(["edges.csv", "--table", "edges"]).stdout(Stdio::null());
    let started = Instant::now();
    let mut child = command.spawn()?;
    // Looking more often would take a share of the cores from what is being timed.
    let id = child.id();
    let look = move || {
        std::thread::sleep(Duration::from_millis(20));
        peak_bytes_of(id).ok()
    };
    let watcher = std::thread::spawn(move || std::iter::from_fn(look).last());
    let (status, time) = (child.wait()?, started.elapsed());
    ensure!(status.success(), "the import ended with {status}");
    Ok((time, watcher.join().expect("a watcher").unwrap_or(0)))
}

/// The times of the import and of COPY, and the import's memory.
fn measure(workload: Workload) -> Result<([Duration; 2], u64)> {
    let (graph, folder) = (workload.generate(Family::Road), tempfile::tempdir()?);
    write_csv(&graph, &folder.path().join("edges.csv"))?;
    let mut memory = 0;
    let times = race(ROUNDS, 2, Duration::MAX, |_, side| {
        let data = tempfile::tempdir()?;
        let server = Graphite::start(data.path())?;
        let time = if side == 0 {
            let (time, peak) = import(&server.endpoint, folder.path())?;
            memory = memory.max(peak);
            time
        } else {
            let statements = [
                "CREATE TABLE edges (column1 bigint, column2 bigint)",
                r"\copy edges FROM 'edges.csv' (FORMAT csv)",
            ];
            server.endpoint.time_psql(folder.path(), &statements)?
        };
        Ok((server.endpoint.numbers::<2>("SELECT count(*), sum(column2) FROM edges")?, time))
    })?;
    Ok(([0, 1].map(|side| median(times[side].iter().copied())), memory))
}

pub fn run(workload: Workload) -> Result<()> {
    let (small, small_memory) = measure(Workload { divisor: workload.divisor * 10, ..workload })?;
    let (large, large_memory) = measure(workload)?;
    report::comparison("Importing the road graph from CSV", "Import", "Other side");
    report::compare_times("The whole file; COPY through psql", large, Target::AtMost(2.0));
    report::compare_times(
        "The whole file; a tenth of it",
        [large[0], small[0]],
        Target::About(10.0),
    );
    report::compare(
        "The client's memory, likewise",
        [large_memory as f64, small_memory as f64],
        report::megabytes,
        Target::About(1.0),
    );
    Ok(())
}
