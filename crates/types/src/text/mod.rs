//! The text form of every type: what clients send, and what they are sent.

mod array;
mod boolean;
mod bytea;
mod datetime_input;
mod datetime_output;
mod float;
mod identifier;
mod integer;
mod interval_input;
mod record;
mod scanner;
#[cfg(test)]
mod tests;
mod uuid;

use std::io::Write;
use std::sync::Arc;

pub(crate) use array::{multidimensional, other_lower_bound};
pub use identifier::LONGEST_NAME;
pub(crate) use identifier::{byte_of, char_of};
pub(crate) use scanner::{is_one_of, split_sign, trim};

use crate::json::{self, Json};
use crate::{Environment, Error, Result, Type, Value, bail, error};

/// Reads a value as PostgreSQL's input function for the type does.
pub fn parse_text(text: &str, ty: Type, environment: &Environment) -> Result<Value> {
    match ty {
        Type::Unknown | Type::Text | Type::Varchar => parse_string(text),
        Type::Bool => boolean::parse(text).map(Value::Bool),
        Type::Int2 | Type::Int4 | Type::Int8 => integer::parse(text, ty).map(Value::Int),
        Type::Float4 | Type::Float8 => float::parse(text, ty).map(Value::Float),
        Type::Numeric => text.parse().map(Value::Numeric),
        Type::Date => datetime_input::parse_date(text, environment).map(Value::Date),
        Type::Timestamp | Type::TimestampTz => {
            datetime_input::parse_timestamp(text, ty, environment).map(Value::Timestamp)
        }
        Type::Interval => interval_input::parse(text).map(Value::Interval),
        Type::Uuid => uuid::parse(text).map(Value::Uuid),
        Type::Bytea => bytea::parse(text).map(|bytes| Value::Bytes(bytes.into())),
        Type::Bpchar => without_zero(text).map(|text| Value::Padded(text.into())),
        Type::Time => datetime_input::parse_time(text, environment).map(Value::Time),
        Type::Json => json::validate(text, environment.json_depth).map(|()| Value::text(text)),
        Type::Jsonb => Json::parse(text, environment.json_depth).map(Arc::new).map(Value::Jsonb),
        Type::Oid => identifier::parse_oid(text),
        Type::RegClass | Type::RegType | Type::RegNamespace | Type::RegProc | Type::RegRole => {
            identifier::parse_alias(text, ty, environment)
        }
        Type::Name => identifier::parse_name(text),
        Type::Char => Ok(identifier::parse_char(text)),
        Type::Int2Vector => identifier::parse_vector(text, Type::Int2, environment),
        Type::OidVector => identifier::parse_vector(text, Type::Oid, environment),
        Type::Void => Ok(Value::text("")),
        Type::Record(record) => record::parse(text, record, environment),
        Type::Array(element) => array::parse(text, *element, environment),
    }
}

/// Appends what PostgreSQL's output function for the type gives. NULL adds nothing.
pub fn write_text(value: &Value, ty: Type, environment: &Environment, out: &mut Vec<u8>) {
    match value {
        Value::Null => {}
        Value::Bool(truth) => out.push(if *truth { b't' } else { b'f' }),
        Value::Int(oid) if ty.is_oid() && ty != Type::Oid => {
            identifier::write_alias(*oid, ty, environment, out);
        }
        Value::Int(number) => integer::write(*number, out),
        Value::Float(number) => float::write(*number, ty, environment.extra_float_digits, out),
        Value::Numeric(number) => write!(out, "{number}").expect("a vector takes every write"),
        Value::Text(text) if ty == Type::Char => identifier::write_char(text, out),
        Value::Text(text) | Value::Padded(text) => out.extend_from_slice(text.as_bytes()),
        Value::Date(date) => datetime_output::write_date(*date, out),
        Value::Time(micros) => datetime_output::write_clock(micros.unsigned_abs(), out),
        Value::Timestamp(micros) => {
            let zone = (ty == Type::TimestampTz).then_some(&environment.time_zone);
            datetime_output::write_timestamp(*micros, zone, out);
        }
        Value::Interval(interval) => datetime_output::write_interval(*interval, out),
        Value::Uuid(bytes) => uuid::write(bytes, out),
        Value::Bytes(bytes) => bytea::write(bytes, out),
        Value::Jsonb(json) => write!(out, "{json}").expect("a vector takes every write"),
        Value::Record(fields) => record::write(fields, ty, environment, out),
        Value::Array(elements) if ty.is_vector() => {
            identifier::write_vector(elements, environment, out);
        }
        Value::Array(elements) => {
            array::write(elements, ty.element().unwrap_or(ty), environment, out);
        }
    }
}

/// As [`write_text`], into a new string.
pub fn to_text(value: &Value, ty: Type, environment: &Environment) -> String {
    let mut out = Vec::new();
    write_text(value, ty, environment, &mut out);
    String::from_utf8(out).expect("text forms are UTF-8")
}

fn parse_string(text: &str) -> Result<Value> {
    without_zero(text).map(Value::text)
}

/// Clients take a zero byte as the end of a string, so text cannot hold one.
fn without_zero(text: &str) -> Result<&str> {
    if text.as_bytes().contains(&0) {
        bail!(CharacterNotInRepertoire, "invalid byte sequence for encoding \"UTF8\": 0x00");
    }
    Ok(text)
}

#[cold]
pub(crate) fn invalid_syntax(text: &str, ty: Type) -> Error {
    error!(InvalidTextRepresentation, "invalid input syntax for type {ty}: \"{text}\"")
}

/// A standard SQL string, in which a backslash is itself.
pub fn quote_string(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
