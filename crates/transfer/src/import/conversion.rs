//! Writing a file's values as COPY reads them into a column of a given type.

use anyhow::Result;
use graphite_types::{Environment, Type, Value, to_text};

use super::dates::{DateOrder, Written};
use super::numbers::{self, Mark};
use super::record::Spelling;
use super::survey::{Habits, NULL_WORDS, SURE_NULL_WORDS, Survey};
use crate::copy_text::{NULL, escape};

enum Reading {
    Text,
    /// The first pass found every value to be one as it stands.
    PlainInteger,
    Integer(Mark),
    Fraction(Mark),
    Date(DateOrder),
    Json,
    List,
    /// As the server reads the type.
    Other,
}

pub(super) struct Conversion {
    reading: Reading,
    /// The spellings of NULL, and whether they count in quotes too.
    nulls: Vec<String>,
    are_nulls_given: bool,
    /// Whether `$5` and `5%` are 5, as only `--type` can ask.
    drops_signs: bool,
}

impl Conversion {
    pub fn new(
        name: &str,
        ty: Type,
        survey: &Survey,
        habits: &Habits,
        given_nulls: &[String],
        drops_signs: bool,
    ) -> Result<Self> {
        let reading = match ty {
            Type::Text | Type::Varchar | Type::Bpchar | Type::Name | Type::Char => Reading::Text,
            Type::Int2 | Type::Int4 | Type::Int8 if survey.has_only_integers() => {
                Reading::PlainInteger
            }
            Type::Int2 | Type::Int4 | Type::Int8 if Survey::key_type(&[survey]) == "bigint" => {
                Reading::Integer(Mark::Point)
            }
            Type::Int2 | Type::Int4 | Type::Int8 => Reading::Integer(survey.mark(name, habits)?),
            Type::Numeric | Type::Float4 | Type::Float8 => {
                Reading::Fraction(survey.mark(name, habits)?)
            }
            Type::Date | Type::Timestamp | Type::TimestampTz => {
                Reading::Date(survey.order(name, habits)?)
            }
            Type::Json | Type::Jsonb => Reading::Json,
            Type::Array(_) if habits.has_lists => Reading::List,
            _ => Reading::Other,
        };
        let can_be_text = matches!(reading, Reading::Text) && !survey.quotes_all_text();
        let words = NULL_WORDS.iter().zip(survey.null_words).take(if can_be_text {
            SURE_NULL_WORDS
        } else {
            usize::MAX
        });
        let found = words.filter(|(_, is_met)| *is_met).map(|(word, _)| (*word).to_owned());
        Ok(Self {
            reading,
            nulls: found.chain(given_nulls.iter().cloned()).collect(),
            are_nulls_given: !given_nulls.is_empty(),
            drops_signs,
        })
    }

    pub fn nulls(&self) -> &[String] {
        &self.nulls
    }

    pub fn reads_commas(&self) -> bool {
        matches!(self.reading, Reading::Fraction(Mark::Comma))
    }

    #[inline]
    pub fn write(&self, text: &str, spelling: Spelling, out: &mut String) {
        if matches!((&self.reading, text.as_bytes()), (Reading::PlainInteger, [b'0'..=b'9', ..]))
            && !self.are_nulls_given
        {
            out.push_str(text.trim_ascii_end());
        } else {
            self.write_anything(text, spelling, out);
        }
    }

    #[inline(never)]
    fn write_anything(&self, text: &str, spelling: Spelling, out: &mut String) {
        let (trimmed, is_text) = (text.trim_ascii(), matches!(self.reading, Reading::Text));
        let is_null = match spelling {
            Spelling::Null => true,
            Spelling::Bare if text.is_empty() => true,
            Spelling::Bare | Spelling::Quoted if trimmed.is_empty() && !is_text => true,
            _ => {
                (spelling == Spelling::Bare || self.are_nulls_given)
                    && self.nulls.iter().any(|null| null == trimmed)
            }
        };
        let start = out.len();
        match (&self.reading, spelling) {
            _ if is_null => out.push_str(NULL),
            (Reading::Text, _) => escape(text, out),
            (Reading::List, _) => {
                let items = Value::Array(trimmed.split(';').map(Value::text).collect());
                escape(&to_text(&items, Type::Array(&Type::Text), &Environment::default()), out);
            }
            (Reading::PlainInteger, _) => out.push_str(trimmed),
            (Reading::Integer(_), _) if numbers::is_integer(trimmed) => out.push_str(trimmed),
            (Reading::Integer(_), _) if let Some(whole) = numbers::whole_part(trimmed) => {
                out.push_str(&whole.to_string())
            }
            (Reading::Json, Spelling::String) => {
                escape(&serde_json::Value::from(text).to_string(), out)
            }
            (_, Spelling::Exact | Spelling::Document) => escape(text, out),
            (Reading::Integer(mark) | Reading::Fraction(mark), _) => {
                let mut reads = |text: &str| {
                    out.truncate(start);
                    numbers::normalize(text, *mark, out).is_some()
                };
                if !(reads(trimmed) || self.drops_signs && reads(&numbers::undressed(trimmed))) {
                    out.truncate(start);
                    escape(trimmed, out);
                }
            }
            (Reading::Date(order), _) if let Some(date) = Written::of_any_kind(trimmed) => {
                let mut normal = String::new();
                date.normalize(*order, &mut normal);
                escape(&normal, out);
            }
            _ => escape(trimmed, out),
        }
    }
}
