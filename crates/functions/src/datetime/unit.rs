//! The names of the units that `extract` and `date_trunc` take.

use graphite_types::{Error, Result, Type, error};

use crate::call::Call;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Microsecond,
    Millisecond,
    Second,
    Minute,
    Hour,
    Day,
    Week,
    Month,
    Quarter,
    Year,
    Decade,
    Century,
    Millennium,
    Zone,
    ZoneHour,
    ZoneMinute,
    DayOfWeek,
    IsoDayOfWeek,
    DayOfYear,
    IsoYear,
    Julian,
    Epoch,
}

impl Unit {
    /// The unit that a call's first argument names, for a value of type `ty`.
    pub(super) fn of(call: &Call, ty: Type) -> Result<Self> {
        let name = call.text(0)?.to_ascii_lowercase();
        Ok(match name.as_str() {
            "microseconds" | "microsecond" | "us" | "usec" | "usecs" | "useconds" => {
                Self::Microsecond
            }
            "milliseconds" | "millisecond" | "ms" | "msec" | "msecs" | "mseconds" => {
                Self::Millisecond
            }
            "second" | "seconds" | "s" | "sec" | "secs" => Self::Second,
            "minute" | "minutes" | "m" | "min" | "mins" => Self::Minute,
            "hour" | "hours" | "h" | "hr" | "hrs" => Self::Hour,
            "day" | "days" | "d" => Self::Day,
            "week" | "weeks" | "w" => Self::Week,
            "month" | "months" | "mon" | "mons" => Self::Month,
            "quarter" | "qtr" => Self::Quarter,
            "year" | "years" | "y" | "yr" | "yrs" => Self::Year,
            "decade" | "decades" | "dec" | "decs" => Self::Decade,
            "century" | "centuries" | "c" | "cent" => Self::Century,
            "millennium" | "millennia" | "mil" | "mils" => Self::Millennium,
            "timezone" => Self::Zone,
            "timezone_hour" | "timezone_h" => Self::ZoneHour,
            "timezone_minute" | "timezone_m" => Self::ZoneMinute,
            "dow" => Self::DayOfWeek,
            "isodow" => Self::IsoDayOfWeek,
            "doy" => Self::DayOfYear,
            "isoyear" => Self::IsoYear,
            "julian" | "j" => Self::Julian,
            "epoch" => Self::Epoch,
            _ => return Err(unrecognized(call, ty)),
        })
    }
}

fn name(call: &Call) -> String {
    call.optional_text(0).unwrap_or("").to_ascii_lowercase()
}

pub(super) fn unrecognized(call: &Call, ty: Type) -> Error {
    error!(InvalidParameterValue, "unit \"{}\" not recognized for type {ty}", name(call))
}

pub(super) fn inapplicable(call: &Call, ty: Type) -> Error {
    error!(FeatureNotSupported, "unit \"{}\" not supported for type {ty}", name(call))
}
