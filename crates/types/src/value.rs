//! One SQL value, compared and hashed as GROUP BY and ORDER BY need.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::json::Json;
use crate::ordered::float_to_word;
use crate::{Error, Interval, Numeric, Result};

/// A value of any type. NULL equals NULL and sorts last; NaN equals NaN and is the greatest number.
#[derive(Clone, Debug, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    /// An integer of any width, or an `oid`.
    Int(i64),
    /// A `real` is held widened.
    Float(f64),
    Numeric(Numeric),
    /// Also a `name`, a `"char"`, a `json` or the empty `void`.
    Text(Arc<str>),
    /// A `character(n)`. The blanks at its end print, but do not count in comparisons.
    Padded(Arc<str>),
    /// Days from 2000-01-01. `MIN` and `MAX` are the infinities.
    Date(i32),
    /// Microseconds from midnight, up to a whole day.
    Time(i64),
    /// Microseconds from 2000-01-01, with or without a zone. `MIN` and `MAX` are the infinities.
    Timestamp(i64),
    Interval(Interval),
    Uuid([u8; 16]),
    Bytes(Arc<[u8]>),
    Jsonb(Arc<Json>),
    Array(Arc<[Value]>),
    Record(Arc<[Value]>),
}

const _: () = assert!(size_of::<Value>() <= 32);

macro_rules! accessors {
    ($($name:ident: $variant:ident($inner:ident) -> $output:ty = $result:expr;)*) => {$(
        #[doc = concat!("The content of a `", stringify!($variant), "`, or an internal error.")]
        #[inline]
        pub fn $name(&self) -> Result<$output> {
            match self {
                Value::$variant($inner) => Ok($result),
                _ => Err(self.unexpected(stringify!($variant))),
            }
        }
    )*};
}

impl Value {
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    pub fn text(text: impl Into<Arc<str>>) -> Value {
        Value::Text(text.into())
    }

    accessors! {
        as_bool: Bool(truth) -> bool = *truth;
        as_int: Int(integer) -> i64 = *integer;
        as_float: Float(float) -> f64 = *float;
        as_numeric: Numeric(numeric) -> Numeric = *numeric;
        as_text: Text(text) -> &str = text.as_ref();
        as_padded: Padded(text) -> &str = text.as_ref();
        as_time: Time(micros) -> i64 = *micros;
        as_jsonb: Jsonb(json) -> &Json = json.as_ref();
        as_record: Record(fields) -> &[Value] = fields.as_ref();
        as_date: Date(date) -> i32 = *date;
        as_timestamp: Timestamp(micros) -> i64 = *micros;
        as_interval: Interval(interval) -> Interval = *interval;
        as_bytes: Bytes(bytes) -> &[u8] = bytes.as_ref();
        as_array: Array(elements) -> &[Value] = elements.as_ref();
    }

    #[cold]
    pub(crate) fn unexpected(&self, expected: &str) -> Error {
        Error::internal(format_args!("expected {expected}, found {self:?}"))
    }

    /// One representative of all equal values, so that equal values get equal bytes.
    pub fn canonical(self) -> Value {
        match self {
            Value::Float(float) => Value::Float(canonical_float(float)),
            Value::Numeric(numeric) => Value::Numeric(numeric.trimmed()),
            Value::Interval(interval) => Value::Interval(interval.justified()),
            Value::Array(elements) => {
                Value::Array(elements.iter().cloned().map(Value::canonical).collect())
            }
            Value::Record(fields) => {
                Value::Record(fields.iter().cloned().map(Value::canonical).collect())
            }
            Value::Padded(text) if text.ends_with(' ') => Value::Padded(unpadded(&text).into()),
            Value::Jsonb(json) => Value::Jsonb(Arc::new(json.canonical())),
            other => other,
        }
    }

    fn variant_rank(&self) -> u8 {
        match self {
            Value::Bool(_) => 0,
            Value::Int(_) => 1,
            Value::Float(_) => 2,
            Value::Numeric(_) => 3,
            Value::Text(_) => 4,
            Value::Date(_) => 5,
            Value::Timestamp(_) => 6,
            Value::Interval(_) => 7,
            Value::Uuid(_) => 8,
            Value::Bytes(_) => 9,
            Value::Array(_) => 10,
            Value::Padded(_) => 11,
            Value::Time(_) => 12,
            Value::Jsonb(_) => 13,
            Value::Record(_) => 14,
            Value::Null => 15,
        }
    }
}

pub(crate) fn unpadded(text: &str) -> &str {
    text.trim_end_matches(' ')
}

fn canonical_float(float: f64) -> f64 {
    if float.is_nan() {
        f64::NAN
    } else if float == 0.0 {
        0.0
    } else {
        float
    }
}

/// A word that is the same for equal floats, and sorts as they do.
pub(crate) fn float_key(float: f64) -> i64 {
    float_to_word(canonical_float(float))
}

impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Float(a), Value::Float(b)) => float_key(*a).cmp(&float_key(*b)),
            (Value::Numeric(a), Value::Numeric(b)) => a.cmp(b),
            (Value::Text(a), Value::Text(b)) => a.cmp(b),
            (Value::Date(a), Value::Date(b)) => a.cmp(b),
            (Value::Timestamp(a), Value::Timestamp(b)) => a.cmp(b),
            (Value::Interval(a), Value::Interval(b)) => a.cmp(b),
            (Value::Uuid(a), Value::Uuid(b)) => a.cmp(b),
            (Value::Bytes(a), Value::Bytes(b)) => a.cmp(b),
            (Value::Array(a), Value::Array(b)) => a.cmp(b),
            (Value::Padded(a), Value::Padded(b)) => unpadded(a).cmp(unpadded(b)),
            (Value::Time(a), Value::Time(b)) => a.cmp(b),
            (Value::Jsonb(a), Value::Jsonb(b)) => a.cmp(b),
            (Value::Record(a), Value::Record(b)) => a.cmp(b),
            _ => self.variant_rank().cmp(&other.variant_rank()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u8(self.variant_rank());
        match self {
            Value::Null => {}
            Value::Bool(truth) => truth.hash(state),
            Value::Int(word) | Value::Time(word) | Value::Timestamp(word) => word.hash(state),
            Value::Float(float) => float_key(*float).hash(state),
            Value::Numeric(numeric) => numeric.hash(state),
            Value::Text(text) => text.hash(state),
            Value::Date(date) => date.hash(state),
            Value::Interval(interval) => interval.hash(state),
            Value::Uuid(bytes) => bytes.hash(state),
            Value::Bytes(bytes) => bytes.hash(state),
            Value::Padded(text) => unpadded(text).hash(state),
            Value::Jsonb(json) => json.hash(state),
            Value::Array(values) | Value::Record(values) => values.hash(state),
        }
    }
}
