//! Private servers that the benchmark starts on loopback, and how it talks to them.

mod graphite;
mod postgresql;

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
pub use graphite::Graphite;
use postgres::{Client, NoTls, SimpleQueryMessage};
pub use postgresql::PostgreSql;

pub struct Endpoint {
    /// Of both the user and the database.
    name: &'static str,
    port: u16,
}

impl Endpoint {
    fn url(&self) -> String {
        format!("postgresql://{0}@127.0.0.1:{1}/{0}", self.name, self.port)
    }

    pub fn connect(&self) -> Result<Client> {
        Ok(Client::connect(&self.url(), NoTls)?)
    }

    /// The first row of `query`, on a new connection. NULL counts as zero.
    pub fn numbers<const N: usize>(&self, query: &str) -> Result<[u64; N]> {
        let messages = self.connect()?.simple_query(query)?;
        let row = messages.iter().find_map(|message| match message {
            SimpleQueryMessage::Row(row) => Some(row),
            _ => None,
        });
        let row = row.with_context(|| format!("no row from {query}"))?;
        let mut numbers = [0; N];
        for (column, number) in numbers.iter_mut().enumerate() {
            *number = row.try_get(column)?.unwrap_or("0").parse()?;
        }
        Ok(numbers)
    }

    /// Runs `statements` in one psql, which reads files from `directory`.
    pub fn time_psql(&self, directory: &Path, statements: &[&str]) -> Result<Duration> {
        let mut psql = command("psql");
        psql.current_dir(directory).args(["-X", "-w", "-v", "ON_ERROR_STOP=1", "-d"]);
        psql.arg(self.url()).args(statements.iter().flat_map(|&statement| ["-c", statement]));
        let started = Instant::now();
        run(&mut psql)?;
        Ok(started.elapsed())
    }
}

/// A command without the caller's database settings, which could point it at another server.
fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(|name| name.starts_with("PG") || name.starts_with("GRAPHITE_"))
        {
            command.env_remove(name);
        }
    }
    command
}

fn run(command: &mut Command) -> Result<()> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} ended with {}: {errors}", output.status);
    Ok(())
}
