//! The files that a restarted server maps.

use std::fs::File;
use std::path::{Path, PathBuf};

use tempfile::{TempDir, tempdir};

use crate::files::{entries, name_of, read_text};
use crate::process::{Server, wait_until};

/// A server whose table `t` is mapped, and that table's file.
fn restarted() -> (Server, PathBuf, TempDir) {
    let directory = tempdir().unwrap();
    let server = Server::open(directory.path());
    let mut connection = server.connect();
    connection
        .run("CREATE TABLE t AS SELECT repeat(md5(n::text), 30) FROM generate_series(1, 2000) n");
    connection.run("CHECKPOINT");
    server.kill();
    let main =
        entries(directory.path()).into_iter().find(|path| name_of(path).starts_with("main-"));
    (Server::open(directory.path()), main.expect("the table has a main"), directory)
}

#[test]
fn one_that_is_cut_short_is_named_before_the_process_ends() {
    let (mut server, main, _directory) = restarted();
    File::options().write(true).open(&main).unwrap().set_len(4096).unwrap();
    assert!(server.connect().try_query("SELECT * FROM t").is_err());
    assert_eq!(server.exit_status().code(), Some(70));
    server.log_with(&format!("{}\": the file was cut short", main.display()));
}

#[test]
#[cfg(target_os = "linux")]
fn a_drop_lets_go_of_one_that_idle_sessions_have_plans_for() {
    let (server, main, _directory) = restarted();
    let mut idle = server.connect();
    idle.run("PREPARE kept AS SELECT count(*) FROM t; EXECUTE kept");
    (0..3).for_each(|_| drop(idle.run("SELECT count(*) FROM t")));
    let maps = format!("/proc/{}/maps", server.id());
    let is_mapped = || read_text(Path::new(&maps)).contains(&name_of(&main));
    assert!(is_mapped());
    server.connect().run("DROP TABLE t");
    wait_until("the file is gone", || !is_mapped() && !main.exists());
}
