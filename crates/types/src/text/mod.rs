//! The text form of every type: what clients send, and what they are sent.

mod array;
mod boolean;
mod bytea;
mod datetime_input;
mod datetime_output;
mod float;
mod integer;
mod interval_input;
mod scanner;
#[cfg(test)]
mod tests;
mod uuid;

use std::io::Write;

pub(crate) use scanner::{is_one_of, split_sign, trim};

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
        Type::Array(element) => array::parse(text, *element, environment),
    }
}

/// Appends what PostgreSQL's output function for the type gives. NULL adds nothing.
pub fn write_text(value: &Value, ty: Type, environment: &Environment, out: &mut Vec<u8>) {
    match value {
        Value::Null => {}
        Value::Bool(truth) => out.push(if *truth { b't' } else { b'f' }),
        Value::Int(number) => integer::write(*number, out),
        Value::Float(number) => float::write(*number, ty, environment.extra_float_digits, out),
        Value::Numeric(number) => write!(out, "{number}").expect("a vector takes every write"),
        Value::Text(text) => out.extend_from_slice(text.as_bytes()),
        Value::Date(date) => datetime_output::write_date(*date, out),
        Value::Timestamp(micros) => {
            let zone = (ty == Type::TimestampTz).then_some(&environment.time_zone);
            datetime_output::write_timestamp(*micros, zone, out);
        }
        Value::Interval(interval) => datetime_output::write_interval(*interval, out),
        Value::Uuid(bytes) => uuid::write(bytes, out),
        Value::Bytes(bytes) => bytea::write(bytes, out),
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

/// Clients take a zero byte as the end of a string, so text cannot hold one.
fn parse_string(text: &str) -> Result<Value> {
    if text.as_bytes().contains(&0) {
        bail!(CharacterNotInRepertoire, "invalid byte sequence for encoding \"UTF8\": 0x00");
    }
    Ok(Value::text(text))
}

#[cold]
pub(crate) fn invalid_syntax(text: &str, ty: Type) -> Error {
    error!(InvalidTextRepresentation, "invalid input syntax for type {ty}: \"{text}\"")
}
