//! On a full disk, dropping or emptying a table works and frees its room.

use graphite_storage::catalog::ObjectId;
use graphite_storage::{Database, Datum, Error, Kind, Result, Transaction};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::fake_disk::{FakeDisk, Fault};
use crate::statements::{Case, begin, create_table, insert, scan, table, text};

const ROW_BYTES: usize = 1 << 19;
/// Together they are more than the reserve.
const BIG_ROWS: usize = 6;

type Discard = fn(&Transaction, ObjectId) -> Result<()>;
const DISCARDS: [Discard; 2] = [|transaction, id| transaction.remove(&[id]), Transaction::truncate];

fn add(database: &Database, name: &str, len: usize) -> Result<()> {
    let transaction = begin(database);
    insert(&transaction, name, &[vec![Datum::Word(0), text("x".repeat(len))]])?;
    transaction.commit(true)
}

fn discard_big(database: &Database, how: Discard) -> Result<()> {
    let transaction = begin(database);
    let id = table(transaction.start_statement().catalog(), "big").id();
    how(&transaction, id).and_then(|()| transaction.commit(false))
}

fn rows(database: &Database, name: &str) -> usize {
    let snapshot = begin(database).start_statement();
    snapshot.catalog().relation(ObjectId::PUBLIC, name).map_or(0, |_| scan(&snapshot, name).len())
}

/// `big` is in files if `checkpoints`, and else in the log. `small` has a row in the log.
fn filled(checkpoints: bool) -> (FakeDisk, Database) {
    let disk = FakeDisk::default();
    let database = disk.database().unwrap();
    database.tend_room();
    let transaction = begin(&database);
    for name in ["big", "small"] {
        create_table(&transaction, name, &[Kind::Word, Kind::Bytes], &[]);
    }
    transaction.commit(true).unwrap();
    (0..BIG_ROWS).for_each(|_| add(&database, "big", ROW_BYTES).unwrap());
    if checkpoints {
        database.checkpoint().unwrap();
    }
    add(&database, "small", 10).unwrap();
    disk.leave_room(0);
    assert!(matches!(add(&database, "big", ROW_BYTES), Err(Error::Io { disk_full: true, .. })));
    // The log has given its zeros back.
    disk.leave_room(0);
    (disk, database)
}

#[test]
fn a_drop_or_truncate_frees_room_for_the_next_write() {
    for (checkpoints, how) in [false, true].into_iter().flat_map(|is| DISCARDS.map(|how| (is, how)))
    {
        let (disk, database) = filled(checkpoints);
        assert!(add(&database, "small", 10).is_err());
        discard_big(&database, how).unwrap();
        (1..BIG_ROWS).for_each(|_| add(&database, "small", ROW_BYTES).unwrap());
        assert_eq!(disk.files()["reserve"].len(), 2 << 20, "it is ready for the next time");
        let database = disk.crash(&mut ChaCha8Rng::seed_from_u64(1)).database().unwrap();
        assert_eq!([rows(&database, "big"), rows(&database, "small")], [0, BIG_ROWS]);
    }
}

#[test]
fn files_go_even_if_there_is_no_room_for_a_checkpoint() {
    let (disk, database) = filled(true);
    disk.leave_room(20 * ROW_BYTES);
    (0..19).for_each(|_| add(&database, "small", ROW_BYTES).unwrap());
    disk.leave_room(0);
    assert!(add(&database, "small", ROW_BYTES).is_err());
    discard_big(&database, DISCARDS[0]).unwrap();
    assert!(database.checkpoint().is_err());
    add(&database, "small", 4 * ROW_BYTES).unwrap();
    assert_eq!(rows(&disk.database().unwrap(), "small"), 21);
}

#[test]
fn rows_that_follow_a_truncate_keep_their_files() {
    for restarts in [false, true] {
        let (disk, mut database) = filled(true);
        disk.leave_room(usize::MAX / 2);
        add(&database, "small", 10).unwrap();
        discard_big(&database, DISCARDS[1]).unwrap();
        add(&database, "big", 10).unwrap();
        if restarts {
            database = disk.database().unwrap();
            database.tend_room();
            assert!(disk.files().keys().all(|name| !name.starts_with("overlay-")));
        }
        database.checkpoint().unwrap();
        database.tend_room();
        assert_eq!(rows(&disk.database().unwrap(), "big"), 1);
    }
}

#[test]
fn a_power_cut_at_any_step_of_freeing_room_leaves_the_table_whole_or_gone() {
    for step in 0.. {
        let _case = Case(format!("step {step}"));
        let (disk, database) = filled(true);
        disk.fail_after(step, Fault::PowerCut);
        let outcome = discard_big(&database, DISCARDS[step % 2]);
        let met = disk.repair();
        let database = disk.crash(&mut ChaCha8Rng::seed_from_u64(step as u64)).database().unwrap();
        let left = rows(&database, "big");
        assert!(left == 0 || left == BIG_ROWS && outcome.is_err(), "{left} rows after {outcome:?}");
        assert_eq!(rows(&database, "small"), 1);
        if !met {
            return;
        }
    }
}
