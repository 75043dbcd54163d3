//! COPY's text format: a line for each row, with tabs between values and backslash escapes.

use std::borrow::Cow;
use std::io::BufRead;

use anyhow::Result;
use postgres::Client;

use crate::connection::{explain, explain_io};

pub(crate) const NULL: &str = "\\N";

pub(crate) fn escape(mut text: &str, out: &mut String) {
    while let Some(at) = text.bytes().position(|byte| matches!(byte, b'\\' | b'\t' | b'\n' | b'\r'))
    {
        out.push_str(&text[..at]);
        out.push_str(match text.as_bytes()[at] {
            b'\t' => "\\t",
            b'\n' => "\\n",
            b'\r' => "\\r",
            _ => "\\\\",
        });
        text = &text[at + 1..];
    }
    out.push_str(text);
}

/// Undoes the escapes that a server writes, none of which is a number.
fn unescape(field: &str) -> Option<Cow<'_, str>> {
    if !field.contains('\\') {
        return Some(field.into());
    }
    let (mut text, mut letters) = (String::new(), field.chars());
    while let Some(letter) = letters.next() {
        text.push(match (letter == '\\').then(|| letters.next()).flatten() {
            None => letter,
            Some('N') => return None,
            Some('b') => '\x08',
            Some('f') => '\x0c',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('v') => '\x0b',
            Some(other) => other,
        });
    }
    Some(text.into())
}

/// Visits each row of a `COPY ... TO STDOUT`, and says how many there were.
pub(crate) fn for_each_row(
    client: &mut Client,
    statement: &str,
    mut visit: impl FnMut(&[Option<Cow<str>>]) -> Result<()>,
) -> Result<u64> {
    let (mut reader, mut line, mut count) =
        (client.copy_out(statement).map_err(explain)?, String::new(), 0);
    while reader.read_line(&mut line).map_err(explain_io)? > 0 {
        visit(&line.trim_end_matches('\n').split('\t').map(unescape).collect::<Vec<_>>())?;
        line.clear();
        count += 1;
    }
    Ok(count)
}
