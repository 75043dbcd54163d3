//! The `graphite` binary beside this one, serving a given directory.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};

use anyhow::{Context, Result, bail, ensure};

use super::{Endpoint, command, run};

const LISTENING: &str = "listening on postgresql://graphite@127.0.0.1:";

#[derive(Clone, Copy)]
pub enum Handicap {
    None,
    OneCore,
    QueryMemory(&'static str),
}

/// Killed when it is dropped.
pub struct Graphite {
    pub endpoint: Endpoint,
    process: Child,
}

impl Graphite {
    /// Returns once the server listens.
    pub fn start(data: &Path) -> Result<Self> {
        Self::start_with(data, Handicap::None)
    }

    pub fn start_with(data: &Path, handicap: Handicap) -> Result<Self> {
        let binary = std::env::current_exe()?.with_file_name("graphite");
        let mut serve = command(&binary);
        if let Handicap::OneCore = handicap {
            serve = command("taskset");
            serve.args(["--cpu-list", "0"]).arg(&binary);
        }
        serve.args(["serve", "--port", "0", "--data-dir"]).arg(data).env_remove("RUST_LOG");
        if let Handicap::QueryMemory(size) = handicap {
            serve.args(["--query-memory", size]);
        }
        let process = serve.stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
        let process = process.with_context(|| {
            format!("cannot run {}; build it with `cargo build --release`", binary.display())
        })?;
        let mut server = Self { endpoint: Endpoint { name: "graphite", port: 0 }, process };
        let mut log = BufReader::new(server.process.stderr.take().expect("a piped stderr"));
        server.endpoint.port = read_port(&mut log)?;
        // A full pipe would block the server.
        std::thread::spawn(move || std::io::copy(&mut log, &mut std::io::sink()));
        Ok(server)
    }

    pub fn process_id(&self) -> u32 {
        self.process.id()
    }

    /// Stops it with SIGTERM.
    pub fn terminate(mut self) -> Result<()> {
        run(command("kill").arg("-TERM").arg(self.process.id().to_string()))?;
        let status = self.process.wait()?;
        ensure!(status.success(), "graphite ended with {status} after SIGTERM");
        Ok(())
    }

    /// Stops it with SIGKILL.
    pub fn kill(mut self) -> Result<()> {
        self.process.kill()?;
        self.process.wait()?;
        Ok(())
    }
}

impl Drop for Graphite {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn read_port(log: &mut impl BufRead) -> Result<u16> {
    let mut text = String::new();
    while log.read_line(&mut text)? > 0 {
        if let Some((port, _)) = text.split_once(LISTENING).and_then(|(_, url)| url.split_once('/'))
        {
            return Ok(port.parse()?);
        }
    }
    bail!("graphite stopped before it listened: {text}")
}
