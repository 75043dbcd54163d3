//! SIGKILL under writers, DDL, merges and checkpoints. `GRAPHITE_KILL_ROUNDS` sets how many times.

use std::thread;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::process::Server;
use crate::workload::Workload;

#[test]
fn sigkill_keeps_every_acknowledged_transaction_whole_and_no_other_in_part() {
    let rounds: u64 = std::env::var("GRAPHITE_KILL_ROUNDS")
        .map_or(5, |rounds| rounds.parse().expect("GRAPHITE_KILL_ROUNDS is a number"));
    let directory = tempfile::tempdir().unwrap();
    let mut server = Server::open(directory.path());
    let workload = Workload::create(&mut server.connect());
    for round in 1..=rounds {
        eprintln!("round {round}");
        let delay = Duration::from_millis(ChaCha8Rng::seed_from_u64(round).random_range(0..120));
        workload.run(server, round, |server, running| {
            running.wait_for_every_writer();
            thread::sleep(delay);
            running.wait_for_every_writer();
            server.kill();
        });
        server = Server::open(directory.path());
        workload.verify(&mut server.connect());
    }
}
