//! The operators, functions and aggregates of `json` and `jsonb`.
//!
//! A `json` is its text, so its functions cut pieces out of that text or join pieces together.
//! A `jsonb` is a tree, whose branches a result shares with its arguments.

mod aggregate;
mod build;
mod contain;
mod convert;
mod edit;
mod expand;
mod extract;
mod layout;
mod written;

use std::sync::Arc;

use graphite_types::json::{Json, too_deep};
use graphite_types::{Environment, Error, Result, Value};

pub(crate) use aggregate::register as register_aggregates;
pub(crate) use expand::register as register_sets;

use crate::call::Call;
use crate::limit;
use crate::parameter::{BOOL, JSONB, TEXT};
use crate::scalar::Registry;

pub(crate) fn register(registry: &mut Registry) {
    build::register(registry);
    contain::register(registry);
    edit::register(registry);
    extract::register(registry);
    layout::register(registry);
    for symbol in ["@?", "@@"] {
        registry.add(symbol, &[JSONB, TEXT], BOOL, |_| Err(Error::unsupported("jsonpath")));
    }
}

fn tree<'a>(call: &Call<'a>, position: usize) -> Result<&'a Json> {
    match call.value(position) {
        Value::Jsonb(json) => Ok(json),
        _ => Err(Error::internal("expected a jsonb")),
    }
}

fn jsonb(json: Json) -> Value {
    Value::Jsonb(Arc::new(json))
}

/// For a tree that may be larger or deeper than those it was made from.
fn checked_jsonb(json: Json, environment: &Environment) -> Result<Value> {
    limit::check_bytes(json.heap_bytes())?;
    if json.depth() > environment.json_depth {
        return Err(too_deep(environment.json_depth));
    }
    Ok(jsonb(json))
}

/// What `->>` makes of a `jsonb`.
fn unquoted(json: &Json) -> Value {
    match json {
        Json::Null => Value::Null,
        Json::String(text) => Value::Text(text.clone()),
        other => Value::text(other.to_string()),
    }
}

/// Reads a step of a path as a subscript.
fn subscript(step: &str) -> Option<i64> {
    step.trim_start_matches([' ', '\t', '\n', '\x0b', '\x0c', '\r'])
        .parse::<i32>()
        .ok()
        .map(i64::from)
}

/// The position that a subscript means. A negative one counts from the end.
fn position(subscript: i64, length: usize) -> Option<usize> {
    let from_start = if subscript < 0 { subscript + length as i64 } else { subscript };
    usize::try_from(from_start).ok().filter(|&position| position < length)
}
