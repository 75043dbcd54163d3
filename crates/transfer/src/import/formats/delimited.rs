//! Reading rows of separated values: CSV and its kin, and edge lists.
//!
//! The CSV libraries do not say whether a value was quoted, and that is what tells NULL from text.

use anyhow::{Result, bail, ensure};
use memchr::memchr;

use super::banner::Banner;
use super::lines::{LONGEST_ROW, Lines};
use crate::import::counted;
use crate::import::record::{Directions, Findings, Record, Rows, Spelling};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

#[derive(Clone)]
pub(crate) enum Comments {
    /// Every line that starts with one of these.
    Given(String),
    /// Lines that start with `#` or `%` and cannot well be rows, as a hashtag could.
    Guessed { rows_start_with_numbers: bool },
}

/// How a file is laid out.
#[derive(Clone)]
pub(crate) struct Dialect {
    pub separator: Separator,
    pub quote: Option<u8>,
    pub comments: Comments,
    /// The lines above the first row.
    pub skipped_lines: u64,
    pub has_header: bool,
    /// Whether the first column numbers the rows and the header leaves it out, as R writes.
    pub has_row_numbers: bool,
    pub width: usize,
    /// Whether the spaces around bare text are only padding.
    pub trims: bool,
    pub banner: Option<Banner>,
}

pub(crate) fn has_comment_mark(line: &str) -> bool {
    line.trim_ascii_start().starts_with(['#', '%'])
}

impl Dialect {
    /// Reads the commonest kind of line in one step: one that has no quote or padding, and cannot
    /// be blank or a comment. False for any other.
    #[inline]
    fn split_plain(&self, line: &str, number: u64, record: &mut Record) -> bool {
        let starts_plainly = line.bytes().next().is_some_and(|first| {
            first.is_ascii_alphanumeric() && self.separator != Separator::Byte(first)
        });
        if !starts_plainly || self.trims || matches!(self.comments, Comments::Given(_)) {
            return false;
        }
        let (separators, special, by_blanks) = match self.separator {
            Separator::Byte(byte) => ([byte; 2], 0, false),
            Separator::Blanks => (*b" \t", b'{', true),
        };
        record.start(number);
        let (mut start, quote) = (0, self.quote.unwrap_or(0));
        for (at, byte) in line.bytes().enumerate() {
            if byte == separators[0] || byte == separators[1] {
                if by_blanks && (at == start || at + 1 == line.len()) {
                    return false;
                }
                record.fields.push((start..at, Spelling::Bare));
                start = at + 1;
            } else if byte == quote || byte == special || by_blanks && byte == b'\x0c' {
                return false;
            }
        }
        record.fields.push((start..line.len(), Spelling::Bare));
        record.text.push_str(line);
        true
    }
}

/// Cuts lines into fields.
pub(crate) struct Splitter {
    lines: Lines,
    pub dialect: Dialect,
    line: String,
    line_end: &'static str,
    comments: u64,
    has_started: bool,
}

impl Splitter {
    pub fn new(mut lines: Lines, dialect: Dialect) -> Result<Self> {
        while lines.number < dialect.skipped_lines && lines.next()?.is_some() {}
        Ok(Self {
            lines,
            dialect,
            line: String::new(),
            line_end: "",
            comments: 0,
            has_started: false,
        })
    }

    #[inline]
    fn next_line(&mut self) -> Result<bool> {
        let Some((line, end)) = self.lines.next()? else { return Ok(false) };
        self.line.clear();
        self.line.push_str(line);
        self.line_end = end;
        Ok(true)
    }

    /// The next record that is neither blank nor a comment, of any width.
    #[inline]
    pub fn next(&mut self, record: &mut Record) -> Result<bool> {
        loop {
            let number = self.lines.number + 1;
            let Some((line, end)) = self.lines.next()? else { return Ok(false) };
            if self.dialect.split_plain(line, number, record) {
                self.has_started = true;
                return Ok(true);
            }
            line.clone_into(&mut self.line);
            self.line_end = end;
            // Files that were joined end to end have a byte order mark where each begins.
            if self.line.starts_with('\u{feff}') {
                self.line.remove(0);
            }
            if self.is_comment(record)? {
                self.comments += 1;
                continue;
            }
            self.split(record, true)?;
            let is_blank = |column| matches!(record.get(column), (text, Spelling::Bare) if text.trim_ascii().is_empty());
            if !(0..record.len()).all(is_blank) {
                self.has_started = true;
                return Ok(true);
            }
        }
    }

    #[inline]
    fn is_comment(&mut self, scratch: &mut Record) -> Result<bool> {
        let line = self.line.trim_ascii_start();
        let among_numbers = match &self.dialect.comments {
            Comments::Given(marks) => return Ok(line.starts_with(|first| marks.contains(first))),
            Comments::Guessed { .. } if !has_comment_mark(line) => return Ok(false),
            Comments::Guessed { rows_start_with_numbers } => *rows_start_with_numbers,
        };
        let reads_as_one = line[1..].bytes().next().is_none_or(|byte| b" #%".contains(&byte));
        let is_list = matches!(self.dialect.separator, Separator::Blanks | Separator::Byte(b'\t'));
        if reads_as_one && (is_list || among_numbers && self.has_started)
            || among_numbers
                && (self.dialect.separator == Separator::Blanks || is_list && self.has_started)
                && !line.starts_with("#N/A")
        {
            return Ok(true);
        }
        self.split(scratch, false)?;
        Ok(scratch.len() != self.dialect.width
            && (reads_as_one || among_numbers || !self.has_started))
    }

    #[inline]
    fn is_padding(&self, byte: u8) -> bool {
        byte == b' ' || byte == b'\t' && self.dialect.separator == Separator::Blanks
    }

    #[inline]
    fn after_padding(&self, at: usize) -> usize {
        at + self.line.as_bytes()[at..].iter().take_while(|&&byte| self.is_padding(byte)).count()
    }

    /// Where a bare field that starts at `at` ends.
    #[inline]
    fn field_end(&self, at: usize) -> usize {
        let rest = &self.line.as_bytes()[at..];
        let found = match self.dialect.separator {
            Separator::Byte(separator) => memchr(separator, rest),
            // NetworkX ends a line with the edge's attributes in braces.
            Separator::Blanks if at > 0 && rest.starts_with(b"{") && rest.ends_with(b"}") => None,
            Separator::Blanks => memchr::memchr2(b' ', b'\t', rest),
        };
        at + found.unwrap_or(rest.len())
    }

    #[inline]
    fn split(&mut self, record: &mut Record, may_go_on: bool) -> Result<()> {
        record.start(self.lines.number);
        let (mut at, by_blanks) = (0, self.dialect.separator == Separator::Blanks);
        loop {
            let first = self.after_padding(at);
            if by_blanks && first == self.line.len() {
                return Ok(());
            }
            let quote =
                self.dialect.quote.filter(|quote| self.line.as_bytes().get(first) == Some(quote));
            let after_quotes = quote
                .map(|quote| self.take_quoted(first + 1, quote, record, may_go_on))
                .transpose()?;
            let end = after_quotes.flatten().unwrap_or_else(|| {
                let end = self.field_end(first);
                let text = if by_blanks || self.dialect.trims {
                    self.line[first..end].trim_ascii_end()
                } else {
                    &self.line[at..end]
                };
                record.push(text, Spelling::Bare);
                end
            });
            if end == self.line.len() {
                return Ok(());
            }
            at = end + 1;
        }
    }

    /// Adds the field whose opening quote is before `at`, and says where it ends. `None` if the
    /// quote turns out to be part of a bare value, as in `"Weird Al" Yankovic`.
    fn take_quoted(
        &mut self,
        mut at: usize,
        quote: u8,
        record: &mut Record,
        may_go_on: bool,
    ) -> Result<Option<usize>> {
        let (start, first_line, mut uses_backslashes) =
            (record.text.len(), self.lines.number, false);
        loop {
            let Some(found) = memchr(quote, &self.line.as_bytes()[at..]).map(|found| at + found)
            else {
                if !may_go_on {
                    break;
                }
                record.text.extend([&self.line[at..], self.line_end]);
                if record.text.len() > LONGEST_ROW || !self.next_line()? {
                    break;
                }
                at = 0;
                continue;
            };
            record.text.push_str(&self.line[at..found]);
            at = found + 1;
            let end = if self.dialect.separator == Separator::Blanks {
                at
            } else {
                self.after_padding(at)
            };
            let (is_doubled, closes) =
                (self.line.as_bytes().get(at) == Some(&quote), self.field_end(end) == end);
            if record.text[start..].ends_with('\\') && (uses_backslashes || !is_doubled && !closes)
            {
                uses_backslashes = true;
                record.text.pop();
            } else if is_doubled {
                at += 1;
            } else if closes {
                record.fields.push((start..record.text.len(), Spelling::Quoted));
                return Ok(Some(end));
            } else if self.lines.number == first_line {
                record.text.truncate(start);
                return Ok(None);
            } else {
                break;
            }
            record.text.push(char::from(quote));
        }
        ensure!(
            !may_go_on,
            "line {first_line}, column {}: a quote is opened and not closed; mend it, or add --quote none if quotes are part of the values",
            record.len() + 1
        );
        record.text.truncate(start);
        Ok(None)
    }
}

/// The rows under the header, each checked for its width.
pub(crate) struct Delimited {
    splitter: Splitter,
    header: Option<Record>,
    repeated_headers: u64,
    count: u64,
    /// The column in which Gephi says whether an edge is `Directed` or `Undirected`.
    type_column: Option<usize>,
    directions: Directions,
}

impl Delimited {
    pub fn new(lines: Lines, dialect: &Dialect) -> Result<Self> {
        let (mut splitter, mut first) = (Splitter::new(lines, dialect.clone())?, Record::default());
        let header = (dialect.has_header && splitter.next(&mut first)?).then_some(first);
        let is_type = |name: &str| name.eq_ignore_ascii_case("type");
        let type_column = header.as_ref().and_then(|header| header.cells().position(is_type));
        let type_column = type_column.map(|column| column + usize::from(dialect.has_row_numbers));
        let directions = Directions::default();
        Ok(Self { splitter, header, repeated_headers: 0, count: 0, type_column, directions })
    }

    #[cold]
    fn check_width(&self, record: &Record) -> Result<()> {
        let (line, width) = (record.line, self.splitter.dialect.width);
        let advice = if line <= 20 {
            "; if the layout was misjudged, see --separator and --skip"
        } else {
            ""
        };
        let counts = format!(
            "the row has {} and not {width}{advice}",
            counted(record.len() as u64, "value")
        );
        if record.filled_width() > width {
            bail!("line {line}, column {}: {counts}", width + 1);
        }
        match self.names().get(record.len()) {
            _ if record.len() > 1
                && self.splitter.dialect.banner.as_ref().is_some_and(|it| it.size_line == 0) =>
            {
                Ok(())
            }
            None => Ok(()),
            Some(name) if name.is_empty() => {
                bail!("line {line}, column {}: {counts}", record.len() + 1)
            }
            Some(name) => bail!("line {line}, column {name:?}: {counts}"),
        }
    }
}

impl Rows for Delimited {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        while self.splitter.next(record)? {
            if self.header.as_ref().is_some_and(|header| {
                header.len() > 1
                    && (0..header.len()).all(|column| header.get(column) == record.get(column))
            }) {
                self.repeated_headers += 1;
                continue;
            }
            if record.len() != self.splitter.dialect.width {
                self.check_width(record)?;
            }
            if let Some(column) = self.type_column {
                self.directions
                    .see(!record.get(column).0.trim_ascii().eq_ignore_ascii_case("undirected"));
            }
            self.count += 1;
            return Ok(true);
        }
        Ok(false)
    }

    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> =
            self.header.iter().flat_map(Record::cells).map(str::to_owned).collect();
        if self.splitter.dialect.has_row_numbers {
            names.insert(0, String::new());
        }
        names.resize(self.splitter.dialect.width, String::new());
        names
    }

    fn findings(&self) -> Findings {
        let skipped = [
            (self.splitter.dialect.skipped_lines, "line", " above the first row (--skip)"),
            (self.splitter.comments, "comment line", " (--comment)"),
            (self.repeated_headers, "repeat", " of the header"),
        ];
        let skipped = skipped.into_iter().filter(|(count, ..)| *count > 0);
        let mut notes: Vec<String> = skipped
            .map(|(count, noun, rest)| format!("Skipped {}{rest}", counted(count, noun)))
            .collect();
        notes.extend(self.splitter.dialect.has_row_numbers.then(|| {
            "The header is one name short, so the first column was read as row numbers, as R writes them; \
             if another column lacks its name, give every name with --columns"
                .to_owned()
        }));
        let mut found = Findings { notes, directions: self.directions, ..Findings::default() };
        if let Some(banner) = &self.splitter.dialect.banner {
            banner.add_findings(self.count, &mut found);
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_line_is_split_as_any_other() {
        let pieces = ["a", "1", "é", ",", " ", "\t", "\"", "{", "}"];
        for separator in [Separator::Blanks, Separator::Byte(b','), Separator::Byte(b'\t')] {
            let comments = Comments::Guessed { rows_start_with_numbers: false };
            let dialect = Dialect {
                separator,
                quote: Some(b'"'),
                comments,
                skipped_lines: 0,
                has_header: false,
                has_row_numbers: false,
                width: 2,
                trims: false,
                banner: None,
            };
            let mut splitter = Splitter::new(Lines::of_text("", None), dialect.clone()).unwrap();
            let (mut quick, mut slow) = (Record::default(), Record::default());
            for number in 0..pieces.len().pow(5) {
                splitter.line = (0..5)
                    .map(|place| pieces[number / pieces.len().pow(place) % pieces.len()])
                    .collect();
                if dialect.split_plain(&splitter.line, 1, &mut quick) {
                    splitter.split(&mut slow, true).unwrap();
                    assert!(
                        (0..7).all(|column| quick.get(column) == slow.get(column)),
                        "{:?}",
                        splitter.line
                    );
                }
            }
        }
    }
}
