//! Several databases in one data directory.

use tempfile::tempdir;

use crate::link::Link;
use crate::process::{Server, graphite};
use crate::wire::Connection;

fn enter(server: &Server, database: &str) -> Connection {
    Connection::over(Link::plain(server.port), database)
}

#[test]
fn databases_are_separate_and_survive_a_crash_unless_dropped() {
    let directory = tempdir().unwrap();
    let server = Server::open(directory.path());
    let mut first = server.connect();
    assert_eq!(first.run("CREATE DATABASE kept").tags, ["CREATE DATABASE"]);
    first.run("CREATE DATABASE dropped");
    assert_eq!(first.query("CREATE DATABASE kept").code(), "42P04");
    assert_eq!(first.query("CREATE DATABASE a; SELECT 1").code(), "25001");
    let (mut kept, mut dropped) = (enter(&server, "kept"), enter(&server, "dropped"));
    kept.run("CREATE TABLE t AS SELECT current_database()::text AS name");
    assert_eq!(first.query("SELECT * FROM t").code(), "42P01");
    assert_eq!(dropped.query("DROP DATABASE dropped").code(), "55006");
    first.run("DROP DATABASE dropped WITH (FORCE)");
    assert_eq!(dropped.fatal(), "57P01");
    server.kill();

    let server = Server::open(directory.path());
    let mut kept = enter(&server, "kept");
    assert_eq!(kept.lines("SELECT * FROM t"), ["kept"]);
    assert_eq!(kept.lines("SELECT datname FROM pg_database ORDER BY 1"), ["graphite", "kept"]);
    let mut refused = Connection::begin(Link::plain(server.port), "graphite", "dropped");
    refused.expect("R");
    assert_eq!(refused.fatal(), "3D000");
}

#[test]
fn check_reads_every_database() {
    let directory = tempdir().unwrap();
    let run = |arguments: &[&str]| {
        graphite().args(arguments).arg("--data-dir").arg(directory.path()).output().unwrap()
    };
    assert!(run(&["sql", "-c", "CREATE DATABASE other"]).status.success());
    assert!(run(&["sql", "-d", "other", "-c", "CREATE TABLE t AS SELECT 1"]).status.success());
    assert!(run(&["check"]).status.success());

    let mut entries = directory.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
    let folder = entries.find(|path| path.is_dir()).unwrap();
    let mut bytes = std::fs::read(folder.join("manifest")).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(folder.join("manifest"), bytes).unwrap();
    let outcome = run(&["check"]);
    assert_eq!(outcome.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&outcome.stdout).contains(folder.to_str().unwrap()));
    assert!(Server::refusal(directory.path()).contains("manifest"));
}
