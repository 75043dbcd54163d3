//! The rows that go into a new main: some of the old main's, then batches.

use std::ops::Range;

use roaring::RoaringBitmap;

use crate::main_store::Main;
use crate::{Batch, DatumRef};

/// The rows of a generation that stay, as ascending stretches.
#[derive(Default)]
pub(super) struct Kept {
    stretches: Vec<Range<u32>>,
    /// How many rows stay up to the end of each stretch.
    counts: Vec<u32>,
    /// For every [`STEP`]th row that stays, its stretch.
    shortcuts: Vec<u32>,
}

const STEP: usize = 256;

impl Kept {
    pub fn without(dropped: &RoaringBitmap, len: usize) -> Self {
        let (mut kept, mut next) = (Self::default(), 0);
        for row in dropped.iter().chain([len as u32]) {
            if row > next {
                kept.counts.push(kept.len() as u32 + (row - next));
                kept.shortcuts.resize(kept.len().div_ceil(STEP), kept.stretches.len() as u32);
                kept.stretches.push(next..row);
            }
            next = row + 1;
        }
        kept
    }

    pub fn len(&self) -> usize {
        self.counts.last().map_or(0, |&count| count as usize)
    }

    /// The old position of the row that has `index` kept rows before it.
    #[inline]
    pub fn row(&self, index: usize) -> usize {
        let mut stretch = self.shortcuts[index / STEP] as usize;
        while self.counts[stretch] as usize <= index {
            stretch += 1;
        }
        self.stretches[stretch].end as usize - (self.counts[stretch] as usize - index)
    }

    pub fn within(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let clip = move |row: u32| (row as usize).clamp(rows.start, rows.end);
        let stretches =
            self.stretches.iter().map(move |stretch| clip(stretch.start)..clip(stretch.end));
        stretches.filter(|stretch| !stretch.is_empty())
    }
}

pub(super) struct Input<'a> {
    pub main: &'a Main,
    /// Those past the main's end are in the first batch.
    kept: &'a Kept,
    batches: Vec<&'a Batch>,
    /// The input's row count up to each batch, and in all.
    bounds: Vec<usize>,
}

impl<'a> Input<'a> {
    pub fn new(main: &'a Main, kept: &'a Kept, batches: impl Iterator<Item = &'a Batch>) -> Self {
        let batches: Vec<&Batch> = batches.filter(|batch| !batch.is_empty()).collect();
        let mut bounds = vec![kept.within(0..main.len).map(|rows| rows.len()).sum()];
        for batch in &batches {
            bounds.push(bounds[bounds.len() - 1] + batch.len());
        }
        Self { main, kept, batches, bounds }
    }

    pub fn len(&self) -> usize {
        self.bounds[self.batches.len()]
    }

    /// How many of the rows come from the old main.
    pub fn kept_len(&self) -> usize {
        self.bounds[0]
    }

    #[inline]
    pub fn get(&self, column: usize, row: usize) -> DatumRef<'a> {
        match self.bounds.partition_point(|&bound| bound <= row).checked_sub(1) {
            None => self.main.columns[column].get(self.kept.row(row)),
            Some(batch) => self.batches[batch].columns()[column].get(row - self.bounds[batch]),
        }
    }

    /// The old codes of the kept rows, with room for the batches' rows.
    pub fn kept_codes(&self, column: usize) -> Vec<u32> {
        let mut codes = Vec::with_capacity(self.len());
        for rows in self.kept.within(0..self.main.len) {
            self.main.columns[column].codes.unpack(rows, &mut codes);
        }
        codes
    }

    #[inline]
    pub fn for_each(&self, column: usize, rows: Range<usize>, mut visit: impl FnMut(DatumRef<'a>)) {
        (rows.start..rows.end.min(self.kept_len()))
            .for_each(|row| visit(self.main.columns[column].get(self.kept.row(row))));
        let first = self.bounds.partition_point(|&bound| bound <= rows.start).saturating_sub(1);
        for (batch, &start) in self.batches[first..].iter().zip(&self.bounds[first..]) {
            if start >= rows.end {
                break;
            }
            let values = &batch.columns()[column];
            (rows.start.saturating_sub(start)..batch.len().min(rows.end - start))
                .for_each(|row| visit(values.get(row)));
        }
    }

    /// The rows that do not come from the old main.
    pub fn added(&self) -> Range<usize> {
        self.kept_len()..self.len()
    }
}
