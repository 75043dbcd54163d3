//! Arithmetic and rounding on decimals, with PostgreSQL's result scales.

use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

use super::{Class, MAX_DIGITS, Numeric, digit_count, overflow, power_of_ten, shifted};
use crate::{Error, Result, error};

/// A quotient gets about this many significant digits, so it is no worse than a float's.
const QUOTIENT_DIGITS: i32 = 16;

impl Numeric {
    pub fn checked_add(self, other: Numeric) -> Result<Numeric> {
        let (Some((a, a_scale)), Some((b, b_scale))) = (self.parts(), other.parts()) else {
            return Ok(Numeric::not_finite(self.stand_in() + other.stand_in()));
        };
        let scale = a_scale.max(b_scale);
        let aligned = shifted(a, scale - a_scale).zip(shifted(b, scale - b_scale));
        match aligned.and_then(|(a, b)| a.checked_add(b)) {
            Some(sum) => Numeric::new(sum, scale),
            None => exact(widened(a, scale - a_scale) + widened(b, scale - b_scale), scale),
        }
    }

    pub fn checked_sub(self, other: Numeric) -> Result<Numeric> {
        self.checked_add(other.negate())
    }

    pub fn checked_mul(self, other: Numeric) -> Result<Numeric> {
        let (Some((a, a_scale)), Some((b, b_scale))) = (self.parts(), other.parts()) else {
            return Ok(Numeric::not_finite(self.stand_in() * other.stand_in()));
        };
        let scale = a_scale + b_scale;
        match a.checked_mul(b) {
            Some(product) if fits(product, scale) => Ok(Numeric::finite(product, scale)),
            _ => Numeric::from_ratio(&(BigInt::from(a) * b), &widened(1, scale), scale),
        }
    }

    pub fn checked_div(self, other: Numeric) -> Result<Numeric> {
        self.check_divisor(other)?;
        let (Some((a, a_scale)), Some((b, b_scale))) = (self.parts(), other.parts()) else {
            return Ok(Numeric::not_finite(self.stand_in() / other.stand_in()));
        };
        let (a_position, a_group) = leading_group(a, a_scale);
        let (b_position, b_group) = leading_group(b, b_scale);
        let position = a_position - b_position - i32::from(a_group <= b_group);
        let scale = ((QUOTIENT_DIGITS - 4 * position).max(0) as u32).max(a_scale).max(b_scale);
        match shifted(a, scale - a_scale + b_scale).map(|a| rounded_quotient(a, b)) {
            Some(quotient) if fits(quotient, scale) => Ok(Numeric::finite(quotient, scale)),
            _ => Numeric::from_ratio(&widened(a, b_scale), &widened(b, a_scale), scale),
        }
    }

    /// The remainder, which has the sign of `self`.
    pub fn checked_rem(self, other: Numeric) -> Result<Numeric> {
        self.check_divisor(other)?;
        let (Some((a, a_scale)), Some((b, b_scale))) = (self.parts(), other.parts()) else {
            let is_defined = self.class == Class::Finite && !other.is_nan();
            return Ok(if is_defined { self } else { Numeric::NAN });
        };
        let scale = a_scale.max(b_scale);
        match shifted(a, scale - a_scale).zip(shifted(b, scale - b_scale)) {
            Some((a, b)) => Numeric::new(a % b, scale),
            None => exact(widened(a, scale - a_scale) % widened(b, scale - b_scale), scale),
        }
    }

    pub fn negate(self) -> Numeric {
        match self.class {
            Class::Finite => Numeric::finite(-self.mantissa(), self.scale.into()),
            Class::Infinity => Numeric::NEG_INFINITY,
            Class::NegativeInfinity => Numeric::INFINITY,
            Class::Nan => self,
        }
    }

    pub fn abs(self) -> Numeric {
        if self < Numeric::ZERO { self.negate() } else { self }
    }

    /// Rounds half away from zero. A negative scale rounds to tens, hundreds and so on.
    pub fn round(self, scale: i32) -> Result<Numeric> {
        self.rescale(scale, rounded_quotient)
    }

    /// Rounds toward zero.
    pub fn truncate(self, scale: i32) -> Result<Numeric> {
        self.rescale(scale, |dividend, divisor| dividend / divisor)
    }

    /// Rounds a quotient to `scale` decimals, or to as many as fit.
    pub fn from_ratio(numerator: &BigInt, denominator: &BigInt, scale: u32) -> Result<Numeric> {
        if denominator.sign() == Sign::NoSign {
            return Err(division_by_zero());
        }
        let whole = (numerator / denominator).to_i128().ok_or_else(overflow)?;
        let room = MAX_DIGITS.checked_sub(digit_count(whole)).ok_or_else(overflow)?;
        let scale = scale.min(room);
        // Twice the quotient, truncated, is odd exactly when the fraction is a half or more.
        let twice = numerator * widened(2, scale) / denominator;
        let rounded = &twice - &twice / 2_i32;
        Numeric::new(rounded.to_i128().ok_or_else(overflow)?, scale)
    }

    fn rescale(self, target: i32, divide: impl Fn(i128, i128) -> i128) -> Result<Numeric> {
        let Some((mantissa, scale)) = self.parts() else {
            return Ok(self);
        };
        let dropped = i64::from(scale) - i64::from(target);
        if dropped <= 0 {
            let room = MAX_DIGITS - digit_count(mantissa).max(scale);
            let zeros = (-dropped).min(room.into()) as u32;
            return Ok(Numeric::finite(mantissa * power_of_ten(zeros), scale + zeros));
        }
        if dropped > i64::from(MAX_DIGITS) {
            return Ok(Numeric::ZERO);
        }
        let kept = divide(mantissa, power_of_ten(dropped as u32));
        match u32::try_from(target) {
            Ok(scale) => Numeric::new(kept, scale),
            Err(_) => Numeric::new(shifted(kept, target.unsigned_abs()).ok_or_else(overflow)?, 0),
        }
    }

    fn check_divisor(self, divisor: Numeric) -> Result<()> {
        if matches!(divisor.parts(), Some((0, _))) && !self.is_nan() {
            return Err(division_by_zero());
        }
        Ok(())
    }

    /// A float of the same class and sign. NaN and the infinities follow the rules of floats.
    fn stand_in(self) -> f64 {
        match self.class {
            Class::Finite => self.mantissa().signum() as f64,
            Class::Infinity => f64::INFINITY,
            Class::NegativeInfinity => f64::NEG_INFINITY,
            Class::Nan => f64::NAN,
        }
    }

    /// The result of an operation on NaN or an infinity: one of those, or else zero.
    pub(super) fn not_finite(result: f64) -> Numeric {
        if result.is_nan() {
            Numeric::NAN
        } else if result > 0.0 {
            Numeric::INFINITY
        } else if result < 0.0 {
            Numeric::NEG_INFINITY
        } else {
            Numeric::ZERO
        }
    }
}

fn division_by_zero() -> Error {
    error!(DivisionByZero, "division by zero")
}

fn fits(mantissa: i128, scale: u32) -> bool {
    scale <= MAX_DIGITS && mantissa.unsigned_abs() < power_of_ten(MAX_DIGITS) as u128
}

fn widened(mantissa: i128, places: u32) -> BigInt {
    BigInt::from(mantissa) * BigInt::from(10_u32).pow(places)
}

/// As [`Numeric::new`], for a mantissa of any size.
fn exact(mut mantissa: BigInt, mut scale: u32) -> Result<Numeric> {
    loop {
        if let Some(mantissa) = mantissa.to_i128() {
            return Numeric::new(mantissa, scale);
        }
        if scale == 0 || (&mantissa % 10_i32).sign() != Sign::NoSign {
            return Err(overflow());
        }
        mantissa /= 10_i32;
        scale -= 1;
    }
}

fn rounded_quotient(dividend: i128, divisor: i128) -> i128 {
    let quotient = dividend / divisor;
    let remainder = (dividend - quotient * divisor).unsigned_abs();
    if remainder * 2 >= divisor.unsigned_abs() {
        quotient + dividend.signum() * divisor.signum()
    } else {
        quotient
    }
}

/// The position and value of the first digit in base 10,000. PostgreSQL stores numbers in that
/// base, and it shows in the scale that a quotient gets.
fn leading_group(mantissa: i128, scale: u32) -> (i32, i128) {
    if mantissa == 0 {
        return (0, 0);
    }
    let position = (digit_count(mantissa) as i32 - 1 - scale as i32).div_euclid(4);
    let digits_after = position * 4 + scale as i32;
    let unit = power_of_ten(digits_after.unsigned_abs());
    (position, if digits_after < 0 { mantissa.abs() * unit } else { mantissa.abs() / unit })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn evaluate(expression: &str) -> String {
        let words: Vec<&str> = expression.split(' ').collect();
        let left: Numeric = words[0].parse().unwrap();
        let right: Numeric = words[2].parse().unwrap();
        let result = match words[1] {
            "+" => left.checked_add(right),
            "-" => left.checked_sub(right),
            "*" => left.checked_mul(right),
            "/" => left.checked_div(right),
            "%" => left.checked_rem(right),
            "round" => left.round(words[2].parse().unwrap()),
            _ => left.truncate(words[2].parse().unwrap()),
        };
        result.map_or_else(|error| error.state.code().to_owned(), |number| number.to_string())
    }

    #[test]
    fn results_and_scales_match_postgresql() {
        for (expression, expected) in [
            ("0.1 + 0.20", "0.30"),
            ("1.50 * 2", "3.00"),
            ("1 / 3.0", "0.33333333333333333333"),
            ("10 / 4.0", "2.5000000000000000"),
            ("1e10 / 3", "3333333333.33333333"),
            ("0 / 3.0", "0.00000000000000000000"),
            ("0.001 / 7", "0.00014285714285714286"),
            ("12345678 / 0.003", "4115226000.00000000"),
            ("-2 / 3", "-0.66666666666666666667"),
            ("1 / 0", "22012"),
            ("NaN / 0", "NaN"),
            ("1 / inf", "0"),
            ("inf - inf", "NaN"),
            ("inf * -2", "-Infinity"),
            ("5.5 % inf", "5.5"),
            ("-10.5 % 3", "-1.5"),
            ("1e37 % 0.007", "0.004"),
            ("1234.5 round -2", "1200"),
            ("-2.5 round 0", "-3"),
            ("1.5 round 3", "1.500"),
            ("-2.59 trunc 1", "-2.5"),
        ] {
            assert_eq!(evaluate(expression), expected, "{expression}");
        }
    }

    #[test]
    fn long_results_are_rounded_or_refused() {
        for (expression, expected) in [
            ("9e37 + 9e37", "22003"),
            ("1e37 + 0.01", "22003"),
            ("1e20 * 1e20", "22003"),
            ("1e37 + 1.00", "10000000000000000000000000000000000001"),
            ("-2e36 / 3.000", "-666666666666666666666666666666666666.67"),
            ("5e-20 * 1e-19", "0.00000000000000000000000000000000000001"),
            ("9e37 round -38", "22003"),
            ("1 round -2147483648", "0"),
        ] {
            assert_eq!(evaluate(expression), expected, "{expression}");
        }
    }
}
