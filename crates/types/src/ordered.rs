//! Forms of values that compare as the values do. They are part of the disk format.
//!
//! Types of up to 64 bits become a signed word. The rest become bytes for `memcmp`: text, bytea
//! and uuid as they are, and the others as a key and then a tail.
//!
//! ```text
//!            key                                      tail
//! word       8 bytes                                  for a float, 1 if it is -0, else 0
//! numeric    sign and exponent, 38 digits in 16 bytes scale
//! interval   length in microseconds, 16 bytes         months, days
//! char(n)    the text without blanks at its end       how many blanks, 4 bytes
//! jsonb      see `Json::write_key`                    see `Json::write_tail`
//! record     as an array                              the tails of its fields
//! array      (1 key | 2 for NULL)..., 0               the tails of its elements
//! ```
//!
//! Equal values have equal keys, and no key is a prefix of another. The tail tells `1.0` from
//! `1.00`; it comes after every key, so it never decides between values that differ. Integers
//! are big-endian, with the sign bit flipped in keys. A char(n), and text and bytea inside an
//! array or record, end with `0 0`, and their own zero bytes are written `0 255`. A `"char"` is
//! stored as text, and a vector as an array.

use std::sync::Arc;

use crate::declared_type::MAX_STRING_LENGTH;
use crate::json::Json;
use crate::numeric::{MAX_DIGITS, digit_count, power_of_ten};
use crate::value::{float_key, unpadded};
use crate::{Error, Interval, Numeric, Result, Type, Value, bail};

const NAN_WORD: i64 = 0x7ff8 << 48;

/// As many as the longest `char(n)` has, so that a damaged count cannot ask for gigabytes.
const MOST_BLANKS: u32 = MAX_STRING_LENGTH as u32;

const ARRAY_END: u8 = 0;
const ARRAY_ELEMENT: u8 = 1;
const ARRAY_NULL: u8 = 2;

// The first byte of a numeric. A finite one is further from `ZERO` the greater its exponent.
const NEGATIVE_INFINITY: u8 = 0;
const ZERO: u8 = 128;
const INFINITY: u8 = 254;
const NAN: u8 = 255;

/// Whether values of the type fit [`to_word`].
pub fn is_word(ty: Type) -> bool {
    ty.is_integer()
        || ty.is_oid()
        || matches!(ty, Type::Bool | Type::Float4 | Type::Float8)
        || matches!(ty, Type::Date | Type::Time | Type::Timestamp | Type::TimestampTz)
}

/// Makes greater magnitudes of negative floats sort lower. It is its own inverse.
fn flip_negative(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

pub(crate) fn float_to_word(float: f64) -> i64 {
    if float.is_nan() { NAN_WORD } else { flip_negative(float.to_bits() as i64) }
}

#[inline]
pub fn to_word(value: &Value) -> Result<i64> {
    match value {
        Value::Bool(truth) => Ok(i64::from(*truth)),
        Value::Int(word) | Value::Time(word) | Value::Timestamp(word) => Ok(*word),
        Value::Float(float) => Ok(float_to_word(*float)),
        Value::Date(date) => Ok(i64::from(*date)),
        _ => Err(value.unexpected("a word")),
    }
}

/// The inverse of [`to_word`], for a type that [`is_word`].
#[inline]
pub fn from_word(word: i64, ty: Type) -> Value {
    match ty {
        Type::Bool => Value::Bool(word != 0),
        Type::Float4 | Type::Float8 => Value::Float(word_to_float(word)),
        Type::Date => Value::Date(word as i32),
        Type::Time => Value::Time(word),
        Type::Timestamp | Type::TimestampTz => Value::Timestamp(word),
        _ => Value::Int(word),
    }
}

#[inline]
pub fn word_to_float(word: i64) -> f64 {
    f64::from_bits(flip_negative(word) as u64)
}

/// Appends the bytes of any value but NULL.
pub fn write_bytes(value: &Value, out: &mut Vec<u8>) -> Result<()> {
    match value {
        Value::Text(text) => out.extend_from_slice(text.as_bytes()),
        Value::Bytes(bytes) => out.extend_from_slice(bytes),
        _ => {
            write_key(value, out)?;
            write_tail(value, out);
        }
    }
    Ok(())
}

/// The inverse of [`write_bytes`]. Damaged bytes give an error or some value, never a panic.
pub fn from_bytes(bytes: &[u8], ty: Type) -> Result<Value> {
    let value = match ty {
        _ if ty.is_held_as_text() => str::from_utf8(bytes).ok().map(Value::text),
        Type::Bytea => Some(Value::Bytes(bytes.into())),
        _ => Reader(bytes).whole_value(ty),
    };
    value.ok_or_else(|| Error::internal(format_args!("a stored value of type {ty} is damaged")))
}

fn write_key(value: &Value, out: &mut Vec<u8>) -> Result<()> {
    match value {
        Value::Float(float) => out.extend((float_key(*float) ^ i64::MIN).to_be_bytes()),
        Value::Numeric(numeric) => write_numeric_key(*numeric, out),
        Value::Interval(interval) => out.extend((interval.span() ^ i128::MIN).to_be_bytes()),
        Value::Uuid(bytes) => out.extend_from_slice(bytes),
        Value::Text(text) => write_terminated(text.as_bytes(), out),
        Value::Bytes(bytes) => write_terminated(bytes, out),
        Value::Padded(padded) => {
            let text = unpadded(padded);
            if padded.len() - text.len() > MOST_BLANKS as usize {
                bail!(ProgramLimitExceeded, "a bpchar can end in at most {MOST_BLANKS} blanks");
            }
            write_terminated(text.as_bytes(), out);
        }
        Value::Jsonb(json) => json.write_key(out),
        Value::Array(elements) | Value::Record(elements) => {
            for element in elements.iter() {
                if element.is_null() {
                    out.push(ARRAY_NULL);
                } else {
                    out.push(ARRAY_ELEMENT);
                    write_key(element, out)?;
                }
            }
            out.push(ARRAY_END);
        }
        _ => out.extend((to_word(value)? ^ i64::MIN).to_be_bytes()),
    }
    Ok(())
}

fn write_numeric_key(numeric: Numeric, out: &mut Vec<u8>) {
    let (first, digits) = match numeric.parts() {
        None if numeric.is_nan() => (NAN, 0),
        None if numeric == Numeric::INFINITY => (INFINITY, 0),
        None => (NEGATIVE_INFINITY, 0),
        Some((0, _)) => (ZERO, 0),
        Some((mantissa, scale)) => {
            let count = digit_count(mantissa);
            let exponent = (MAX_DIGITS + count - scale) as u8;
            let first = if mantissa < 0 { ZERO - exponent } else { ZERO + exponent };
            (first, mantissa * power_of_ten(MAX_DIGITS - count))
        }
    };
    out.push(first);
    out.extend((digits ^ i128::MIN).to_be_bytes());
}

fn write_terminated(bytes: &[u8], out: &mut Vec<u8>) {
    for &byte in bytes {
        out.push(byte);
        if byte == 0 {
            out.push(u8::MAX);
        }
    }
    out.extend([0, 0]);
}

fn write_tail(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Float(float) => out.push(u8::from(*float == 0.0 && float.is_sign_negative())),
        Value::Numeric(numeric) => out.push(numeric.parts().map_or(0, |(_, scale)| scale as u8)),
        Value::Interval(interval) => {
            out.extend(interval.months.to_be_bytes());
            out.extend(interval.days.to_be_bytes());
        }
        Value::Padded(text) => {
            out.extend(((text.len() - unpadded(text).len()) as u32).to_be_bytes())
        }
        Value::Jsonb(json) => json.write_tail(out),
        Value::Array(values) | Value::Record(values) => {
            values.iter().for_each(|value| write_tail(value, out));
        }
        _ => {}
    }
}

/// The bytes not yet read.
struct Reader<'a>(&'a [u8]);

/// What a key says, before the tail has picked one of the equal values.
enum Key {
    Complete(Value),
    Float(f64),
    Numeric { first: u8, digits: i128 },
    Interval { span: i128 },
    Padded(String),
    Jsonb(Json),
    Array(Vec<Key>),
    Record(Vec<Key>),
}

impl Reader<'_> {
    fn whole_value(mut self, ty: Type) -> Option<Value> {
        let key = self.key(ty)?;
        let value = self.tail(key)?;
        self.0.is_empty().then_some(value)
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (taken, rest) = self.0.split_first_chunk::<N>()?;
        self.0 = rest;
        Some(*taken)
    }

    fn byte(&mut self) -> Option<u8> {
        self.take().map(u8::from_be_bytes)
    }

    fn double_word(&mut self) -> Option<i128> {
        Some(i128::from_be_bytes(self.take()?) ^ i128::MIN)
    }

    fn terminated(&mut self) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let byte = self.byte()?;
            if byte == 0 && self.byte()? == 0 {
                return Some(bytes);
            }
            bytes.push(byte);
        }
    }

    fn key(&mut self, ty: Type) -> Option<Key> {
        Some(match ty {
            Type::Numeric => Key::Numeric { first: self.byte()?, digits: self.double_word()? },
            Type::Interval => Key::Interval { span: self.double_word()? },
            Type::Uuid => Key::Complete(Value::Uuid(self.take()?)),
            Type::Bytea => Key::Complete(Value::Bytes(self.terminated()?.into())),
            _ if ty.is_held_as_text() => {
                Key::Complete(Value::text(String::from_utf8(self.terminated()?).ok()?))
            }
            Type::Bpchar => Key::Padded(String::from_utf8(self.terminated()?).ok()?),
            Type::Jsonb => Key::Jsonb(Json::read_key(&mut self.0)?),
            Type::Array(_) | Type::Int2Vector | Type::OidVector => {
                Key::Array(self.keys(std::iter::repeat(ty.element()?))?)
            }
            Type::Record(record) => {
                let keys = self.keys(ty.field_types())?;
                (keys.len() == record.fields().len()).then_some(Key::Record(keys))?
            }
            _ => match from_word(i64::from_be_bytes(self.take()?) ^ i64::MIN, ty) {
                Value::Float(float) => Key::Float(float),
                value => Key::Complete(value),
            },
        })
    }

    fn keys(&mut self, mut types: impl Iterator<Item = Type>) -> Option<Vec<Key>> {
        let mut keys = Vec::new();
        loop {
            let ty = types.next()?;
            keys.push(match self.byte()? {
                ARRAY_END => return Some(keys),
                ARRAY_ELEMENT => self.key(ty)?,
                ARRAY_NULL => Key::Complete(Value::Null),
                _ => return None,
            });
        }
    }

    fn tail(&mut self, key: Key) -> Option<Value> {
        Some(match key {
            Key::Complete(value) => value,
            Key::Float(float) => Value::Float(if self.byte()? == 0 { float } else { -float }),
            Key::Numeric { first, digits } => {
                Value::Numeric(read_numeric(first, digits, self.byte()?.into())?)
            }
            Key::Interval { span } => {
                let months = i32::from_be_bytes(self.take()?);
                let days = i32::from_be_bytes(self.take()?);
                let rest = span.checked_sub(Interval { months, days, micros: 0 }.span())?;
                Value::Interval(Interval { months, days, micros: rest.try_into().ok()? })
            }
            Key::Padded(text) => {
                let blanks =
                    Some(u32::from_be_bytes(self.take()?)).filter(|n| *n <= MOST_BLANKS)?;
                Value::Padded((text + &" ".repeat(blanks as usize)).into())
            }
            Key::Jsonb(json) => Value::Jsonb(Arc::new(json.read_tail(&mut self.0)?)),
            Key::Array(keys) => Value::Array(self.tails(keys)?),
            Key::Record(keys) => Value::Record(self.tails(keys)?),
        })
    }

    fn tails(&mut self, keys: Vec<Key>) -> Option<Arc<[Value]>> {
        keys.into_iter().map(|key| self.tail(key)).collect()
    }
}

fn read_numeric(first: u8, digits: i128, scale: u32) -> Option<Numeric> {
    match first {
        NAN => Some(Numeric::NAN),
        INFINITY => Some(Numeric::INFINITY),
        NEGATIVE_INFINITY => Some(Numeric::NEG_INFINITY),
        ZERO => Numeric::new(0, scale).ok(),
        _ => {
            let count = (u32::from(first.abs_diff(ZERO)) + scale).checked_sub(MAX_DIGITS)?;
            Numeric::new(digits / power_of_ten(MAX_DIGITS.checked_sub(count)?), scale).ok()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Environment, parse_text};

    #[test]
    fn the_disk_format_does_not_drift() {
        for (name, text, expected) in [
            ("text", "é", "c3a9"),
            ("numeric", "0.00", "808000000000000000000000000000000002"),
            ("numeric", "1.0", "a78785ee10d5da46d900f436a00000000001"),
            ("interval", "1 day", "8000000000000000000000141dd760000000000000000001"),
            ("bpchar", "a  ", "61000000000002"),
            ("_time", "{00:00:01}", "0180000000000f424000"),
            ("_int4", "{-1,NULL}", "017fffffffffffffff0200"),
            ("_float8", "{1,-0}", "01bff0000000000000018000000000000000000001"),
            ("_bytea", r#"{"\\x0061"}"#, "0100ff61000000"),
        ] {
            let ty = Type::from_name(name).unwrap();
            let mut bytes = Vec::new();
            write_bytes(&parse_text(text, ty, &Environment::default()).unwrap(), &mut bytes)
                .unwrap();
            let hex: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            assert_eq!(hex.concat(), expected, "{text}");
        }
    }
}
