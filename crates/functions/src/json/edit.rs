//! Makes a changed copy of a `jsonb`: joined, or with a part set, inserted or deleted.

use std::collections::HashSet;
use std::slice;

use graphite_types::json::Json;
use graphite_types::{Result, Value, bail, error};

use super::contain::string;
use super::{checked_jsonb, jsonb, position, subscript, tree};
use crate::call::Call;
use crate::parameter::*;
use crate::scalar::{Body, Registry};

pub(super) fn register(registry: &mut Registry) {
    let operators: [(_, _, _, Body); 4] = [
        ("||", "jsonb_concat", JSONB, concatenate),
        ("-", "jsonb_delete", TEXT, |call| delete_keys(call, &call.arguments[1..])),
        ("-", "jsonb_delete", INT4, delete_element),
        ("#-", "jsonb_delete_path", TEXT_ARRAY, |call| edit(call, Edit::Delete)),
    ];
    for (symbol, name, right, body) in operators {
        registry.add(symbol, &[JSONB, right], JSONB, body);
        registry.add(name, &[JSONB, right], JSONB, body);
    }
    registry.add("-", &[JSONB, TEXT_ARRAY], JSONB, |call| delete_keys(call, call.array(1)?));
    let parameters = [JSONB, TEXT_ARRAY, JSONB, BOOL, TEXT];
    for count in [3, 4] {
        registry.add("jsonb_set", &parameters[..count], JSONB, |call| set(call, tree(call, 2)?));
        registry.add("jsonb_insert", &parameters[..count], JSONB, |call| {
            let after = matches!(call.value(3), Value::Bool(true));
            edit(call, Edit::Insert { new: tree(call, 2)?, after })
        });
    }
    for count in [3, 4, 5] {
        registry.add("jsonb_set_lax", &parameters[..count], JSONB, set_lax).sees_nulls();
    }
}

fn concatenate(call: &Call) -> Result<Value> {
    fn elements(json: &Json) -> &[Json] {
        if let Json::Array(elements) = json { elements } else { slice::from_ref(json) }
    }
    let joined = match (tree(call, 0)?, tree(call, 1)?) {
        (Json::Object(left), Json::Object(right)) => Json::object([&**left, &**right].concat()),
        (left, right) => Json::Array([elements(left), elements(right)].concat().into()),
    };
    checked_jsonb(joined, call.environment)
}

fn delete_keys(call: &Call, keys: &[Value]) -> Result<Value> {
    let keys: HashSet<&str> = keys.iter().filter_map(|key| key.as_text().ok()).collect();
    Ok(jsonb(match tree(call, 0)? {
        Json::Object(members) => {
            Json::Object(members.iter().filter(|it| !keys.contains(&*it.0)).cloned().collect())
        }
        Json::Array(elements) => {
            let stays = |element: &&Json| string(element).is_none_or(|text| !keys.contains(text));
            Json::Array(elements.iter().filter(stays).cloned().collect())
        }
        _ => bail!(InvalidParameterValue, "cannot delete from scalar"),
    }))
}

fn delete_element(call: &Call) -> Result<Value> {
    match tree(call, 0)? {
        Json::Array(elements) => Ok(jsonb(Edit::Delete.at_element(elements, call.int(1)?))),
        Json::Object(_) => {
            bail!(InvalidParameterValue, "cannot delete from object using integer index")
        }
        _ => bail!(InvalidParameterValue, "cannot delete from scalar"),
    }
}

fn set(call: &Call, new: &Json) -> Result<Value> {
    edit(call, Edit::Set { new, creates: !matches!(call.value(3), Value::Bool(false)) })
}

fn set_lax(call: &Call) -> Result<Value> {
    if [0, 1, 3].iter().any(|&at| call.arguments.get(at).is_some_and(Value::is_null)) {
        return Ok(Value::Null);
    }
    let treatment =
        if call.arguments.len() < 5 { Some("use_json_null") } else { call.optional_text(4) };
    match (call.value(2), treatment) {
        (Value::Jsonb(new), Some(_)) => set(call, new),
        (_, Some("use_json_null")) => set(call, &Json::Null),
        (_, Some("delete_key")) => edit(call, Edit::Delete),
        (_, Some("return_target")) => Ok(call.value(0).clone()),
        (_, Some("raise_exception")) => bail!(NullValueNotAllowed, "JSON value must not be null"),
        _ => bail!(
            InvalidParameterValue,
            "null_value_treatment must be \"delete_key\", \"return_target\", \"use_json_null\", \
             or \"raise_exception\""
        ),
    }
}

/// What to do at the end of a path.
#[derive(Clone, Copy)]
enum Edit<'a> {
    Delete,
    Set { new: &'a Json, creates: bool },
    Insert { new: &'a Json, after: bool },
}

fn edit(call: &Call, edit: Edit) -> Result<Value> {
    let json = tree(call, 0)?;
    if json.is_scalar() {
        let verb = if matches!(edit, Edit::Delete) { "delete" } else { "set" };
        bail!(InvalidParameterValue, "cannot {verb} path in scalar");
    }
    // With nothing to change, the path is not even checked.
    if json.children().next().is_none() && edit.addition().is_none() {
        return Ok(call.value(0).clone());
    }
    checked_jsonb(edit.along(json, call.array(1)?, 0)?, call.environment)
}

impl<'a> Edit<'a> {
    /// The value to add where the path's last step finds none.
    fn addition(self) -> Option<&'a Json> {
        match self {
            Edit::Set { new, creates: true } | Edit::Insert { new, .. } => Some(new),
            _ => None,
        }
    }

    /// Edits `json`, which is `level` steps down the path.
    fn along(self, json: &Json, path: &[Value], level: usize) -> Result<Json> {
        let number = level + 1;
        let step = match path.get(level) {
            None => return Ok(json.clone()),
            Some(Value::Null) => {
                bail!(NullValueNotAllowed, "path element at position {number} is null")
            }
            Some(step) => step.as_text()?,
        };
        let is_last = number == path.len();
        match json {
            Json::Array(elements) => {
                let subscript = subscript(step).ok_or_else(|| {
                    error!(
                        InvalidTextRepresentation,
                        "path element at position {number} is not an integer: \"{step}\""
                    )
                })?;
                if is_last {
                    return Ok(self.at_element(elements, subscript));
                }
                let mut elements = elements.to_vec();
                if let Some(at) = position(subscript, elements.len()) {
                    elements[at] = self.along(&elements[at], path, number)?;
                }
                Ok(Json::Array(elements.into()))
            }
            Json::Object(members) => {
                let new = match (json.field(step), self) {
                    (Some(old), _) if !is_last => Some(self.along(old, path, number)?),
                    (Some(_), Edit::Delete) => None,
                    (Some(_), Edit::Set { new, .. }) => Some(new.clone()),
                    (Some(_), Edit::Insert { .. }) => {
                        return Err(error!(InvalidParameterValue, "cannot replace existing key")
                            .with_hint("Try using the function jsonb_set to replace key value."));
                    }
                    (None, _) => self.addition().filter(|_| is_last).cloned(),
                };
                let others = members.iter().filter(|member| *member.0 != *step).cloned();
                Ok(Json::object(others.chain(new.map(|new| (step.into(), new))).collect()))
            }
            _ => Ok(json.clone()),
        }
    }

    fn at_element(self, elements: &[Json], subscript: i64) -> Json {
        let mut elements = elements.to_vec();
        match (position(subscript, elements.len()), self) {
            (Some(at), Edit::Delete) => drop(elements.remove(at)),
            (Some(at), Edit::Set { new, .. }) => elements[at] = new.clone(),
            (Some(at), Edit::Insert { new, after }) => {
                elements.insert(at + usize::from(after), new.clone());
            }
            (None, _) => {
                let end = if subscript < 0 { 0 } else { elements.len() };
                elements.splice(end..end, self.addition().cloned());
            }
        }
        Json::Array(elements.into())
    }
}
