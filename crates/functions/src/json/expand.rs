//! Functions that give a row for each element, member or key of a document.

use graphite_types::json::{DEEPEST, Events, Json};
use graphite_types::{Result, Type, Value, bail};

use super::{jsonb, tree, unquoted, written};
use crate::call::Call;
use crate::parameter::*;
use crate::set::{Registry, Rows, SetFunction};

pub(crate) fn register(registry: &mut Registry) {
    for (ty, value, each, elements) in [
        (JSON, Type::Json, "json_each", "json_array_elements"),
        (JSON, Type::Text, "json_each_text", "json_array_elements_text"),
        (JSONB, Type::Jsonb, "jsonb_each", "jsonb_array_elements"),
        (JSONB, Type::Text, "jsonb_each_text", "jsonb_array_elements_text"),
    ] {
        // If clients have used up the room for record types, only this function goes missing.
        if let Ok(pair) = Type::record(&[("key".into(), Type::Text), ("value".into(), value)]) {
            registry.insert(each, &[ty], Parameter::Exact(pair), members);
        }
        registry.insert(elements, &[ty], Parameter::Exact(value), array_elements);
    }
    registry.insert("json_object_keys", &[JSON], TEXT, keys);
    registry.insert("jsonb_object_keys", &[JSONB], TEXT, keys);
}

impl SetFunction {
    /// The name of the only column, where in FROM it is not the name or alias of the function.
    pub fn column_name(&self) -> Option<&'static str> {
        self.name.contains("_array_elements").then_some("value")
    }
}

fn kind(call: &Call) -> Result<&'static str> {
    match call.value(0) {
        Value::Jsonb(json) => Ok(json.kind()),
        _ => Ok(written::kind(call.text(0)?)),
    }
}

/// Makes a row from the key, empty in an array, and the value of each child.
fn rows(call: &Call, row: fn(Value, Value) -> Value) -> Result<Rows> {
    let unquotes = call.name.ends_with("_text");
    if let Value::Text(text) = call.value(0).clone() {
        let events = match call.name {
            "json_array_elements" => Events::undecoded(&text, DEEPEST),
            _ => written::events(&text),
        };
        let mut children = Vec::new();
        written::visit_children(events, |key, span| children.push((key.into_owned(), span)))?;
        return Ok(Box::new(children.into_iter().map(move |(key, span)| {
            let part = &text[span];
            let value = if unquotes { written::unquoted(part)? } else { Value::text(part) };
            Ok(row(Value::text(key), value))
        })));
    }
    let value = move |json: &Json| if unquotes { unquoted(json) } else { jsonb(json.clone()) };
    Ok(match tree(call, 0)?.clone() {
        Json::Object(members) => Box::new(
            (0..members.len())
                .map(move |at| Ok(row(Value::Text(members[at].0.clone()), value(&members[at].1)))),
        ),
        Json::Array(elements) => {
            Box::new((0..elements.len()).map(move |at| Ok(row(Value::Null, value(&elements[at])))))
        }
        _ => Box::new(std::iter::empty()),
    })
}

fn members(call: &Call) -> Result<Rows> {
    match (kind(call)?, call.ty(0)) {
        ("object", _) => rows(call, |key, value| Value::Record([key, value].into())),
        (_, Type::Jsonb) => {
            bail!(InvalidParameterValue, "cannot call {} on a non-object", call.name)
        }
        ("array", _) => bail!(InvalidParameterValue, "cannot deconstruct an array as an object"),
        _ => bail!(InvalidParameterValue, "cannot deconstruct a scalar"),
    }
}

fn array_elements(call: &Call) -> Result<Rows> {
    match (kind(call)?, call.ty(0)) {
        ("array", _) => rows(call, |_, value| value),
        ("object", Type::Jsonb) => {
            bail!(InvalidParameterValue, "cannot extract elements from an object")
        }
        (_, Type::Jsonb) => bail!(InvalidParameterValue, "cannot extract elements from a scalar"),
        ("object", _) => bail!(InvalidParameterValue, "cannot call {} on a non-array", call.name),
        _ => bail!(InvalidParameterValue, "cannot call {} on a scalar", call.name),
    }
}

fn keys(call: &Call) -> Result<Rows> {
    match kind(call)? {
        "object" => rows(call, |key, _| key),
        "array" => bail!(InvalidParameterValue, "cannot call {} on an array", call.name),
        _ => bail!(InvalidParameterValue, "cannot call {} on a scalar", call.name),
    }
}
