//! Functions that make a date, a time, a timestamp or an interval: from the clock, or from numbers.

use graphite_types::calendar::{
    self, MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND,
};
use graphite_types::{Result, TimeZone, Type, Value, bail, error, parse_text, to_text};

use super::civil::{Civil, UNIX_EPOCH_DAYS, at_time};
use super::interval;
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    for name in ["now", "transaction_timestamp", "current_timestamp"] {
        registry
            .add(name, &[], TIMESTAMPTZ, |call| {
                Ok(Value::Timestamp(call.environment.transaction_start))
            })
            .stable();
    }
    registry
        .add("statement_timestamp", &[], TIMESTAMPTZ, |call| {
            Ok(Value::Timestamp(call.environment.statement_start))
        })
        .stable();
    registry
        .add("clock_timestamp", &[], TIMESTAMPTZ, |_| Ok(Value::Timestamp(calendar::now())))
        .volatile();
    registry
        .add("localtimestamp", &[], TIMESTAMP, |call| local_now(call).map(Value::Timestamp))
        .stable();
    registry
        .add("current_date", &[], DATE, |call| Ok(Value::Date(Civil::of(local_now(call)?).date)))
        .stable();
    registry
        .add("localtime", &[], TIME, |call| Ok(Value::Time(Civil::of(local_now(call)?).time)))
        .stable();
    for ty in [DATE, TIMESTAMP, TIMESTAMPTZ, TEXT] {
        registry.add("date", &[ty], DATE, |call| call.cast(0, Type::Date)).stable();
    }

    let fields = [INT4, INT4, INT4, INT4, INT4, FLOAT8, TEXT];
    registry.add("make_date", &fields[..3], DATE, |call| make_date(call).map(Value::Date));
    registry.add("make_time", &fields[3..6], TIME, |call| make_time(call, 0).map(Value::Time));
    registry.add("make_timestamp", &fields[..6], TIMESTAMP, |call| {
        make_local(call).map(Value::Timestamp)
    });
    registry.add("make_timestamptz", &fields[..6], TIMESTAMPTZ, make_instant).stable();
    registry.add("make_timestamptz", &fields, TIMESTAMPTZ, make_instant).stable();
    let amounts = [INT4, INT4, INT4, INT4, INT4, INT4, FLOAT8];
    for count in 0..=amounts.len() {
        registry.add("make_interval", &amounts[..count], INTERVAL, make_interval);
    }
    registry.add("to_timestamp", &[FLOAT8], TIMESTAMPTZ, from_unix_time);
}

fn local_now(call: &Call) -> Result<i64> {
    call.environment.time_zone.to_local(call.environment.transaction_start)
}

fn to_micros(seconds: f64) -> i128 {
    (seconds * MICROS_PER_SECOND as f64).round_ties_even() as i128
}

fn make_date(call: &Call) -> Result<i32> {
    let (year, month, day) = (call.int(0)?, call.int(1)?, call.int(2)?);
    let astronomical = (year + i64::from(year < 0)) as i32;
    let exists = year != 0
        && (1..=12).contains(&month)
        && (1..=i64::from(calendar::days_in_month(astronomical, month as u32))).contains(&day);
    if !exists {
        bail!(DatetimeFieldOverflow, "date field value out of range: {year}-{month:02}-{day:02}");
    }
    calendar::from_civil(astronomical, month as u32, day as u32)
        .and_then(|date| calendar::checked_date(date.into()).ok())
        .ok_or_else(|| {
            error!(DatetimeFieldOverflow, "date out of range: {year}-{month:02}-{day:02}")
        })
}

fn make_local(call: &Call) -> Result<i64> {
    at_time(make_date(call)?.into(), make_time(call, 3)?)
}

fn make_time(call: &Call, first: usize) -> Result<i64> {
    let (hour, minute, second) = (call.int(first)?, call.int(first + 1)?, call.float(first + 2)?);
    let fits =
        (0..=24).contains(&hour) && (0..60).contains(&minute) && (0.0..=60.0).contains(&second);
    let time = || hour * MICROS_PER_HOUR + minute * MICROS_PER_MINUTE + to_micros(second) as i64;
    if !fits || time() > MICROS_PER_DAY {
        bail!(
            DatetimeFieldOverflow,
            "time field value out of range: {hour}:{minute:02}:{second:02}"
        );
    }
    Ok(time())
}

fn make_instant(call: &Call) -> Result<Value> {
    let local = make_local(call)?;
    let instant = match call.optional_text(6) {
        None => call.environment.time_zone.to_instant(local)?,
        // Here an offset counts east, as it does in a literal.
        Some(offset) if offset.starts_with(['+', '-']) => {
            let text = to_text(&Value::Timestamp(local), Type::Timestamp, call.environment);
            return parse_text(&format!("{text} {offset}"), Type::TimestampTz, call.environment);
        }
        Some(name) if name.starts_with(|first: char| first.is_ascii_digit()) => bail!(
            InvalidParameterValue,
            "invalid input syntax for type numeric time zone: \"{name}\""
        ),
        Some(name) => TimeZone::lookup(name)?.to_instant(local)?,
    };
    Ok(Value::Timestamp(instant))
}

fn make_interval(call: &Call) -> Result<Value> {
    let amount = |position: usize| i128::from(call.optional_int(position).unwrap_or(0));
    let seconds = if call.value(6).is_null() { 0.0 } else { call.float(6)? };
    if !seconds.is_finite() {
        return Err(interval::out_of_range());
    }
    let minutes = amount(4) * 60 + amount(5);
    let micros = to_micros(seconds).saturating_add(minutes * i128::from(MICROS_PER_MINUTE));
    interval::checked(amount(0) * 12 + amount(1), amount(2) * 7 + amount(3), micros)
        .map(Value::Interval)
}

fn from_unix_time(call: &Call) -> Result<Value> {
    let seconds = call.float(0)?;
    if seconds.is_nan() {
        bail!(DatetimeFieldOverflow, "timestamp cannot be NaN");
    }
    if seconds.is_infinite() {
        return Ok(Value::Timestamp(if seconds < 0.0 { i64::MIN } else { i64::MAX }));
    }
    calendar::checked_timestamp(to_micros(seconds - (UNIX_EPOCH_DAYS * 86_400) as f64))
        .map(Value::Timestamp)
        .map_err(|_| {
            error!(DatetimeFieldOverflow, "timestamp out of range: \"{}\"", call.output(0))
        })
}
