//! Writers that race each other, and the invariants that must outlast them.

use std::sync::Barrier;
use std::thread;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::process::Server;
use crate::wire::Connection;

const WRITERS: usize = 8;

/// Runs `work` on every writer's connection at once, and adds up what they return.
fn race(server: &Server, work: impl Fn(usize, &mut Connection) -> usize + Sync) -> usize {
    let connections: Vec<_> = (0..WRITERS).map(|_| server.connect()).collect();
    let (start, work) = (&Barrier::new(WRITERS), &work);
    thread::scope(|scope| {
        let mut writers = Vec::new();
        for (writer, mut connection) in connections.into_iter().enumerate() {
            writers.push(scope.spawn(move || {
                start.wait();
                work(writer, &mut connection)
            }));
        }
        writers.into_iter().map(|writer| writer.join().unwrap()).sum()
    })
}

/// Whether the statement succeeded. If not, it must have lost the race in one of these ways.
#[track_caller]
fn attempt(connection: &mut Connection, sql: &str, excuses: &[&str]) -> bool {
    let reply = connection.query(sql);
    assert!(reply.error.is_none() || excuses.contains(&reply.code()), "{sql}: {:?}", reply.error);
    reply.error.is_none()
}

#[test]
fn racing_increments_lose_nothing_and_raise_nothing() {
    let server = Server::start();
    let mut connection = server.connect();
    connection
        .run("CREATE TABLE t (id integer PRIMARY KEY, n integer); INSERT INTO t VALUES (1, 0)");
    let increments = race(&server, |writer, connection| {
        let direct_path = ["on", "off"][writer % 2];
        connection.run(&format!("SET graphite.direct_path = {direct_path}"));
        for round in 0..25 {
            assert_eq!(connection.run("UPDATE t SET n = n + 1 WHERE id = 1").tags, ["UPDATE 1"]);
            if round == 3 * writer {
                connection.run("VACUUM t");
            }
        }
        25
    });
    assert_eq!(connection.lines("SELECT n FROM t"), [increments.to_string()]);
}

#[test]
fn racing_upserts_count_every_attempt() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE t (id integer PRIMARY KEY, n integer)");
    let upserts = race(&server, |_, connection| {
        for id in 0..20 {
            connection.run(&format!(
                "INSERT INTO t VALUES ({id}, 1) ON CONFLICT (id) DO UPDATE SET n = t.n + 1"
            ));
        }
        20
    });
    assert_eq!(connection.lines("SELECT count(*), sum(n) FROM t"), [format!("20 {upserts}")]);
}

#[test]
fn each_unique_key_goes_to_exactly_one_writer() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE t (id serial PRIMARY KEY, a integer, b text, UNIQUE (a, b))");
    let wins = race(&server, |writer, connection| {
        let mut wins = 0;
        for key in 0..30 {
            let sql = format!("INSERT INTO t (a, b) VALUES ({key}, 'x')");
            wins += usize::from(attempt(connection, &sql, &["23505"]));
            if key == 3 * writer {
                connection.run("VACUUM t");
            }
        }
        wins
    });
    assert_eq!(wins, 30);
    assert_eq!(connection.lines("SELECT count(*), count(DISTINCT a) FROM t"), ["30 30"]);
}

#[test]
fn no_edge_outlives_its_vertex() {
    for action in ["CASCADE", "RESTRICT"] {
        let server = Server::start();
        server.connect().run(&format!(
            "CREATE TABLE v (id integer PRIMARY KEY);
             CREATE TABLE e (src integer REFERENCES v ON DELETE {action});
             INSERT INTO v SELECT n FROM generate_series(0, 24) s(n)"
        ));
        // A vertex is never inserted again, so an orphan stays one until the end.
        let successes = race(&server, |writer, connection| {
            let mut successes = 0;
            for id in 0..25 {
                let sql = if (writer + id) % 4 == 1 {
                    format!("DELETE FROM v WHERE id = {id}")
                } else {
                    format!("BEGIN; INSERT INTO e VALUES ({id})")
                };
                successes += usize::from(attempt(connection, &sql, &["23503"]));
                connection.run("COMMIT");
            }
            successes
        });
        assert!(successes >= 25, "each vertex gains an edge or is deleted");
        let orphans = "SELECT count(*) FROM e WHERE src NOT IN (SELECT id FROM v)";
        assert_eq!(server.connect().lines(orphans), ["0"], "ON DELETE {action}");
    }
}

/// Each writer checks the total and takes from its own row, so a snapshot alone would overdraw.
#[test]
fn serializable_keeps_an_invariant_across_rows() {
    const FUNDS: usize = 3 * WRITERS + 1;
    const CONFLICTS: &[&str] = &["40001", "40P01"];
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(&format!(
        "CREATE TABLE accounts (id integer PRIMARY KEY, balance integer);
         INSERT INTO accounts SELECT n, 0 FROM generate_series(0, {WRITERS}) s(n);
         UPDATE accounts SET balance = {FUNDS} WHERE id = {WRITERS}"
    ));
    let withdrawals = race(&server, |writer, connection| {
        let mut random = ChaCha8Rng::seed_from_u64(writer as u64);
        let withdraw = format!("UPDATE accounts SET balance = balance - 1 WHERE id = {writer}");
        let mut withdrawals = 0;
        for _ in 0..2000 {
            connection.run("BEGIN ISOLATION LEVEL SERIALIZABLE");
            let funded = connection.query("SELECT sum(balance) > 0 FROM accounts");
            assert!(funded.error.is_none() || CONFLICTS.contains(&funded.code()), "{funded:?}");
            if funded.lines() == ["f"] {
                return withdrawals;
            }
            if funded.error.is_none()
                && attempt(connection, &withdraw, CONFLICTS)
                && attempt(connection, "COMMIT", CONFLICTS)
            {
                withdrawals += 1;
            } else {
                connection.run("ROLLBACK");
                thread::sleep(std::time::Duration::from_millis(random.random_range(0..10)));
            }
        }
        panic!("writer {writer} never saw the funds run out");
    });
    assert_eq!(withdrawals, FUNDS);
    assert_eq!(connection.lines("SELECT sum(balance) FROM accounts"), ["0"]);
}
