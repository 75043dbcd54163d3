//! Runs `tests/sql/*.slt` in every way that must not change an answer.
//!
//! `SLT=graph_ cargo test --test server sql_files` runs the files whose names hold `graph_`.
//! With `-- --ignored`, the files that use no graph run on a real PostgreSQL instead. A record
//! for one of the two alone follows `onlyif graphite` or `onlyif postgresql`. One that a merge
//! may rightly change, such as a count of the delta's rows, follows `skipif merged`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fmt, io};

use sqllogictest::{
    DB, DBOutput, DefaultColumnType, ExpectedError, QueryExpect, Record, Runner, StatementExpect,
};

use crate::files::{in_repository, name_of, with_extension};
use crate::postgresql::Reference;
use crate::process::Server;
use crate::search::OPERATORS;
use crate::wire::{Connection, Reply, Report};

const NOT_SUPPORTED: &str = "0A000";
const LOCK_NOT_AVAILABLE: &str = "55P03";
/// Batches of three rows, with a kernel for every expression; and operators that spill at once.
pub const TINY: &[(&str, &str)] = &[("TINY_BATCHES", "on"), ("SPILL_BYTES", "100")];
const CONNECTION_LOST: &str = "the connection was lost";

#[derive(Clone, Copy)]
struct Mode {
    /// The label that `onlyif` and `skipif` test.
    engine: &'static str,
    direct_path: &'static str,
    operator: &'static str,
    /// Whether a merge comes before each statement, so that it meets the main and not the delta.
    merged: bool,
    /// The server's own.
    settings: &'static [(&'static str, &'static str)],
}

impl Mode {
    const GRAPHITE: Self = Self {
        engine: "graphite",
        direct_path: "on",
        operator: "auto",
        merged: false,
        settings: &[],
    };
    /// PostgreSQL accepts any setting with a dot in its name, so ours do no harm there.
    const POSTGRESQL: Self = Self { engine: "postgresql", ..Self::GRAPHITE };

    fn all_for(file_name: &str) -> Vec<Self> {
        let tiny = |merged, count| Self { merged, settings: &TINY[..count], ..Self::GRAPHITE };
        let mut modes = vec![tiny(false, 1), tiny(true, 1), tiny(true, 2)];
        for direct_path in ["on", "off"] {
            if !file_name.starts_with("graph_") {
                modes.extend([false, true].map(|merged| Self {
                    direct_path,
                    merged,
                    ..Self::GRAPHITE
                }));
                continue;
            }
            for operator in OPERATORS {
                let mode = |merged| Self { direct_path, operator, merged, ..Self::GRAPHITE };
                modes.extend([false, true].map(mode));
            }
        }
        modes
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let merged = if self.merged { " vacuum" } else { "" };
        let tiny = self.settings.iter().map(|(name, _)| format!(" {name}")).collect::<String>();
        write!(f, "[direct_path={} operator={}{merged}{tiny}]", self.direct_path, self.operator)
    }
}

/// What a connection must know of the record being run. The runner passes it only the SQL.
#[derive(Clone, Copy, Default)]
struct Intent {
    is_query: bool,
    expects_refusal: bool,
}

impl Intent {
    fn of(record: &Record<DefaultColumnType>) -> Self {
        let expects_refusal = match record {
            Record::Statement { expected: StatementExpect::Error(error), .. }
            | Record::Query { expected: QueryExpect::Error(error), .. } => {
                !matches!(error, ExpectedError::SqlState(code) if code != NOT_SUPPORTED)
            }
            _ => false,
        };
        Self { is_query: matches!(record, Record::Query { .. }), expects_refusal }
    }
}

#[derive(Debug)]
enum Failure {
    Sql(Report),
    Lost(io::Error),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sql(report) => write!(f, "{report}"),
            Self::Lost(cause) => write!(f, "{CONNECTION_LOST}: {cause}"),
        }
    }
}

impl std::error::Error for Failure {}

struct Client {
    connection: Connection,
    port: u16,
    mode: Mode,
    intent: Arc<Mutex<Intent>>,
}

impl Client {
    fn connect(port: u16, mode: Mode, intent: Arc<Mutex<Intent>>) -> Result<Self, Failure> {
        let mut client = Self { connection: Connection::open(port), port, mode, intent };
        client.execute(&format!("SET graphite.direct_path = {}", mode.direct_path))?;
        client.execute(&format!("SET graphite.operator = '{}'", mode.operator))?;
        Ok(client)
    }

    fn execute(&mut self, sql: &str) -> Result<Reply, Failure> {
        let mut reply = self.connection.try_query(sql).map_err(Failure::Lost)?;
        match reply.error.take() {
            Some(report) => Err(Failure::Sql(report)),
            None => Ok(reply),
        }
    }

    /// VACUUM cannot run in a transaction block, so then another session runs it, as far as it gets
    /// without waiting for the block's locks.
    fn merge(&mut self) -> Result<(), Failure> {
        if self.connection.status == 'I' {
            return self.execute("VACUUM").map(drop);
        }
        let mut other = Connection::open(self.port);
        other.run("SET lock_timeout = 1");
        match other.try_query("VACUUM").map_err(Failure::Lost)?.error {
            Some(report) if report.code() != LOCK_NOT_AVAILABLE => Err(Failure::Sql(report)),
            _ => Ok(()),
        }
    }

    /// A graph with no index refuses a forced FI, so there the optimizer is left to choose.
    fn execute_with_fallback(&mut self, sql: &str) -> Result<Reply, Failure> {
        let first = self.execute(sql);
        let refused = matches!(&first, Err(Failure::Sql(report)) if report.code() == NOT_SUPPORTED);
        if !refused || self.connection.status != 'I' {
            return first;
        }
        self.execute("SET graphite.operator = 'auto'")?;
        let second = self.execute(sql);
        self.execute("SET graphite.operator = 'fi'")?;
        second
    }
}

impl DB for Client {
    type Error = Failure;
    type ColumnType = DefaultColumnType;

    fn run(&mut self, sql: &str) -> Result<DBOutput<DefaultColumnType>, Failure> {
        let intent = *self.intent.lock().unwrap();
        if self.mode.merged {
            self.merge()?;
        }
        let reply = if self.mode.operator == "fi" && !intent.expects_refusal {
            self.execute_with_fallback(sql)?
        } else {
            self.execute(sql)?
        };
        if !intent.is_query {
            let count = reply.tags.last().and_then(|tag| tag.rsplit(' ').next()?.parse().ok());
            return Ok(DBOutput::StatementComplete(count.unwrap_or(0)));
        }
        let mut rows = reply.values();
        rows.extend(reply.copied.lines().map(|line| vec![line.to_owned()]));
        let types = vec![DefaultColumnType::Any; rows.first().map_or(0, Vec::len)];
        Ok(DBOutput::Rows { types, rows })
    }

    fn engine_name(&self) -> &str {
        self.mode.engine
    }

    fn error_sql_state(failure: &Failure) -> Option<String> {
        match failure {
            Failure::Sql(report) => Some(report.code().to_owned()),
            Failure::Lost(_) => None,
        }
    }
}

/// The line and description of each record that fails.
fn run_file(path: &Path, port: u16, mode: Mode) -> Vec<(u32, String)> {
    let records = match sqllogictest::parse_file::<DefaultColumnType>(path) {
        Ok(records) => records,
        Err(error) => return vec![(error.location().line(), error.to_string())],
    };
    let intent = Arc::new(Mutex::new(Intent::default()));
    let mut runner =
        Runner::new(|| std::future::ready(Client::connect(port, mode, intent.clone())));
    if mode.merged {
        runner.add_label("merged");
    }
    let mut failures = Vec::new();
    for record in records {
        if matches!(record, Record::Halt { .. }) {
            break;
        }
        *intent.lock().unwrap() = Intent::of(&record);
        if let Err(error) = runner.run(record) {
            let description = error.kind().display(false).to_string();
            let lost = description.contains(CONNECTION_LOST);
            failures.push((error.location().line(), description));
            if lost {
                break;
            }
        }
    }
    failures
}

/// `operators.slt` is not named `graph_*`, since it must choose its operators itself.
fn uses_graphs(file_name: &str) -> bool {
    file_name.starts_with("graph_") || file_name == "operators.slt"
}

fn wanted_files() -> Vec<PathBuf> {
    let wanted = std::env::var("SLT").unwrap_or_default();
    let mut paths = with_extension(&in_repository("tests/sql"), "slt");
    paths.retain(|path| name_of(path).contains(&wanted));
    assert!(!paths.is_empty(), "no file's name holds {wanted:?}");
    paths
}

#[test]
fn every_record_gives_its_answer() {
    let mut failed = 0;
    for path in &wanted_files() {
        let name = name_of(path);
        let modes = Mode::all_for(&name);
        let mut failures: BTreeMap<(u32, String), Vec<String>> = BTreeMap::new();
        for &mode in &modes {
            let server = Server::with(mode.settings);
            for failure in run_file(path, server.port, mode) {
                failures.entry(failure).or_default().push(mode.to_string());
            }
        }
        failed += failures.len();
        for ((line, description), under) in failures {
            let under = if under.len() == modes.len() { String::new() } else { under.join(" ") };
            eprintln!("FAILED tests/sql/{name}:{line} {under}\n{}\n", description.trim_end());
        }
    }
    assert_eq!(failed, 0, "records failed; each is described above");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgresql_gives_the_same_answers() {
    let reference = Reference::start();
    let mut failed = 0;
    for path in wanted_files().iter().filter(|path| !uses_graphs(&name_of(path))) {
        for (line, description) in run_file(path, reference.port(), Mode::POSTGRESQL) {
            eprintln!("FAILED tests/sql/{}:{line}\n{}\n", name_of(path), description.trim_end());
            failed += 1;
        }
        reference.reset();
    }
    assert_eq!(failed, 0, "records failed on PostgreSQL; each is described above");
}
