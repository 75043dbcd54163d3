//! Loading a CSV file through psql, against PostgreSQL, and restarting afterwards.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rand::Rng;

use crate::baseline::{Baseline, Reach, UNBOUNDED};
use crate::footprint::directory_bytes;
use crate::graphs::{Edge, Family, Graph, Workload};
use crate::report::{self, Target};
use crate::servers::{Endpoint, Graphite, PostgreSql};
use crate::timing::{check, median};

const CREATE_TABLE: &str = "CREATE TABLE edges (src bigint, dst bigint)";
const GRAPHITE_LOAD: &[&str] = &[
    "BEGIN",
    CREATE_TABLE,
    r"\copy edges FROM 'edges.csv' WITH (FORMAT csv)",
    "CREATE PROPERTY GRAPH g EDGE TABLES (edges SOURCE KEY (src) DESTINATION KEY (dst))",
    "COMMIT",
];
/// In one transaction, PostgreSQL can freeze the rows as it writes them and skip its log.
const POSTGRESQL_LOAD: &[&str] = &[
    "BEGIN",
    CREATE_TABLE,
    r"\copy edges FROM 'edges.csv' WITH (FORMAT csv, FREEZE)",
    "CREATE INDEX ON edges (src)",
    "CREATE INDEX ON edges (dst)",
    "COMMIT",
];
/// The log's tail has this many deletes, and as many inserts.
const TAIL_WRITES: usize = 2000;
const STATEMENTS_IN_A_COMMIT: usize = 20;

#[derive(clap::Args)]
pub struct Options {
    /// Leaves out PostgreSQL
    #[arg(long)]
    only_graphite: bool,
    /// How many loads each median is taken over
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

/// The writes before the crash, and the traversal that shows whether data survived.
struct Script {
    edges: usize,
    start: u32,
    answer: Reach,
    tail: Vec<String>,
    edges_after_tail: usize,
    answer_after_tail: Reach,
}

struct Load {
    time: Duration,
    bytes: u64,
}

struct Outcome {
    name: String,
    edges: usize,
    graphite: Vec<Load>,
    postgresql: Vec<Load>,
    /// After SIGTERM, and after SIGKILL.
    restarts: Vec<[Duration; 2]>,
}

pub fn run(workload: Workload, options: &Options) -> Result<()> {
    let outcomes = workload.families().map(|family| measure(workload, family, options));
    let outcomes = outcomes.collect::<Result<Vec<_>>>()?;
    let time = |loads: &[Load]| median(loads.iter().map(|load| load.time));
    let title = format!("Load through psql (rounds: {})", options.rounds);
    if options.only_graphite {
        report::table(&title, &["Case", "Graphite", "Bytes on disk an edge"]);
    } else {
        report::comparison(&title, "Graphite", "PostgreSQL");
    }
    for Outcome { name, edges, graphite, postgresql, .. } in &outcomes {
        let size = |loads: &[Load]| loads[0].bytes as f64 / *edges as f64;
        let show = |bytes: f64| format!("{bytes:.1}");
        if options.only_graphite {
            report::row(&[name.clone(), report::time(time(graphite)), show(size(graphite))]);
        } else {
            report::compare_times(name, [time(graphite), time(postgresql)], Target::Below(1.0));
            let case = format!("{name}, bytes on disk an edge");
            report::compare(&case, [size(graphite), size(postgresql)], show, Target::None);
        }
    }
    let title = "From process start to a whole-graph traversal's answer, files in the page cache";
    report::comparison(title, "Restart", "Load");
    let killed = format!("SIGKILL with {TAIL_WRITES} deletes and {TAIL_WRITES} inserts to replay");
    for Outcome { name, graphite, restarts, .. } in &outcomes {
        for (index, stop) in ["SIGTERM", killed.as_str()].into_iter().enumerate() {
            let times = [median(restarts.iter().map(|round| round[index])), time(graphite)];
            report::compare_times(&format!("{name}, after {stop}"), times, Target::AtMost(0.1));
        }
    }
    Ok(())
}

fn measure(workload: Workload, family: Family, options: &Options) -> Result<Outcome> {
    let (graph, input) = (workload.generate(family), tempfile::tempdir()?);
    write_csv(&graph, &input.path().join("edges.csv"))?;
    let script = Script::new(graph, &mut workload.random());
    let (mut graphite, mut postgresql, mut restarts) = (Vec::new(), Vec::new(), Vec::new());
    // Only one server runs at a time, so that neither pays for the other's background work.
    for _ in 0..options.rounds {
        let data = tempfile::tempdir()?;
        graphite.push(load_graphite(input.path(), data.path(), &script)?);
        restarts.push(restart_graphite(data.path(), &script)?);
        drop(data);
        if !options.only_graphite {
            postgresql.push(load_postgresql(input.path(), &script)?);
        }
    }
    let name = format!("{family}, {} edges", report::count(script.edges));
    Ok(Outcome { name, edges: script.edges, graphite, postgresql, restarts })
}

/// Synced, so that writing it back does not slow the first load.
pub fn write_csv(graph: &Graph, path: &Path) -> Result<()> {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    for (source, destination) in &graph.edges {
        writeln!(file, "{source},{destination}")?;
    }
    file.flush()?;
    Ok(file.get_ref().sync_all()?)
}

impl Script {
    fn new(mut graph: Graph, random: &mut impl Rng) -> Self {
        let (edges, mut baseline) = (graph.edges.len(), Baseline::new(&graph));
        let starts = graph.starts(5, random).into_iter();
        let answers = starts.map(|start| (start, baseline.search(start, UNBOUNDED)));
        let (start, answer) = answers.max_by_key(|(_, reach)| reach.vertices).expect("five starts");
        let mut pick = || graph.edges[random.random_range(0..edges)];
        let deleted: Vec<Edge> = (0..TAIL_WRITES).map(|_| pick()).collect();
        // Reversed copies keep the graph's shape, so the traversal costs what it did before.
        let inserted: Vec<Edge> = (0..TAIL_WRITES).map(|_| pick()).map(|(a, b)| (b, a)).collect();
        let deletes = deleted
            .iter()
            .map(|(from, to)| format!("DELETE FROM edges WHERE src = {from} AND dst = {to}"));
        let inserts =
            inserted.iter().map(|(from, to)| format!("INSERT INTO edges VALUES ({from}, {to})"));
        let tail = deletes.chain(inserts).collect();
        let deleted: HashSet<Edge> = deleted.into_iter().collect();
        graph.edges.retain(|edge| !deleted.contains(edge));
        graph.edges.extend(inserted);
        let answer_after_tail = Baseline::new(&graph).search(start, UNBOUNDED);
        Self { edges, start, answer, tail, edges_after_tail: graph.edges.len(), answer_after_tail }
    }
}

fn load_postgresql(input: &Path, script: &Script) -> Result<Load> {
    let server = PostgreSql::start()?;
    let time = server.endpoint.time_psql(input, POSTGRESQL_LOAD)?;
    check_count(&server.endpoint, script.edges)?;
    let [bytes] = server.endpoint.numbers::<1>("SELECT pg_total_relation_size('edges')")?;
    Ok(Load { time, bytes })
}

fn load_graphite(input: &Path, data: &Path, script: &Script) -> Result<Load> {
    let server = Graphite::start(data)?;
    let time = server.endpoint.time_psql(input, GRAPHITE_LOAD)?;
    check_count(&server.endpoint, script.edges)?;
    server.terminate()?;
    Ok(Load { time, bytes: directory_bytes(data)? })
}

fn restart_graphite(data: &Path, script: &Script) -> Result<[Duration; 2]> {
    let (server, after_stop) = start_and_traverse(data, script.start, script.answer)?;
    let mut client = server.endpoint.connect()?;
    for statements in script.tail.chunks(STATEMENTS_IN_A_COMMIT) {
        client.simple_query(&statements.join("; "))?;
    }
    drop(client);
    server.kill()?;
    let (server, after_crash) = start_and_traverse(data, script.start, script.answer_after_tail)?;
    check_count(&server.endpoint, script.edges_after_tail)?;
    Ok([after_stop, after_crash])
}

fn start_and_traverse(data: &Path, start: u32, expected: Reach) -> Result<(Graphite, Duration)> {
    let query = format!("SELECT count(*), sum(depth) FROM TRAVERSE(g, start => {start})");
    let started = Instant::now();
    let server = Graphite::start(data)?;
    let [vertices, depth_sum] = server.endpoint.numbers::<2>(&query)?;
    let time = started.elapsed();
    check(Reach { vertices: vertices as usize, depth_sum }, expected)?;
    Ok((server, time))
}

fn check_count(endpoint: &Endpoint, expected: usize) -> Result<()> {
    let [rows] = endpoint.numbers::<1>("SELECT count(*) FROM edges")?;
    ensure!(rows == expected as u64, "the table has {rows} rows, and should have {expected}");
    Ok(())
}
