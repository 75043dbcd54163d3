//! Replacing spans of SQL text.

use std::cmp::Reverse;

use sqlparser::tokenizer::{Location, Span};

/// Keeps two words or quoted names from running together.
fn append(out: &mut String, piece: &str) {
    let joins = |c: char| c.is_alphanumeric() || !c.is_ascii() || "_$\"'".contains(c);
    if out.ends_with(joins) && piece.starts_with(joins) {
        out.push(' ');
    }
    out.push_str(piece);
}

/// An edit that starts within another is dropped. Of two with one span, the first counts.
pub(crate) fn splice(text: &str, mut edits: Vec<(Span, String)>) -> String {
    edits.sort_by_key(|(span, _)| (span.start, Reverse(span.end)));
    let (mut here, mut rest) = (Location::new(1, 1), text.chars());
    let mut reach = |wanted: Location| {
        while here < wanted
            && let Some(next) = rest.next()
        {
            here = match next {
                '\n' => Location::new(here.line + 1, 1),
                _ => Location::new(here.line, here.column + 1),
            };
        }
        text.len() - rest.as_str().len()
    };
    let (mut out, mut done, mut last) = (String::new(), 0, Location::new(1, 1));
    for (span, new) in edits {
        if span.start >= last {
            append(&mut out, &text[done..reach(span.start)]);
            append(&mut out, &new);
            (done, last) = (reach(span.end), span.end);
        }
    }
    append(&mut out, &text[done..]);
    out
}
