//! Reads and prints record literals, such as `(1,,"a b")`, where nothing at all is NULL.

use super::scanner::is_blank;
use super::{parse_text, trim, write_text};
use crate::{Environment, RecordType, Result, Type, Value, error};

pub(super) fn parse(text: &str, record: &RecordType, environment: &Environment) -> Result<Value> {
    let fields = record.input_fields()?;
    let malformed = |detail: &str| {
        error!(InvalidTextRepresentation, "malformed record literal: \"{text}\"")
            .with_detail(detail)
    };
    let inside = trim(text).strip_prefix('(');
    let mut rest = inside.ok_or_else(|| malformed("Missing left parenthesis."))?.chars().peekable();
    let mut values = Vec::with_capacity(fields.len());
    for (_, ty) in fields {
        let (mut field, mut is_quoted) = (String::new(), false);
        let is_null = matches!(rest.peek(), Some(',' | ')'));
        let end = loop {
            match rest.next().ok_or_else(|| malformed("Unexpected end of input."))? {
                end @ (',' | ')') if !is_quoted => break end,
                '\\' => field.extend(rest.next()),
                '"' if is_quoted && rest.next_if_eq(&'"').is_some() => field.push('"'),
                '"' => is_quoted = !is_quoted,
                other => field.push(other),
            }
        };
        values.push(if is_null { Value::Null } else { parse_text(&field, *ty, environment)? });
        match (end, values.len() == fields.len()) {
            (')', false) => return Err(malformed("Too few columns.")),
            (',', true) => return Err(malformed("Too many columns.")),
            _ => {}
        }
    }
    if rest.next().is_some() {
        return Err(malformed("Junk after right parenthesis."));
    }
    Ok(Value::Record(values.into()))
}

pub(super) fn write(values: &[Value], ty: Type, environment: &Environment, out: &mut Vec<u8>) {
    let is_special = |&byte: &u8| is_blank(byte) || b"(),\"\\".contains(&byte);
    out.push(b'(');
    for (index, (value, ty)) in values.iter().zip(ty.field_types()).enumerate() {
        if index > 0 {
            out.push(b',');
        }
        let start = out.len();
        write_text(value, ty, environment, out);
        if !value.is_null() && (out.len() == start || out[start..].iter().any(is_special)) {
            let bare = out.split_off(start);
            out.push(b'"');
            for byte in bare {
                if matches!(byte, b'"' | b'\\') {
                    out.push(byte);
                }
                out.push(byte);
            }
            out.push(b'"');
        }
    }
    out.push(b')');
}
