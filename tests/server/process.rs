//! Starting and stopping the real binary.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::wire::Connection;

/// Turns a hang into a failure. It is far longer than anything should take on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(60);
const LISTENING: &str = "listening on postgresql://graphite@127.0.0.1:";

/// The binary, without the settings of whoever runs the tests.
pub fn graphite() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_graphite"));
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("GRAPHITE_")
            || name.to_string_lossy().starts_with("PG")
        {
            command.env_remove(name);
        }
    }
    command.env_remove("RUST_LOG").env("HOME", "/nonexistent").stdin(Stdio::null());
    command
}

pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(2));
    }
}

/// How a command ended.
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn assert(&self, code: i32, mention: &str) {
        let printed = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.code, Some(code), "{printed}");
        assert!(printed.contains(mention), "{mention:?} is missing from:\n{printed}");
    }
}

/// A running `graphite serve`. Dropping it sends SIGKILL.
pub struct Server {
    child: Child,
    pub port: u16,
    log: Arc<Mutex<String>>,
    _temporary: Option<TempDir>,
}

impl Server {
    /// Serves a new, empty database.
    pub fn start() -> Self {
        Self::with(&[])
    }

    /// Serves a new database, with each setting in its `GRAPHITE_` variable.
    pub fn with(settings: &[(&str, &str)]) -> Self {
        let directory = TempDir::new().unwrap();
        let mut server = Self::started(Self::launch(directory.path(), settings));
        server._temporary = Some(directory);
        server
    }

    pub fn open(directory: &Path) -> Self {
        Self::open_with(directory, &[])
    }

    pub fn open_with(directory: &Path, settings: &[(&str, &str)]) -> Self {
        Self::started(Self::launch(directory, settings))
    }

    fn started(launched: Result<Self, (ExitStatus, String)>) -> Self {
        launched
            .unwrap_or_else(|(status, log)| panic!("the server did not start ({status}):\n{log}"))
    }

    /// What the server says when it declines to serve `directory`, as it must.
    pub fn refusal(directory: &Path) -> String {
        Self::refusal_with(directory, &[])
    }

    pub fn refusal_with(directory: &Path, settings: &[(&str, &str)]) -> String {
        let Err((status, log)) = Self::launch(directory, settings) else {
            panic!("the server started on {}", directory.display());
        };
        assert_eq!(status.code(), Some(1), "{log}");
        log
    }

    fn launch(directory: &Path, settings: &[(&str, &str)]) -> Result<Self, (ExitStatus, String)> {
        let mut command = graphite();
        command.args(["serve", "--port", "0", "--data-dir"]).arg(directory);
        command.envs(settings.iter().map(|(name, value)| (format!("GRAPHITE_{name}"), value)));
        let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut server = Self { child, port: 0, log: Arc::default(), _temporary: None };
        let stderr = BufReader::new(server.child.stderr.take().unwrap());
        let (sender, lines) = mpsc::channel();
        let kept = Arc::clone(&server.log);
        // The pipe is drained to its end, or a server with much to say would block on it.
        thread::spawn(move || {
            for line in stderr.split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line).into_owned();
                kept.lock().unwrap().extend([line.as_str(), "\n"]);
                if let Err(unread) = sender.send(line)
                    && !unread.0.contains("INFO")
                {
                    eprintln!("server: {}", unread.0);
                }
            }
        });
        let mut log = String::new();
        loop {
            let line = match lines.recv_timeout(PATIENCE) {
                Ok(line) => line,
                Err(RecvTimeoutError::Disconnected) => return Err((server.exit_status(), log)),
                Err(RecvTimeoutError::Timeout) => panic!("the server never listened:\n{log}"),
            };
            if let Some((_, rest)) = line.split_once(LISTENING) {
                server.port = rest.split_once("/graphite").expect(&line).0.parse().unwrap();
                return Ok(server);
            }
            log.push_str(&line);
            log.push('\n');
        }
    }

    pub fn connect(&self) -> Connection {
        Connection::open(self.port)
    }

    /// All that it has logged, once that mentions `text`.
    pub fn log_with(&self, text: &str) -> String {
        wait_until(&format!("{text:?} is logged"), || self.log.lock().unwrap().contains(text));
        self.log.lock().unwrap().clone()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn url(&self) -> String {
        format!("postgresql://graphite@127.0.0.1:{}/graphite", self.port)
    }

    /// A command that is a client of this server.
    pub fn client(&self, name: &str) -> Command {
        let mut command = graphite();
        command.args([name, "--url", &self.url()]);
        command
    }

    pub fn kill(self) {
        drop(self);
    }

    /// Sends a signal, such as `TERM`, and waits for the process to end.
    pub fn stop(mut self, signal: &str) -> ExitStatus {
        let command = format!("kill -s {signal} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
        self.exit_status()
    }

    /// Waits for the process to end.
    pub fn exit_status(&mut self) -> ExitStatus {
        wait_until("the server exits", || self.has_ended());
        self.child.wait().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
