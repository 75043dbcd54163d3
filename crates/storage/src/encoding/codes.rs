//! A column's codes, one for each row, in whichever form is smallest.

use std::ops::Range;

use super::Packed;
use crate::Result;
use crate::durable::{Decoder, Encoder, Stored};

/// Runs are read by binary search, so they must be this long on average to pay.
const LEAST_MEAN_RUN: usize = 8;

#[derive(Clone, Debug)]
pub enum Codes {
    Packed(Packed),
    /// Run `i` covers rows `bounds.span(i)` and has code `codes[i]`.
    Runs {
        bounds: Packed,
        codes: Packed,
    },
    /// The codes ascend, and code `c` covers rows `directory.span(c)`.
    Sorted {
        directory: Packed,
    },
    /// No dictionary: row `r` has code `r + 1` where `present` says that it is not NULL.
    Plain {
        present: Option<Packed>,
    },
}

impl Codes {
    /// Packs `codes`, in runs if that pays.
    pub(crate) fn compress(greatest: usize, codes: &[u32]) -> Self {
        let runs = 1 + codes.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let bits = |number: usize| (usize::BITS - number.leading_zeros()) as usize;
        let pays = runs * (bits(greatest) + bits(codes.len())) < codes.len() * bits(greatest);
        if pays && runs * LEAST_MEAN_RUN <= codes.len() {
            Self::runs(greatest, codes)
        } else {
            Self::Packed(Packed::from_codes(greatest, codes))
        }
    }

    pub(crate) fn runs(greatest: usize, codes: &[u32]) -> Self {
        let (mut bounds, mut run_codes, mut end) = (vec![0], Vec::new(), 0);
        for run in codes.chunk_by(|a, b| a == b) {
            end += run.len() as u32;
            bounds.push(end);
            run_codes.push(run[0]);
        }
        Self::Runs {
            bounds: Packed::from_codes(codes.len(), &bounds),
            codes: Packed::from_codes(greatest, &run_codes),
        }
    }

    /// The run that holds `row`.
    #[inline]
    pub fn run_of(bounds: &Packed, row: usize) -> usize {
        bounds.slice().first_above(0..bounds.len(), row) - 1
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> u32 {
        (match self {
            Self::Packed(codes) => codes.get(row),
            Self::Runs { bounds, codes } => codes.get(Self::run_of(bounds, row)),
            Self::Sorted { directory } => Self::run_of(directory, row),
            Self::Plain { present: Some(present) } => (row + 1) * present.get(row),
            Self::Plain { present: None } => row + 1,
        }) as u32
    }

    /// Calls `visit` with consecutive spans of `rows` that share a code.
    #[inline]
    pub fn for_each_run(&self, rows: Range<usize>, mut visit: impl FnMut(Range<usize>, u32)) {
        let (bounds, codes) = match self {
            _ if rows.is_empty() => return,
            Self::Runs { bounds, codes } => (bounds, Some(codes.slice())),
            Self::Sorted { directory } => (directory, None),
            Self::Packed(codes) => {
                let codes = codes.slice();
                return rows.for_each(|row| visit(row..row + 1, codes.get(row) as u32));
            }
            Self::Plain { .. } => return rows.for_each(|row| visit(row..row + 1, self.get(row))),
        };
        let (mut run, mut start) = (Self::run_of(bounds, rows.start), rows.start);
        let bounds = bounds.slice();
        while start < rows.end {
            let end = bounds.get(run + 1).min(rows.end);
            if end > start {
                visit(start..end, codes.map_or(run, |codes| codes.get(run)) as u32);
            }
            (run, start) = (run + 1, end);
        }
    }

    /// A cursor for rows from `first` on.
    pub fn cursor(&self, first: usize) -> CodeCursor<'_> {
        let mut cursor = CodeCursor { codes: self, run: 0 };
        cursor.advance_to(first);
        cursor
    }

    /// Appends the codes of `rows`.
    pub fn unpack(&self, rows: Range<usize>, out: &mut Vec<u32>) {
        if let Self::Packed(codes) = self {
            let codes = codes.slice();
            out.extend(rows.map(|row| codes.get(row) as u32));
        } else {
            out.reserve(rows.len());
            self.for_each_run(rows, |run, code| out.extend(std::iter::repeat_n(code, run.len())));
        }
    }
}

/// Reads the codes of ascending rows, and never searches for a run from the start.
pub struct CodeCursor<'a> {
    codes: &'a Codes,
    run: usize,
}

impl CodeCursor<'_> {
    #[inline(always)]
    pub fn advance_to(&mut self, row: usize) -> u32 {
        let (bounds, codes) = match self.codes {
            Codes::Packed(codes) => return codes.get(row) as u32,
            Codes::Plain { .. } => return self.codes.get(row),
            Codes::Runs { bounds, codes } => (bounds.slice(), Some(codes)),
            Codes::Sorted { directory } => (directory.slice(), None),
        };
        let mut stride = 1;
        while self.run + stride < bounds.len() && bounds.get(self.run + stride) <= row {
            self.run += stride;
            stride *= 2;
        }
        self.run = bounds.first_above(self.run + 1..bounds.len().min(self.run + stride), row) - 1;
        codes.map_or(self.run, |codes| codes.get(self.run)) as u32
    }
}

impl Stored for Codes {
    fn store(&self, out: &mut Encoder) {
        match self {
            Self::Packed(codes) => {
                out.number(0);
                codes.store(out);
            }
            Self::Runs { bounds, codes } => {
                out.number(1);
                bounds.store(out);
                codes.store(out);
            }
            Self::Sorted { directory } => {
                out.number(2);
                directory.store(out);
            }
            Self::Plain { present } => {
                out.number(3);
                present.store(out);
            }
        }
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok(match input.number()? {
            0 => Self::Packed(Packed::load(input)?),
            1 => Self::Runs { bounds: Packed::load(input)?, codes: Packed::load(input)? },
            2 => Self::Sorted { directory: Packed::load(input)? },
            3 => Self::Plain { present: Stored::load(input)? },
            _ => return Err(input.damaged("unknown kind of codes")),
        })
    }
}
