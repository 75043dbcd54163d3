//! Whether memory and disk level off while a table of constant size turns over.
//!
//! The graph is a path that gains an edge at one end and loses one at the other. No key comes
//! back, so dictionary entries must be reclaimed as well as rows.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use graphite_storage::Maintenance;

use crate::footprint::{directory_bytes, resident_bytes};
use crate::graphs::{Graph, Workload};
use crate::report::{self, Target};
use crate::store::Store;

const EDGES: usize = 200_000;
const INTERVALS: usize = 9;
/// Merges and checkpoints make a sawtooth, so an interval reports the peak of many samples.
const SAMPLE_EVERY: Duration = Duration::from_millis(20);

pub fn run(workload: Workload, length: Duration) -> Result<()> {
    let edges = (EDGES / workload.divisor) as u32;
    let path = (0..edges).map(|vertex| (vertex, vertex + 1)).collect();
    let graph = Graph { vertices: edges as usize + 1, edges: path };
    let directory = tempfile::tempdir()?;
    let store = Store::on_disk(directory.path(), &graph, Maintenance::Background)?;
    let title = format!("Churn on {} edges", report::count(graph.edges.len()));
    report::table(&title, &["Until", "Edges replaced", "Peak resident memory", "Peak on disk"]);
    let (started, mut oldest, mut peaks) = (Instant::now(), 0, Vec::new());
    for interval in 1..=INTERVALS as u32 {
        let mut peak = [0u64; 2];
        while started.elapsed() < length * interval / INTERVALS as u32 {
            let sampled = Instant::now();
            while sampled.elapsed() < SAMPLE_EVERY {
                store.insert(&[(oldest + edges, oldest + edges + 1)])?;
                ensure!(store.delete_from(oldest)? == [(oldest, oldest + 1)], "an edge is lost");
                oldest += 1;
            }
            peak[0] = peak[0].max(resident_bytes()?);
            peak[1] = peak[1].max(directory_bytes(directory.path())?);
        }
        let [memory, disk] = peak.map(|bytes| report::megabytes(bytes as f64));
        let replaced = report::count(oldest as usize);
        report::row(&[report::time(started.elapsed()), replaced, memory, disk]);
        peaks.push(peak);
    }
    ensure!(store.edge_count() == graph.edges.len(), "the churn changed the number of edges");
    report::comparison("Peaks under churn", "Last third", "Middle third");
    for (index, name) in ["Resident memory", "On disk"].into_iter().enumerate() {
        let sides = [2, 1].map(|third: usize| {
            let peaks = peaks.iter().skip(third * INTERVALS / 3).take(INTERVALS / 3);
            peaks.map(|peak| peak[index]).max().unwrap_or(0) as f64
        });
        // Steady growth from nothing would give 1.5.
        report::compare(name, sides, report::megabytes, Target::AtMost(1.1));
    }
    Ok(())
}
