//! A database: where transactions begin.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::catalog::{Catalog, ObjectId, UnloggedCounters};
use crate::durable::{Checkpointer, Log, recover};
use crate::maintenance::Workers;
use crate::mvcc::{Clock, Committer, Locks, TransactionId};
use crate::sync::{Mutex, Rank};
use crate::{Disk, Interrupt, Result, Table, Transaction};

/// Who merges, checkpoints, and syncs the commits that did not wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Maintenance {
    Background,
    /// The caller, so that a test or benchmark decides when.
    Manual,
}

/// Dropping it without [`Self::close`] leaves the directory as a crash would.
pub struct Database {
    shared: Arc<Shared>,
    workers: Mutex<Option<Workers>>,
}

pub(crate) struct Shared {
    pub clock: Arc<Clock>,
    pub locks: Locks,
    pub unlogged_counters: UnloggedCounters,
    pub committer: Committer,
    pub checkpointer: Option<Mutex<Checkpointer>>,
    next_object: AtomicU32,
    next_transaction: AtomicU64,
}

impl Shared {
    pub fn new_id(&self) -> ObjectId {
        ObjectId(self.next_object.fetch_add(1, Relaxed))
    }

    pub fn next_id(&self) -> ObjectId {
        ObjectId(self.next_object.load(Relaxed))
    }

    pub fn checkpoint(&self) -> Result<()> {
        self.checkpointer.as_ref().map_or(Ok(()), |checkpointer| checkpointer.lock().run(self))
    }

    /// False if it failed, which it has logged.
    pub fn tend_room(&self) -> bool {
        let Some(mut checkpointer) = self.checkpointer.as_ref().map(Mutex::lock) else {
            return true;
        };
        let outcome = self.committer.pause(|log| checkpointer.tend_room(self, log)).expect("a log");
        outcome
            .inspect_err(|error| {
                tracing::warn!("could not free all the room of what was dropped: {error}")
            })
            .is_ok()
    }
}

impl Database {
    /// A database that lives in memory only.
    pub fn temporary(maintenance: Maintenance) -> Self {
        Self::start(Catalog::initial(), ObjectId::FIRST, None, maintenance)
    }

    /// Opens the database on `disk`, or starts one if it is empty.
    pub fn open(disk: Arc<dyn Disk>, maintenance: Maintenance) -> Result<Self> {
        let recovered = recover(disk)?;
        let files = Some((recovered.log, recovered.checkpointer));
        Ok(Self::start(recovered.catalog, recovered.next_object, files, maintenance))
    }

    fn start(
        catalog: Catalog,
        next_object: ObjectId,
        files: Option<(Log, Checkpointer)>,
        maintenance: Maintenance,
    ) -> Self {
        let (clock, (log, checkpointer)) = (Clock::new(catalog), files.unzip());
        let shared = Arc::new(Shared {
            committer: Committer::new(clock.clone(), log),
            clock,
            locks: Locks::new(),
            unlogged_counters: UnloggedCounters::default(),
            checkpointer: checkpointer.map(|files| Mutex::new(Rank::Checkpointer, files)),
            next_object: AtomicU32::new(next_object.0),
            next_transaction: AtomicU64::new(1),
        });
        let workers = (maintenance == Maintenance::Background).then(|| Workers::start(&shared));
        Self { shared, workers: Mutex::new(Rank::Leaf, workers) }
    }

    pub fn begin(&self, interrupt: Arc<Interrupt>) -> Transaction {
        let id = TransactionId(self.shared.next_transaction.fetch_add(1, Relaxed));
        Transaction::new(self.shared.clone(), id, interrupt)
    }

    /// The newest committed definitions.
    pub fn catalog(&self) -> Arc<Catalog> {
        self.shared.clock.catalog()
    }

    /// Folds the table's delta into its main, and drops the rows that no snapshot needs.
    pub fn merge(&self, table: &Table) {
        table.merge(self.shared.clock.horizon());
        table.tidy();
    }

    pub fn checkpoint(&self) -> Result<()> {
        self.shared.checkpoint()
    }

    /// Removes the files of dropped tables, and sets room aside for doing so on a full disk.
    pub fn tend_room(&self) {
        self.shared.tend_room();
    }

    /// How many bytes a restart would replay, and whether a failure has stopped all writes.
    /// `None` if there is no log, or it is busy.
    pub fn log_state(&self) -> Option<(u64, bool)> {
        self.shared.committer.peek(|log| (log.replay_bytes(), log.is_stopped()))
    }

    /// Stops background work and checkpoints, so that the next start replays nothing.
    pub fn close(&self) -> Result<()> {
        let workers = self.workers.lock().take();
        drop(workers);
        if self.shared.committer.pause(|log| log.replay_bytes() > 0) == Some(true)
            || !self.shared.unlogged_counters.list().is_empty()
        {
            self.checkpoint()?;
        }
        Ok(())
    }
}
