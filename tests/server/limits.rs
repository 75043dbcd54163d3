//! Each limit stops what is past it, and nothing else.

use crate::link::Link;
use crate::messages::statement;
use crate::process::{Server, wait_until};
use crate::wire::Connection;

#[test]
fn a_connection_past_the_limit_is_refused_until_another_closes() {
    let server = Server::with(&[("MAX_CONNECTIONS", "2")]);
    let (mut first, second) = (server.connect(), server.connect());
    let knock = || Connection::begin(Link::plain(server.port), "graphite", "graphite");
    let mut third = knock();
    third.expect("R");
    assert_eq!(third.fatal(), "53300");
    assert_eq!(first.lines("SHOW max_connections"), ["2"]);
    drop(second);
    wait_until("there is room", || knock().receive().is_ok());
}

#[test]
fn a_login_that_takes_too_long_is_closed() {
    let server = Server::with(&[("AUTHENTICATION_TIMEOUT", "200ms"), ("PASSWORD", "x")]);
    let mut silent = Connection::raw(Link::plain(server.port));
    let mut halfway = Connection::begin(Link::plain(server.port), "graphite", "graphite");
    halfway.expect("R");
    silent.assert_closed();
    halfway.assert_closed();
    server.log_with("did not finish within 200ms");
}

#[test]
fn silent_connections_are_bounded_and_keep_no_one_out() {
    let server = Server::with(&[("MAX_CONNECTIONS", "1"), ("AUTHENTICATION_TIMEOUT", "10min")]);
    let mut silent: Vec<_> = (0..70).map(|_| Connection::raw(Link::plain(server.port))).collect();
    assert_eq!(server.connect().lines("SELECT 1"), ["1"]);
    silent[0].assert_closed();
}

#[test]
fn a_message_past_the_limit_ends_its_connection() {
    let server = Server::with(&[("MAX_MESSAGE_SIZE", "1kB")]);
    let mut connection = server.connect();
    assert_eq!(connection.lines(&format!("{:1023}", "SELECT 1")), ["1"]);
    connection.send_query(&format!("{:1024}", "SELECT 1")).unwrap();
    assert_eq!(connection.fatal(), "08P01");
}

#[test]
fn nesting_past_the_limits_is_refused() {
    let server = Server::with(&[("MAX_SQL_DEPTH", "100"), ("MAX_JSON_DEPTH", "5")]);
    let mut connection = server.connect();
    for (depth, code) in [(10, "ok"), (101, "54001")] {
        let sql = format!("SELECT {}1{}", "abs(".repeat(depth), ")".repeat(depth));
        assert_eq!(connection.query(&sql).code(), code);
    }
    for (depth, code) in [(5, "ok"), (6, "54001")] {
        let json = "[".repeat(depth) + &"]".repeat(depth);
        assert_eq!(connection.query(&format!("SELECT '{json}'::json")).code(), code);
        assert_eq!(connection.batch(&[statement("SELECT $1::jsonb", &[&json])]).code(), code);
    }
}

#[test]
fn a_query_past_the_memory_limit_fails_alone() {
    let server = Server::with(&[("QUERY_MEMORY", "32MB")]);
    let (mut greedy, mut modest) = (server.connect(), server.connect());
    let small = "SELECT count(DISTINCT n) FROM generate_series(1, 1000) s(n)";
    for sql in [
        "SELECT length(string_agg(repeat('x', 1000), '')) FROM generate_series(1, 500000)",
        "SELECT count(*) FROM (SELECT array_agg(repeat('x', 1000) || n) FROM generate_series(1, 500000) s(n)) a(x) WHERE x IS NOT NULL",
        "WITH RECURSIVE r(n, s) AS (SELECT 1, 'x' UNION SELECT n + 1, repeat('x', 10000) FROM r WHERE n < 50000) SELECT count(*) FROM r",
    ] {
        greedy.send_query(sql).unwrap();
        assert_eq!(modest.lines(small), ["1000"]);
        assert_eq!(greedy.receive().unwrap().code(), "53200", "{sql}");
        assert_eq!(greedy.lines(small), ["1000"]);
    }
}

#[test]
fn an_idle_transaction_is_ended_and_gives_up_its_locks() {
    let server = Server::start();
    let (mut idler, mut waiter) = (server.connect(), server.connect());
    idler.run(
        "CREATE TABLE t (id integer PRIMARY KEY); SET idle_in_transaction_session_timeout = 100",
    );
    std::thread::sleep(std::time::Duration::from_millis(200));
    idler.run("BEGIN; INSERT INTO t VALUES (1)");
    waiter.run("INSERT INTO t VALUES (1)");
    assert_eq!(idler.fatal(), "25P03");
    waiter.run("SET idle_session_timeout = 50");
    assert_eq!(waiter.fatal(), "57P05");
}

#[test]
fn a_wait_for_a_lock_ends_at_its_timeout() {
    let server = Server::start();
    let (mut holder, mut waiter) = (server.connect(), server.connect());
    holder.run("CREATE TABLE t (id integer PRIMARY KEY)");
    holder.run("BEGIN; INSERT INTO t VALUES (1)");
    waiter.run("SET lock_timeout = 50");
    assert_eq!(waiter.batch(&[statement("INSERT INTO t VALUES ($1)", &["1"])]).code(), "55P03");
}

#[test]
fn a_session_that_piles_up_cursors_fails_alone() {
    let server = Server::with(&[("QUERY_MEMORY", "16MB")]);
    let (mut greedy, mut other) = (server.connect(), server.connect());
    let refused = (0..100).any(|number| {
        let rows = "SELECT repeat('x', 1000) || n FROM generate_series(1, 500) n";
        greedy.query(&format!("DECLARE c{number} CURSOR WITH HOLD FOR {rows}")).code() == "53200"
    });
    assert!(refused);
    assert_eq!(other.lines("SELECT count(DISTINCT n) FROM generate_series(1, 30000) n"), ["30000"]);
    greedy.run("CLOSE ALL");
    assert_eq!(greedy.lines("SELECT 1"), ["1"]);
}

#[test]
fn one_slow_call_is_stopped_by_the_timeout() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("SET statement_timeout = 100");
    let like = "SELECT repeat('a', 4000000) LIKE '%' || repeat('a', 100000) || 'b%_'";
    assert_eq!(connection.query(like).code(), "57014");
}
