//! Finds the parts of a `json` in its text.

use std::borrow::Cow;
use std::ops::Range;

use graphite_types::json::{DEEPEST, Event, Events};
use graphite_types::{Result, Value};

const BLANKS: [char; 4] = [' ', '\t', '\n', '\r'];

/// The name that `json_typeof` gives. The text is known to be valid.
pub(super) fn kind(text: &str) -> &'static str {
    match text.trim_start_matches(BLANKS).as_bytes().first() {
        Some(b'{') => "object",
        Some(b'[') => "array",
        Some(b'"') => "string",
        Some(b't' | b'f') => "boolean",
        Some(b'n') => "null",
        _ => "number",
    }
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(BLANKS)
}

/// Reports the key, empty in an array, and the place of each value directly inside a document.
pub(super) fn visit_children<'a>(
    mut events: Events<'a>,
    mut visit: impl FnMut(Cow<'a, str>, Range<usize>),
) -> Result<()> {
    let (mut key, mut start) = (Cow::default(), 0);
    while let Some(event) = events.advance()? {
        match (event, events.depth()) {
            (Event::Key(name), 1) => key = name,
            (Event::StartArray | Event::StartObject, 2) => start = events.span().start,
            (Event::StartArray | Event::StartObject, _) => {}
            (Event::EndArray | Event::EndObject, 1) => {
                visit(std::mem::take(&mut key), start..events.span().end);
            }
            (_, 1) => visit(std::mem::take(&mut key), events.span()),
            _ => {}
        }
    }
    Ok(())
}

/// An escape that stands for no text is an error anywhere in the document, as in PostgreSQL.
pub(super) fn events(text: &str) -> Events<'_> {
    Events::new(text, DEEPEST)
}

/// The last value under a key.
pub(super) fn field<'a>(text: &'a str, key: &str) -> Result<Option<&'a str>> {
    let mut found = None;
    visit_children(events(text), |name, span| {
        if name == key {
            found = Some(&text[span]);
        }
    })?;
    Ok(found.filter(|_| kind(text) == "object"))
}

pub(super) fn length(text: &str) -> Result<usize> {
    let mut length = 0;
    visit_children(Events::undecoded(text, DEEPEST), |_, _| length += 1)?;
    Ok(length)
}

pub(super) fn element(text: &str, subscript: i64) -> Result<Option<&str>> {
    let wanted = if subscript < 0 { subscript + length(text)? as i64 } else { subscript };
    let (mut found, mut position) = (None, 0);
    visit_children(events(text), |_, span| {
        if position == wanted {
            found = Some(&text[span]);
        }
        position += 1;
    })?;
    Ok(found.filter(|_| kind(text) == "array"))
}

/// What `->>` makes of a `json`.
pub(super) fn unquoted(text: &str) -> Result<Value> {
    Ok(match events(text).advance()? {
        Some(Event::Null) => Value::Null,
        Some(Event::String(content)) => Value::text(content),
        _ => Value::text(text),
    })
}
