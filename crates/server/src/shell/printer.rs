//! The client of `graphite sql`: prints results, and feeds COPY from the script or standard input.

use std::io::{self, BufRead, BufWriter, ErrorKind, Read, StdoutLock, Write};

use graphite_sql::{Client, Format, OutputColumn, Severity};
use graphite_types::{Environment, Error, Result, Value, error, to_text};

use super::report;
use super::script::{Cursor, is_end_marker};
use super::table::{Alignment, Table};

const COPY_PIECE_BYTES: usize = 64 << 10;

enum CopySource<'a> {
    Exhausted,
    Script(&'a [u8]),
    StandardInput {
        at_line_start: bool,
    },
    /// Standard input to its end, since binary data has no lines.
    BinaryInput,
}

/// What the running statement has produced besides its tag.
enum Output {
    Nothing,
    Rows(Table),
    CopyData,
}

pub struct Printer<'a> {
    pub cursor: Cursor<'a>,
    out: BufWriter<StdoutLock<'static>>,
    output: Output,
    copy_source: CopySource<'a>,
    reader_has_left: bool,
}

impl<'a> Printer<'a> {
    pub fn new(cursor: Cursor<'a>) -> Self {
        Self {
            cursor,
            out: BufWriter::new(io::stdout().lock()),
            output: Output::Nothing,
            copy_source: CopySource::Exhausted,
            reader_has_left: false,
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.write(Write::flush)
    }

    /// Whether standard output is a pipe that has been closed.
    pub fn reader_has_left(&self) -> bool {
        self.reader_has_left
    }

    fn write(
        &mut self,
        print: impl FnOnce(&mut BufWriter<StdoutLock<'static>>) -> io::Result<()>,
    ) -> Result<()> {
        print(&mut self.out).map_err(|cause| {
            self.reader_has_left |= cause.kind() == ErrorKind::BrokenPipe;
            error!(IoError, "could not write to standard output: {cause}")
        })
    }

    /// Stops after a `\.` line, so that what follows is left for the next COPY.
    fn read_standard_input(&mut self, mut at_line_start: bool) -> io::Result<Vec<u8>> {
        let mut input = io::stdin().lock();
        let mut piece = Vec::with_capacity(COPY_PIECE_BYTES);
        while piece.len() < COPY_PIECE_BYTES {
            let start = piece.len();
            let length =
                input.by_ref().take(COPY_PIECE_BYTES as u64).read_until(b'\n', &mut piece)?;
            if length == 0 || (at_line_start && is_end_marker(&piece[start..])) {
                // The marker is passed on: inside a quoted field it must cause an error.
                self.copy_source = CopySource::Exhausted;
                return Ok(piece);
            }
            at_line_start = piece.ends_with(b"\n");
        }
        self.copy_source = CopySource::StandardInput { at_line_start };
        Ok(piece)
    }
}

fn unreadable(cause: io::Error) -> Error {
    error!(IoError, "could not read standard input: {cause}")
}

impl Client for Printer<'_> {
    fn start_rows(&mut self, columns: &[OutputColumn]) -> Result<()> {
        let mut table = Table::default();
        for column in columns {
            let alignment =
                if column.ty.ty.is_number() { Alignment::Right } else { Alignment::Left };
            table.add_column(&column.name, alignment);
        }
        self.output = Output::Rows(table);
        Ok(())
    }

    fn row(
        &mut self,
        values: &[Value],
        columns: &[OutputColumn],
        environment: &Environment,
    ) -> Result<()> {
        let Output::Rows(table) = &mut self.output else {
            return Err(Error::internal("a row came before its description"));
        };
        let cells = values.iter().zip(columns);
        table.add_row(cells.map(|(value, column)| to_text(value, column.ty.ty, environment)));
        Ok(())
    }

    fn complete(&mut self, tag: &str) -> Result<()> {
        let shows_tag = match std::mem::replace(&mut self.output, Output::Nothing) {
            Output::Nothing => true,
            Output::CopyData => false,
            Output::Rows(table) => {
                self.write(|out| table.print(out))?;
                ["INSERT", "UPDATE", "DELETE"].iter().any(|&verb| tag.starts_with(verb))
            }
        };
        if shows_tag { self.write(|out| writeln!(out, "{tag}")) } else { Ok(()) }
    }

    fn empty_query(&mut self) -> Result<()> {
        Ok(())
    }

    fn notice(&mut self, severity: Severity, notice: &Error) -> Result<()> {
        report::print(&report::notice(severity, notice));
        Ok(())
    }

    fn start_copy_in(&mut self, _columns: usize, format: Format) -> Result<()> {
        self.copy_source = match self.cursor.take_copy_data() {
            None if format == Format::Binary => CopySource::BinaryInput,
            Some(data) => CopySource::Script(data),
            None => CopySource::StandardInput { at_line_start: true },
        };
        Ok(())
    }

    fn read_copy_data(&mut self) -> Result<Option<Vec<u8>>> {
        match self.copy_source {
            CopySource::Exhausted | CopySource::Script([]) => Ok(None),
            CopySource::Script(data) => {
                let (piece, rest) = data.split_at(data.len().min(COPY_PIECE_BYTES));
                self.copy_source = CopySource::Script(rest);
                Ok(Some(piece.to_vec()))
            }
            CopySource::StandardInput { at_line_start } => {
                self.read_standard_input(at_line_start).map(Some).map_err(unreadable)
            }
            CopySource::BinaryInput => {
                let mut piece = Vec::new();
                io::stdin()
                    .take(COPY_PIECE_BYTES as u64)
                    .read_to_end(&mut piece)
                    .map_err(unreadable)?;
                Ok((!piece.is_empty()).then_some(piece))
            }
        }
    }

    fn start_copy_out(&mut self, _columns: usize, _format: Format) -> Result<()> {
        self.output = Output::CopyData;
        Ok(())
    }

    fn copy_row(&mut self, line: &[u8]) -> Result<()> {
        self.write(|out| out.write_all(line))
    }

    fn end_copy_out(&mut self) -> Result<()> {
        Ok(())
    }
}
