//! What a table's latch guards: the generation to write to, and locks on rows and keys.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Generation, Lineage, RowVersion};
use crate::mvcc::{Holders, LockMode, Write};
use crate::{Datum, RowPosition};

#[derive(Debug)]
pub(crate) struct Latched {
    pub generation: Arc<Generation>,
    pub lineage: Arc<Lineage>,
    /// Rows locked by `FOR UPDATE` or `FOR SHARE`. A row being changed needs no entry.
    pub row_locks: HashMap<RowPosition, Holders>,
    /// Keys that a foreign key relies on, by index. They are locked by value, so that the
    /// row's other columns stay free to change.
    pub key_locks: HashMap<(usize, Vec<Datum>), Holders>,
    /// How many locks there were after the last pruning.
    pruned_to: usize,
    /// The write that last took a lock.
    last_locker: Option<Arc<Write>>,
}

impl Latched {
    pub fn new(generation: Arc<Generation>, lineage: Arc<Lineage>) -> Self {
        let (row_locks, key_locks) = Default::default();
        Self { generation, lineage, row_locks, key_locks, pruned_to: 0, last_locker: None }
    }

    pub fn version(&self, position: RowPosition) -> RowVersion {
        RowVersion { generation: self.generation.clone(), lineage: self.lineage.clone(), position }
    }

    pub fn lock_row(&mut self, row: RowPosition, write: &Arc<Write>, mode: LockMode) {
        self.row_locks.entry(row).or_default().add(write, mode);
        self.locked_by(write);
    }

    pub fn lock_key(&mut self, index: usize, key: Vec<Datum>, write: &Arc<Write>, mode: LockMode) {
        self.key_locks.entry((index, key)).or_default().add(write, mode);
        self.locked_by(write);
    }

    /// Ended locks are forgotten each time their number doubles, which keeps the work linear.
    fn locked_by(&mut self, write: &Arc<Write>) {
        self.last_locker = Some(write.clone());
        if self.row_locks.len() + self.key_locks.len() > 2 * self.pruned_to + 64 {
            self.prune_locks();
        }
    }

    pub fn prune_locks_if_idle(&mut self) {
        if self.last_locker.take_if(|write| !write.is_pending()).is_some() {
            self.prune_locks();
            self.row_locks.shrink_to_fit();
            self.key_locks.shrink_to_fit();
        }
    }

    pub fn prune_locks(&mut self) {
        self.row_locks.retain(|_, holders| holders.prune());
        self.key_locks.retain(|_, holders| holders.prune());
        self.pruned_to = self.row_locks.len() + self.key_locks.len();
    }
}
