//! A moment as a calendar and a clock show it.

use graphite_types::calendar::{self, MICROS_PER_DAY};
use graphite_types::{Error, Result, error};

/// The days from 1970-01-01, the Unix epoch, to 2000-01-01.
pub(super) const UNIX_EPOCH_DAYS: i64 = 10_957;
pub(super) const JULIAN_DAY_OF_2000: i64 = 2_451_545;

pub(super) fn is_finite(timestamp: i64) -> bool {
    timestamp != i64::MIN && timestamp != i64::MAX
}

pub(super) fn is_finite_date(date: i32) -> bool {
    date != i32::MIN && date != i32::MAX
}

pub(super) fn out_of_range() -> Error {
    error!(DatetimeFieldOverflow, "timestamp out of range")
}

/// The timestamp that is `time` microseconds after the start of a date.
pub(super) fn at_time(date: i64, time: i64) -> Result<i64> {
    calendar::checked_timestamp(i128::from(date) * i128::from(MICROS_PER_DAY) + i128::from(time))
}

#[derive(Clone, Copy)]
pub(super) struct Civil {
    pub date: i32,
    /// Astronomical: 0 is 1 BC.
    pub year: i32,
    pub month: u32,
    pub day: u32,
    /// Microseconds from midnight.
    pub time: i64,
}

impl Civil {
    pub(super) fn of_date(date: i32) -> Self {
        let (year, month, day) = calendar::to_civil(date);
        Self { date, year, month, day, time: 0 }
    }

    pub(super) fn of(local: i64) -> Self {
        Self {
            time: local.rem_euclid(MICROS_PER_DAY),
            ..Self::of_date(local.div_euclid(MICROS_PER_DAY) as i32)
        }
    }

    /// The year as people count it: there is no year 0, and BC is negative.
    pub(super) fn era_year(self) -> i64 {
        i64::from(self.year) - i64::from(self.year <= 0)
    }

    /// The century or millennium, counted like [`Self::era_year`].
    pub(super) fn period(self, years: i64) -> i64 {
        let year = self.era_year();
        year.signum() * ((year.abs() - 1) / years + 1)
    }

    /// From 1 for Monday to 7 for Sunday.
    pub(super) fn iso_weekday(self) -> i64 {
        (i64::from(self.date) + 5).rem_euclid(7) + 1
    }

    pub(super) fn day_of_year(self) -> i64 {
        let months = (1..self.month).map(|month| calendar::days_in_month(self.year, month));
        i64::from(months.sum::<u32>() + self.day)
    }

    /// The Thursday of this week, whose year is the ISO year.
    pub(super) fn thursday(self) -> Self {
        Self::of_date(self.date + 4 - self.iso_weekday() as i32)
    }

    pub(super) fn iso_week(self) -> i64 {
        (self.thursday().day_of_year() + 6) / 7
    }

    pub(super) fn quarter(self) -> u32 {
        self.month.div_ceil(3)
    }

    pub(super) fn julian_day(self) -> i64 {
        i64::from(self.date) + JULIAN_DAY_OF_2000
    }
}
