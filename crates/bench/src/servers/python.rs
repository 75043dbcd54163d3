//! A peer that is a Python library, in a process and a virtual environment of its own.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{command, run};

const SCRIPT: &str = include_str!("../../python/peer.py");
const REQUIREMENTS: &str = include_str!("../../python/requirements.txt");

/// Killed when it is dropped.
pub struct Python {
    process: Child,
    replies: BufReader<ChildStdout>,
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
    pub fn start(engine: &str) -> Result<Self> {
        let (mut python, folder) = (command(interpreter()?), tempfile::tempdir()?);
        python.args(["-c", SCRIPT, engine]).arg(folder.path()).current_dir(folder.path());
        let mut process = python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let replies = BufReader::new(process.stdout.take().expect("a piped stdout"));
        Ok(Self { process, replies, _folder: folder })
    }

    fn exchange(&mut self, request: &Value) -> Result<Value> {
        let requests = self.process.stdin.as_mut().expect("a piped stdin");
        requests.write_all(format!("{request}\n").as_bytes())?;
        let mut reply = String::new();
        ensure!(self.replies.read_line(&mut reply)? > 0, "the peer stopped at {request}");
        Ok(serde_json::from_str(&reply)?)
    }

    pub fn execute(&mut self, statement: &str) -> Result<()> {
        self.exchange(&json!({ "statement": statement })).map(drop)
    }

    /// The number that `query` gives, and its time. `None` if it ran past `limit`.
    pub fn ask(
        &mut self,
        query: &str,
        keys: &[i64],
        limit: Duration,
    ) -> Result<Option<(f64, Duration)>> {
        let reply =
            self.exchange(&json!({ "query": query, "keys": keys, "limit": limit.as_secs_f64() }))?;
        let time = Duration::from_secs_f64(reply["seconds"].as_f64().context("no time")?);
        Ok(reply["number"].as_f64().map(|number| (number, time)))
    }
}

impl Drop for Python {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
