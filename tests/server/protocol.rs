//! The simple query protocol, and input that must not end a connection.

use std::time::Duration;

use crate::messages::{bind, parse};
use crate::process::{Server, wait_until};
use crate::wire::Connection;

const MOMENT: Duration = Duration::from_millis(20);

#[track_caller]
fn assert_usable(connection: &mut Connection) {
    assert_eq!(connection.lines("SELECT 1"), ["1"]);
    assert_eq!(connection.status, 'I');
}

/// A cancel that arrives before its statement has started does nothing, so it is repeated.
fn cancel_until_answered(connection: &mut Connection) -> String {
    wait_until("the statement is cancelled", || {
        connection.cancel(&connection.cancel_key);
        connection.has_answered_after(MOMENT)
    });
    connection.receive().unwrap().code().to_owned()
}

#[test]
fn login_and_set_report_the_settings_that_drivers_read() {
    let server = Server::start();
    let mut connection = server.connect();
    for (name, value) in [
        ("DateStyle", "ISO, MDY"),
        ("TimeZone", "UTC"),
        ("integer_datetimes", "on"),
        ("standard_conforming_strings", "on"),
        ("client_encoding", "UTF8"),
        ("server_encoding", "UTF8"),
        ("application_name", ""),
    ] {
        assert_eq!(connection.settings.get(name).map(String::as_str), Some(value), "{name}");
    }
    let number = connection.settings["server_version"].split(' ').next().unwrap().to_owned();
    let version = connection.lines("SELECT version()").concat();
    assert!(version.starts_with(&format!("PostgreSQL {number}")), "{version}");
    assert!(version.contains("Graphite"), "{version}");

    connection.run("SET application_name = 'atlas'");
    assert_eq!(connection.settings["application_name"], "atlas");
}

#[test]
fn each_statement_has_its_command_tag() {
    let server = Server::start();
    let mut connection = server.connect();
    for (sql, tag) in [
        ("CREATE TABLE e (src integer, dst integer)", "CREATE TABLE"),
        ("INSERT INTO e VALUES (1, 2), (2, 3), (3, 4)", "INSERT 0 3"),
        ("INSERT INTO e VALUES (4, 5) RETURNING src", "INSERT 0 1"),
        ("SELECT * FROM e", "SELECT 4"),
        ("SELECT * FROM e WHERE src = 9", "SELECT 0"),
        ("UPDATE e SET dst = dst + 1 WHERE src < 3", "UPDATE 2"),
        ("DELETE FROM e WHERE src = 4", "DELETE 1"),
        ("COPY e TO STDOUT", "COPY 3"),
        ("CREATE TABLE f AS SELECT * FROM e", "SELECT 3"),
        (
            "CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst))",
            "CREATE PROPERTY GRAPH",
        ),
        ("DROP PROPERTY GRAPH g", "DROP PROPERTY GRAPH"),
        ("VACUUM", "VACUUM"),
        ("ANALYZE", "ANALYZE"),
        ("CHECKPOINT", "CHECKPOINT"),
        ("SET application_name = 'tags'", "SET"),
        ("SHOW application_name", "SHOW"),
        ("BEGIN", "BEGIN"),
        ("SAVEPOINT s", "SAVEPOINT"),
        ("ROLLBACK TO s", "ROLLBACK"),
        ("RELEASE s", "RELEASE"),
        ("COMMIT", "COMMIT"),
        ("START TRANSACTION", "START TRANSACTION"),
        ("ROLLBACK", "ROLLBACK"),
        ("TRUNCATE e", "TRUNCATE TABLE"),
        ("DROP TABLE e", "DROP TABLE"),
    ] {
        assert_eq!(connection.run(sql).tags, [tag], "{sql}");
    }
}

#[test]
fn statements_in_one_message_are_one_transaction() {
    let server = Server::start();
    let mut connection = server.connect();
    let reply = connection
        .run("CREATE TABLE t (n integer); INSERT INTO t VALUES (1), (2); SELECT count(*) FROM t");
    assert_eq!(reply.tags, ["CREATE TABLE", "INSERT 0 2", "SELECT 1"]);
    assert_eq!(reply.messages, "CCTDC");

    let reply =
        connection.query("INSERT INTO t VALUES (3); SELECT 1 / 0; INSERT INTO t VALUES (4)");
    assert_eq!(reply.tags, ["INSERT 0 1"]);
    assert_eq!((reply.code(), connection.status), ("22012", 'I'));

    let reply = connection
        .query("BEGIN; INSERT INTO t VALUES (5); COMMIT; INSERT INTO t VALUES (6); SELECT 1 / 0");
    assert_eq!(reply.code(), "22012");
    assert_eq!(connection.query("INSERT INTO t VALUES (7); SELEC 1").code(), "42601");
    assert_eq!(connection.lines("SELECT n FROM t ORDER BY n"), ["1", "2", "5"]);
}

#[test]
fn ready_for_query_gives_the_true_status() {
    let server = Server::start();
    let mut connection = server.connect();
    for (sql, code, status) in [
        ("SELECT 1 / 0", "22012", 'I'),
        ("BEGIN", "ok", 'T'),
        ("SAVEPOINT s", "ok", 'T'),
        ("SELECT 1 / 0", "22012", 'E'),
        ("SELECT 1", "25P02", 'E'),
        ("ROLLBACK TO s", "ok", 'T'),
        ("SELEC 1", "42601", 'E'),
    ] {
        let reply = connection.query(sql);
        assert_eq!((reply.code(), connection.status), (code, status), "{sql}");
    }
    assert_eq!(connection.run("COMMIT").tags, ["ROLLBACK"]);
    assert_eq!(connection.status, 'I');
}

#[test]
fn a_query_without_statements_is_answered_as_empty() {
    let server = Server::start();
    let mut connection = server.connect();
    for sql in ["", " \n", ";", "; ;", "-- nothing", "/* nothing */ ;"] {
        assert_eq!(connection.run(sql).messages, "I", "{sql:?}");
    }
}

#[test]
fn a_syntax_error_gives_its_position_in_characters() {
    let server = Server::start();
    let mut connection = server.connect();
    for (sql, position) in [
        ("SELEC 1", "1"),
        ("SELECT (1 + 2))", "15"),
        ("SELECT 'é',\n  2)", "16"),
        ("SELECT 1; SELECT 2)", "19"),
    ] {
        let report = connection.query(sql).error.expect(sql);
        assert_eq!((report.code(), report.field('P')), ("42601", position), "{sql}");
        assert_eq!(report.field('S'), "ERROR");
        assert_usable(&mut connection);
    }
}

#[test]
fn invalid_utf8_is_refused_and_fails_the_transaction() {
    let server = Server::start();
    let mut connection = server.connect();
    for (before, status) in [("SELECT 1", 'I'), ("BEGIN", 'E')] {
        connection.run(before);
        connection.send(b'Q', b"SELECT 'a\xff'\0").unwrap();
        let reply = connection.receive().unwrap();
        assert_eq!((reply.code(), connection.status), ("22021", status));
    }
    connection.run("ROLLBACK");
    assert_usable(&mut connection);
}

#[test]
fn deep_nesting_is_refused() {
    let server = Server::start();
    let mut connection = server.connect();
    for (open, close) in
        [("(", ")"), ("(SELECT ", ")"), ("abs(", ")"), ("- ", ""), ("CASE WHEN true THEN ", " END")]
    {
        let sql = format!("SELECT {}1{}", open.repeat(20_000), close.repeat(20_000));
        assert_eq!(connection.query(&sql).code(), "54001", "{open}");
        assert_usable(&mut connection);
    }
}

/// These parse in a loop, and yet give a tree as deep as they are long.
#[test]
fn a_very_long_chain_of_operators_is_answered_or_refused() {
    let server = Server::start();
    let mut connection = server.connect();
    for link in [" + 0", "::integer", " UNION SELECT 1"] {
        let reply = connection.query(&format!("SELECT 1{}", link.repeat(20_000)));
        assert!(reply.code() == "54001" || reply.lines() == ["1"], "{link}: {:?}", reply.error);
        assert_usable(&mut connection);
    }
}

#[test]
fn cancel_stops_a_running_query() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE t AS SELECT n FROM generate_series(1, 5000) s(n)");
    connection.send_query("SELECT count(*) FROM t a, t b, t c WHERE a.n + b.n + c.n < 0").unwrap();
    assert!(!connection.has_answered_after(5 * MOMENT));
    assert_eq!(cancel_until_answered(&mut connection), "57014");
    assert_usable(&mut connection);
}

#[test]
fn cancel_ends_a_wait_for_a_lock_but_only_with_the_right_key() {
    let server = Server::start();
    let (mut holder, mut waiter) = (server.connect(), server.connect());
    holder.run("CREATE TABLE t (n integer); INSERT INTO t VALUES (0)");
    holder.run("BEGIN; UPDATE t SET n = n + 1");

    waiter.send_query("UPDATE t SET n = n + 10").unwrap();
    assert_eq!(cancel_until_answered(&mut waiter), "57014");

    let mut wrong_key = waiter.cancel_key.clone();
    *wrong_key.last_mut().unwrap() ^= 1;
    waiter.send_query("UPDATE t SET n = n + 100").unwrap();
    for _ in 0..3 {
        assert!(!waiter.has_answered_after(MOMENT));
        waiter.cancel(&wrong_key);
    }
    holder.run("COMMIT");
    assert_eq!(waiter.receive().unwrap().tags, ["UPDATE 1"]);
    assert_eq!(waiter.lines("SELECT n FROM t"), ["101"]);
}

#[test]
fn a_dropped_connection_rolls_back() {
    let server = Server::start();
    let (mut leaver, mut stayer) = (server.connect(), server.connect());
    stayer.run("CREATE TABLE t (id integer PRIMARY KEY, who text)");
    leaver.run("BEGIN; INSERT INTO t VALUES (1, 'leaver'), (2, 'leaver')");
    drop(leaver);
    // The key is locked until the rollback, so this insert waits for it.
    stayer.run("INSERT INTO t VALUES (1, 'stayer')");
    assert_eq!(stayer.lines("SELECT * FROM t"), ["1 stayer"]);
}

#[test]
fn a_hundred_connections_hold_transactions_at_once() {
    let server = Server::start();
    let mut connections: Vec<_> = (0..100).map(|_| server.connect()).collect();
    connections[0].run("CREATE TABLE t (id integer PRIMARY KEY)");
    for (id, connection) in connections.iter_mut().enumerate() {
        connection.run(&format!("BEGIN; INSERT INTO t VALUES ({id})"));
    }
    for connection in &mut connections {
        connection.send_query("COMMIT").unwrap();
    }
    for connection in &mut connections {
        assert_eq!(connection.receive().unwrap().tags, ["COMMIT"]);
    }
    assert_eq!(connections[0].lines("SELECT count(*), sum(id) FROM t"), ["100 4950"]);
}

#[test]
fn deallocate_and_discard_forget_statements_and_settings() {
    let server = Server::start();
    let mut connection = server.connect();
    assert_eq!(connection.query("DEALLOCATE nothing").code(), "26000");
    assert_eq!(connection.run("DEALLOCATE ALL").tags, ["DEALLOCATE ALL"]);
    connection.run("SET application_name = 'atlas'");
    assert_eq!(connection.batch(&[parse("s", "SELECT 1", &[])]).code(), "ok");
    assert_eq!(connection.lines("EXECUTE s"), ["1"]);
    assert_eq!(connection.run("DISCARD ALL").tags, ["DISCARD ALL"]);
    assert_eq!(connection.settings["application_name"], "");
    assert_eq!(connection.batch(&[bind("", "s", &[])]).code(), "26000");
}

#[test]
fn the_encodings_that_need_no_conversion_are_accepted() {
    let server = Server::start();
    let mut connection = server.connect();
    for (written, reported) in [("sql_ascii", "SQL_ASCII"), ("'Utf-8'", "UTF8")] {
        connection.run(&format!("SET client_encoding TO {written}"));
        assert_eq!(connection.settings["client_encoding"], reported);
    }
}
