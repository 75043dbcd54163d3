//! What a column looks like to a person, where reading it so unasked could lose something.
//!
//! `007`, `$5` and `4 Mar 2021` stay text. The summary names the `--type` that reads them.

use graphite_types::{Type, parse_text};

use super::readings::MARKS;
use super::{DATE, DECIMAL, FLOAT, Habits, INTEGER, MOST_DECIMAL_DIGITS, Survey, Tools, WHOLE};
use crate::import::dates::Written;
use crate::import::numbers;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Likeness {
    /// There has been no value yet.
    Anything,
    Integer,
    Number,
    Date,
    Time,
    Nothing,
}

impl Likeness {
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Anything, _) => other,
            (Self::Integer, Self::Number) | (Self::Number, Self::Integer) => Self::Number,
            _ if self == other => self,
            _ => Self::Nothing,
        }
    }
}

impl Survey {
    /// `forms` are those that the value has as it stands.
    pub(super) fn see_likeness(&mut self, text: &str, forms: u8, line: u64, tools: &mut Tools) {
        if self.likeness == Likeness::Nothing {
            return;
        }
        let likeness = match forms {
            0 => self.likeness_of_text(text.trim_ascii(), line, tools),
            _ if forms & INTEGER != 0 => Likeness::Integer,
            _ if forms & (DECIMAL | FLOAT) != 0 => Likeness::Number,
            DATE => Likeness::Date,
            _ => Likeness::Nothing,
        };
        self.likeness = self.likeness.and(likeness);
    }

    fn likeness_of_text(&mut self, text: &str, line: u64, tools: &mut Tools) -> Likeness {
        if let Some(date) = Written::of_any_kind(text) {
            let is_valid = self.see_date(&date, text, line, tools);
            return if is_valid { Likeness::Date } else { Likeness::Nothing };
        }
        let is_clock =
            text.split_once(':').is_some_and(|(hour, rest)| hour.len() <= 2 && rest.len() >= 2);
        if is_clock && parse_text(text, Type::Time, &tools.environment).is_ok() {
            return Likeness::Time;
        }
        let bare = numbers::undressed(text);
        tools.scratch.clear();
        let read = MARKS.map(|mark| numbers::normalize(&bare, mark, &mut tools.scratch));
        let Some(number) = read.iter().flatten().next() else { return Likeness::Nothing };
        if bare.contains(['.', ',']) {
            self.see_marks(&read, text, line);
        }
        match number.digits {
            ..=18 if !bare.contains(['.', ',', 'e', 'E']) => Likeness::Integer,
            ..=MOST_DECIMAL_DIGITS if !number.has_exponent => Likeness::Number,
            _ => Likeness::Nothing,
        }
    }

    /// For a column that was made text: what it looks like, the type that would read it, and any
    /// other flag that this would take.
    pub fn suggestion(
        &self,
        habits: &Habits,
    ) -> Option<(&'static str, &'static str, &'static str)> {
        // Digits in dotted groups and nothing more may be an address.
        let is_only_dotted = self.marks.allowed == [false, true] && !self.has_fraction[1];
        match self.likeness {
            Likeness::Anything | Likeness::Nothing => None,
            Likeness::Integer => Some(("numbers", "bigint", "")),
            Likeness::Number if self.marks.allowed == [false; 2] || is_only_dotted => None,
            Likeness::Number => {
                Some(("numbers", "numeric", self.mark("", habits).map_or("--decimal", |_| "")))
            }
            Likeness::Time => Some(("times", "time", "")),
            Likeness::Date if self.orders.allowed == [false; 2] => None,
            Likeness::Date => {
                let ty = match (self.zones[1], self.has_time) {
                    (true, _) => "timestamptz",
                    (_, true) => "timestamp",
                    (_, false) => "date",
                };
                Some(("dates", ty, self.order("", habits).map_or("--date-order", |_| "")))
            }
        }
    }

    /// Whether every value is an integer, though some are written as `1.0`.
    pub fn hides_integers(&self) -> bool {
        self.has_values && self.forms & (WHOLE | INTEGER) == WHOLE
    }
}
