//! A vertex filter, as a condition on each vertex table.

use graphite_storage::RowPosition;
use graphite_storage::graph::{GraphView, VertexCode};

use crate::{EdgeFilter, Result};

/// One for each vertex table, or none at all.
#[derive(Default)]
pub struct VertexFilters(pub Vec<Box<dyn EdgeFilter>>);

impl VertexFilters {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether `vertex` has a row, and it passes.
    pub(crate) fn admit(&self, graph: &GraphView, vertex: VertexCode) -> Result<bool> {
        graph.vertex_row(vertex).map_or(Ok(false), |row| self.accept(graph.table_of(vertex), row))
    }

    pub(crate) fn accept(&self, table: usize, row: RowPosition) -> Result<bool> {
        Ok(self.0.get(table).map_or(Ok(true), |filter| filter.accepts(row))?)
    }
}
