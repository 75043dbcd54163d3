//! Merge: folding the delta into a new main while readers and writers go on.
//!
//! ```text
//! old   [ main ][ delta ......|.. written meanwhile ]
//!           \       /  build            |  catch up, the last bit under the latch
//! new   [ main         ][ delta ........]
//! ```
//!
//! The new main takes every version that some snapshot may still see, committed or not, with
//! its stamps. So the new generation serves every snapshot, old or new, and no transaction
//! has to know that a merge happened. Statements that are running keep the old generation,
//! and their writes find a row's new position through its lineage.

mod build;
mod dictionary;
mod distinct;
mod input;
mod rebuild;
mod sort;
mod threads;

use std::sync::Arc;

pub(crate) use build::{adjacency_of, empty_main};
pub(crate) use rebuild::Rebuild;
pub(crate) use threads::in_background;
pub use threads::on_pooled_threads;

use crate::catalog::Layout;
use crate::main_store::Main;
use crate::mvcc::{Time, TransactionId, Write};
use crate::table::Liveness;
use crate::{Batch, Result, Table};

/// A table is merged when its delta and dead rows reach this share of its main, which keeps
/// the total work of merging linear in the rows written.
const MERGE_SHARE: usize = 16;
const LEAST_MERGE_ROWS: usize = 2048;
/// Catching up goes on without the latch until a round finds no more than this to do.
const LAST_ROUND_ROWS: usize = 256;
const MOST_ROUNDS: usize = 16;

impl Table {
    pub(crate) fn wants_merge(&self, horizon: Time) -> bool {
        let generation = self.generation();
        let waiting = generation.delta.rows.len() + generation.stamps.reclaimable(horizon);
        waiting >= LEAST_MERGE_ROWS.max(generation.main.len / MERGE_SHARE)
    }

    pub(crate) fn merge(&self, horizon: Time) {
        let _merging = self.merging.lock();
        let old = self.generation();
        if old.delta.rows.len() + old.stamps.journal().len() + old.stamps.reclaimable(horizon) > 0
            || !old.stamps.marks().is_empty()
        {
            self.install(Rebuild::new(old, self.layout().clone(), horizon, &[], None), |_| true);
        }
    }

    /// Merges with `batches` as further rows, born by `write`.
    ///
    /// Returns the new main. Returns `None`, having done nothing, if a unique key among them depends on another
    /// transaction: then they must go in one by one, where a writer can wait. `snapshot` is
    /// the time of the transaction's one snapshot, if it has one.
    pub(crate) fn load(
        &self,
        batches: &[Batch],
        write: &Arc<Write>,
        horizon: Time,
        snapshot: Option<Time>,
    ) -> Result<Option<Arc<Main>>> {
        let _merging = self.merging.lock();
        let mut rebuild =
            Rebuild::new(self.generation(), self.layout().clone(), horizon, batches, Some(write));
        let carried_from = rebuild.new.len();
        rebuild.catch_up();
        if !rebuild.check_unique(write.transaction, snapshot)? {
            return Ok(None);
        }
        let main = rebuild.new.main.clone();
        Ok(self
            .install(rebuild, |rebuild| !rebuild.carried_rows_meet_batch(carried_from))
            .then_some(main))
    }

    /// The same rows in another layout. The caller holds the table's exclusive lock, so any
    /// pending write is its own.
    pub(crate) fn reshape(&self, layout: Layout, horizon: Time) -> Result<Arc<Self>> {
        let mut rebuild = Rebuild::new(self.generation(), layout, horizon, &[], None);
        if rebuild.old.stamps.journal().len() > 0 {
            rebuild.catch_up();
        }
        rebuild.check_unique_by(|generation, row| {
            let counts = |write: &Arc<Write>| !write.is_aborted();
            let alive = generation.birth(row).is_none_or(counts)
                && !generation.stamps.death(row).is_some_and(counts);
            if alive { Liveness::Live } else { Liveness::Dead }
        })?;
        Ok(Self::new(self.id(), rebuild.new))
    }

    /// Swaps in the new generation, if `acceptable` once nothing more can be written.
    fn install(&self, mut rebuild: Rebuild, acceptable: impl FnOnce(&Rebuild) -> bool) -> bool {
        for _ in 0..MOST_ROUNDS {
            if rebuild.catch_up() <= LAST_ROUND_ROWS {
                break;
            }
        }
        let mut latched = self.latch.lock();
        rebuild.catch_up();
        if !acceptable(&rebuild) {
            return false;
        }
        let Rebuild { old, new, positions, .. } = rebuild;
        latched.prune_locks();
        latched.row_locks = latched
            .row_locks
            .drain()
            .map(|(row, holders)| (positions[row.index()], holders))
            .collect();
        let lineage = std::mem::take(&mut latched.lineage);
        lineage.next.set((positions, latched.lineage.clone())).expect("one merge at a time");
        latched.generation = Arc::new(new);
        *self.current.write() = (latched.generation.clone(), latched.lineage.clone());
        drop(latched);
        if Arc::strong_count(&old) > 1 {
            self.retired.lock().push(old);
        }
        true
    }
}

impl Rebuild {
    /// As [`Self::check_unique_by`], for a transaction that is loading rows.
    fn check_unique(&self, loader: TransactionId, snapshot: Option<Time>) -> Result<bool> {
        self.check_unique_by(|generation, row| {
            match (generation.liveness(row, loader), generation.stamps.death(row), snapshot) {
                (Liveness::Dead, Some(death), Some(time))
                    if death.transaction != loader && !death.is_committed_by(time) =>
                {
                    Liveness::Undecided(death.clone())
                }
                (liveness, ..) => liveness,
            }
        })
    }
}
