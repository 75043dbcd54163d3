//! Operators and functions on numbers, by representation.

pub(crate) mod decimal;
mod degrees;
pub(crate) mod float;
pub(crate) mod integer;
mod numeric;
mod template;
mod transcendental;

pub(crate) use template::ordinal_ending;

use graphite_types::{Error, Result, bail, error};

use crate::scalar::Registry;

pub(crate) fn register(registry: &mut Registry) {
    degrees::register(registry);
    float::register(registry);
    integer::register(registry);
    numeric::register(registry);
    template::register(registry);
    transcendental::register(registry);
}

pub(crate) fn division_by_zero() -> Error {
    error!(DivisionByZero, "division by zero")
}

// Floats and numerics share their domains, so they share these checks.

fn check_root(number: f64) -> Result<()> {
    if number < 0.0 {
        bail!(InvalidArgumentForPowerFunction, "cannot take square root of a negative number");
    }
    Ok(())
}

fn check_logarithm(number: f64) -> Result<()> {
    if number == 0.0 {
        bail!(InvalidArgumentForLogarithm, "cannot take logarithm of zero");
    }
    if number < 0.0 {
        bail!(InvalidArgumentForLogarithm, "cannot take logarithm of a negative number");
    }
    Ok(())
}

fn check_power(base: f64, exponent: f64, is_fractional: bool) -> Result<()> {
    if base == 0.0 && exponent < 0.0 {
        bail!(InvalidArgumentForPowerFunction, "zero raised to a negative power is undefined");
    }
    if base < 0.0 && is_fractional {
        bail!(
            InvalidArgumentForPowerFunction,
            "a negative number raised to a non-integer power yields a complex result"
        );
    }
    Ok(())
}

fn check_histogram(operand: f64, low: f64, high: f64, count: i64, is_empty: bool) -> Result<()> {
    let problem = if count <= 0 {
        "count must be greater than zero"
    } else if operand.is_nan() || low.is_nan() || high.is_nan() {
        "operand, lower bound, and upper bound cannot be NaN"
    } else if low.is_infinite() || high.is_infinite() {
        "lower and upper bounds must be finite"
    } else if is_empty {
        "lower bound cannot equal upper bound"
    } else {
        return Ok(());
    };
    bail!(InvalidArgumentForWidthBucketFunction, "{problem}")
}
