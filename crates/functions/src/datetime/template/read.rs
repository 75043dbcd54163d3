//! Reads the fields of a date and time out of a text, as a template directs.

use graphite_types::{Error, Result, bail, error};

use super::{Item, MONTHS, Pattern, ROMAN_MONTHS, WEEKDAYS, items};
use crate::call::Call;

/// What a text said. As in PostgreSQL, a field of zero counts as not given.
#[derive(Default)]
pub(super) struct Fields {
    pub century: i64,
    pub year: i64,
    /// The year was written without its century.
    pub has_short_year: bool,
    pub before_christ: i64,
    pub month: i64,
    pub day: i64,
    pub day_of_year: i64,
    pub week: i64,
    pub week_of_month: i64,
    /// From 1 for Sunday.
    pub weekday: i64,
    pub julian_day: i64,
    /// Whether the year and week are ISO 8601's, if any pattern tells.
    pub is_iso: Option<bool>,
    pub hour: i64,
    pub has_twelve_hours: bool,
    pub afternoon: i64,
    pub minute: i64,
    pub second: i64,
    pub second_of_day: i64,
    pub millis: i64,
    pub micros: i64,
    /// The decimals of a second to round to.
    pub precision: Option<u32>,
    pub zone_sign: i64,
    pub zone_hour: i64,
    pub zone_minute: i64,
}

pub(super) fn fields(call: &Call) -> Result<Fields> {
    let mut reader = Reader { call, rest: call.text(0)?, spare: 0, skipped_minus: false };
    let mut fields = Fields::default();
    let mut template = items(call.text(1)?).peekable();
    let is_fixing = |item: &Item| matches!(item, Item::Pattern(Pattern { name: "FX", .. }));
    if !template.peek().is_some_and(is_fixing) {
        reader.skip_blanks();
    }
    let mut is_fixed = false;
    while let Some(item) = template.next().filter(|_| !reader.rest.is_empty()) {
        match item {
            _ if is_fixing(&item) => is_fixed = true,
            Item::Pattern(pattern) => {
                if !is_fixed {
                    reader.skip_blanks();
                }
                let is_crowded = template.peek().is_some_and(starts_with_digit);
                reader.field(pattern, is_crowded, &mut fields)?;
                (reader.spare, reader.skipped_minus) = (0, false);
                if !is_fixed {
                    reader.skip_blanks();
                }
            }
            _ if is_fixed => reader.skip(1),
            Item::Bare(letter) if is_separator(letter) => {
                if reader.rest.starts_with(is_separator) {
                    reader.skip(1);
                } else {
                    reader.spare -= 1;
                }
            }
            _ if reader.spare > 0 => reader.spare -= 1,
            _ => reader.skip(1),
        }
    }
    Ok(fields)
}

fn is_separator(letter: char) -> bool {
    letter.is_ascii_punctuation() || letter.is_ascii_whitespace()
}

fn starts_with_digit(item: &Item) -> bool {
    match *item {
        Item::Bare(letter) | Item::Quoted(letter) => letter.is_ascii_digit(),
        Item::Pattern(pattern) => !matches!(
            pattern.name,
            "AD" | "BC"
                | "A.D."
                | "B.C."
                | "AM"
                | "PM"
                | "A.M."
                | "P.M."
                | "MONTH"
                | "MON"
                | "RM"
                | "DAY"
                | "DY"
                | "FX"
                | "OF"
                | "TZ"
                | "TZH"
        ),
    }
}

/// Whether a pattern belongs to ISO 8601's calendar of weeks or to the usual one, if to either.
fn is_iso(pattern: &str) -> Option<bool> {
    match pattern {
        "MONTH" | "MON" | "MM" | "RM" | "DDD" | "DD" | "D" | "WW" | "W" => Some(false),
        _ if pattern.starts_with(['I', 'Y']) => Some(pattern.starts_with('I')),
        _ => None,
    }
}

struct Reader<'a> {
    call: &'a Call<'a>,
    rest: &'a str,
    /// The characters skipped since the last field, less those that the template asked for.
    spare: i64,
    skipped_minus: bool,
}

impl Reader<'_> {
    fn skip(&mut self, count: usize) {
        self.skipped_minus = self.rest.starts_with('-');
        self.rest = &self.rest[crate::text::byte_offset(self.rest, count)..];
    }

    fn skip_blanks(&mut self) {
        while self.rest.starts_with(|letter: char| letter.is_ascii_whitespace()) {
            self.skip(1);
            self.spare += 1;
        }
    }

    /// `is_crowded` says that digits follow, so that a number ends at its pattern's width.
    fn field(&mut self, pattern: Pattern, is_crowded: bool, fields: &mut Fields) -> Result<()> {
        if let Some(is_iso) = is_iso(pattern.name)
            && *fields.is_iso.get_or_insert(is_iso) != is_iso
        {
            return Err(error!(InvalidDatetimeFormat, "invalid combination of date conventions")
                .with_hint(
                    "Do not mix Gregorian and ISO week date conventions in a formatting template.",
                ));
        }
        let name = pattern.name;
        let is_bounded = is_crowded && pattern.is_filled() && pattern.ordinal.is_none();
        let number =
            |reader: &mut Self, width: usize| reader.number(pattern, is_bounded.then_some(width));
        let plain = |reader: &mut Self, width: usize| number(reader, width).map(|(value, _)| value);
        let decimals = |reader: &mut Self, width: usize, unit: usize| {
            let (value, used) = number(reader, width)?;
            Ok::<_, Error>(value * 10_i64.pow(unit.saturating_sub(used) as u32))
        };
        fields.has_twelve_hours |= matches!(name, "HH" | "HH12" | "AM" | "PM" | "A.M." | "P.M.");
        let (slot, value) = match name {
            "AD" | "BC" => (&mut fields.before_christ, self.word(pattern, &["AD", "BC"])?),
            "A.D." | "B.C." => (&mut fields.before_christ, self.word(pattern, &["A.D.", "B.C."])?),
            "AM" | "PM" => (&mut fields.afternoon, self.word(pattern, &["AM", "PM"])?),
            "A.M." | "P.M." => (&mut fields.afternoon, self.word(pattern, &["A.M.", "P.M."])?),
            "MONTH" => (&mut fields.month, self.word(pattern, &MONTHS)? + 1),
            "MON" => (&mut fields.month, self.word(pattern, &MONTHS.map(|name| &name[..3]))? + 1),
            "RM" => (&mut fields.month, self.word(pattern, &ROMAN_MONTHS)? + 1),
            "DAY" => (&mut fields.weekday, from_sunday(self.word(pattern, &WEEKDAYS)? + 1)),
            "DY" => {
                let day = self.word(pattern, &WEEKDAYS.map(|name| &name[..3]))?;
                (&mut fields.weekday, from_sunday(day + 1))
            }
            "ID" => (&mut fields.weekday, from_sunday(plain(self, 1)?)),
            "D" => (&mut fields.weekday, plain(self, 1)?),
            "CC" => (&mut fields.century, plain(self, 2)?),
            "YYYY" | "IYYY" | "YYY" | "IYY" | "YY" | "IY" | "Y" | "I" => {
                let (year, used) = number(self, name.len())?;
                fields.has_short_year = name.len() <= 2;
                (&mut fields.year, if name.len() < 4 && used < 4 { near_2020(year) } else { year })
            }
            "MM" => (&mut fields.month, plain(self, 2)?),
            "DD" => (&mut fields.day, plain(self, 2)?),
            "DDD" | "IDDD" => (&mut fields.day_of_year, plain(self, 3)?),
            "WW" | "IW" => (&mut fields.week, plain(self, 2)?),
            "W" => (&mut fields.week_of_month, plain(self, 1)?),
            "J" => (&mut fields.julian_day, plain(self, 1)?),
            "Q" => (&mut 0, plain(self, 1)?),
            "HH" | "HH12" | "HH24" => (&mut fields.hour, plain(self, 2)?),
            "MI" => (&mut fields.minute, plain(self, 2)?),
            "SS" => (&mut fields.second, plain(self, 2)?),
            "SSSS" | "SSSSS" => (&mut fields.second_of_day, plain(self, name.len())?),
            "MS" => (&mut fields.millis, decimals(self, 3, 3)?),
            "US" => (&mut fields.micros, decimals(self, 6, 6)?),
            "FF1" | "FF2" | "FF3" | "FF4" | "FF5" | "FF6" => {
                let digits = name.as_bytes()[2] - b'0';
                fields.precision = Some(digits.into());
                (&mut fields.micros, decimals(self, digits.into(), 6)?)
            }
            "TZH" => {
                fields.zone_sign = self.zone_sign();
                (&mut fields.zone_hour, plain(self, 2)?)
            }
            "TZM" => {
                fields.zone_sign |= 1;
                (&mut fields.zone_minute, plain(self, 2)?)
            }
            _ => return Err(self.call.unsupported(&format!("pattern \"{}\"", pattern.written))),
        };
        if *slot != 0 && *slot != value {
            bail!(
                InvalidDatetimeFormat,
                "conflicting values for \"{}\" field in formatting string",
                pattern.written
            );
        }
        // PostgreSQL compares these as they were written, and not as they were understood.
        if *slot != 0
            && (name.starts_with("FF")
                || matches!(name, "MS" | "US" | "YYY" | "YY" | "Y" | "IYY" | "IY" | "I"))
        {
            return Err(self.call.unsupported("a year or a fraction that is given twice"));
        }
        *slot = value;
        Ok(())
    }

    /// A minus sign counts even if it was taken for a separator, provided that one was to spare.
    fn zone_sign(&mut self) -> i64 {
        let is_written = self.rest.starts_with(['+', '-', ' ']);
        if is_written {
            self.skip(1);
        }
        if self.skipped_minus && (is_written || self.spare > 0) { -1 } else { 1 }
    }

    /// A number and how many characters it took. It must fill its `width`, if it has one.
    fn number(&mut self, pattern: Pattern, width: Option<usize>) -> Result<(i64, usize)> {
        let (text, written) = (self.rest.trim_ascii_start(), pattern.written);
        if width.is_some_and(|width| text.len() < width) {
            bail!(
                InvalidDatetimeFormat,
                "source string too short for \"{written}\" formatting field"
            );
        }
        let sign = usize::from(text.starts_with(['+', '-']));
        let digits = text.bytes().take(width.unwrap_or(usize::MAX)).skip(sign);
        let length = sign + digits.take_while(u8::is_ascii_digit).count();
        if length == sign || width.is_some_and(|width| length < width) {
            return Err(invalid(text.chars().take(width.unwrap_or(pattern.name.len())), pattern));
        }
        let Ok(value) = text[..length].parse::<i32>() else {
            bail!(
                DatetimeFieldOverflow,
                "value for \"{written}\" in source string is out of range"
            );
        };
        let used = self.rest.len() - text.len() + length;
        self.skip(used + if pattern.ordinal.is_some() { 2 } else { 0 });
        Ok((value.into(), used))
    }

    /// The place of the longest choice that the text starts with, in any case.
    fn word(&mut self, pattern: Pattern, choices: &[&str]) -> Result<i64> {
        let is_next = |word: &str| {
            self.rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        let found = choices
            .iter()
            .zip(0..)
            .filter(|(word, _)| is_next(word))
            .max_by_key(|(word, _)| word.len());
        let Some((word, place)) = found else {
            return Err(invalid(
                self.rest.chars().take_while(|letter| !letter.is_whitespace()),
                pattern,
            ));
        };
        self.skip(word.len());
        Ok(place)
    }
}

fn invalid(value: impl Iterator<Item = char>, pattern: Pattern) -> Error {
    let value: String = value.collect();
    error!(InvalidDatetimeFormat, "invalid value \"{value}\" for \"{}\"", pattern.written)
}

fn from_sunday(from_monday: i64) -> i64 {
    if from_monday >= 7 { 1 } else { from_monday + 1 }
}

fn near_2020(year: i64) -> i64 {
    match year {
        ..70 | 100..520 => year + 2000,
        70..100 => year + 1900,
        520..1000 => year + 1000,
        _ => year,
    }
}
