//! Rewrites a `SIMILAR TO` pattern as a regular expression.

use graphite_types::{Result, Value, bail};

use crate::call::Call;
use crate::limit;
use crate::text::escape_character;

pub(super) fn to_regular_expression(call: &Call) -> Result<Value> {
    let escape = escape_character(call.optional_text(1).unwrap_or("\\"))?;
    let mut out = String::from("^(?:");
    let mut separators = ["){1,1}?(", "){1,1}(?:"].into_iter();
    // How deep in brackets, and where in `out` a `]` would be a member and not the end.
    let (mut depth, mut first_member) = (0_usize, 0);
    let mut letters = call.text(0)?.chars().peekable();
    while let Some(letter) = letters.next() {
        match letter {
            _ if Some(letter) == escape => match letters.next() {
                Some('"') if depth == 0 => match separators.next() {
                    Some(separator) => out.push_str(separator),
                    None => bail!(
                        InvalidEscapeSequence,
                        "SQL regular expression may not contain more than two escape-double-quote separators"
                    ),
                },
                Some(escaped) => out.extend(['\\', escaped]),
                None => {}
            },
            '\\' => out.push_str(r"\\"),
            '[' if depth == 0 => {
                out.push('[');
                out.extend(letters.next_if_eq(&'^'));
                (depth, first_member) = (1, out.len());
            }
            _ if depth > 0 => {
                match letter {
                    '[' => depth += 1,
                    ']' if out.len() > first_member => depth -= 1,
                    _ => {}
                }
                out.push(letter);
            }
            '%' => out.push_str(".*"),
            '_' => out.push('.'),
            '(' => out.push_str("(?:"),
            '.' | '^' | '$' => out.extend(['\\', letter]),
            _ => out.push(letter),
        }
    }
    limit::checked_text(out + ")$")
}
