//! Dates as people write them in digits, with or without a time of day.

use std::fmt::Write;

use graphite_types::{Environment, Type, parse_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DateOrder {
    Dmy,
    Mdy,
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
        let is_time = time.is_empty()
            || time.starts_with(|first: char| first.is_ascii_digit()) && time.contains(':');
        is_time.then_some(Self {
            parts: [a?, b?, c?],
            is_year_first,
            has_short_year,
            is_dotted: separator == '.',
            time,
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
