//! Letter case. One character always maps to one, as in the C.UTF-8 locale.

use graphite_types::Value;

use crate::limit::checked_text;
use crate::parameter::{NAME, TEXT};
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add("lower", &[TEXT], TEXT, |call| checked_text(lower(call.text(0)?)));
    registry.add("upper", &[TEXT], TEXT, |call| checked_text(upper(call.text(0)?)));
    // A name has the collation C, in which only ASCII letters have a case.
    registry
        .add("lower", &[NAME], TEXT, |call| Ok(Value::text(call.text(0)?.to_ascii_lowercase())));
    registry
        .add("upper", &[NAME], TEXT, |call| Ok(Value::text(call.text(0)?.to_ascii_uppercase())));
    registry.add("initcap", &[TEXT], TEXT, |call| checked_text(capitalize(call.text(0)?)));
}

pub(super) fn lower(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.chars().map(lower_letter).collect()
}

fn upper(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_uppercase();
    }
    text.chars().map(upper_letter).collect()
}

fn capitalize(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut in_word = false;
    for letter in text.chars() {
        out.push(if in_word { lower_letter(letter) } else { upper_letter(letter) });
        in_word = letter.is_alphanumeric();
    }
    out
}

fn lower_letter(letter: char) -> char {
    letter.to_lowercase().next().unwrap_or(letter)
}

fn upper_letter(letter: char) -> char {
    let mut upper = letter.to_uppercase();
    match (upper.next(), upper.next()) {
        (Some(single), None) => single,
        _ => letter,
    }
}
