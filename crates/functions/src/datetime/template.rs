//! `to_char` for timestamps.

use graphite_types::calendar::{MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND};
use graphite_types::{Result, Value};

use super::civil::{Civil, is_finite};
use super::zone::{to_local, zone_of};
use crate::call::Call;
use crate::limit;
use crate::parameter::*;
use crate::scalar::Registry;

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const LONGEST_NAME: usize = 9;

/// Every pattern that PostgreSQL knows, each before those that are its prefixes.
const PATTERNS: &[&str] = &[
    "A.D.", "A.M.", "AD", "AM", "B.C.", "BC", "CC", "DAY", "DDD", "DD", "DY", "D", "FF1", "FF2",
    "FF3", "FF4", "FF5", "FF6", "FX", "HH24", "HH12", "HH", "IDDD", "ID", "IW", "IYYY", "IYY",
    "IY", "I", "J", "MI", "MM", "MONTH", "MON", "MS", "OF", "P.M.", "PM", "Q", "RM", "SSSSS",
    "SSSS", "SS", "TZH", "TZM", "TZ", "US", "WW", "W", "Y,YYY", "YYYY", "YYY", "YY", "Y",
];
/// The patterns that may also be written with only their first letter in upper case.
const CAPITALIZED: [&str; 4] = ["Day", "Dy", "Month", "Mon"];

pub(super) fn register(registry: &mut Registry) {
    registry.add("to_char", &[TIMESTAMP, TEXT], TEXT, to_char).stable();
    registry.add("to_char", &[TIMESTAMPTZ, TEXT], TEXT, to_char).stable();
}

enum Field {
    /// A number, and the width to which it is padded with zeros.
    Number(i64, usize),
    /// A word, and the width to which it is padded with spaces. It takes its pattern's case.
    Word(&'static str, usize),
    Verbatim(String),
}

fn to_char(call: &Call) -> Result<Value> {
    let (timestamp, mut rest) = (call.timestamp(0)?, call.text(1)?);
    if rest.is_empty() || !is_finite(timestamp) {
        return Ok(Value::Null);
    }
    let local = to_local(timestamp, zone_of(call, 0))?;
    let (civil, offset) = (Civil::of(local), (local - timestamp) / MICROS_PER_MINUTE);
    let mut out = String::new();
    while !rest.is_empty() {
        limit::check_bytes(out.len())?;
        // TM translates names, which in the C locale only drops their padding.
        let prefix = eat(&mut rest, &["FM", "fm", "TM", "tm"]).unwrap_or("");
        let Some((pattern, written)) = pattern_at(rest) else {
            rest = copy_literal(rest, &mut out);
            continue;
        };
        rest = &rest[written.len()..];
        let suffix = eat(&mut rest, &["TH", "th", "SP"]);
        let is_filled = !prefix.eq_ignore_ascii_case("FM");
        let field = match pattern {
            "TZ" => zone_name(call).map(|name| Field::Word(name, 0)),
            _ => field(pattern, civil, offset, is_filled),
        };
        let text = match field.ok_or_else(|| call.unsupported(&format!("pattern \"{written}\"")))? {
            Field::Number(number, width) => {
                let width = if is_filled { width } else { 0 };
                format!("{number:0width$}{}", ordinal(number, suffix))
            }
            Field::Word(word, width) => {
                let width = if prefix.is_empty() { width } else { 0 };
                format!("{:width$}", in_case_of(written, word))
            }
            Field::Verbatim(text) => text,
        };
        out.push_str(&text);
    }
    Ok(Value::text(out))
}

fn eat(rest: &mut &str, choices: &[&'static str]) -> Option<&'static str> {
    let found = choices.iter().copied().find(|&choice| rest.starts_with(choice))?;
    *rest = &rest[found.len()..];
    Some(found)
}

/// The pattern that a template starts with, and how it is written there.
fn pattern_at(template: &str) -> Option<(&'static str, &str)> {
    PATTERNS.iter().find_map(|&pattern| {
        let written =
            template.get(..pattern.len()).filter(|start| start.eq_ignore_ascii_case(pattern))?;
        let is_lower = !written.bytes().any(|byte| byte.is_ascii_uppercase());
        (written == pattern || is_lower || CAPITALIZED.contains(&written))
            .then_some((pattern, written))
    })
}

/// Copies one character or one quoted run, and gives what follows it.
fn copy_literal<'a>(template: &'a str, out: &mut String) -> &'a str {
    let mut letters = template.chars();
    match letters.next() {
        Some('"') => {
            while let Some(letter) = letters.next().filter(|&letter| letter != '"') {
                out.push(if letter == '\\' { letters.next().unwrap_or(letter) } else { letter });
            }
        }
        Some('\\') if letters.as_str().starts_with('"') => out.extend(letters.next()),
        letter => out.extend(letter),
    }
    letters.as_str()
}

/// Abbreviations are known only for UTC.
fn zone_name(call: &Call) -> Option<&'static str> {
    match zone_of(call, 0) {
        Some(zone) => matches!(zone.name(), "UTC" | "Etc/UTC").then_some("UTC"),
        None => Some(""),
    }
}

fn field(pattern: &str, civil: Civil, offset_minutes: i64, is_filled: bool) -> Option<Field> {
    use Field::{Number, Verbatim, Word};
    let (hour, micros) = (civil.time / MICROS_PER_HOUR, civil.time % MICROS_PER_SECOND);
    let month = MONTHS[civil.month as usize - 1];
    let weekday = WEEKDAYS[civil.iso_weekday() as usize - 1];
    let year = |civil: Civil| match pattern.len() {
        4 => Number(civil.era_year().abs(), 4),
        digits => Number(civil.era_year().abs() % 10_i64.pow(digits as u32), digits),
    };
    let fraction = |digits: usize| Verbatim(format!("{micros:06}")[..digits].to_owned());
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
        "HH24" => Number(hour, 2),
        "HH12" | "HH" => Number((hour + 11) % 12 + 1, 2),
        "AM" | "PM" => Word(if hour < 12 { "AM" } else { "PM" }, 0),
        "A.M." | "P.M." => Word(if hour < 12 { "A.M." } else { "P.M." }, 0),
        "MI" => Number(civil.time / MICROS_PER_MINUTE % 60, 2),
        "SS" => Number(civil.time / MICROS_PER_SECOND % 60, 2),
        "SSSS" | "SSSSS" => Number(civil.time / MICROS_PER_SECOND, 1),
        "MS" => fraction(3),
        "US" => fraction(6),
        "FF1" | "FF2" | "FF3" | "FF4" | "FF5" | "FF6" => fraction(pattern[2..].parse().ok()?),
        "TZH" => Verbatim(format!("{sign}{zone_hour:02}")),
        "TZM" => Verbatim(format!("{zone_minute:02}")),
        "OF" if zone_minute == 0 => Verbatim(format!("{sign}{zone_hour:0zone_width$}")),
        "OF" => Verbatim(format!("{sign}{zone_hour:0zone_width$}:{zone_minute:02}")),
        "FX" => Word("", 0),
        _ => return None,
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

fn ordinal(number: i64, suffix: Option<&str>) -> String {
    let ending = match (number.abs() % 100, number.abs() % 10) {
        (11..=13, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    };
    match suffix {
        Some(written @ ("TH" | "th")) => in_case_of(written, ending),
        _ => String::new(),
    }
}
