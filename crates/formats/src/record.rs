//! Parses decoded text into records and fields, undoing quotes and backslash escapes.
//!
//! A field with neither is a slice of the input. Any other is rebuilt in a buffer that the next
//! record reuses. Every byte with a meaning is ASCII, so slices fall between characters.

use graphite_types::{Error, Result, bail, error};
use memchr::memchr2;

use crate::encoding::Encoding;
use crate::options::{CopyFormat, Quoting};
use crate::splitter::{Chunk, LineEnd};

#[derive(Clone, Copy)]
enum Field<'a> {
    Null,
    Verbatim(&'a str),
    Rebuilt { start: usize, end: usize },
}

/// A cursor over the records of one chunk.
pub(crate) struct Records<'a> {
    format: &'a CopyFormat,
    text: &'a str,
    line_end: LineEnd,
    /// The bytes that end a run of ordinary data outside quotes.
    stops: [bool; 256],
    position: usize,
    /// The physical line of `position`.
    line: u64,
    record_start: usize,
    /// Never longer than the list of columns, however many delimiters a line holds.
    fields: Vec<Field<'a>>,
    field_count: usize,
    rebuilt: String,
    /// Escapes can spell any bytes, so a field waits here until it is known to be UTF-8.
    unescaped: Vec<u8>,
}

impl<'a> Records<'a> {
    /// `text` is `chunk`, decoded.
    pub(crate) fn new(format: &'a CopyFormat, chunk: &Chunk, text: &'a str) -> Self {
        let mut stops = [false; 256];
        for byte in [format.delimiter, format.quoting.opener(), b'\n', b'\r'] {
            stops[usize::from(byte)] = true;
        }
        Self {
            format,
            text,
            line_end: chunk.line_end,
            stops,
            position: 0,
            line: chunk.first_line,
            record_start: 0,
            fields: Vec::with_capacity(format.columns.len()),
            field_count: 0,
            rebuilt: String::new(),
            unescaped: Vec::new(),
        }
    }

    /// The line on which the next record starts, if there is one.
    #[inline]
    pub(crate) fn next_line(&self) -> Option<u64> {
        (self.position < self.text.len()).then_some(self.line)
    }

    #[inline]
    pub(crate) fn field_count(&self) -> usize {
        self.field_count
    }

    /// The current record's fields, without any beyond the last column.
    #[inline]
    pub(crate) fn fields(&self) -> impl Iterator<Item = Option<&str>> {
        self.fields.iter().map(|field| match *field {
            Field::Null => None,
            Field::Verbatim(text) => Some(text),
            Field::Rebuilt { start, end } => Some(&self.rebuilt[start..end]),
        })
    }

    /// The current record's first line, as it is in the file.
    pub(crate) fn source_line(&self) -> &'a str {
        self.text[self.record_start..].split(['\n', '\r']).next().unwrap_or_default()
    }

    /// Parses the next record.
    pub(crate) fn advance(&mut self) -> Result<()> {
        let (text, format) = (self.text, self.format);
        let (bytes, opener) = (text.as_bytes(), format.quoting.opener());
        self.record_start = self.position;
        self.fields.clear();
        self.field_count = 0;
        self.rebuilt.clear();
        loop {
            let start = self.position;
            self.position = self.next_stop(start);
            let field = if bytes.get(self.position) == Some(&opener) {
                self.rebuild(start)?
            } else {
                let field = &text[start..self.position];
                if self.is_null(field) { Field::Null } else { Field::Verbatim(field) }
            };
            if self.field_count < format.columns.len() {
                self.fields.push(field);
            }
            self.field_count += 1;
            match bytes.get(self.position) {
                Some(&byte) if byte == format.delimiter => self.position += 1,
                Some(_) => return self.end_line(),
                None => return Ok(()),
            }
        }
    }

    /// Fields are mostly too short to repay a call to `memchr`.
    #[inline]
    fn next_stop(&self, from: usize) -> usize {
        let rest = &self.text.as_bytes()[from..];
        from + rest.iter().position(|&byte| self.stops[usize::from(byte)]).unwrap_or(rest.len())
    }

    /// The first byte settles nearly every case without a call to `memcmp`.
    #[inline]
    fn is_null(&self, field: &str) -> bool {
        let (field, null) = (field.as_bytes(), self.format.null.as_bytes());
        field.first() == null.first() && field == null
    }

    #[inline]
    fn end_line(&mut self) -> Result<()> {
        let rest = &self.text.as_bytes()[self.position..];
        self.position += match (self.line_end, rest) {
            (LineEnd::Lf, [b'\n', ..]) | (LineEnd::Cr, [b'\r', ..]) => 1,
            (LineEnd::CrLf, [b'\r', b'\n', ..]) => 2,
            _ => return Err(self.stray_line_end(rest[0])),
        };
        self.line += 1;
        Ok(())
    }

    #[cold]
    fn stray_line_end(&self, byte: u8) -> Error {
        let (name, letter) =
            if byte == b'\n' { ("newline", 'n') } else { ("carriage return", 'r') };
        let (kind, remedy) = match self.format.quoting {
            Quoting::Backslash => ("literal", format!("\"\\{letter}\"")),
            Quoting::Csv { .. } => ("unquoted", "a quoted CSV field".to_owned()),
        };
        error!(BadCopyFileFormat, "{kind} {name} found in data").with_hint(format!(
            "End every line as the first one ends, or use {remedy} to represent {name}."
        ))
    }

    /// Reads the field at `start`, whose first quote or backslash is at the current position.
    fn rebuild(&mut self, start: usize) -> Result<Field<'a>> {
        let rebuilt_start = self.rebuilt.len();
        match self.format.quoting {
            Quoting::Csv { quote, escape } => self.unquote(start, quote, escape)?,
            Quoting::Backslash => {
                self.unescape(start)?;
                if self.is_null(&self.text[start..self.position]) {
                    return Ok(Field::Null);
                }
                if self.unescaped.contains(&0) {
                    return Err(Encoding::Utf8.invalid_byte(0));
                }
                let field = str::from_utf8(&self.unescaped).map_err(|error| {
                    Encoding::Utf8.invalid_byte(self.unescaped[error.valid_up_to()])
                })?;
                self.rebuilt.push_str(field);
            }
        }
        self.line += self.line_end.count(&self.text.as_bytes()[start..self.position]);
        Ok(Field::Rebuilt { start: rebuilt_start, end: self.rebuilt.len() })
    }

    /// Quotes may open and close anywhere in a field, any number of times.
    fn unquote(&mut self, start: usize, quote: u8, escape: u8) -> Result<()> {
        let text = self.text;
        self.rebuilt.push_str(&text[start..self.position]);
        while text.as_bytes().get(self.position) == Some(&quote) {
            let after = self.take_quoted(self.position + 1, quote, escape)?;
            self.position = self.next_stop(after);
            self.rebuilt.push_str(&text[after..self.position]);
        }
        Ok(())
    }

    /// Copies up to the closing quote, and gives the position after it.
    fn take_quoted(&mut self, mut from: usize, quote: u8, escape: u8) -> Result<usize> {
        let (text, bytes) = (self.text, self.text.as_bytes());
        while let Some(offset) = memchr2(quote, escape, &bytes[from..]) {
            let at = from + offset;
            self.rebuilt.push_str(&text[from..at]);
            from = at + 1;
            match bytes.get(from) {
                Some(&next) if bytes[at] == escape && (next == quote || next == escape) => {
                    self.rebuilt.push(char::from(next));
                    from += 1;
                }
                _ if bytes[at] == quote => return Ok(from),
                _ => self.rebuilt.push(char::from(escape)),
            }
        }
        Err(error!(BadCopyFileFormat, "unterminated CSV quoted field")
            .with_hint("A quote in the record that starts on this line is never closed."))
    }

    fn unescape(&mut self, start: usize) -> Result<()> {
        let bytes = self.text.as_bytes();
        self.unescaped.clear();
        self.unescaped.extend_from_slice(&bytes[start..self.position]);
        while bytes.get(self.position) == Some(&b'\\') {
            let (byte, length) = escaped_byte(&bytes[self.position + 1..])?;
            let after = self.position + 1 + length;
            self.position = self.next_stop(after);
            self.unescaped.extend(byte);
            self.unescaped.extend_from_slice(&bytes[after..self.position]);
        }
        Ok(())
    }
}

/// The byte that the text after a backslash stands for, and how many bytes spell it.
fn escaped_byte(rest: &[u8]) -> Result<(Option<u8>, usize)> {
    let byte = match rest {
        [] => return Ok((None, 0)),
        [b'0'..=b'7', ..] => {
            let (byte, digits) = leading_number(rest, 8, 3);
            return Ok((Some(byte), digits));
        }
        [b'x', digit, ..] if digit.is_ascii_hexdigit() => {
            let (byte, digits) = leading_number(&rest[1..], 16, 2);
            return Ok((Some(byte), 1 + digits));
        }
        // The splitter has already taken away a well-formed marker.
        [b'.', ..] => bail!(BadCopyFileFormat, "end-of-copy marker corrupt"),
        [b'b', ..] => 0x08,
        [b'f', ..] => 0x0c,
        [b'n', ..] => b'\n',
        [b'r', ..] => b'\r',
        [b't', ..] => b'\t',
        [b'v', ..] => 0x0b,
        [other, ..] => *other,
    };
    Ok((Some(byte), 1))
}

/// The low byte of the number that `bytes` starts with, and its count of digits.
fn leading_number(bytes: &[u8], radix: u32, max_digits: usize) -> (u8, usize) {
    let digits = bytes.iter().take(max_digits).map_while(|&byte| char::from(byte).to_digit(radix));
    let (value, count) =
        digits.fold((0, 0), |(value, count), digit| (value * radix + digit, count + 1));
    (value as u8, count)
}
