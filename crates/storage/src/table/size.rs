//! How much room a table takes.

use super::TableView;
use crate::durable::Encoder;
use crate::{DatumRef, RowPosition};

/// Bytes of a table. What several parts share is counted once, with the first.
#[derive(Clone, Debug)]
pub struct TableSize {
    /// Each column's main, and its values in the delta.
    pub columns: Vec<usize>,
    pub key_indexes: usize,
    /// The graph index of each of the layout's edges.
    pub graph_indexes: Vec<usize>,
}

impl TableView {
    pub fn size(&self) -> TableSize {
        let (main, mut encoder) = (&self.generation.main, Encoder::default());
        let mut columns: Vec<usize> =
            main.columns.iter().map(|column| encoder.measure(column)).collect();
        for row in (self.main_len()..self.positions()).map(RowPosition::new) {
            for (bytes, value) in columns.iter_mut().zip(self.generation.row(row)) {
                *bytes += if let DatumRef::Bytes(value) = value { 8 + value.len() } else { 8 };
            }
        }
        let key_indexes = encoder.measure(&main.indexes);
        let graph_indexes = main
            .edges
            .iter()
            .map(|edges| encoder.measure(&edges.adjacency) + encoder.measure(&edges.transitions))
            .collect();
        TableSize { columns, key_indexes, graph_indexes }
    }
}
