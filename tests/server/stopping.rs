//! Stopping a statement or a session from outside, whatever it is waiting for.

use std::time::{Duration, Instant};

use crate::link::{Certificate, Link};
use crate::messages::{statement, sync};
use crate::process::{Server, wait_until};
use crate::wire::Connection;

const JOIN: &str = "SELECT count(*) FROM e a, e b, e c WHERE a.a + b.a + c.a < 0";
const WALKS: &str =
    "SELECT sum(t.depth) FROM e a, e b, LATERAL TRAVERSE(g, (a.a + b.a) % 100 + 1) t";
const FLOOD: &str = "SELECT repeat('x', 1000) FROM generate_series(1, 1000000000)";
/// A statement that has begun holds this key until it is stopped.
const HOLD: &str = "INSERT INTO held VALUES (1)";

/// A server, and the session from which the others are watched.
struct Scene {
    server: Server,
    certificate: Certificate,
    watcher: Connection,
}

impl Scene {
    fn start() -> Self {
        let certificate = Certificate::generate();
        let server = certificate.serve(&[]);
        let mut watcher = server.connect();
        watcher
            .run("CREATE TABLE e AS SELECT n AS a, n + 1 AS b FROM generate_series(1, 5000) s(n)");
        watcher.run("CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (a) DESTINATION KEY (b))");
        watcher.run("CREATE TABLE held (id integer PRIMARY KEY)");
        Self { server, certificate, watcher }
    }

    fn connect(&self, tls: bool) -> Connection {
        let port = self.server.port;
        Connection::over(
            if tls { Link::encrypted(port, &self.certificate.trust) } else { Link::plain(port) },
            "graphite",
        )
    }

    fn await_state(&mut self, id: i32, state: &str) {
        let sql = format!("SELECT state FROM pg_stat_activity WHERE pid = {id}");
        wait_until(&format!("session {id} is {state:?}"), || {
            self.watcher.lines(&sql).concat() == state
        });
    }

    /// A session that holds the key, and has been running `sql` for a while.
    fn running(&mut self, tls: bool, setting: &str, sql: &str) -> Connection {
        let mut connection = self.connect(tls);
        connection.run(&format!("BEGIN; {HOLD}; {setting}"));
        connection.send_all(&[statement(sql, &[]), sync()]);
        if setting.is_empty() {
            self.await_state(connection.id(), "active");
        }
        std::thread::sleep(Duration::from_millis(if sql == FLOOD { 300 } else { 50 }));
        connection
    }

    fn await_release(&mut self) {
        self.watcher.run(&format!("BEGIN; {HOLD}; ROLLBACK"));
    }

    fn signal(&mut self, function: &str, target: &Connection) {
        assert_eq!(self.watcher.lines(&format!("SELECT {function}({})", target.id())), ["t"]);
    }
}

/// A busy machine delays some tries, so the best of several counts.
#[track_caller]
fn assert_prompt(what: &str, mut delay: impl FnMut() -> Duration) {
    assert!((0..10).any(|_| delay() < Duration::from_millis(100)), "{what} is slow");
}

#[test]
fn a_cancel_a_timeout_or_a_vanished_client_stops_a_statement_within_100_ms() {
    let mut scene = Scene::start();
    for (tls, sql) in [(false, JOIN), (true, JOIN), (false, WALKS)] {
        assert_prompt("a cancel", || {
            let mut connection = scene.running(tls, "", sql);
            let started = Instant::now();
            connection.cancel(&connection.cancel_key);
            assert_eq!(connection.receive().unwrap().code(), "57014");
            let delay = started.elapsed();
            assert_eq!(connection.lines("ROLLBACK; SELECT 1"), ["1"]);
            delay
        });
        assert_prompt("a timeout", || {
            let mut connection = scene.running(tls, "SET statement_timeout = 50", sql);
            let started = Instant::now();
            assert_eq!(connection.receive().unwrap().code(), "57014");
            started.elapsed()
        });
        assert_prompt("a vanished client", || {
            drop(scene.running(tls, "", sql));
            let started = Instant::now();
            scene.await_release();
            started.elapsed()
        });
    }
}

#[test]
fn a_client_that_stops_reading_can_be_stopped_and_still_gets_whole_messages() {
    let mut scene = Scene::start();
    for tls in [false, true] {
        for setting in ["", "SET statement_timeout = 400"] {
            let mut stalled = scene.running(tls, setting, FLOOD);
            scene.watcher.run("UPDATE e SET b = b WHERE a = 1; CHECKPOINT");
            if setting.is_empty() {
                stalled.cancel(&stalled.cancel_key);
            }
            scene.await_release();
            assert_eq!(stalled.receive().unwrap().code(), "57014");
            assert_eq!(stalled.lines("ROLLBACK; SELECT 1"), ["1"]);
        }
        let stalled = scene.running(tls, "", FLOOD);
        scene.signal("pg_terminate_backend", &stalled);
        scene.await_state(stalled.id(), "");
    }
    let _stalled = scene.running(true, "", FLOOD);
    assert!(scene.server.stop("TERM").success());
}

#[test]
fn a_copy_that_waits_for_data_can_be_stopped() {
    let mut scene = Scene::start();
    let mut connection = scene.connect(false);
    connection.send_query("COPY held FROM STDIN").unwrap();
    connection.expect("G");
    connection.write(b"d\0\0\0\x081\n").unwrap();
    connection.cancel(&connection.cancel_key);
    assert_eq!(connection.receive().unwrap().code(), "57014");
    connection.write(b"2\nc\0\0\0\x04").unwrap();
    assert_eq!(connection.lines("SELECT count(*) FROM held"), ["0"]);

    connection.send_query("COPY held FROM STDIN").unwrap();
    connection.expect("G");
    scene.signal("pg_terminate_backend", &connection);
    assert_eq!(connection.fatal(), "57P01");
}

#[test]
fn sessions_see_cancel_and_terminate_each_other() {
    let mut scene = Scene::start();
    let mut busy = scene.running(false, "", JOIN);
    let shown =
        format!("SELECT datname, usename, query FROM pg_stat_activity WHERE pid = {}", busy.id());
    assert_eq!(scene.watcher.lines(&shown), [format!("graphite graphite {JOIN}")]);
    scene.signal("pg_cancel_backend", &busy);
    assert_eq!(busy.receive().unwrap().code(), "57014");
    scene.await_state(busy.id(), "idle in transaction (aborted)");

    busy.run("ROLLBACK");
    scene.signal("pg_cancel_backend", &busy);
    assert_eq!(busy.lines("SELECT pg_backend_pid()"), [busy.id().to_string()]);
    scene.signal("pg_terminate_backend", &busy);
    assert_eq!(busy.fatal(), "57P01");

    let mut busy = scene.running(true, "", JOIN);
    scene.signal("pg_terminate_backend", &busy);
    busy.expect("12");
    assert_eq!(busy.fatal(), "57P01");
    scene.await_release();
}
