//! SIGKILL under writers, DDL, merges and checkpoints. `GRAPHITE_KILL_ROUNDS` sets how many times.

use std::fs::File;
use std::thread;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::files::{entries, name_of};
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

#[test]
fn a_mapped_file_that_is_cut_short_is_named_before_the_process_ends() {
    let directory = tempfile::tempdir().unwrap();
    let server = Server::open(directory.path());
    let mut connection = server.connect();
    connection
        .run("CREATE TABLE t AS SELECT repeat(md5(n::text), 30) FROM generate_series(1, 2000) n");
    connection.run("CHECKPOINT");
    server.kill();

    let mut server = Server::open(directory.path());
    let main =
        entries(directory.path()).into_iter().find(|path| name_of(path).starts_with("main-"));
    let main = main.expect("the table has a main");
    File::options().write(true).open(&main).unwrap().set_len(4096).unwrap();
    assert!(server.connect().try_query("SELECT * FROM t").is_err());
    assert_eq!(server.exit_status().code(), Some(70));
    server.log_with(&format!("{}\": the file was cut short", main.display()));
}
