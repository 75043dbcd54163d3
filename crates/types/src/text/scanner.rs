//! Takes text apart into blanks, signs, words, numbers and clock times, without allocating.

use crate::calendar::{MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND};

/// White space as C defines it, which includes the vertical tab.
pub(super) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|letter: char| u8::try_from(letter).is_ok_and(is_blank))
}

/// Whether the text starts with a minus, and what follows its sign if it has one.
pub(crate) fn split_sign(text: &str) -> (bool, &str) {
    match text.as_bytes().first() {
        Some(b'-') => (true, &text[1..]),
        Some(b'+') => (false, &text[1..]),
        _ => (false, text),
    }
}

/// Compares without regard to case.
pub(crate) fn is_one_of(word: &str, choices: &[&str]) -> bool {
    choices.iter().any(|choice| word.eq_ignore_ascii_case(choice))
}

/// Why a date, time or interval could not be read. Each type words these in its own way.
pub(super) enum Fault {
    Syntax,
    /// A number is too great for its place.
    Range,
    /// No month has such a number or day, so the two may have been swapped.
    MonthOrDay,
    /// An offset from UTC is too great.
    Displacement,
    UnknownZone(String),
}

/// A time of day or a duration.
#[derive(Clone, Copy, Default)]
pub(super) struct Clock {
    pub hours: i64,
    /// Past the hour.
    pub micros: i64,
}

impl Clock {
    /// A leap second is allowed, and runs over into the next minute.
    pub fn new(hours: i64, minutes: i64, seconds: i64, fraction: f64) -> Result<Clock, Fault> {
        if minutes > 59 || seconds > 60 {
            return Err(Fault::Range);
        }
        let fraction = (fraction * MICROS_PER_SECOND as f64).round_ties_even() as i64;
        let micros = minutes * MICROS_PER_MINUTE + seconds * MICROS_PER_SECOND + fraction;
        Ok(Clock { hours, micros })
    }

    pub fn total_micros(self) -> i128 {
        i128::from(self.hours) * i128::from(MICROS_PER_HOUR) + i128::from(self.micros)
    }
}

/// The value of a run of digits. An empty run is zero.
pub(super) fn number(digits: &str) -> Result<i64, Fault> {
    if digits.is_empty() { Ok(0) } else { digits.parse().map_err(|_| Fault::Range) }
}

/// The text not yet read. Only ASCII is ever taken, so it always splits between characters.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a>(pub &'a str);

impl<'a> Scanner<'a> {
    pub fn peek(&self) -> Option<u8> {
        self.0.as_bytes().first().copied()
    }

    pub fn at_digit(&self) -> bool {
        self.peek().is_some_and(|byte| byte.is_ascii_digit())
    }

    /// Takes an ASCII character if it is next.
    pub fn eat(&mut self, expected: u8) -> bool {
        let found = self.peek() == Some(expected);
        if found {
            self.0 = &self.0[1..];
        }
        found
    }

    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let length = self.0.bytes().take_while(|&byte| byte.is_ascii() && wanted(byte)).count();
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }

    pub fn skip_blanks(&mut self) {
        self.take_while(is_blank);
    }

    pub fn digits(&mut self) -> &'a str {
        self.take_while(|byte| byte.is_ascii_digit())
    }

    pub fn word(&mut self) -> &'a str {
        self.take_while(|byte| byte.is_ascii_alphabetic())
    }

    /// Takes a sign and any blanks after it, if one is next, and gives 1 or -1.
    pub fn sign(&mut self) -> i64 {
        let negative = self.eat(b'-');
        if negative || self.eat(b'+') {
            self.skip_blanks();
        }
        if negative { -1 } else { 1 }
    }

    /// Takes a point and any digits after it, if one is next.
    pub fn fraction(&mut self) -> Option<f64> {
        let start = self.0;
        self.eat(b'.').then(|| start[..=self.digits().len()].parse().unwrap_or(0.0))
    }

    /// Takes `hours:minutes[:seconds[.fraction]]` or `minutes:seconds.fraction`.
    pub fn clock(&mut self) -> Result<Clock, Fault> {
        let first = number(self.digits())?;
        self.eat(b':');
        let second = number(self.digits())?;
        let clock = if self.eat(b':') {
            let third = number(self.digits())?;
            Clock::new(first, second, third, self.fraction().unwrap_or(0.0))
        } else if let Some(fraction) = self.fraction() {
            Clock::new(0, first, second, fraction)
        } else {
            Clock::new(first, second, 0, 0.0)
        };
        if matches!(self.peek(), Some(b':' | b'.')) { Err(Fault::Syntax) } else { clock }
    }

    /// The character after the digits that come next.
    pub fn after_digits(&self) -> Option<u8> {
        self.0.bytes().find(|byte| !byte.is_ascii_digit())
    }
}
