//! A column's values: a sorted dictionary, or for a plain column one value a row.

use bytes::Bytes;

use super::Packed;
use super::packed::partition_point;
use crate::durable::{Decoder, Encoder, Stored};
use crate::{DatumRef, Result};

#[derive(Clone, Debug)]
pub enum Values {
    /// Every word from `first` on, at no cost in space.
    Range {
        first: i64,
        len: usize,
    },
    /// Words as distances from the least.
    Words {
        least: i64,
        offsets: Packed,
    },
    Bytes {
        bounds: Packed,
        bytes: Bytes,
    },
}

impl Values {
    pub(crate) fn from_words(words: &[i64]) -> Self {
        let least = words.iter().copied().min().unwrap_or(0);
        let greatest = words.iter().copied().max().unwrap_or(0);
        let spread = greatest.abs_diff(least);
        if spread.saturating_add(1) == words.len() as u64 && words.is_sorted_by(|a, b| a < b) {
            return Self::Range { first: least, len: words.len() };
        }
        let offsets = Packed::new(spread, words.iter().map(|word| word.abs_diff(least)));
        Self::Words { least, offsets }
    }

    pub(crate) fn from_bytes<'a>(values: impl Iterator<Item = &'a [u8]>) -> Self {
        let (mut bounds, mut bytes) = (vec![0], Vec::new());
        for value in values {
            bytes.extend_from_slice(value);
            bounds.push(bytes.len() as u64);
        }
        let bounds = Packed::new(bytes.len() as u64, bounds.into_iter());
        Self::Bytes { bounds, bytes: bytes.into_boxed_slice().into() }
    }

    /// How many values there are, which is also the greatest code.
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Range { len, .. } => *len,
            Self::Words { offsets, .. } => offsets.len(),
            Self::Bytes { bounds, .. } => bounds.len() - 1,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn decode(&self, code: u32) -> DatumRef<'_> {
        let Some(index) = (code as usize).checked_sub(1) else {
            return DatumRef::Null;
        };
        match self {
            Self::Range { first, .. } => DatumRef::Word(first + index as i64),
            Self::Words { least, offsets } => {
                DatumRef::Word(least.wrapping_add_unsigned(offsets.slice().word(index)))
            }
            Self::Bytes { bounds, bytes } => DatumRef::Bytes(&bytes[bounds.span(index)]),
        }
    }

    /// In a dictionary, the first code whose value is not below `value`.
    pub fn lower_bound(&self, value: DatumRef) -> u32 {
        let index = match (self, value) {
            (Self::Range { first, len }, DatumRef::Word(word)) => {
                (i128::from(word) - i128::from(*first)).clamp(0, *len as i128) as usize
            }
            (Self::Words { least, .. }, DatumRef::Word(word)) if word <= *least => 0,
            (Self::Words { least, offsets }, DatumRef::Word(word)) => {
                let (offsets, offset) = (offsets.slice(), word.abs_diff(*least));
                partition_point(0..offsets.len(), |index| offsets.word(index) < offset)
            }
            _ => partition_point(0..self.len(), |index| self.decode(index as u32 + 1) < value),
        };
        index as u32 + 1
    }

    /// In a dictionary, the code of `value`. NULL has none.
    pub fn encode(&self, value: DatumRef) -> Option<u32> {
        let code = self.lower_bound(value);
        (code as usize <= self.len() && self.decode(code) == value).then_some(code)
    }
}

impl Stored for Values {
    fn store(&self, out: &mut Encoder) {
        match self {
            Self::Range { first, len } => {
                out.number(0);
                out.word(*first);
                out.number(*len);
            }
            Self::Words { least, offsets } => {
                out.number(1);
                out.word(*least);
                offsets.store(out);
            }
            Self::Bytes { bounds, bytes } => {
                out.number(2);
                bounds.store(out);
                out.buffer(bytes);
            }
        }
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok(match input.number()? {
            0 => Self::Range { first: input.word()?, len: input.number()? },
            1 => Self::Words { least: input.word()?, offsets: Packed::load(input)? },
            2 => Self::Bytes { bounds: Packed::load(input)?, bytes: input.buffer()? },
            _ => return Err(input.damaged("unknown kind of dictionary")),
        })
    }
}
