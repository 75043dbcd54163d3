//! The rows that go into a new main: some of the old main's, then batches.

use crate::main_store::Main;
use crate::{Batch, DatumRef};

pub(super) struct Input<'a> {
    pub main: &'a Main,
    /// The old main's rows that stay, ascending.
    pub kept: &'a [u32],
    batches: Vec<&'a Batch>,
    /// The input's row count up to each batch, and in all.
    bounds: Vec<usize>,
}

impl<'a> Input<'a> {
    pub fn new(main: &'a Main, kept: &'a [u32], batches: impl Iterator<Item = &'a Batch>) -> Self {
        let batches: Vec<&Batch> = batches.filter(|batch| !batch.is_empty()).collect();
        let mut bounds = vec![kept.len()];
        for batch in &batches {
            bounds.push(bounds[bounds.len() - 1] + batch.len());
        }
        Self { main, kept, batches, bounds }
    }

    pub fn len(&self) -> usize {
        self.bounds[self.batches.len()]
    }

    #[inline]
    pub fn get(&self, column: usize, row: usize) -> DatumRef<'a> {
        match self.bounds.partition_point(|&bound| bound <= row).checked_sub(1) {
            None => self.main.columns[column].get(self.kept[row] as usize),
            Some(batch) => self.batches[batch].columns()[column].get(row - self.bounds[batch]),
        }
    }

    /// The old codes of the kept rows, with room for the batches' rows.
    pub fn kept_codes(&self, column: usize) -> Vec<u32> {
        let mut codes = Vec::with_capacity(self.len());
        for stretch in self.kept.chunk_by(|a, b| a + 1 == *b) {
            let start = stretch[0] as usize;
            self.main.columns[column].codes.unpack(start..start + stretch.len(), &mut codes);
        }
        codes
    }

    #[inline]
    pub fn for_each_added(&self, column: usize, mut visit: impl FnMut(DatumRef<'a>)) {
        for batch in &self.batches {
            let values = &batch.columns()[column];
            (0..batch.len()).for_each(|row| visit(values.get(row)));
        }
    }
}
