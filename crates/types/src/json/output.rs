//! The text of a `jsonb`.

use std::fmt::{self, Display, Formatter, Write};

use super::Json;

/// Writes a text as a JSON string.
pub fn write_string(text: &str, out: &mut impl Write) -> fmt::Result {
    out.write_char('"')?;
    let mut rest = text;
    while let Some(at) = rest.bytes().position(|byte| byte < b' ' || byte == b'"' || byte == b'\\')
    {
        out.write_str(&rest[..at])?;
        match rest.as_bytes()[at] {
            b'"' => out.write_str("\\\""),
            b'\\' => out.write_str("\\\\"),
            0x08 => out.write_str("\\b"),
            0x0c => out.write_str("\\f"),
            b'\n' => out.write_str("\\n"),
            b'\r' => out.write_str("\\r"),
            b'\t' => out.write_str("\\t"),
            control => write!(out, "\\u{control:04x}"),
        }?;
        rest = &rest[at + 1..];
    }
    out.write_str(rest)?;
    out.write_char('"')
}

impl Display for Json {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let separator = |position| if position == 0 { "" } else { ", " };
        match self {
            Json::Null => out.write_str("null"),
            Json::String(text) => write_string(text, out),
            Json::Number(number) => number.fmt(out),
            Json::Bool(truth) => out.write_str(if *truth { "true" } else { "false" }),
            Json::Array(elements) => {
                out.write_char('[')?;
                for (position, element) in elements.iter().enumerate() {
                    out.write_str(separator(position))?;
                    element.fmt(out)?;
                }
                out.write_char(']')
            }
            Json::Object(members) => {
                out.write_char('{')?;
                for (position, (key, value)) in members.iter().enumerate() {
                    out.write_str(separator(position))?;
                    write_string(key, out)?;
                    out.write_str(": ")?;
                    value.fmt(out)?;
                }
                out.write_char('}')
            }
        }
    }
}
