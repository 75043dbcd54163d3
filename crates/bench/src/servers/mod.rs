//! Private servers that the benchmark starts on loopback, and how it talks to them.

mod graphite;
mod postgresql;
mod python;

use std::ffi::OsStr;
use std::io::{Read, Write};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
pub use graphite::{Graphite, Handicap};
use postgres::{Client, NoTls, SimpleQueryMessage};
pub use postgresql::PostgreSql;
pub use python::Python;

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

    /// The command of this name in the `graphite` binary beside this one, aimed at the server.
    pub fn graphite_client(&self, name: &str) -> Result<Command> {
        let mut client = command(std::env::current_exe()?.with_file_name("graphite"));
        client.args([name, "--url", &self.url()]);
        Ok(client)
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

/// Sends a file to a `COPY ... FROM STDIN`, and says how many rows it had.
pub fn copy_file(client: &mut Client, statement: &str, path: &Path) -> Result<u64> {
    let (mut file, mut writer) = (std::fs::File::open(path)?, client.copy_in(statement)?);
    let mut buffer = vec![0; 1 << 16];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(writer.finish()?),
            length => writer.write_all(&buffer[..length])?,
        }
    }
}

/// Needs root, or sudo without a password.
fn install_debian_package(name: &str) -> Result<()> {
    eprintln!("Installing {name} with apt");
    let script =
        r#"[ "$(id -u)" = 0 ] || s='sudo -n'; $s apt-get update && $s apt-get install -y "$1""#;
    run(command("sh").args(["-c", script, "sh", name]).env("DEBIAN_FRONTEND", "noninteractive"))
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
