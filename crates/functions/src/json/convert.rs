//! The JSON form of a value of any type, as text or as a tree.

use std::sync::Arc;

use graphite_types::json::{Json, write_string};
use graphite_types::{Environment, Error, Result, Type, Value, bail, to_text};

use crate::limit::{append, check_bytes};

pub(super) fn append_string(out: &mut String, text: &str) -> Result<()> {
    check_bytes(out.len() + text.len())?;
    write_string(text, out).map_err(Error::internal)?;
    check_bytes(out.len())
}

/// Whether the value is a number that JSON can write, which NaN and the infinities are not.
fn is_number(value: &Value, ty: Type) -> bool {
    match value {
        Value::Int(_) => matches!(ty, Type::Int2 | Type::Int4 | Type::Int8),
        Value::Float(float) => float.is_finite(),
        Value::Numeric(numeric) => numeric.parts().is_some(),
        _ => false,
    }
}

/// A scalar without its quotes. Timestamps take the form of ISO 8601.
fn spelling(value: &Value, ty: Type, environment: &Environment) -> String {
    if let Value::Bool(truth) = value {
        return truth.to_string();
    }
    let text = to_text(value, ty, environment);
    let Some((day, rest)) = text.split_once(' ').filter(|_| matches!(value, Value::Timestamp(_)))
    else {
        return text;
    };
    let (clock, era) = rest.split_at(rest.find(' ').unwrap_or(rest.len()));
    let whole_hours = clock.rsplit_once(['+', '-']).is_some_and(|(_, zone)| !zone.contains(':'));
    format!("{day}T{clock}{}{era}", if whole_hours { ":00" } else { "" })
}

/// The key of an object that a value other than NULL stands for.
pub(super) fn key(value: &Value, ty: Type, environment: &Environment) -> Result<Arc<str>> {
    if matches!(ty, Type::Json | Type::Jsonb) || is_container(value) {
        bail!(InvalidParameterValue, "key value must be scalar, not array, composite, or json");
    }
    Ok(spelling(value, ty, environment).into())
}

pub(super) fn is_container(value: &Value) -> bool {
    matches!(value, Value::Array(_) | Value::Record(_))
}

fn element_type(ty: Type) -> Result<Type> {
    ty.element().ok_or_else(|| Error::internal("expected an array type"))
}

fn field_types(ty: Type) -> Result<&'static [(String, Type)]> {
    ty.fields().ok_or_else(|| Error::internal("expected a record type"))
}

/// Appends the text of a `json`. `separator` goes between the outermost elements or fields.
pub(super) fn append_value(
    out: &mut String,
    (value, ty): (&Value, Type),
    separator: &str,
    environment: &Environment,
) -> Result<()> {
    let before = |position| if position == 0 { "" } else { separator };
    match value {
        Value::Null => append(out, "null"),
        Value::Text(text) if ty == Type::Json => append(out, text),
        Value::Jsonb(json) => append(out, &json.to_string()),
        Value::Array(elements) => {
            out.push('[');
            for (position, element) in elements.iter().enumerate() {
                out.push_str(before(position));
                append_value(out, (element, element_type(ty)?), ",", environment)?;
            }
            append(out, "]")
        }
        Value::Record(values) => {
            out.push('{');
            for (position, (value, (name, ty))) in values.iter().zip(field_types(ty)?).enumerate() {
                out.push_str(before(position));
                append_string(out, name)?;
                out.push(':');
                append_value(out, (value, *ty), ",", environment)?;
            }
            append(out, "}")
        }
        _ if ty == Type::Bool || is_number(value, ty) => {
            append(out, &spelling(value, ty, environment))
        }
        _ => append_string(out, &spelling(value, ty, environment)),
    }
}

/// Makes trees, and bounds the size of all of them together.
#[derive(Debug, Default)]
pub(super) struct Trees {
    pub bytes: usize,
}

impl Trees {
    pub(super) fn count(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        check_bytes(self.bytes)
    }

    pub(super) fn make(
        &mut self,
        value: &Value,
        ty: Type,
        environment: &Environment,
    ) -> Result<Json> {
        self.count(size_of::<Json>())?;
        let leaf = match value {
            Value::Array(elements) => {
                let ty = element_type(ty)?;
                let elements = elements.iter().map(|element| self.make(element, ty, environment));
                return elements.collect::<Result<_>>().map(Json::Array);
            }
            Value::Record(values) => {
                let members = values.iter().zip(field_types(ty)?).map(|(value, (name, ty))| {
                    self.count(name.len())?;
                    Ok((name.as_str().into(), self.make(value, *ty, environment)?))
                });
                return members.collect::<Result<_>>().map(Json::object);
            }
            Value::Null => Json::Null,
            Value::Bool(truth) => Json::Bool(*truth),
            Value::Text(text) if ty == Type::Json => Json::parse(text, environment.json_depth)?,
            Value::Jsonb(json) => Json::clone(json),
            _ if is_number(value, ty) => Json::Number(to_text(value, ty, environment).parse()?),
            _ => Json::String(spelling(value, ty, environment).into()),
        };
        self.count(leaf.heap_bytes())?;
        Ok(leaf)
    }
}
