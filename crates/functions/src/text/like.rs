//! `LIKE` and `ILIKE`.

use graphite_types::{Result, Type, Value, bail, error};

use super::case::lower;
use crate::call::Call;
use crate::limit;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    for pair in [[TEXT, TEXT], [BPCHAR, TEXT], [BYTEA, BYTEA]] {
        registry.add("~~", &pair, BOOL, |call| Ok(Value::Bool(like(call)?)));
        registry.add("!~~", &pair, BOOL, |call| Ok(Value::Bool(!like(call)?)));
    }
    for ty in [TEXT, BPCHAR, NAME] {
        registry.add("~~*", &[ty, TEXT], BOOL, |call| Ok(Value::Bool(ilike(call)?)));
        registry.add("!~~*", &[ty, TEXT], BOOL, |call| Ok(Value::Bool(!ilike(call)?)));
    }
    registry.add("like_escape", &[TEXT; 2], TEXT, use_backslashes);
}

fn like(call: &Call) -> Result<bool> {
    let (subject, pattern) = (call.bytes(0)?, call.bytes(1)?);
    match call.ty(0) {
        Type::Bytea => is_like(call, subject, pattern, |_| 1),
        _ => is_like(call, subject, pattern, utf8_width),
    }
}

fn ilike(call: &Call) -> Result<bool> {
    let lower = if call.ty(0) == Type::Name { str::to_ascii_lowercase } else { lower };
    let (subject, pattern) = (lower(call.text(0)?), lower(call.text(1)?));
    is_like(call, subject.as_bytes(), pattern.as_bytes(), utf8_width)
}

fn utf8_width(first_byte: u8) -> usize {
    first_byte.leading_ones().max(1) as usize
}

/// Only the latest `%` is ever retried, as it can absorb whatever an earlier one could. So the
/// time is at most the product of the two lengths.
fn is_like(
    call: &Call,
    subject: &[u8],
    pattern: &[u8],
    width: impl Fn(u8) -> usize,
) -> Result<bool> {
    let (mut at, mut rest) = (0, pattern);
    let mut retry: Option<(usize, &[u8])> = None;
    while let Some(&byte) = subject.get(at) {
        match rest {
            [b'%'] => return Ok(true),
            [b'%', after @ ..] => (retry, rest) = (Some((at, after)), after),
            [b'_', after @ ..] => (at, rest) = (at + width(byte), after),
            [b'\\'] => {
                bail!(InvalidEscapeSequence, "LIKE pattern must not end with escape character")
            }
            [b'\\', literal, after @ ..] if *literal == byte => (at, rest) = (at + 1, after),
            [literal, after @ ..] if *literal == byte && byte != b'\\' => {
                (at, rest) = (at + 1, after)
            }
            _ => {
                let Some((start, after)) = retry else {
                    return Ok(false);
                };
                if at - start > 64 {
                    call.environment.check()?;
                }
                (at, rest) = (start + width(subject[start]), after);
                retry = Some((at, after));
            }
        }
    }
    Ok(rest.iter().all(|&byte| byte == b'%'))
}

/// The character of an `ESCAPE` clause, if it has one.
pub(crate) fn escape_character(escape: &str) -> Result<Option<char>> {
    if escape.chars().nth(1).is_some() {
        return Err(error!(InvalidEscapeSequence, "invalid escape string")
            .with_hint("Escape string must be empty or one character."));
    }
    Ok(escape.chars().next())
}

fn use_backslashes(call: &Call) -> Result<Value> {
    let escape = escape_character(call.text(1)?)?;
    let mut out = String::new();
    let mut letters = call.text(0)?.chars();
    while let Some(letter) = letters.next() {
        match letter {
            _ if Some(letter) == escape => {
                out.push('\\');
                out.extend(letters.next());
            }
            '\\' => out.push_str(r"\\"),
            _ => out.push(letter),
        }
    }
    limit::checked_text(out)
}
