//! A table: its current generation, and the latch that its writers take turns at.

mod generation;
mod latch;
mod size;
mod uniqueness;
mod view;
mod walk;
mod writer;

use std::sync::Arc;

pub use generation::RowVersion;
pub(crate) use generation::{Generation, Lineage};
pub(crate) use latch::Latched;
pub use size::TableSize;
pub(crate) use uniqueness::Liveness;
pub use view::TableView;
pub use walk::{KeyRange, Walk};
pub use writer::{Insertion, Outcome, RowLock, TableWriter, WhenLocked};

use crate::catalog::{Layout, ObjectId};
use crate::sync::{Mutex, Rank, RwLock};
use crate::{DatumRef, Snapshot};

/// Positions are 32 bits wide, and a few of the greatest are kept as markers.
pub(crate) const MAX_ROWS: usize = 4_000_000_000;

/// A column group with one layout. A change of layout makes a new `Table` with the same id.
#[derive(Debug)]
pub struct Table {
    id: ObjectId,
    layout: Layout,
    /// A copy of the latched pair, so that readers never touch the latch.
    pub(crate) current: RwLock<(Arc<Generation>, Arc<Lineage>)>,
    /// Held for one row's write or a merge's swap, and never while waiting for a transaction.
    pub(crate) latch: Mutex<Latched>,
    /// Held for the whole of a merge.
    pub(crate) merging: Mutex<()>,
    /// Old generations, kept so that the cost of freeing one does not fall on its last reader.
    pub(crate) retired: Mutex<Vec<Arc<Generation>>>,
}

impl Table {
    pub(crate) fn new(id: ObjectId, generation: Generation) -> Arc<Self> {
        let layout = generation.main.layout.clone();
        let current = (Arc::new(generation), Arc::<Lineage>::default());
        Arc::new(Self {
            id,
            layout,
            latch: Mutex::new(Rank::Latch, Latched::new(current.0.clone(), current.1.clone())),
            current: RwLock::new(Rank::Generations, current),
            merging: Mutex::new(Rank::Merging, ()),
            retired: Mutex::new(Rank::Generations, Vec::new()),
        })
    }

    pub(crate) fn empty(id: ObjectId, layout: Layout) -> Arc<Self> {
        Self::new(id, Generation::new(Arc::new(crate::merge::empty_main(layout))))
    }

    pub fn id(&self) -> ObjectId {
        self.id
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub(crate) fn generation(&self) -> Arc<Generation> {
        self.current.read().0.clone()
    }

    pub(crate) fn view(&self, snapshot: Snapshot, for_write: bool) -> TableView {
        let current = self.current.read();
        TableView::new(current.0.clone(), for_write.then(|| current.1.clone()), snapshot)
    }

    /// About how many rows there are, for planning.
    pub fn estimated_rows(&self) -> usize {
        let generation = self.generation();
        generation.len().saturating_sub(generation.stamps.journal().len())
    }

    /// How many row versions the main holds, and the delta.
    pub fn stored_rows(&self) -> [usize; 2] {
        let generation = self.generation();
        [generation.main.len, generation.delta.rows.len()]
    }

    /// About how many different values a column has, for planning.
    pub fn estimated_distinct(&self, column: usize) -> usize {
        let generation = self.generation();
        let (main, delta) = (&generation.main, generation.delta.rows.len());
        let in_main = main.columns[column].values.len().min(main.len);
        (in_main + delta * in_main.max(1) / main.len.max(10)).max(1)
    }

    /// About what share of a column's different values lie below `value`, if it has a dictionary.
    pub fn estimated_share_below(&self, column: usize, value: DatumRef) -> Option<f64> {
        let generation = self.generation();
        let dictionary =
            generation.main.columns[column].dictionary().filter(|values| !values.is_empty())?;
        Some(f64::from(dictionary.lower_bound(value) - 1) / dictionary.len() as f64)
    }

    /// Frees old generations and ended locks.
    pub(crate) fn tidy(&self) {
        let unused: Vec<_> =
            self.retired.lock().extract_if(.., |old| Arc::strong_count(old) == 1).collect();
        drop(unused);
        self.latch.lock().prune_locks_if_idle();
    }
}
