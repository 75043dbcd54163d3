//! One graph, loaded into Graphite and PostgreSQL, and what that took.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::files::{Files, key};
use super::scorecard::Scorecard;
use crate::baseline::{Baseline, UNBOUNDED};
use crate::datasets::Dataset;
use crate::footprint::{directory_bytes, resident_bytes_of};
use crate::graphs::{Family, Workload};
use crate::report::Target;
use crate::servers::{Endpoint, Graphite, PostgreSql, copy_file};
use crate::timing::timed;

pub const STARTS: usize = 50;
/// How long a server is left idle before its memory is read.
const SETTLING: Duration = Duration::from_secs(3);

/// The paper's query: how many vertices are exactly `depth` hops from `start`, or at any distance.
pub fn count_query(start: &str, depth: u32) -> String {
    let depths = match depth {
        UNBOUNDED => String::new(),
        _ => format!(", min_depth => {depth}, max_depth => {depth}"),
    };
    format!("SELECT count(*) FROM TRAVERSE(g, start => {start}{depths})")
}

/// Makes the table `edges` in one transaction, which lets PostgreSQL freeze the rows as it writes
/// them and skip its log.
fn load(endpoint: &Endpoint, file: &Path, options: &str, indexes: &str) -> Result<(u64, Duration)> {
    let mut client = endpoint.connect()?;
    timed(|| {
        client.batch_execute("BEGIN; CREATE TABLE edges (src bigint, dst bigint)")?;
        let rows = copy_file(&mut client, &format!("COPY edges FROM STDIN ({options})"), file)?;
        client.batch_execute(&format!("{indexes}; COMMIT"))?;
        Ok(rows)
    })
}

pub struct Subject {
    pub dataset: Dataset,
    pub workload: Workload,
    pub baseline: Baseline,
    pub starts: Vec<u32>,
    pub files: Files,
    pub edge_file: PathBuf,
    pub graphite: Graphite,
    pub load_time: Duration,
    postgresql: Option<(PostgreSql, Duration)>,
    empty_bytes: u64,
    data: TempDir,
}

impl Subject {
    pub fn load(dataset: Dataset, workload: Workload, with_postgresql: bool) -> Result<Self> {
        eprintln!("Loading {}", dataset.name);
        let (graph, files, data) = (&dataset.graph, Files::new()?, tempfile::tempdir()?);
        let (edge_file, graphite) = (files.edges(graph)?, Graphite::start(data.path())?);
        graphite.endpoint.numbers::<1>("SELECT 1")?;
        let empty_bytes = resident_bytes_of(graphite.process_id())?;
        let declare =
            "CREATE PROPERTY GRAPH g EDGE TABLES (edges SOURCE KEY (src) DESTINATION KEY (dst))";
        let (rows, load_time) = load(&graphite.endpoint, &edge_file, "FORMAT csv", declare)?;
        ensure!(rows == graph.edges.len() as u64, "{rows} rows were loaded");
        // PostgreSQL must not pay for a checkpoint in the background.
        graphite.endpoint.connect()?.batch_execute("CHECKPOINT")?;
        Ok(Self {
            postgresql: with_postgresql.then(|| load_postgresql(&edge_file)).transpose()?,
            baseline: Baseline::new(graph),
            starts: graph.starts(STARTS, &mut workload.random()),
            dataset,
            workload,
            files,
            edge_file,
            graphite,
            load_time,
            empty_bytes,
            data,
        })
    }

    pub fn postgresql(&self) -> Result<&Endpoint> {
        Ok(&self.postgresql.as_ref().context("PostgreSQL was left out")?.0.endpoint)
    }

    /// The start that reaches the most vertices of the first few, and how many.
    pub fn widest_start(&mut self) -> (u32, usize) {
        let reaches =
            self.starts[..8].iter().map(|&start| (start, self.baseline.count_at(start, UNBOUNDED)));
        reaches.max_by_key(|&(_, reach)| reach).expect("starts")
    }

    /// The time of the load, and the room that the edges take once they have been traversed.
    pub fn score_load(&mut self, card: &mut Scorecard) -> Result<()> {
        let ((start, _), name) = (self.widest_start(), &self.dataset.name);
        if let Some((_, theirs)) = &self.postgresql {
            let work = format!("Load {name}; PostgreSQL with two indexes");
            card.times(work, [self.load_time, *theirs], Target::AtMost(0.25));
        }
        for direction in ["forward", "backward"] {
            let arguments = format!("{}, direction => '{direction}'", key(start));
            self.graphite.endpoint.numbers::<1>(&count_query(&arguments, UNBOUNDED))?;
        }
        std::thread::sleep(SETTLING / self.workload.divisor as u32);
        let allowed = if self.dataset.family == Family::Road { 14.0 } else { 12.0 };
        let resident =
            resident_bytes_of(self.graphite.process_id())?.saturating_sub(self.empty_bytes);
        let sizes = [
            ("on disk", directory_bytes(self.data.path())?, allowed),
            ("in memory", resident, 2.0 * allowed),
        ];
        for (place, bytes, limit) in sizes {
            let sides = [bytes as f64 / self.dataset.graph.edges.len() as f64, limit];
            let work = format!("Bytes an edge {place}, {name}; the limit");
            card.add(work, sides, |bytes| format!("{bytes:.1}"), Target::AtMost(1.0));
        }
        Ok(())
    }
}

fn load_postgresql(file: &Path) -> Result<(PostgreSql, Duration)> {
    let server = PostgreSql::start()?;
    let indexes = "CREATE INDEX plain ON edges (src); CREATE INDEX ON edges (dst)";
    let (_, time) = load(&server.endpoint, file, "FORMAT csv, FREEZE", indexes)?;
    // Not timed: an index that answers a hop by itself takes the place of the plain one.
    let mut client = server.endpoint.connect()?;
    let tuning = [
        "DROP INDEX plain",
        "CREATE INDEX ON edges (src) INCLUDE (dst)",
        "VACUUM ANALYZE edges",
        "CHECKPOINT",
    ];
    tuning.into_iter().try_for_each(|statement| client.batch_execute(statement))?;
    Ok((server, time))
}
