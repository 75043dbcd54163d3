//! Reading SQL's notations out of a text: qualified names and Unicode escapes.

use graphite_types::{Error, Result, Value, bail, error};

use crate::call::Call;
use crate::limit;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add("parse_ident", &[TEXT], TEXT_ARRAY, name_parts);
    registry.add("parse_ident", &[TEXT, BOOL], TEXT_ARRAY, name_parts);
    registry.add("unistr", &[TEXT], TEXT, unescape);
}

fn name_parts(call: &Call) -> Result<Value> {
    let whole = call.text(0)?;
    let invalid = || error!(InvalidParameterValue, "string is not a valid identifier: \"{whole}\"");
    let (mut parts, mut rest) = (Vec::new(), whole);
    loop {
        let (part, after) = identifier(rest.trim_ascii_start()).ok_or_else(invalid)?;
        limit::check_elements(parts.len() + 1)?;
        parts.push(Value::text(part));
        rest = after.trim_ascii_start();
        match rest.strip_prefix('.') {
            Some(next) => rest = next,
            None if rest.is_empty() || matches!(call.value(1), Value::Bool(false)) => {
                return Ok(Value::Array(parts.into()));
            }
            None => return Err(invalid()),
        }
    }
}

/// The name that a text starts with, and what follows it.
fn identifier(text: &str) -> Option<(String, &str)> {
    let Some(mut rest) = text.strip_prefix('"') else {
        let starts =
            |letter: char| letter.is_ascii_alphabetic() || letter == '_' || !letter.is_ascii();
        let continues = |letter: char| starts(letter) || letter.is_ascii_digit() || letter == '$';
        let (name, rest) =
            text.split_at(text.find(|letter| !continues(letter)).unwrap_or(text.len()));
        return name.starts_with(starts).then(|| (name.to_ascii_lowercase(), rest));
    };
    let mut name = String::new();
    loop {
        let (run, after) = rest.split_once('"')?;
        name.push_str(run);
        match after.strip_prefix('"') {
            Some(after) => rest = after,
            None => return (!name.is_empty()).then_some((name, after)),
        }
        name.push('"');
    }
}

fn unescape(call: &Call) -> Result<Value> {
    let (mut out, mut rest) = (String::new(), call.text(0)?);
    while let Some((literal, escape)) = rest.split_once('\\') {
        out.push_str(literal);
        rest = escape;
        let mut code = code_point(&mut rest)?;
        if (0xD800..0xDC00).contains(&code) {
            rest = rest.strip_prefix('\\').ok_or_else(broken_pair)?;
            let low = code_point(&mut rest)?.checked_sub(0xDC00).filter(|&low| low < 0x400);
            code = 0x10000 + (code - 0xD800) * 0x400 + low.ok_or_else(broken_pair)?;
        }
        out.push(char::from_u32(code).ok_or_else(broken_pair)?);
    }
    out.push_str(rest);
    Ok(Value::text(out))
}

fn broken_pair() -> Error {
    error!(SyntaxError, "invalid Unicode surrogate pair")
}

/// Takes what follows a backslash.
fn code_point(rest: &mut &str) -> Result<u32> {
    let (start, end) = match rest.bytes().next() {
        Some(b'\\') => {
            *rest = &rest[1..];
            return Ok('\\'.into());
        }
        Some(b'u') => (1, 5),
        Some(b'+') => (1, 7),
        Some(b'U') => (1, 9),
        _ => (0, 4),
    };
    let digits =
        rest.get(start..end).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let Some(code) = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok()) else {
        return Err(error!(SyntaxError, "invalid Unicode escape")
            .with_hint(r"Unicode escapes must be \XXXX, \+XXXXXX, \uXXXX, or \UXXXXXXXX."));
    };
    if !(1..=u32::from(char::MAX)).contains(&code) {
        bail!(InvalidParameterValue, "invalid Unicode code point: {code:04X}");
    }
    *rest = &rest[end..];
    Ok(code)
}
