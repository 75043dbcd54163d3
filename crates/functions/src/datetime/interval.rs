//! Arithmetic on intervals, whose months, days and microseconds are kept apart.

use graphite_types::calendar::{MICROS_PER_DAY, MICROS_PER_SECOND};
use graphite_types::{Error, Interval, Result, Value, error};

use crate::call::Call;
use crate::number::division_by_zero;
use crate::parameter::*;
use crate::scalar::Registry;

const DAYS_PER_MONTH: i128 = 30;
const DAY: i128 = MICROS_PER_DAY as i128;

pub(super) fn register(registry: &mut Registry) {
    registry.add("+", &[INTERVAL; 2], INTERVAL, |call| binary(call, add));
    registry.add("-", &[INTERVAL; 2], INTERVAL, |call| binary(call, subtract));
    registry.add("-", &[INTERVAL], INTERVAL, |call| unary(call, negate));
    registry.add("*", &[INTERVAL, FLOAT8], INTERVAL, |call| multiply(call, 0, 1));
    registry.add("*", &[FLOAT8, INTERVAL], INTERVAL, |call| multiply(call, 1, 0));
    registry.add("/", &[INTERVAL, FLOAT8], INTERVAL, divide);
    registry.add("justify_hours", &[INTERVAL], INTERVAL, |call| unary(call, justify_hours));
    registry.add("justify_days", &[INTERVAL], INTERVAL, |call| unary(call, justify_days));
    registry.add("justify_interval", &[INTERVAL], INTERVAL, |call| unary(call, justify));
}

pub(super) fn out_of_range() -> Error {
    error!(DatetimeFieldOverflow, "interval out of range")
}

pub(super) fn checked(months: i128, days: i128, micros: i128) -> Result<Interval> {
    match (i32::try_from(months), i32::try_from(days), i64::try_from(micros)) {
        (Ok(months), Ok(days), Ok(micros)) => Ok(Interval { months, days, micros }),
        _ => Err(out_of_range()),
    }
}

pub(crate) fn of_micros(micros: i64) -> Interval {
    Interval { months: 0, days: 0, micros }
}

fn fields(interval: Interval) -> (i128, i128, i128) {
    (interval.months.into(), interval.days.into(), interval.micros.into())
}

/// The length in microseconds, with months of 30 days and days of 24 hours.
pub(crate) fn span(interval: Interval) -> i128 {
    let (months, days, micros) = fields(interval);
    (months * DAYS_PER_MONTH + days) * DAY + micros
}

pub(crate) fn add(a: Interval, b: Interval) -> Result<Interval> {
    let (a, b) = (fields(a), fields(b));
    checked(a.0 + b.0, a.1 + b.1, a.2 + b.2)
}

pub(crate) fn subtract(a: Interval, b: Interval) -> Result<Interval> {
    let (a, b) = (fields(a), fields(b));
    checked(a.0 - b.0, a.1 - b.1, a.2 - b.2)
}

pub(super) fn negate(interval: Interval) -> Result<Interval> {
    subtract(of_micros(0), interval)
}

/// Multiplies or divides each field. Fractions of months spill into days, and of days into time.
pub(crate) fn scale(interval: Interval, operation: impl Fn(f64) -> f64) -> Result<Interval> {
    const MICROS: f64 = MICROS_PER_SECOND as f64;
    const SECONDS_PER_DAY: f64 = 86_400.0;
    // Rounding keeps a third of three days from falling a microsecond short of one.
    let tidy = |number: f64| (number * MICROS).round_ties_even() / MICROS;
    let months = operation(interval.months.into());
    let days = operation(interval.days.into());
    let spilled_days = tidy(months.fract() * DAYS_PER_MONTH as f64);
    let seconds = tidy((days.fract() + spilled_days - spilled_days.trunc()) * SECONDS_PER_DAY);
    let whole_days = days.trunc() + spilled_days.trunc() + (seconds / SECONDS_PER_DAY).trunc();
    let micros = operation(interval.micros as f64) + seconds % SECONDS_PER_DAY * MICROS;
    if !micros.is_finite() {
        return Err(out_of_range());
    }
    checked(months as i128, whole_days as i128, micros.round_ties_even() as i128)
}

pub(super) fn justify_hours(interval: Interval) -> Result<Interval> {
    let (months, days, micros) = fields(interval);
    let total = days * DAY + micros;
    checked(months, total / DAY, total % DAY)
}

fn justify_days(interval: Interval) -> Result<Interval> {
    let (months, days, micros) = fields(interval);
    let total = months * DAYS_PER_MONTH + days;
    checked(total / DAYS_PER_MONTH, total % DAYS_PER_MONTH, micros)
}

fn justify(interval: Interval) -> Result<Interval> {
    let (days, micros) = (span(interval) / DAY, span(interval) % DAY);
    checked(days / DAYS_PER_MONTH, days % DAYS_PER_MONTH, micros)
}

fn unary(call: &Call, operation: fn(Interval) -> Result<Interval>) -> Result<Value> {
    operation(call.interval(0)?).map(Value::Interval)
}

fn binary(call: &Call, operation: fn(Interval, Interval) -> Result<Interval>) -> Result<Value> {
    operation(call.interval(0)?, call.interval(1)?).map(Value::Interval)
}

fn multiply(call: &Call, interval: usize, factor: usize) -> Result<Value> {
    let factor = call.float(factor)?;
    scale(call.interval(interval)?, |field| field * factor).map(Value::Interval)
}

fn divide(call: &Call) -> Result<Value> {
    let divisor = call.float(1)?;
    if divisor == 0.0 {
        return Err(division_by_zero());
    }
    scale(call.interval(0)?, |field| field / divisor).map(Value::Interval)
}
