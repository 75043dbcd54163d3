//! Whether a `jsonb` contains another, or has a key.

use std::collections::HashSet;

use graphite_types::json::Json;
use graphite_types::{Result, Value};

use super::tree;
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::{Body, Registry};

/// Up to this many elements are searched for one by one, without a table.
const FEW: usize = 8;

pub(super) fn register(registry: &mut Registry) {
    let operators: [(_, _, _, Body); 5] = [
        ("@>", "jsonb_contains", JSONB, |call| document_contains(call, 0, 1)),
        ("<@", "jsonb_contained", JSONB, |call| document_contains(call, 1, 0)),
        ("?", "jsonb_exists", TEXT, |call| Ok(Value::Bool(has(tree(call, 0)?, call.text(1)?)))),
        ("?|", "jsonb_exists_any", TEXT_ARRAY, |call| {
            Ok(Value::Bool(each_key(call)?.any(|is| is)))
        }),
        ("?&", "jsonb_exists_all", TEXT_ARRAY, |call| {
            Ok(Value::Bool(each_key(call)?.all(|is| is)))
        }),
    ];
    for (symbol, name, right, body) in operators {
        registry.add(symbol, &[JSONB, right], BOOL, body);
        registry.add(name, &[JSONB, right], BOOL, body);
    }
}

fn document_contains(call: &Call, whole: usize, part: usize) -> Result<Value> {
    Ok(Value::Bool(match (tree(call, whole)?, tree(call, part)?) {
        // Only at the top does an array contain a bare scalar.
        (Json::Array(elements), part) if part.is_scalar() => elements.contains(part),
        (whole, part) => contains(whole, part),
    }))
}

fn contains(whole: &Json, part: &Json) -> bool {
    match (whole, part) {
        (Json::Object(_), Json::Object(wanted)) => {
            wanted.iter().all(|(key, part)| whole.field(key).is_some_and(|it| contains(it, part)))
        }
        (Json::Array(elements), Json::Array(wanted)) => {
            let scalars: Option<HashSet<&Json>> =
                (wanted.len() > FEW).then(|| elements.iter().filter(|it| it.is_scalar()).collect());
            wanted.iter().all(|part| match &scalars {
                Some(scalars) if part.is_scalar() => scalars.contains(part),
                _ => elements.iter().any(|element| contains(element, part)),
            })
        }
        _ => whole == part,
    }
}

pub(super) fn string(json: &Json) -> Option<&str> {
    match json {
        Json::String(text) => Some(text),
        _ => None,
    }
}

fn has(json: &Json, key: &str) -> bool {
    match json {
        Json::Array(elements) => elements.iter().any(|element| string(element) == Some(key)),
        _ => json.field(key).is_some() || string(json) == Some(key),
    }
}

/// Whether the document has each key that is not NULL.
fn each_key<'a>(call: &Call<'a>) -> Result<impl Iterator<Item = bool> + use<'a>> {
    let json = tree(call, 0)?;
    let strings: Option<HashSet<&str>> = match json {
        Json::Array(elements) if call.array(1)?.len() > FEW => {
            Some(elements.iter().filter_map(string).collect())
        }
        _ => None,
    };
    let keys = call.array(1)?.iter().filter_map(|key| key.as_text().ok());
    Ok(keys
        .map(move |key| strings.as_ref().map_or_else(|| has(json, key), |all| all.contains(key))))
}
