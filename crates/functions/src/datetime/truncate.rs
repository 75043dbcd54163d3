//! Rounding timestamps and intervals down: `date_trunc` and `date_bin`.

use graphite_types::calendar::{self, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND};
use graphite_types::{Error, Interval, Result, TimeZone, Value, bail};

use super::civil::{Civil, at_time, is_finite, out_of_range};
use super::interval::span;
use super::unit::{Unit, inapplicable, unrecognized};
use super::zone::{to_instant, to_local, zone_of};
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add("date_trunc", &[TEXT, TIMESTAMP], TIMESTAMP, |call| truncate(call, None));
    registry
        .add("date_trunc", &[TEXT, TIMESTAMPTZ], TIMESTAMPTZ, |call| {
            truncate(call, zone_of(call, 1))
        })
        .stable();
    registry.add("date_trunc", &[TEXT, TIMESTAMPTZ, TEXT], TIMESTAMPTZ, |call| {
        truncate(call, Some(&TimeZone::lookup(call.text(2)?)?))
    });
    registry.add("date_trunc", &[TEXT, INTERVAL], INTERVAL, truncate_interval);
    for ty in [TIMESTAMP, TIMESTAMPTZ] {
        registry.add("date_bin", &[INTERVAL, ty, ty], ty, bin);
    }
}

/// The length of a unit that is shorter than a day.
fn micros_in(unit: Unit) -> Option<i64> {
    match unit {
        Unit::Microsecond => Some(1),
        Unit::Millisecond => Some(1000),
        Unit::Second => Some(MICROS_PER_SECOND),
        Unit::Minute => Some(MICROS_PER_MINUTE),
        Unit::Hour => Some(MICROS_PER_HOUR),
        _ => None,
    }
}

/// The length of a unit that is made of months.
fn months_in(unit: Unit) -> Option<i32> {
    match unit {
        Unit::Month => Some(1),
        Unit::Quarter => Some(3),
        Unit::Year => Some(12),
        Unit::Decade => Some(120),
        Unit::Century => Some(1200),
        Unit::Millennium => Some(12_000),
        _ => None,
    }
}

fn refuse(call: &Call, unit: Unit) -> Error {
    match unit {
        Unit::Week | Unit::Zone | Unit::ZoneHour | Unit::ZoneMinute => {
            inapplicable(call, call.returns)
        }
        _ => unrecognized(call, call.returns),
    }
}

fn truncate(call: &Call, zone: Option<&TimeZone>) -> Result<Value> {
    let timestamp = call.timestamp(1)?;
    if !is_finite(timestamp) {
        return Ok(Value::Timestamp(timestamp));
    }
    let unit = Unit::of(call, call.returns)?;
    let local = to_local(timestamp, zone)?;
    if let Some(length) = micros_in(unit) {
        // Keeping the offset keeps the two copies of a repeated hour apart.
        return Ok(Value::Timestamp(timestamp - local.rem_euclid(length)));
    }
    let civil = Civil::of(local);
    let date = match unit {
        Unit::Day => i64::from(civil.date),
        Unit::Week => i64::from(civil.date) + 1 - civil.iso_weekday(),
        _ => {
            let length = months_in(unit).ok_or_else(|| refuse(call, unit))?;
            // Centuries and millennia count from the year 1.
            let origin = if matches!(unit, Unit::Century | Unit::Millennium) { 12 } else { 0 };
            let months = civil.year * 12 + civil.month as i32 - 1;
            let first = months - (months - origin).rem_euclid(length);
            let date =
                calendar::from_civil(first.div_euclid(12), first.rem_euclid(12) as u32 + 1, 1);
            i64::from(date.ok_or_else(out_of_range)?)
        }
    };
    to_instant(at_time(date, 0)?, zone).map(Value::Timestamp)
}

fn truncate_interval(call: &Call) -> Result<Value> {
    let unit = Unit::of(call, call.returns)?;
    let Interval { months, days, micros } = call.interval(1)?;
    let (months, days, micros) = match (micros_in(unit), months_in(unit)) {
        (Some(length), _) => (months, days, micros - micros % length),
        (_, Some(length)) => (months - months % length, 0, 0),
        _ if unit == Unit::Day => (months, days, 0),
        _ => return Err(refuse(call, unit)),
    };
    Ok(Value::Interval(Interval { months, days, micros }))
}

fn bin(call: &Call) -> Result<Value> {
    let (stride, timestamp, origin) = (call.interval(0)?, call.timestamp(1)?, call.timestamp(2)?);
    if !is_finite(timestamp) {
        return Ok(Value::Timestamp(timestamp));
    }
    if !is_finite(origin) {
        bail!(DatetimeFieldOverflow, "origin out of range");
    }
    if stride.months != 0 {
        bail!(
            FeatureNotSupported,
            "timestamps cannot be binned into intervals containing months or years"
        );
    }
    if span(stride) <= 0 {
        bail!(DatetimeFieldOverflow, "stride must be greater than zero");
    }
    let excess = (i128::from(timestamp) - i128::from(origin)).rem_euclid(span(stride));
    calendar::checked_timestamp(i128::from(timestamp) - excess).map(Value::Timestamp)
}
