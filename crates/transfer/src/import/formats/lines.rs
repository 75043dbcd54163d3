//! Decoding bytes into numbered lines of text.

use std::fmt;
use std::io::{BufRead, BufReader, Read};

use anyhow::{Result, anyhow, ensure};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use memchr::{memchr, memchr2, memmem};

const READ_BYTES: usize = 1 << 16;
/// The server's limit on a COPY record.
pub(crate) const LONGEST_ROW: usize = 256 << 20;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum LineEnd {
    Lf,
    Crlf,
    Cr,
}

/// Bytes that are not text in the encoding that was tried.
#[derive(Debug)]
pub(crate) struct Undecodable {
    line: u64,
    encoding: &'static Encoding,
}

impl fmt::Display for Undecodable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "line {} is not valid {}; mend it, or name the encoding with --encoding",
            self.line,
            self.encoding.name()
        )
    }
}

impl std::error::Error for Undecodable {}

/// The encoding that a byte order mark, or the zeros of UTF-16, give away.
pub(crate) fn evident_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let zeros =
        |first: usize| head.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    let is_lopsided = |most: usize, least: usize| most * 16 > head.len() && least * 8 <= most;
    match Encoding::for_bom(head) {
        Some((encoding, _)) => Some(encoding),
        None if is_lopsided(zeros(1), zeros(0)) => Some(UTF_16LE),
        None if is_lopsided(zeros(0), zeros(1)) => Some(UTF_16BE),
        None => None,
    }
}

/// Whether some line has UTF-8 beyond ASCII, which text in another encoding hardly ever does.
pub(crate) fn has_utf8(input: impl Read) -> Result<bool> {
    let (mut input, mut line) = (BufReader::new(input), Vec::new());
    while input.by_ref().take(READ_BYTES as u64).read_until(b'\n', &mut line)? > 0 {
        if line
            .split(|&byte| byte == b'\r')
            .any(|line| !line.is_ascii() && str::from_utf8(line).is_ok())
        {
            return Ok(true);
        }
        line.clear();
    }
    Ok(false)
}

/// Why no more text will come.
#[derive(PartialEq)]
enum Stop {
    End,
    BadBytes,
    Zero,
}

pub(crate) struct Lines {
    input: Box<dyn Read>,
    decoder: Decoder,
    line_end: Option<LineEnd>,
    bytes: Vec<u8>,
    text: String,
    /// Where the next line starts in `text`.
    start: usize,
    stop: Option<Stop>,
    /// The number of the line that was given last.
    pub number: u64,
}

impl Lines {
    pub fn new(
        input: Box<dyn Read>,
        encoding: &'static Encoding,
        line_end: Option<LineEnd>,
    ) -> Self {
        let (decoder, bytes) = (encoding.new_decoder_with_bom_removal(), vec![0; READ_BYTES]);
        Self {
            input,
            decoder,
            line_end,
            bytes,
            text: String::new(),
            start: 0,
            stop: None,
            number: 0,
        }
    }

    pub fn of_text(text: &str, line_end: Option<LineEnd>) -> Self {
        Self::new(Box::new(std::io::Cursor::new(text.to_owned())), UTF_8, line_end)
    }

    /// The next line, and the line end that follows it.
    #[inline]
    pub fn next(&mut self) -> Result<Option<(&str, &'static str)>> {
        let mut searched = 0;
        loop {
            let rest = &self.text.as_bytes()[self.start + searched..];
            let found = match self.line_end {
                None => memchr2(b'\n', b'\r', rest).and_then(|at| match rest[at..] {
                    [b'\r', b'\n', ..] => Some((at, "\r\n")),
                    [b'\r'] if self.stop.is_none() => None,
                    [b'\r', ..] => Some((at, "\r")),
                    _ => Some((at, "\n")),
                }),
                Some(LineEnd::Lf) => memchr(b'\n', rest).map(|at| (at, "\n")),
                Some(LineEnd::Cr) => memchr(b'\r', rest).map(|at| (at, "\r")),
                Some(LineEnd::Crlf) => memmem::find(rest, b"\r\n").map(|at| (at, "\r\n")),
            };
            let (waiting, line) = (searched + rest.len(), self.number + 1);
            let (length, end) = match (found, &self.stop) {
                (Some((at, end)), _) => (searched + at, end),
                (None, None) => {
                    ensure!(
                        waiting <= LONGEST_ROW,
                        "line {line} is longer than {} MiB",
                        LONGEST_ROW >> 20
                    );
                    searched = waiting.saturating_sub(1);
                    self.decode_more()?;
                    continue;
                }
                // Old DOS programs end a file with Ctrl-Z.
                (None, Some(Stop::End)) if matches!(&self.text[self.start..], "" | "\x1a") => {
                    return Ok(None);
                }
                (None, Some(Stop::End)) => (waiting, ""),
                (None, Some(_)) => return Err(self.failure()),
            };
            let start = self.start;
            (self.start, self.number) = (start + length + end.len(), line);
            return Ok(Some((&self.text[start..start + length], end)));
        }
    }

    /// The next stretch of text, for a format that does not go by lines. Empty at the end.
    pub fn next_piece(&mut self) -> Result<&str> {
        while self.start == self.text.len() {
            match self.stop {
                None => self.decode_more()?,
                Some(Stop::End) => break,
                Some(_) => return Err(self.failure()),
            }
        }
        let piece = &self.text[std::mem::replace(&mut self.start, self.text.len())..];
        self.number += memchr::memchr_iter(b'\n', piece.as_bytes()).count() as u64;
        Ok(piece)
    }

    /// Why the text stopped before the file did.
    fn failure(&self) -> anyhow::Error {
        let line = self.number + 1;
        match self.stop {
            Some(Stop::Zero) => anyhow!(
                "line {line} has a NUL byte, which text cannot hold; if the file is UTF-16, add --encoding utf-16le"
            ),
            _ => anyhow!(Undecodable { line, encoding: self.decoder.encoding() }),
        }
    }

    fn decode_more(&mut self) -> Result<()> {
        self.text.drain(..std::mem::take(&mut self.start));
        let (length, old) = (self.input.read(&mut self.bytes)?, self.text.len());
        self.text.reserve(4 * length + 16);
        let (outcome, _) = self.decoder.decode_to_string_without_replacement(
            &self.bytes[..length],
            &mut self.text,
            length == 0,
        );
        if let Some(zero) = memchr(0, &self.text.as_bytes()[old..]) {
            self.text.truncate(old + zero);
            self.stop = Some(Stop::Zero);
        } else if outcome != DecoderResult::InputEmpty {
            self.stop = Some(Stop::BadBytes);
        } else if length == 0 {
            self.stop = Some(Stop::End);
        }
        Ok(())
    }
}
