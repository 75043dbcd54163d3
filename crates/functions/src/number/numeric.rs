//! Exact arithmetic and rounding on `numeric`.

use graphite_types::{Numeric, Result, Type, Value, bail};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use super::decimal::Decimal;
use super::{check_histogram, division_by_zero, integer};
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::{Body, Registry};

const UNARY: &[(&str, Body)] = &[
    ("+", |call| unary(call, Ok)),
    ("-", |call| unary(call, |x| Ok(x.negate()))),
    ("@", |call| unary(call, |x| Ok(x.abs()))),
    ("abs", |call| unary(call, |x| Ok(x.abs()))),
    ("sign", |call| unary(call, sign)),
    ("ceil", |call| unary(call, ceiling)),
    ("ceiling", |call| unary(call, ceiling)),
    ("floor", |call| unary(call, floor)),
    ("trim_scale", |call| Ok(call.value(0).clone().canonical())),
];

const BINARY: &[(&str, Body)] = &[
    ("+", |call| binary(call, Numeric::checked_add)),
    ("-", |call| binary(call, Numeric::checked_sub)),
    ("*", |call| binary(call, Numeric::checked_mul)),
    ("/", |call| binary(call, Numeric::checked_div)),
    ("%", |call| binary(call, Numeric::checked_rem)),
    ("mod", |call| binary(call, Numeric::checked_rem)),
    ("div", |call| binary(call, whole_quotient)),
    ("gcd", |call| binary(call, gcd)),
    ("lcm", |call| binary(call, lcm)),
];

pub(super) fn register(registry: &mut Registry) {
    for &(name, body) in UNARY {
        registry.add(name, &[NUMERIC], NUMERIC, body);
    }
    for &(name, body) in BINARY {
        registry.add(name, &[NUMERIC; 2], NUMERIC, body);
    }
    for count in [1, 2] {
        let parameters = &[NUMERIC, INT4][..count];
        registry.add("round", parameters, NUMERIC, |call| rescale(call, Numeric::round));
        registry.add("trunc", parameters, NUMERIC, |call| rescale(call, Numeric::truncate));
    }
    registry.add("scale", &[NUMERIC], INT4, |call| scale(call.value(0)));
    registry.add("min_scale", &[NUMERIC], INT4, |call| scale(&call.value(0).clone().canonical()));
    registry.add("factorial", &[INT8], NUMERIC, factorial);
    registry.add("width_bucket", &[NUMERIC, NUMERIC, NUMERIC, INT4], INT4, width_bucket);
    let thresholds = [Parameter::CompatibleElement, Parameter::CompatibleArray];
    registry.add("width_bucket", &thresholds, INT4, threshold_bucket);
}

pub(super) fn unary(call: &Call, operation: impl Fn(Numeric) -> Result<Numeric>) -> Result<Value> {
    operation(call.numeric(0)?).map(Value::Numeric)
}

pub(super) fn binary(
    call: &Call,
    operation: impl Fn(Numeric, Numeric) -> Result<Numeric>,
) -> Result<Value> {
    operation(call.numeric(0)?, call.numeric(1)?).map(Value::Numeric)
}

fn rescale(call: &Call, operation: fn(Numeric, i32) -> Result<Numeric>) -> Result<Value> {
    let scale = call.optional_int(1).unwrap_or(0) as i32;
    unary(call, |number| operation(number, scale))
}

fn scale(number: &Value) -> Result<Value> {
    let parts = number.as_numeric()?.parts();
    Ok(parts.map_or(Value::Null, |(_, scale)| Value::Int(scale.into())))
}

fn sign(number: Numeric) -> Result<Numeric> {
    if number.is_nan() {
        return Ok(number);
    }
    Ok(Numeric::from(number.cmp(&Numeric::ZERO) as i64))
}

fn ceiling(number: Numeric) -> Result<Numeric> {
    let whole = number.truncate(0)?;
    whole.checked_add(Numeric::from(i64::from(whole < number)))
}

fn floor(number: Numeric) -> Result<Numeric> {
    let whole = number.truncate(0)?;
    whole.checked_sub(Numeric::from(i64::from(whole > number)))
}

fn aligned(a: Numeric, b: Numeric) -> Option<(BigInt, BigInt, u32)> {
    Some(Decimal::of(a)?.align(&Decimal::of(b)?))
}

fn whole_quotient(a: Numeric, b: Numeric) -> Result<Numeric> {
    let Some((dividend, divisor, _)) = aligned(a, b) else {
        return a.checked_div(b);
    };
    if divisor.is_zero() {
        return Err(division_by_zero());
    }
    Decimal { mantissa: dividend / divisor, scale: 0 }.round(0)
}

fn euclid(mut a: BigInt, mut b: BigInt) -> BigInt {
    while !b.is_zero() {
        let remainder = a % &b;
        (a, b) = (b, remainder);
    }
    a.abs()
}

fn gcd(a: Numeric, b: Numeric) -> Result<Numeric> {
    let Some((a, b, scale)) = aligned(a, b) else {
        return Ok(Numeric::NAN);
    };
    Decimal { mantissa: euclid(a, b), scale }.round(scale)
}

fn lcm(a: Numeric, b: Numeric) -> Result<Numeric> {
    let Some((a, b, scale)) = aligned(a, b) else {
        return Ok(Numeric::NAN);
    };
    let product = (&a * &b).abs();
    let mantissa = product.checked_div(&euclid(a, b)).unwrap_or_default();
    Decimal { mantissa, scale }.round(scale)
}

fn factorial(call: &Call) -> Result<Value> {
    let number = call.int(0)?;
    if number < 0 {
        bail!(NumericValueOutOfRange, "factorial of a negative number is undefined");
    }
    let mut factors = (2..=number).map(Numeric::from);
    factors.try_fold(Numeric::from(1_i64), Numeric::checked_mul).map(Value::Numeric)
}

fn width_bucket(call: &Call) -> Result<Value> {
    let (operand, low, high) = (call.numeric(0)?, call.numeric(1)?, call.numeric(2)?);
    let count = call.int(3)?;
    check_histogram(operand.to_f64(), low.to_f64(), high.to_f64(), count, low == high)?;
    let direction = low.cmp(&high);
    let bucket = match [operand, low, high].map(Decimal::of) {
        _ if operand.cmp(&low) == direction => Some(0),
        [Some(inside), Some(start), Some(end)] if operand.cmp(&high) == direction => {
            let (offset, width, _) = inside.minus(&start).align(&end.minus(&start));
            (offset * count / width).to_i64().map(|before| before + 1)
        }
        _ => Some(count + 1),
    };
    integer::fit(bucket, Type::Int4)
}

fn threshold_bucket(call: &Call) -> Result<Value> {
    let thresholds = call.array(1)?;
    if thresholds.iter().any(Value::is_null) {
        bail!(NullValueNotAllowed, "thresholds array must not contain NULLs");
    }
    let bucket = thresholds.partition_point(|threshold| threshold <= call.value(0));
    Ok(Value::Int(bucket as i64))
}
