//! Reads booleans.

use super::{invalid_syntax, trim};
use crate::{Result, Type};

const SPELLINGS: [(&str, bool); 8] = [
    ("true", true),
    ("false", false),
    ("1", true),
    ("0", false),
    ("yes", true),
    ("no", false),
    ("on", true),
    ("off", false),
];

/// Any prefix of a spelling will do, if it is a prefix of no other.
pub(super) fn parse(text: &str) -> Result<bool> {
    let word = trim(text);
    let mut meanings = SPELLINGS.iter().filter(|(spelling, _)| {
        spelling.get(..word.len()).is_some_and(|prefix| prefix.eq_ignore_ascii_case(word))
    });
    match (meanings.next(), meanings.next()) {
        (Some(&(_, truth)), None) => Ok(truth),
        _ => Err(invalid_syntax(text, Type::Bool)),
    }
}
