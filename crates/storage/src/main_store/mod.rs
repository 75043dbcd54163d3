//! The main: the immutable, encoded and indexed part of a table.

mod index;
mod transitions;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use index::{Adjacency, Index};
pub use transitions::{Fragment, Synopsis, TransitionGraph};

use crate::catalog::Layout;
use crate::durable::{Decoder, Encoder, Stored};
use crate::encoding::Column;
use crate::graph::{Direction, EdgeStatistics};
use crate::{DatumRef, Result, RowPosition};

#[derive(Debug)]
pub(crate) struct Main {
    /// Tells this main from every other in the process.
    pub identity: u64,
    pub layout: Layout,
    pub len: usize,
    pub columns: Vec<Column>,
    /// One for each of the layout's indexes.
    pub indexes: Vec<Index>,
    /// One for each of the layout's edges.
    pub edges: Vec<MainEdges>,
}

/// What the main keeps for one pair of source and destination columns.
#[derive(Debug)]
pub(crate) struct MainEdges {
    /// The exact index, by [`Direction`].
    pub adjacency: Option<[Adjacency; 2]>,
    pub transitions: Option<TransitionGraph>,
    pub statistics: EdgeStatistics,
}

impl Main {
    pub fn new_identity() -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        NEXT.fetch_add(1, Relaxed)
    }

    /// Calls `visit` with each row whose first columns in `index` are `key`.
    pub fn find(
        &self,
        index: &Index,
        columns: &[usize],
        key: &[DatumRef],
        mut visit: impl FnMut(RowPosition),
    ) {
        index.slots(&self.columns, columns, key).for_each(|slot| visit(index.row(slot)));
    }

    pub fn adjacency(&self, edges: usize, direction: Direction) -> Option<&Adjacency> {
        Some(&self.edges[edges].adjacency.as_ref()?[direction as usize])
    }
}

impl Stored for Main {
    fn store(&self, out: &mut Encoder) {
        out.json(&self.layout);
        out.number(self.len);
        self.columns.store(out);
        self.indexes.store(out);
        self.edges.store(out);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok(Self {
            identity: Self::new_identity(),
            layout: input.json()?,
            len: input.number()?,
            columns: Stored::load(input)?,
            indexes: Stored::load(input)?,
            edges: Stored::load(input)?,
        })
    }
}

impl Stored for MainEdges {
    fn store(&self, out: &mut Encoder) {
        self.adjacency.store(out);
        self.transitions.store(out);
        out.json(&self.statistics);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok(Self {
            adjacency: Stored::load(input)?,
            transitions: Stored::load(input)?,
            statistics: input.json()?,
        })
    }
}
