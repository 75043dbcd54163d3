//! The binary form of every type, as the wire protocol and binary COPY carry it.
//!
//! Numbers are big-endian. A value does not hold its own length: whatever holds the value does.

mod container;
mod numeric;
#[cfg(test)]
mod tests;

use crate::calendar::{MICROS_PER_DAY, checked_date, checked_timestamp, is_infinite};
use crate::text::{LONGEST_NAME, byte_of, char_of};
use crate::{Environment, Error, Interval, Result, Type, Value, bail, error};
use crate::{parse_text, write_text};

const JSONB_VERSION: u8 = 1;

/// Reads a value as PostgreSQL's receive function for the type does.
pub fn parse_binary(bytes: &[u8], ty: Type, environment: &Environment) -> Result<Value> {
    let mut input = Input(bytes);
    let value = input.value(ty, environment)?;
    if input.0.is_empty() { Ok(value) } else { Err(damaged("bytes are left over")) }
}

/// Appends what PostgreSQL's send function for the type gives. NULL adds nothing.
pub fn write_binary(value: &Value, ty: Type, environment: &Environment, out: &mut Vec<u8>) {
    match value {
        Value::Null => {}
        Value::Bool(truth) => out.push(u8::from(*truth)),
        Value::Int(integer) => match ty {
            Type::Int2 => out.extend((*integer as i16).to_be_bytes()),
            Type::Int8 => out.extend(integer.to_be_bytes()),
            _ => out.extend((*integer as u32).to_be_bytes()),
        },
        Value::Float(float) if ty == Type::Float4 => out.extend((*float as f32).to_be_bytes()),
        Value::Float(float) => out.extend(float.to_be_bytes()),
        Value::Numeric(number) => numeric::write(*number, out),
        Value::Text(text) if ty == Type::Char => out.push(byte_of(text)),
        Value::Text(text) | Value::Padded(text) => out.extend_from_slice(text.as_bytes()),
        Value::Date(date) => out.extend(date.to_be_bytes()),
        Value::Time(micros) | Value::Timestamp(micros) => out.extend(micros.to_be_bytes()),
        Value::Interval(interval) => {
            out.extend(interval.micros.to_be_bytes());
            out.extend(interval.days.to_be_bytes());
            out.extend(interval.months.to_be_bytes());
        }
        Value::Uuid(bytes) => out.extend_from_slice(bytes),
        Value::Bytes(bytes) => out.extend_from_slice(bytes),
        Value::Jsonb(_) => {
            out.push(JSONB_VERSION);
            write_text(value, ty, environment, out);
        }
        Value::Array(elements) => container::write_array(elements, ty, environment, out),
        Value::Record(fields) => container::write_record(fields, ty, environment, out),
    }
}

/// As [`write_binary`], after four bytes of length, which are -1 for NULL.
pub fn write_sized_binary(value: &Value, ty: Type, environment: &Environment, out: &mut Vec<u8>) {
    out.extend((-1_i32).to_be_bytes());
    if !value.is_null() {
        let start = out.len();
        write_binary(value, ty, environment, out);
        let length = (out.len() - start) as u32;
        out[start - 4..start].copy_from_slice(&length.to_be_bytes());
    }
}

#[cold]
fn damaged(why: &str) -> Error {
    error!(InvalidBinaryRepresentation, "incorrect binary data format: {why}")
}

/// The bytes not yet read.
struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (taken, rest) = self.0.split_first_chunk().ok_or_else(|| damaged("too few bytes"))?;
        self.0 = rest;
        Ok(*taken)
    }

    fn int4(&mut self) -> Result<i32> {
        self.take().map(i32::from_be_bytes)
    }

    fn int8(&mut self) -> Result<i64> {
        self.take().map(i64::from_be_bytes)
    }

    fn oid(&mut self) -> Result<u32> {
        self.take().map(u32::from_be_bytes)
    }

    fn text(&mut self) -> Result<&'a str> {
        let bytes = std::mem::take(&mut self.0);
        str::from_utf8(bytes).map_err(|fault| {
            let byte = bytes[fault.valid_up_to()];
            error!(
                CharacterNotInRepertoire,
                "invalid byte sequence for encoding \"UTF8\": 0x{byte:02x}"
            )
        })
    }

    fn value(&mut self, ty: Type, environment: &Environment) -> Result<Value> {
        Ok(match ty {
            Type::Bool => Value::Bool(self.take()? != [0]),
            Type::Int2 => Value::Int(i16::from_be_bytes(self.take()?).into()),
            Type::Int4 => Value::Int(self.int4()?.into()),
            Type::Int8 => Value::Int(self.int8()?),
            Type::Oid
            | Type::RegClass
            | Type::RegType
            | Type::RegNamespace
            | Type::RegProc
            | Type::RegRole => Value::Int(self.oid()?.into()),
            Type::Float4 => Value::Float(f32::from_be_bytes(self.take()?).into()),
            Type::Float8 => Value::Float(f64::from_be_bytes(self.take()?)),
            Type::Numeric => Value::Numeric(numeric::read(self)?),
            Type::Name if self.0.len() > LONGEST_NAME => {
                return Err(error!(InvalidBinaryRepresentation, "identifier too long")
                    .with_detail(format!("A name has at most {LONGEST_NAME} bytes.")));
            }
            Type::Unknown | Type::Text | Type::Varchar | Type::Bpchar | Type::Name | Type::Json => {
                parse_text(self.text()?, ty, environment)?
            }
            Type::Jsonb => match self.take()? {
                [JSONB_VERSION] => parse_text(self.text()?, ty, environment)?,
                [version] => {
                    bail!(InvalidBinaryRepresentation, "unsupported jsonb version number {version}")
                }
            },
            Type::Char => char_of(u8::from_be_bytes(self.take()?)),
            Type::Void => Value::text(""),
            Type::Date => Value::Date(match self.int4()? {
                infinite @ (i32::MIN | i32::MAX) => infinite,
                date => checked_date(date.into())?,
            }),
            Type::Time => match self.int8()? {
                micros @ 0..=MICROS_PER_DAY => Value::Time(micros),
                _ => bail!(DatetimeFieldOverflow, "time out of range"),
            },
            Type::Timestamp | Type::TimestampTz => Value::Timestamp(match self.int8()? {
                micros if is_infinite(micros) => micros,
                micros => checked_timestamp(micros.into())?,
            }),
            Type::Interval => Value::Interval(Interval {
                micros: self.int8()?,
                days: self.int4()?,
                months: self.int4()?,
            }),
            Type::Uuid => Value::Uuid(self.take()?),
            Type::Bytea => Value::Bytes(std::mem::take(&mut self.0).into()),
            Type::Array(element) => container::read_array(self, ty, *element, environment)?,
            Type::Int2Vector => container::read_array(self, ty, Type::Int2, environment)?,
            Type::OidVector => container::read_array(self, ty, Type::Oid, environment)?,
            Type::Record(record) => container::read_record(self, record, environment)?,
        })
    }
}
