//! Integer arithmetic, done in 64 bits and then checked against the width of the result.

use graphite_types::{Result, Type, Value, bail};

use super::division_by_zero;
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    for (left_width, left) in INTEGERS.into_iter().enumerate() {
        for (right_width, right) in INTEGERS.into_iter().enumerate() {
            let (pair, wider) = ([left, right], INTEGERS[left_width.max(right_width)]);
            registry.add("+", &pair, wider, |call| binary(call, i64::checked_add));
            registry.add("-", &pair, wider, |call| binary(call, i64::checked_sub));
            registry.add("*", &pair, wider, |call| binary(call, i64::checked_mul));
            registry.add("/", &pair, wider, |call| divide(call, i64::checked_div));
        }
    }
    for ty in INTEGERS {
        registry.add("+", &[ty], ty, |call| unary(call, Some));
        registry.add("-", &[ty], ty, |call| unary(call, i64::checked_neg));
        registry.add("~", &[ty], ty, |call| unary(call, |a| Some(!a)));
        registry.add("&", &[ty, ty], ty, |call| binary(call, |a, b| Some(a & b)));
        registry.add("|", &[ty, ty], ty, |call| binary(call, |a, b| Some(a | b)));
        registry.add("#", &[ty, ty], ty, |call| binary(call, |a, b| Some(a ^ b)));
        registry.add("<<", &[ty, INT4], ty, |call| shift(call, |a, by| a << by));
        registry.add(">>", &[ty, INT4], ty, |call| shift(call, |a, by| a >> by));
        for name in ["@", "abs"] {
            registry.add(name, &[ty], ty, |call| unary(call, i64::checked_abs));
        }
        for name in ["%", "mod"] {
            registry.add(name, &[ty, ty], ty, |call| divide(call, |a, b| Some(a.wrapping_rem(b))));
        }
    }
    for ty in [INT4, INT8] {
        registry.add("gcd", &[ty, ty], ty, |call| binary(call, |a, b| gcd(a, b).try_into().ok()));
        registry.add("lcm", &[ty, ty], ty, |call| binary(call, lcm));
        registry.add("to_hex", &[ty], TEXT, to_hex);
    }
}

/// Checks a result against its type. `None` is one that overflowed even 64 bits.
pub(crate) fn fit(result: Option<i64>, ty: Type) -> Result<Value> {
    match (result, ty) {
        (Some(number), Type::Int8) => Ok(Value::Int(number)),
        (Some(number), Type::Int4) if i32::try_from(number).is_ok() => Ok(Value::Int(number)),
        (Some(number), Type::Int2) if i16::try_from(number).is_ok() => Ok(Value::Int(number)),
        _ => bail!(NumericValueOutOfRange, "{ty} out of range"),
    }
}

fn unary(call: &Call, operation: impl Fn(i64) -> Option<i64>) -> Result<Value> {
    fit(operation(call.int(0)?), call.returns)
}

fn binary(call: &Call, operation: impl Fn(i64, i64) -> Option<i64>) -> Result<Value> {
    fit(operation(call.int(0)?, call.int(1)?), call.returns)
}

fn divide(call: &Call, operation: impl Fn(i64, i64) -> Option<i64>) -> Result<Value> {
    if call.int(1)? == 0 {
        return Err(division_by_zero());
    }
    binary(call, operation)
}

/// Shifts wrap, and take their count modulo the register's width, as PostgreSQL's do.
fn shift(call: &Call, operation: impl Fn(i64, i64) -> i64) -> Result<Value> {
    let (number, by) = (call.int(0)?, call.int(1)?);
    Ok(Value::Int(match call.returns {
        Type::Int2 => i64::from(operation(number, by & 31) as i16),
        Type::Int4 => i64::from(operation(number, by & 31) as i32),
        _ => operation(number, by & 63),
    }))
}

fn gcd(a: i64, b: i64) -> u64 {
    let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

fn lcm(a: i64, b: i64) -> Option<i64> {
    let factor = a.unsigned_abs() / gcd(a, b).max(1);
    factor.checked_mul(b.unsigned_abs())?.try_into().ok()
}

fn to_hex(call: &Call) -> Result<Value> {
    let number = call.int(0)?;
    Ok(Value::text(match call.ty(0) {
        Type::Int4 => format!("{:x}", number as i32),
        _ => format!("{number:x}"),
    }))
}
