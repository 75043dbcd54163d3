//! Templates such as `FM9,999.00`, which say how to write or read a number. The locale is C's.

mod read;
mod write;

use graphite_types::{Result, bail};

pub(crate) use self::write::ordinal_ending;
use crate::call::Call;
use crate::limit;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    for ty in [INT4, INT8, FLOAT4, FLOAT8, NUMERIC] {
        registry.add("to_char", &[ty, TEXT], TEXT, write::to_char).stable();
    }
    registry.add("to_number", &[TEXT; 2], NUMERIC, read::to_number).stable();
}

/// Something that takes room in the text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Item {
    Nine,
    Zero,
    Point,
    Comma,
    Currency,
    /// `MI`, `PL` and `SG`: signs that stay where the template has them.
    Minus,
    Plus,
    EitherSign,
    Ordinal {
        is_upper: bool,
    },
    Roman {
        is_upper: bool,
    },
    Literal(char),
}

/// The sign that stays next to the digits.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Sign {
    /// A blank or a minus before them.
    #[default]
    Usual,
    /// `S`: a plus or a minus, with this many places of the whole part before it.
    Always(usize),
    /// `S` in the fraction.
    Last,
    /// `PR`.
    Brackets,
}

#[derive(Default)]
struct Template {
    items: Vec<Item>,
    whole_places: usize,
    decimal_places: usize,
    has_point: bool,
    /// The places after `V`, each of which multiplies by ten.
    shift: Option<usize>,
    /// The first place to fill with zeros, and the end of the last, not counting the point.
    first_zero: Option<usize>,
    zeros_end: usize,
    sign: Sign,
    has_fixed_minus: bool,
    has_fixed_plus: bool,
    /// `FM`.
    is_trimmed: bool,
    /// `EEEE`.
    is_scientific: bool,
}

/// Each before those that are its prefixes.
const PATTERNS: [&str; 20] = [
    "9", "0", ".", ",", "B", "C", "D", "EEEE", "FM", "G", "L", "MI", "PL", "PR", "RN", "SG", "SP",
    "S", "TH", "V",
];

impl Template {
    fn parse(call: &Call) -> Result<Self> {
        let (mut template, mut rest, mut is_quoted) = (Self::default(), call.text(1)?, false);
        limit::check_elements(rest.len())?;
        while let Some(first) = rest.chars().next() {
            let is_next = |pattern: &&str| {
                let start = rest.get(..pattern.len()).unwrap_or("");
                start == *pattern
                    || start.bytes().eq(pattern.bytes().map(|byte| byte.to_ascii_lowercase()))
            };
            if let Some(pattern) = PATTERNS.into_iter().find(is_next).filter(|_| !is_quoted) {
                template.add(pattern, first.is_uppercase())?;
                rest = &rest[pattern.len()..];
                continue;
            }
            let mut letters = rest[first.len_utf8()..].chars();
            match first {
                '"' => is_quoted = !is_quoted,
                '\\' if is_quoted || letters.as_str().starts_with('"') => {
                    template.items.push(Item::Literal(letters.next().unwrap_or(first)));
                }
                _ => template.items.push(Item::Literal(first)),
            }
            rest = letters.as_str();
        }
        Ok(template)
    }

    /// Why a pattern cannot follow those so far, if it cannot.
    fn conflict(&self, pattern: &str) -> Option<String> {
        let has_s = matches!(self.sign, Sign::Always(_) | Sign::Last);
        let has_sign = self.sign != Sign::Usual || self.has_fixed_minus || self.has_fixed_plus;
        Some(match pattern {
            _ if self.is_scientific => "\"EEEE\" must be the last pattern used".into(),
            "9" | "0" if self.sign == Sign::Brackets => {
                format!("\"{pattern}\" must be ahead of \"PR\"")
            }
            "." | "D" if self.has_point => "multiple decimal points".into(),
            "." | "D" | "V" if self.has_point || (self.shift.is_some() && pattern != "V") => {
                "cannot use \"V\" and decimal point together".into()
            }
            "S" if has_s => "cannot use \"S\" twice".into(),
            "S" if has_sign => r#"cannot use "S" and "PL"/"MI"/"SG"/"PR" together"#.into(),
            "MI" | "PL" | "SG" if has_s => format!("cannot use \"S\" and \"{pattern}\" together"),
            "PR" if has_sign && self.sign != Sign::Brackets => {
                r#"cannot use "PR" and "S"/"PL"/"MI"/"SG" together"#.into()
            }
            "EEEE"
                if has_sign
                    || self.is_trimmed
                    || self.shift.is_some()
                    || self.roman().is_some() =>
            {
                "\"EEEE\" is incompatible with other formats".into()
            }
            _ => return None,
        })
    }

    fn add(&mut self, pattern: &str, is_upper: bool) -> Result<()> {
        if let Some(conflict) = self.conflict(pattern) {
            bail!(SyntaxError, "{conflict}");
        }
        match (pattern, &mut self.shift) {
            ("9", Some(shift)) => *shift += 1,
            ("9" | "0", _) if self.has_point => self.decimal_places += 1,
            ("9" | "0", _) => self.whole_places += 1,
            ("." | "D", _) => self.has_point = true,
            ("V", shift) => *shift = shift.or(Some(0)),
            ("S", _) if self.has_point => self.sign = Sign::Last,
            ("S", _) => self.sign = Sign::Always(self.whole_places),
            ("PR", _) => self.sign = Sign::Brackets,
            ("FM", _) => self.is_trimmed = true,
            ("EEEE", _) => self.is_scientific = true,
            _ => {}
        }
        self.has_fixed_minus |= matches!(pattern, "MI" | "SG");
        self.has_fixed_plus |= matches!(pattern, "PL" | "SG");
        if pattern == "0" {
            self.zeros_end = self.whole_places + self.decimal_places;
            if !self.has_point {
                self.first_zero.get_or_insert(self.whole_places - 1);
            }
        }
        self.items.push(match pattern {
            "9" => Item::Nine,
            "0" => Item::Zero,
            "." | "D" => Item::Point,
            "," | "G" => Item::Comma,
            "L" => Item::Currency,
            "MI" => Item::Minus,
            "PL" => Item::Plus,
            "SG" => Item::EitherSign,
            "TH" => Item::Ordinal { is_upper },
            "RN" => Item::Roman { is_upper },
            _ => return Ok(()),
        });
        Ok(())
    }

    /// Whether the Roman numeral is in upper case, if there is one.
    fn roman(&self) -> Option<bool> {
        self.items.iter().find_map(|item| match *item {
            Item::Roman { is_upper } => Some(is_upper),
            _ => None,
        })
    }
}
