//! What the values of one column have in common, gathered over the whole file.

mod likeness;
mod readings;

use anyhow::{Result, bail};
use graphite_types::Environment;
use likeness::Likeness;
pub(super) use readings::Habits;
use readings::{MARKS, ORDERS, Readings};

use super::dates::{DateOrder, Written};
use super::numbers::{self, Mark, Number};
use super::record::Spelling;

/// The first two are NULL wherever they are bare. The rest are NULL only where they cannot be text.
pub(crate) const NULL_WORDS: [&str; 10] =
    ["\\N", "NULL", "null", "NA", "N/A", "n/a", "#N/A", "None", "nil", "<NA>"];
pub(super) const SURE_NULL_WORDS: usize = 2;

// The forms that every value so far could have.
const INTEGER: u8 = 1;
/// An integer, perhaps written as a float.
const WHOLE: u8 = 2;
const DECIMAL: u8 = 4;
const FLOAT: u8 = 8;
const BOOLEAN: u8 = 16;
const DATE: u8 = 32;
const UUID: u8 = 64;
const DOCUMENT: u8 = 128;
const NUMBERS: u8 = INTEGER | WHOLE | DECIMAL | FLOAT;

/// The digits that a numeric holds, and that a float holds of an integer.
const MOST_DECIMAL_DIGITS: usize = 38;
const MOST_FLOAT_DIGITS: usize = 15;

fn is_boolean(text: &str) -> bool {
    matches!(text, "t" | "f")
        || text.eq_ignore_ascii_case("true")
        || text.eq_ignore_ascii_case("false")
}

fn is_uuid(text: &str) -> bool {
    let fits = |(at, byte): (usize, u8)| {
        if matches!(at, 8 | 13 | 18 | 23) { byte == b'-' } else { byte.is_ascii_hexdigit() }
    };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}

/// Whether it is plainly a value, and no column's name.
pub(super) fn looks_typed(text: &str) -> bool {
    numbers::looks_numeric(text)
        || Written::of(text).is_some()
        || is_uuid(text)
        || text.len() > 1 && is_boolean(text)
}

#[derive(Clone)]
pub(super) struct Survey {
    forms: u8,
    pub is_unseen: bool,
    pub has_values: bool,
    has_bare_values: bool,
    has_quoted_empty: bool,
    /// How many more of its values could be something other than text than could not.
    typed_lead: i64,
    first_text: Option<(u64, String)>,
    /// The first line where text has bare spaces around it.
    pub padded_line: Option<u64>,
    /// Which of [`NULL_WORDS`] it has, bare.
    pub null_words: [bool; NULL_WORDS.len()],
    marks: Readings,
    /// By mark.
    has_fraction: [bool; 2],
    has_finite_number: bool,
    has_long_integer: bool,
    orders: Readings,
    has_time: bool,
    /// Whether some date has no zone, and whether some date has one.
    zones: [bool; 2],
    likeness: Likeness,
}

/// What surveying needs besides the value.
#[derive(Default)]
pub(super) struct Tools {
    /// If there are any, they take the place of [`NULL_WORDS`].
    pub given_nulls: Vec<String>,
    scratch: String,
    environment: Environment,
}

impl Tools {
    pub fn new(given_nulls: &[String]) -> Self {
        Self { given_nulls: given_nulls.to_vec(), ..Self::default() }
    }
}

impl Survey {
    pub const EMPTY: Self = Self {
        forms: u8::MAX,
        is_unseen: false,
        has_values: false,
        has_bare_values: false,
        has_quoted_empty: false,
        typed_lead: 0,
        first_text: None,
        padded_line: None,
        null_words: [false; NULL_WORDS.len()],
        marks: Readings::BOTH,
        has_fraction: [false; 2],
        has_finite_number: false,
        has_long_integer: false,
        orders: Readings::BOTH,
        has_time: false,
        zones: [false; 2],
        likeness: Likeness::Anything,
    };
    /// For a column that has a declared type, and whose values are not looked at.
    pub const UNSEEN: Self = {
        let mut survey = Self::EMPTY;
        (survey.forms, survey.is_unseen) = (WHOLE, true);
        survey
    };

    #[inline]
    pub fn see(&mut self, text: &str, spelling: Spelling, line: u64, tools: &mut Tools) {
        // The commonest value of all, when it can tell nothing new.
        if spelling == Spelling::Bare
            && self.has_finite_number
            && self.has_bare_values
            && self.forms & !NUMBERS == 0
            && text.len() <= MOST_FLOAT_DIGITS
            && tools.given_nulls.is_empty()
            && numbers::is_integer(text)
        {
            self.typed_lead += 1;
        } else {
            self.see_anything(text, spelling, line, tools);
        }
    }

    #[inline(never)]
    fn see_anything(&mut self, text: &str, spelling: Spelling, line: u64, tools: &mut Tools) {
        let (length, text) = (
            text.len(),
            if matches!(spelling, Spelling::String | Spelling::Key) {
                text
            } else {
                text.trim_ascii()
            },
        );
        let forms = match spelling {
            Spelling::Null => return,
            _ if tools.given_nulls.iter().any(|null| null == text) => return,
            Spelling::Document => DOCUMENT,
            Spelling::String | Spelling::Key if is_uuid(text) => UUID,
            Spelling::Key if !numbers::is_integer(text) => 0,
            Spelling::String => Written::of(text)
                .filter(|date| date.is_year_first && text.as_bytes()[4] == b'-')
                .map_or(0, |date| self.date_form(&date, text, line, tools)),
            _ if numbers::is_integer(text) => {
                self.has_finite_number = true;
                INTEGER | WHOLE | DECIMAL | if text.len() <= MOST_FLOAT_DIGITS { FLOAT } else { 0 }
            }
            _ if text.is_empty() => {
                if spelling == Spelling::Quoted {
                    self.has_quoted_empty = true;
                    self.first_text.get_or_insert((line, String::new()));
                }
                return;
            }
            Spelling::Bare
                if tools.given_nulls.is_empty()
                    && let Some(word) = NULL_WORDS.iter().position(|word| *word == text) =>
            {
                self.null_words[word] = true;
                return;
            }
            _ => self.forms_of(text, spelling, line, tools),
        };
        self.forms &= forms;
        self.see_likeness(text, forms, line, tools);
        self.typed_lead += if forms == 0 { -1 } else { 1 };
        if forms == 0 {
            self.first_text
                .get_or_insert_with(|| (line, text[..text.floor_char_boundary(40)].to_owned()));
            self.padded_line = self
                .padded_line
                .or((spelling == Spelling::Bare && text.len() < length).then_some(line));
        }
        self.has_values = true;
        self.has_bare_values |= spelling != Spelling::Quoted;
    }

    fn forms_of(&mut self, text: &str, spelling: Spelling, line: u64, tools: &mut Tools) -> u8 {
        if is_boolean(text) {
            return BOOLEAN;
        } else if is_uuid(text) {
            return UUID;
        } else if numbers::is_special_float(text) {
            return FLOAT;
        } else if let Some(date) = Written::of(text) {
            return self.date_form(&date, text, line, tools);
        }
        tools.scratch.clear();
        let mut read = MARKS.map(|mark| numbers::normalize(text, mark, &mut tools.scratch));
        if spelling == Spelling::Exact {
            read[1] = None;
        }
        let Some(number) = read.iter().flatten().next() else {
            return if spelling == Spelling::Exact && text.parse::<f64>().is_ok_and(f64::is_finite) {
                FLOAT
            } else {
                0
            };
        };
        self.has_finite_number = true;
        self.see_marks(&read, text, line);
        self.has_long_integer |= !number.has_fraction && number.digits > 18;
        let only_if = |holds: bool, form: u8| if holds { form } else { 0 };
        only_if(numbers::whole_part(text).is_some(), WHOLE)
            | only_if(!number.has_exponent && number.digits <= MOST_DECIMAL_DIGITS, DECIMAL)
            | only_if(
                number.digits
                    <= if number.has_fraction { MOST_FLOAT_DIGITS + 6 } else { MOST_FLOAT_DIGITS },
                FLOAT,
            )
    }

    /// `read` is the number by each mark.
    fn see_marks(&mut self, read: &[Option<Number>; 2], text: &str, line: u64) {
        if text.contains(['.', ',']) {
            self.marks.see([read[0].is_some(), read[1].is_some()], line, text);
        }
        for (has_fraction, number) in self.has_fraction.iter_mut().zip(read) {
            *has_fraction |=
                number.as_ref().is_some_and(|number| number.has_fraction || number.has_exponent);
        }
    }

    fn date_form(&mut self, date: &Written, text: &str, line: u64, tools: &mut Tools) -> u8 {
        let is_valid = self.see_date(date, text, line, tools);
        if is_valid && date.fits() && !date.has_short_year { DATE } else { 0 }
    }

    /// False if there is no such day.
    fn see_date(&mut self, date: &Written, text: &str, line: u64, tools: &mut Tools) -> bool {
        let mut is_valid = |order| date.is_valid(order, &mut tools.scratch, &tools.environment);
        let allowed = if date.depends_on_order() {
            ORDERS.map(&mut is_valid)
        } else {
            [is_valid(DateOrder::Dmy); 2]
        };
        if allowed == [false; 2] {
            return false;
        } else if date.depends_on_order() {
            self.orders.see(allowed, line, text);
        }
        self.has_time |= !date.time.is_empty();
        self.zones[usize::from(date.has_zone())] = true;
        true
    }

    /// The first value that can only be text, with its line, if most of the others need not be.
    pub fn odd_value(&self) -> Option<&(u64, String)> {
        self.first_text.as_ref().filter(|_| self.typed_lead > 0)
    }

    /// A file that quotes all its text leaves only NULL bare.
    pub fn quotes_all_text(&self) -> bool {
        self.has_values && !self.has_bare_values
    }

    /// False for dates, times, truth values and fractions.
    pub fn can_be_key(&self) -> bool {
        let is_text = self.forms & (DECIMAL | FLOAT | BOOLEAN | DOCUMENT) == 0;
        self.forms & WHOLE != 0
            || is_text && !matches!(self.likeness, Likeness::Date | Likeness::Time)
    }

    /// Whether some number, as `1,234` does, means another by the other mark.
    pub fn has_grouped_digits(&self) -> bool {
        self.forms & DECIMAL != 0 && self.has_fraction == [true; 2]
    }

    pub fn has_only_integers(&self) -> bool {
        self.forms & INTEGER != 0
    }

    /// The decimal mark to read the column's numbers by.
    pub fn mark(&self, name: &str, habits: &Habits) -> Result<Mark> {
        let Some((line, text)) =
            self.marks.telling.as_ref().filter(|_| habits.given_mark.is_none())
        else {
            return Ok(habits.given_mark.unwrap_or(Mark::Point));
        };
        match (self.marks.allowed, habits.mark) {
            ([true, false], _) => Ok(Mark::Point),
            // Between commas, "1,5" may as well be a list.
            ([false, true], _) if habits.separator != Some(b',') => Ok(Mark::Comma),
            ([true, true], Some(mark)) => Ok(mark),
            ([true, true], None) if !self.has_fraction[1] && habits.separator != Some(b';') => {
                Ok(Mark::Point)
            }
            _ => bail!(
                "line {line}, column {name:?}: {text:?} can be read in more than one way; \
                 add --decimal point or --decimal comma, or keep it as it is with --type {:?}",
                format!("{name}=text")
            ),
        }
    }

    pub fn order(&self, name: &str, habits: &Habits) -> Result<DateOrder> {
        let Some((line, text)) = &self.orders.telling else { return Ok(DateOrder::Dmy) };
        let by_others = habits.order.filter(|_| self.orders.allowed == [true; 2]);
        match habits.given_order.or(self.orders.only().map(|order| ORDERS[order])).or(by_others) {
            Some(order) => Ok(order),
            None => bail!(
                "line {line}, column {name:?}: the column does not show whether {text:?} has the day or the month first; \
                 add --date-order dmy or --date-order mdy"
            ),
        }
    }

    /// The type that loses nothing of any value.
    pub fn sql_type(&self, name: &str, habits: &Habits) -> Result<&'static str> {
        let is = |form: u8| self.has_values && self.forms & form != 0;
        let has_mark = habits
            .given_mark
            .map_or(self.marks.allowed != [false; 2], |mark| self.marks.allowed[mark as usize]);
        // Digits in dotted groups and nothing more may be an address.
        let is_only_dotted = self.marks.allowed == [false, true]
            && !self.has_fraction[1]
            && habits.given_mark.or(habits.mark) != Some(Mark::Comma)
            && habits.separator != Some(b';');
        Ok(match () {
            // Where nothing else is quoted, `""` is the empty string and no NULL.
            () if self.has_quoted_empty && self.has_bare_values => "text",
            () if is(INTEGER) => "bigint",
            () if is(DECIMAL) && has_mark && !is_only_dotted => {
                match self.has_fraction[self.mark(name, habits)? as usize] {
                    true => "numeric",
                    false if self.has_long_integer => "text",
                    false => "bigint",
                }
            }
            () if is(FLOAT) && has_mark && !is_only_dotted && self.has_finite_number => {
                "double precision"
            }
            () if is(BOOLEAN) => "boolean",
            () if is(UUID) => "uuid",
            () if is(DOCUMENT) => "jsonb",
            () if is(DATE) => match (self.zones, self.has_time) {
                ([true, true], _) => "text",
                ([false, true], _) => "timestamptz",
                (_, true) => "timestamp",
                (_, false) => "date",
            },
            () => "text",
        })
    }

    /// The type of a graph's ends and keys, which must be the same.
    pub fn key_type(columns: &[&Self]) -> &'static str {
        match columns.iter().fold(u8::MAX, |forms, column| forms & column.forms) {
            _ if !columns.iter().any(|column| column.has_values) => "text",
            forms if forms & WHOLE != 0 => "bigint",
            forms if forms & UUID != 0 => "uuid",
            _ => "text",
        }
    }
}
