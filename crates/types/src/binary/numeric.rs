//! The binary form of `numeric`: a count, a weight, a sign and a scale, then digits in base 10,000.
//!
//! Each takes two bytes. The weight is the power of 10,000 that the first digit stands for.

use std::iter::repeat_n;

use super::Input;
use crate::numeric::MAX_DIGITS;
use crate::{Numeric, Result, bail};

const POSITIVE: u16 = 0;
const NEGATIVE: u16 = 0x4000;
const NAN: u16 = 0xc000;
const INFINITY: u16 = 0xd000;
const NEGATIVE_INFINITY: u16 = 0xf000;
const GREATEST_SCALE: u16 = 0x3fff;
/// Means nothing, but is what PostgreSQL sends.
const SCALE_OF_INFINITY: u16 = 32;
const BASE: u16 = 10_000;

pub(super) fn read(input: &mut Input) -> Result<Numeric> {
    let mut next = || input.take().map(u16::from_be_bytes);
    let (count, weight, sign, scale) = (next()?, next()? as i16, next()?, next()?);
    if scale > GREATEST_SCALE {
        bail!(InvalidBinaryRepresentation, "invalid scale in external \"numeric\" value");
    }
    let mut digits = String::new();
    for _ in 0..count {
        let digit = next()?;
        if digit >= BASE {
            bail!(InvalidBinaryRepresentation, "invalid digit in external \"numeric\" value");
        }
        digits.extend([1000, 100, 10, 1].map(|unit| char::from(b'0' + (digit / unit % 10) as u8)));
    }
    let sign = match sign {
        POSITIVE => "",
        NEGATIVE => "-",
        NAN => return Ok(Numeric::NAN),
        INFINITY => return Ok(Numeric::INFINITY),
        NEGATIVE_INFINITY => return Ok(Numeric::NEG_INFINITY),
        _ => bail!(InvalidBinaryRepresentation, "invalid sign in external \"numeric\" value"),
    };
    // Digits beyond the scale are cut off, and those short of it are zeros.
    let written = 4 * (i32::from(count) - 1 - i32::from(weight));
    let decimals = i32::from(scale).min(written.max(MAX_DIGITS as i32));
    digits.truncate(digits.len().saturating_sub((written - decimals).max(0) as usize));
    if digits.bytes().all(|digit| digit == b'0') {
        return Numeric::new(0, scale.into());
    }
    digits.extend(repeat_n('0', (decimals - written).max(0) as usize));
    format!("{sign}{digits}e-{decimals}").parse()
}

pub(super) fn write(numeric: Numeric, out: &mut Vec<u8>) {
    // The least comes first. Thirty-eight digits touch at most eleven groups of four.
    let (mut digits, mut count, mut weight) = ([0_u16; 11], 0, 0);
    let (sign, scale) = match numeric.parts() {
        None if numeric.is_nan() => (NAN, 0),
        None if numeric == Numeric::INFINITY => (INFINITY, SCALE_OF_INFINITY),
        None => (NEGATIVE_INFINITY, SCALE_OF_INFINITY),
        Some((mantissa, scale)) => {
            let mut rest = mantissa.unsigned_abs();
            // The last group is filled out with zeros, so that the point falls between groups.
            let mut filler = 10_u16.pow(scale.next_multiple_of(4) - scale);
            let mut power = -(scale.div_ceil(4) as i16);
            while rest > 0 {
                let unit = u128::from(BASE / filler);
                digits[count] = (rest % unit) as u16 * filler;
                count += usize::from(count > 0 || digits[0] != 0);
                (rest, filler, weight, power) = (rest / unit, 1, power, power + 1);
            }
            (if mantissa < 0 { NEGATIVE } else { POSITIVE }, scale as u16)
        }
    };
    let header = [count as u16, weight as u16, sign, scale];
    out.extend(
        header.iter().chain(digits[..count].iter().rev()).flat_map(|word| word.to_be_bytes()),
    );
}
