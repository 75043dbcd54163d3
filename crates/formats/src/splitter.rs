//! Cuts a stream of COPY data into chunks of whole records, which can be read in parallel.
//!
//! Only quotes and backslashes can hide a line end, so the scan jumps from one of those to the
//! next, and looks backwards for the last line end in between.

use graphite_types::{Result, error};
use memchr::{memchr_iter, memchr2, memrchr};

use crate::encoding::Encoding;
use crate::options::{CopyFormat, Quoting};

pub(crate) const CHUNK_BYTES: usize = 1 << 20;
pub(crate) const MAX_RECORD_BYTES: usize = 256 << 20;
pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// The scan stays this far from the end of unfinished data, so it can always see what follows.
const LOOKAHEAD: usize = 3;

/// As in PostgreSQL, the first record decides how every record ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LineEnd {
    Lf,
    CrLf,
    Cr,
}

impl LineEnd {
    /// The line end that `bytes` starts with.
    pub(crate) fn starting(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [b'\n', ..] => Some(Self::Lf),
            [b'\r', b'\n', ..] => Some(Self::CrLf),
            [b'\r', ..] => Some(Self::Cr),
            _ => None,
        }
    }

    pub(crate) fn last_byte(self) -> u8 {
        if self == Self::Cr { b'\r' } else { b'\n' }
    }

    pub(crate) fn count(self, bytes: &[u8]) -> u64 {
        memchr_iter(self.last_byte(), bytes).count() as u64
    }
}

/// Whole records, and the line number of the first.
pub struct Chunk {
    pub(crate) bytes: Vec<u8>,
    pub(crate) first_line: u64,
    pub(crate) line_end: LineEnd,
}

/// Gathers data that may be split anywhere into [`Chunk`]s.
pub struct Splitter {
    quoting: Quoting,
    chunk_bytes: usize,
    may_start_with_mark: bool,
    /// Starts at the start of a record.
    pending: Vec<u8>,
    first_line: u64,
    line_end: Option<LineEnd>,
    /// No byte of `pending` before this is scanned again.
    scanned: usize,
    /// Where the last whole record in `pending` ends.
    boundary: usize,
    in_quotes: bool,
    saw_end_marker: bool,
}

impl Splitter {
    pub fn new(format: &CopyFormat) -> Self {
        Self::with_chunk_bytes(format, CHUNK_BYTES)
    }

    pub(crate) fn with_chunk_bytes(format: &CopyFormat, chunk_bytes: usize) -> Self {
        Self {
            quoting: format.quoting,
            chunk_bytes: chunk_bytes.max(LOOKAHEAD),
            may_start_with_mark: format.encoding == Encoding::Utf8,
            pending: Vec::new(),
            first_line: 1,
            line_end: None,
            scanned: 0,
            boundary: 0,
            in_quotes: false,
            saw_end_marker: false,
        }
    }

    /// Takes more data, and gives a chunk once about 1 MiB is ready. Ignores all after `\.`.
    pub fn push(&mut self, data: &[u8]) -> Result<Option<Chunk>> {
        if self.saw_end_marker {
            return Ok(None);
        }
        self.pending.extend_from_slice(data);
        if self.pending.len() < self.chunk_bytes {
            return Ok(None);
        }
        self.scan(LOOKAHEAD);
        if self.pending.len() - self.boundary > MAX_RECORD_BYTES {
            let line = self.first_line + self.line_end().count(&self.pending[..self.boundary]);
            return Err(error!(
                ProgramLimitExceeded,
                "the COPY record that starts on line {line} is longer than {} MiB",
                MAX_RECORD_BYTES >> 20
            )
            .with_hint("Look there for a quote that is never closed."));
        }
        Ok(self.cut())
    }

    /// Gives what is left. The last record needs no line end.
    pub fn finish(&mut self) -> Result<Option<Chunk>> {
        self.scan(0);
        let (first_line, line_end) = (self.first_line, self.line_end());
        let bytes = std::mem::take(&mut self.pending);
        (self.scanned, self.boundary) = (0, 0);
        Ok((!bytes.is_empty()).then_some(Chunk { bytes, first_line, line_end }))
    }

    fn line_end(&self) -> LineEnd {
        self.line_end.unwrap_or(LineEnd::Lf)
    }

    fn cut(&mut self) -> Option<Chunk> {
        if self.boundary == 0 {
            return None;
        }
        // The margin takes the message that crosses the threshold without moving the buffer.
        let mut rest = Vec::with_capacity(self.chunk_bytes + self.chunk_bytes / 8);
        rest.extend_from_slice(&self.pending[self.boundary..]);
        let mut bytes = std::mem::replace(&mut self.pending, rest);
        bytes.truncate(self.boundary);
        self.scanned -= self.boundary;
        self.boundary = 0;
        let chunk = Chunk { bytes, first_line: self.first_line, line_end: self.line_end() };
        self.first_line += chunk.line_end.count(&chunk.bytes);
        Some(chunk)
    }

    fn scan(&mut self, lookahead: usize) {
        if std::mem::take(&mut self.may_start_with_mark)
            && self.pending.starts_with(BYTE_ORDER_MARK)
        {
            self.pending.drain(..BYTE_ORDER_MARK.len());
        }
        let limit = self.pending.len().saturating_sub(lookahead);
        while self.scanned < limit && !self.saw_end_marker {
            match self.quoting {
                Quoting::Csv { quote, escape } if self.in_quotes => {
                    self.scan_quoted(quote, escape, limit);
                }
                _ => self.scan_unquoted(limit),
            }
        }
    }

    /// A doubled quote needs no care: it closes the field and opens it again.
    fn scan_quoted(&mut self, quote: u8, escape: u8, limit: usize) {
        match memchr2(quote, escape, &self.pending[self.scanned..limit]) {
            None => self.scanned = limit,
            Some(offset) if self.pending[self.scanned + offset] == quote => {
                self.in_quotes = false;
                self.scanned += offset + 1;
            }
            Some(offset) => self.scanned += offset + 2,
        }
    }

    fn scan_unquoted(&mut self, limit: usize) {
        let (start, opener) = (self.scanned, self.quoting.opener());
        let found = memchr2(opener, b'\\', &self.pending[start..limit]);
        let at = found.map_or(limit, |offset| start + offset);
        let plain = &self.pending[start..at];
        if self.line_end.is_none()
            && let Some(offset) = memchr2(b'\n', b'\r', plain)
        {
            self.line_end = LineEnd::starting(&self.pending[start + offset..]);
        }
        if let Some(offset) = memrchr(self.line_end().last_byte(), plain) {
            self.boundary = start + offset + 1;
        }
        if found.is_none() {
            self.scanned = limit;
        } else if self.is_end_marker(at) {
            self.pending.truncate(at);
            (self.scanned, self.boundary, self.saw_end_marker) = (at, at, true);
        } else if self.quoting == Quoting::Backslash {
            self.scanned = at + 2;
        } else {
            self.in_quotes = self.pending[at] == opener;
            self.scanned = at + 1;
        }
    }

    /// In CSV a backslash is ordinary data, so there the marker must be alone on its line.
    fn is_end_marker(&self, at: usize) -> bool {
        matches!(self.pending[at..], [b'\\', b'.'] | [b'\\', b'.', b'\n' | b'\r', ..])
            && (self.quoting == Quoting::Backslash || at == self.boundary)
    }
}
