//! Exact decimals of up to 38 digits: their representation and order.
//!
//! A finite number is `mantissa / 10^scale`. The scale is also how many decimals it prints, so
//! `1.0` and `1.00` are equal but not the same. Arithmetic runs in `i128`, and in big integers
//! only when an intermediate result does not fit.

mod arithmetic;
mod conversion;
mod decimal;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use crate::{Error, Result, error};

/// The most digits in a mantissa, and the greatest scale.
pub(crate) const MAX_DIGITS: u32 = 38;

/// In ascending order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Class {
    NegativeInfinity,
    Finite,
    Infinity,
    Nan,
}

/// A SQL `numeric`: up to 38 significant digits and a scale of up to 38, NaN or an infinity.
///
/// An exact result that does not fit is an error. Quotients, and products whose fraction is too
/// long, are rounded to fit.
#[derive(Clone, Copy, Debug)]
pub struct Numeric {
    // The mantissa is in halves because an `i128` would align every `Value` to 16 bytes.
    high: i64,
    low: u64,
    scale: u8,
    class: Class,
}

const POWERS_OF_TEN: [i128; MAX_DIGITS as usize + 1] = {
    let mut powers = [1; MAX_DIGITS as usize + 1];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// The exponent must be at most [`MAX_DIGITS`].
pub(crate) fn power_of_ten(exponent: u32) -> i128 {
    POWERS_OF_TEN[exponent as usize]
}

/// Zero has no digits.
pub(crate) fn digit_count(mantissa: i128) -> u32 {
    mantissa.unsigned_abs().checked_ilog10().map_or(0, |log| log + 1)
}

/// `mantissa * 10^places`, if that is an `i128`.
fn shifted(mantissa: i128, places: u32) -> Option<i128> {
    if mantissa == 0 || places == 0 {
        return Some(mantissa);
    }
    mantissa.checked_mul(*POWERS_OF_TEN.get(places as usize)?)
}

#[cold]
fn overflow() -> Error {
    error!(NumericValueOutOfRange, "value overflows numeric format")
        .with_detail("A numeric holds at most 38 digits.")
        .with_hint("Round the operands, or use double precision.")
}

impl Numeric {
    pub const ZERO: Numeric = Numeric::of_class(Class::Finite);
    pub const NAN: Numeric = Numeric::of_class(Class::Nan);
    pub const INFINITY: Numeric = Numeric::of_class(Class::Infinity);
    pub const NEG_INFINITY: Numeric = Numeric::of_class(Class::NegativeInfinity);

    const fn of_class(class: Class) -> Numeric {
        Numeric { high: 0, low: 0, scale: 0, class }
    }

    /// The caller has checked that the mantissa and the scale fit.
    fn finite(mantissa: i128, scale: u32) -> Numeric {
        Numeric {
            high: (mantissa >> 64) as i64,
            low: mantissa as u64,
            scale: scale as u8,
            class: Class::Finite,
        }
    }

    /// Exactly `mantissa / 10^scale`. Trailing zeros are dropped if it would not fit otherwise.
    pub fn new(mut mantissa: i128, mut scale: u32) -> Result<Numeric> {
        if mantissa == 0 {
            scale = scale.min(MAX_DIGITS);
        }
        while scale > MAX_DIGITS || mantissa.unsigned_abs() >= power_of_ten(MAX_DIGITS) as u128 {
            if scale == 0 || mantissa % 10 != 0 {
                return Err(overflow());
            }
            mantissa /= 10;
            scale -= 1;
        }
        Ok(Numeric::finite(mantissa, scale))
    }

    /// Zero when not finite.
    fn mantissa(self) -> i128 {
        (i128::from(self.high) << 64) | i128::from(self.low)
    }

    /// The mantissa and scale of a finite number.
    pub fn parts(self) -> Option<(i128, u32)> {
        (self.class == Class::Finite).then_some((self.mantissa(), self.scale.into()))
    }

    pub fn is_nan(self) -> bool {
        self.class == Class::Nan
    }

    /// The equal number with the least scale.
    pub(crate) fn trimmed(self) -> Numeric {
        let Some((mut mantissa, mut scale)) = self.parts() else {
            return self;
        };
        while scale > 0 && mantissa % 10 == 0 {
            mantissa /= 10;
            scale -= 1;
        }
        Numeric::finite(mantissa, scale)
    }
}

impl Ord for Numeric {
    fn cmp(&self, other: &Numeric) -> Ordering {
        let (Some((a, a_scale)), Some((b, b_scale))) = (self.parts(), other.parts()) else {
            return self.class.cmp(&other.class);
        };
        let scale = a_scale.max(b_scale);
        // Only one side is shifted. If it overflows, it is the farther from zero.
        match (shifted(a, scale - a_scale), shifted(b, scale - b_scale)) {
            (Some(a), Some(b)) => a.cmp(&b),
            (None, _) => a.cmp(&0),
            (_, None) => b.cmp(&0).reverse(),
        }
    }
}

impl PartialOrd for Numeric {
    fn partial_cmp(&self, other: &Numeric) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Numeric {
    fn eq(&self, other: &Numeric) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Numeric {}

impl Hash for Numeric {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let trimmed = self.trimmed();
        (trimmed.class, trimmed.mantissa(), trimmed.scale).hash(state);
    }
}
