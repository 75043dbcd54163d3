//! Reads a chunk as rows of the COPY's columns, and explains the records that do not fit.

use graphite_types::{Error, Result, bail, error};

use crate::options::{CopyFormat, Header, Quoting};
use crate::record::Records;
use crate::splitter::Chunk;

/// How much of a line an error quotes.
const MAX_QUOTED_BYTES: usize = 100;

/// The delimiters that files commonly use: the character, its name, and how SQL spells it.
const COMMON_DELIMITERS: [(char, &str, &str); 4] = [
    (';', "semicolons", "';'"),
    ('\t', "tabs", "E'\\t'"),
    ('|', "bars", "'|'"),
    (',', "commas", "','"),
];

impl CopyFormat {
    /// Calls `row` with the line on which each record starts, and one field for each column.
    /// Errors from `row` pass through untouched.
    pub fn read(
        &self,
        table: &str,
        chunk: &Chunk,
        mut row: impl FnMut(u64, &[Option<&str>]) -> Result<()>,
    ) -> Result<()> {
        let text = self.encoding.decode(&chunk.bytes).map_err(|bad| {
            let line = chunk.first_line + chunk.line_end.count(&chunk.bytes[..bad.offset]);
            bad.error.with_context(format!("COPY {table}, line {line}"))
        })?;
        let mut records = Records::new(self, chunk, &text);
        if chunk.first_line == 1 && self.header != Header::Absent {
            self.read_header(&mut records).map_err(|error| locate(error, table, 1, &records))?;
        }
        let forces_nulls =
            self.columns.iter().any(|column| column.force_null || column.force_not_null);
        let mut spare = Vec::with_capacity(self.columns.len());
        while let Some(line) = records.next_line() {
            records.advance().map_err(|error| locate(error, table, line, &records))?;
            if records.field_count() != self.columns.len() {
                self.check_width(&records).map_err(|error| locate(error, table, line, &records))?;
            }
            let mut fields = recycle(spare);
            fields.extend(records.fields());
            if forces_nulls {
                self.force_nulls(&mut fields);
            }
            row(line, &fields)?;
            spare = recycle(fields);
        }
        Ok(())
    }

    fn read_header(&self, records: &mut Records<'_>) -> Result<()> {
        records.advance()?;
        if self.header != Header::Match {
            return Ok(());
        }
        let (got, expected) = (records.field_count(), self.columns.len());
        if got != expected {
            let error = error!(
                BadCopyFileFormat,
                "wrong number of fields in header line: got {got}, expected {expected}"
            );
            return Err(self.with_width_hint(error, records.source_line()));
        }
        for (index, (field, column)) in records.fields().zip(&self.columns).enumerate() {
            let got = match field {
                Some(name) if name == column.name => continue,
                Some(name) => format!("\"{name}\""),
                None => format!("null value (\"{}\")", self.null),
            };
            bail!(
                BadCopyFileFormat,
                "column name mismatch in header line field {}: got {got}, expected \"{}\"",
                index + 1,
                column.name
            );
        }
        Ok(())
    }

    /// For a record with more or fewer fields than columns, which only a table of no columns allows.
    #[cold]
    fn check_width(&self, records: &Records<'_>) -> Result<()> {
        let line = records.source_line();
        let error = match self.columns.get(records.field_count()) {
            Some(column) => {
                error!(BadCopyFileFormat, "missing data for column \"{}\"", column.name)
            }
            None if line.is_empty() => return Ok(()),
            None => error!(BadCopyFileFormat, "extra data after last expected column"),
        };
        Err(self.with_width_hint(error, line))
    }

    fn with_width_hint(&self, error: Error, line: &str) -> Error {
        if line.trim_matches(' ').is_empty() {
            return error.with_hint("The line is blank. Remove blank lines from the file.");
        }
        let count = |delimiter: char| line.matches(delimiter).count();
        let own = char::from(self.delimiter);
        let likeliest = COMMON_DELIMITERS
            .into_iter()
            .filter(|&(other, ..)| other != own && count(other) > 0)
            .map(|entry| (count(entry.0) + 1 == self.columns.len(), count(entry.0), entry))
            .filter(|&(fits, found, _)| fits || found > count(own))
            .max();
        match likeliest {
            None => error,
            Some((_, _, (',', ..))) if self.quoting == Quoting::Backslash => {
                error.with_hint("The line looks separated by commas. Use the option FORMAT csv.")
            }
            Some((_, _, (_, name, literal))) => error.with_hint(format!(
                "The line looks separated by {name}. Use the option DELIMITER {literal}."
            )),
        }
    }

    fn force_nulls<'a>(&'a self, fields: &mut [Option<&'a str>]) {
        for (field, column) in fields.iter_mut().zip(&self.columns) {
            match *field {
                None if column.force_not_null => *field = Some(self.null.as_str()),
                Some(text) if column.force_null && text == self.null => *field = None,
                _ => {}
            }
        }
    }
}

/// Empties a vector and frees it from what it borrowed. Collecting in place keeps the allocation.
#[inline]
fn recycle<'a>(mut fields: Vec<Option<&str>>) -> Vec<Option<&'a str>> {
    fields.clear();
    fields.into_iter().map(|_| None).collect()
}

#[cold]
fn locate(error: Error, table: &str, line: u64, records: &Records<'_>) -> Error {
    let source = records.source_line();
    let shown = &source[..source.floor_char_boundary(MAX_QUOTED_BYTES)];
    let more = if shown.len() < source.len() { "..." } else { "" };
    error.with_context(format!("COPY {table}, line {line}: \"{shown}{more}\""))
}
