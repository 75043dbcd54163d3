//! A type with its modifier, such as `varchar(3)`, and fitting values to it.

use std::fmt;

use crate::calendar::{checked_timestamp, is_infinite};
use crate::numeric::digit_count;
use crate::{CastContext, Interval, Numeric, Result, Type, Value, bail, error};

/// PostgreSQL adds the size of a value's header to the modifiers of strings and `numeric`.
const HEADER: i32 = 4;
/// The upper half of an interval's modifier says which fields it keeps: here, all.
const ALL_INTERVAL_FIELDS: i32 = 0x7fff << 16;
pub(crate) const MAX_STRING_LENGTH: i64 = 10_485_760;
/// Padding makes each element of an array as long as the type says, however short it was.
const MAX_PADDED_ARRAY_BYTES: usize = 256 << 20;
const MAX_SECOND_DECIMALS: i32 = 6;

/// A type with PostgreSQL's `atttypmod`, where -1 is none. On an array it applies to the elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DeclaredType {
    pub ty: Type,
    pub modifier: i32,
}

impl From<Type> for DeclaredType {
    fn from(ty: Type) -> Self {
        Self { ty, modifier: -1 }
    }
}

impl DeclaredType {
    /// Checks and encodes the arguments written after a type's name.
    pub fn new(ty: Type, arguments: &[i64]) -> Result<Self> {
        let scalar = ty.element().unwrap_or(ty);
        let modifier = match (scalar, arguments) {
            (_, []) => -1,
            (Type::Varchar, &[length]) => length_modifier("varchar", length)?,
            (Type::Bpchar, &[length]) => length_modifier("char", length)?,
            (Type::Numeric, &[precision]) => numeric_modifier(precision, 0)?,
            (Type::Numeric, &[precision, scale]) => numeric_modifier(precision, scale)?,
            (Type::Numeric, _) => bail!(InvalidParameterValue, "invalid NUMERIC type modifier"),
            (Type::Time | Type::Timestamp | Type::TimestampTz | Type::Interval, &[precision]) => {
                seconds_modifier(scalar, precision)?
            }
            (Type::Varchar | Type::Bpchar | Type::Time, _)
            | (Type::Timestamp | Type::TimestampTz | Type::Interval, _) => {
                bail!(InvalidParameterValue, "invalid type modifier")
            }
            _ => {
                let name = scalar.internal_name();
                bail!(SyntaxError, "type modifier is not allowed for type \"{name}\"")
            }
        };
        Ok(Self { ty, modifier })
    }

    /// Fits a value of this type to the modifier. Only an explicit cast may cut text short.
    pub fn apply(self, value: Value, context: CastContext) -> Result<Value> {
        if self.modifier < 0 {
            return Ok(value);
        }
        match value {
            Value::Text(ref text) if self.scalar() == Type::Varchar => {
                Ok(self.cut(text, context)?.map(Value::text).unwrap_or(value))
            }
            Value::Padded(text) => Ok(Value::Padded(match self.cut(&text, context)? {
                Some(cut) => cut.into(),
                None => match self.length() - text.chars().count() {
                    0 => text,
                    blanks => [&*text, &" ".repeat(blanks)].concat().into(),
                },
            })),
            Value::Time(micros) => Ok(Value::Time(self.round_micros(micros) as i64)),
            Value::Numeric(numeric) => self.fit_numeric(numeric).map(Value::Numeric),
            Value::Timestamp(micros) if !is_infinite(micros) => {
                checked_timestamp(self.round_micros(micros)).map(Value::Timestamp)
            }
            Value::Interval(interval) => match i64::try_from(self.round_micros(interval.micros)) {
                Ok(micros) => Ok(Value::Interval(Interval { micros, ..interval })),
                Err(_) => bail!(DatetimeFieldOverflow, "interval out of range"),
            },
            Value::Array(elements)
                if self.scalar() == Type::Bpchar
                    && elements.len() * self.length() > MAX_PADDED_ARRAY_BYTES =>
            {
                let most = MAX_PADDED_ARRAY_BYTES;
                bail!(ProgramLimitExceeded, "array size exceeds the maximum allowed ({most})")
            }
            Value::Array(elements) => elements
                .iter()
                .map(|element| self.apply(element.clone(), context))
                .collect::<Result<_>>()
                .map(Value::Array),
            other => Ok(other),
        }
    }

    fn scalar(self) -> Type {
        if let Type::Array(element) = self.ty { *element } else { self.ty }
    }

    fn length(self) -> usize {
        (self.modifier - HEADER).max(0) as usize
    }

    /// The scale is a signed number in the low 11 bits.
    fn precision_and_scale(self) -> (i32, i32) {
        let packed = self.modifier - HEADER;
        (packed >> 16, (packed << 21) >> 21)
    }

    fn second_decimals(self) -> i32 {
        (self.modifier & 0xffff).min(MAX_SECOND_DECIMALS)
    }

    /// The start of a text that is too long, or `None` if it fits.
    fn cut(self, text: &str, context: CastContext) -> Result<Option<&str>> {
        let (ty, length) = (self.scalar(), self.length());
        let Some((end, _)) = text.char_indices().nth(length) else {
            return Ok(None);
        };
        if context != CastContext::Explicit && text[end..].bytes().any(|byte| byte != b' ') {
            bail!(StringDataRightTruncation, "value too long for type {ty}({length})");
        }
        Ok(Some(&text[..end]))
    }

    fn fit_numeric(self, numeric: Numeric) -> Result<Numeric> {
        let (precision, scale) = self.precision_and_scale();
        let whole_digits = precision - scale;
        let rounded = numeric.round(scale)?;
        let rule = match rounded.parts() {
            None if rounded.is_nan() => return Ok(rounded),
            None => "cannot hold an infinite value".to_owned(),
            Some((mantissa, decimals)) => {
                if mantissa == 0 || digit_count(mantissa) as i32 - decimals as i32 <= whole_digits {
                    return Ok(rounded);
                }
                let bound =
                    if whole_digits == 0 { "1".to_owned() } else { format!("10^{whole_digits}") };
                format!("must round to an absolute value less than {bound}")
            }
        };
        Err(error!(NumericValueOutOfRange, "numeric field overflow")
            .with_detail(format!("A field with precision {precision}, scale {scale} {rule}.")))
    }

    /// Rounds half away from zero.
    fn round_micros(self, micros: i64) -> i128 {
        let unit = 10_i128.pow((MAX_SECOND_DECIMALS - self.second_decimals()) as u32);
        let micros = i128::from(micros);
        (micros + micros.signum() * (unit / 2)) / unit * unit
    }
}

fn length_modifier(name: &str, length: i64) -> Result<i32> {
    if length < 1 {
        bail!(InvalidParameterValue, "length for type {name} must be at least 1");
    }
    if length > MAX_STRING_LENGTH {
        bail!(InvalidParameterValue, "length for type {name} cannot exceed {MAX_STRING_LENGTH}");
    }
    Ok(length as i32 + HEADER)
}

fn numeric_modifier(precision: i64, scale: i64) -> Result<i32> {
    if !(1..=1000).contains(&precision) {
        bail!(InvalidParameterValue, "NUMERIC precision {precision} must be between 1 and 1000");
    }
    if !(-1000..=1000).contains(&scale) {
        bail!(InvalidParameterValue, "NUMERIC scale {scale} must be between -1000 and 1000");
    }
    Ok(((precision << 16) | (scale & 0x7ff)) as i32 + HEADER)
}

fn seconds_modifier(ty: Type, precision: i64) -> Result<i32> {
    let (name, zone, fields) = match ty {
        Type::Interval => ("INTERVAL", "", ALL_INTERVAL_FIELDS),
        Type::TimestampTz => ("TIMESTAMP", " WITH TIME ZONE", 0),
        Type::Time => ("TIME", "", 0),
        _ => ("TIMESTAMP", "", 0),
    };
    if precision < 0 {
        bail!(InvalidParameterValue, "{name}({precision}){zone} precision must not be negative");
    }
    Ok(fields | precision.min(MAX_SECOND_DECIMALS.into()) as i32)
}

impl fmt::Display for DeclaredType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = self.second_decimals();
        match self.scalar() {
            // Plain `character` would read back as `character(1)`.
            Type::Bpchar if self.modifier < 0 => write!(formatter, "bpchar"),
            scalar if self.modifier < 0 => write!(formatter, "{scalar}"),
            Type::Varchar => write!(formatter, "character varying({})", self.length()),
            Type::Bpchar => write!(formatter, "character({})", self.length()),
            Type::Time => write!(formatter, "time({decimals}) without time zone"),
            Type::Numeric => {
                let (precision, scale) = self.precision_and_scale();
                write!(formatter, "numeric({precision},{scale})")
            }
            Type::Timestamp => write!(formatter, "timestamp({decimals}) without time zone"),
            Type::TimestampTz => write!(formatter, "timestamp({decimals}) with time zone"),
            Type::Interval => write!(formatter, "interval({decimals})"),
            scalar => write!(formatter, "{scalar}"),
        }?;
        formatter.write_str(if self.ty != self.scalar() { "[]" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Environment, parse_text, to_text};

    #[test]
    fn modifiers_have_postgresql_numbers() {
        let numeric = DeclaredType::new(Type::Numeric, &[2, -1]).unwrap();
        assert_eq!((numeric.modifier, numeric.to_string().as_str()), (133_123, "numeric(2,-1)"));
        assert_eq!(DeclaredType::new(Type::Interval, &[3]).unwrap().modifier, 2_147_418_115);
    }

    #[test]
    fn assigned_values_are_rounded_or_refused() {
        let environment = Environment::default();
        let cases: &[(&str, &[i64], &str, &str)] = &[
            ("varchar", &[3], "abcd", "22001"),
            ("varchar", &[3], "éé   ", "éé "),
            ("varchar", &[0], "", "22023"),
            ("numeric", &[3, 2], "9.995", "22003"),
            ("numeric", &[3, 2], "inf", "22003"),
            ("numeric", &[2, -1], "15", "20"),
            ("_numeric", &[3, 2], "{1,NaN,NULL}", "{1.00,NaN,NULL}"),
            ("timestamp", &[0], "2024-01-01 00:00:00.5", "2024-01-01 00:00:01"),
            ("interval", &[1], "-0.25 s", "-00:00:00.3"),
            ("bpchar", &[3], "é", "é  "),
            ("_bpchar", &[10_000_000], &format!("{{{}}}", ["a"; 100].join(",")), "54000"),
            ("time", &[0], "23:59:59.5", "24:00:00"),
            ("int4", &[3], "1", "42601"),
        ];
        for &(name, arguments, text, expected) in cases {
            let ty = Type::from_name(name).unwrap();
            let value = parse_text(text, ty, &environment).unwrap();
            let declared = DeclaredType::new(ty, arguments);
            let actual = match declared.and_then(|to| to.apply(value, CastContext::Assignment)) {
                Ok(value) => to_text(&value, ty, &environment),
                Err(error) => error.state.code().to_owned(),
            };
            assert_eq!(actual, expected, "{text} as {name}{arguments:?}");
        }
    }
}
