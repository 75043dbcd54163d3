//! Functions that build a document from SQL values.

use graphite_types::json::Json;
use graphite_types::{Result, Type, Value, bail, error};

use super::checked_jsonb;
use super::convert::{Trees, append_string, append_value, key};
use crate::call::Call;
use crate::limit::checked_text;
use crate::parameter::Parameter::{Array, Element, Record, Variadic};
use crate::parameter::*;
use crate::scalar::Registry;

type Typed<'a> = (&'a Value, Type);

pub(super) fn register(registry: &mut Registry) {
    for (ty, [to, array, object, from_texts]) in [
        (JSON, ["to_json", "json_build_array", "json_build_object", "json_object"]),
        (JSONB, ["to_jsonb", "jsonb_build_array", "jsonb_build_object", "jsonb_object"]),
    ] {
        registry.add(to, &[Element], ty, convert).stable();
        for parameters in [&[][..], &[Variadic]] {
            registry.add(array, parameters, ty, build_array).sees_nulls().stable();
            registry.add(object, parameters, ty, build_object).sees_nulls().stable();
        }
        registry.add(from_texts, &[TEXT_ARRAY], ty, from_alternating);
        registry.add(from_texts, &[TEXT_ARRAY, TEXT_ARRAY], ty, from_parallel);
    }
    for (name, parameter) in [("array_to_json", Array), ("row_to_json", Record)] {
        registry.add(name, &[parameter], JSON, convert).stable();
        registry.add(name, &[parameter, BOOL], JSON, convert).stable();
    }
}

fn typed<'a>(call: &Call<'a>, position: usize) -> Typed<'a> {
    (call.value(position), call.ty(position))
}

fn convert(call: &Call) -> Result<Value> {
    if call.returns == Type::Jsonb {
        let json = Trees::default().make(call.value(0), call.ty(0), call.environment)?;
        return checked_jsonb(json, call.environment);
    }
    let separator = if matches!(call.value(1), Value::Bool(true)) { ",\n " } else { "," };
    let mut out = String::new();
    append_value(&mut out, typed(call, 0), separator, call.environment)?;
    Ok(Value::text(out))
}

fn build_array(call: &Call) -> Result<Value> {
    let elements = (0..call.arguments.len()).map(|position| typed(call, position));
    if call.returns == Type::Jsonb {
        let mut trees = Trees::default();
        let elements = elements.map(|(value, ty)| trees.make(value, ty, call.environment));
        return checked_jsonb(Json::Array(elements.collect::<Result<_>>()?), call.environment);
    }
    let mut out = String::from("[");
    for (position, element) in elements.enumerate() {
        out.push_str(if position == 0 { "" } else { ", " });
        append_value(&mut out, element, ",", call.environment)?;
    }
    checked_text(out + "]")
}

fn build_object(call: &Call) -> Result<Value> {
    if call.arguments.len() % 2 == 1 {
        let name = call.name;
        return Err(error!(
            InvalidParameterValue,
            "argument list must have even number of elements"
        )
        .with_hint(format!(
            "The arguments of {name}() must consist of alternating keys and values."
        )));
    }
    let keys = (0..call.arguments.len()).step_by(2);
    match keys.clone().find(|&at| call.value(at).is_null()).map(|at| at + 1) {
        None => object(call, keys.map(|at| (typed(call, at), typed(call, at + 1)))),
        Some(number) if call.returns == Type::Jsonb => {
            bail!(InvalidParameterValue, "argument {number}: key must not be null")
        }
        Some(number) => Err(error!(InvalidParameterValue, "argument {number} cannot be null")
            .with_hint("Object keys should be text.")),
    }
}

fn from_alternating(call: &Call) -> Result<Value> {
    let (pairs, []) = call.array(0)?.as_chunks() else {
        bail!(ArraySubscriptError, "array must have even number of elements");
    };
    object(call, pairs.iter().map(|[name, value]| ((name, Type::Text), (value, Type::Text))))
}

fn from_parallel(call: &Call) -> Result<Value> {
    let (names, values) = (call.array(0)?, call.array(1)?);
    if names.is_empty() != values.is_empty() {
        bail!(ArraySubscriptError, "wrong number of array subscripts");
    }
    if names.len() != values.len() {
        bail!(ArraySubscriptError, "mismatched array dimensions");
    }
    let pairs = names.iter().zip(values);
    object(call, pairs.map(|(name, value)| ((name, Type::Text), (value, Type::Text))))
}

fn object<'a>(call: &Call, pairs: impl Iterator<Item = (Typed<'a>, Typed<'a>)>) -> Result<Value> {
    let (mut out, mut members, mut trees) = (String::from("{"), Vec::new(), Trees::default());
    for (position, ((name, name_type), value)) in pairs.enumerate() {
        if name.is_null() {
            bail!(NullValueNotAllowed, "null value not allowed for object key");
        }
        let name = key(name, name_type, call.environment)?;
        if call.returns == Type::Jsonb {
            trees.count(name.len())?;
            members.push((name, trees.make(value.0, value.1, call.environment)?));
        } else {
            out.push_str(if position == 0 { "" } else { ", " });
            append_string(&mut out, &name)?;
            out.push_str(" : ");
            append_value(&mut out, value, ",", call.environment)?;
        }
    }
    match call.returns {
        Type::Jsonb => checked_jsonb(Json::object(members), call.environment),
        _ => checked_text(out + "}"),
    }
}
