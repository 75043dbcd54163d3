//! The proleptic Gregorian calendar, counted from 2000-01-01. The year 0 is 1 BC.

use std::ops::Range;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::{Result, bail};

pub const MICROS_PER_SECOND: i64 = 1_000_000;
pub const MICROS_PER_MINUTE: i64 = 60 * MICROS_PER_SECOND;
pub const MICROS_PER_HOUR: i64 = 60 * MICROS_PER_MINUTE;
pub const MICROS_PER_DAY: i64 = 24 * MICROS_PER_HOUR;

/// 1970-01-01.
pub(crate) const UNIX_EPOCH_DATE: i64 = -10_957;
/// 4714-11-24 BC, which is Julian day 0.
pub(crate) const FIRST_DATE: i64 = -2_451_545;
/// Dates and weekdays repeat every 400 years.
pub(crate) const DAYS_PER_CYCLE: i64 = 146_097;

/// Through the year 5874897.
const DATES: Range<i64> = FIRST_DATE..2_145_031_949;
/// Through the year 294276.
const TIMESTAMPS: Range<i64> = FIRST_DATE * MICROS_PER_DAY..106_751_983 * MICROS_PER_DAY;

/// The system clock, as a timestamp.
pub fn now() -> i64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    elapsed.as_micros() as i64 + UNIX_EPOCH_DATE * MICROS_PER_DAY
}

fn is_leap(year: i32) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

pub fn days_in_month(year: i32, month: u32) -> u32 {
    match month {
        2 => 28 + u32::from(is_leap(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

fn first_of_year(year: i32) -> i64 {
    let years = i64::from(year) - 2000;
    let multiples_of = |period: i64| (years + period - 1).div_euclid(period);
    years * 365 + multiples_of(4) - multiples_of(100) + multiples_of(400)
}

/// The year, month and day of a date.
pub fn to_civil(date: i32) -> (i32, u32, u32) {
    let date = i64::from(date);
    // The mean length of a year gives an estimate that is off by at most one.
    let mut year = (date * 400).div_euclid(DAYS_PER_CYCLE) as i32 + 2001;
    while first_of_year(year) > date {
        year -= 1;
    }
    let mut day = (date - first_of_year(year)) as u32;
    let mut month = 1;
    while day >= days_in_month(year, month) {
        day -= days_in_month(year, month);
        month += 1;
    }
    (year, month, day + 1)
}

/// The date, if the calendar has such a day and its number is a finite `i32`.
/// [`checked_date`] says whether SQL allows it.
pub fn from_civil(year: i32, month: u32, day: u32) -> Option<i32> {
    let date = i32::try_from(day_number(year, month, day)?).ok()?;
    (date != i32::MIN && date != i32::MAX).then_some(date)
}

/// As [`from_civil`], for any year.
pub(crate) fn day_number(year: i32, month: u32, day: u32) -> Option<i64> {
    if !(1..=12).contains(&month) || !(1..=days_in_month(year, month)).contains(&day) {
        return None;
    }
    let earlier_months: u32 = (1..month).map(|earlier| days_in_month(year, earlier)).sum();
    Some(first_of_year(year) + i64::from(earlier_months + day - 1))
}

/// Checks that a count of days is a finite date.
pub fn checked_date(days: i64) -> Result<i32> {
    if !DATES.contains(&days) {
        bail!(DatetimeFieldOverflow, "date out of range");
    }
    Ok(days as i32)
}

/// Checks that a count of microseconds is a finite timestamp.
pub fn checked_timestamp(micros: i128) -> Result<i64> {
    match i64::try_from(micros) {
        Ok(micros) if TIMESTAMPS.contains(&micros) => Ok(micros),
        _ => bail!(DatetimeFieldOverflow, "timestamp out of range"),
    }
}

pub(crate) fn is_infinite(timestamp: i64) -> bool {
    timestamp == i64::MIN || timestamp == i64::MAX
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn landmarks_have_their_dates() {
        assert_eq!(day_number(1970, 1, 1), Some(UNIX_EPOCH_DATE));
        assert_eq!(day_number(-4713, 11, 24), Some(DATES.start));
        assert_eq!(day_number(5_874_898, 1, 1), Some(DATES.end));
        assert_eq!(day_number(294_277, 1, 1), Some(TIMESTAMPS.end / MICROS_PER_DAY));
        assert_eq!(from_civil(1900, 2, 29), None);
    }

    #[test]
    fn every_day_of_two_cycles_round_trips() {
        for date in -DAYS_PER_CYCLE as i32..DAYS_PER_CYCLE as i32 {
            let (year, month, day) = to_civil(date);
            assert_eq!(from_civil(year, month, day), Some(date));
        }
    }
}
