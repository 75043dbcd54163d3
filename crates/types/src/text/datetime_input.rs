//! Reads dates, times and timestamps, as PostgreSQL does with `DateStyle` set to `ISO, MDY`.
//!
//! The text is a series of fields, each known by its shape and allowed once:
//!
//! ```text
//! date   2024-02-29   2/29/24   29-Feb-2024   Feb 29, 2024   20240229   2024.060   today
//! time   10:11   10:11:12.5   T101112
//! zone   Z   +05:30   -0800   PST   Europe/Berlin   UTC+3
//! other  AM   PM   BC   AD   a weekday
//! ```

use super::scanner::{Clock, Fault, Scanner, is_blank, is_one_of, number, trim};
use crate::calendar::{self, FIRST_DATE, MICROS_PER_DAY, UNIX_EPOCH_DATE};
use crate::time_zone::Rules;
use crate::{Environment, Error, Result, TimeZone, Type, error};

const MONTHS: [&[&str]; 12] = [
    &["jan", "january"],
    &["feb", "february"],
    &["mar", "march"],
    &["apr", "april"],
    &["may"],
    &["jun", "june"],
    &["jul", "july"],
    &["aug", "august"],
    &["sep", "sept", "september"],
    &["oct", "october"],
    &["nov", "november"],
    &["dec", "december"],
];

/// Words that add nothing. A weekday is not checked against the date.
#[rustfmt::skip]
const IGNORED: &[&str] = &[
    "at", "on", "sun", "sunday", "mon", "monday", "tue", "tues", "tuesday", "wed", "weds",
    "wednesday", "thu", "thur", "thurs", "thursday", "fri", "friday", "sat", "saturday",
];

/// The days from today that each of these is.
const RELATIVE_DAYS: [(&str, i64); 3] = [("yesterday", -1), ("today", 0), ("tomorrow", 1)];

pub(super) fn parse_date(text: &str, environment: &Environment) -> Result<i32> {
    let date = match read(text, environment).map_err(|fault| report(fault, text, "date"))? {
        Moment::Earliest => return Ok(i32::MIN),
        Moment::Latest => return Ok(i32::MAX),
        Moment::Finite { date, .. } => date,
    };
    calendar::checked_date(date)
        .map_err(|_| error!(DatetimeFieldOverflow, "date out of range: \"{text}\""))
}

pub(super) fn parse_timestamp(text: &str, ty: Type, environment: &Environment) -> Result<i64> {
    let has_zone = ty == Type::TimestampTz;
    let name = if has_zone { "timestamp with time zone" } else { "timestamp" };
    let (date, time, zone) =
        match read(text, environment).map_err(|fault| report(fault, text, name))? {
            Moment::Earliest => return Ok(i64::MIN),
            Moment::Latest => return Ok(i64::MAX),
            Moment::Finite { date, time, zone } => (date, time, zone),
        };
    let local = i128::from(date) * i128::from(MICROS_PER_DAY) + i128::from(time);
    let timestamp = if has_zone {
        zone.as_ref().unwrap_or(environment.time_zone.rules()).instant_of(local)
    } else {
        calendar::checked_timestamp(local)
    };
    timestamp.map_err(|_| error!(DatetimeFieldOverflow, "timestamp out of range: \"{text}\""))
}

/// A date and a zone may be there too. They are checked, and then dropped.
pub(super) fn parse_time(text: &str, environment: &Environment) -> Result<i64> {
    let read = || {
        if trim(text).eq_ignore_ascii_case("now") {
            return Ok(local_now(environment)?.1);
        }
        let mut fields = Fields { is_time: true, ..Fields::default() };
        fields.read(Scanner(text), environment)?;
        let time = fields.time()?;
        if fields.has_date_parts() {
            fields.date()?;
        } else if fields.zone.as_ref().is_some_and(Rules::changes) {
            return Err(Fault::Syntax);
        }
        fields.clock.map(|_| time).ok_or(Fault::Syntax)
    };
    read().map_err(|fault| report(fault, text, "time"))
}

#[cold]
fn report(fault: Fault, text: &str, type_name: &str) -> Error {
    let range = || error!(DatetimeFieldOverflow, "date/time field value out of range: \"{text}\"");
    match fault {
        Fault::Syntax => {
            error!(InvalidDatetimeFormat, "invalid input syntax for type {type_name}: \"{text}\"")
        }
        Fault::Range => range(),
        Fault::MonthOrDay => range().with_hint("Write the date as year-month-day."),
        Fault::Displacement => error!(
            InvalidTimeZoneDisplacementValue,
            "time zone displacement out of range: \"{text}\""
        ),
        Fault::UnknownZone(name) => {
            error!(InvalidParameterValue, "time zone \"{name}\" not recognized")
        }
    }
}

enum Moment {
    Earliest,
    Latest,
    Finite { date: i64, time: i64, zone: Option<Rules> },
}

fn read(text: &str, environment: &Environment) -> Result<Moment, Fault> {
    let text = trim(text);
    if text.eq_ignore_ascii_case("infinity") {
        Ok(Moment::Latest)
    } else if text.eq_ignore_ascii_case("-infinity") {
        Ok(Moment::Earliest)
    } else if text.eq_ignore_ascii_case("epoch") {
        Ok(Moment::Finite { date: UNIX_EPOCH_DATE, time: 0, zone: Some(Rules::Fixed(0)) })
    } else if text.eq_ignore_ascii_case("now") {
        let (date, time) = local_now(environment)?;
        let east = environment.time_zone.offset_seconds(environment.transaction_start);
        Ok(Moment::Finite { date, time, zone: Some(Rules::Fixed(east)) })
    } else {
        let mut fields = Fields::default();
        fields.read(Scanner(text), environment)?;
        Ok(Moment::Finite { time: fields.time()?, date: fields.date()?, zone: fields.zone })
    }
}

fn local_now(environment: &Environment) -> Result<(i64, i64), Fault> {
    let now = environment.time_zone.to_local(environment.transaction_start);
    let now = now.map_err(|_| Fault::Range)?;
    Ok((now.div_euclid(MICROS_PER_DAY), now.rem_euclid(MICROS_PER_DAY)))
}

/// A number in a date. Three digits or more mark a year, and two leave its century unsaid.
#[derive(Clone, Copy, Default)]
struct Part {
    value: i32,
    is_long: bool,
}

impl Part {
    fn new(digits: &str) -> Result<Part, Fault> {
        let value = digits.parse().map_err(|_| Fault::Range)?;
        Ok(Part { value, is_long: digits.len() > 2 })
    }
}

#[derive(Clone, Copy)]
enum Day {
    Civil { year: Part, month: i32, day: i32 },
    Ordinal { year: Part, day: i32 },
    Counted(i64),
}

#[derive(Default)]
struct Fields {
    /// Whether a time of day is wanted, so that bare digits are a clock and not a date.
    is_time: bool,
    /// The numbers and the named month of a date that is not yet complete.
    parts: [Part; 3],
    part_count: usize,
    named_month: Option<i32>,
    day: Option<Day>,
    clock: Option<Clock>,
    zone: Option<Rules>,
    is_afternoon: Option<bool>,
    is_bc: Option<bool>,
}

fn set_once<T>(field: &mut Option<T>, value: T) -> Result<(), Fault> {
    if field.replace(value).is_some() { Err(Fault::Syntax) } else { Ok(()) }
}

/// Punctuation that is no part of any field separates fields, as a blank does.
fn is_ignored_mark(byte: u8) -> bool {
    byte.is_ascii_punctuation() && !b"+-./:_".contains(&byte)
}

fn month_number(word: &str) -> Option<i32> {
    MONTHS.iter().position(|names| is_one_of(word, names)).map(|index| index as i32 + 1)
}

impl Fields {
    fn read(&mut self, mut text: Scanner<'_>, environment: &Environment) -> Result<(), Fault> {
        loop {
            text.take_while(|byte| is_blank(byte) || is_ignored_mark(byte));
            match text.peek() {
                None => return Ok(()),
                Some(b'0'..=b'9') => self.read_digits(&mut text)?,
                Some(b'+' | b'-') => set_once(&mut self.zone, read_offset(&mut text)?)?,
                Some(byte) if byte.is_ascii_alphabetic() => {
                    self.read_word(&mut text, environment)?
                }
                Some(_) => return Err(Fault::Syntax),
            }
        }
    }

    fn read_digits(&mut self, text: &mut Scanner<'_>) -> Result<(), Fault> {
        match text.after_digits() {
            Some(b':') => set_once(&mut self.clock, text.clock()?),
            _ if self.is_time && !starts_with_date(text.0) => {
                set_once(&mut self.clock, read_compact_clock(text)?)
            }
            _ if self.day.is_some() => set_once(&mut self.clock, read_compact_clock(text)?),
            Some(separator @ (b'-' | b'/' | b'.')) => self.read_joined_date(text, separator),
            _ => {
                let digits = text.digits();
                if digits.len() < 6 { self.add_part(digits) } else { self.set_compact_date(digits) }
            }
        }
    }

    fn has_date_parts(&self) -> bool {
        self.part_count > 0 || self.named_month.is_some() || self.day.is_some()
    }

    fn set_day(&mut self, day: Day) -> Result<(), Fault> {
        if self.has_date_parts() { Err(Fault::Syntax) } else { set_once(&mut self.day, day) }
    }

    fn set_compact_date(&mut self, digits: &str) -> Result<(), Fault> {
        let (year, rest) = digits.split_at(digits.len() - 4);
        let month_and_day = number(rest)? as i32;
        let (month, day) = (month_and_day / 100, month_and_day % 100);
        self.set_day(Day::Civil { year: Part::new(year)?, month, day })
    }

    /// Reads a whole date whose parts are joined by one kind of separator.
    fn read_joined_date(&mut self, text: &mut Scanner<'_>, separator: u8) -> Result<(), Fault> {
        if self.has_date_parts() || self.clock.is_some() {
            return Err(Fault::Syntax);
        }
        loop {
            if text.at_digit() {
                self.add_part(text.digits())?;
            } else {
                self.add_month(month_number(text.word()).ok_or(Fault::Syntax)?)?;
            }
            match (text.eat(separator), self.day.is_some()) {
                (true, false) => {}
                (false, true) => return Ok(()),
                _ => return Err(Fault::Syntax),
            }
        }
    }

    /// The date must be incomplete, so there is room for the part.
    fn add_part(&mut self, digits: &str) -> Result<(), Fault> {
        let (first, part) = (self.parts[0], Part::new(digits)?);
        let may_be_ordinal = self.part_count == 1 && first.is_long && self.named_month.is_none();
        if may_be_ordinal && digits.len() == 3 && (1..=366).contains(&part.value) {
            self.day = Some(Day::Ordinal { year: first, day: part.value });
        } else {
            self.parts[self.part_count] = part;
            self.part_count += 1;
            self.day = self.arrange();
        }
        Ok(())
    }

    fn add_month(&mut self, month: i32) -> Result<(), Fault> {
        // Two short numbers have already been taken as a month and a day.
        if self.day.is_some() || (self.part_count == 2 && !self.parts[0].is_long) {
            return Err(Fault::Syntax);
        }
        set_once(&mut self.named_month, month)?;
        self.day = self.arrange();
        Ok(())
    }

    /// The date, once there are enough parts to tell which is which.
    fn arrange(&self) -> Option<Day> {
        let (year, month, day) = match (self.named_month, &self.parts[..self.part_count]) {
            (None, &[year, month, day]) if year.is_long => (year, month.value, day),
            (None, &[month, day, year]) => (year, month.value, day),
            (Some(month), &[year, day]) if year.is_long => (year, month, day),
            (Some(month), &[day, year]) => (year, month, day),
            _ => return None,
        };
        Some(Day::Civil { year, month, day: day.value })
    }

    fn read_word(
        &mut self,
        text: &mut Scanner<'_>,
        environment: &Environment,
    ) -> Result<(), Fault> {
        let start = *text;
        let word = text.word();
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
        if is("t") && text.at_digit() && (self.day.is_some() || self.is_time) {
            self.read_digits(text)
        } else if let Some(month) = month_number(word) {
            if let Some(separator @ (b'-' | b'/' | b'.')) = text.peek() {
                *text = start;
                return self.read_joined_date(text, separator);
            }
            self.add_month(month)
        } else if is("am") || is("pm") {
            set_once(&mut self.is_afternoon, is("pm"))
        } else if is("ad") || is("bc") {
            set_once(&mut self.is_bc, is("bc"))
        } else if is("j") && text.at_digit() {
            self.set_day(Day::Counted(FIRST_DATE + number(text.digits())?))
        } else if is("allballs") {
            set_once(&mut self.clock, Clock::default())?;
            set_once(&mut self.zone, Rules::Fixed(0))
        } else if let Some(&(_, days)) = RELATIVE_DAYS.iter().find(|&&(name, _)| is(name)) {
            self.set_day(Day::Counted(local_now(environment)?.0 + days))
        } else if is_one_of(word, IGNORED) {
            Ok(())
        } else {
            *text = start;
            set_once(&mut self.zone, read_zone_name(text)?)
        }
    }

    fn time(&self) -> Result<i64, Fault> {
        let mut clock = self.clock.unwrap_or_default();
        if let Some(is_afternoon) = self.is_afternoon {
            if clock.hours > 12 {
                return Err(Fault::Range);
            }
            clock.hours = clock.hours % 12 + 12 * i64::from(is_afternoon);
        }
        let micros = i64::try_from(clock.total_micros()).ok();
        micros.filter(|&micros| micros <= MICROS_PER_DAY).ok_or(Fault::Range)
    }

    /// A month or day that cannot be is reported before the lack of the other parts.
    fn incomplete(&self) -> Fault {
        let is_possible = match (self.named_month, &self.parts[..self.part_count]) {
            (None, [month]) if !month.is_long => (1..=12).contains(&month.value),
            (None, [year, month]) if year.is_long => (1..=12).contains(&month.value),
            (None, [month, day]) => {
                (1..=12).contains(&month.value) && (1..=31).contains(&day.value)
            }
            _ => true,
        };
        if is_possible { Fault::Syntax } else { Fault::MonthOrDay }
    }

    fn date(&self) -> Result<i64, Fault> {
        let (year, month, day, days_later) = match self.day.ok_or_else(|| self.incomplete())? {
            Day::Counted(date) => return Ok(date),
            Day::Civil { year, month, day } => (year, month, day, 0),
            Day::Ordinal { year, day } => (year, 1, 1, day - 1),
        };
        let is_bc = self.is_bc == Some(true);
        let year = match year.value {
            0 if is_bc || year.is_long => return Err(Fault::Range),
            value if is_bc => 1 - value,
            value if year.is_long => value,
            value if value < 70 => value + 2000,
            value => value + 1900,
        };
        if !(1..=12).contains(&month) || !(1..=31).contains(&day) {
            return Err(Fault::MonthOrDay);
        }
        let date = calendar::day_number(year, month as u32, day as u32).ok_or(Fault::Range)?;
        Ok(date + i64::from(days_later))
    }
}

/// Whether the first field has three parts, which `040506.7` and `040506-08` do not.
fn starts_with_date(text: &str) -> bool {
    let field = text.bytes().take_while(|&byte| !is_blank(byte));
    [b'-', b'/', b'.'].iter().any(|mark| field.clone().filter(|byte| byte == mark).count() > 1)
}

/// Reads `hhmm` or `hhmmss[.fraction]`.
fn read_compact_clock(text: &mut Scanner<'_>) -> Result<Clock, Fault> {
    let digits = text.digits();
    let (packed, fraction) = match digits.len() {
        4 => (number(digits)? * 100, 0.0),
        6 => (number(digits)?, text.fraction().unwrap_or(0.0)),
        _ => return Err(Fault::Syntax),
    };
    Clock::new(packed / 10_000, packed / 100 % 100, packed % 100, fraction)
}

/// Reads a sign and then `h`, `hmm` or `h:mm[:ss]`.
fn read_offset(text: &mut Scanner<'_>) -> Result<Rules, Fault> {
    let sign = text.sign();
    if !text.at_digit() {
        return Err(Fault::Syntax);
    }
    let digits = text.digits();
    let first = number(digits)?;
    let (hours, minutes, seconds) = if text.eat(b':') {
        let minutes = number(text.digits())?;
        (first, minutes, if text.eat(b':') { number(text.digits())? } else { 0 })
    } else if digits.len() > 2 {
        (first / 100, first % 100, 0)
    } else {
        (first, 0, 0)
    };
    if hours > 15 || minutes > 59 || seconds > 59 {
        return Err(Fault::Displacement);
    }
    Ok(Rules::Fixed((sign * (hours * 3600 + minutes * 60 + seconds)) as i32))
}

fn read_zone_name(text: &mut Scanner<'_>) -> Result<Rules, Fault> {
    let name = text.take_while(|byte| byte.is_ascii_alphanumeric() || b"/_+-:.".contains(&byte));
    if let Some(rules) = Rules::from_abbreviation(name) {
        return Ok(rules);
    }
    match TimeZone::lookup(name) {
        Ok(zone) => Ok(zone.rules().clone()),
        // A plain word need not have been meant as a zone.
        Err(_) if name.bytes().all(|byte| byte.is_ascii_alphabetic()) => Err(Fault::Syntax),
        Err(_) => Err(Fault::UnknownZone(name.to_ascii_lowercase())),
    }
}
