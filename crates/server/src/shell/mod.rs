//! `graphite sql`: runs scripts in process, one statement at a time, up to the first error.

mod printer;
mod report;
mod script;
mod table;

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Context;
use clap::ArgMatches;
use graphite_sql::{DEFAULT_NAME, Engine, Login, Session, TransactionStatus};

use crate::limits::StatementLimits;
use printer::Printer;
use script::Script;

#[derive(clap::Args)]
pub struct Arguments {
    /// SQL to run; may be repeated
    #[arg(short, long, value_name = "SQL", allow_hyphen_values = true)]
    command: Vec<String>,
    /// A script to run; may be repeated. With neither -c nor -f, standard input is the script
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
        Some(directory) => Engine::open(directory, limits)
            .with_context(|| format!("could not open {}", directory.display()))?,
        None => Engine::temporary(limits),
    };
    let status = run_scripts(Arc::clone(&engine), &arguments.database, &scripts);
    engine.close().context("could not close the database")?;
    status
}

/// In the order of the command line.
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
    if scripts.is_empty() {
        scripts.push((0, read_standard_input()?));
    }
    scripts.sort_by_key(|(place, _)| *place);
    Ok(scripts.into_iter().map(|(_, script)| script).collect())
}

fn read_file(path: &Path) -> anyhow::Result<Script> {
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

fn run_scripts(
    engine: Arc<Engine>,
    database: &str,
    scripts: &[Script],
) -> anyhow::Result<ExitCode> {
    let mut session =
        Session::new(engine, &Login { database: database.to_owned(), ..Login::default() })?;
    for script in scripts {
        let mut printer = Printer::new(script.cursor());
        while let Some(statement) = printer.cursor.next_statement() {
            let outcome = session.execute(&script.text[statement.clone()], &mut printer);
            let flushed = printer.flush();
            if let Err(error) = outcome.and(flushed) {
                // A reader such as `head` has seen all it wants, and needs no message.
                if !printer.reader_has_left() {
                    report::print(&report::error(&error, script, statement));
                }
                return Ok(ExitCode::FAILURE);
            }
        }
    }
    if !matches!(session.status(), TransactionStatus::Idle) {
        report::print(
            "WARNING:  a transaction was left open, and is rolled back; end it with COMMIT\n",
        );
    }
    Ok(ExitCode::SUCCESS)
}
