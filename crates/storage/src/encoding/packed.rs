//! Unsigned numbers of one bit width, laid end to end from the lowest bit.

use std::ops::Range;

use bytes::Bytes;

use crate::Result;
use crate::durable::{Decoder, Encoder, Stored};

/// Zero bytes after the last number, so that a word or SIMD load at any number stays inside.
const PADDING: usize = 32;

#[derive(Clone, Debug)]
pub struct Packed {
    bytes: Bytes,
    len: usize,
    width: u32,
}

/// A borrowed [`Packed`] that fits in registers.
#[derive(Clone, Copy, Debug)]
pub struct PackedSlice<'a> {
    bytes: &'a [u8],
    len: usize,
    width: usize,
    mask: u64,
}

impl Packed {
    /// Packs `numbers`, none of which is above `greatest`.
    pub fn new(greatest: u64, numbers: impl ExactSizeIterator<Item = u64>) -> Self {
        // A number is read by one 8-byte load that may start 7 bits early.
        let width = match 64 - greatest.leading_zeros() {
            58.. => 64,
            width => width,
        };
        let len = numbers.len();
        let mut bytes = vec![0u8; Self::byte_len(len, width)];
        let (mut pending, mut bits, mut at) = (0u64, 0u32, 0usize);
        for number in numbers {
            debug_assert!(number <= greatest);
            pending |= number << bits;
            bytes[at..at + 8].copy_from_slice(&pending.to_le_bytes());
            bits += width;
            at += (bits / 8) as usize;
            pending = pending.checked_shr(bits & !7).unwrap_or(0);
            bits &= 7;
        }
        Self { bytes: bytes.into(), len, width }
    }

    pub fn zeros(len: usize) -> Self {
        Self { bytes: vec![0; Self::byte_len(len, 0)].into(), len, width: 0 }
    }

    pub fn from_codes(greatest: usize, codes: &[u32]) -> Self {
        Self::new(greatest as u64, codes.iter().map(|&code| u64::from(code)))
    }

    fn byte_len(len: usize, width: u32) -> usize {
        len.saturating_mul(width as usize).div_ceil(8) + PADDING
    }

    #[inline]
    pub fn slice(&self) -> PackedSlice<'_> {
        let mask = u64::MAX.checked_shr(64 - self.width).unwrap_or(0);
        PackedSlice { bytes: &self.bytes, len: self.len, width: self.width as usize, mask }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn width(&self) -> u32 {
        self.width
    }

    #[inline]
    pub fn get(&self, index: usize) -> usize {
        self.slice().get(index)
    }

    /// The span between number `index` and the next, where the numbers are ascending offsets.
    #[inline]
    pub fn span(&self, index: usize) -> Range<usize> {
        self.slice().span(index)
    }
}

impl<'a> PackedSlice<'a> {
    #[inline(always)]
    pub fn word(self, index: usize) -> u64 {
        debug_assert!(index < self.len);
        let bit = index * self.width;
        let bytes = self.bytes[bit / 8..bit / 8 + 8].try_into().expect("eight bytes");
        u64::from_le_bytes(bytes) >> (bit % 8) & self.mask
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> usize {
        self.word(index) as usize
    }

    #[inline(always)]
    pub fn span(self, index: usize) -> Range<usize> {
        self.get(index)..self.get(index + 1)
    }

    pub fn len(self) -> usize {
        self.len
    }

    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn width(self) -> usize {
        self.width
    }

    /// The packed bytes, followed by at least 32 bytes of padding.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// The first index in `range` whose number is above `limit`. The numbers must ascend.
    #[inline]
    pub fn first_above(self, range: Range<usize>, limit: usize) -> usize {
        partition_point(range, |index| self.get(index) <= limit)
    }
}

/// The first index in `range` that is not `before`, which holds for a prefix of it.
#[inline]
pub(crate) fn partition_point(range: Range<usize>, before: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (range.start, range.end);
    while low < high {
        let middle = low + (high - low) / 2;
        if before(middle) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}

impl Stored for Packed {
    fn store(&self, out: &mut Encoder) {
        out.number(self.len);
        out.number(self.width as usize);
        out.buffer(&self.bytes);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        let (len, width, bytes) = (input.number()?, input.number()?, input.buffer()?);
        if !matches!(width, 0..=57 | 64) || bytes.len() != Self::byte_len(len, width as u32) {
            return Err(input.damaged("packed numbers have the wrong size"));
        }
        Ok(Self { bytes, len, width: width as u32 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_reads_back() {
        for width in 0..=64 {
            let greatest = u64::MAX.checked_shr(64 - width).unwrap_or(0);
            let mut numbers: Vec<u64> =
                (0..100u64).map(|n| n.wrapping_mul(0x9E37_79B9_7F4A_7C15) & greatest).collect();
            numbers.push(greatest);
            let packed = Packed::new(greatest, numbers.iter().copied());
            let read: Vec<u64> = (0..numbers.len()).map(|i| packed.slice().word(i)).collect();
            assert_eq!(read, numbers, "width {width}");
        }
    }
}
