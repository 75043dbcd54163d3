//! The delta: the rows written since the last merge, with their indexes.
//!
//! Rows are only appended, under the table's latch. Readers take no lock to read rows or
//! edges, and only a brief one to hash a key.

mod edges;
mod growing;
mod key_index;
mod sorted_runs;
mod vertex_keys;

pub(crate) use edges::DeltaEdges;
pub use growing::MarkSlice;
pub(crate) use growing::{AppendList, Cells, Marks};
pub(crate) use key_index::KeyIndex;
pub(crate) use sorted_runs::{Run, SortedRuns};

use crate::Datum;
use crate::main_store::Main;
use crate::mvcc::Stamp;

#[derive(Debug)]
pub(crate) struct Delta {
    pub rows: AppendList<DeltaRow>,
    /// One for each of the layout's indexes.
    pub indexes: Vec<KeyIndex>,
    /// One for each of the layout's edges.
    pub edges: Vec<DeltaEdges>,
    pub sorted: SortedRuns,
}

#[derive(Debug)]
pub(crate) struct DeltaRow {
    pub values: Box<[Datum]>,
    pub birth: Stamp,
}

impl Delta {
    pub fn new(main: &Main) -> Self {
        let layout = &main.layout;
        Self {
            rows: AppendList::default(),
            sorted: SortedRuns::default(),
            indexes: layout.indexes.iter().map(|index| KeyIndex::new(&index.columns)).collect(),
            edges: layout.edges.iter().map(|edges| DeltaEdges::new(main, edges)).collect(),
        }
    }

    /// Returns the row's number in the delta.
    pub fn append(&self, values: Box<[Datum]>, birth: Stamp) -> usize {
        // A reader that counts this row finds its ends, and one that finds it by key finds it whole.
        for edges in &self.edges {
            edges.append(self.rows.len(), &values);
        }
        let row = self.rows.push(DeltaRow { values, birth });
        for index in &self.indexes {
            index.append(&self.rows, row);
        }
        row
    }
}
