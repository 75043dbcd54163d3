//! Arithmetic on times of day, and whether two periods overlap.

use std::cmp::Ordering;

use graphite_types::calendar::MICROS_PER_DAY;
use graphite_types::{Result, Type, Value};

use super::arithmetic::shift;
use super::civil::{at_time, is_finite};
use super::interval;
use super::zone::zone_of;
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add("+", &[DATE, TIME], TIMESTAMP, |call| on_date(call, 0, 1));
    registry.add("+", &[TIME, DATE], TIMESTAMP, |call| on_date(call, 1, 0));
    registry.add("+", &[TIME, INTERVAL], TIME, |call| moved(call, 0, 1, 1).map(Value::Time));
    registry.add("+", &[INTERVAL, TIME], TIME, |call| moved(call, 1, 0, 1).map(Value::Time));
    registry.add("-", &[TIME, INTERVAL], TIME, |call| moved(call, 0, 1, -1).map(Value::Time));
    registry.add("-", &[TIME, TIME], INTERVAL, |call| {
        Ok(Value::Interval(interval::of_micros(call.time(0)? - call.time(1)?)))
    });
    for ty in [TIME, TIMESTAMP, TIMESTAMPTZ] {
        for (first, second) in [(ty, ty), (ty, INTERVAL), (INTERVAL, ty), (INTERVAL, INTERVAL)] {
            let function = registry.add("overlaps", &[ty, first, ty, second], BOOL, overlaps);
            function.sees_nulls();
            if ty == TIMESTAMPTZ {
                function.stable();
            }
        }
    }
}

fn on_date(call: &Call, date: usize, time: usize) -> Result<Value> {
    let midnight = call.cast(date, Type::Timestamp)?.as_timestamp()?;
    if !is_finite(midnight) {
        return Ok(Value::Timestamp(midnight));
    }
    at_time(call.date(date)?.into(), call.time(time)?).map(Value::Timestamp)
}

/// The clock wraps around, so months and days do not move it.
fn moved(call: &Call, time: usize, by: usize, direction: i64) -> Result<i64> {
    let change = call.interval(by)?.micros % MICROS_PER_DAY * direction;
    Ok((call.time(time)? + change).rem_euclid(MICROS_PER_DAY))
}

/// A period of which at least one end is known. If only one is, it counts as the start.
struct Period {
    start: i64,
    end: Option<i64>,
}

fn period(call: &Call, first: usize) -> Result<Option<Period>> {
    let point = |position: usize| match *call.value(position) {
        Value::Time(micros) | Value::Timestamp(micros) => Some(micros),
        _ => None,
    };
    let other = match (point(first), call.value(first + 1)) {
        (Some(_), Value::Interval(_)) if call.ty(first) == Type::Time => {
            Some(moved(call, first, first + 1, 1)?)
        }
        (Some(start), Value::Interval(length)) => {
            Some(shift(start, *length, zone_of(call, first))?)
        }
        _ => point(first + 1),
    };
    Ok(match (point(first), other) {
        (Some(one), Some(other)) => {
            Some(Period { start: one.min(other), end: Some(one.max(other)) })
        }
        (one, other) => one.or(other).map(|start| Period { start, end: None }),
    })
}

fn overlaps(call: &Call) -> Result<Value> {
    let (Some(left), Some(right)) = (period(call, 0)?, period(call, 2)?) else {
        return Ok(Value::Null);
    };
    let reaches = |earlier: &Period, later: &Period| match earlier.end? {
        end if later.start < end => Some(true),
        _ => later.end.map(|_| false),
    };
    let answer = match left.start.cmp(&right.start) {
        Ordering::Less => reaches(&left, &right),
        Ordering::Greater => reaches(&right, &left),
        Ordering::Equal => left.end.and(right.end).map(|_| true),
    };
    Ok(answer.map_or(Value::Null, Value::Bool))
}
