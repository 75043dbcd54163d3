//! The delta's edges as vertex codes, chained by vertex in both directions.

use super::vertex_keys::VertexKeys;
use super::{Cells, MarkSlice, Marks};
use crate::Datum;
use crate::catalog::EdgeLayout;
use crate::graph::{Direction, VertexCode};
use crate::main_store::Main;

#[derive(Debug)]
pub(crate) struct DeltaEdges {
    columns: [usize; 2],
    sources: VertexKeys,
    /// `None` if they share the sources' codes.
    destinations: Option<VertexKeys>,
    /// By [`Direction`], for the end that a step leaves from.
    sides: [Side; 2],
}

#[derive(Debug, Default)]
struct Side {
    /// Row to vertex code.
    vertex: Cells,
    /// Vertex code to one more than its newest row.
    newest: Cells,
    /// Row to one more than the previous row of the same vertex.
    previous: Cells,
    /// The main's vertices that have a row here. It is far smaller than `newest`, so it stays in cache.
    has_rows: Marks,
    /// The main's vertices that have a marked row in the main.
    has_marks: Marks,
}

impl DeltaEdges {
    pub fn new(main: &Main, layout: &EdgeLayout) -> Self {
        let columns = [layout.source, layout.destination];
        let keys = |column: usize| VertexKeys::new(main.columns[column].values.clone());
        Self {
            columns,
            sources: keys(layout.source),
            destinations: layout.apart.then(|| keys(layout.destination)),
            sides: columns.map(|column| main.columns[column].values.len() + 1).map(|codes| Side {
                has_rows: Marks::new(codes),
                has_marks: Marks::new(codes),
                ..Side::default()
            }),
        }
    }

    /// The keys of the end that a step in `direction` leaves from.
    #[inline]
    pub fn keys(&self, direction: Direction) -> &VertexKeys {
        let own = self.destinations.as_ref().filter(|_| direction == Direction::Backward);
        own.unwrap_or(&self.sources)
    }

    pub fn append(&self, row: usize, values: &[Datum]) {
        let keys = [Direction::Forward, Direction::Backward].map(|end| self.keys(end));
        let ends = [0, 1].map(|end| keys[end].code_for(&values[self.columns[end]]));
        for (side, vertex) in self.sides.iter().zip(ends) {
            side.vertex.set(row, vertex.0);
        }
        for ((side, vertex), keys) in self.sides.iter().zip(ends).zip(keys) {
            side.previous.set(row, side.newest.get(vertex.index()));
            side.newest.set(vertex.index(), row as u32 + 1);
            if vertex.index() <= keys.dictionary().len() {
                side.has_rows.insert(vertex.index());
            }
        }
    }

    pub fn mark_ends(&self, main: &Main, row: usize) {
        for (side, column) in self.sides.iter().zip(self.columns) {
            side.has_marks.insert(main.columns[column].codes.get(row) as usize);
        }
    }

    #[inline]
    pub fn vertices_with_marks(&self, direction: Direction) -> MarkSlice<'_> {
        self.sides[direction as usize].has_marks.slice()
    }

    #[inline]
    pub fn vertices_with_rows(&self, direction: Direction) -> MarkSlice<'_> {
        self.sides[direction as usize].has_rows.slice()
    }

    /// The end of `row` that a step in `direction` leaves from.
    #[inline]
    pub fn near_end(&self, row: usize, direction: Direction) -> VertexCode {
        VertexCode(self.sides[direction as usize].vertex.get(row))
    }

    /// The rows that a step in `direction` can take from `vertex`, newest first.
    #[inline]
    pub fn rows_from(
        &self,
        vertex: VertexCode,
        direction: Direction,
    ) -> impl Iterator<Item = usize> {
        let side = &self.sides[direction as usize];
        let newest = (side.newest.get(vertex.index()) as usize).checked_sub(1);
        std::iter::successors(newest, |&row| (side.previous.get(row) as usize).checked_sub(1))
    }
}
