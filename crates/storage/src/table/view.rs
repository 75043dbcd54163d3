//! A table as one snapshot sees it.

use std::ops::Range;
use std::sync::Arc;

use super::{Generation, Lineage, RowVersion};
use crate::catalog::Layout;
use crate::encoding::Column;
use crate::{Bitmap, DatumRef, MarkSlice, RowPosition, Snapshot};

/// Making one is O(1). It keeps its generation alive, so merges do not disturb it.
#[derive(Clone, Debug)]
pub struct TableView {
    pub(crate) generation: Arc<Generation>,
    lineage: Option<Arc<Lineage>>,
    snapshot: Snapshot,
    main_len: usize,
    len: usize,
    /// Whether an unmarked main row is sure to be visible.
    sees_main_births: bool,
    /// Whether every main row is. Later marks belong to writes that the snapshot cannot see.
    sees_whole_main: bool,
}

impl TableView {
    pub(super) fn new(
        generation: Arc<Generation>,
        lineage: Option<Arc<Lineage>>,
        snapshot: Snapshot,
    ) -> Self {
        let sees_main_births = generation.stamps.sees_main_births(&snapshot);
        Self {
            main_len: generation.main.len,
            len: generation.len(),
            sees_main_births,
            sees_whole_main: sees_main_births && generation.stamps.marks().is_empty(),
            generation,
            lineage,
            snapshot,
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.generation.main.layout
    }

    /// How many positions there are, visible or not.
    pub fn positions(&self) -> usize {
        self.len
    }

    /// How many of them are in the main.
    #[inline]
    pub fn main_len(&self) -> usize {
        self.main_len
    }

    pub fn main_column(&self, column: usize) -> &Column {
        &self.generation.main.columns[column]
    }

    #[inline]
    pub fn sees_whole_main(&self) -> bool {
        self.sees_whole_main
    }

    /// The main rows that may not be visible, unless that is true of too many to mark.
    #[inline]
    pub fn doubtful_rows(&self) -> Option<MarkSlice<'_>> {
        self.sees_main_births.then(|| self.generation.stamps.marks())
    }

    #[inline]
    pub fn get(&self, row: RowPosition, column: usize) -> DatumRef<'_> {
        self.generation.get(row, column)
    }

    /// Calls `visit` with one column's value in each of `rows`.
    #[inline]
    pub fn gather<'a>(
        &'a self,
        column: usize,
        rows: &[RowPosition],
        mut visit: impl FnMut(DatumRef<'a>),
    ) {
        let in_main = |row: &RowPosition| row.index() < self.main_len;
        for stretch in rows.chunk_by(|a, b| in_main(a) == in_main(b)) {
            if in_main(&stretch[0]) {
                self.main_column(column).gather(stretch, &mut visit);
            } else {
                stretch.iter().for_each(|&row| visit(self.get(row, column)));
            }
        }
    }

    #[inline]
    pub fn is_visible(&self, row: RowPosition) -> bool {
        let plain = row.index() < self.main_len
            && self.sees_main_births
            && !self.generation.stamps.marks().contains(row.index());
        plain || self.is_visible_by_stamps(row)
    }

    fn is_visible_by_stamps(&self, row: RowPosition) -> bool {
        row.index() < self.len
            && self.generation.birth(row).is_none_or(|birth| self.snapshot.sees(birth))
            && !self.generation.stamps.death(row).is_some_and(|death| self.snapshot.sees(death))
    }

    /// The visibility vector of `rows`, which start at a multiple of 32. Bit 0 is the first.
    pub fn visibility(&self, rows: Range<usize>) -> Bitmap {
        debug_assert!(rows.start.is_multiple_of(32));
        let mut visible = Bitmap::full(rows.len());
        let mut check = |row: usize| {
            if !self.is_visible_by_stamps(RowPosition::new(row)) {
                visible.remove(row - rows.start);
            }
        };
        let plain_end = if self.sees_main_births {
            self.main_len.clamp(rows.start, rows.end)
        } else {
            rows.start
        };
        if !self.sees_whole_main {
            for first in (rows.start..plain_end).step_by(32) {
                let marks = u64::from(self.generation.stamps.marks().word(first / 32));
                Bitmap::ones_of(marks, first).filter(|&row| row < plain_end).for_each(&mut check);
            }
        }
        (plain_end..rows.end).for_each(check);
        visible
    }

    /// Appends the visible rows whose `columns` equal `key`. The columns are one of the
    /// layout's lookups, and a NULL equals nothing.
    pub fn find(&self, columns: &[usize], key: &[DatumRef], rows: &mut Vec<RowPosition>) {
        let (generation, start) = (&*self.generation, rows.len());
        if let Some(index) = self.layout().index_on(columns) {
            let in_delta =
                (self.len > self.main_len).then(|| generation.delta_versions(index, key));
            let versions =
                in_delta.into_iter().flatten().chain(generation.main_versions(index, key));
            // Stopping at the first keeps a row that is updated again and again cheap to find.
            let unique = self.layout().indexes[index].unique;
            for row in versions.filter(|&row| self.is_visible(row)) {
                rows.push(row);
                if unique {
                    break;
                }
            }
        } else {
            let indexed = generation.find_by_end(columns[0], key[0], |row| {
                if self.is_visible(row) {
                    rows.push(row);
                }
            });
            assert!(indexed, "a lookup by columns that have an index");
        }
        rows[start..].sort_unstable();
    }

    /// The visible rows in the order that a merge would put them in, which no merge changes.
    pub fn into_merged_order(self) -> impl Iterator<Item = RowPosition> {
        let delta =
            (self.main_len..self.len).map(RowPosition::new).filter(|&row| self.is_visible(row));
        let mut delta: Vec<RowPosition> = delta.collect();
        let order = self.layout().order.clone();
        delta.sort_by_key(|&row| self.generation.key(row, &order));
        let (mut main, mut delta) =
            ((0..self.main_len).map(RowPosition::new).peekable(), delta.into_iter().peekable());
        std::iter::from_fn(move || {
            while main.next_if(|&row| !self.is_visible(row)).is_some() {}
            let key = |row: RowPosition| self.generation.key(row, &order);
            main.next_if(|&row| delta.peek().is_none_or(|&other| key(row) <= key(other)))
                .or_else(|| delta.next())
        })
    }

    /// A row to change or lock. The view must come from [`Snapshot::read_for_write`].
    pub fn version(&self, position: RowPosition) -> RowVersion {
        let lineage = self.lineage.clone().expect("a view for writing");
        RowVersion { generation: self.generation.clone(), lineage, position }
    }
}
