//! Converts a value from one type to another.

use crate::calendar::{MICROS_PER_DAY, checked_timestamp, is_infinite};
use crate::text::{byte_of, char_of};
use crate::value::unpadded;
use crate::{Environment, Error, Interval, Numeric, Result, Type, Value};
use crate::{bail, error, parse_text, to_text};

/// Casts a value. Whether the cast is allowed where it stands is for [`crate::cast_context`].
pub fn cast(value: Value, from: Type, to: Type, environment: &Environment) -> Result<Value> {
    if from == to || value.is_null() {
        return Ok(value);
    }
    match (from, to) {
        (Type::Unknown | Type::Text | Type::Varchar | Type::Name, Type::Text | Type::Varchar) => {
            Ok(value)
        }
        (Type::Unknown | Type::Text | Type::Varchar | Type::Name, _) => {
            parse_text(value.as_text()?, to, environment)
        }
        (Type::Bpchar, _) => {
            let text = value.as_padded()?;
            parse_text(if to.is_string() { unpadded(text) } else { text }, to, environment)
        }
        (Type::Bool, Type::Text | Type::Varchar | Type::Bpchar) => {
            parse_text(if value.as_bool()? { "true" } else { "false" }, to, environment)
        }
        (_, Type::Text | Type::Varchar) | (Type::Jsonb, Type::Json) => {
            Ok(Value::text(to_text(&value, from, environment)))
        }
        (_, Type::Bpchar | Type::Name) => {
            parse_text(&to_text(&value, from, environment), to, environment)
        }
        (Type::Json, Type::Jsonb) => parse_text(value.as_text()?, to, environment),
        (Type::Jsonb, _) if to == Type::Bool || to.is_number() => value.as_jsonb()?.to_scalar(to),
        (Type::Char, Type::Int4) => Ok(Value::Int((byte_of(value.as_text()?) as i8).into())),
        (Type::Int4, Type::Char) => i8::try_from(value.as_int()?)
            .map(|byte| char_of(byte as u8))
            .map_err(|_| out_of_range(to)),
        (Type::Int2 | Type::Int4, _) if to.is_oid() => {
            Ok(Value::Int((value.as_int()? as u32).into()))
        }
        (Type::Int8, _) if to.is_oid() => match u32::try_from(value.as_int()?) {
            Ok(_) => Ok(value),
            Err(_) => bail!(NumericValueOutOfRange, "OID out of range"),
        },
        (_, Type::Int4) if from.is_oid() => Ok(Value::Int((value.as_int()? as i32).into())),
        _ if from.is_oid() && (to.is_oid() || to == Type::Int8) => Ok(value),
        (Type::Bool, Type::Int4) => Ok(Value::Int(value.as_bool()?.into())),
        (Type::Int4, Type::Bool) => Ok(Value::Bool(value.as_int()? != 0)),
        (Type::Int2 | Type::Int4 | Type::Int8, _) if to.is_number() => {
            cast_integer(value.as_int()?, to)
        }
        (Type::Float4 | Type::Float8, _) if to.is_number() => {
            cast_float(value.as_float()?, from, to)
        }
        (Type::Numeric, _) if to.is_number() => cast_numeric(value.as_numeric()?, to),
        (Type::Date, Type::Timestamp) => midnight(value.as_date()?).map(Value::Timestamp),
        (Type::Date, Type::TimestampTz) => {
            environment.time_zone.to_instant(midnight(value.as_date()?)?).map(Value::Timestamp)
        }
        (Type::Timestamp, Type::TimestampTz) => {
            environment.time_zone.to_instant(value.as_timestamp()?).map(Value::Timestamp)
        }
        (Type::TimestampTz, Type::Timestamp) => {
            environment.time_zone.to_local(value.as_timestamp()?).map(Value::Timestamp)
        }
        (Type::Timestamp, Type::Date) => Ok(date_of(value.as_timestamp()?)),
        (Type::TimestampTz, Type::Date) => {
            environment.time_zone.to_local(value.as_timestamp()?).map(date_of)
        }
        (Type::Timestamp, Type::Time) => Ok(time_of(value.as_timestamp()?)),
        (Type::TimestampTz, Type::Time) => {
            environment.time_zone.to_local(value.as_timestamp()?).map(time_of)
        }
        (Type::Interval, Type::Time) => {
            Ok(Value::Time(value.as_interval()?.micros.rem_euclid(MICROS_PER_DAY)))
        }
        (Type::Time, Type::Interval) => {
            Ok(Value::Interval(Interval { micros: value.as_time()?, ..Interval::default() }))
        }
        (Type::Record(a), Type::Record(b)) if a.fields().len() == b.fields().len() => value
            .as_record()?
            .iter()
            .zip(from.field_types().zip(to.field_types()))
            .map(|(field, (from, to))| cast(field.clone(), from, to, environment))
            .collect::<Result<_>>()
            .map(Value::Record),
        (Type::Array(_) | Type::Int2Vector | Type::OidVector, Type::Array(to)) => value
            .as_array()?
            .iter()
            .map(|element| cast(element.clone(), from.element().unwrap_or(from), *to, environment))
            .collect::<Result<_>>()
            .map(Value::Array),
        _ => bail!(CannotCoerce, "cannot cast type {from} to {to}"),
    }
}

fn out_of_range(ty: Type) -> Error {
    error!(NumericValueOutOfRange, "{ty} out of range")
}

fn cast_integer(integer: i64, to: Type) -> Result<Value> {
    match to {
        Type::Float4 => Ok(Value::Float((integer as f32).into())),
        Type::Float8 => Ok(Value::Float(integer as f64)),
        Type::Numeric => Ok(Value::Numeric(integer.into())),
        _ if to.holds(integer) => Ok(Value::Int(integer)),
        _ => Err(out_of_range(to)),
    }
}

fn cast_float(float: f64, from: Type, to: Type) -> Result<Value> {
    match to {
        Type::Float8 => Ok(Value::Float(float)),
        Type::Float4 => {
            let real = float as f32;
            if real.is_infinite() && float.is_finite() {
                bail!(NumericValueOutOfRange, "value out of range: overflow");
            }
            if real == 0.0 && float != 0.0 {
                bail!(NumericValueOutOfRange, "value out of range: underflow");
            }
            Ok(Value::Float(real.into()))
        }
        Type::Numeric => {
            let precision = if from == Type::Float4 { f32::DIGITS } else { f64::DIGITS };
            Numeric::from_float(float, precision).map(Value::Numeric)
        }
        _ => {
            let rounded = float.round_ties_even();
            // `i64::MAX` rounds up to 2^63, which the open end excludes.
            if !(i64::MIN as f64..i64::MAX as f64).contains(&rounded) {
                return Err(out_of_range(to));
            }
            cast_integer(rounded as i64, to)
        }
    }
}

fn cast_numeric(numeric: Numeric, to: Type) -> Result<Value> {
    match to {
        Type::Float4 => Ok(Value::Float(numeric.to_f32().into())),
        Type::Float8 => Ok(Value::Float(numeric.to_f64())),
        _ => numeric.to_integer(to).map(Value::Int),
    }
}

fn midnight(date: i32) -> Result<i64> {
    match date {
        i32::MIN => Ok(i64::MIN),
        i32::MAX => Ok(i64::MAX),
        _ => checked_timestamp(i128::from(date) * i128::from(MICROS_PER_DAY))
            .map_err(|_| error!(DatetimeFieldOverflow, "date out of range for timestamp")),
    }
}

fn time_of(timestamp: i64) -> Value {
    if is_infinite(timestamp) {
        return Value::Null;
    }
    Value::Time(timestamp.rem_euclid(MICROS_PER_DAY))
}

fn date_of(timestamp: i64) -> Value {
    Value::Date(match timestamp {
        i64::MIN => i32::MIN,
        i64::MAX => i32::MAX,
        _ => timestamp.div_euclid(MICROS_PER_DAY) as i32,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::TimeZone;

    #[test]
    fn casts_round_and_overflow_as_in_postgresql() {
        let time_zone = TimeZone::parse("America/New_York").unwrap();
        let environment = Environment { time_zone, ..Environment::default() };
        for (text, from, to, expected) in [
            ("2.5", "numeric", "int4", "3"),
            ("2.5", "float8", "int4", "2"),
            ("3.5", "float8", "int4", "4"),
            ("32768", "int4", "int2", "22003"),
            ("9223372036854775807", "float8", "int8", "22003"),
            ("NaN", "float8", "int4", "22003"),
            ("NaN", "numeric", "int4", "0A000"),
            ("1e39", "float8", "float4", "22003"),
            ("1.1", "float4", "float8", "1.100000023841858"),
            ("1.1", "float4", "numeric", "1.1"),
            ("1e20", "float8", "numeric", "100000000000000000000"),
            ("0.3333333333333333", "float8", "numeric", "0.333333333333333"),
            ("-inf", "numeric", "float8", "-Infinity"),
            ("1e-40", "float8", "numeric", "22003"),
            ("t", "bool", "text", "true"),
            ("t", "bool", "int8", "42846"),
            ("2024-07-01", "date", "timestamptz", "2024-07-01 00:00:00-04"),
            ("1800-01-01", "date", "timestamptz", "1800-01-01 00:00:00-04:56:02"),
            ("1999-01-01 02:00Z", "timestamptz", "date", "1998-12-31"),
            ("infinity", "date", "timestamptz", "infinity"),
            ("300000-01-01", "date", "timestamp", "22008"),
            ("{1.5,NULL}", "_numeric", "_int4", "{2,NULL}"),
        ] {
            let (from, to) = (Type::from_name(from).unwrap(), Type::from_name(to).unwrap());
            let value = parse_text(text, from, &environment).unwrap();
            let actual = match cast(value, from, to, &environment) {
                Ok(value) => to_text(&value, to, &environment),
                Err(error) => error.state.code().to_owned(),
            };
            assert_eq!(actual, expected, "{text} from {from} to {to}");
        }
    }
}
