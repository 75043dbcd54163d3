//! Takes one part out of a document, or describes the document.

use graphite_types::json::Json;
use graphite_types::{Category, Result, Type, Value, bail};

use super::{jsonb, position, subscript, tree, unquoted, written};
use crate::call::Call;
use crate::overload::describe_call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    for ty in [JSON, JSONB] {
        for (step, path, returns) in [("->", "#>", ty), ("->>", "#>>", TEXT)] {
            registry.add(step, &[ty, TEXT], returns, child);
            registry.add(step, &[ty, INT4], returns, child);
            registry.add(path, &[ty, TEXT_ARRAY], returns, |call| follow(call, call.array(1)?));
        }
    }
    for (ty, returns, [field, element, path]) in [
        (JSON, JSON, ["json_object_field", "json_array_element", "json_extract_path"]),
        (JSONB, JSONB, ["jsonb_object_field", "jsonb_array_element", "jsonb_extract_path"]),
        (
            JSON,
            TEXT,
            ["json_object_field_text", "json_array_element_text", "json_extract_path_text"],
        ),
        (
            JSONB,
            TEXT,
            ["jsonb_object_field_text", "jsonb_array_element_text", "jsonb_extract_path_text"],
        ),
    ] {
        registry.add(field, &[ty, TEXT], returns, child);
        registry.add(element, &[ty, INT4], returns, child);
        registry.add(path, &[ty, Parameter::Variadic], returns, follow_arguments);
    }
    for ty in [TEXT, INT4] {
        registry.add("jsonb_subscript", &[JSONB, ty], JSONB, |call| {
            follow(call, &[call.cast(1, Type::Text)?])
        });
    }
    registry
        .add("json_typeof", &[JSON], TEXT, |call| Ok(Value::text(written::kind(call.text(0)?))));
    registry.add("jsonb_typeof", &[JSONB], TEXT, |call| Ok(Value::text(tree(call, 0)?.kind())));
    registry.add("json_array_length", &[JSON], INT4, length);
    registry.add("jsonb_array_length", &[JSONB], INT4, length);
}

fn tree_result(call: &Call, found: Option<&Json>) -> Result<Value> {
    Ok(match found {
        None => Value::Null,
        Some(json) if call.returns == Type::Text => unquoted(json),
        Some(json) => jsonb(json.clone()),
    })
}

fn text_result(call: &Call, found: Option<&str>) -> Result<Value> {
    match found {
        None => Ok(Value::Null),
        Some(text) if call.returns == Type::Text => written::unquoted(text),
        Some(text) => Ok(Value::text(text)),
    }
}

fn child(call: &Call) -> Result<Value> {
    let Value::Jsonb(json) = call.value(0) else {
        let found = match call.optional_int(1) {
            Some(subscript) => written::element(call.text(0)?, subscript)?,
            None => written::field(call.text(0)?, call.text(1)?)?,
        };
        return text_result(call, found);
    };
    let found = match (&**json, call.optional_int(1)) {
        (_, None) => json.field(call.text(1)?),
        (Json::Array(elements), Some(at)) => position(at, elements.len()).map(|at| &elements[at]),
        // To `->`, and not to `#>`, a scalar is an array of itself.
        (json, Some(at)) => position(at, usize::from(json.is_scalar())).map(|_| json),
    };
    tree_result(call, found)
}

fn follow_arguments(call: &Call) -> Result<Value> {
    if call.parameters[1..].iter().any(|ty| ty.category() != Category::String) {
        let call = describe_call(call.name, call.parameters);
        bail!(UndefinedFunction, "function {call} does not exist");
    }
    let steps = (1..call.arguments.len()).map(|position| call.cast(position, Type::Text));
    follow(call, &steps.collect::<Result<Vec<_>>>()?)
}

fn follow(call: &Call, path: &[Value]) -> Result<Value> {
    let Ok(steps) = path.iter().map(Value::as_text).collect::<Result<Vec<_>>>() else {
        return Ok(Value::Null);
    };
    let Value::Jsonb(json) = call.value(0) else {
        return text_result(call, follow_text(call.text(0)?, &steps)?);
    };
    let found = steps.iter().try_fold(&**json, |json, step| match json {
        Json::Array(elements) => elements.get(position(subscript(step)?, elements.len())?),
        _ => json.field(step),
    });
    tree_result(call, found)
}

/// Where a key is repeated, the last of its values that has the rest of the path is taken.
fn follow_text<'a>(text: &'a str, steps: &[&str]) -> Result<Option<&'a str>> {
    let mut reached = vec![written::trim(text)];
    for step in steps {
        for text in std::mem::take(&mut reached) {
            match (written::kind(text), subscript(step)) {
                ("array", Some(subscript)) => reached.extend(written::element(text, subscript)?),
                (kind, _) => written::visit_children(written::events(text), |key, span| {
                    if kind == "object" && key == *step {
                        reached.push(&text[span]);
                    }
                })?,
            }
        }
    }
    Ok(reached.pop())
}

fn length(call: &Call) -> Result<Value> {
    let (kind, length) = match call.value(0) {
        Value::Jsonb(json) => (json.kind(), json.children().count()),
        _ => (written::kind(call.text(0)?), written::length(call.text(0)?)?),
    };
    match kind {
        "array" => Ok(Value::Int(length as i64)),
        "object" => bail!(InvalidParameterValue, "cannot get array length of a non-array"),
        _ => bail!(InvalidParameterValue, "cannot get array length of a scalar"),
    }
}
