//! A generation: one main, with the delta and the stamps that have gathered on it.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use crate::delta::Delta;
use crate::graph::{Direction, VertexMaps};
use crate::main_store::Main;
use crate::mvcc::{Stamp, Stamps, Write};
use crate::{Datum, DatumRef, RowPosition};

#[derive(Debug)]
pub(crate) struct Generation {
    pub main: Arc<Main>,
    pub delta: Delta,
    pub stamps: Stamps,
    pub vertex_maps: VertexMaps,
}

pub(crate) type Key<'a> = SmallVec<[DatumRef<'a>; 4]>;

impl Generation {
    pub fn new(main: Arc<Main>) -> Self {
        Self {
            delta: Delta::new(&main),
            stamps: Stamps::new(main.len),
            main,
            vertex_maps: VertexMaps::default(),
        }
    }

    /// How many row versions there are, dead or alive.
    pub fn len(&self) -> usize {
        self.main.len + self.delta.rows.len()
    }

    #[inline]
    pub fn get(&self, row: RowPosition, column: usize) -> DatumRef<'_> {
        match row.index().checked_sub(self.main.len) {
            None => self.main.columns[column].get(row.index()),
            Some(row) => self.delta.rows.get(row).values[column].as_ref(),
        }
    }

    pub fn row(&self, row: RowPosition) -> impl ExactSizeIterator<Item = DatumRef<'_>> {
        (0..self.main.columns.len()).map(move |column| self.get(row, column))
    }

    pub fn key(&self, row: RowPosition, columns: &[usize]) -> Key<'_> {
        columns.iter().map(|&column| self.get(row, column)).collect()
    }

    #[inline]
    pub fn birth_stamp(&self, row: RowPosition) -> Stamp {
        match row.index().checked_sub(self.main.len) {
            None => self.stamps.main_birth(row.index()),
            Some(row) => self.delta.rows.get(row).birth,
        }
    }

    /// Calls `visit` with consecutive spans of `rows` that share a birth.
    pub fn for_each_birth(&self, rows: Range<usize>, mut visit: impl FnMut(Range<usize>, Stamp)) {
        let mut start = rows.start;
        while start < rows.end {
            let stamp = self.birth_stamp(RowPosition::new(start));
            let known = if self.stamps.main_has_one_birth() { self.main.len } else { 0 };
            let differs = |&row: &usize| self.birth_stamp(RowPosition::new(row)) != stamp;
            let end = (known.max(start + 1)..rows.end).find(differs).unwrap_or(rows.end);
            visit(start..end, stamp);
            start = end;
        }
    }

    /// `None` if the row is older than every snapshot.
    #[inline]
    pub fn birth(&self, row: RowPosition) -> Option<&Arc<Write>> {
        self.stamps.write(self.birth_stamp(row))
    }

    pub fn append(&self, values: Box<[Datum]>, birth: Option<&Arc<Write>>) -> RowPosition {
        let birth = birth.map_or(Stamp::NONE, |write| self.stamps.stamp_of(write));
        RowPosition::new(self.main.len + self.delta.append(values, birth))
    }

    pub fn kill(&self, row: RowPosition, write: &Arc<Write>, successor: Option<RowPosition>) {
        self.mark_ends(row);
        self.stamps.kill(row, write, successor);
    }

    /// Notes that the ends of a marked main row have an edge that may not be visible.
    pub fn mark_ends(&self, row: RowPosition) {
        if row.index() < self.main.len {
            self.delta.edges.iter().for_each(|edges| edges.mark_ends(&self.main, row.index()));
        }
    }

    /// The delta's versions of `key` in one of the layout's indexes, newest first.
    pub fn delta_versions(
        &self,
        index: usize,
        key: &[DatumRef],
    ) -> impl Iterator<Item = RowPosition> + use<'_> {
        let rows = self.delta.indexes[index].find(&self.delta.rows, key);
        rows.map(|row| RowPosition::new(self.main.len + row))
    }

    /// The main's versions of `key` in one of the layout's indexes.
    pub fn main_versions(
        &self,
        index: usize,
        key: &[DatumRef],
    ) -> impl Iterator<Item = RowPosition> + use<'_> {
        let (columns, index) =
            (&self.main.layout.indexes[index].columns, &self.main.indexes[index]);
        index.slots(&self.main.columns, columns, key).map(|slot| index.row(slot))
    }

    /// Calls `visit` with each version that has `key` in an end of an exactly indexed edge.
    /// Returns false if `column` is no such end.
    pub fn find_by_end(
        &self,
        column: usize,
        key: DatumRef,
        mut visit: impl FnMut(RowPosition),
    ) -> bool {
        for (number, edges) in self.main.layout.edges.iter().enumerate() {
            let direction =
                if edges.source == column { Direction::Forward } else { Direction::Backward };
            let is_end = edges.source == column || edges.destination == column;
            if let Some(adjacency) = self.main.adjacency(number, direction).filter(|_| is_end) {
                self.main.find(&adjacency.index, &[column], &[key], &mut visit);
                let delta = &self.delta.edges[number];
                let rows = delta
                    .keys(direction)
                    .encode(key)
                    .into_iter()
                    .flat_map(|vertex| delta.rows_from(vertex, direction));
                rows.for_each(|row| visit(RowPosition::new(self.main.len + row)));
                return true;
            }
        }
        false
    }
}

/// Where a generation's rows went in the next one, once there is a next one.
#[derive(Debug, Default)]
pub(crate) struct Lineage {
    pub next: OnceLock<(Vec<RowPosition>, Arc<Lineage>)>,
}

/// A version of a row, which stays the same version through merges.
#[derive(Clone, Debug)]
pub struct RowVersion {
    pub(crate) generation: Arc<Generation>,
    pub(crate) lineage: Arc<Lineage>,
    pub(crate) position: RowPosition,
}

impl RowVersion {
    pub fn get(&self, column: usize) -> DatumRef<'_> {
        self.generation.get(self.position, column)
    }

    pub fn values(&self) -> Vec<Datum> {
        self.generation.row(self.position).map(DatumRef::to_datum).collect()
    }

    /// Its position in the newest generation. The statement's snapshot keeps merges from
    /// dropping it, and the caller holds the latch.
    pub(crate) fn current_position(&self) -> RowPosition {
        let (mut position, mut lineage) = (self.position, &self.lineage);
        while let Some((positions, next)) = lineage.next.get() {
            (position, lineage) = (positions[position.index()], next);
        }
        position
    }
}
