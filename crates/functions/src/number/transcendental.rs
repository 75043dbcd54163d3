//! Roots, powers and logarithms of `numeric`.
//!
//! The work is done in binary fixed point, with far more bits than the 38 digits of a result need.
//! Result scales are those of PostgreSQL 15.

use std::f64::consts::LOG10_E;
use std::sync::LazyLock;

use graphite_types::{Numeric, Result, bail};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use super::decimal::{Decimal, SIGNIFICANT_DIGITS, power_of_ten, result_scale};
use super::numeric::{binary, unary};
use super::{check_logarithm, check_power, check_root, division_by_zero};
use crate::parameter::NUMERIC;
use crate::scalar::Registry;

/// Room for 38 digits of result, after 38 are lost to an argument near 1 or a huge exponent.
const FRACTION_BITS: u64 = 320;
/// Whole powers up to this are multiplied out, so that ties round correctly.
const MAX_EXACT_EXPONENT: u32 = 200;
/// e to this power is far too large for a numeric, and its reciprocal rounds to zero.
const MAX_NATURAL_EXPONENT: f64 = 200.0;

static ONE: LazyLock<BigInt> = LazyLock::new(|| BigInt::from(1) << FRACTION_BITS);
static LN_2: LazyLock<BigInt> = LazyLock::new(|| ln_near_one(&(&*ONE * 2_u32)));

pub(super) fn register(registry: &mut Registry) {
    registry.add("sqrt", &[NUMERIC], NUMERIC, |call| unary(call, square_root));
    registry.add("exp", &[NUMERIC], NUMERIC, |call| unary(call, exp));
    registry.add("ln", &[NUMERIC], NUMERIC, |call| unary(call, ln));
    registry.add("log", &[NUMERIC; 2], NUMERIC, |call| binary(call, log));
    for name in ["log", "log10"] {
        registry
            .add(name, &[NUMERIC], NUMERIC, |call| unary(call, |x| log(Numeric::from(10_i64), x)));
    }
    for name in ["^", "pow", "power"] {
        registry.add(name, &[NUMERIC; 2], NUMERIC, |call| binary(call, power));
    }
}

fn square_root(number: Numeric) -> Result<Numeric> {
    check_root(number.to_f64())?;
    let Some(number) = Decimal::of(number) else {
        return Ok(number);
    };
    let root_digits = 2 * number.leading_group().0 + 1;
    number.square_root(result_scale(SIGNIFICANT_DIGITS - root_digits, number.scale))
}

fn exp(number: Numeric) -> Result<Numeric> {
    match Decimal::of(number) {
        Some(number) => natural_power(&to_fixed(&number), number.scale),
        None => Numeric::from_f64(number.to_f64().exp()),
    }
}

fn ln(number: Numeric) -> Result<Numeric> {
    check_logarithm(number.to_f64())?;
    let Some(number) = Decimal::of(number) else {
        return Ok(number);
    };
    let result = fixed_ln(&number);
    let wanted = SIGNIFICANT_DIGITS - ln_exponent(&number, &result);
    Numeric::from_ratio(&result, &ONE, result_scale(wanted, number.scale))
}

fn log(base: Numeric, number: Numeric) -> Result<Numeric> {
    if base.is_nan() || number.is_nan() {
        return Ok(Numeric::NAN);
    }
    check_logarithm(base.to_f64())?;
    check_logarithm(number.to_f64())?;
    let (Some(base), Some(number)) = (Decimal::of(base), Decimal::of(number)) else {
        return Numeric::from_f64(number.to_f64().ln() / base.to_f64().ln());
    };
    let (dividend, divisor) = (fixed_ln(&number), fixed_ln(&base));
    if divisor.is_zero() {
        return Err(division_by_zero());
    }
    let exponent = ln_exponent(&number, &dividend) - ln_exponent(&base, &divisor);
    let scale = result_scale(SIGNIFICANT_DIGITS - exponent, base.scale.max(number.scale));
    ratio(dividend, &divisor, scale)
}

fn power(base: Numeric, exponent: Numeric) -> Result<Numeric> {
    let whole = exponent.truncate(0)?;
    check_power(base.to_f64(), exponent.to_f64(), whole != exponent)?;
    let (Some(base), Some(factor)) = (Decimal::of(base), Decimal::of(exponent)) else {
        return Numeric::from_f64(base.to_f64().powf(exponent.to_f64()));
    };
    let whole = whole.parts().filter(|_| whole == exponent).map(|(mantissa, _)| mantissa);
    let small = whole.and_then(|whole| i32::try_from(whole).ok());
    let whole_scale = result_scale(SIGNIFICANT_DIGITS, base.scale);
    if let Some(small) = small
        && small.unsigned_abs() <= MAX_EXACT_EXPONENT
    {
        let digits = base.mantissa.pow(small.unsigned_abs());
        let unit = power_of_ten(base.scale * small.unsigned_abs());
        return if small < 0 {
            ratio(unit, &digits, whole_scale)
        } else {
            ratio(digits, &unit, whole_scale)
        };
    }
    if base.mantissa.is_zero() {
        return Numeric::new(0, SIGNIFICANT_DIGITS as u32);
    }
    let logarithm = fixed_ln(&base) * &factor.mantissa / power_of_ten(factor.scale);
    let magnitude = match small {
        Some(_) => Numeric::from_ratio(&fixed_exp(&logarithm)?, &ONE, whole_scale)?,
        None => natural_power(&logarithm, base.scale.max(factor.scale))?,
    };
    let is_negative = base.mantissa.is_negative() && whole.is_some_and(|whole| whole % 2 != 0);
    Ok(if is_negative { magnitude.negate() } else { magnitude })
}

fn ratio(numerator: BigInt, denominator: &BigInt, scale: u32) -> Result<Numeric> {
    Numeric::from_ratio(&(numerator * denominator.signum()), &denominator.abs(), scale)
}

fn natural_power(exponent: &BigInt, least_scale: u32) -> Result<Numeric> {
    let result = fixed_exp(exponent)?;
    let digits = (approximate(exponent) * LOG10_E).clamp(-100.0, 100.0) as i32;
    Numeric::from_ratio(&result, &ONE, result_scale(SIGNIFICANT_DIGITS - digits, least_scale))
}

/// Roughly the power of ten of a number's logarithm. Near 1, ln(x) is taken to be x - 1.
fn ln_exponent(number: &Decimal, logarithm: &BigInt) -> i32 {
    let distance = number.minus(&Decimal::whole(1));
    if distance.mantissa.abs() * 10_u32 <= power_of_ten(distance.scale) {
        return distance.exponent();
    }
    approximate(logarithm).abs().log10() as i32
}

fn to_fixed(number: &Decimal) -> BigInt {
    (&number.mantissa << FRACTION_BITS) / power_of_ten(number.scale)
}

fn approximate(fixed: &BigInt) -> f64 {
    fixed.to_f64().unwrap_or(f64::NAN) / 2_f64.powi(FRACTION_BITS as i32)
}

/// The logarithm of the magnitude of a number other than zero.
fn fixed_ln(number: &Decimal) -> BigInt {
    let fixed = to_fixed(number).abs();
    let bits = fixed.bits();
    let between_one_and_two = (fixed << (FRACTION_BITS + 1)) >> bits;
    let doublings = bits as i64 - 1 - FRACTION_BITS as i64;
    ln_near_one(&between_one_and_two) + &*LN_2 * doublings
}

/// For x from 1 to 2: ln(x) = 2 (z + z³/3 + z⁵/5 + ...), where z = (x - 1) / (x + 1).
fn ln_near_one(x: &BigInt) -> BigInt {
    let mut odd_power = ((x - &*ONE) << FRACTION_BITS) / (x + &*ONE);
    let square = (&odd_power * &odd_power) >> FRACTION_BITS;
    let mut sum = BigInt::ZERO;
    let mut divisor = 1_u32;
    while odd_power.is_positive() {
        sum += &odd_power / divisor;
        odd_power = (odd_power * &square) >> FRACTION_BITS;
        divisor += 2;
    }
    sum * 2_u32
}

/// Takes out whole doublings, and sums the Taylor series of the rest.
fn fixed_exp(x: &BigInt) -> Result<BigInt> {
    let estimate = approximate(x);
    if estimate > MAX_NATURAL_EXPONENT {
        bail!(NumericValueOutOfRange, "value overflows numeric format");
    }
    if estimate < -MAX_NATURAL_EXPONENT {
        return Ok(BigInt::ZERO);
    }
    // One doubling fewer than fits keeps the rest positive, however the estimate was rounded.
    let doublings = (estimate / std::f64::consts::LN_2).floor() as i64 - 1;
    let rest = x - &*LN_2 * doublings;
    let mut term = BigInt::clone(&ONE);
    let mut sum = BigInt::ZERO;
    let mut divisor = 1_u32;
    while term.is_positive() {
        sum += &term;
        term = ((term * &rest) >> FRACTION_BITS) / divisor;
        divisor += 1;
    }
    let places = doublings.unsigned_abs();
    Ok(if doublings < 0 { sum >> places } else { sum << places })
}
