//! Reads and prints array literals, such as `{1,NULL,"a b"}`.

use super::scanner::{Scanner, is_blank};
use super::{parse_text, write_text};
use crate::{Environment, Error, Result, Type, Value, error};

pub(super) fn parse(text: &str, element: Type, environment: &Environment) -> Result<Value> {
    let mut literal = Literal { text, rest: Scanner(text), element: String::new() };
    let declared_length = literal.bounds()?;
    if !literal.eat(b'{') {
        return Err(
            literal.malformed("Array value must start with \"{\" or dimension information.")
        );
    }
    if literal.eat(b'{') {
        return Err(multidimensional());
    }
    // A fault in the literal's shape comes before one in an element.
    let (mut values, mut failure) = (Vec::new(), None);
    let mut is_closed = literal.eat(b'}');
    while !is_closed {
        let text = literal.element()?.filter(|_| failure.is_none());
        let value = text.map_or(Ok(Value::Null), |text| parse_text(text, element, environment));
        values.push(value.map_err(|error| failure = Some(error)).unwrap_or_default());
        is_closed = literal.eat(b'}');
        if !is_closed && !literal.eat(b',') {
            return Err(literal.unexpected());
        }
    }
    literal.rest.skip_blanks();
    if literal.rest.peek().is_some() {
        return Err(literal.malformed("Junk after closing right brace."));
    }
    if declared_length.is_some_and(|length| length != values.len()) {
        return Err(literal.malformed("Specified array dimensions do not match array contents."));
    }
    failure.map_or(Ok(Value::Array(values.into())), Err)
}

pub(crate) fn other_lower_bound() -> Error {
    Error::unsupported("an array whose lower bound is not 1")
}

pub(crate) fn multidimensional() -> Error {
    Error::unsupported("an array of more than one dimension")
}

struct Literal<'a> {
    text: &'a str,
    rest: Scanner<'a>,
    /// The latest element, without its quotes and backslashes.
    element: String,
}

impl Literal<'_> {
    fn eat(&mut self, expected: u8) -> bool {
        self.rest.skip_blanks();
        self.rest.eat(expected)
    }

    /// Reads `[1:length]=` or `[length]=`, if it is there.
    fn bounds(&mut self) -> Result<Option<usize>> {
        if !self.eat(b'[') {
            return Ok(None);
        }
        let first = self.bound()?;
        let (lower, upper) = if self.rest.eat(b':') { (first, self.bound()?) } else { (1, first) };
        if !self.rest.eat(b']') {
            return Err(self.malformed("Missing \"]\" after array dimensions."));
        }
        if upper < lower {
            return Err(error!(ArraySubscriptError, "upper bound cannot be less than lower bound"));
        }
        if self.eat(b'[') {
            return Err(multidimensional());
        }
        if !self.eat(b'=') {
            return Err(self.malformed("Missing \"=\" after array dimensions."));
        }
        if lower != 1 {
            return Err(other_lower_bound());
        }
        Ok(Some(upper as usize))
    }

    fn bound(&mut self) -> Result<i32> {
        let digits = self.rest.take_while(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-'));
        digits.parse().map_err(|_| self.malformed("Missing array dimension value."))
    }

    /// Reads one element, which is `None` if it is NULL.
    fn element(&mut self) -> Result<Option<&str>> {
        self.element.clear();
        if self.eat(b'"') {
            while !self.rest.eat(b'"') {
                self.rest.eat(b'\\');
                self.take_character()?;
            }
            return Ok(Some(self.element.as_str()));
        }
        // Blanks at the end are dropped, unless they are escaped.
        let mut length = 0;
        let mut has_escape = false;
        while let Some(byte) = self.rest.peek().filter(|byte| !b"{},\"".contains(byte)) {
            has_escape |= self.rest.eat(b'\\');
            self.take_character()?;
            if !is_blank(byte) {
                length = self.element.len();
            }
        }
        if length == 0 {
            return Err(self.unexpected());
        }
        let element = &self.element[..length];
        Ok((has_escape || !element.eq_ignore_ascii_case("null")).then_some(element))
    }

    fn take_character(&mut self) -> Result<()> {
        let mut characters = self.rest.0.chars();
        let character = characters.next().ok_or_else(|| self.unexpected())?;
        self.element.push(character);
        self.rest = Scanner(characters.as_str());
        Ok(())
    }

    fn unexpected(&self) -> Error {
        match self.rest.0.chars().next() {
            None => self.malformed("Unexpected end of input."),
            Some(mark @ ('{' | '}' | ',' | '\\')) => {
                self.malformed(&format!("Unexpected \"{mark}\" character."))
            }
            Some(_) => self.malformed("Unexpected array element."),
        }
    }

    fn malformed(&self, detail: &str) -> Error {
        error!(InvalidTextRepresentation, "malformed array literal: \"{}\"", self.text)
            .with_detail(detail)
    }
}

pub(super) fn write(values: &[Value], element: Type, environment: &Environment, out: &mut Vec<u8>) {
    out.push(b'{');
    for (index, value) in values.iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        if value.is_null() {
            out.extend_from_slice(b"NULL");
            continue;
        }
        let start = out.len();
        write_text(value, element, environment, out);
        if needs_quotes(&out[start..]) {
            let bare = out.split_off(start);
            write_quoted(&bare, out);
        }
    }
    out.push(b'}');
}

fn needs_quotes(text: &[u8]) -> bool {
    let is_special = |byte: u8| is_blank(byte) || matches!(byte, b'{' | b'}' | b',' | b'"' | b'\\');
    text.is_empty() || text.eq_ignore_ascii_case(b"null") || text.iter().copied().any(is_special)
}

fn write_quoted(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for &byte in text {
        if matches!(byte, b'"' | b'\\') {
            out.push(b'\\');
        }
        out.push(byte);
    }
    out.push(b'"');
}
