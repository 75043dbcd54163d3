//! One column of a main: reading its rows and selecting them by code.

use std::ops::Range;

use super::{Codes, Values};
use crate::durable::{Decoder, Encoder, Stored};
use crate::{Bitmap, DatumRef, Result, RowPosition};

#[derive(Clone, Debug)]
pub struct Column {
    pub values: Values,
    pub codes: Codes,
}

impl Column {
    #[inline(always)]
    pub fn get(&self, row: usize) -> DatumRef<'_> {
        self.values.decode(self.codes.get(row))
    }

    /// The sorted values, unless the column is plain.
    pub fn dictionary(&self) -> Option<&Values> {
        (!matches!(self.codes, Codes::Plain { .. })).then_some(&self.values)
    }

    pub fn encoding_name(&self) -> &'static str {
        match (&self.values, &self.codes) {
            (_, Codes::Plain { .. }) => "plain",
            (_, Codes::Runs { .. } | Codes::Sorted { .. }) => "run-length",
            (_, Codes::Packed(_)) => "dictionary",
        }
    }

    #[inline]
    pub fn for_each<'a>(&'a self, rows: Range<usize>, mut visit: impl FnMut(DatumRef<'a>)) {
        self.codes.for_each_run(rows, |run, code| {
            let value = self.values.decode(code);
            run.for_each(|_| visit(value));
        });
    }

    /// Calls `visit` with the value of each of `rows`. Consecutive rows share one run search.
    #[inline]
    pub fn gather<'a>(&'a self, rows: &[RowPosition], mut visit: impl FnMut(DatumRef<'a>)) {
        if matches!(self.codes, Codes::Packed(_) | Codes::Plain { .. }) {
            return rows.iter().for_each(|row| visit(self.get(row.index())));
        }
        for stretch in rows.chunk_by(|a, b| a.0 + 1 == b.0) {
            let start = stretch[0].index();
            self.for_each(start..start + stretch.len(), &mut visit);
        }
    }

    /// Which of `rows` have a code that passes. Bit 0 of the result is the first of `rows`.
    pub fn select(&self, rows: Range<usize>, passes: impl Fn(u32) -> bool) -> Bitmap {
        let (mut selected, first) = (Bitmap::empty(rows.len()), rows.start);
        if let Codes::Packed(codes) = &self.codes {
            let codes = codes.slice();
            for (word, start) in selected.words_mut().iter_mut().zip(rows.clone().step_by(64)) {
                *word = (start..rows.end.min(start + 64)).fold(0, |bits, row| {
                    bits | u64::from(passes(codes.get(row) as u32)) << (row - start)
                });
            }
        } else {
            self.codes.for_each_run(rows, |run, code| {
                if passes(code) {
                    selected.insert_range(run.start - first..run.end - first);
                }
            });
        }
        selected
    }

    /// Which of `rows` have a code in `codes`, as [`Self::select`].
    pub fn select_range(&self, rows: Range<usize>, codes: Range<u32>) -> Bitmap {
        let count = codes.len() as u32;
        self.select(rows, |code| code.wrapping_sub(codes.start) < count)
    }

    /// Which of `rows` have a code in `codes`, as [`Self::select`].
    pub fn select_set(&self, rows: Range<usize>, codes: &Bitmap) -> Bitmap {
        self.select(rows, |code| codes.contains(code as usize))
    }
}

impl Stored for Column {
    fn store(&self, out: &mut Encoder) {
        self.values.store(out);
        self.codes.store(out);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok(Self { values: Values::load(input)?, codes: Codes::load(input)? })
    }
}
