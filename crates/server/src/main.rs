//! The `graphite` command: reads the command line and runs one subcommand.

mod allocator;
mod check;
mod config;
mod init;
mod limits;
mod logging;
mod password;
mod ready;
mod serve;
mod shell;
mod signals;
mod text_file;
mod wire;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::Context;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use graphite_sql::SESSION_STACK_BYTES;
use graphite_transfer::{Address, dump, export, import};

use crate::config::ConfigFile;

/// A graph database that speaks the PostgreSQL protocol
#[derive(Parser)]
#[command(name = "graphite", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve(serve::Arguments),
    /// Run SQL in process and print tables: no server, no psql
    Sql(shell::Arguments),
    /// Load a file into a table of a running server
    Import(import::Arguments),
    /// Write a table or a query's rows as CSV or Parquet, or a graph as GraphML
    Export(export::Arguments),
    /// Print one snapshot of a database as a SQL script
    Dump(Address),
    /// Verify every checksum of a stopped database
    Check(check::Arguments),
    /// Succeed if a server answers
    Ready(ready::Arguments),
}

fn main() -> ExitCode {
    // The main thread's stack is too small for a session.
    let outcome = std::thread::Builder::new()
        .name("command".to_owned())
        .stack_size(SESSION_STACK_BYTES)
        .spawn(run)
        .context("could not start a thread")
        .and_then(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
    outcome.unwrap_or_else(|error| {
        let mut text = format!("error: {error:#}\n");
        if let Some(report) = error.downcast_ref::<graphite_types::Error>() {
            text.extend(report.detail.iter().map(|detail| format!("detail: {detail}\n")));
            text.extend(report.hint.iter().map(|hint| format!("hint: {hint}\n")));
        }
        let _ = io::stderr().write_all(shell::printable(text).as_bytes());
        ExitCode::FAILURE
    })
}

fn parse(command: clap::Command) -> (Command, ArgMatches) {
    let matches = command.get_matches();
    (Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command, matches)
}

fn run() -> anyhow::Result<ExitCode> {
    let (mut command, matches) = parse(Cli::command());
    let mut config = ConfigFile::default();
    if let Command::Serve(serve::Arguments { config: Some(path), .. }) = &command {
        config = ConfigFile::read(path)?;
        (command, _) =
            parse(Cli::command().mut_subcommand("serve", |serve| config.as_defaults(serve)));
    }
    match &command {
        Command::Serve(arguments) => arguments.logging.start(),
        _ => logging::start_quietly(),
    }?;
    let connect = |address: &Address| address.connect(password::find(&ConfigFile::default())?);
    match command {
        Command::Serve(arguments) => match serve::run(&arguments, &config) {
            Err(error) if arguments.logging.is_json() => {
                tracing::error!("{error:#}");
                return Ok(ExitCode::FAILURE);
            }
            outcome => outcome?,
        },
        Command::Sql(arguments) => {
            return shell::run(
                &arguments,
                matches.subcommand_matches("sql").expect("clap parsed this subcommand"),
            );
        }
        Command::Import(arguments) => {
            // The rows are in, whether or not anyone reads this.
            for line in import::run(&arguments, &mut connect(&arguments.address)?)? {
                let _ = writeln!(io::stdout(), "{}", shell::printable(line));
            }
        }
        Command::Export(arguments) => export::run(&arguments, &mut connect(&arguments.address)?)?,
        Command::Dump(address) => dump::run(
            &mut connect(&address)?,
            &mut BufWriter::with_capacity(1 << 16, io::stdout().lock()),
        )?,
        Command::Check(arguments) => return check::run(&arguments),
        Command::Ready(arguments) => ready::run(&arguments)?,
    }
    Ok(ExitCode::SUCCESS)
}
