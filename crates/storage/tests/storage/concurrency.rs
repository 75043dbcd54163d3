//! Writers, readers and merges at the same time.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use graphite_storage::{
    Database, Datum, Error, Isolation, Kind, Maintenance, Outcome, Result, RowLock, Transaction,
    WhenLocked,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::fake_disk::FakeDisk;
use crate::statements::{
    Case, Row, begin, create_table, edit, insert, merge, scan, table, visible, word,
};

const LEVELS: [Isolation; 3] =
    [Isolation::ReadCommitted, Isolation::RepeatableRead, Isolation::Serializable];

fn account(key: i64, balance: i64) -> Row {
    vec![Datum::Word(key), Datum::Word(balance)]
}

fn accounts(keys: std::ops::Range<i64>) -> Vec<Row> {
    keys.map(|key| account(key, 0)).collect()
}

fn with_accounts(database: Database, count: i64) -> Database {
    let transaction = begin(&database);
    create_table(&transaction, "accounts", &[Kind::Word, Kind::Word], &[&[0]]);
    insert(&transaction, "accounts", &accounts(0..count)).unwrap();
    transaction.commit(true).unwrap();
    database
}

fn bank(count: i64) -> Database {
    with_accounts(Database::temporary(Maintenance::Manual), count)
}

fn begin_at(database: &Database, isolation: Isolation) -> Transaction {
    let transaction = begin(database);
    transaction.set_isolation(isolation);
    transaction
}

fn pay(transaction: &Transaction, key: i64, amount: i64) -> Result<usize> {
    let paid = |row: &[Datum]| Some(account(key, word(&row[1]) + amount));
    edit(transaction, "accounts", |row| word(&row[0]) == key, paid)
}

fn committed(database: &Database) -> Vec<Row> {
    scan(&begin(database).start_statement(), "accounts")
}

/// How many row versions the table holds, dead or alive.
fn versions(database: &Database) -> usize {
    let snapshot = begin(database).start_statement();
    snapshot.read(&table(snapshot.catalog(), "accounts")).positions()
}

/// Runs `work` on three threads, each with its number, while a fourth merges and checkpoints.
fn beside_merges<T: Send>(database: &Database, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let (done, work) = (AtomicBool::new(false), &work);
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut checkpointed = Instant::now();
            while !done.load(Relaxed) {
                merge(database, "accounts");
                if checkpointed.elapsed() > Duration::from_millis(20) {
                    checkpointed = Instant::now();
                    database.checkpoint().unwrap();
                }
            }
        });
        let outcomes = [0, 1, 2].map(|number| scope.spawn(move || work(number))).map(|t| t.join());
        done.store(true, Relaxed);
        outcomes.into_iter().map(|outcome| outcome.unwrap()).collect()
    })
}

#[test]
fn transfers_beside_merges_lose_no_update_and_keep_every_total() {
    const COUNT: usize = 6;
    let disk = FakeDisk::default();
    let database = with_accounts(disk.database().unwrap(), COUNT as i64);
    let paid = beside_merges(&database, |seed| {
        let _case = Case(format!("seed {seed}"));
        let (mut random, mut paid) = (ChaCha8Rng::seed_from_u64(seed), [0; COUNT]);
        for _ in 0..1500 {
            let transaction = begin_at(&database, LEVELS[random.random_range(0..LEVELS.len())]);
            let [from, to] = [(); 2].map(|()| random.random_range(0..COUNT));
            let (amount, commits) = (random.random_range(1..100i64), random.random_bool(0.9));
            let transfer = || -> Result<()> {
                assert_eq!(pay(&transaction, from as i64, -amount)?, 1);
                assert_eq!(pay(&transaction, to as i64, amount)?, 1);
                if commits { transaction.commit(true) } else { Ok(()) }
            };
            match transfer() {
                Ok(()) if commits => {
                    paid[from] -= amount;
                    paid[to] += amount;
                }
                Ok(()) | Err(Error::Deadlock | Error::Serialization(_)) => transaction.rollback(),
                Err(error) => panic!("{error}"),
            }
            let rows = committed(&database);
            assert_eq!((rows.len(), rows.iter().map(|row| word(&row[1])).sum::<i64>()), (COUNT, 0));
        }
        paid
    });
    let total = |key: usize| account(key as i64, paid.iter().map(|paid| paid[key]).sum());
    let expected: Vec<Row> = (0..COUNT).map(total).collect();
    assert_eq!(committed(&database), expected);
    let crashed = disk.crash(&mut ChaCha8Rng::seed_from_u64(1));
    assert_eq!(committed(&crashed.database().unwrap()), expected);
}

/// Has every thread insert the same `groups` of keys, and checks that each goes in once.
fn one_insert_wins(groups: i64, size: i64) {
    let database = bank(0);
    let wins = beside_merges(&database, |thread| {
        let mut wins = 0;
        for group in 0..groups {
            let transaction = begin(&database);
            match insert(&transaction, "accounts", &accounts(group * size..(group + 1) * size)) {
                // One thread gives up what it won, so that a waiter must take over.
                Ok(()) if thread == 0 => {}
                Ok(()) => {
                    transaction.commit(true).unwrap();
                    wins += 1;
                }
                Err(Error::Duplicate { .. }) => {}
                Err(error) => panic!("{error}"),
            }
        }
        wins
    });
    assert_eq!(wins.iter().sum::<i64>(), groups);
    assert!(committed(&database) == accounts(0..groups * size));
}

#[test]
fn of_inserts_of_one_key_beside_merges_exactly_one_commits() {
    one_insert_wins(3000, 1);
}

#[test]
fn of_bulk_loads_of_the_same_keys_exactly_one_commits() {
    one_insert_wins(8, 1024);
}

#[test]
fn a_transaction_that_spans_merges_commits_or_rolls_back_whole() {
    for commits in [true, false] {
        let database = bank(3);
        let transaction = begin(&database);
        pay(&transaction, 0, 5).unwrap();
        merge(&database, "accounts");
        edit(&transaction, "accounts", |row| word(&row[0]) == 1, |_| None).unwrap();
        insert(&transaction, "accounts", &accounts(3..4)).unwrap();
        merge(&database, "accounts");
        let changed = vec![account(0, 5), account(2, 0), account(3, 0)];
        assert_eq!(scan(&transaction.start_statement(), "accounts"), changed);
        assert_eq!(committed(&database), accounts(0..3));
        if commits {
            transaction.commit(true).unwrap();
        }
        drop(transaction);
        merge(&database, "accounts");
        assert_eq!(committed(&database), if commits { changed } else { accounts(0..3) });
        assert_eq!(versions(&database), 3);
    }
}

#[test]
fn a_row_read_before_merges_still_conflicts_after_them() {
    for isolation in LEVELS {
        let database = bank(2);
        let late = begin_at(&database, isolation);
        let snapshot = late.start_statement();
        let accounts = table(snapshot.catalog(), "accounts");
        let view = snapshot.read_for_write(&accounts);
        let version = view.version(visible(&view).next().unwrap());
        for _ in 0..2 {
            let early = begin(&database);
            pay(&early, 0, 5).unwrap();
            merge(&database, "accounts");
            early.commit(true).unwrap();
            merge(&database, "accounts");
        }
        match (isolation, late.writer(&accounts).unwrap().delete(&version)) {
            (Isolation::ReadCommitted, Ok(Outcome::Superseded(newest))) => {
                assert_eq!(newest.values(), account(0, 10));
            }
            (Isolation::RepeatableRead | Isolation::Serializable, Err(Error::Serialization(_))) => {
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn a_row_lock_follows_its_row_through_a_merge() {
    let database = bank(3);
    let lock = |transaction: &Transaction, key: i64| {
        let snapshot = transaction.start_statement();
        let accounts = table(snapshot.catalog(), "accounts");
        let (view, mut rows) = (snapshot.read_for_write(&accounts), Vec::new());
        view.find(&[0], &[Datum::Word(key).as_ref()], &mut rows);
        let writer = transaction.writer(&accounts).unwrap();
        writer.lock(&view.version(rows[0]), RowLock::Update, WhenLocked::Fail)
    };
    // Dropping the first row moves the others.
    let deleter = begin(&database);
    edit(&deleter, "accounts", |row| word(&row[0]) == 0, |_| None).unwrap();
    deleter.commit(true).unwrap();
    let holder = begin(&database);
    lock(&holder, 1).unwrap();
    merge(&database, "accounts");
    assert!(matches!(lock(&begin(&database), 1), Err(Error::Locked)));
    assert!(matches!(lock(&begin(&database), 2), Ok(Outcome::Done)));
    holder.rollback();
    assert!(matches!(lock(&begin(&database), 1), Ok(Outcome::Done)));
}

#[test]
fn dead_rows_are_reclaimed_only_when_no_snapshot_needs_them() {
    let database = bank(10);
    let reader = begin_at(&database, Isolation::RepeatableRead);
    reader.start_statement();
    let deleter = begin(&database);
    edit(&deleter, "accounts", |row| word(&row[0]) >= 4, |_| None).unwrap();
    deleter.commit(true).unwrap();
    merge(&database, "accounts");
    assert_eq!(versions(&database), 10);
    assert_eq!(scan(&reader.start_statement(), "accounts"), accounts(0..10));
    drop(reader);
    merge(&database, "accounts");
    assert_eq!(versions(&database), 4);
    assert_eq!(committed(&database), accounts(0..4));
}

#[test]
fn a_bulk_load_that_rolls_back_is_never_seen_and_is_reclaimed() {
    let database = bank(2);
    let loader = begin(&database);
    insert(&loader, "accounts", &accounts(2..2000)).unwrap();
    assert_eq!(committed(&database), accounts(0..2));
    loader.rollback();
    assert_eq!(committed(&database), accounts(0..2));
    merge(&database, "accounts");
    assert_eq!(versions(&database), 2);
}
