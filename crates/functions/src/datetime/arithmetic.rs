//! Adding to dates and timestamps, and the distances between them.

use graphite_types::calendar::{self, MICROS_PER_DAY};
use graphite_types::{Interval, Result, TimeZone, Type, Value, bail};

use super::civil::{Civil, at_time, is_finite, is_finite_date, out_of_range};
use super::interval;
use super::zone::{to_instant, to_local, zone_of};
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::{Body, Registry};

pub(super) fn register(registry: &mut Registry) {
    registry.add("+", &[DATE, INT4], DATE, |call| add_days(call.date(0)?, call.int(1)?));
    registry.add("+", &[INT4, DATE], DATE, |call| add_days(call.date(1)?, call.int(0)?));
    registry.add("-", &[DATE, INT4], DATE, |call| add_days(call.date(0)?, -call.int(1)?));
    registry.add("-", &[DATE, DATE], INT4, days_between);
    for (ty, result) in [(DATE, TIMESTAMP), (TIMESTAMP, TIMESTAMP), (TIMESTAMPTZ, TIMESTAMPTZ)] {
        let operators: [(&str, [Parameter; 2], Body); 3] = [
            ("+", [ty, INTERVAL], |call| moved(call, 0, call.interval(1)?)),
            ("+", [INTERVAL, ty], |call| moved(call, 1, call.interval(0)?)),
            ("-", [ty, INTERVAL], |call| moved(call, 0, interval::negate(call.interval(1)?)?)),
        ];
        for (symbol, parameters, body) in operators {
            let operator = registry.add(symbol, &parameters, result, body);
            if ty == TIMESTAMPTZ {
                operator.stable();
            }
        }
    }
    for ty in [TIMESTAMP, TIMESTAMPTZ] {
        registry.add("-", &[ty, ty], INTERVAL, time_between);
        registry.add("age", &[ty], INTERVAL, age).stable();
    }
    registry.add("age", &[TIMESTAMP; 2], INTERVAL, age);
    registry.add("age", &[TIMESTAMPTZ; 2], INTERVAL, age).stable();
}

fn add_days(date: i32, days: i64) -> Result<Value> {
    if !is_finite_date(date) {
        return Ok(Value::Date(date));
    }
    calendar::checked_date(i64::from(date) + days).map(Value::Date)
}

fn days_between(call: &Call) -> Result<Value> {
    let (end, start) = (call.date(0)?, call.date(1)?);
    if !is_finite_date(end) || !is_finite_date(start) {
        bail!(DatetimeFieldOverflow, "cannot subtract infinite dates");
    }
    Ok(Value::Int(i64::from(end) - i64::from(start)))
}

fn moved(call: &Call, position: usize, by: Interval) -> Result<Value> {
    let timestamp = match call.value(position) {
        Value::Timestamp(timestamp) => *timestamp,
        _ => call.cast(position, Type::Timestamp)?.as_timestamp()?,
    };
    shift(timestamp, by, zone_of(call, position)).map(Value::Timestamp)
}

/// Adds months, then days, both by the local calendar, and then elapsed time.
pub(crate) fn shift(mut timestamp: i64, by: Interval, zone: Option<&TimeZone>) -> Result<i64> {
    if !is_finite(timestamp) {
        return Ok(timestamp);
    }
    if by.months != 0 {
        let civil = Civil::of(to_local(timestamp, zone)?);
        let months = i64::from(civil.year) * 12 + i64::from(civil.month) - 1 + i64::from(by.months);
        let (year, month) = (months.div_euclid(12) as i32, months.rem_euclid(12) as u32 + 1);
        let day = civil.day.min(calendar::days_in_month(year, month));
        let date = calendar::from_civil(year, month, day).ok_or_else(out_of_range)?;
        timestamp = to_instant(at_time(date.into(), civil.time)?, zone)?;
    }
    if by.days != 0 {
        timestamp = to_instant(at_time(by.days.into(), to_local(timestamp, zone)?)?, zone)?;
    }
    calendar::checked_timestamp(i128::from(timestamp) + i128::from(by.micros))
}

fn require_finite(end: i64, start: i64) -> Result<()> {
    if !is_finite(end) || !is_finite(start) {
        bail!(DatetimeFieldOverflow, "cannot subtract infinite timestamps");
    }
    Ok(())
}

fn time_between(call: &Call) -> Result<Value> {
    let (end, start) = (call.timestamp(0)?, call.timestamp(1)?);
    require_finite(end, start)?;
    let micros = end.checked_sub(start).ok_or_else(interval::out_of_range)?;
    interval::justify_hours(interval::of_micros(micros)).map(Value::Interval)
}

/// Subtracts field by field, borrowing days from the month of the earlier moment.
fn age(call: &Call) -> Result<Value> {
    let zone = zone_of(call, 0);
    let (end, start) = match call.value(1) {
        Value::Timestamp(start) => (call.timestamp(0)?, *start),
        _ => {
            let now = call.environment.time_zone.to_local(call.environment.transaction_start)?;
            let midnight = now - now.rem_euclid(MICROS_PER_DAY);
            (to_instant(midnight, zone)?, call.timestamp(0)?)
        }
    };
    if !is_finite(end) || !is_finite(start) {
        return Err(call.unsupported("an infinity"));
    }
    let later = Civil::of(to_local(end.max(start), zone)?);
    let earlier = Civil::of(to_local(end.min(start), zone)?);
    let time = later.time - earlier.time;
    let mut days = i128::from(later.day) - i128::from(earlier.day) - i128::from(time < 0);
    let mut months = i128::from(later.year - earlier.year) * 12 + i128::from(later.month)
        - i128::from(earlier.month);
    while days < 0 {
        days += i128::from(calendar::days_in_month(earlier.year, earlier.month));
        months -= 1;
    }
    let sign: i128 = if end < start { -1 } else { 1 };
    let micros = i128::from(time.rem_euclid(MICROS_PER_DAY));
    interval::checked(sign * months, sign * days, sign * micros).map(Value::Interval)
}
