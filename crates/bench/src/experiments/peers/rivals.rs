//! The other databases, and the ways in which each can be asked the paper's query.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use postgres::error::SqlState;
use postgres::{Client, Statement};

use super::files::{Files, quoted};
use super::subject::Subject;
use crate::baseline::UNBOUNDED;
use crate::graphs::Graph;
use crate::servers::{Endpoint, Python};

pub const NAMES: [&str; 3] = ["PostgreSQL", "DuckDB", "Ladybug"];
/// A query with a join for each level is tried up to this depth.
const DEEPEST_UNROLLED: u32 = 10;
/// Ladybug needs a bound on every path. No graph here is nearly this deep.
pub const LADYBUG_DEPTH: u32 = 30_000;

/// A name that it has at every depth, and its text.
pub type Way = (&'static str, String);

pub trait Rival {
    fn ways(&self, depth: u32) -> Vec<Way>;

    /// Runs a prepared query: its count and its time, or `None` if it ran past `limit`.
    fn ask(
        &mut self,
        query: &str,
        start: i64,
        limit: Duration,
    ) -> Result<Option<(usize, Duration)>>;
}

/// In the order of [`NAMES`].
pub fn load(subject: &Subject) -> Result<[Box<dyn Rival>; 3]> {
    let edges = quoted(&subject.edge_file)?;
    let mut duckdb = Python::start("duckdb")?;
    duckdb.execute(&format!(
        "CREATE TABLE edges AS FROM read_csv({edges}, header = false, \
         columns = {{src: 'bigint', dst: 'bigint'}}) ORDER BY src"
    ))?;
    duckdb.execute("CREATE INDEX by_source ON edges (src)")?;
    let ladybug = load_ladybug(&subject.files, &subject.dataset.graph, &edges, "")?;
    let postgresql = PostgreSql::connect(subject.postgresql()?)?;
    Ok([
        Box::new(postgresql),
        Box::new(Embedded { python: duckdb, ways: duckdb_ways }),
        Box::new(Embedded { python: ladybug, ways: ladybug_ways }),
    ])
}

/// `edges` is a quoted path, and `properties` declares its columns after the two ends.
pub fn load_ladybug(files: &Files, graph: &Graph, edges: &str, properties: &str) -> Result<Python> {
    let vertices = (0..graph.vertices as u32).map(|vertex| ([vertex], ""));
    let vertices = quoted(&files.write("vertices.csv", vertices)?)?;
    let mut ladybug = Python::start("ladybug")?;
    for statement in [
        "CREATE NODE TABLE V (id INT64 PRIMARY KEY)",
        &format!("CREATE REL TABLE E (FROM V TO V{properties})"),
        &format!("COPY V FROM {vertices} (header = false)"),
        &format!("COPY E FROM {edges} (header = false)"),
        &format!("CALL var_length_extend_max_depth = {LADYBUG_DEPTH}"),
    ] {
        ladybug.execute(statement)?;
    }
    Ok(ladybug)
}

/// One join for each level, less the levels before it.
fn unrolled(depth: u32) -> Option<Way> {
    (depth <= DEEPEST_UNROLLED).then(|| {
        let mut text = "WITH l1 AS (SELECT DISTINCT dst AS v FROM edges WHERE src = $1 AND dst <> $1)".to_owned();
        for level in 2..=depth {
            let earlier: Vec<String> = (1..level).map(|level| format!("SELECT v FROM l{level}")).collect();
            text += &format!(
                ", l{level} AS (SELECT dst AS v FROM l{} JOIN edges ON src = v WHERE dst <> $1 EXCEPT ({}))",
                level - 1,
                earlier.join(" UNION ALL ")
            );
        }
        ("joins", format!("{text} SELECT count(*) FROM l{depth}"))
    })
}

/// With no depth to keep, UNION itself drops the vertices that were seen.
fn closure() -> Way {
    let text = "WITH RECURSIVE r (v) AS (SELECT $1::bigint UNION SELECT dst FROM r JOIN edges ON src = v) \
                SELECT count(*) - 1 FROM r";
    ("closure", text.to_owned())
}

pub struct PostgreSql {
    client: Client,
    prepared: HashMap<String, Statement>,
    limit: Duration,
}

impl PostgreSql {
    pub fn connect(endpoint: &Endpoint) -> Result<Self> {
        Ok(Self { client: endpoint.connect()?, prepared: HashMap::new(), limit: Duration::ZERO })
    }
}

impl Rival for PostgreSql {
    fn ways(&self, depth: u32) -> Vec<Way> {
        if depth == UNBOUNDED {
            return vec![closure()];
        }
        // A row for each level keeps the visited set, which a recursive CTE cannot otherwise read.
        let levels = format!(
            "WITH RECURSIVE r (depth, frontier, seen) AS (SELECT 0, ARRAY[$1::bigint], ARRAY[$1::bigint] \
             UNION ALL SELECT depth + 1, found, seen || found FROM r, LATERAL (SELECT ARRAY(\
             SELECT dst FROM unnest(frontier) v JOIN edges ON src = v EXCEPT SELECT unnest(seen)) \
             AS found OFFSET 0) n WHERE depth < {depth} AND frontier <> '{{}}') \
             SELECT coalesce(max(cardinality(frontier)), 0)::bigint FROM r WHERE depth = {depth}"
        );
        let pairs = format!(
            "WITH RECURSIVE r (v, depth) AS (SELECT $1::bigint, 0 UNION \
             SELECT dst, depth + 1 FROM r JOIN edges ON src = v WHERE depth < {depth}) \
             SELECT count(*) FROM (SELECT FROM r GROUP BY v HAVING min(depth) = {depth}) t"
        );
        unrolled(depth).into_iter().chain([("levels", levels), ("pairs", pairs)]).collect()
    }

    fn ask(
        &mut self,
        query: &str,
        start: i64,
        limit: Duration,
    ) -> Result<Option<(usize, Duration)>> {
        if !self.prepared.contains_key(query) {
            self.prepared.insert(query.to_owned(), self.client.prepare(query)?);
        }
        if std::mem::replace(&mut self.limit, limit) != limit {
            self.client.batch_execute(&format!("SET statement_timeout = {}", limit.as_millis()))?;
        }
        let (statement, started) = (&self.prepared[query], Instant::now());
        match self.client.query_one(statement, &[&start]) {
            Ok(row) => Ok(Some((row.get::<_, i64>(0) as usize, started.elapsed()))),
            Err(error) if error.code() == Some(&SqlState::QUERY_CANCELED) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }
}

/// A database that is asked through its Python package.
struct Embedded {
    python: Python,
    ways: fn(u32) -> Vec<Way>,
}

impl Rival for Embedded {
    fn ways(&self, depth: u32) -> Vec<Way> {
        (self.ways)(depth)
    }

    fn ask(
        &mut self,
        query: &str,
        start: i64,
        limit: Duration,
    ) -> Result<Option<(usize, Duration)>> {
        Ok(self.python.ask(query, &[start], limit)?.map(|(count, time)| (count as usize, time)))
    }
}

fn duckdb_ways(depth: u32) -> Vec<Way> {
    let wanted = if depth == UNBOUNDED { "> 0".to_owned() } else { format!("= {depth}") };
    let keyed = format!(
        "WITH RECURSIVE r (v, depth) USING KEY (v) AS (SELECT $1::bigint, 0 UNION ALL \
         SELECT DISTINCT dst, r.depth + 1 FROM r JOIN edges ON src = r.v WHERE r.depth < {depth} \
         AND NOT EXISTS (FROM recurring.r seen WHERE seen.v = dst)) \
         SELECT count(*) FROM r WHERE depth {wanted}"
    );
    let plain = unrolled(depth).or_else(|| (depth == UNBOUNDED).then(closure));
    plain.into_iter().chain([("USING KEY", keyed)]).collect()
}

/// For Ladybug: a pattern for each level, which leaves out the levels before it.
fn fixed_patterns(depth: u32) -> Option<Way> {
    let start = "MATCH (a:V {id: $key1})-[:E]->(b:V) WHERE b <> a";
    let next_level = " WITH a, collect(DISTINCT b.id) AS seen \
    MATCH (a)-[:E]->()-[:E]->(b:V) WHERE b <> a AND NOT list_contains(seen, b.id)";
    let third_level = " WITH a, seen, collect(DISTINCT b.id) AS second WITH a, list_concat(seen, second) AS seen \
    MATCH (a)-[:E]->()-[:E]->()-[:E]->(b:V) WHERE b <> a AND NOT list_contains(seen, b.id)";
    let levels = [start, next_level, third_level].get(..depth as usize)?.concat();
    Some(("patterns", format!("{levels} RETURN count(DISTINCT id(b))")))
}

fn ladybug_ways(depth: u32) -> Vec<Way> {
    let exactly = match depth {
        1 | UNBOUNDED => String::new(),
        _ => format!("WHERE length(e) = {depth}"),
    };
    let shortest = format!(
        "MATCH (a:V {{id: $key1}})-[e:E* SHORTEST 1..{}]->(b:V) {exactly} RETURN count(*)",
        depth.min(LADYBUG_DEPTH)
    );
    let name = if depth == UNBOUNDED { "SHORTEST, unfiltered" } else { "SHORTEST" };
    [(name, shortest)].into_iter().chain(fixed_patterns(depth)).collect()
}
