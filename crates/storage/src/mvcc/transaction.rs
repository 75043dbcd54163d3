//! A transaction: its snapshots, savepoints, locks and end.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::clock::Pin;
use super::commit::Commit;
use super::locks::Target;
use super::snapshot::ReadSet;
use super::{LockMode, Snapshot, TransactionId, Write};
use crate::catalog::{Catalog, Change, ObjectId};
use crate::database::Shared;
use crate::durable::redo;
use crate::sync::{Mutex, Rank};
use crate::{Error, Interrupt, Result, Table, TableWriter};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Isolation {
    /// A new snapshot for each statement.
    #[default]
    ReadCommitted,
    /// One snapshot. Changing a row that has changed since is an error.
    RepeatableRead,
    /// As well, a writer fails at commit if a table that it read has changed since.
    Serializable,
}

/// A point between statements to roll back to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Savepoint {
    writes: usize,
    changes: usize,
    redo: usize,
}

/// Rolls back when it is dropped. Once it has ended, it must not be used again.
pub struct Transaction {
    pub(crate) shared: Arc<Shared>,
    pub(crate) interrupt: Arc<Interrupt>,
    pub(super) id: TransactionId,
    pub(super) state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    isolation: Isolation,
    statement: u64,
    /// The snapshot that lasts the transaction, above READ COMMITTED.
    pin: Option<Arc<Pin>>,
    reads: Option<ReadSet>,
    /// The committed catalog that `catalog` was made from, by applying `changes`.
    base: Option<Arc<Catalog>>,
    pub catalog: Option<Arc<Catalog>>,
    pub changes: Vec<Change>,
    writes: Vec<Arc<Write>>,
    held: HashMap<Target, (LockMode, Arc<Write>)>,
    pub written: HashSet<ObjectId>,
    /// The sequences that it has drawn on or set.
    pub counters: HashSet<ObjectId>,
    redo: Vec<u8>,
    has_effect: bool,
}

impl Transaction {
    pub(crate) fn new(shared: Arc<Shared>, id: TransactionId, interrupt: Arc<Interrupt>) -> Self {
        Self { shared, interrupt, id, state: Mutex::new(Rank::Transaction, State::default()) }
    }

    pub fn isolation(&self) -> Isolation {
        self.state.lock().isolation
    }

    /// Whether a statement has taken a snapshot. The isolation is fixed from then on.
    pub fn has_started(&self) -> bool {
        self.state.lock().statement > 0
    }

    pub fn set_isolation(&self, isolation: Isolation) {
        let mut state = self.state.lock();
        debug_assert!(state.statement == 0 || state.isolation == isolation);
        state.isolation = isolation;
    }

    /// Starts a statement. It sees the transaction's earlier writes and none of its own.
    pub fn start_statement(&self) -> Snapshot {
        let mut state = self.state.lock();
        state.statement += 1;
        let pin = state.pin.clone().unwrap_or_else(|| self.shared.clock.pin());
        if state.isolation != Isolation::ReadCommitted {
            state.pin = Some(pin.clone());
        }
        if state.isolation == Isolation::Serializable {
            state.reads.get_or_insert_default();
        }
        if state.catalog.is_none()
            || !state.base.as_ref().is_some_and(|base| Arc::ptr_eq(base, &pin.catalog))
        {
            let mut catalog = pin.catalog.clone();
            state.changes.iter().for_each(|change| Arc::make_mut(&mut catalog).apply(change));
            (state.base, state.catalog) = (Some(pin.catalog.clone()), Some(catalog));
        }
        self.snapshot(&state, pin, state.statement)
    }

    /// Sees every commit so far and the running statement's own writes, as constraints need.
    pub fn latest_snapshot(&self) -> Snapshot {
        let state = self.state.lock();
        self.snapshot(&state, self.shared.clock.pin(), state.statement + 1)
    }

    /// The snapshot that lasts the transaction, if there is one, with all its writes so far.
    pub(crate) fn fixed_snapshot(&self) -> Option<Snapshot> {
        let state = self.state.lock();
        Some(self.snapshot(&state, state.pin.clone()?, state.statement + 1))
    }

    fn snapshot(&self, state: &State, pin: Arc<Pin>, statement: u64) -> Snapshot {
        let catalog = state.catalog.clone().expect("a started statement");
        Snapshot { pin, catalog, transaction: self.id, statement, reads: state.reads.clone() }
    }

    /// The definitions as they are now, with the running statement's changes.
    pub fn catalog(&self) -> Arc<Catalog> {
        self.state.lock().catalog.clone().expect("a started statement")
    }

    /// A transaction whose statements start from [`Self::catalog`] as it is now. It is for
    /// finding out what a query would mean, and must neither write nor lock.
    pub fn preview(&self) -> Self {
        let pin = self.shared.clock.pin();
        let state = State {
            isolation: Isolation::RepeatableRead,
            base: Some(pin.catalog.clone()),
            catalog: Some(self.catalog()),
            pin: Some(pin),
            ..State::default()
        };
        let (shared, interrupt) = (self.shared.clone(), self.interrupt.clone());
        Self { shared, interrupt, id: self.id, state: Mutex::new(Rank::Transaction, state) }
    }

    /// The running statement's write.
    pub(crate) fn write(&self) -> Arc<Write> {
        let mut state = self.state.lock();
        let statement = state.statement;
        if state.writes.last().is_none_or(|write| write.statement != statement) {
            state.writes.push(Write::pending(self.id, statement));
        }
        state.writes.last().expect("just pushed").clone()
    }

    /// Takes the table's shared lock, and with it the right to change and lock its rows.
    pub fn writer(&self, table: &Arc<Table>) -> Result<TableWriter<'_>> {
        self.lock(Target::Object(table.id()), LockMode::Shared)?;
        Ok(TableWriter::new(self, table.clone(), self.write()))
    }

    /// Waits for the object's writers, and keeps new ones out until the transaction ends.
    pub fn lock_exclusive(&self, id: ObjectId) -> Result<()> {
        self.lock(Target::Object(id), LockMode::Exclusive)
    }

    /// Fails if what is locked has changed since the statement read the catalog.
    pub(super) fn lock(&self, target: Target, mode: LockMode) -> Result<()> {
        let holds = |(held, write): &(LockMode, Arc<Write>)| *held >= mode && write.is_pending();
        if self.state.lock().held.get(&target).is_some_and(holds) {
            return Ok(());
        }
        let write = self.write();
        self.state.lock().held.insert(target.clone(), (mode, write.clone()));
        self.shared.locks.acquire(&target, mode, &write, &self.interrupt)?;
        let (state, now) = (self.state.lock(), self.shared.clock.catalog());
        let unchanged = |then: &Arc<Catalog>| match &target {
            _ if Arc::ptr_eq(then, &now) => true,
            Target::Name(namespace, name) => {
                let holder =
                    |catalog: &Catalog| catalog.holder(*namespace, name).map(|holder| holder.id);
                holder(then) == holder(&now)
            }
            // A view or a schema's member comes and goes without replacing what it refers to.
            Target::Object(id) => {
                let before = then.dependents(*id).map(|dependent| &dependent.definition);
                let after = now.dependents(*id).map(|dependent| &dependent.definition);
                then.get(*id).map(Arc::as_ptr) == now.get(*id).map(Arc::as_ptr)
                    && (mode == LockMode::Shared || before.eq(after))
            }
        };
        match state.isolation {
            _ if state.base.as_ref().is_some_and(unchanged) => Ok(()),
            Isolation::ReadCommitted => Err(Error::StaleCatalog),
            _ => Err(Error::Serialization("a concurrent change of a definition")),
        }
    }

    /// Notes a change to `object`, and lets `encode` describe it for the log.
    pub(crate) fn record(&self, object: ObjectId, encode: impl FnOnce(&mut Vec<u8>)) {
        let mut state = self.state.lock();
        state.written.insert(object);
        state.has_effect = true;
        if self.shared.committer.is_logged() {
            encode(&mut state.redo);
        }
    }

    pub fn savepoint(&self) -> Savepoint {
        let state = self.state.lock();
        Savepoint {
            writes: state.writes.len(),
            changes: state.changes.len(),
            redo: state.redo.len(),
        }
    }

    /// Undoes the statements since `savepoint`, and releases the locks that they took.
    pub fn rollback_to(&self, savepoint: Savepoint) {
        let mut state = self.state.lock();
        state.redo.truncate(savepoint.redo);
        if state.changes.len() > savepoint.changes {
            state.changes.truncate(savepoint.changes);
            state.catalog = None;
        }
        if state.writes.len() > savepoint.writes {
            state.writes.drain(savepoint.writes..).for_each(|write| write.abort());
            self.shared.locks.wake();
        }
    }

    /// Ends the transaction. If `synchronous`, success means that its changes are on the disk.
    /// After an error it is rolled back.
    pub fn commit(&self, synchronous: bool) -> Result<()> {
        let mut state = self.state.lock();
        let has_effect = state.has_effect && !state.writes.is_empty();
        let (mut outcome, mut frees_room) = (Ok(()), false);
        if has_effect || !state.counters.is_empty() {
            let mut redo = std::mem::take(&mut state.redo);
            let unlogged = self.log_counters(&mut state, &mut redo);
            let changes = std::mem::take(&mut state.changes);
            let discarded = if changes.is_empty() { Vec::new() } else { redo::discarded(&redo) };
            frees_room = !discarded.is_empty();
            let commit =
                Commit { writes: state.writes.clone(), changes, redo, synchronous, discarded };
            let reads =
                state.reads.as_ref().filter(|_| has_effect).map(|reads| reads.lock().clone());
            let reads = state.pin.as_ref().map(|pin| pin.time).zip(reads.as_ref());
            outcome = self
                .shared
                .committer
                .commit(commit, &state.written, reads)
                .map(|()| self.shared.unlogged_counters.forget(&unlogged));
        }
        self.end(&mut state);
        drop(state);
        // Whoever drops a table on a full disk expects the next write to work.
        if frees_room && self.shared.committer.peek(|log| log.room.can_be_relieved()) == Some(true)
        {
            self.shared.tend_room();
        }
        outcome
    }

    pub fn rollback(&self) {
        self.end(&mut self.state.lock());
    }

    fn end(&self, state: &mut State) {
        let ended = std::mem::take(state);
        if !ended.held.is_empty() || !ended.writes.is_empty() {
            ended.writes.iter().filter(|write| write.is_pending()).for_each(|write| write.abort());
            self.shared.locks.wake();
            self.shared.locks.forget(ended.held.keys());
        }
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        self.rollback();
    }
}
