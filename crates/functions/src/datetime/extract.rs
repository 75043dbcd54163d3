//! Reading one field of a date, a time, a timestamp or an interval.

use graphite_types::calendar::{
    MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND,
};
use graphite_types::{Interval, Numeric, Result, Type, Value};

use super::civil::{Civil, UNIX_EPOCH_DAYS, is_finite, is_finite_date};
use super::interval::span;
use super::unit::{Unit, inapplicable};
use super::zone::{to_local, zone_of};
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    for ty in [DATE, TIME, TIMESTAMP, TIMESTAMPTZ, INTERVAL] {
        for (name, returns) in [("extract", NUMERIC), ("date_part", FLOAT8)] {
            let function = registry.add(name, &[TEXT, ty], returns, extract);
            if ty == TIMESTAMPTZ {
                function.stable();
            }
        }
    }
    for ty in [DATE, TIMESTAMP, TIMESTAMPTZ, INTERVAL] {
        registry.add("isfinite", &[ty], BOOL, |call| {
            Ok(Value::Bool(infinity(call.value(0)).is_none()))
        });
    }
}

fn infinity(value: &Value) -> Option<Numeric> {
    match *value {
        Value::Date(i32::MIN) | Value::Timestamp(i64::MIN) => Some(Numeric::NEG_INFINITY),
        Value::Date(i32::MAX) | Value::Timestamp(i64::MAX) => Some(Numeric::INFINITY),
        _ => None,
    }
}

fn extract(call: &Call) -> Result<Value> {
    // date_part reads a date as its midnight, whereas extract refuses the units of a clock.
    let (value, ty) = match (call.ty(1), call.returns) {
        (Type::Date, Type::Float8) => (call.cast(1, Type::Timestamp)?, Type::Timestamp),
        (ty, _) => (call.value(1).clone(), ty),
    };
    let unit = Unit::of(call, ty)?;
    let field = match value {
        Value::Interval(interval) => of_interval(interval, unit)?,
        Value::Time(micros) if unit == Unit::Epoch => Some(Numeric::new(micros.into(), 6)?),
        Value::Time(micros) => of_time(micros, unit),
        Value::Date(date) if is_finite_date(date) => {
            of_date(Civil::of_date(date), unit).map(Numeric::from)
        }
        Value::Timestamp(timestamp) if is_finite(timestamp) => of_timestamp(call, timestamp, unit)?,
        Value::Date(_) if of_date(Civil::of_date(0), unit).is_none() => None,
        _ if only_grows(unit) => infinity(&value),
        _ => return Ok(Value::Null),
    };
    let field = field.ok_or_else(|| inapplicable(call, ty))?;
    Ok(match call.returns {
        Type::Float8 => Value::Float(field.to_f64()),
        _ => Value::Numeric(field),
    })
}

/// Fields that never cycle are the ones that an infinity has.
fn only_grows(unit: Unit) -> bool {
    use Unit::{Century, Decade, Epoch, IsoYear, Julian, Millennium, Year};
    matches!(unit, Year | IsoYear | Decade | Century | Millennium | Julian | Epoch)
}

fn of_date(civil: Civil, unit: Unit) -> Option<i64> {
    Some(match unit {
        Unit::Day => civil.day.into(),
        Unit::Week => civil.iso_week(),
        Unit::Month => civil.month.into(),
        Unit::Quarter => civil.quarter().into(),
        Unit::Year => civil.era_year(),
        Unit::IsoYear => civil.thursday().era_year(),
        Unit::Decade => civil.year.div_euclid(10).into(),
        Unit::Century => civil.period(100),
        Unit::Millennium => civil.period(1000),
        Unit::DayOfWeek => civil.iso_weekday() % 7,
        Unit::IsoDayOfWeek => civil.iso_weekday(),
        Unit::DayOfYear => civil.day_of_year(),
        Unit::Julian => civil.julian_day(),
        Unit::Epoch => {
            (i64::from(civil.date) + UNIX_EPOCH_DAYS) * (MICROS_PER_DAY / MICROS_PER_SECOND)
        }
        _ => return None,
    })
}

fn of_time(micros: i64, unit: Unit) -> Option<Numeric> {
    let (mantissa, scale) = match unit {
        Unit::Microsecond => (micros % MICROS_PER_MINUTE, 0),
        Unit::Millisecond => (micros % MICROS_PER_MINUTE, 3),
        Unit::Second => (micros % MICROS_PER_MINUTE, 6),
        Unit::Minute => (micros / MICROS_PER_MINUTE % 60, 0),
        Unit::Hour => (micros / MICROS_PER_HOUR, 0),
        _ => return None,
    };
    Numeric::new(mantissa.into(), scale).ok()
}

fn of_timestamp(call: &Call, timestamp: i64, unit: Unit) -> Result<Option<Numeric>> {
    let zone = zone_of(call, 1);
    let civil = Civil::of(to_local(timestamp, zone)?);
    let offset = || zone.map(|zone| i64::from(zone.offset_seconds(timestamp)));
    Ok(match unit {
        Unit::Zone => offset().map(Numeric::from),
        Unit::ZoneHour => offset().map(|seconds| Numeric::from(seconds / 3600)),
        Unit::ZoneMinute => offset().map(|seconds| Numeric::from(seconds / 60 % 60)),
        Unit::Epoch => {
            let micros = i128::from(timestamp) + i128::from(UNIX_EPOCH_DAYS * MICROS_PER_DAY);
            Some(Numeric::new(micros, 6)?)
        }
        Unit::Julian => {
            let fraction = Numeric::from(civil.time).checked_div(Numeric::from(MICROS_PER_DAY))?;
            Some(fraction.checked_add(Numeric::from(civil.julian_day()))?)
        }
        _ => of_time(civil.time, unit).or_else(|| of_date(civil, unit).map(Numeric::from)),
    })
}

fn of_interval(interval: Interval, unit: Unit) -> Result<Option<Numeric>> {
    let (years, months) = (interval.months / 12, interval.months % 12);
    let field = match unit {
        Unit::Day => interval.days,
        Unit::Month => months,
        Unit::Quarter => months / 3 + 1,
        Unit::Year => years,
        Unit::Decade => years / 10,
        Unit::Century => years / 100,
        Unit::Millennium => years / 1000,
        Unit::Epoch => {
            // A whole year counts 365.25 days, which is 5.25 more than its twelve months.
            let extra = i128::from(years) * i128::from(MICROS_PER_DAY * 21 / 4);
            return Numeric::new(span(interval) + extra, 6).map(Some);
        }
        _ => return Ok(of_time(interval.micros, unit)),
    };
    Ok(Some(Numeric::from(i64::from(field))))
}
