//! Dates as people write them, with or without a time of day.

use std::fmt::Write;

use graphite_types::{Environment, Type, parse_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DateOrder {
    Dmy,
    Mdy,
}

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// Which of the names `word` spells or shortens, from 1.
fn number_of(word: &str, names: &str) -> Option<u32> {
    let is_it = |name: &str| {
        word.len() >= 3
            && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    names.split(' ').zip(1..).find(|(name, _)| is_it(name)).map(|(_, number)| number)
}

fn take_word<'a>(text: &mut &'a str) -> &'a str {
    const BREAKS: [char; 5] = [' ', ',', '-', '/', '.'];
    let (word, rest) = text.split_at(text.find(BREAKS).unwrap_or(text.len()));
    *text = rest.trim_start_matches(BREAKS);
    word
}

fn is_time_or_nothing(text: &str) -> bool {
    text.is_empty() || text.starts_with(|first: char| first.is_ascii_digit()) && text.contains(':')
}

/// A date whose parts have been found, but not yet told apart.
pub(crate) struct Written<'a> {
    parts: [u32; 3],
    pub is_year_first: bool,
    pub has_short_year: bool,
    /// With dots the day always comes first.
    is_dotted: bool,
    /// Empty if there is none.
    pub time: &'a str,
}

impl<'a> Written<'a> {
    /// A date in digits.
    pub fn of(text: &'a str) -> Option<Self> {
        let (date, time) = text.split_once([' ', 'T']).unwrap_or((text, ""));
        let separator = date
            .chars()
            .find(|letter| !letter.is_ascii_digit())
            .filter(|letter| "-/.".contains(*letter))?;
        let mut pieces = date.split(separator);
        let pieces =
            [pieces.next()?, pieces.next()?, pieces.next().filter(|_| pieces.next().is_none())?];
        let (is_year_first, has_short_year) = match pieces.map(str::len) {
            [4, 1..=2, 1..=2] => (true, false),
            [1..=2, 1..=2, year @ (2 | 4)] => (false, year == 2),
            _ => return None,
        };
        let [a, b, c] = pieces.map(|piece| piece.parse().ok().filter(|_| !piece.starts_with('+')));
        is_time_or_nothing(time).then_some(Self {
            parts: [a?, b?, c?],
            is_year_first,
            has_short_year,
            is_dotted: separator == '.',
            time,
        })
    }

    /// A date in digits, or one with an English month: `4 Mar 2021`, `Thu, March 4th, 2021`, `4-Mar-21`.
    pub fn of_any_kind(text: &'a str) -> Option<Self> {
        Self::of(text).or_else(|| Self::with_month_name(text))
    }

    fn with_month_name(mut text: &'a str) -> Option<Self> {
        let mut first = take_word(&mut text);
        if number_of(first, WEEKDAYS).is_some() {
            first = take_word(&mut text);
        }
        let (second, third) = (take_word(&mut text), take_word(&mut text));
        let (year, month, day) = match number_of(first, MONTHS) {
            Some(month) => (third, month, second),
            None if first.len() == 4 && first.parse::<u32>().is_ok() => {
                (first, number_of(second, MONTHS)?, third)
            }
            None => (third, number_of(second, MONTHS)?, first),
        };
        let day =
            ["st", "nd", "rd", "th"].iter().find_map(|end| day.strip_suffix(end)).unwrap_or(day);
        (matches!(year.len(), 2 | 4) && is_time_or_nothing(text)).then_some(Self {
            parts: [year.parse().ok()?, month, day.parse().ok()?],
            is_year_first: true,
            has_short_year: year.len() == 2,
            is_dotted: false,
            time: text,
        })
    }

    pub fn depends_on_order(&self) -> bool {
        !self.is_year_first && !self.is_dotted && self.parts[0] != self.parts[1]
    }

    pub fn has_zone(&self) -> bool {
        self.time.contains(['+', '-', 'Z', 'z'])
            || self.time.ends_with("UTC")
            || self.time.ends_with("GMT")
    }

    /// Whether a timestamp would keep all of its time: no digit past microseconds, and no named zone.
    pub fn fits(&self) -> bool {
        let fraction = self.time.split_once('.').map_or("", |(_, fraction)| fraction);
        let mut words = self.time.split(|letter: char| !letter.is_alphabetic());
        fraction.bytes().take_while(u8::is_ascii_digit).skip(6).all(|digit| digit == b'0')
            && words.all(|word| {
                ["", "am", "pm", "z", "utc", "gmt"]
                    .iter()
                    .any(|known| known.eq_ignore_ascii_case(word))
            })
    }

    /// Appends it with the year first.
    pub fn normalize(&self, order: DateOrder, out: &mut String) {
        let [mut year, month, day] = match (self.parts, order) {
            (parts, _) if self.is_year_first => parts,
            ([month, day, year], DateOrder::Mdy) if !self.is_dotted => [year, month, day],
            ([day, month, year], _) => [year, month, day],
        };
        if self.has_short_year {
            year += if year < 70 { 2000 } else { 1900 };
        }
        let space = if self.time.is_empty() { "" } else { " " };
        write!(out, "{year:04}-{month:02}-{day:02}{space}{}", self.time)
            .expect("a string takes every write");
    }

    pub fn is_valid(
        &self,
        order: DateOrder,
        scratch: &mut String,
        environment: &Environment,
    ) -> bool {
        scratch.clear();
        self.normalize(order, scratch);
        parse_text(scratch, Type::TimestampTz, environment).is_ok()
    }
}
