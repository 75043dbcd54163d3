//! The command line, and the life of a data directory: locks, signals, restarts and damage.

use std::path::Path;

use tempfile::tempdir;

use crate::files::{Image, in_repository, read_image, with_extension, write_image};
use crate::process::{Outcome, Server, graphite};

fn sql_in(directory: &Path, sql: &str) -> Outcome {
    Outcome::of(graphite().args(["sql", "-c", sql, "--data-dir"]).arg(directory))
}

fn check(directory: &Path) -> Outcome {
    Outcome::of(graphite().args(["check", "--data-dir"]).arg(directory))
}

#[test]
fn help_and_version_are_printed() {
    Outcome::of(graphite().arg("--help")).assert(0, "serve");
    Outcome::of(graphite().arg("--version")).assert(0, env!("CARGO_PKG_VERSION"));
}

#[test]
fn sql_prints_a_table_and_leaves_no_files() {
    let folder = tempdir().unwrap();
    let sql = "CREATE TABLE t (n integer); INSERT INTO t VALUES (6); SELECT n * 7 AS answer FROM t";
    let outcome = Outcome::of(graphite().args(["sql", "-c", sql]).current_dir(folder.path()));
    outcome.assert(0, "answer");
    assert!(outcome.stdout.contains("42"), "{}", outcome.stdout);
    assert!(read_image(folder.path()).is_empty());
}

#[test]
fn sql_exits_with_a_failure_on_an_error() {
    let outcome = Outcome::of(graphite().args(["sql", "-c", "SELECT 1 / 0"]));
    outcome.assert(1, "division by zero");
    assert!(outcome.stderr.contains("division by zero"), "errors go to stderr");

    let folder = tempdir().unwrap();
    let missing = folder.path().join("missing.sql");
    Outcome::of(graphite().args(["sql", "-f"]).arg(missing)).assert(1, "missing.sql");
}

#[test]
fn sql_and_serve_share_a_data_directory() {
    let directory = tempdir().unwrap();
    sql_in(directory.path(), "CREATE TABLE t AS SELECT 'from sql' AS origin").assert(0, "");
    let server = Server::open(directory.path());
    server.connect().run("UPDATE t SET origin = origin || ' and serve'");
    server.kill();
    sql_in(directory.path(), "SELECT origin FROM t").assert(0, "from sql and serve");
}

#[test]
fn every_example_runs() {
    for path in with_extension(&in_repository("examples"), "sql") {
        let mut command = graphite();
        command.args(["sql", "-f"]).arg(&path).current_dir(in_repository(""));
        let outcome = Outcome::of(&mut command);
        assert_eq!(outcome.code, Some(0), "{}: {}", path.display(), outcome.stderr);
        assert!(!outcome.stdout.is_empty(), "{} prints nothing", path.display());
    }
}

#[test]
fn damage_to_any_file_is_named_and_never_served() {
    let directory = tempdir().unwrap();
    let server = Server::open(directory.path());
    let mut connection = server.connect();
    for sql in [
        "CREATE TABLE t AS SELECT n FROM generate_series(1, 500) s(n)",
        "VACUUM",
        "INSERT INTO t VALUES (0)",
        "CHECKPOINT",
        "INSERT INTO t VALUES (-1)",
    ] {
        connection.run(sql);
    }
    server.kill();
    let sound = read_image(directory.path());
    assert!(sound.len() >= 3, "a manifest, a main and a log: {:?}", sound.keys());
    check(directory.path()).assert(0, "");
    assert!(read_image(directory.path()) == sound, "check changes nothing");

    for (name, bytes) in sound.iter().filter(|(_, bytes)| !bytes.is_empty()) {
        // The end of a log may be torn without being damaged, so its header is hit instead.
        let at = if name.starts_with("log-") { 20 } else { bytes.len() / 2 };
        let mut damaged = sound.clone();
        damaged.get_mut(name).unwrap()[at] ^= 0x40;
        let copy = tempdir().unwrap();
        write_image(&damaged, copy.path());
        check(copy.path()).assert(1, name);
        let refusal = Server::refusal(copy.path());
        assert!(refusal.contains(name.as_str()), "{name} is missing from:\n{refusal}");
    }
}

#[test]
fn one_process_holds_a_directory_until_it_dies() {
    let directory = tempdir().unwrap();
    let first = Server::open(directory.path());
    let refusal = Server::refusal(directory.path());
    assert!(refusal.contains("in use"), "{refusal}");
    sql_in(directory.path(), "SELECT 1").assert(1, "in use");
    first.connect().run("CREATE TABLE t AS SELECT 1 AS n");
    first.kill();

    let second = Server::open(directory.path());
    assert_eq!(second.connect().lines("SELECT n FROM t"), ["1"]);
}

#[test]
fn sigterm_and_sigint_stop_cleanly_and_keep_what_was_committed() {
    for signal in ["TERM", "INT"] {
        let directory = tempdir().unwrap();
        let server = Server::open(directory.path());
        let (mut idle, mut unfinished) = (server.connect(), server.connect());
        idle.run("CREATE TABLE t (n integer); INSERT INTO t VALUES (1)");
        unfinished.run("BEGIN; INSERT INTO t VALUES (2)");
        assert_eq!(server.stop(signal).code(), Some(0), "SIG{signal}");
        check(directory.path()).assert(0, "");

        let server = Server::open(directory.path());
        assert_eq!(server.connect().lines("SELECT n FROM t"), ["1"], "SIG{signal}");
    }
}

#[test]
fn a_foreign_folder_is_refused_untouched() {
    let folder = tempdir().unwrap();
    let contents = Image::from([("notes.txt".to_owned(), b"not a database".to_vec())]);
    write_image(&contents, folder.path());
    let refusal = Server::refusal(folder.path());
    assert!(refusal.contains("data directory"), "{refusal}");
    sql_in(folder.path(), "SELECT 1").assert(1, "data directory");
    check(folder.path()).assert(1, "data directory");
    assert_eq!(read_image(folder.path()), contents);
}

#[test]
fn a_sequence_does_not_repeat_a_value_that_a_committed_row_holds() {
    let directory = tempdir().unwrap();
    let server = Server::open(directory.path());
    let mut connection = server.connect();
    connection.run("CREATE TABLE o (id serial PRIMARY KEY)");
    connection.run("BEGIN; SELECT nextval('o_id_seq'); ROLLBACK");
    connection.run("INSERT INTO o VALUES (1)");
    server.kill();
    let server = Server::open(directory.path());
    assert_eq!(server.connect().lines("INSERT INTO o DEFAULT VALUES RETURNING id"), ["2"]);
}

#[test]
fn a_cascading_delete_survives_a_restart() {
    for signal in ["KILL", "TERM"] {
        let directory = tempdir().unwrap();
        let server = Server::open(directory.path());
        let mut connection = server.connect();
        connection.run(
            "CREATE TABLE v (id integer PRIMARY KEY);
             CREATE TABLE e (src integer REFERENCES v ON DELETE CASCADE,
                             dst integer REFERENCES v ON DELETE CASCADE);
             INSERT INTO v VALUES (1), (2), (3), (4);
             INSERT INTO e VALUES (1, 2), (2, 3), (1, 4);
             CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (
               e SOURCE KEY (src) REFERENCES v (id) DESTINATION KEY (dst) REFERENCES v (id))",
        );
        connection.run("DELETE FROM v WHERE id = 2");
        server.stop(signal);

        let server = Server::open(directory.path());
        let mut connection = server.connect();
        assert_eq!(connection.lines("SELECT * FROM e"), ["1 4"], "SIG{signal}");
        assert_eq!(connection.lines("SELECT * FROM TRAVERSE(g, 1)"), ["4 1"]);
        assert!(
            connection.lines("SELECT * FROM TRAVERSE(g, 3, direction => 'backward')").is_empty()
        );
        connection.run("DELETE FROM v WHERE id = 4");
        assert_eq!(connection.lines("SELECT count(*) FROM e"), ["0"], "the key still cascades");
    }
}
