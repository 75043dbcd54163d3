//! One weighted graph in Graphite, PostgreSQL, Ladybug, igraph and plain arrays.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use postgres::error::SqlState;
use postgres::types::ToSql;
use tempfile::TempDir;

use crate::experiments::peers::files::{Files, quoted};
use crate::experiments::peers::rivals::load_ladybug;
use crate::graphs::Graph;
use crate::plain::{Plain, weight};
use crate::servers::{Endpoint, Graphite, PostgreSql, Python, copy_file};
use crate::timing::timed;

/// A peer that takes longer is stopped, and counts as having taken this long.
pub const TIMEOUT: Duration = Duration::from_secs(30);

/// A number that sums up a result, unless time ran out, and the time.
pub type Answer = (Option<f64>, Duration);

pub struct Sides {
    pub plain: Plain,
    pub graphite: Sql,
    pub peers: Option<Peers>,
    _kept: (Graphite, Files, TempDir),
}

pub struct Peers {
    pub postgresql: Sql,
    pub ladybug: Python,
    pub igraph: Python,
    _kept: PostgreSql,
}

pub struct Sql(postgres::Client);

impl Sql {
    /// Loads the tables of edges and of starts, and then runs `statements`.
    fn load(endpoint: &Endpoint, [edges, starts]: [&Path; 2], statements: &[&str]) -> Result<Self> {
        let mut client = endpoint.connect()?;
        client.batch_execute(
            "BEGIN; CREATE TABLE edges (src bigint, dst bigint, w float8); CREATE TABLE starts (id bigint)",
        )?;
        copy_file(&mut client, "COPY edges FROM STDIN (FORMAT csv)", edges)?;
        copy_file(&mut client, "COPY starts FROM STDIN (FORMAT csv)", starts)?;
        let mut statements = ["COMMIT"].iter().chain(statements).chain(&["CHECKPOINT"]);
        statements.try_for_each(|own| client.batch_execute(own))?;
        client.batch_execute(&format!("SET statement_timeout = {}", TIMEOUT.as_millis()))?;
        Ok(Self(client))
    }

    /// The first column of the query's one row. Preparing it is not timed.
    pub fn ask(&mut self, query: &str, keys: &[i64]) -> Result<Answer> {
        let statement = self.0.prepare(query)?;
        let keys: Vec<_> = keys.iter().map(|key| key as &(dyn ToSql + Sync)).collect();
        timed(|| match self.0.query_one(&statement, &keys) {
            Ok(row) => Ok(Some(row.try_get(0)?)),
            Err(error) if error.code() == Some(&SqlState::QUERY_CANCELED) => Ok(None),
            Err(error) => Err(error.into()),
        })
    }
}

pub fn ask_python(peer: &mut Python, query: &str, keys: &[i64]) -> Result<Answer> {
    let answer = peer.ask(query, keys, TIMEOUT)?;
    Ok(answer.map_or((None, TIMEOUT), |(number, time)| (Some(number), time)))
}

impl Peers {
    fn load(graph: &Graph, files: &Files, tables @ [edges, _]: [&Path; 2]) -> Result<Self> {
        let (server, mut igraph) = (PostgreSql::start()?, Python::start("igraph")?);
        server.add_pgrouting()?;
        let statements = [
            "ALTER TABLE edges ADD id serial",
            "CREATE INDEX ON edges (src) INCLUDE (dst)",
            "VACUUM ANALYZE",
        ];
        let postgresql = Sql::load(&server.endpoint, tables, &statements)?;
        igraph.execute(&edges.display().to_string())?;
        let ladybug = load_ladybug(files, graph, &quoted(edges)?, ", w DOUBLE")?;
        Ok(Self { postgresql, ladybug, igraph, _kept: server })
    }
}

impl Sides {
    /// `starts` become a table of that name.
    pub fn load(graph: &Graph, starts: &[u32], with_peers: bool) -> Result<Self> {
        let (files, data) = (Files::new()?, tempfile::tempdir()?);
        let weighted = |&(from, to): &(u32, u32)| ([from, to], weight(from, to).to_string());
        let edges = files.write("edges.csv", graph.edges.iter().map(weighted))?;
        let starts = files.write("starts.csv", starts.iter().map(|&start| ([start], "")))?;
        let (server, tables) = (Graphite::start(data.path())?, [&*edges, &*starts]);
        let declaration =
            "CREATE PROPERTY GRAPH g EDGE TABLES (edges SOURCE KEY (src) DESTINATION KEY (dst))";
        Ok(Self {
            plain: Plain::new(graph),
            graphite: Sql::load(&server.endpoint, tables, &[declaration])?,
            peers: with_peers.then(|| Peers::load(graph, &files, tables)).transpose()?,
            _kept: (server, files, data),
        })
    }

    pub fn peers(&mut self) -> &mut Peers {
        self.peers.as_mut().expect("a contest with a peer is run only if they are loaded")
    }
}
