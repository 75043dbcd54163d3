//! A script's text, and a cursor that divides it into statements and COPY data.

use std::ops::Range;

use anyhow::{anyhow, bail};
use graphite_sql::statement_len;

pub struct Script {
    /// `None` for SQL from the command line, whose COPY data is on standard input.
    pub file_name: Option<String>,
    pub text: String,
}

impl Script {
    pub fn from_command(sql: &str) -> Self {
        Self { file_name: None, text: sql.to_owned() }
    }

    pub fn from_file(name: String, bytes: Vec<u8>) -> anyhow::Result<Self> {
        if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
            bail!(
                "{name} is UTF-16; save it as UTF-8, or convert it with: iconv -f UTF-16 -t UTF-8"
            );
        }
        if bytes.contains(&0) {
            bail!("{name} holds NUL bytes, so it is UTF-16 or not text; save it as UTF-8");
        }
        let mut text = String::from_utf8(bytes).map_err(|error| {
            let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
            let line = valid.split(|&byte| byte == b'\n').count();
            anyhow!(
                "{name}:{line}: byte {:#04x} is not valid UTF-8; save the file as UTF-8",
                rest[0]
            )
        })?;
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        Ok(Self { file_name: Some(name), text })
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { script: self, position: 0, copy_lines: None }
    }
}

pub struct Cursor<'a> {
    script: &'a Script,
    position: usize,
    /// Lines ahead that were COPY data. The rest of the COPY's own line runs before they are skipped.
    copy_lines: Option<Range<usize>>,
}

impl<'a> Cursor<'a> {
    /// Where the next statement is in the script's text.
    pub fn next_statement(&mut self) -> Option<Range<usize>> {
        let text = self.script.text.as_str();
        loop {
            let limit = self.copy_lines.as_ref().map_or(text.len(), |lines| lines.start);
            let rest = text[self.position..limit].trim_ascii_start();
            if let Some(after) = after_stop_on_error(rest) {
                self.position = limit - after.len();
                continue;
            } else if !rest.is_empty() {
                let start = limit - rest.len();
                self.position = start + statement_len(rest);
                return Some(start..self.position);
            }
            self.position = self.copy_lines.take()?.end;
        }
    }

    /// Takes the lines after the current statement, up to `\.`. A command line has none.
    pub fn take_copy_data(&mut self) -> Option<&'a [u8]> {
        let script = self.script;
        script.file_name.as_ref()?;
        let text = script.text.as_str();
        let next_line =
            text[self.position..].find('\n').map_or(text.len(), |at| self.position + at + 1);
        let lines = self.copy_lines.get_or_insert(next_line..next_line);
        let (start, mut end) = (lines.end, lines.end);
        for line in text[start..].split_inclusive('\n') {
            lines.end += line.len();
            if is_end_marker(line.as_bytes()) {
                break;
            }
            end = lines.end;
        }
        Some(&text.as_bytes()[start..end])
    }
}

/// What follows the psql command that dumps begin with, which asks for what a script does anyway.
fn after_stop_on_error(mut text: &str) -> Option<&str> {
    while text.starts_with("--") {
        text = text.split_once('\n')?.1.trim_ascii_start();
    }
    let (line, rest) = text.strip_prefix("\\set ON_ERROR_STOP ")?.split_once('\n')?;
    matches!(line.trim(), "on" | "1" | "true").then_some(rest)
}

pub fn is_end_marker(line: &[u8]) -> bool {
    matches!(line, b"\\." | b"\\.\n" | b"\\.\r\n")
}

#[cfg(test)]
mod tests {
    use super::Script;

    fn script(bytes: &[u8]) -> anyhow::Result<Script> {
        Script::from_file("f.sql".to_owned(), bytes.to_vec())
    }

    #[test]
    fn copy_data_is_the_lines_up_to_the_marker() {
        let text = "\u{feff}COPY t FROM STDIN; SELECT 1;\r\nit's;\r\n\\.\r\nSELECT 2";
        let script = script(text.as_bytes()).unwrap();
        let mut cursor = script.cursor();
        assert_eq!(&script.text[cursor.next_statement().unwrap()], "COPY t FROM STDIN;");
        assert_eq!(cursor.take_copy_data().unwrap(), b"it's;\r\n");
        assert_eq!(&script.text[cursor.next_statement().unwrap()], "SELECT 1;");
        assert_eq!(&script.text[cursor.next_statement().unwrap()], "SELECT 2");
        assert_eq!(cursor.next_statement(), None);
    }

    #[test]
    fn a_wrong_encoding_is_named() {
        let message = |bytes: &[u8]| script(bytes).err().unwrap().to_string();
        assert!(message(b"\xff\xfeS\0").contains("UTF-16"));
        assert!(message(b"S\0E\0").contains("UTF-16"));
        assert!(message(b"SELECT\n'\xe9'").starts_with("f.sql:2: byte 0xe9"));
    }
}
