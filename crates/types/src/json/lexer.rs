//! Splits JSON text into tokens, and words the errors of its syntax.

use std::borrow::Cow;

use crate::{Error, Result, error};

pub(super) enum Token<'a> {
    /// One of `[]{},:`.
    Mark(u8),
    String(Cow<'a, str>),
    Number(&'a str),
    Bool(bool),
    Null,
    End,
}

pub(super) struct Lexer<'a> {
    pub text: &'a str,
    /// The last token is `start..end`.
    pub start: usize,
    pub end: usize,
    /// If not, escapes are only checked for their form, and strings are given as written.
    pub decodes: bool,
}

/// How much of the line before an error is shown.
const CONTEXT_BYTES: usize = 50;

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

impl<'a> Lexer<'a> {
    pub(super) fn token(&mut self) -> Result<Token<'a>> {
        self.skip(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.start = self.end;
        let Some(first) = self.peek() else { return Ok(Token::End) };
        if first == b'-' || first.is_ascii_digit() {
            return self.number();
        }
        if !self.skip(is_word_byte) {
            self.end += 1;
        }
        match (first, self.written()) {
            (b'[' | b']' | b'{' | b'}' | b',' | b':', _) => Ok(Token::Mark(first)),
            (b'"', _) => self.string().map(Token::String),
            (_, "true") => Ok(Token::Bool(true)),
            (_, "false") => Ok(Token::Bool(false)),
            (_, "null") => Ok(Token::Null),
            _ => Err(self.invalid_token()),
        }
    }

    fn written(&self) -> &'a str {
        &self.text[self.start..self.end]
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.end).copied()
    }

    /// Whether any byte was skipped.
    fn skip(&mut self, wanted: impl Fn(u8) -> bool) -> bool {
        let before = self.end;
        while self.peek().is_some_and(&wanted) {
            self.end += 1;
        }
        self.end > before
    }

    fn eat(&mut self, choices: &[u8]) -> bool {
        let found = self.peek().is_some_and(|byte| choices.contains(&byte));
        self.end += usize::from(found);
        found
    }

    fn digits(&mut self) -> bool {
        self.skip(|byte| byte.is_ascii_digit())
    }

    fn number(&mut self) -> Result<Token<'a>> {
        self.eat(b"-");
        let mut valid = self.eat(b"0") || self.digits();
        if self.eat(b".") {
            valid &= self.digits();
        }
        if self.eat(b"eE") {
            self.eat(b"+-");
            valid &= self.digits();
        }
        if self.skip(is_word_byte) || !valid {
            return Err(self.invalid_token());
        }
        Ok(Token::Number(self.written()))
    }

    /// Reads on from the opening quote.
    fn string(&mut self) -> Result<Cow<'a, str>> {
        let mut decoded = String::new();
        loop {
            let from = self.end;
            self.skip(|byte| byte >= b' ' && byte != b'"' && byte != b'\\');
            let run = &self.text[from..self.end];
            match self.character()? {
                '"' if decoded.is_empty() => {
                    return Ok(self.text[self.start + 1..self.end - 1].into());
                }
                '"' => return Ok((decoded + run).into()),
                '\\' => {
                    let character = self.escape()?;
                    if self.decodes {
                        decoded.push_str(run);
                        decoded.push(character);
                    }
                }
                control => {
                    self.end -= 1;
                    let code = u32::from(control);
                    return Err(
                        self.invalid(format!("Character with value 0x{code:02x} must be escaped."))
                    );
                }
            }
        }
    }

    /// The next character of a string.
    fn character(&mut self) -> Result<char> {
        let character = self.text[self.end..].chars().next().ok_or_else(|| self.invalid_token())?;
        self.end += character.len_utf8();
        Ok(character)
    }

    fn escape(&mut self) -> Result<char> {
        Ok(match self.character()? {
            same @ ('"' | '\\' | '/') => same,
            'b' => '\u{8}',
            'f' => '\u{c}',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'u' if self.decodes => self.code_point()?,
            'u' => self.code_unit().map(|_| char::REPLACEMENT_CHARACTER)?,
            other => return Err(self.invalid(format!("Escape sequence \"\\{other}\" is invalid."))),
        })
    }

    fn code_unit(&mut self) -> Result<u16> {
        (0..4).try_fold(0, |unit, _| match self.character()?.to_digit(16) {
            Some(digit) => Ok(unit << 4 | digit as u16),
            None => Err(self.invalid("\"\\u\" must be followed by four hexadecimal digits.")),
        })
    }

    fn code_point(&mut self) -> Result<char> {
        let is_high = |unit| (0xd800..0xdc00).contains(&unit);
        let mut units = [self.code_unit()?, 0];
        if is_high(units[0]) && self.eat(b"\\") && self.eat(b"u") {
            units[1] = self.code_unit()?;
        }
        match char::decode_utf16(units).next() {
            Some(Ok('\0')) => Err(self.located(
                error!(UntranslatableCharacter, "unsupported Unicode escape sequence")
                    .with_detail("\\u0000 cannot be converted to text."),
            )),
            Some(Ok(character)) => Ok(character),
            _ if is_high(units[1]) => {
                Err(self.invalid("Unicode high surrogate must not follow a high surrogate."))
            }
            _ => Err(self.invalid("Unicode low surrogate must follow a high surrogate.")),
        }
    }

    /// The error for a last token that is not what the grammar allows.
    pub(super) fn unexpected(&self, expected: &str) -> Error {
        match self.written() {
            "" => self.invalid("The input string ended unexpectedly."),
            found => self.invalid(format!("Expected {expected}, but found \"{found}\".")),
        }
    }

    fn invalid_token(&self) -> Error {
        self.invalid(format!("Token \"{}\" is invalid.", self.written()))
    }

    fn invalid(&self, detail: impl Into<String>) -> Error {
        let error = error!(InvalidTextRepresentation, "invalid input syntax for type json");
        self.located(error.with_detail(detail))
    }

    /// Adds the line, up to the place of the error.
    fn located(&self, error: Error) -> Error {
        let (before, after) = self.text.split_at(self.end);
        let number = 1 + before.matches('\n').count();
        let line = before.rsplit('\n').next().unwrap_or(before);
        let fits = |&at: &usize| line.len() - at < CONTEXT_BYTES;
        let cut = line.char_indices().map(|(at, _)| at).find(fits).filter(|&at| at > 3);
        let (prefix, shown) = cut.map_or(("", line), |at| ("...", &line[at..]));
        let suffix = if after.is_empty() || after.starts_with(['\n', '\r']) { "" } else { "..." };
        error.with_context(format!("JSON data, line {number}: {prefix}{shown}{suffix}"))
    }
}
