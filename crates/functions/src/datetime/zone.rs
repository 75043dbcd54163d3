//! Moving between instants and local times, and `AT TIME ZONE`.

use graphite_types::calendar::{self, MICROS_PER_SECOND};
use graphite_types::{Result, TimeZone, Type, Value, bail};

use super::civil::is_finite;
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    for (from, to) in [(TIMESTAMPTZ, TIMESTAMP), (TIMESTAMP, TIMESTAMPTZ)] {
        registry.add("timezone", &[TEXT, from], to, at_named_zone);
        registry.add("timezone", &[INTERVAL, from], to, at_offset);
    }
}

/// The zone in which an argument is read: the session's for `timestamptz`, and otherwise none.
pub(crate) fn zone_of<'a>(call: &Call<'a>, position: usize) -> Option<&'a TimeZone> {
    (call.ty(position) == Type::TimestampTz).then_some(&call.environment.time_zone)
}

pub(super) fn to_local(timestamp: i64, zone: Option<&TimeZone>) -> Result<i64> {
    zone.map_or(Ok(timestamp), |zone| zone.to_local(timestamp))
}

pub(super) fn to_instant(local: i64, zone: Option<&TimeZone>) -> Result<i64> {
    zone.map_or(Ok(local), |zone| zone.to_instant(local))
}

fn at_named_zone(call: &Call) -> Result<Value> {
    let timestamp = call.timestamp(1)?;
    if !is_finite(timestamp) {
        return Ok(Value::Timestamp(timestamp));
    }
    let zone = TimeZone::lookup(call.text(0)?)?;
    let moved = match call.returns {
        Type::Timestamp => zone.to_local(timestamp)?,
        _ => zone.to_instant(timestamp)?,
    };
    Ok(Value::Timestamp(moved))
}

fn at_offset(call: &Call) -> Result<Value> {
    let (offset, timestamp) = (call.interval(0)?, call.timestamp(1)?);
    if !is_finite(timestamp) {
        return Ok(Value::Timestamp(timestamp));
    }
    if offset.months != 0 || offset.days != 0 {
        bail!(
            InvalidParameterValue,
            "interval time zone \"{}\" must not include months or days",
            call.output(0)
        );
    }
    let east = i128::from(offset.micros - offset.micros % MICROS_PER_SECOND);
    let change = if call.returns == Type::Timestamp { east } else { -east };
    calendar::checked_timestamp(i128::from(timestamp) + change).map(Value::Timestamp)
}
