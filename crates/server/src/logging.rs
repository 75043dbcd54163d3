//! Where log lines go, and in what form.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::{self, IsTerminal};
use std::panic::PanicHookInfo;

use anyhow::{Context, Result};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::LevelFilter;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args, Debug)]
pub struct Logging {
    /// The least severe level to log: error, warn, info or debug
    #[arg(long, env = "GRAPHITE_LOG", value_name = "LEVEL", default_value = "info", value_parser = levels)]
    log: String,
    /// The form of each line of the log
    #[arg(long, env = "GRAPHITE_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: Format,
}

/// The library takes a misspelled level for a module's name, and would then log nothing.
fn levels(text: &str) -> Result<String, &'static str> {
    let ends_in_level = |part: &str| {
        part.rsplit('=')
            .next()
            .is_some_and(|level| !level.is_empty() && level.parse::<LevelFilter>().is_ok())
    };
    text.split(',')
        .all(ends_in_level)
        .then(|| text.to_owned())
        .ok_or("write error, warn, info or debug")
}

impl Logging {
    pub fn is_json(&self) -> bool {
        matches!(self.log_format, Format::Json)
    }
    pub fn start(&self) -> Result<()> {
        let builder = tracing_subscriber::fmt()
            .with_env_filter(EnvFilter::try_new(&self.log).context("the setting log is not valid")?)
            .with_writer(io::stderr)
            .with_target(false)
            // Reporting a failed write on the same closed stream would panic.
            .log_internal_errors(false);
        match self.log_format {
            Format::Text => builder.with_ansi(io::stderr().is_terminal()).init(),
            Format::Json => builder.json().flatten_event(true).init(),
        }
        std::panic::set_hook(Box::new(log_panic));
        Ok(())
    }
}

fn log_panic(panic: &PanicHookInfo) {
    let (thread, trace) = (std::thread::current(), Backtrace::capture());
    let place = panic.location().map(ToString::to_string).unwrap_or_default();
    tracing::error!(
        thread = thread.name(),
        backtrace = (trace.status() == BacktraceStatus::Captured).then(|| trace.to_string()),
        "panicked at {place}: {:?}",
        panic.payload_as_str().unwrap_or_default()
    );
}

/// For the commands other than `serve`.
pub fn start_quietly() -> Result<()> {
    Logging {
        log: std::env::var("GRAPHITE_LOG").unwrap_or_else(|_| "warn".to_owned()),
        log_format: Format::Text,
    }
    .start()
}
