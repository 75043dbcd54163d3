//! A fault at each disk step: acknowledged transactions stay whole, and no other stays in part.

use graphite_storage::{Database, Datum, Error, Kind, Result, check};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::fake_disk::{FakeDisk, Fault};
use crate::statements::{Case, begin, create_table, edit, insert, scan, sorted, text, word};
use crate::workload::Workload;

/// Runs a workload once for each of its disk steps with `fault` there, and hands on what is left.
fn at_every_step(seed: u64, fault: Fault, then: impl Fn(FakeDisk, Workload, &mut ChaCha8Rng)) {
    for step in 0.. {
        let _case = Case(format!("seed {seed}, {fault:?} at step {step}"));
        let (disk, mut workload) = (FakeDisk::default(), Workload::new(seed));
        disk.fail_after(step, fault);
        let mut met = false;
        if let Ok(database) = disk.database() {
            workload.run(&database, |error| {
                let full = fault == Fault::Full;
                assert!(
                    matches!(error, Error::Io { disk_full, .. } if *disk_full == full),
                    "{error}"
                );
                if full {
                    assert!(disk.repair(), "an error although there is room");
                    met = true;
                }
            });
        }
        met |= disk.repair();
        then(disk, workload, &mut ChaCha8Rng::seed_from_u64(seed << 32 | step as u64));
        if !met {
            assert!(step > 50, "the workload hardly uses the disk");
            return;
        }
    }
}

/// The disk opens in a state that the workload allows, takes more writes, and keeps those too.
fn recovers(disk: &FakeDisk, mut workload: Workload, random: &mut ChaCha8Rng) {
    let database = disk.database().unwrap();
    workload.verify(&database);
    let (_, damage) = check(disk).unwrap();
    assert!(damage.is_empty(), "{damage:?}");
    workload.transact(&database, 0).unwrap();
    workload.verify(&disk.crash(random).database().unwrap());
}

fn recovers_from_a_crash(disk: FakeDisk, workload: Workload, random: &mut ChaCha8Rng) {
    recovers(&disk.crash(random), workload, random);
}

#[test]
fn a_power_cut_at_any_step_loses_no_acknowledged_transaction() {
    (0..3).for_each(|seed| at_every_step(seed, Fault::PowerCut, recovers_from_a_crash));
}

#[test]
fn a_power_cut_at_any_step_of_recovery_loses_nothing_more() {
    at_every_step(3, Fault::PowerCut, |mut disk, workload, random| {
        for step in 0.. {
            disk = disk.crash(random);
            disk.fail_after(step, Fault::PowerCut);
            let opened = disk.database().map(drop);
            if !disk.repair() {
                opened.unwrap();
                break;
            }
        }
        recovers_from_a_crash(disk, workload, random);
    });
}

#[test]
fn a_process_killed_at_any_step_restarts_and_then_survives_a_power_cut() {
    at_every_step(4, Fault::PowerCut, |disk, workload, random| recovers(&disk, workload, random));
}

#[test]
fn one_failed_step_loses_no_acknowledged_transaction() {
    (5..7).for_each(|seed| at_every_step(seed, Fault::Once, recovers_from_a_crash));
}

#[test]
fn a_disk_that_fills_at_any_step_loses_nothing() {
    at_every_step(7, Fault::Full, recovers_from_a_crash);
}

#[test]
fn syncs_that_fail_from_any_step_lose_nothing() {
    at_every_step(8, Fault::Syncs, recovers_from_a_crash);
}

#[test]
fn many_workloads_survive_a_crash_at_their_end() {
    for seed in 100..160 {
        let _case = Case(format!("seed {seed}"));
        let (disk, mut workload) = (FakeDisk::default(), Workload::new(seed));
        workload.run(&disk.database().unwrap(), |error| panic!("{error}"));
        recovers_from_a_crash(disk, workload, &mut ChaCha8Rng::seed_from_u64(seed));
    }
}

fn with_notes() -> (FakeDisk, Database) {
    let disk = FakeDisk::default();
    let database = disk.database().unwrap();
    let transaction = begin(&database);
    create_table(&transaction, "notes", &[Kind::Word, Kind::Bytes], &[&[0]]);
    transaction.commit(true).unwrap();
    (disk, database)
}

fn add_note(database: &Database, key: i64, len: usize) -> Result<()> {
    let transaction = begin(database);
    insert(&transaction, "notes", &[vec![Datum::Word(key), text("x".repeat(len))]])?;
    transaction.commit(true)
}

fn notes(database: &Database) -> usize {
    scan(&begin(database).start_statement(), "notes").len()
}

#[test]
fn a_full_disk_gives_an_error_and_writes_resume_when_there_is_room() {
    let (disk, database) = with_notes();
    add_note(&database, 1, 10).unwrap();
    disk.fail_after(0, Fault::Full);
    for outcome in
        [add_note(&database, 2, 1 << 20), add_note(&database, 2, 1), database.checkpoint()]
    {
        assert!(matches!(outcome, Err(Error::Io { disk_full: true, .. })), "{outcome:?}");
    }
    assert_eq!(notes(&database), 1);
    disk.repair();
    add_note(&database, 2, 1 << 20).unwrap();
    assert_eq!(notes(&disk.crash(&mut ChaCha8Rng::seed_from_u64(1)).database().unwrap()), 2);
    database.checkpoint().unwrap();
}

#[test]
fn a_failed_sync_stops_writes_until_a_restart_and_reads_go_on() {
    let (disk, database) = with_notes();
    add_note(&database, 1, 10).unwrap();
    disk.fail_after(0, Fault::Syncs);
    assert!(matches!(add_note(&database, 2, 10), Err(Error::WritesStopped(_))));
    disk.repair();
    assert!(matches!(add_note(&database, 3, 10), Err(Error::WritesStopped(_))));
    assert!(matches!(database.checkpoint(), Err(Error::WritesStopped(_))));
    assert_eq!(notes(&database), 1);
    drop(database);
    add_note(&disk.database().unwrap(), 3, 10).unwrap();
}

#[test]
fn checkpoints_leave_one_log_segment_and_no_stale_file() {
    let (disk, database) = with_notes();
    for key in 0..5 {
        add_note(&database, key, 10).unwrap();
        database.checkpoint().unwrap();
    }
    let names: Vec<String> = disk.files().into_keys().collect();
    assert_eq!(names, ["log-00000006", "manifest", "overlay-00000005"]);
}

#[test]
fn bulk_loads_are_replayed_with_the_deletes_that_followed_them() {
    let (disk, database) = with_notes();
    let note = |key: i64| {
        vec![Datum::Word(key << 40), if key % 7 == 0 { Datum::Null } else { text(key % 5) }]
    };
    // The first goes into an empty table, and the second does not.
    for keys in [0..2000, 2000..4000] {
        let transaction = begin(&database);
        insert(&transaction, "notes", &keys.map(note).collect::<Vec<_>>()).unwrap();
        edit(&transaction, "notes", |row| (word(&row[0]) >> 40) % 3 == 0, |_| None).unwrap();
        transaction.commit(true).unwrap();
    }
    drop(database);
    let rows = scan(&begin(&disk.database().unwrap()).start_statement(), "notes");
    assert_eq!(sorted(rows), (0..4000).filter(|key| key % 3 != 0).map(note).collect::<Vec<_>>());
}
