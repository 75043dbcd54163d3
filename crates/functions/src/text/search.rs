//! Functions that measure or compare a text, find a fixed string in it, or split it at one.

use std::iter;

use graphite_types::{Result, Value, bail};

use crate::call::Call;
use crate::limit;
use crate::parameter::*;
use crate::scalar::Registry;
use crate::set::Rows;

pub(super) fn register(registry: &mut Registry) {
    for name in ["length", "char_length", "character_length"] {
        registry
            .add(name, &[TEXT], INT4, |call| Ok(Value::Int(call.text(0)?.chars().count() as i64)));
        registry.add(name, &[BPCHAR], INT4, |call| {
            Ok(Value::Int(call.text(0)?.trim_end_matches(' ').chars().count() as i64))
        });
    }
    for ty in [TEXT, BPCHAR] {
        registry.add("~<~", &[ty; 2], BOOL, |call| Ok(Value::Bool(call.value(0) < call.value(1))));
        registry
            .add("~<=~", &[ty; 2], BOOL, |call| Ok(Value::Bool(call.value(0) <= call.value(1))));
        registry
            .add("~>=~", &[ty; 2], BOOL, |call| Ok(Value::Bool(call.value(0) >= call.value(1))));
        registry.add("~>~", &[ty; 2], BOOL, |call| Ok(Value::Bool(call.value(0) > call.value(1))));
    }
    registry.add("position", &[TEXT; 2], INT4, position);
    registry.add("strpos", &[TEXT; 2], INT4, position);
    registry.add("starts_with", &[TEXT; 2], BOOL, starts_with);
    registry.add("^@", &[TEXT; 2], BOOL, starts_with);
    registry.add("split_part", &[TEXT, TEXT, INT4], TEXT, split_part);
    registry.add("string_to_array", &[TEXT; 2], TEXT_ARRAY, split_to_array).sees_nulls();
    registry.add("string_to_array", &[TEXT; 3], TEXT_ARRAY, split_to_array).sees_nulls();
}

fn position(call: &Call) -> Result<Value> {
    let text = call.text(0)?;
    let found = text.find(call.text(1)?);
    Ok(Value::Int(found.map_or(0, |at| text[..at].chars().count() as i64 + 1)))
}

fn starts_with(call: &Call) -> Result<Value> {
    Ok(Value::Bool(call.text(0)?.starts_with(call.text(1)?)))
}

fn split_part(call: &Call) -> Result<Value> {
    let (text, separator, field) = (call.text(0)?, call.text(1)?, call.int(2)?);
    let part = match field {
        0 => bail!(InvalidParameterValue, "field position must not be zero"),
        _ if separator.is_empty() => (field.abs() == 1).then_some(text),
        1.. => text.split(separator).nth(limit::count(field - 1)),
        // Separators may overlap, so they are always found from the left.
        _ => {
            let index = text.split(separator).count().checked_sub(limit::count(-field));
            index.and_then(|index| text.split(separator).nth(index))
        }
    };
    Ok(Value::text(part.unwrap_or("")))
}

fn split_to_array(call: &Call) -> Result<Value> {
    if call.value(0).is_null() {
        return Ok(Value::Null);
    }
    limit::collect_array(split(call)?)
}

/// The fields of a text. A NULL separator splits it into characters, and a field that equals the
/// third argument becomes NULL.
pub(crate) fn split(call: &Call) -> Result<Rows> {
    let Value::Text(text) = call.value(0).clone() else {
        return Ok(Box::new(iter::empty()));
    };
    let separator = call.optional_text(1).map(str::to_owned);
    let null = call.optional_text(2).map(str::to_owned);
    let mut next = (!text.is_empty()).then_some(0_usize);
    Ok(Box::new(iter::from_fn(move || {
        let start = next?;
        let rest = &text[start..];
        let cut = match separator.as_deref() {
            None => rest.char_indices().nth(1).map(|(at, _)| (at, 0)),
            Some("") => None,
            Some(separator) => rest.find(separator).map(|at| (at, separator.len())),
        };
        next = cut.map(|(at, skipped)| start + at + skipped);
        let field = cut.map_or(rest, |(at, _)| &rest[..at]);
        let is_null = null.as_deref() == Some(field);
        Some(Ok(if is_null { Value::Null } else { Value::text(field) }))
    })))
}
