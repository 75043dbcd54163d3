//! The active edges: those that the snapshot sees and the filter passes.

use std::ops::Range;

use graphite_storage::{Bitmap, Interrupt, MarkSlice, Pace, RowPosition, TableView};

use crate::Result;

/// Whatever evaluating a filter raised. The caller knows its type.
pub type FilterError = Box<dyn std::error::Error + Send + Sync>;

/// A condition on an edge table's rows.
pub trait EdgeFilter: Send + Sync {
    /// Called only on visible rows.
    fn accepts(&self, row: RowPosition) -> Result<bool, FilterError>;

    /// Every visible row that passes. `None` if the filter must be asked row by row, as when it
    /// fails on some row: that is an error only if the traversal comes to that row.
    fn select(&self) -> Option<Bitmap>;

    /// Whether it may give different answers for one row.
    fn is_volatile(&self) -> bool {
        false
    }

    /// Ascending ranges of the main outside which no row passes, if the filter knows any.
    fn ranges(&self) -> Option<Vec<Range<usize>>> {
        None
    }
}

pub(crate) struct ActiveEdges {
    table: TableView,
    filter: Option<Box<dyn EdgeFilter>>,
    selected: Option<Bitmap>,
    tried_selecting: bool,
    ranges: Option<Vec<Range<usize>>>,
}

impl ActiveEdges {
    pub fn new(table: TableView, filter: Option<Box<dyn EdgeFilter>>) -> Self {
        let ranges = filter.as_ref().and_then(|filter| filter.ranges());
        Self { table, filter, selected: None, tried_selecting: false, ranges }
    }

    /// If there is no filter: the few main rows that may not be active. All others are.
    #[inline]
    pub fn doubtful_rows(&self) -> Option<MarkSlice<'_>> {
        self.table.doubtful_rows().filter(|_| self.filter.is_none())
    }

    /// Evaluates the filter on the whole table, once.
    pub fn select(&mut self) {
        if !std::mem::replace(&mut self.tried_selecting, true) {
            self.selected = self.filter.as_ref().and_then(|filter| filter.select());
        }
    }

    /// As [`Self::select`], and a volatile filter too is asked once about each row.
    pub fn settle(&mut self, interrupt: &Interrupt) -> Result<()> {
        self.select();
        if self.filter.as_ref().is_some_and(|filter| filter.is_volatile()) {
            let (mut selected, mut pace) = (Bitmap::empty(self.table.positions()), Pace::default());
            for row in 0..selected.len() {
                pace.spend(1, interrupt)?;
                if self.contains(RowPosition::new(row))? {
                    selected.insert(row);
                }
            }
            self.selected = Some(selected);
        }
        Ok(())
    }

    pub fn has_tried_selecting(&self) -> bool {
        self.tried_selecting
    }

    #[inline]
    pub fn selected(&self) -> Option<&Bitmap> {
        self.selected.as_ref()
    }

    #[inline]
    pub fn ranges(&self) -> Option<&[Range<usize>]> {
        self.ranges.as_deref()
    }

    pub fn rows_in_range(&self) -> usize {
        self.ranges().map_or(self.table.main_len(), |ranges| ranges.iter().map(Range::len).sum())
    }

    #[inline]
    pub fn contains(&self, row: RowPosition) -> Result<bool> {
        Ok(match (&self.selected, &self.filter) {
            (Some(selected), _) => selected.contains(row.index()),
            (None, Some(filter)) => self.table.is_visible(row) && filter.accepts(row)?,
            (None, None) => self.table.is_visible(row),
        })
    }
}
