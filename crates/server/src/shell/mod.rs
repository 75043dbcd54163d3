//! `graphite sql`: runs SQL in process. A script stops at its first error, and a terminal goes on.

mod printer;
mod report;
mod script;
mod table;
mod terminal;

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Context;
use clap::ArgMatches;
use graphite_sql::{DEFAULT_NAME, Engine, Login, Session, TransactionStatus};
use tokio::signal::unix::SignalKind;

use crate::limits::StatementLimits;
use crate::signals::on_signal;
use printer::Printer;
pub use script::Script;
pub use table::printable;

#[derive(clap::Args)]
pub struct Arguments {
    /// SQL to run; may be repeated
    #[arg(short, long, value_name = "SQL", allow_hyphen_values = true)]
    command: Vec<String>,
    /// A script to run; may be repeated. With neither -c nor -f, statements are read from standard input
    #[arg(short, long, value_name = "FILE")]
    file: Vec<PathBuf>,
    /// Where the database is kept; without it, the database is temporary
    #[arg(long, env = "GRAPHITE_DATA_DIR", value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// The database to use
    #[arg(short, long, value_name = "NAME", default_value = DEFAULT_NAME)]
    database: String,
    #[command(flatten)]
    limits: StatementLimits,
}

pub fn run(arguments: &Arguments, matches: &ArgMatches) -> anyhow::Result<ExitCode> {
    // Reading every script first means that a mistyped file name changes nothing.
    let scripts = read_scripts(arguments, matches)?;
    let limits = arguments.limits.resolve()?;
    let engine = match &arguments.data_dir {
        Some(directory) => crate::init::open(directory, limits, None)?,
        None => Engine::temporary(limits),
    };
    let login = Login { database: arguments.database.clone(), ..Login::default() };
    let outcome =
        Session::new(Arc::clone(&engine), &login).map_err(Into::into).and_then(|mut session| {
            let succeeded = match &scripts[..] {
                [] => terminal::converse(
                    &mut session,
                    &arguments.database,
                    arguments.data_dir.is_none(),
                )?,
                scripts => scripts.iter().all(|script| run_script(&mut session, script)),
            };
            if succeeded {
                warn_if_open(&session);
            }
            anyhow::Ok(if succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE })
        });
    engine.close().context("could not close the database")?;
    outcome
}

/// In the order of the command line. There are none if a person is to type the statements.
fn read_scripts(arguments: &Arguments, matches: &ArgMatches) -> anyhow::Result<Vec<Script>> {
    let places =
        |name: &str| matches.indices_of(name).into_iter().flatten().collect::<Vec<usize>>();
    let mut scripts = Vec::new();
    for (place, sql) in places("command").into_iter().zip(&arguments.command) {
        scripts.push((place, Script::from_command(sql)));
    }
    for (place, path) in places("file").into_iter().zip(&arguments.file) {
        scripts.push((place, read_file(path)?));
    }
    if scripts.is_empty() && !io::stdin().is_terminal() {
        scripts.push((0, read_standard_input()?));
    }
    scripts.sort_by_key(|(place, _)| *place);
    Ok(scripts.into_iter().map(|(_, script)| script).collect())
}

pub fn read_file(path: &Path) -> anyhow::Result<Script> {
    if path == Path::new("-") {
        return read_standard_input();
    }
    let name = path.display().to_string();
    let bytes = std::fs::read(path).with_context(|| format!("could not read {name}"))?;
    Script::from_file(name, bytes)
}

fn read_standard_input() -> anyhow::Result<Script> {
    if io::stdin().is_terminal() {
        report::print("Type SQL, then press Ctrl-D on an empty line to run it.\n");
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).context("could not read standard input")?;
    Script::from_file("<stdin>".to_owned(), bytes)
}

/// Whether the scripts all succeeded, and left no transaction open. SIGINT or SIGTERM fails them.
pub fn run_to_commit(engine: &Arc<Engine>, scripts: &[Script]) -> anyhow::Result<bool> {
    let mut session = Session::new(Arc::clone(engine), &Login::default())?;
    for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
        let interrupt = session.interrupt();
        on_signal(kind, move || interrupt.terminate())?;
    }
    Ok(scripts.iter().all(|script| run_script(&mut session, script)) && !warn_if_open(&session))
}

/// False after an error, which it has reported.
fn run_script(session: &mut Session, script: &Script) -> bool {
    let mut printer = Printer::new(script.cursor());
    while let Some(statement) = printer.cursor.next_statement() {
        let outcome = session.execute(&script.text[statement.clone()], &mut printer);
        let flushed = printer.flush();
        if let Err(error) = outcome.and(flushed) {
            // A reader such as `head` has seen all it wants, and needs no message.
            if !printer.reader_has_left() {
                report::print(&report::error(&error, script, statement));
            }
            return false;
        }
    }
    true
}

/// Returns whether a transaction is open.
fn warn_if_open(session: &Session) -> bool {
    let is_open = session.status() != TransactionStatus::Idle;
    if is_open {
        report::print(
            "WARNING:  a transaction was left open, and is rolled back; end it with COMMIT\n",
        );
    }
    is_open
}
