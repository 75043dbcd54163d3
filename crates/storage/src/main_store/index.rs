//! Indexes on a main: rows in the order of a column's codes.
//!
//! ```text
//! directory   code -> a span of slots
//! rows        slot -> row             left out when the table already lies in this order
//! neighbours  slot -> far end's code  for edges, so that a step reads in sequence
//! ```

use std::ops::Range;

use crate::durable::{Decoder, Encoder, Stored};
use crate::encoding::{Column, Packed, partition_point};
use crate::{DatumRef, Result, RowPosition};

/// Rows sorted by one or more columns, with a directory on the first.
#[derive(Clone, Debug)]
pub struct Index {
    pub directory: Packed,
    pub rows: Option<Packed>,
}

/// The exact index in one direction.
#[derive(Clone, Debug)]
pub struct Adjacency {
    pub index: Index,
    /// Where the table lies in the index's order, these are the far column's own bytes.
    pub neighbours: Packed,
}

impl Index {
    #[inline]
    pub fn row(&self, slot: usize) -> RowPosition {
        RowPosition::new(self.rows.as_ref().map_or(slot, |rows| rows.get(slot)))
    }

    /// Those of one code's `slots` whose rows are in `rows`. They ascend in a one-column index.
    #[inline]
    pub fn narrow(&self, slots: Range<usize>, rows: &Range<usize>) -> Range<usize> {
        let start = partition_point(slots.clone(), |slot| self.row(slot).index() < rows.start);
        start..partition_point(start..slots.end, |slot| self.row(slot).index() < rows.end)
    }

    /// The slots whose values in the first of `columns` are `key`.
    pub(crate) fn slots(
        &self,
        table: &[Column],
        columns: &[usize],
        key: &[DatumRef],
    ) -> Range<usize> {
        let mut slots = 0..0;
        for (position, (&column, &value)) in columns.iter().zip(key).enumerate() {
            let column = &table[column];
            let Some(code) = column.values.encode(value) else {
                return 0..0;
            };
            slots = if position == 0 {
                self.directory.span(code as usize)
            } else {
                let code_at = |slot| column.codes.get(self.row(slot).index());
                let start = partition_point(slots.clone(), |slot| code_at(slot) < code);
                start..partition_point(start..slots.end, |slot| code_at(slot) == code)
            };
        }
        slots
    }

    /// Calls `visit` with each set of two or more rows that share a key without NULLs.
    pub(crate) fn for_each_repeat(
        &self,
        table: &[Column],
        columns: &[usize],
        mut visit: impl FnMut(&[RowPosition]),
    ) {
        let code = |column: usize, row: RowPosition| table[column].codes.get(row.index());
        let same = |a: &RowPosition, b: &RowPosition| {
            columns[1..]
                .iter()
                .all(|&column| code(column, *a) != 0 && code(column, *a) == code(column, *b))
        };
        let mut rows = Vec::new();
        for slots in (1..self.directory.len() - 1).map(|code| self.directory.span(code)) {
            if slots.len() > 1 {
                rows.clear();
                rows.extend(slots.map(|slot| self.row(slot)));
                rows.chunk_by(same).filter(|rows| rows.len() > 1).for_each(&mut visit);
            }
        }
    }
}

impl Stored for Index {
    fn store(&self, out: &mut Encoder) {
        self.directory.store(out);
        self.rows.store(out);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok(Self { directory: Packed::load(input)?, rows: Stored::load(input)? })
    }
}

impl Stored for Adjacency {
    fn store(&self, out: &mut Encoder) {
        self.index.store(out);
        self.neighbours.store(out);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok(Self { index: Index::load(input)?, neighbours: Packed::load(input)? })
    }
}
