//! Panics, which `GRAPHITE_PANIC_AT` injects into a debug build: each fails one statement or ends
//! the process, and none loses a commit.

use std::net::TcpStream;

use tempfile::tempdir;

use crate::process::{Server, wait_until};
use crate::workload::Workload;

/// Each of storage's locks, and each thread or task with a job of its own.
const VITAL_PLACES: [&str; 18] = [
    "a checkpoint",
    "a merge",
    "a table's latch",
    "a transaction's state",
    "the log",
    "the commit queue",
    "the commit leader",
    "a sequence's counter",
    "the lock table",
    "a table's generations",
    "a shared map",
    "the clock",
    "the merge thread",
    "the checkpoint thread",
    "the log thread",
    "the release thread",
    "the watcher of clients",
    "the listener",
];

#[track_caller]
fn assert_ends_with_a_log_line(server: &mut Server) {
    assert_eq!(server.exit_status().code(), Some(70));
    let log = server.log_with("the process ends");
    assert!(log.contains("GRAPHITE_PANIC_AT asked for this"), "{log}");
}

#[test]
fn a_panic_in_a_vital_place_ends_the_process_and_loses_no_commit() {
    let directory = tempdir().unwrap();
    let workload = Workload::create(&mut Server::open(directory.path()).connect());
    for (seed, place) in (0..).zip(VITAL_PLACES) {
        eprintln!("panicking in {place}");
        let server = Server::open_with(directory.path(), &[("PANIC_AT", &format!("{place}:25"))]);
        workload.run(server, seed, |mut server, _| {
            wait_until("the server exits", || {
                if place == "the listener" {
                    let _ = TcpStream::connect(("127.0.0.1", server.port));
                }
                server.has_ended()
            });
            assert_ends_with_a_log_line(&mut server);
        });
        workload.verify(&mut Server::open(directory.path()).connect());
    }
}

#[test]
fn a_panic_among_the_databases_or_on_the_monitoring_port_ends_the_process() {
    let mut server = Server::with(&[("PANIC_AT", "the list of databases:1")]);
    let mut connection = server.connect();
    connection.run("CREATE TABLE t ()");
    assert!(connection.try_query("CREATE DATABASE other").is_err());
    assert_ends_with_a_log_line(&mut server);

    let mut server = Server::with(&[("PANIC_AT", "the monitoring port:0"), ("METRICS_PORT", "0")]);
    let log = server.log_with("/metrics");
    let (_, address) = log.split_once("http://").unwrap();
    TcpStream::connect(address.split_once('/').unwrap().0).unwrap();
    assert_ends_with_a_log_line(&mut server);
}

#[test]
fn a_panic_on_a_pooled_thread_is_that_of_whoever_waits_for_it() {
    let start = || {
        let server = Server::with(&[("PANIC_AT", "a pooled thread:1")]);
        let mut connection = server.connect();
        connection.run("CREATE TABLE t AS SELECT 1 AS id");
        (server, connection)
    };
    // The new index is no one else's yet.
    let (_server, mut connection) = start();
    assert_eq!(connection.query("CREATE INDEX ON t (id)").code(), "XX000");
    connection.run("CREATE INDEX ON t (id)");

    let (mut server, mut connection) = start();
    assert!(connection.try_query("VACUUM").is_err());
    assert_ends_with_a_log_line(&mut server);
}

#[test]
fn a_panic_elsewhere_fails_one_statement() {
    for place in ["a statement", "a message", "a row"] {
        let server = Server::with(&[("PANIC_AT", &format!("{place}:1")), ("LOG_FORMAT", "json")]);
        let mut connection = server.connect();
        connection.run("CREATE TABLE t (id integer PRIMARY KEY)");
        let insert = "INSERT INTO t VALUES (1) RETURNING id";
        assert_eq!(connection.query(insert).code(), "XX000", "{place}");
        assert_eq!(server.connect().lines(insert), ["1"], "its row and its lock are gone");
        assert_eq!(connection.lines("SELECT count(*) FROM t"), ["1"]);
        for line in server.log_with("panicked at").lines() {
            serde_json::from_str::<serde_json::Value>(line).expect(line);
        }
    }
}
