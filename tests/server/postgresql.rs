//! A real PostgreSQL 15 in a temporary directory, whose answers ours are held against.
//!
//! Tests that start one are `#[ignore = "needs PostgreSQL"]`, so that `cargo test` runs without it.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::wire::Connection;

/// PostgreSQL refuses to run as root, so root runs it as this user.
const NOBODY: u32 = 65534;
const DEBIAN_PROGRAMS: &str = "/usr/lib/postgresql/15/bin";
const SETTINGS: &str = "
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
timezone = 'UTC'
datestyle = 'ISO, MDY'
fsync = off
jit = off
autovacuum = off
";

/// Like a new Graphite, it has the user and the database `graphite`, and sorts text by code point.
/// Dropping it stops it.
pub struct Reference {
    directory: TempDir,
    programs: PathBuf,
    as_nobody: bool,
    port: u16,
}

impl Reference {
    pub fn start() -> Self {
        let directory = TempDir::new().unwrap();
        let as_nobody = directory.path().metadata().unwrap().uid() == 0;
        if as_nobody {
            chown(directory.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let mut reference = Self { directory, programs: find_programs(), as_nobody, port: 0 };
        let options = "-U graphite -A trust -E UTF8 --no-locale --lc-ctype=C.UTF-8 --no-sync";
        reference.run("initdb", options).unwrap();
        // Another test may take a free port before PostgreSQL binds it.
        let started = (0..3).any(|_| reference.listen().is_ok());
        assert!(started, "{:?}", fs::read_to_string(reference.directory.path().join("log")));
        reference.reset();
        assert!(
            reference.connect().settings["server_version"].starts_with("15."),
            "not version 15"
        );
        reference
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn connect(&self) -> Connection {
        Connection::open(self.port)
    }

    /// Replaces the database with an empty one, and ends the connections to it.
    pub fn reset(&self) {
        let url = format!("postgresql://graphite@127.0.0.1:{}/postgres", self.port);
        let mut client = postgres::Client::connect(&url, postgres::NoTls).unwrap();
        client.batch_execute("DROP DATABASE IF EXISTS graphite WITH (FORCE)").unwrap();
        client.batch_execute("CREATE DATABASE graphite").unwrap();
    }

    fn listen(&mut self) -> Result<(), String> {
        self.port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let settings = format!("{SETTINGS}port = {}\n", self.port);
        fs::write(self.directory.path().join("data/postgresql.auto.conf"), settings).unwrap();
        self.run("pg_ctl", "-w -l log start")
    }

    fn run(&self, program: &str, arguments: &str) -> Result<(), String> {
        let mut command = Command::new(self.programs.join(program));
        // Variables such as PGPORT and PGTZ would change the server.
        command.env_clear().current_dir(self.directory.path());
        if self.as_nobody {
            command.uid(NOBODY).gid(NOBODY);
        }
        match command.args(["-D", "data"]).args(arguments.split(' ')).output() {
            Ok(output) if output.status.success() => Ok(()),
            Ok(output) => Err(format!("{program}: {}", String::from_utf8_lossy(&output.stderr))),
            Err(error) => Err(format!("{program}: {error}")),
        }
    }
}

impl Drop for Reference {
    fn drop(&mut self) {
        let _ = self.run("pg_ctl", "-w -m immediate stop");
    }
}

fn find_programs() -> PathBuf {
    let mut folders = vec![PathBuf::from(DEBIAN_PROGRAMS)];
    folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()));
    let found = folders.into_iter().find(|folder| folder.join("initdb").is_file());
    found.expect("initdb is missing: install PostgreSQL 15, and put its programs on PATH")
}
