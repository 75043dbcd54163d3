//! Finding where each token starts and ends, by PostgreSQL's rules.

use std::ops::Range;

const OPERATOR_BYTES: &[u8] = b"+-*/<>=~!@#%^&|`?";
/// An operator with one of these may end in a sign. In any other, that belongs to the operand.
const UNUSUAL_BYTES: &[u8] = b"~!@#%^&|`?";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    /// In double quotes, with or without `U&` before them.
    QuotedName,
    /// In single quotes, with any prefix, and with the parts that continue it on later lines.
    String,
    DollarString,
    Number,
    Parameter,
    Operator,
    Punctuation,
    /// The text ends inside what this names.
    Unterminated(&'static str),
}

pub(super) fn starts_word(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'_' || !byte.is_ascii()
}

fn count(bytes: &[u8], holds: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|byte| holds(**byte)).count()
}

/// The length of the blanks and comments that `bytes` start with, up to any comment that is not closed.
pub(super) fn blank_len(bytes: &[u8]) -> usize {
    let mut at = 0;
    loop {
        at += match &bytes[at..] {
            [b' ' | b'\t'..=b'\r', ..] => 1,
            rest @ [b'-', b'-', ..] => count(rest, |byte| !matches!(byte, b'\n' | b'\r')),
            rest @ [b'/', b'*', ..] if let Some(len) = comment_len(rest) => len,
            _ => return at,
        };
    }
}

/// Comments nest.
fn comment_len(bytes: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (2, 1_usize);
    while depth > 0 {
        (at, depth) = match bytes.get(at..at + 2)? {
            b"/*" => (at + 2, depth + 1),
            b"*/" => (at + 2, depth - 1),
            _ => (at + 1, depth),
        };
    }
    Some(at)
}

/// From the quote that `bytes` start with, through the one that closes it.
pub(super) fn quoted_len(bytes: &[u8], has_escapes: bool) -> Option<usize> {
    let (quote, mut at) = (bytes[0], 1);
    loop {
        match *bytes.get(at)? {
            b'\\' if has_escapes => at += 2,
            byte if byte != quote => at += 1,
            _ if bytes.get(at + 1) == Some(&quote) => at += 2,
            _ => return Some(at + 1),
        }
    }
}

/// A string goes on in one that starts on a later line.
fn string(bytes: &[u8], prefix: usize) -> (Kind, usize) {
    let (mut at, has_escapes) = (prefix, bytes[0].eq_ignore_ascii_case(&b'e'));
    loop {
        let Some(len) = quoted_len(&bytes[at..], has_escapes) else {
            return (Kind::Unterminated("quoted string"), bytes.len());
        };
        at += len;
        let gap = &bytes[at..at + blank_len(&bytes[at..])];
        if bytes.get(at + gap.len()) != Some(&b'\'')
            || !gap.iter().any(|byte| b"\n\r".contains(byte))
        {
            return (Kind::String, at);
        }
        at += gap.len();
    }
}

fn quoted_name(bytes: &[u8], prefix: usize) -> (Kind, usize) {
    match quoted_len(&bytes[prefix..], false) {
        Some(len) => (Kind::QuotedName, prefix + len),
        None => (Kind::Unterminated("quoted identifier"), bytes.len()),
    }
}

fn number_len(bytes: &[u8]) -> usize {
    let digits = |at: usize| at + count(&bytes[at..], |byte| byte.is_ascii_digit());
    let mut at = digits(0);
    if bytes.get(at) == Some(&b'.') {
        at = digits(at + 1);
    }
    match &bytes[at..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(at + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(at + 2),
        _ => at,
    }
}

fn after_dollar(text: &str) -> (Kind, usize) {
    let rest = &text.as_bytes()[1..];
    if rest.first().is_some_and(u8::is_ascii_digit) {
        return (Kind::Parameter, 1 + count(rest, |byte| byte.is_ascii_digit()));
    }
    let tag_len = count(rest, |byte| starts_word(byte) || byte.is_ascii_digit());
    if rest.get(tag_len) != Some(&b'$') {
        return (Kind::Parameter, 1 + tag_len);
    }
    let (mark, body) = text.split_at(tag_len + 2);
    match body.find(mark) {
        Some(len) => (Kind::DollarString, len + 2 * mark.len()),
        None => (Kind::Unterminated("dollar-quoted string"), text.len()),
    }
}

fn operator_len(bytes: &[u8]) -> usize {
    let goes_on = |at: &usize| {
        OPERATOR_BYTES.contains(&bytes[*at])
            && !matches!(bytes[*at..], [b'-', b'-', ..] | [b'/', b'*', ..])
    };
    let symbol = &bytes[..(0..bytes.len()).take_while(goes_on).count()];
    if symbol.iter().any(|byte| UNUSUAL_BYTES.contains(byte)) {
        return symbol.len();
    }
    symbol.iter().rposition(|byte| !b"+-".contains(byte)).map_or(1, |last| last + 1)
}

/// The token that `text` starts with, and its length.
fn first(text: &str) -> (Kind, usize) {
    match text.as_bytes() {
        [b'/', b'*', ..] => (Kind::Unterminated("/* comment"), text.len()),
        bytes @ [b'\'', ..] => string(bytes, 0),
        bytes @ [prefix, b'\'', ..] if b"bBeEnNxX".contains(prefix) => string(bytes, 1),
        bytes @ [b'u' | b'U', b'&', b'\'', ..] => string(bytes, 2),
        bytes @ [b'"', ..] => quoted_name(bytes, 0),
        bytes @ [b'u' | b'U', b'&', b'"', ..] => quoted_name(bytes, 2),
        bytes @ ([b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) => (Kind::Number, number_len(bytes)),
        [b'$', ..] => after_dollar(text),
        [b':', b':' | b'=', ..] => (Kind::Punctuation, 2),
        bytes if starts_word(bytes[0]) => (
            Kind::Word,
            count(bytes, |byte| starts_word(byte) || byte.is_ascii_digit() || byte == b'$'),
        ),
        bytes if OPERATOR_BYTES.contains(&bytes[0]) => (Kind::Operator, operator_len(bytes)),
        _ => (Kind::Punctuation, 1),
    }
}

/// Each token's kind and bytes. Blanks and comments are left out.
pub(super) fn lexemes(text: &str) -> impl Iterator<Item = (Kind, Range<usize>)> {
    // Signs that an operator has shed. Looking for its end again from each would be quadratic.
    let (mut at, mut signs_end) = (0, 0);
    std::iter::from_fn(move || {
        let start = at + blank_len(&text.as_bytes()[at..]);
        let rest = text.get(start..).filter(|rest| !rest.is_empty())?;
        let (kind, len) = if start < signs_end { (Kind::Operator, 1) } else { first(rest) };
        at = start + len;
        if kind == Kind::Operator && at > signs_end {
            let is_shed = |at: &usize| {
                matches!(text.as_bytes()[*at..], [b'+' | b'-', ..])
                    && !text[*at..].starts_with("--")
            };
            signs_end = at + (at..text.len()).take_while(is_shed).count();
        }
        Some((kind, start..at))
    })
}
