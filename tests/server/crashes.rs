//! SIGKILL under writers, merges and checkpoints. `GRAPHITE_KILL_ROUNDS` sets how many times.
//!
//! A writer's transaction number n hangs a tree from the vertex 0, removes the tree that it hung
//! `KEPT` transactions before, and adds one to its count. So the counts say exactly which rows
//! there must be, and the data stays the same size however many rounds there are.

use std::io;
use std::sync::atomic::{AtomicI64, Ordering};
use std::thread;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::process::{Server, wait_until};
use crate::search::{Edge, assert_same, assert_traversal, distances};
use crate::wire::{Connection, Reply};

const WRITERS: usize = 3;
const KEPT: i64 = 3;
/// The writer that loads by COPY. Every third load is large enough to go straight to columns.
const LOADER: usize = 0;
const BULK_ROWS: i64 = 2100;

const SCHEMA: &str = "
    CREATE TABLE counts (writer integer PRIMARY KEY, done bigint NOT NULL);
    INSERT INTO counts VALUES (0, 0), (1, 0), (2, 0);
    CREATE TABLE v (id bigint PRIMARY KEY, tree bigint);
    INSERT INTO v VALUES (0, 0);
    CREATE TABLE e (src bigint, dst bigint, tree bigint);
    CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (
      e SOURCE KEY (src) REFERENCES v (id) DESTINATION KEY (dst) REFERENCES v (id))";

fn tree_id(writer: usize, number: i64) -> i64 {
    number * WRITERS as i64 + writer as i64
}

fn tree(writer: usize, number: i64) -> Vec<Edge> {
    let size = if writer == LOADER && number % 3 == 2 { BULK_ROWS } else { 3 + number % 5 };
    let vertex = |node: i64| if node == 0 { 0 } else { tree_id(writer, number) * 10_000 + node };
    (1..=size).map(|node| (vertex(node / 2), vertex(node))).collect()
}

/// The connection may be lost at any point, but nothing else may go wrong.
#[track_caller]
fn succeeded(reply: io::Result<Reply>) -> io::Result<Reply> {
    let reply = reply?;
    assert!(reply.error.is_none(), "{:?}", reply.error);
    Ok(reply)
}

fn transact(connection: &mut Connection, writer: usize, number: i64) -> io::Result<()> {
    let (id, edges) = (tree_id(writer, number), tree(writer, number));
    let vertex_rows: Vec<_> = edges.iter().map(|(_, dst)| format!("{dst},{id}")).collect();
    let edge_rows: Vec<_> = edges.iter().map(|(src, dst)| format!("{src},{dst},{id}")).collect();
    succeeded(connection.try_query("BEGIN"))?;
    for (table, rows) in [("v", vertex_rows), ("e", edge_rows)] {
        succeeded(if writer == LOADER {
            let sql = format!("COPY {table} FROM STDIN CSV");
            connection.try_copy(&sql, rows.join("\n").as_bytes(), 8192)
        } else {
            connection.try_query(&format!("INSERT INTO {table} VALUES ({})", rows.join("), (")))
        })?;
        if number > KEPT {
            let old = tree_id(writer, number - KEPT);
            succeeded(connection.try_query(&format!("DELETE FROM {table} WHERE tree = {old}")))?;
        }
    }
    let count = format!("UPDATE counts SET done = done + 1 WHERE writer = {writer}");
    succeeded(connection.try_query(&count))?;
    assert_eq!(succeeded(connection.try_query("COMMIT"))?.tags, ["COMMIT"]);
    Ok(())
}

fn maintain(mut connection: Connection, mut random: ChaCha8Rng) {
    loop {
        let sql = ["VACUUM", "VACUUM e", "VACUUM v", "CHECKPOINT"][random.random_range(0..4_usize)];
        if succeeded(connection.try_query(sql)).is_err() {
            return;
        }
        thread::sleep(Duration::from_millis(random.random_range(0..10)));
    }
}

/// Returns each writer's last acknowledged transaction.
fn work_until_killed(server: Server, done: &[i64], random: &mut ChaCha8Rng) -> Vec<i64> {
    let acknowledged: Vec<_> = done.iter().map(|&number| AtomicI64::new(number)).collect();
    thread::scope(|scope| {
        let mut threads = Vec::new();
        for (writer, last) in acknowledged.iter().enumerate() {
            let mut connection = server.connect();
            threads.push(scope.spawn(move || {
                while transact(&mut connection, writer, last.load(Ordering::SeqCst) + 1).is_ok() {
                    last.fetch_add(1, Ordering::SeqCst);
                }
            }));
        }
        let (connection, choices) = (server.connect(), ChaCha8Rng::seed_from_u64(random.random()));
        threads.push(scope.spawn(move || maintain(connection, choices)));

        let any_stopped = || threads.iter().any(|thread| thread.is_finished());
        wait_until("every writer has committed", || {
            let mut progress = acknowledged.iter().zip(done);
            any_stopped() || progress.all(|(last, &before)| last.load(Ordering::SeqCst) > before)
        });
        thread::sleep(Duration::from_millis(random.random_range(0..120)));
        assert!(!any_stopped(), "a connection failed before the kill");
        server.kill();
    });
    acknowledged.into_iter().map(AtomicI64::into_inner).collect()
}

/// Returns each writer's last stored transaction.
fn verify(connection: &mut Connection, acknowledged: &[i64], round: u64) -> Vec<i64> {
    let counts = connection.pairs("SELECT writer, done FROM counts");
    assert_eq!(counts.len(), WRITERS, "round {round}: {counts:?}");
    let (mut vertices, mut edges) = (vec![(0_i64, 0_i64)], Vec::<Edge>::new());
    for (writer, (&(_, done), &last)) in counts.iter().zip(acknowledged).enumerate() {
        // The kill may fall between a commit and its acknowledgement.
        assert!(
            (last..=last + 1).contains(&done),
            "round {round}: writer {writer} was told of {last} commits, and {done} are stored"
        );
        for number in (done - KEPT + 1).max(1)..=done {
            let hung = tree(writer, number);
            vertices.extend(hung.iter().map(|&(_, vertex)| (vertex, tree_id(writer, number))));
            edges.extend(hung);
        }
    }
    vertices.sort_unstable();
    edges.sort_unstable();
    for (sql, rows) in [("SELECT id, tree FROM v", &vertices), ("SELECT src, dst FROM e", &edges)] {
        assert_same(&connection.pairs(sql), rows, &format!("round {round}: {sql}"));
    }
    let leaf = edges.last().unwrap().1;
    for (start, direction) in [(0, "forward"), (leaf, "backward")] {
        let arguments = format!("g, {start}, min_depth => 0, direction => '{direction}'");
        assert_traversal(connection, &arguments, &distances(&edges, &[start], direction));
    }
    counts.iter().map(|&(_, done)| done).collect()
}

#[test]
fn sigkill_keeps_every_acknowledged_transaction_whole_and_no_other_in_part() {
    let rounds: u64 = std::env::var("GRAPHITE_KILL_ROUNDS")
        .map_or(3, |rounds| rounds.parse().expect("GRAPHITE_KILL_ROUNDS is a number"));
    let directory = tempfile::tempdir().unwrap();
    let mut server = Server::open(directory.path());
    server.connect().run(SCHEMA);
    let mut done = vec![0; WRITERS];
    for round in 1..=rounds {
        let acknowledged = work_until_killed(server, &done, &mut ChaCha8Rng::seed_from_u64(round));
        server = Server::open(directory.path());
        done = verify(&mut server.connect(), &acknowledged, round);
    }
}
