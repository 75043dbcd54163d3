//! Building a text from values of any type: concatenation, quoting and `format`.

use graphite_types::{Error, Result, Type, Value, bail, error};

use crate::call::Call;
use crate::parameter::Parameter::{Element, NonArray, Variadic};
use crate::parameter::TEXT;
use crate::scalar::Registry;
use crate::{key_words, limit};

pub(super) fn register(registry: &mut Registry) {
    registry.add("||", &[TEXT, TEXT], TEXT, |call| pair(call.value(0), call.value(1)));
    registry.add("||", &[TEXT, NonArray], TEXT, cast_pair).stable();
    registry.add("||", &[NonArray, TEXT], TEXT, cast_pair).stable();
    registry.add("concat", &[Variadic], TEXT, |call| join(call, 0, "")).sees_nulls().stable();
    registry.add("concat_ws", &[TEXT, Variadic], TEXT, join_with_separator).sees_nulls().stable();
    registry.add("format", &[TEXT], TEXT, interpolate).stable();
    registry.add("format", &[TEXT, Variadic], TEXT, interpolate).sees_nulls().stable();
    registry.add("quote_ident", &[TEXT], TEXT, |call| {
        limit::checked_text(quote_identifier(call.text(0)?))
    });
    for ty in [TEXT, Element] {
        registry.add("quote_literal", &[ty], TEXT, quote_value).stable();
        registry.add("quote_nullable", &[ty], TEXT, quote_value).sees_nulls().stable();
    }
}

fn pair(left: &Value, right: &Value) -> Result<Value> {
    let (left, right) = (left.as_text()?, right.as_text()?);
    limit::check_bytes(left.len() + right.len())?;
    Ok(Value::text([left, right].concat()))
}

fn cast_pair(call: &Call) -> Result<Value> {
    pair(&call.cast(0, Type::Text)?, &call.cast(1, Type::Text)?)
}

fn join(call: &Call, first: usize, separator: &str) -> Result<Value> {
    let mut out = String::new();
    let mut before = "";
    for position in (first..call.arguments.len()).filter(|&at| !call.value(at).is_null()) {
        limit::append(&mut out, before)?;
        limit::append(&mut out, &call.output(position))?;
        before = separator;
    }
    Ok(Value::text(out))
}

fn join_with_separator(call: &Call) -> Result<Value> {
    match call.optional_text(0) {
        Some(separator) => join(call, 1, separator),
        None => Ok(Value::Null),
    }
}

/// A name as SQL must spell it: in double quotes, unless it reads back the same without.
pub fn quote_identifier(name: &str) -> String {
    let is_bare = name.starts_with(|first: char| !first.is_ascii_digit())
        && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))
        && !key_words::is_restricted(name);
    if is_bare {
        return name.to_owned();
    }
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn quote_literal(text: &str) -> String {
    let prefix = if text.contains('\\') { "E" } else { "" };
    format!("{prefix}'{}'", text.replace('\'', "''").replace('\\', r"\\"))
}

fn quote_value(call: &Call) -> Result<Value> {
    if call.value(0).is_null() {
        return Ok(Value::text("NULL"));
    }
    limit::checked_text(quote_literal(call.cast(0, Type::Text)?.as_text()?))
}

fn interpolate(call: &Call) -> Result<Value> {
    let Some(rest) = call.optional_text(0) else {
        return Ok(Value::Null);
    };
    let mut template = Template { call, rest, last_used: 0 };
    let mut out = String::new();
    while let Some((literal, rest)) = template.rest.split_once('%') {
        limit::append(&mut out, literal)?;
        template.rest = rest;
        limit::append(&mut out, &template.specifier()?)?;
    }
    limit::append(&mut out, template.rest)?;
    Ok(Value::text(out))
}

/// A cursor in the first argument of `format`.
struct Template<'a> {
    call: &'a Call<'a>,
    rest: &'a str,
    last_used: usize,
}

impl Template<'_> {
    /// Expands `[position$][-][width]type`.
    fn specifier(&mut self) -> Result<String> {
        if self.eat('%') {
            return Ok("%".to_owned());
        }
        let position = self.position()?;
        let is_left_aligned = self.rest.starts_with('-');
        self.rest = self.rest.trim_start_matches('-');
        let width = self.width()?;
        let kind = match self.rest.chars().next() {
            Some(kind @ ('s' | 'I' | 'L')) => kind,
            Some(other) => {
                return Err(bad_specifier(format!(
                    "unrecognized format() type specifier \"{other}\""
                )));
            }
            None => return Err(bad_specifier("unterminated format() type specifier".to_owned())),
        };
        self.rest = &self.rest[1..];
        let position = self.consume(position)?;
        let text = self.call.output(position);
        let text = match (kind, self.call.value(position).is_null()) {
            ('I', true) => {
                bail!(NullValueNotAllowed, "null values cannot be formatted as an SQL identifier")
            }
            ('I', false) => quote_identifier(&text),
            ('L', true) => "NULL".to_owned(),
            ('L', false) => quote_literal(&text),
            _ => text,
        };
        let missing = limit::count(width.abs()).saturating_sub(text.chars().count());
        limit::check_bytes(missing)?;
        let padding = " ".repeat(missing);
        let parts = if is_left_aligned || width < 0 { [text, padding] } else { [padding, text] };
        Ok(parts.concat())
    }

    fn eat(&mut self, wanted: char) -> bool {
        let rest = self.rest.strip_prefix(wanted);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn number(&mut self) -> Result<Option<i64>> {
        let (digits, rest) =
            self.rest.split_at(self.rest.bytes().take_while(u8::is_ascii_digit).count());
        self.rest = rest;
        match digits.parse::<i32>() {
            Ok(number) => Ok(Some(number.into())),
            Err(_) if digits.is_empty() => Ok(None),
            Err(_) => bail!(NumericValueOutOfRange, "number is out of range"),
        }
    }

    fn position(&mut self) -> Result<Option<usize>> {
        let start = self.rest;
        match (self.number()?, self.eat('$')) {
            (Some(0), true) => bail!(
                InvalidParameterValue,
                "format specifies argument 0, but arguments are numbered from 1"
            ),
            (Some(position), true) => Ok(Some(limit::count(position))),
            _ => {
                self.rest = start;
                Ok(None)
            }
        }
    }

    fn width(&mut self) -> Result<i64> {
        if !self.eat('*') {
            return Ok(self.number()?.unwrap_or(0));
        }
        let position = self.position()?;
        let position = self.consume(position)?;
        if self.call.value(position).is_null() {
            return Ok(0);
        }
        let width = self.call.output(position);
        graphite_types::parse_text(&width, Type::Int4, self.call.environment)?.as_int()
    }

    /// Picks the argument at a position, or else the one after the last that was used.
    fn consume(&mut self, position: Option<usize>) -> Result<usize> {
        self.last_used = position.unwrap_or(self.last_used + 1);
        if self.last_used >= self.call.arguments.len() {
            bail!(InvalidParameterValue, "too few arguments for format()");
        }
        Ok(self.last_used)
    }
}

fn bad_specifier(message: String) -> Error {
    error!(InvalidParameterValue, "{message}").with_hint("For a single \"%\" use \"%%\".")
}
