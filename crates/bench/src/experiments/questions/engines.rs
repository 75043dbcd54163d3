//! Loading a suite into each engine, and asking it one query.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use anyhow::{Context, Result};
use postgres::error::SqlState;
use postgres::types::{ToSql, Type};
use postgres::{Client, Row, Statement};
use tempfile::TempDir;

use super::answer::{Answer, Cell};
use super::suite::Suite;
use crate::experiments::peers::files::quoted;
use crate::servers::{Endpoint, Graphite, Handicap, PostgreSql, Python, copy_file};
use crate::timing::timed;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Graphite,
    DuckDb,
    PostgreSql,
    /// Graphite after one row in a hundred has been replaced by its equal, and not merged.
    WithDelta,
    OneCore,
    LittleMemory,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Graphite => "Graphite",
            Self::DuckDb => "DuckDB",
            Self::PostgreSql => "PostgreSQL",
            Self::WithDelta => "With a delta",
            Self::OneCore => "On one core",
            Self::LittleMemory => "With 64 MB",
        }
    }

    pub fn is_peer(self) -> bool {
        matches!(self, Self::DuckDb | Self::PostgreSql)
    }
}

/// An answer and its time. `None` if the query ran out of time or memory.
pub type Reply = Option<(Answer, Duration)>;

struct Session {
    client: Client,
    statements: HashMap<String, Statement>,
}

impl Session {
    fn open(endpoint: &Endpoint, limit: Duration) -> Result<Self> {
        let (mut client, limit) = (endpoint.connect()?, limit.as_millis());
        client.batch_execute(&format!(
            "SET statement_timeout = {limit}; SET plan_cache_mode = auto"
        ))?;
        Ok(Self { client, statements: HashMap::new() })
    }

    fn fetch(&mut self, sql: &str, keys: &[i64]) -> Result<Vec<Row>, postgres::Error> {
        if !self.statements.contains_key(sql) {
            let statement = self.client.prepare_typed(sql, &vec![Type::INT8; keys.len()])?;
            self.statements.insert(sql.to_owned(), statement);
        }
        let values: Vec<&(dyn ToSql + Sync)> = keys.iter().map(|key| key as _).collect();
        self.client.query(&self.statements[sql], &values)
    }

    /// A change is rolled back, off the clock.
    fn ask(&mut self, sql: &str, keys: &[i64]) -> Result<Reply> {
        let is_change = ["INSERT", "UPDATE", "DELETE"].iter().any(|word| sql.starts_with(word));
        is_change.then(|| self.client.batch_execute("BEGIN")).transpose()?;
        let (rows, time) = timed(|| Ok(self.fetch(sql, keys)))?;
        is_change.then(|| self.client.batch_execute("ROLLBACK")).transpose()?;
        let gave_up = [Some(&SqlState::QUERY_CANCELED), Some(&SqlState::OUT_OF_MEMORY)];
        if rows.as_ref().is_err_and(|error| gave_up.contains(&error.code())) {
            return Ok(None);
        }
        let cells = |row: &Row| (0..row.len()).map(|column| row.try_get(column)).collect();
        Ok(Some((Answer::new(rows?.iter().map(cells).collect::<Result<_, _>>()?), time)))
    }
}

fn load_server(endpoint: &Endpoint, suite: &Suite, engine: &str) -> Result<()> {
    let mut client = endpoint.connect()?;
    client.batch_execute(&format!("BEGIN; {}", suite.schema))?;
    for (table, path, _) in &suite.tables {
        copy_file(&mut client, &format!("COPY {table} FROM STDIN (FORMAT csv)"), path)?;
    }
    for statement in
        ["COMMIT"].into_iter().chain(suite.after(engine)).chain(["VACUUM ANALYZE", "CHECKPOINT"])
    {
        client.batch_execute(statement).with_context(|| statement.to_owned())?;
    }
    Ok(())
}

fn load_duckdb(suite: &Suite) -> Result<Python> {
    let mut duckdb = Python::start("duckdb")?;
    duckdb.execute(&suite.schema)?;
    for (table, path, _) in &suite.tables {
        duckdb
            .execute(&format!("COPY {table} FROM {} (FORMAT csv, HEADER false)", quoted(path)?))?;
    }
    suite.after("duckdb").chain(["ANALYZE"]).try_for_each(|statement| duckdb.execute(statement))?;
    Ok(duckdb)
}

#[derive(Default)]
pub struct Engines {
    pub kinds: Vec<Kind>,
    pub limit: Duration,
    sessions: BTreeMap<Kind, Session>,
    duckdb: Option<Python>,
    graphites: Vec<(Graphite, TempDir)>,
    postgresql: Option<PostgreSql>,
}

impl Engines {
    /// `limit` is the time that one query may take.
    pub fn load(suite: &Suite, kinds: &[Kind], limit: Duration) -> Result<Self> {
        let mut engines = Self { kinds: kinds.to_vec(), limit, ..Self::default() };
        for &kind in kinds {
            engines.add(kind, suite).with_context(|| format!("loading {}", kind.name()))?;
        }
        Ok(engines)
    }

    fn add(&mut self, kind: Kind, suite: &Suite) -> Result<()> {
        let handicap = match kind {
            Kind::DuckDb => return load_duckdb(suite).map(|duckdb| self.duckdb = Some(duckdb)),
            Kind::PostgreSql => {
                let server = self.postgresql.insert(PostgreSql::start()?);
                load_server(&server.endpoint, suite, "postgresql")?;
                self.sessions.insert(kind, Session::open(&server.endpoint, self.limit)?);
                return Ok(());
            }
            Kind::Graphite | Kind::WithDelta => Handicap::None,
            Kind::OneCore => Handicap::OneCore,
            Kind::LittleMemory => Handicap::QueryMemory("64MB"),
        };
        // Loaded with no handicap, which is about queries alone.
        let data = tempfile::tempdir()?;
        let loader = Graphite::start(data.path())?;
        load_server(&loader.endpoint, suite, "graphite")?;
        loader.terminate()?;
        let server = Graphite::start_with(data.path(), handicap)?;
        let mut session = Session::open(&server.endpoint, self.limit)?;
        for (table, _, spread) in suite.tables.iter().filter(|_| kind == Kind::WithDelta) {
            session.client.batch_execute(&format!(
                "UPDATE {table} SET {spread} = {spread} WHERE {spread} % 101 = 50"
            ))?;
        }
        self.sessions.insert(kind, session);
        self.graphites.push((server, data));
        Ok(())
    }

    /// The rows of a query for parameters.
    pub fn keys(&mut self, query: &str) -> Result<Vec<Vec<i64>>> {
        let session =
            self.sessions.get_mut(&Kind::PostgreSql).context("PostgreSQL finds the keys")?;
        let rows = session.fetch(query, &[])?;
        let keys =
            rows.iter().map(|row| (0..row.len()).map(|column| row.try_get(column)).collect());
        Ok(keys.collect::<Result<_, _>>()?)
    }

    pub fn ask(&mut self, kind: Kind, sql: &str, keys: &[i64]) -> Result<Reply> {
        if let Some(session) = self.sessions.get_mut(&kind) {
            return session.ask(sql, keys);
        }
        let reply =
            self.duckdb.as_mut().context("it was not loaded")?.ask_rows(sql, keys, self.limit)?;
        let cells = |row: Vec<Option<String>>| {
            row.iter().map(|text| text.as_deref().map_or(Cell::Null, Cell::of)).collect()
        };
        Ok(reply.map(|(rows, time)| (Answer::new(rows.into_iter().map(cells).collect()), time)))
    }
}
