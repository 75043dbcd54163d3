//! An R-MAT graph with eight times the edges: its memory, and its time for each edge.

use anyhow::{Result, ensure};

use super::files::key;
use super::scorecard::Scorecard;
use super::subject::{Subject, count_query};
use crate::baseline::UNBOUNDED;
use crate::datasets::Dataset;
use crate::footprint::peak_bytes_of;
use crate::graphs::{Family, Graph, RMAT_SCALE, Workload};
use crate::report::Target;
use crate::timing::{median, timed};

const STARTS: usize = 9;
const MOST_BYTES: f64 = (8u64 << 30) as f64;

/// Seconds an edge to load and to traverse, and the server's greatest memory.
fn measure(scale: u32, workload: Workload) -> Result<([f64; 2], u64)> {
    let graph = Graph::rmat(scale, workload.seed);
    let edges = graph.edges.len() as f64;
    let dataset = Dataset { name: format!("R-MAT scale {scale}"), family: Family::Rmat, graph };
    let mut subject = Subject::load(dataset, workload, false)?;
    let mut client = subject.graphite.endpoint.connect()?;
    let (statement, mut times) = (client.prepare(&count_query("$1", UNBOUNDED))?, Vec::new());
    for &start in &subject.starts[..STARTS] {
        let (row, time) = timed(|| Ok(client.query_one(&statement, &[&key(start)])?))?;
        let (count, expected) = (row.get::<_, i64>(0), subject.baseline.count_at(start, UNBOUNDED));
        ensure!(count == expected as i64, "the count from {start} is {count}, not {expected}");
        times.push(time);
    }
    let times = [subject.load_time, median(times)].map(|time| time.as_secs_f64() / edges);
    Ok((times, peak_bytes_of(subject.graphite.process_id())?))
}

pub fn run(workload: Workload, card: &mut Scorecard) -> Result<()> {
    let usual = RMAT_SCALE - workload.divisor.ilog2();
    let scale = usual + 3;
    let ((smaller, _), (larger, peak)) = (measure(usual, workload)?, measure(scale, workload)?);
    let gibibytes = |bytes: f64| format!("{:.2} GiB", bytes / f64::from(1 << 30));
    card.add(
        format!("Peak memory, R-MAT scale {scale}; the limit"),
        [peak as f64, MOST_BYTES],
        gibibytes,
        Target::Below(1.0),
    );
    for (index, work) in ["Load", "Whole-graph traversal"].into_iter().enumerate() {
        let work = format!("{work}, time an edge at scale {scale}; at scale {usual}");
        card.add(
            work,
            [larger[index], smaller[index]],
            |seconds| format!("{:.2} ns", seconds * 1e9),
            Target::AtMost(2.0),
        );
    }
    Ok(())
}
