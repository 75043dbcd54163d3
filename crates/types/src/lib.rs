//! SQL types and values: their text and binary forms, casts and stored forms, and the error type.
//!
//! A [`Value`] does not know its [`Type`]: every width of integer is one variant, and so are both
//! kinds of timestamp. Whatever depends on the type takes it as an argument.

mod binary;
pub mod calendar;
mod cast;
mod coercion;
mod data_type;
mod declared_type;
mod environment;
mod error;
mod float_digits;
mod interval;
pub mod json;
mod numeric;
pub mod ordered;
#[cfg(test)]
mod properties;
mod record;
mod text;
mod time_zone;
mod value;

pub use binary::{parse_binary, write_binary, write_sized_binary};
pub use cast::cast;
pub use coercion::{CastContext, cast_context, common_type, comparison_type};
pub use data_type::{Category, Type};
pub use declared_type::DeclaredType;
pub use environment::{Environment, ObjectNames, Watch};
pub use error::{Error, Report, Result, SqlState};
pub use interval::Interval;
pub use numeric::Numeric;
pub use record::RecordType;
pub use text::{LONGEST_NAME, parse_text, quote_string, to_text, write_text};
pub use time_zone::TimeZone;
pub use value::Value;
