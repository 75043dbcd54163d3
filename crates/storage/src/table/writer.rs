//! The one path by which rows are inserted, changed, deleted and locked.
//!
//! Each step runs under the table's latch. If it meets another transaction's pending write,
//! it lets go, waits for that write to end and starts again.

use std::sync::Arc;

use super::generation::Key;
use super::{Latched, Liveness, MAX_ROWS, RowVersion, Table};
use crate::durable::redo;
use crate::mvcc::{Fate, LockMode, Write};
use crate::{Batch, Datum, DatumRef, Error, Result, RowPosition, Snapshot, Transaction};

/// Fewer rows than this always go to the delta.
const LEAST_BULK_ROWS: usize = 1024;
/// A load rebuilds the main if it adds at least one row for this many that are there.
const BULK_SHARE: usize = 16;

/// What came of changing or locking a row.
#[derive(Debug)]
pub enum Outcome {
    Done,
    /// It is deleted, or was skipped for being locked.
    Gone,
    /// Another transaction has replaced it. Decide again on this version.
    Superseded(RowVersion),
}

#[derive(Debug)]
pub enum Insertion {
    Done,
    /// This row has the key already.
    Conflict {
        row: RowVersion,
        from_this_statement: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WhenLocked {
    Wait,
    Fail,
    Skip,
}

/// What a row's lock keeps other transactions from doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowLock {
    /// Changing it.
    Share,
    /// Changing or locking it.
    NoKeyUpdate,
    /// Those, and making a new reference to it.
    Update,
}

enum Step<T> {
    Done(T),
    Wait(Vec<Arc<Write>>),
}

/// One statement's writes to one table. After updates, [`Self::finish`] must be called.
pub struct TableWriter<'a> {
    transaction: &'a Transaction,
    table: Arc<Table>,
    write: Arc<Write>,
    fixed_snapshot: Option<Snapshot>,
    /// New versions whose unique keys changed. They go in last, so that keys can trade places.
    deferred: Vec<(RowVersion, Box<[Datum]>)>,
}

impl<'a> TableWriter<'a> {
    pub(crate) fn new(transaction: &'a Transaction, table: Arc<Table>, write: Arc<Write>) -> Self {
        Self {
            transaction,
            table,
            write,
            fixed_snapshot: transaction.fixed_snapshot(),
            deferred: Vec::new(),
        }
    }

    /// Works on the newest versions, as READ COMMITTED does, whatever the transaction's level.
    pub fn ignoring_snapshot(self) -> Self {
        Self { fixed_snapshot: None, ..self }
    }

    fn attempt<T>(&self, mut step: impl FnMut(&mut Latched) -> Result<Step<T>>) -> Result<T> {
        loop {
            self.transaction.interrupt.check()?;
            let step = step(&mut self.table.latch.lock())?;
            match step {
                Step::Done(result) => return Ok(result),
                Step::Wait(writes) => {
                    let transaction = self.transaction;
                    transaction.shared.locks.wait(
                        self.write.transaction,
                        writes,
                        &transaction.interrupt,
                    )?;
                }
            }
        }
    }

    fn unique_indexes(&self) -> impl Iterator<Item = (usize, &[usize])> {
        let indexes = self.table.layout.indexes.iter().enumerate();
        indexes
            .filter(|(_, index)| index.unique)
            .map(|(number, index)| (number, &index.columns[..]))
    }

    /// Fails if the transaction has one snapshot and `row` was born after it.
    fn require_seen(&self, latched: &Latched, row: RowPosition) -> Result<()> {
        match (&self.fixed_snapshot, latched.generation.birth(row)) {
            (Some(snapshot), Some(birth)) if !snapshot.sees(birth) => {
                Err(Error::Serialization("concurrent update"))
            }
            _ => Ok(()),
        }
    }

    fn append(&self, latched: &Latched, row: Box<[Datum]>) -> Result<RowPosition> {
        if latched.generation.len() >= MAX_ROWS {
            return Err(Error::TableFull);
        }
        let id = self.table.id;
        self.transaction.record(id, |log| redo::insert(log, id, &row));
        Ok(latched.generation.append(row, Some(&self.write)))
    }

    fn kill(&self, latched: &Latched, row: RowPosition, successor: Option<RowPosition>) {
        let id = self.table.id;
        self.transaction.record(id, |log| redo::delete(log, id, latched.generation.row(row)));
        latched.generation.kill(row, &self.write, successor);
    }

    pub fn insert(&self, row: Vec<Datum>) -> Result<()> {
        self.add(row.into(), &[], None).map(drop)
    }

    /// Inserts `row` unless a live row has its key in one of `arbiters`, which are unique indexes.
    pub fn insert_unless_conflict(&self, row: Vec<Datum>, arbiters: &[usize]) -> Result<Insertion> {
        if let Some(snapshot) = &self.fixed_snapshot {
            snapshot.note_read(self.table.id);
        }
        self.add(row.into(), arbiters, None)
    }

    fn add(
        &self,
        mut row: Box<[Datum]>,
        arbiters: &[usize],
        replaces: Option<&RowVersion>,
    ) -> Result<Insertion> {
        self.attempt(|latched| {
            let generation = &latched.generation;
            let mut duplicate = None;
            for (index, columns) in self.unique_indexes() {
                let key: Key = columns.iter().map(|&column| row[column].as_ref()).collect();
                match generation.key_holder(index, &key, self.write.transaction) {
                    None => {}
                    Some((_, Liveness::Undecided(write))) => return Ok(Step::Wait(vec![write])),
                    Some((holder, _)) if arbiters.contains(&index) => {
                        self.require_seen(latched, holder)?;
                        let from_this_statement = generation
                            .birth(holder)
                            .is_some_and(|birth| Arc::ptr_eq(birth, &self.write));
                        return Ok(Step::Done(Insertion::Conflict {
                            row: latched.version(holder),
                            from_this_statement,
                        }));
                    }
                    Some((holder, _)) => {
                        // Having read that the key was free, a serializable writer must retry.
                        if self
                            .fixed_snapshot
                            .as_ref()
                            .is_some_and(|snapshot| snapshot.has_read(self.table.id))
                        {
                            self.require_seen(latched, holder)?;
                        }
                        duplicate = duplicate.or(Some(columns));
                    }
                }
                // The snapshot still sees a row that gave up this key, and must not see two.
                if let (None, Some(snapshot)) = (duplicate, &self.fixed_snapshot)
                    && self.is_seen(snapshot, columns, &key)
                {
                    return Err(Error::Serialization("concurrent delete"));
                }
            }
            if let Some(columns) = duplicate {
                let key = columns.iter().map(|&column| row[column].clone()).collect();
                return Err(Error::Duplicate { columns: columns.to_vec(), key, batch_row: None });
            }
            let position = self.append(latched, std::mem::take(&mut row))?;
            if let Some(old) = replaces {
                generation.kill(old.current_position(), &self.write, Some(position));
            }
            Ok(Step::Done(Insertion::Done))
        })
    }

    /// Inserts many rows. If they are many beside the table, they go straight to a new main.
    pub fn load(&self, batches: &[Batch]) -> Result<()> {
        let (id, count) = (self.table.id, batches.iter().map(Batch::len).sum::<usize>());
        let present = self.table.generation().len();
        if present + count > MAX_ROWS {
            return Err(Error::TableFull);
        }
        if count >= LEAST_BULK_ROWS && count * BULK_SHARE >= present {
            let horizon = self.transaction.shared.clock.horizon();
            let snapshot_time = self.fixed_snapshot.as_ref().map(Snapshot::time);
            if let Some(main) = self.table.load(batches, &self.write, horizon, snapshot_time)? {
                self.transaction.record(id, |log| match main.len == count {
                    true => redo::load(log, id, &main),
                    false => redo::insert_batches(log, id, batches),
                });
                return Ok(());
            }
        }
        let rows = batches.iter().flat_map(|batch| (0..batch.len()).map(|row| batch.row(row)));
        rows.enumerate().try_for_each(|(number, row)| {
            self.insert(row).map_err(|error| match error {
                Error::Duplicate { columns, key, .. } => {
                    Error::Duplicate { columns, key, batch_row: Some(number) }
                }
                other => other,
            })
        })
    }

    /// `None` if `row` is the newest version and no one else's lock rules out `mode`.
    fn obstacle(
        &self,
        latched: &Latched,
        row: RowPosition,
        mode: LockMode,
    ) -> Result<Option<Step<Outcome>>> {
        let stamps = &latched.generation.stamps;
        let outcome = match stamps.death(row).map(|death| (death, death.fate())) {
            None | Some((_, Fate::Aborted)) => {
                self.require_seen(latched, row)?;
                let holders = latched.row_locks.get(&row);
                let blocking =
                    holders.map(|holders| holders.blocking(self.write.transaction, mode));
                return Ok(blocking.filter(|writes| !writes.is_empty()).map(Step::Wait));
            }
            Some((death, _)) if death.transaction == self.write.transaction => Outcome::Gone,
            Some((death, Fate::Pending)) => return Ok(Some(Step::Wait(vec![death.clone()]))),
            Some(_) => match (stamps.successor(row), &self.fixed_snapshot) {
                (Some(_), Some(_)) => return Err(Error::Serialization("concurrent update")),
                (None, Some(_)) => return Err(Error::Serialization("concurrent delete")),
                (None, None) => Outcome::Gone,
                (Some(mut newest), None) => {
                    let replaced = |row| {
                        stamps
                            .death(row)
                            .is_some_and(|death| matches!(death.fate(), Fate::Committed(_)))
                    };
                    while replaced(newest) {
                        match stamps.successor(newest) {
                            Some(next) => newest = next,
                            None => return Ok(Some(Step::Done(Outcome::Gone))),
                        }
                    }
                    Outcome::Superseded(latched.version(newest))
                }
            },
        };
        Ok(Some(Step::Done(outcome)))
    }

    /// The other transactions that rely on a key which `row` has and `new` lacks.
    fn key_lockers(
        &self,
        latched: &Latched,
        row: RowPosition,
        new: Option<&[Datum]>,
    ) -> Vec<Arc<Write>> {
        let mut lockers = Vec::new();
        for (index, columns) in self.unique_indexes().filter(|_| !latched.key_locks.is_empty()) {
            let key: Vec<Datum> = columns
                .iter()
                .map(|&column| latched.generation.get(row, column).to_datum())
                .collect();
            let kept = new.is_some_and(|new| columns.iter().map(|&column| &new[column]).eq(&key));
            if let Some(holders) = latched.key_locks.get(&(index, key)).filter(|_| !kept) {
                lockers.extend(holders.blocking(self.write.transaction, LockMode::Exclusive));
            }
        }
        lockers
    }

    pub fn delete(&self, row: &RowVersion) -> Result<Outcome> {
        self.replace(row, &mut None, false)
    }

    pub fn update(&mut self, row: &RowVersion, new: Vec<Datum>) -> Result<Outcome> {
        let keeps_keys = self.unique_indexes().all(|(_, columns)| {
            columns.iter().all(|&column| row.get(column) == new[column].as_ref())
        });
        let mut new = Some(new.into_boxed_slice());
        let outcome = self.replace(row, &mut new, keeps_keys)?;
        if let (Outcome::Done, Some(new)) = (&outcome, new) {
            self.deferred.push((row.clone(), new));
        }
        Ok(outcome)
    }

    /// Kills `row`. If `at_once`, `new` is taken and follows it in the same step.
    fn replace(
        &self,
        row: &RowVersion,
        new: &mut Option<Box<[Datum]>>,
        at_once: bool,
    ) -> Result<Outcome> {
        self.attempt(|latched| {
            let position = row.current_position();
            if let Some(step) = self.obstacle(latched, position, LockMode::Exclusive)? {
                return Ok(step);
            }
            let lockers = self.key_lockers(latched, position, new.as_deref());
            if !lockers.is_empty() {
                return Ok(Step::Wait(lockers));
            }
            let successor =
                new.take_if(|_| at_once).map(|new| self.append(latched, new)).transpose()?;
            self.kill(latched, position, successor);
            Ok(Step::Done(Outcome::Done))
        })
    }

    /// Adds the new versions whose keys changed.
    pub fn finish(&mut self) -> Result<()> {
        let deferred = std::mem::take(&mut self.deferred);
        deferred.into_iter().try_for_each(|(old, new)| self.add(new, &[], Some(&old)).map(drop))
    }

    /// Keeps other transactions from changing `row` until this one ends.
    pub fn lock(
        &self,
        row: &RowVersion,
        lock: RowLock,
        when_locked: WhenLocked,
    ) -> Result<Outcome> {
        let mode = if lock == RowLock::Share { LockMode::Shared } else { LockMode::Exclusive };
        self.attempt(|latched| {
            let position = row.current_position();
            let referrers = || {
                let lockers =
                    (lock == RowLock::Update).then(|| self.key_lockers(latched, position, None));
                lockers.filter(|lockers| !lockers.is_empty()).map(Step::Wait)
            };
            Ok(match (self.obstacle(latched, position, mode)?.or_else(referrers), when_locked) {
                (Some(Step::Wait(_)), WhenLocked::Fail) => return Err(Error::Locked),
                (Some(Step::Wait(_)), WhenLocked::Skip) => Step::Done(Outcome::Gone),
                (Some(step), _) => step,
                (None, _) => {
                    latched.lock_row(position, &self.write, mode);
                    for (index, columns) in
                        self.unique_indexes().filter(|_| lock == RowLock::Update)
                    {
                        let key: Vec<Datum> =
                            columns.iter().map(|&column| row.get(column).to_datum()).collect();
                        if !key.contains(&Datum::Null) {
                            latched.lock_key(index, key, &self.write, LockMode::Exclusive);
                        }
                    }
                    Step::Done(Outcome::Done)
                }
            })
        })
    }

    /// Whether a row has `key` in the unique index on `columns`. If so, no other transaction
    /// can take the key away until this one ends.
    pub fn lock_key(&self, columns: &[usize], key: &[Datum]) -> Result<bool> {
        let index = self.table.layout.index_on(columns).expect("a unique index");
        let borrowed: Key = key.iter().map(Datum::as_ref).collect();
        let seen =
            self.fixed_snapshot.as_ref().map(|snapshot| self.is_seen(snapshot, columns, &borrowed));
        if seen == Some(false) {
            return Ok(false);
        }
        self.attempt(|latched| {
            let holders = latched.key_locks.get(&(index, key.to_vec()));
            let blocking =
                holders.map(|holders| holders.blocking(self.write.transaction, LockMode::Shared));
            if let Some(writes) = blocking.filter(|writes| !writes.is_empty()) {
                return Ok(Step::Wait(writes));
            }
            match latched.generation.key_holder(index, &borrowed, self.write.transaction) {
                None if seen.is_some() => return Err(Error::Serialization("concurrent delete")),
                None => return Ok(Step::Done(false)),
                Some((_, Liveness::Undecided(write)))
                    if latched.generation.lasting_holder(index, &borrowed).is_none() =>
                {
                    return Ok(Step::Wait(vec![write]));
                }
                Some(_) => latched.lock_key(index, key.to_vec(), &self.write, LockMode::Shared),
            }
            Ok(Step::Done(true))
        })
    }

    fn is_seen(&self, snapshot: &Snapshot, columns: &[usize], key: &[DatumRef]) -> bool {
        let mut rows = Vec::new();
        self.table.view(snapshot.clone(), false).find(columns, key, &mut rows);
        !rows.is_empty()
    }
}
