//! Writes a whole document again: indented, or without its null fields.

use graphite_types::json::{Event, Json};
use graphite_types::{Result, Value};

use super::convert::append_string;
use super::{jsonb, tree, written};
use crate::call::Call;
use crate::limit::append;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add("json_strip_nulls", &[JSON], JSON, strip_text);
    registry.add("jsonb_strip_nulls", &[JSONB], JSONB, |call| Ok(jsonb(strip(tree(call, 0)?))));
    registry.add("jsonb_pretty", &[JSONB], TEXT, |call| {
        let mut out = String::new();
        indent(tree(call, 0)?, 0, &mut out)?;
        Ok(Value::text(out))
    });
}

fn strip(json: &Json) -> Json {
    match json {
        Json::Array(elements) => Json::Array(elements.iter().map(strip).collect()),
        Json::Object(members) => {
            let kept = members.iter().filter(|member| member.1 != Json::Null);
            Json::Object(kept.map(|(key, value)| (key.clone(), strip(value))).collect())
        }
        _ => json.clone(),
    }
}

fn strip_text(call: &Call) -> Result<Value> {
    let text = call.text(0)?;
    let (mut events, mut out) = (written::events(text), String::new());
    let mut pending_key = None;
    while let Some(event) = events.advance()? {
        match (event, pending_key.take()) {
            (Event::Key(key), _) => pending_key = Some(key),
            (Event::Null, Some(_)) => {}
            (Event::EndArray | Event::EndObject, _) => out.push_str(&text[events.span()]),
            (event, key) => {
                if !out.is_empty() && !out.ends_with(['[', '{']) {
                    out.push(',');
                }
                if let Some(key) = key {
                    append_string(&mut out, &key)?;
                    out.push(':');
                }
                match event {
                    Event::String(content) => append_string(&mut out, &content)?,
                    _ => out.push_str(&text[events.span()]),
                }
            }
        }
    }
    Ok(Value::text(out))
}

fn indent(json: &Json, level: usize, out: &mut String) -> Result<()> {
    let (open, close, members) = match json {
        Json::Array(_) => ('[', ']', &[][..]),
        Json::Object(members) => ('{', '}', &**members),
        scalar => return append(out, &scalar.to_string()),
    };
    let new_line = |out: &mut String, level| append(out, &format!("\n{}", "    ".repeat(level)));
    out.push(open);
    for (position, child) in json.children().enumerate() {
        if position > 0 {
            out.push(',');
        }
        new_line(out, level + 1)?;
        if let Some((key, _)) = members.get(position) {
            append_string(out, key)?;
            out.push_str(": ");
        }
        indent(child, level + 1, out)?;
    }
    new_line(out, level)?;
    out.push(close);
    Ok(())
}
