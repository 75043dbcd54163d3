//! What the body of a function sees: its arguments, their types and the session's environment.

use graphite_types::{Environment, Error, Interval, Numeric, Result, Type, Value, cast, to_text};

pub(crate) struct Call<'a> {
    pub name: &'static str,
    pub parameters: &'a [Type],
    pub returns: Type,
    pub arguments: &'a [Value],
    pub environment: &'a Environment,
}

/// The argument at a position. One that was not passed reads as NULL.
pub(crate) fn argument(arguments: &[Value], position: usize) -> &Value {
    static ABSENT: Value = Value::Null;
    arguments.get(position).unwrap_or(&ABSENT)
}

impl<'a> Call<'a> {
    pub(crate) fn value(&self, position: usize) -> &'a Value {
        argument(self.arguments, position)
    }

    pub(crate) fn ty(&self, position: usize) -> Type {
        self.parameters.get(position).copied().unwrap_or(Type::Unknown)
    }

    pub(crate) fn int(&self, position: usize) -> Result<i64> {
        self.value(position).as_int()
    }

    pub(crate) fn float(&self, position: usize) -> Result<f64> {
        self.value(position).as_float()
    }

    pub(crate) fn numeric(&self, position: usize) -> Result<Numeric> {
        self.value(position).as_numeric()
    }

    /// A `char(n)` comes with its padding.
    pub(crate) fn text(&self, position: usize) -> Result<&'a str> {
        match self.value(position) {
            Value::Padded(text) => Ok(text),
            other => other.as_text(),
        }
    }

    /// The bytes of a bytea or a text.
    pub(crate) fn bytes(&self, position: usize) -> Result<&'a [u8]> {
        match self.value(position) {
            Value::Text(text) | Value::Padded(text) => Ok(text.as_bytes()),
            other => other.as_bytes(),
        }
    }

    pub(crate) fn date(&self, position: usize) -> Result<i32> {
        self.value(position).as_date()
    }

    pub(crate) fn timestamp(&self, position: usize) -> Result<i64> {
        self.value(position).as_timestamp()
    }

    pub(crate) fn time(&self, position: usize) -> Result<i64> {
        self.value(position).as_time()
    }

    pub(crate) fn interval(&self, position: usize) -> Result<Interval> {
        self.value(position).as_interval()
    }

    pub(crate) fn array(&self, position: usize) -> Result<&'a [Value]> {
        self.value(position).as_array()
    }

    /// The subscript of the first element of an array.
    pub(crate) fn lower_bound(&self, position: usize) -> i64 {
        i64::from(!self.ty(position).is_vector())
    }

    /// An integer that may be absent or NULL.
    pub(crate) fn optional_int(&self, position: usize) -> Option<i64> {
        match self.value(position) {
            Value::Int(number) => Some(*number),
            _ => None,
        }
    }

    /// A text that may be absent or NULL.
    pub(crate) fn optional_text(&self, position: usize) -> Option<&'a str> {
        match self.value(position) {
            Value::Text(text) => Some(&**text),
            _ => None,
        }
    }

    pub(crate) fn cast(&self, position: usize, to: Type) -> Result<Value> {
        cast(self.value(position).clone(), self.ty(position), to, self.environment)
    }

    /// An argument as a client would see it. Unlike a cast to text, this spells true as `t`.
    pub(crate) fn output(&self, position: usize) -> String {
        to_text(self.value(position), self.ty(position), self.environment)
    }

    /// Refuses something that this function does in PostgreSQL.
    pub(crate) fn unsupported(&self, feature: &str) -> Error {
        Error::unsupported(format!("{feature} in {}()", self.name))
    }
}
