//! Functions that cut, pad and rewrite a text. Positions count characters from 1.

use std::collections::HashMap;
use std::ops::Range;

use graphite_types::{Result, Type, Value, bail};

use super::byte_offset;
use crate::call::Call;
use crate::limit;
use crate::number::integer;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    for name in ["substring", "substr"] {
        registry.add(name, &[TEXT, INT4], TEXT, substring);
        registry.add(name, &[TEXT, INT4, INT4], TEXT, substring);
    }
    registry.add("overlay", &[TEXT, TEXT, INT4], TEXT, overlay);
    registry.add("overlay", &[TEXT, TEXT, INT4, INT4], TEXT, overlay);
    registry.add("left", &[TEXT, INT4], TEXT, left);
    registry.add("right", &[TEXT, INT4], TEXT, right);
    for count in [1, 2] {
        let (trimming, padding) = (&[TEXT; 2][..count], &[TEXT, INT4, TEXT][..=count]);
        registry.add("btrim", trimming, TEXT, |call| trim(call, &[Side::Start, Side::End]));
        registry.add("ltrim", trimming, TEXT, |call| trim(call, &[Side::Start]));
        registry.add("rtrim", trimming, TEXT, |call| trim(call, &[Side::End]));
        registry.add("lpad", padding, TEXT, |call| pad(call, Side::Start));
        registry.add("rpad", padding, TEXT, |call| pad(call, Side::End));
    }
    registry.add("repeat", &[TEXT, INT4], TEXT, repeat);
    registry.add("reverse", &[TEXT], TEXT, reverse);
    registry.add("replace", &[TEXT; 3], TEXT, replace);
    registry.add("translate", &[TEXT; 3], TEXT, translate);
    registry.add("ascii", &[TEXT], INT4, code_point);
    registry.add("chr", &[INT4], TEXT, character);
}

#[derive(Clone, Copy)]
pub(super) enum Side {
    Start,
    End,
}

/// The indexes from 0 that the arguments of `substring` select. They may lie past the end.
pub(super) fn selected(call: &Call) -> Result<Range<usize>> {
    let start = call.int(1)? - 1;
    let end = match call.optional_int(2) {
        Some(..0) => bail!(SubstringError, "negative substring length not allowed"),
        Some(length) => limit::count(start + length),
        None => usize::MAX,
    };
    Ok(limit::count(start)..end)
}

/// How much `overlay` keeps at the start, and the index from 0 at which it resumes.
pub(super) fn overlaid(call: &Call, new_length: usize) -> Result<(usize, usize)> {
    let start = call.int(2)?;
    if start <= 0 {
        bail!(SubstringError, "negative substring length not allowed");
    }
    let end = start + call.optional_int(3).unwrap_or(new_length as i64);
    integer::fit(Some(end), Type::Int4)?;
    Ok((limit::count(start - 1), limit::count(end - 1)))
}

fn substring(call: &Call) -> Result<Value> {
    let (text, range) = (call.text(0)?, selected(call)?);
    let rest = &text[byte_offset(text, range.start)..];
    Ok(Value::text(&rest[..byte_offset(rest, range.len())]))
}

fn overlay(call: &Call) -> Result<Value> {
    let (text, new) = (call.text(0)?, call.text(1)?);
    let (kept, resumed) = overlaid(call, new.chars().count())?;
    let (head, tail) = (&text[..byte_offset(text, kept)], &text[byte_offset(text, resumed)..]);
    limit::checked_text([head, new, tail].concat())
}

/// Where the last `count` characters start.
fn byte_offset_from_end(text: &str, count: usize) -> usize {
    byte_offset(text, text.chars().count().saturating_sub(count))
}

fn left(call: &Call) -> Result<Value> {
    let text = call.text(0)?;
    let end = match call.int(1)? {
        count @ 0.. => byte_offset(text, limit::count(count)),
        count => byte_offset_from_end(text, limit::count(-count)),
    };
    Ok(Value::text(&text[..end]))
}

fn right(call: &Call) -> Result<Value> {
    let text = call.text(0)?;
    let start = match call.int(1)? {
        count @ 0.. => byte_offset_from_end(text, limit::count(count)),
        count => byte_offset(text, limit::count(-count)),
    };
    Ok(Value::text(&text[start..]))
}

fn trim(call: &Call, sides: &[Side]) -> Result<Value> {
    let mut text = call.text(0)?;
    let unwanted = call.optional_text(1).unwrap_or(" ");
    let is_unwanted = |letter: char| unwanted.contains(letter);
    for side in sides {
        text = match side {
            Side::Start => text.trim_start_matches(is_unwanted),
            Side::End => text.trim_end_matches(is_unwanted),
        };
    }
    Ok(Value::text(text))
}

fn pad(call: &Call, side: Side) -> Result<Value> {
    let (text, width) = (call.text(0)?, limit::count(call.int(1)?));
    let text = &text[..byte_offset(text, width)];
    let fill = call.optional_text(2).unwrap_or(" ");
    let (missing, period) = (width - text.chars().count(), fill.chars().count().max(1));
    let (copies, last) = (missing / period, &fill[..byte_offset(fill, missing % period)]);
    limit::check_bytes(copies.saturating_mul(fill.len()).saturating_add(text.len() + last.len()))?;
    let padding = fill.repeat(copies);
    Ok(Value::text(match side {
        Side::Start => [padding.as_str(), last, text].concat(),
        Side::End => [text, padding.as_str(), last].concat(),
    }))
}

fn repeat(call: &Call) -> Result<Value> {
    let (text, copies) = (call.text(0)?, limit::count(call.int(1)?));
    limit::check_bytes(text.len().saturating_mul(copies))?;
    Ok(Value::text(text.repeat(copies)))
}

fn reverse(call: &Call) -> Result<Value> {
    Ok(Value::text(call.text(0)?.chars().rev().collect::<String>()))
}

fn replace(call: &Call) -> Result<Value> {
    let (text, old, new) = (call.text(0)?, call.text(1)?, call.text(2)?);
    if old.is_empty() {
        return Ok(call.value(0).clone());
    }
    if new.len() > old.len() {
        let growth = text.matches(old).count().saturating_mul(new.len() - old.len());
        limit::check_bytes(growth.saturating_add(text.len()))?;
    }
    Ok(Value::text(text.replace(old, new)))
}

fn translate(call: &Call) -> Result<Value> {
    let mut replacements = call.text(2)?.chars();
    let mut table: HashMap<char, Option<char>> = HashMap::new();
    for letter in call.text(1)?.chars() {
        let replacement = replacements.next();
        table.entry(letter).or_insert(replacement);
    }
    let translated = |letter: char| table.get(&letter).copied().unwrap_or(Some(letter));
    limit::checked_text(call.text(0)?.chars().filter_map(translated).collect())
}

fn code_point(call: &Call) -> Result<Value> {
    let first = call.text(0)?.chars().next();
    Ok(Value::Int(first.map_or(0, u32::from).into()))
}

fn character(call: &Call) -> Result<Value> {
    let code = call.int(0)?;
    match code {
        ..0 => bail!(InvalidParameterValue, "character number must be positive"),
        0 => bail!(ProgramLimitExceeded, "null character not permitted"),
        0x11_0000.. => {
            bail!(ProgramLimitExceeded, "requested character too large for encoding: {code}")
        }
        _ => match char::from_u32(code as u32) {
            Some(letter) => Ok(Value::text(letter.to_string())),
            None => {
                bail!(ProgramLimitExceeded, "requested character not valid for encoding: {code}")
            }
        },
    }
}
