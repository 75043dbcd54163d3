//! Writes fields in the text and CSV formats.

use graphite_types::Result;

use crate::options::{CopyFormat, Header, Quoting};
use crate::splitter::BYTE_ORDER_MARK;

impl CopyFormat {
    /// Appends the column names, or gives false if there is no header. The caller ends the line.
    pub fn write_header(&self, out: &mut Vec<u8>) -> Result<bool> {
        if self.header == Header::Absent {
            return Ok(false);
        }
        let start = out.len();
        for (index, column) in self.columns.iter().enumerate() {
            if index > 0 {
                out.push(self.delimiter);
            }
            self.write_value(column.name.as_bytes(), out);
        }
        self.encoding.encode_tail(out, start)?;
        Ok(true)
    }

    /// Appends UTF-8 `text` or NULL, after a delimiter unless this is the first column.
    /// The caller ends the line.
    pub fn write_field(&self, column: usize, text: Option<&[u8]>, out: &mut Vec<u8>) -> Result<()> {
        if column > 0 {
            out.push(self.delimiter);
        }
        let start = out.len();
        match (text, self.quoting) {
            (None, _) => out.extend_from_slice(self.null.as_bytes()),
            (Some(text), Quoting::Csv { quote, escape }) if self.columns[column].force_quote => {
                write_quoted(text, quote, escape, out);
            }
            (Some(text), _) => self.write_value(text, out),
        }
        self.encoding.encode_tail(out, start)
    }

    fn write_value(&self, text: &[u8], out: &mut Vec<u8>) {
        match self.quoting {
            Quoting::Backslash => write_escaped(text, self.delimiter, out),
            Quoting::Csv { quote, escape } if self.needs_quotes(text, quote) => {
                write_quoted(text, quote, escape, out);
            }
            Quoting::Csv { .. } => out.extend_from_slice(text),
        }
    }

    /// Whether the bare text would lose its start, or be read as NULL, as the end of the data, or as several fields.
    fn needs_quotes(&self, text: &[u8], quote: u8) -> bool {
        text == self.null.as_bytes()
            || text.starts_with(BYTE_ORDER_MARK)
            || (self.columns.len() == 1 && text == b"\\.")
            || text.iter().any(|&byte| {
                byte == self.delimiter || byte == quote || matches!(byte, b'\n' | b'\r')
            })
    }
}

fn write_quoted(text: &[u8], quote: u8, escape: u8, out: &mut Vec<u8>) {
    out.push(quote);
    let mut written = 0;
    for at in memchr::memchr2_iter(quote, escape, text) {
        out.extend_from_slice(&text[written..at]);
        out.push(escape);
        written = at;
    }
    out.extend_from_slice(&text[written..]);
    out.push(quote);
}

fn write_escaped(text: &[u8], delimiter: u8, out: &mut Vec<u8>) {
    // At the start of the data, a reader would drop it.
    if text.starts_with(BYTE_ORDER_MARK) {
        out.push(b'\\');
    }
    let mut written = 0;
    for (at, &byte) in text.iter().enumerate() {
        let letter = match byte {
            0x08 => b'b',
            b'\t' => b't',
            b'\n' => b'n',
            0x0b => b'v',
            0x0c => b'f',
            b'\r' => b'r',
            _ if byte == b'\\' || byte == delimiter => byte,
            _ => continue,
        };
        out.extend_from_slice(&text[written..at]);
        out.extend_from_slice(&[b'\\', letter]);
        written = at + 1;
    }
    out.extend_from_slice(&text[written..]);
}
