//! `to_date` and `to_timestamp`: puts the fields that were read together into one moment.

use graphite_types::calendar::{self, MICROS_PER_MINUTE, MICROS_PER_SECOND};
use graphite_types::{Result, Value, bail, error};

use super::read::{self, Fields};
use crate::call::Call;
use crate::datetime::civil::{Civil, JULIAN_DAY_OF_2000, at_time};

pub(super) fn date(call: &Call) -> Result<Value> {
    let (_, date, _) = local(call)?;
    calendar::checked_date(date).map(Value::Date)
}

pub(super) fn timestamp(call: &Call) -> Result<Value> {
    let (fields, date, time) = local(call)?;
    let instant = match fields.zone_sign {
        0 => call.environment.time_zone.to_instant(at_time(date, time)?)?,
        sign => {
            let east = sign * (fields.zone_hour * 60 + fields.zone_minute);
            at_time(date, time - east * MICROS_PER_MINUTE)?
        }
    };
    let step = 10_i128.pow(6 - fields.precision.unwrap_or(6));
    let rounded = (i128::from(instant).abs() + step / 2) / step * step;
    calendar::checked_timestamp(rounded * i128::from(instant.signum())).map(Value::Timestamp)
}

/// The fields, and the date and the time of day that they name.
fn local(call: &Call) -> Result<(Fields, i64, i64)> {
    let (fields, text) = (read::fields(call)?, call.text(0)?);
    let time = time_of(&fields)?;
    let (Some(date), Some(time)) = (date_of(&fields).transpose()?, time) else {
        bail!(DatetimeFieldOverflow, "date/time field value out of range: \"{text}\"");
    };
    if !(0..16).contains(&fields.zone_hour) || !(0..60).contains(&fields.zone_minute) {
        bail!(InvalidTimeZoneDisplacementValue, "time zone displacement out of range: \"{text}\"");
    }
    Ok((fields, date.into(), time))
}

fn given_or(field: i64, otherwise: i64) -> i64 {
    if field == 0 { otherwise } else { field }
}

/// `None` if a field is out of range.
fn time_of(fields: &Fields) -> Result<Option<i64>> {
    let mut hour = given_or(fields.hour, fields.second_of_day / 3600);
    let minute = given_or(fields.minute, fields.second_of_day / 60 % 60);
    let second = given_or(fields.second, fields.second_of_day % 60);
    let micros = fields.millis * 1000 + fields.micros;
    if fields.has_twelve_hours {
        if !(1..=12).contains(&hour) {
            return Err(error!(
                InvalidDatetimeFormat,
                "hour \"{hour}\" is invalid for the 12-hour clock"
            )
            .with_hint("Use the 24-hour clock, or give an hour between 1 and 12."));
        }
        hour = hour % 12 + fields.afternoon * 12;
    }
    let places = [(hour, 24), (minute, 60), (second, 60), (micros, MICROS_PER_SECOND)];
    Ok(places.into_iter().try_fold(0, |total, (field, base)| {
        (0..base).contains(&field).then(|| total * base + field)
    }))
}

/// Astronomical: 0, which is also the default, is 1 BC.
fn year_of(fields: &Fields) -> i64 {
    let era = if fields.before_christ == 0 { 1 } else { -1 };
    let century = fields.century * era;
    let in_century = |year: i64| century.signum() * ((century.abs() - 1) * 100 + year);
    let year = match fields.year {
        0 if century < 0 => in_century(100),
        0 => in_century(1),
        year if century != 0 && fields.has_short_year => in_century(given_or(year % 100, 100)),
        year => year * era,
    };
    year + i64::from(year < 0)
}

/// `None` if there is no such date. The day and month override what other fields imply.
fn date_of(fields: &Fields) -> Option<Result<i32>> {
    let from_civil = |year: i64, month: i64, day: i64| {
        calendar::from_civil(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?)
    };
    let parts = |date: i64| {
        let (year, month, day) = calendar::to_civil(date.try_into().ok()?);
        Some((i64::from(year), i64::from(month), i64::from(day)))
    };
    // ISO week 1 is the one that holds January 4.
    let first_monday = |year: i64| {
        let fourth = Civil::of_date(from_civil(year, 1, 4)?);
        Some(i64::from(fourth.date) + 1 - fourth.iso_weekday())
    };
    let is_iso = fields.is_iso == Some(true);
    let (mut year, mut month, mut day) = match fields.julian_day {
        0 => (year_of(fields), 1, 1),
        julian => parts(julian - JULIAN_DAY_OF_2000)?,
    };
    let mut day_of_year = fields.day_of_year;
    match fields.week {
        0 => {}
        week if is_iso => {
            let after_monday = if fields.weekday == 0 { 0 } else { (fields.weekday + 5) % 7 };
            (year, month, day) = parts(first_monday(year)? + (week - 1) * 7 + after_monday)?;
        }
        week => day_of_year = week * 7 - 6,
    }
    month = given_or(fields.month, month);
    day = match fields.week_of_month {
        0 => given_or(fields.day, day),
        week => week * 7 - 6,
    };
    if day_of_year != 0 && (month <= 1 || day <= 1) {
        if year == 0 && fields.before_christ == 0 {
            return Some(Err(error!(
                InvalidDatetimeFormat,
                "cannot calculate day of year without year information"
            )));
        }
        let first = if is_iso { first_monday(year)? } else { from_civil(year, 1, 1)?.into() };
        let implied = parts(first + day_of_year - 1)?;
        if is_iso {
            (year, month, day) = implied;
        } else if implied.0 == year {
            month = if month <= 1 { implied.1 } else { month };
            day = if day <= 1 { implied.2 } else { day };
        } else {
            return None;
        }
    }
    from_civil(year, month, day).map(Ok)
}
