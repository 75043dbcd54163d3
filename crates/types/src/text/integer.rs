//! Reads and prints integers, without allocating.

use std::iter::repeat_n;
use std::num::IntErrorKind;

use super::scanner::{Scanner, split_sign};
use super::{invalid_syntax, trim};
use crate::{Result, Type, bail};

#[inline]
pub(super) fn parse(text: &str, ty: Type) -> Result<i64> {
    // Blanks, plus signs and long runs of zeros are rare, so they are read only after a failure.
    match atoi_simd::parse::<i64, false, false>(text.as_bytes())
        .or_else(|_| trim(text).parse::<i64>())
    {
        Ok(integer) if ty.holds(integer) => Ok(integer),
        Err(error)
            if matches!(error.kind(), IntErrorKind::Empty | IntErrorKind::InvalidDigit)
                && !starts_too_great(text, ty) =>
        {
            Err(invalid_syntax(text, ty))
        }
        _ => bail!(NumericValueOutOfRange, "value \"{text}\" is out of range for type {ty}"),
    }
}

/// Digits that overflow with either sign are reported before any junk that follows them.
fn starts_too_great(text: &str, ty: Type) -> bool {
    let digits = Scanner(split_sign(trim(text)).1).digits();
    !digits.is_empty() && !digits.parse::<i64>().is_ok_and(|magnitude| ty.holds(-magnitude))
}

#[inline]
pub(super) fn write(integer: i64, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(integer).as_bytes());
}

/// Prints at least `width` digits.
pub(super) fn write_padded(integer: impl Into<u64>, width: usize, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format::<u64>(integer.into());
    out.extend(repeat_n(b'0', width.saturating_sub(digits.len())));
    out.extend_from_slice(digits.as_bytes());
}
