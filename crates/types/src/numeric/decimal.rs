//! Reads and prints decimals.

use std::fmt;
use std::str::FromStr;

use super::{Class, MAX_DIGITS, Numeric, digit_count, overflow, shifted};
use crate::text::{invalid_syntax, is_one_of, split_sign, trim};
use crate::{Error, Result, Type};

impl FromStr for Numeric {
    type Err = Error;

    fn from_str(text: &str) -> Result<Numeric> {
        let trimmed = trim(text);
        if trimmed.eq_ignore_ascii_case("nan") {
            return Ok(Numeric::NAN);
        }
        let (negative, unsigned) = split_sign(trimmed);
        let magnitude = if is_one_of(unsigned, &["inf", "infinity"]) {
            Numeric::INFINITY
        } else {
            let (whole, fraction, exponent) =
                split_decimal(unsigned).ok_or_else(|| invalid_syntax(text, Type::Numeric))?;
            assemble(whole, fraction, exponent).ok_or_else(overflow)?
        };
        Ok(if negative { magnitude.negate() } else { magnitude })
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits before and after the point, and the exponent.
fn split_decimal(text: &str) -> Option<(&str, &str, i64)> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let (negative, exponent) = split_sign(trim(exponent));
    let has_digits = !(exponent.is_empty() || (whole.is_empty() && fraction.is_empty()));
    if !has_digits || ![whole, fraction, exponent].into_iter().all(is_digits) {
        return None;
    }
    let exponent = i64::from(exponent.parse::<u32>().unwrap_or(u32::MAX));
    Some((whole, fraction, if negative { -exponent } else { exponent }))
}

/// The exact number, if it fits.
fn assemble(whole: &str, fraction: &str, exponent: i64) -> Option<Numeric> {
    // Zeros are held back until another digit follows, since those at the end need no room.
    let mut mantissa = 0_i128;
    let mut zeros = 0_u32;
    for digit in whole.bytes().chain(fraction.bytes()) {
        zeros = zeros.checked_add(1)?;
        if digit != b'0' {
            mantissa = shifted(mantissa, zeros)?.checked_add((digit - b'0').into())?;
            zeros = 0;
        }
    }
    let written_scale = fraction.len() as i64 - exponent;
    let wanted_scale = written_scale.clamp(0, MAX_DIGITS.into());
    if mantissa == 0 {
        return Some(Numeric::finite(0, wanted_scale as u32));
    }
    let least_scale = written_scale - i64::from(zeros);
    let room = MAX_DIGITS.checked_sub(digit_count(mantissa))?;
    let scale = wanted_scale.min(least_scale + i64::from(room));
    let padding = u32::try_from(scale - least_scale).ok()?;
    Some(Numeric::finite(shifted(mantissa, padding)?, u32::try_from(scale).ok()?))
}

impl fmt::Display for Numeric {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.class {
            Class::Finite => {}
            Class::Nan => return formatter.write_str("NaN"),
            Class::Infinity => return formatter.write_str("Infinity"),
            Class::NegativeInfinity => return formatter.write_str("-Infinity"),
        }
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(self.mantissa().unsigned_abs());
        let scale = usize::from(self.scale);
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
        if self.mantissa() < 0 {
            formatter.write_str("-")?;
        }
        formatter.write_str(if whole.is_empty() { "0" } else { whole })?;
        if scale > 0 {
            write!(formatter, ".{fraction:0>scale$}")?;
        }
        Ok(())
    }
}
