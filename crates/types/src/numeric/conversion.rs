//! Conversions between decimals and the machine's integers and floats.

use super::{Class, MAX_DIGITS, Numeric, overflow, power_of_ten, shifted};
use crate::float_digits::FloatDigits;
use crate::{Result, Type, bail};

impl From<i64> for Numeric {
    fn from(integer: i64) -> Numeric {
        Numeric::finite(integer.into(), 0)
    }
}

impl Numeric {
    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        match self.parts() {
            // Both operands are exact as floats, so the one division rounds correctly.
            Some((mantissa, scale)) if mantissa.abs() < (1 << 53) && scale <= 18 => {
                mantissa as i64 as f64 / power_of_ten(scale) as i64 as f64
            }
            _ => self.to_string().parse().expect("a printed numeric is a float"),
        }
    }

    /// Going through `f64` would round twice.
    pub(crate) fn to_f32(self) -> f32 {
        self.to_string().parse().expect("a printed numeric is a float")
    }

    /// Keeps the 15 digits that a double is sure of, so `0.1` stays `0.1`.
    pub fn from_f64(float: f64) -> Result<Numeric> {
        Numeric::from_float(float, f64::DIGITS)
    }

    pub(crate) fn from_float(float: f64, precision: u32) -> Result<Numeric> {
        if !float.is_finite() {
            return Ok(Numeric::not_finite(float));
        }
        let FloatDigits { digits, exponent } = FloatDigits::rounded(float, precision as usize);
        let mantissa = if float < 0.0 { -i128::from(digits) } else { i128::from(digits) };
        let places = exponent.unsigned_abs();
        if exponent >= 0 {
            Numeric::new(shifted(mantissa, places).ok_or_else(overflow)?, 0)
        } else if places <= MAX_DIGITS {
            Numeric::new(mantissa, places)
        } else {
            Err(overflow())
        }
    }

    /// Rounds half away from zero.
    pub fn to_i64(self) -> Result<i64> {
        self.to_integer(Type::Int8)
    }

    pub(crate) fn to_integer(self, ty: Type) -> Result<i64> {
        match self.class {
            Class::Finite => match i64::try_from(self.round(0)?.mantissa()) {
                Ok(integer) if ty.holds(integer) => Ok(integer),
                _ => bail!(NumericValueOutOfRange, "{ty} out of range"),
            },
            Class::Nan => bail!(FeatureNotSupported, "cannot convert NaN to {ty}"),
            _ => bail!(FeatureNotSupported, "cannot convert infinity to {ty}"),
        }
    }
}
