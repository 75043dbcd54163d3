//! An edge filter that can be asked in each of the ways that the operators know.

use std::ops::Range;

use graphite_storage::{Bitmap, DatumRef, RowPosition, TableView};
use graphite_traversal::{EdgeFilter, FilterError};
use rand::Rng;

use crate::graphs::{TYPE, TYPES, WEIGHT, WEIGHTS};
use crate::statements::visible;

/// Passes the edges below a weight, of one type or of all.
#[derive(Clone, Copy, Debug)]
pub struct Condition {
    edge_type: Option<i64>,
    weight_limit: i64,
    selects: bool,
    has_ranges: bool,
}

impl Condition {
    pub fn any(random: &mut impl Rng) -> Self {
        Self {
            edge_type: random.random_bool(0.6).then(|| random.random_range(0..TYPES)),
            weight_limit: random.random_range(0..WEIGHTS * 2),
            selects: random.random(),
            has_ranges: random.random(),
        }
    }

    pub fn passes(&self, edge_type: DatumRef, weight: DatumRef) -> bool {
        self.passes_type(edge_type) && weight < DatumRef::Word(self.weight_limit)
    }

    fn passes_type(&self, edge_type: DatumRef) -> bool {
        self.edge_type.is_none_or(|wanted| edge_type == DatumRef::Word(wanted))
    }
}

pub struct Filter {
    pub condition: Condition,
    pub edges: TableView,
}

impl Filter {
    fn passes(&self, row: RowPosition) -> bool {
        self.condition.passes(self.edges.get(row, TYPE), self.edges.get(row, WEIGHT))
    }
}

impl EdgeFilter for Filter {
    fn accepts(&self, row: RowPosition) -> Result<bool, FilterError> {
        assert!(self.edges.is_visible(row), "the filter was asked about hidden {row:?}");
        Ok(self.passes(row))
    }

    fn select(&self) -> Option<Bitmap> {
        self.condition.selects.then(|| {
            let mut selected = Bitmap::empty(self.edges.positions());
            for row in visible(&self.edges).filter(|&row| self.passes(row)) {
                selected.insert(row.index());
            }
            selected
        })
    }

    /// Short gaps are bridged, so that a large table in no order has few ranges.
    fn ranges(&self) -> Option<Vec<Range<usize>>> {
        self.condition.has_ranges.then(|| {
            let (len, types) = (self.edges.main_len(), self.edges.main_column(TYPE));
            let mut ranges: Vec<Range<usize>> = Vec::new();
            for row in (0..len).filter(|&row| self.condition.passes_type(types.get(row))) {
                match ranges.last_mut() {
                    Some(last) if row - last.end <= len / 64 => last.end = row + 1,
                    _ => ranges.push(row..row + 1),
                }
            }
            ranges
        })
    }
}
