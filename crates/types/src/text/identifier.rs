//! Reads and prints the types of the catalog: `oid` and its aliases, `name`, `"char"`, vectors.

use super::scanner::is_blank;
use super::{integer, parse_string, parse_text, write_text};
use crate::{Environment, Error, Result, Type, Value};

/// In bytes.
pub const LONGEST_NAME: usize = 63;

/// A negative number is read as the `oid` with the same 32 bits.
pub(super) fn parse_oid(text: &str) -> Result<Value> {
    integer::parse(text, Type::Oid).map(|oid| Value::Int((oid as u32).into()))
}

pub(super) fn parse_alias(text: &str, ty: Type, environment: &Environment) -> Result<Value> {
    if text == "-" {
        Ok(Value::Int(0))
    } else if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) {
        parse_oid(text)
    } else {
        let names = environment.names.as_ref();
        let names = names.ok_or_else(|| Error::unsupported(format_args!("a {ty} name here")))?;
        names.oid(ty, text).map(|oid| Value::Int(oid.into()))
    }
}

pub(super) fn write_alias(oid: i64, ty: Type, environment: &Environment, out: &mut Vec<u8>) {
    if oid == 0 {
        return out.push(b'-');
    }
    match environment.names.as_ref().and_then(|names| names.name(ty, oid as u32)) {
        Some(name) => out.extend_from_slice(name.as_bytes()),
        None => integer::write(oid, out),
    }
}

pub(super) fn parse_name(text: &str) -> Result<Value> {
    parse_string(&text[..text.floor_char_boundary(LONGEST_NAME)])
}

/// A `"char"` is held as the character with its number, so that it sorts as the byte does.
/// Zero is the empty string.
pub(crate) fn char_of(byte: u8) -> Value {
    Value::text(char::from(byte).encode_utf8(&mut [0; 2]).trim_end_matches('\0'))
}

/// The inverse of [`char_of`].
pub(crate) fn byte_of(text: &str) -> u8 {
    text.chars().next().map_or(0, |character| character as u8)
}

pub(super) fn parse_char(text: &str) -> Value {
    char_of(match *text.as_bytes() {
        [b'\\', high @ b'0'..=b'7', middle @ b'0'..=b'7', low @ b'0'..=b'7'] => {
            (high & 3) << 6 | (middle & 7) << 3 | low & 7
        }
        [first, ..] => first,
        [] => 0,
    })
}

pub(super) fn write_char(text: &str, out: &mut Vec<u8>) {
    match byte_of(text) {
        0 => {}
        byte @ ..128 => out.push(byte),
        byte => out.extend([b'\\', b'0' + (byte >> 6), b'0' + (byte >> 3 & 7), b'0' + (byte & 7)]),
    }
}

pub(super) fn parse_vector(text: &str, element: Type, environment: &Environment) -> Result<Value> {
    text.split(|character| u8::try_from(character).is_ok_and(is_blank))
        .filter(|word| !word.is_empty())
        .map(|word| parse_text(word, element, environment))
        .collect::<Result<_>>()
        .map(Value::Array)
}

pub(super) fn write_vector(values: &[Value], environment: &Environment, out: &mut Vec<u8>) {
    for (index, value) in values.iter().enumerate() {
        if index > 0 {
            out.push(b' ');
        }
        write_text(value, Type::Int8, environment, out);
    }
}
