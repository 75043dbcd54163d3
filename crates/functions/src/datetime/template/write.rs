//! `to_char` for timestamps and intervals.

use graphite_types::calendar::{self, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND};
use graphite_types::{Interval, Result, TimeZone, Value, error};

use self::Field::{Digits, Number, Verbatim, Word};
use super::{CAPITALIZED, Item, MONTHS, Pattern, ROMAN_MONTHS, WEEKDAYS, items};
use crate::call::Call;
use crate::datetime::civil::{Civil, is_finite};
use crate::datetime::zone::{to_local, zone_of};
use crate::limit;
use crate::number::ordinal_ending;

const LONGEST_NAME: usize = 9;

enum Field {
    /// A number, and the width to which it is padded with zeros.
    Number(i64, usize),
    /// A word, and the width to which it is padded with spaces. It takes its pattern's case.
    Word(&'static str, usize),
    /// A number that `FM` does not shorten.
    Digits(String),
    Verbatim(String),
}

pub(super) fn timestamp(call: &Call) -> Result<Value> {
    moment(call, call.timestamp(0)?, zone_of(call, 0), call.text(1)?)
}

pub(super) fn clock(call: &Call) -> Result<Value> {
    let zone = Some(&call.environment.time_zone);
    moment(call, calendar::now(), zone, "Dy Mon DD HH24:MI:SS.US YYYY TZ")
}

fn moment(call: &Call, timestamp: i64, zone: Option<&TimeZone>, template: &str) -> Result<Value> {
    if !is_finite(timestamp) {
        return Ok(Value::Null);
    }
    let local = to_local(timestamp, zone)?;
    let (civil, offset) = (Civil::of(local), (local - timestamp) / MICROS_PER_MINUTE);
    fill(call, template, |pattern| {
        Ok(match pattern.name {
            "TZ" => {
                let name = zone.map_or(Some(String::new()), |zone| zone.abbreviation(timestamp));
                name.map(|name| Verbatim(in_case_of(pattern.written, &name)))
            }
            name => field(name, civil, offset, pattern.is_filled()),
        })
    })
}

pub(super) fn interval(call: &Call) -> Result<Value> {
    let interval = call.interval(0)?;
    fill(call, call.text(1)?, |pattern| match pattern.name {
        "AD" | "BC" | "A.D." | "B.C." | "MONTH" | "MON" | "DAY" | "DY" | "D" | "ID" | "TZ"
        | "TZH" | "TZM" | "OF" => {
            Err(error!(InvalidDatetimeFormat, "invalid format specification for an interval value")
                .with_hint("Intervals are not tied to specific calendar dates."))
        }
        name => Ok(interval_field(name, interval)),
    })
}

/// Writes a template. A pattern for which there is no field is refused.
fn fill(
    call: &Call,
    template: &str,
    field: impl Fn(Pattern) -> Result<Option<Field>>,
) -> Result<Value> {
    if template.is_empty() {
        return Ok(Value::Null);
    }
    let mut out = String::new();
    for item in items(template) {
        match item {
            Item::Bare(letter) | Item::Quoted(letter) => out.push(letter),
            Item::Pattern(pattern) => {
                let refusal = || call.unsupported(&format!("pattern \"{}\"", pattern.written));
                limit::append(&mut out, &spell(field(pattern)?.ok_or_else(refusal)?, pattern))?;
            }
        }
    }
    Ok(Value::text(out))
}

fn spell(field: Field, pattern: Pattern) -> String {
    match field {
        Number(number, width) => {
            let width = if pattern.is_filled() { width } else { 0 };
            with_ordinal(format!("{number:0width$}"), pattern)
        }
        // TM translates names, which in the C locale only drops their padding.
        Word(word, width) => {
            let is_padded =
                pattern.prefix.is_empty() || (pattern.name == "RM" && pattern.is_filled());
            let width = if is_padded { width } else { 0 };
            format!("{:width$}", in_case_of(pattern.written, word))
        }
        Digits(digits) => with_ordinal(digits, pattern),
        Verbatim(text) => text,
    }
}

fn with_ordinal(digits: String, pattern: Pattern) -> String {
    let ending = pattern.ordinal.map(|case| in_case_of(case, ordinal_ending(&digits)));
    digits + &ending.unwrap_or_default()
}

fn field(pattern: &str, civil: Civil, offset_minutes: i64, is_filled: bool) -> Option<Field> {
    let month = MONTHS[civil.month as usize - 1];
    let weekday = WEEKDAYS[civil.iso_weekday() as usize - 1];
    let year = |civil: Civil| match pattern.len() {
        4 => Number(civil.era_year().abs(), 4),
        digits => Number(civil.era_year().abs() % 10_i64.pow(digits as u32), digits),
    };
    let sign = if offset_minutes < 0 { '-' } else { '+' };
    let (zone_hour, zone_minute) = (offset_minutes.abs() / 60, offset_minutes.abs() % 60);
    let zone_width = if is_filled { 2 } else { 0 };
    Some(match pattern {
        "YYYY" | "YYY" | "YY" | "Y" => year(civil),
        "IYYY" | "IYY" | "IY" | "I" => year(civil.thursday()),
        "CC" => Number(civil.period(100), if civil.year > 0 { 2 } else { 3 }),
        "AD" | "BC" => Word(if civil.year > 0 { "AD" } else { "BC" }, 0),
        "A.D." | "B.C." => Word(if civil.year > 0 { "A.D." } else { "B.C." }, 0),
        "Q" => Number(civil.quarter().into(), 1),
        "MM" => Number(civil.month.into(), 2),
        "MONTH" => Word(month, LONGEST_NAME),
        "MON" => Word(&month[..3], 0),
        "WW" => Number((civil.day_of_year() + 6) / 7, 2),
        "W" => Number(civil.day.div_ceil(7).into(), 1),
        "IW" => Number(civil.iso_week(), 2),
        "DDD" => Number(civil.day_of_year(), 3),
        "IDDD" => Number((civil.iso_week() - 1) * 7 + civil.iso_weekday(), 3),
        "DD" => Number(civil.day.into(), 2),
        "D" => Number(civil.iso_weekday() % 7 + 1, 1),
        "ID" => Number(civil.iso_weekday(), 1),
        "DAY" => Word(weekday, LONGEST_NAME),
        "DY" => Word(&weekday[..3], 0),
        "J" => Number(civil.julian_day(), 1),
        "Y,YYY" => {
            let year = civil.era_year().abs();
            Digits(format!("{},{:03}", year / 1000, year % 1000))
        }
        "RM" => Word(ROMAN_MONTHS[civil.month as usize - 1], 4),
        "TZH" => Verbatim(format!("{sign}{zone_hour:02}")),
        "TZM" => Verbatim(format!("{zone_minute:02}")),
        "OF" if zone_minute == 0 => Verbatim(format!("{sign}{zone_hour:0zone_width$}")),
        "OF" => Verbatim(format!("{sign}{zone_hour:0zone_width$}:{zone_minute:02}")),
        _ => return clock_field(pattern, civil.time),
    })
}

/// A number whose minus sign takes none of its width.
fn signed(number: i64, width: usize, is_negative: bool) -> Field {
    Number(number, width + usize::from(is_negative))
}

/// The time of an interval may be negative, or longer than a day.
fn clock_field(pattern: &str, time: i64) -> Option<Field> {
    let (hour, micros) = (time / MICROS_PER_HOUR, time % MICROS_PER_SECOND);
    let two_digits = |number: i64| signed(number, 2, number < 0);
    let fraction =
        |digits: usize| Digits(format!("{:0digits$}", micros / 10_i64.pow(6 - digits as u32)));
    Some(match pattern {
        "HH24" => two_digits(hour),
        "HH12" | "HH" => signed(if hour % 12 == 0 { 12 } else { hour % 12 }, 2, hour < 0),
        "AM" | "PM" => Word(if hour % 24 < 12 { "AM" } else { "PM" }, 0),
        "A.M." | "P.M." => Word(if hour % 24 < 12 { "A.M." } else { "P.M." }, 0),
        "MI" => two_digits(time / MICROS_PER_MINUTE % 60),
        "SS" => two_digits(time / MICROS_PER_SECOND % 60),
        "SSSS" | "SSSSS" => Number(time / MICROS_PER_SECOND, 1),
        "MS" => fraction(3),
        "US" => fraction(6),
        "FF1" | "FF2" | "FF3" | "FF4" | "FF5" | "FF6" => fraction(pattern[2..].parse().ok()?),
        "FX" => Word("", 0),
        _ => return None,
    })
}

fn interval_field(pattern: &str, interval: Interval) -> Option<Field> {
    let (months, days) = (i64::from(interval.months), i64::from(interval.days));
    let (years, month) = (months / 12, months % 12);
    Some(match pattern {
        "YYYY" => signed(years, 4, years < 0),
        "YYY" => signed(years % 1000, 3, years < 0),
        "YY" => signed(years % 100, 2, years < 0),
        "Y" => Number(years % 10, 1),
        "MM" => signed(month, 2, month < 0),
        "DDD" => Number(months * 30 + days, 3),
        "DD" => Number(days, 2),
        _ => return clock_field(pattern, interval.micros),
    })
}

fn in_case_of(written: &str, word: &str) -> String {
    if CAPITALIZED.contains(&written) {
        word.to_owned()
    } else if written.starts_with(char::is_uppercase) {
        word.to_ascii_uppercase()
    } else {
        word.to_ascii_lowercase()
    }
}
