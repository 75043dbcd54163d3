//! A new PostgreSQL cluster in a temporary directory, durable, and tuned for data in memory.

use std::fs::OpenOptions;
use std::io::Write;
use std::net::TcpListener;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::{Endpoint, command, install_debian_package, run};

/// `fsync` and `synchronous_commit` stay on.
const SETTINGS: &str = "
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
shared_buffers = 2GB
maintenance_work_mem = 2GB
wal_level = minimal
max_wal_senders = 0
wal_buffers = 64MB
max_wal_size = 16GB
checkpoint_timeout = 1h
autovacuum = off
work_mem = 2GB
effective_cache_size = 8GB
random_page_cost = 1
jit = off
plan_cache_mode = force_generic_plan
";

/// Stopped and removed when it is dropped.
pub struct PostgreSql {
    pub endpoint: Endpoint,
    programs: PathBuf,
    directory: TempDir,
    /// PostgreSQL refuses to run as root.
    switches_user: bool,
}

impl PostgreSql {
    pub fn start() -> Result<Self> {
        if find_programs().is_none() {
            install_debian_package("postgresql")
                .context("install PostgreSQL, or put initdb on PATH")?;
        }
        let programs = find_programs().context("cannot find initdb")?;
        let directory = tempfile::tempdir()?;
        let switches_user = directory.path().metadata()?.uid() == 0;
        if switches_user {
            run(command("chown").arg("postgres").arg(directory.path()))?;
        }
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let endpoint = Endpoint { name: "postgres", port };
        let server = Self { endpoint, programs, directory, switches_user };
        run(server.program("initdb").args(["-U", "postgres", "-A", "trust", "--no-locale"]))?;
        let (cores, home) = (graphite_storage::cores::all(), server.directory.path());
        let mut file = OpenOptions::new().append(true).open(home.join("data/postgresql.conf"))?;
        writeln!(file, "{SETTINGS}port = {port}\nmax_parallel_maintenance_workers = {cores}")?;
        run(server.program("pg_ctl").args(["-w", "-l", "log", "start"]))
            .with_context(|| std::fs::read_to_string(home.join("log")).unwrap_or_default())?;
        Ok(server)
    }

    /// Installs Debian's package for this version, if the extension is not there.
    pub fn add_pgrouting(&self) -> Result<()> {
        let [version, is_there] = self.endpoint.numbers(
            "SELECT current_setting('server_version_num')::int / 10000, count(*) \
             FROM pg_available_extensions WHERE name = 'pgrouting'",
        )?;
        if is_there == 0 {
            install_debian_package(&format!("postgresql-{version}-pgrouting"))?;
        }
        Ok(self.endpoint.connect()?.batch_execute("CREATE EXTENSION pgrouting CASCADE")?)
    }

    fn program(&self, name: &str) -> Command {
        let path = self.programs.join(name);
        let mut program = if self.switches_user {
            let mut runuser = command("runuser");
            runuser.args(["-u", "postgres", "--"]).arg(path);
            runuser
        } else {
            command(path)
        };
        program.current_dir(self.directory.path()).args(["-D", "data"]);
        program
    }
}

impl Drop for PostgreSql {
    fn drop(&mut self) {
        let _ = run(self.program("pg_ctl").args(["-w", "-m", "immediate", "stop"]));
    }
}

/// The newest version in Debian's layout, or else whichever is on PATH.
fn find_programs() -> Option<PathBuf> {
    let entries = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let mut versions: Vec<_> = entries.collect();
    versions.sort_by_key(|entry| entry.file_name().to_string_lossy().parse::<u32>().ok());
    let mut folders: Vec<_> = versions.iter().rev().map(|entry| entry.path().join("bin")).collect();
    folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()));
    folders.into_iter().find(|folder| folder.join("initdb").is_file())
}
