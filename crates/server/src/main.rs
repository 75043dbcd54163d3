//! The `graphite` command: reads the command line and runs one subcommand.

mod allocator;
mod check;
mod limits;
mod serve;
mod shell;
mod text_file;
mod wire;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::Context;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use graphite_sql::SESSION_STACK_BYTES;
use tracing_subscriber::EnvFilter;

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
    /// Verify every checksum of a stopped database
    Check(check::Arguments),
}

fn main() -> ExitCode {
    let matches = Cli::command().get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    // The main thread's stack is too small for a session.
    let outcome = std::thread::Builder::new()
        .name("command".to_owned())
        .stack_size(SESSION_STACK_BYTES)
        .spawn(move || run(cli.command, &matches))
        .context("could not start a thread")
        .and_then(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
    outcome.unwrap_or_else(|error| {
        let mut text = format!("error: {error:#}\n");
        if let Some(report) = error.downcast_ref::<graphite_types::Error>() {
            text.extend(report.detail.iter().map(|detail| format!("detail: {detail}\n")));
            text.extend(report.hint.iter().map(|hint| format!("hint: {hint}\n")));
        }
        let _ = io::stderr().write_all(text.as_bytes());
        ExitCode::FAILURE
    })
}

fn run(command: Command, matches: &ArgMatches) -> anyhow::Result<ExitCode> {
    start_logging(if matches!(command, Command::Serve(_)) { "info" } else { "warn" })?;
    match command {
        Command::Serve(arguments) => serve::run(&arguments).map(|()| ExitCode::SUCCESS),
        Command::Sql(arguments) => {
            let matches = matches.subcommand_matches("sql").expect("clap parsed this subcommand");
            shell::run(&arguments, matches)
        }
        Command::Check(arguments) => check::run(&arguments),
    }
}

fn start_logging(default_level: &str) -> anyhow::Result<()> {
    let levels = std::env::var("GRAPHITE_LOG").unwrap_or_else(|_| default_level.to_owned());
    tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_new(levels).context("GRAPHITE_LOG is not valid")?)
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .with_target(false)
        // Reporting a failed write on the same closed stream would panic.
        .log_internal_errors(false)
        .init();
    Ok(())
}
