//! A busy database whose right contents are known whenever it is stopped.
//!
//! Each writer numbers its transactions, and adds one to its row of `counts` in each. So those rows
//! say exactly what else there must be.

mod definitions;
mod tickets;
mod trees;

use std::io;
use std::sync::atomic::{AtomicI64, Ordering};
use std::thread;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::process::{Server, wait_until};
use crate::wire::{Connection, Reply};

// The writers, by their numbers. Those of trees come first.
const TICKETS: usize = trees::WRITERS;
const RESTARTER: usize = TICKETS + tickets::WRITERS;
const DEFINER: usize = RESTARTER + 1;
const WRITERS: usize = DEFINER + 1;

/// The connection may be lost at any point, but nothing else may go wrong.
#[track_caller]
fn succeeded(reply: io::Result<Reply>) -> io::Result<Reply> {
    let reply = reply?;
    assert!(reply.error.is_none(), "{:?}", reply.error);
    Ok(reply)
}

fn transact(connection: &mut Connection, writer: usize, number: i64) -> io::Result<()> {
    // This one draws under a snapshot that may be older than the last restart.
    let level = if writer == TICKETS { "REPEATABLE READ" } else { "READ COMMITTED" };
    let count = format!("UPDATE counts SET done = done + 1 WHERE writer = {writer}");
    succeeded(connection.try_query(&format!("BEGIN ISOLATION LEVEL {level}; {count}")))?;
    match writer {
        ..TICKETS => trees::write(connection, writer, number),
        TICKETS..RESTARTER => tickets::write(connection, writer - TICKETS),
        RESTARTER => tickets::restart(connection, number),
        _ => definitions::write(connection, number),
    }?;
    assert_eq!(succeeded(connection.try_query("COMMIT"))?.tags, ["COMMIT"]);
    Ok(())
}

fn maintain(mut connection: Connection, seed: u64) {
    const STATEMENTS: [&str; 5] = [
        "VACUUM",
        "VACUUM e",
        "VACUUM v",
        "CHECKPOINT",
        "BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM TRAVERSE(g, 0); COMMIT",
    ];
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    while succeeded(connection.try_query(STATEMENTS[random.random_range(0..STATEMENTS.len())]))
        .is_ok()
    {
        thread::sleep(Duration::from_millis(random.random_range(0..10)));
    }
}

pub struct Workload {
    /// Each writer's last acknowledged transaction.
    acknowledged: [AtomicI64; WRITERS],
}

/// What can be asked while the writers are at work.
pub struct Running<'a> {
    has_stopped: &'a dyn Fn() -> bool,
    have_all_committed: &'a dyn Fn() -> bool,
}

impl Running<'_> {
    pub fn wait_for_every_writer(&self) {
        wait_until("every writer has committed", || {
            (self.has_stopped)() || (self.have_all_committed)()
        });
        assert!(!(self.has_stopped)(), "a connection failed while the server ran");
    }
}

impl Workload {
    pub fn create(connection: &mut Connection) -> Self {
        connection.run("CREATE TABLE counts (writer integer PRIMARY KEY, done bigint NOT NULL)");
        connection.run(&format!(
            "INSERT INTO counts SELECT n - 1, 0 FROM generate_series(1, {WRITERS}) n"
        ));
        for schema in [trees::SCHEMA, tickets::SCHEMA, definitions::SCHEMA] {
            connection.run(schema);
        }
        Self { acknowledged: Default::default() }
    }

    fn counts(&self) -> [i64; WRITERS] {
        self.acknowledged.each_ref().map(|count| count.load(Ordering::SeqCst))
    }

    /// Writes, merges and checkpoints until the server has ended, which `end` must see to.
    pub fn run(&self, server: Server, seed: u64, end: impl FnOnce(Server, Running)) {
        let before = self.counts();
        let (connections, maintainer) = (before.map(|_| server.connect()), server.connect());
        thread::scope(|scope| {
            let mut threads = vec![scope.spawn(move || maintain(maintainer, seed))];
            for (writer, mut connection) in connections.into_iter().enumerate() {
                let last = &self.acknowledged[writer];
                threads.push(scope.spawn(move || {
                    while transact(&mut connection, writer, last.load(Ordering::SeqCst) + 1).is_ok()
                    {
                        last.fetch_add(1, Ordering::SeqCst);
                    }
                }));
            }
            let running = Running {
                has_stopped: &|| threads.iter().any(|thread| thread.is_finished()),
                have_all_committed: &|| {
                    self.counts().iter().zip(before).all(|(now, then)| *now > then)
                },
            };
            end(server, running);
        });
    }

    /// Checks a server that was started again, and goes on from what it holds.
    pub fn verify(&self, connection: &mut Connection) {
        let stored = connection.pairs("SELECT writer, done FROM counts");
        assert_eq!(stored.len(), WRITERS, "{stored:?}");
        for ((writer, done), acknowledged) in stored.into_iter().zip(&self.acknowledged) {
            let last = acknowledged.swap(done, Ordering::SeqCst);
            // The end may fall between a commit and its acknowledgement.
            assert!(
                (last..=last + 1).contains(&done),
                "writer {writer} was told of {last} commits, and {done} are stored"
            );
        }
        let counts = self.counts();
        trees::verify(connection, &counts[..TICKETS]);
        tickets::verify(connection, &counts[TICKETS..RESTARTER], counts[RESTARTER]);
        definitions::verify(connection, counts[DEFINER]);
    }
}
