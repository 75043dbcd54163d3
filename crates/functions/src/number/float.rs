//! Floating-point arithmetic, where finite arguments never overflow or underflow silently.

use std::f64::consts::PI;

use graphite_types::{Result, Type, Value, bail};

use super::{check_histogram, check_logarithm, check_power, check_root, division_by_zero, integer};
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::{Body, Registry};

const RADIANS_PER_DEGREE: f64 = PI / 180.0;

/// Functions from one double to another.
const FUNCTIONS: &[(&str, Body)] = &[
    ("ceil", |call| total(call, f64::ceil)),
    ("ceiling", |call| total(call, f64::ceil)),
    ("floor", |call| total(call, f64::floor)),
    ("round", |call| total(call, f64::round_ties_even)),
    ("trunc", |call| total(call, f64::trunc)),
    ("sign", |call| total(call, sign)),
    ("sqrt", square_root),
    ("|/", square_root),
    ("cbrt", |call| total(call, f64::cbrt)),
    ("||/", |call| total(call, f64::cbrt)),
    ("exp", |call| checked(call, f64::exp)),
    ("ln", |call| logarithm(call, f64::ln)),
    ("log", |call| logarithm(call, f64::log10)),
    ("log10", |call| logarithm(call, f64::log10)),
    ("degrees", |call| checked(call, |x| x / RADIANS_PER_DEGREE)),
    ("radians", |call| checked(call, |x| x * RADIANS_PER_DEGREE)),
    ("sin", |call| partial(call, f64::sin)),
    ("cos", |call| partial(call, f64::cos)),
    ("tan", |call| partial(call, f64::tan)),
    ("cot", |call| partial(call, |x| 1.0 / x.tan())),
    ("asin", |call| partial(call, f64::asin)),
    ("acos", |call| partial(call, f64::acos)),
    ("atan", |call| total(call, f64::atan)),
    ("sinh", |call| total(call, f64::sinh)),
    ("cosh", |call| total(call, f64::cosh)),
    ("tanh", |call| total(call, f64::tanh)),
    ("asinh", |call| total(call, f64::asinh)),
    ("acosh", |call| partial(call, f64::acosh)),
    ("atanh", |call| partial(call, f64::atanh)),
];

pub(super) fn register(registry: &mut Registry) {
    for left in [FLOAT4, FLOAT8] {
        for right in [FLOAT4, FLOAT8] {
            let (pair, wider) = ([left, right], if left == right { left } else { FLOAT8 });
            registry.add("+", &pair, wider, |call| binary(call, add));
            registry.add("-", &pair, wider, |call| binary(call, |a, b, ty| add(a, -b, ty)));
            registry.add("*", &pair, wider, |call| binary(call, multiply));
            registry.add("/", &pair, wider, |call| binary(call, divide));
        }
        registry.add("+", &[left], left, |call| total(call, |x| x));
        registry.add("-", &[left], left, |call| total(call, |x| -x));
        registry.add("@", &[left], left, |call| total(call, f64::abs));
        registry.add("abs", &[left], left, |call| total(call, f64::abs));
    }
    for &(name, body) in FUNCTIONS {
        registry.add(name, &[FLOAT8], FLOAT8, body);
    }
    for name in ["^", "pow", "power"] {
        registry.add(name, &[FLOAT8; 2], FLOAT8, |call| binary(call, power));
    }
    registry.add("atan2", &[FLOAT8; 2], FLOAT8, |call| binary(call, |y, x, _| Ok(y.atan2(x))));
    registry.add("pi", &[], FLOAT8, |_| Ok(Value::Float(PI)));
    registry.add("width_bucket", &[FLOAT8, FLOAT8, FLOAT8, INT4], INT4, width_bucket);
}

/// Rounds a result to its type. It may be infinite only if an input was, and zero only if
/// `may_be_zero`.
pub(crate) fn fit(result: f64, ty: Type, inputs: [f64; 2], may_be_zero: bool) -> Result<f64> {
    let result = if ty == Type::Float4 { f64::from(result as f32) } else { result };
    if result.is_infinite() && inputs.iter().all(|input| input.is_finite()) {
        bail!(NumericValueOutOfRange, "value out of range: overflow");
    }
    if result == 0.0 && !may_be_zero {
        bail!(NumericValueOutOfRange, "value out of range: underflow");
    }
    Ok(result)
}

pub(crate) fn add(a: f64, b: f64, ty: Type) -> Result<f64> {
    fit(a + b, ty, [a, b], true)
}

fn multiply(a: f64, b: f64, ty: Type) -> Result<f64> {
    fit(a * b, ty, [a, b], a == 0.0 || b == 0.0)
}

fn divide(a: f64, b: f64, ty: Type) -> Result<f64> {
    if b == 0.0 && !a.is_nan() {
        return Err(division_by_zero());
    }
    fit(a / b, ty, [a, b], a == 0.0 || b.is_infinite())
}

fn power(base: f64, exponent: f64, ty: Type) -> Result<f64> {
    check_power(base, exponent, exponent.is_finite() && exponent.fract() != 0.0)?;
    let may_be_zero = base == 0.0 || base.is_infinite() || exponent.is_infinite();
    fit(base.powf(exponent), ty, [base, exponent], may_be_zero)
}

fn sign(number: f64) -> f64 {
    f64::from(i8::from(number > 0.0) - i8::from(number < 0.0))
}

fn binary(call: &Call, operation: impl Fn(f64, f64, Type) -> Result<f64>) -> Result<Value> {
    operation(call.float(0)?, call.float(1)?, call.returns).map(Value::Float)
}

/// Applies a function that has an answer for every argument.
fn total(call: &Call, function: impl Fn(f64) -> f64) -> Result<Value> {
    Ok(Value::Float(function(call.float(0)?)))
}

/// Applies a function that gives NaN outside its domain.
fn partial(call: &Call, function: impl Fn(f64) -> f64) -> Result<Value> {
    let argument = call.float(0)?;
    let result = function(argument);
    if result.is_nan() && !argument.is_nan() {
        bail!(NumericValueOutOfRange, "input is out of range");
    }
    Ok(Value::Float(result))
}

/// Applies a function that can overflow or underflow.
fn checked(call: &Call, function: impl Fn(f64) -> f64) -> Result<Value> {
    let argument = call.float(0)?;
    let may_be_zero = argument == 0.0 || argument.is_infinite();
    fit(function(argument), Type::Float8, [argument; 2], may_be_zero).map(Value::Float)
}

fn square_root(call: &Call) -> Result<Value> {
    check_root(call.float(0)?)?;
    total(call, f64::sqrt)
}

fn logarithm(call: &Call, function: impl Fn(f64) -> f64) -> Result<Value> {
    check_logarithm(call.float(0)?)?;
    total(call, function)
}

fn width_bucket(call: &Call) -> Result<Value> {
    let (operand, low, high) = (call.float(0)?, call.float(1)?, call.float(2)?);
    let count = call.int(3)?;
    check_histogram(operand, low, high, count, low == high)?;
    // Mirroring makes a descending histogram ascend.
    let direction = if low < high { 1.0 } else { -1.0 };
    let [operand, low, high] = [operand, low, high].map(|number| number * direction);
    let bucket = if operand < low {
        0
    } else if operand >= high {
        count + 1
    } else {
        let offset = multiply(count as f64, add(operand, -low, Type::Float8)?, Type::Float8)?;
        (offset / add(high, -low, Type::Float8)? + 1.0) as i64
    };
    integer::fit(Some(bucket), Type::Int4)
}
