//! Templates such as `YYYY-MM-DD`, which say how to write or read a date, a time or an interval.

mod assemble;
mod read;
mod write;

use std::iter;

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

/// Every pattern that PostgreSQL knows, each before those that are its prefixes.
const PATTERNS: &[&str] = &[
    "A.D.", "A.M.", "AD", "AM", "B.C.", "BC", "CC", "DAY", "DDD", "DD", "DY", "D", "FF1", "FF2",
    "FF3", "FF4", "FF5", "FF6", "FX", "HH24", "HH12", "HH", "IDDD", "ID", "IW", "IYYY", "IYY",
    "IY", "I", "J", "MI", "MM", "MONTH", "MON", "MS", "OF", "P.M.", "PM", "Q", "RM", "SSSSS",
    "SSSS", "SS", "TZH", "TZM", "TZ", "US", "WW", "W", "Y,YYY", "YYYY", "YYY", "YY", "Y",
];
/// The patterns that may also be written with only their first letter in upper case.
const CAPITALIZED: [&str; 4] = ["Day", "Dy", "Month", "Mon"];
const ROMAN_MONTHS: [&str; 12] =
    ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"];

pub(super) fn register(registry: &mut Registry) {
    registry.add("to_char", &[TIMESTAMP, TEXT], TEXT, write::timestamp).stable();
    registry.add("to_char", &[TIMESTAMPTZ, TEXT], TEXT, write::timestamp).stable();
    registry.add("to_char", &[INTERVAL, TEXT], TEXT, write::interval).stable();
    registry.add("timeofday", &[], TEXT, write::clock).volatile();
    registry.add("to_date", &[TEXT; 2], DATE, assemble::date).stable();
    registry.add("to_timestamp", &[TEXT; 2], TIMESTAMPTZ, assemble::timestamp).stable();
}

#[derive(Clone, Copy)]
enum Item<'a> {
    Pattern(Pattern<'a>),
    /// A character outside quotes. In reading, blanks and punctuation stand for each other.
    Bare(char),
    Quoted(char),
}

#[derive(Clone, Copy)]
struct Pattern<'a> {
    name: &'static str,
    written: &'a str,
    /// `FM`, `TM` or nothing.
    prefix: &'static str,
    /// `TH` or `th`.
    ordinal: Option<&'static str>,
}

impl Pattern<'_> {
    fn is_filled(self) -> bool {
        !self.prefix.eq_ignore_ascii_case("FM")
    }
}

fn items(mut rest: &str) -> impl Iterator<Item = Item<'_>> {
    let mut is_quoted = false;
    iter::from_fn(move || {
        loop {
            if !is_quoted {
                let prefix = eat(&mut rest, &["FM", "fm", "TM", "tm"]).unwrap_or("");
                if let Some((name, written)) = pattern_at(rest) {
                    rest = &rest[written.len()..];
                    let ordinal = eat(&mut rest, &["TH", "th", "SP"]).filter(|&end| end != "SP");
                    return Some(Item::Pattern(Pattern { name, written, prefix, ordinal }));
                }
            }
            let mut letters = rest.chars();
            let first = letters.next()?;
            let escapes = first == '\\' && (is_quoted || letters.as_str().starts_with('"'));
            let letter = if escapes { letters.next().unwrap_or(first) } else { first };
            rest = letters.as_str();
            match first {
                '"' => is_quoted = !is_quoted,
                _ if is_quoted => return Some(Item::Quoted(letter)),
                _ => return Some(Item::Bare(letter)),
            }
        }
    })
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
