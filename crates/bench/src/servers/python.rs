//! A peer that is a Python library, in a process and a virtual environment of its own.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{command, run};

const SCRIPT: &str = include_str!("../../python/peer.py");
const REQUIREMENTS: &str = include_str!("../../python/requirements.txt");

/// How long a query has to stop once it is past its limit. DuckDB sometimes never does.
const GRACE: Duration = Duration::from_secs(2);

type TextRows = Vec<Vec<Option<String>>>;

/// Killed when it is dropped.
pub struct Python {
    process: Child,
    replies: Receiver<String>,
    engine: &'static str,
    /// The statements so far, to run again if it has to be killed.
    statements: Vec<String>,
    _folder: TempDir,
}

/// Installs the peers beside this program, once. The list is kept only when that has succeeded.
fn interpreter() -> Result<PathBuf> {
    let home = std::env::current_exe()?.with_file_name("python-peers");
    let (python, installed) = (home.join("bin/python"), home.join("installed.txt"));
    if !python.exists() || std::fs::read_to_string(&installed).ok().as_deref() != Some(REQUIREMENTS)
    {
        eprintln!("Installing the Python peers in {}", home.display());
        run(command("python3").args(["-m", "venv", "--clear"]).arg(&home))?;
        let packages = REQUIREMENTS.lines().filter(|line| !line.starts_with('#'));
        run(command(&python).args(["-m", "pip", "install"]).args(packages))?;
        std::fs::write(installed, REQUIREMENTS)?;
    }
    Ok(python)
}

impl Python {
    pub fn start(engine: &'static str) -> Result<Self> {
        let (mut python, folder) = (command(interpreter()?), tempfile::tempdir()?);
        python.args(["-c", SCRIPT, engine]).arg(folder.path()).current_dir(folder.path());
        let mut process = python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let output = BufReader::new(process.stdout.take().expect("a piped stdout"));
        let (sender, replies) = mpsc::channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Ok(Self { process, replies, engine, statements: Vec::new(), _folder: folder })
    }

    /// `None` if no reply came in time.
    fn exchange(&mut self, request: &Value, patience: Duration) -> Result<Option<Value>> {
        let requests = self.process.stdin.as_mut().expect("a piped stdin");
        requests.write_all(format!("{request}\n").as_bytes())?;
        match self.replies.recv_timeout(patience) {
            Ok(reply) => Ok(Some(serde_json::from_str(&reply)?)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => bail!("the peer stopped at {request}"),
        }
    }

    pub fn execute(&mut self, statement: &str) -> Result<()> {
        self.statements.push(statement.to_owned());
        self.exchange(&json!({ "statement": statement }), Duration::MAX).map(drop)
    }

    /// The reply's field `wanted`, and the query's time. `None` if it ran past `limit`.
    fn time(
        &mut self,
        wanted: &str,
        query: &str,
        keys: &[i64],
        limit: Duration,
    ) -> Result<Option<(Value, Duration)>> {
        let request =
            json!({ "wanted": wanted, "query": query, "keys": keys, "limit": limit.as_secs_f64() });
        let Some(mut reply) = self.exchange(&request, limit + GRACE)? else {
            eprintln!("  {} did not stop, and is loaded again", self.engine);
            let statements = std::mem::take(&mut self.statements);
            *self = Self::start(self.engine)?;
            return statements
                .iter()
                .try_for_each(|statement| self.execute(statement))
                .map(|()| None);
        };
        let time = Duration::from_secs_f64(reply["seconds"].as_f64().context("no time")?);
        Ok(Some((reply[wanted].take(), time)).filter(|(answer, _)| !answer.is_null()))
    }

    /// The number that `query` gives, and its time. `None` if it ran past `limit`.
    pub fn ask(
        &mut self,
        query: &str,
        keys: &[i64],
        limit: Duration,
    ) -> Result<Option<(f64, Duration)>> {
        Ok(self
            .time("number", query, keys, limit)?
            .and_then(|(number, time)| Some((number.as_f64()?, time))))
    }

    /// Likewise for all its rows. Only DuckDB gives them.
    pub fn ask_rows(
        &mut self,
        query: &str,
        keys: &[i64],
        limit: Duration,
    ) -> Result<Option<(TextRows, Duration)>> {
        let Some((rows, time)) = self.time("rows", query, keys, limit)? else { return Ok(None) };
        Ok(Some((serde_json::from_value(rows)?, time)))
    }
}

impl Drop for Python {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
