//! COPY from and to the client.

use std::sync::Arc;

use graphite_formats::{Chunk, CopyDirection, CopyFormat, Splitter};
use graphite_storage::Batch;
use graphite_storage::catalog::Object;
use graphite_storage::cores::Activity;
use graphite_types::{CastContext, Error, Result, Type, Value, parse_text, write_text};
use rayon::prelude::*;

use crate::bind::{bind_default, column_numbers, require};
use crate::datum::{table_of, type_of};
use crate::error::OrSql;
use crate::execute::{Context, Cursor, Frame};
use crate::parse::{Copy, CopySource, ObjectKind};
use crate::plan::{Column, Expr, Plan, Scan};
use crate::write::{Changer, Target};
use crate::{Client, query};

/// A bad value is cut to this many bytes in an error.
const LONGEST_SHOWN_VALUE: usize = 100;

/// Returns how many rows were copied.
pub(crate) fn copy(
    copy: &Copy,
    text: &str,
    context: &Arc<Context>,
    client: &mut dyn Client,
) -> Result<usize> {
    let (name, names) = match &copy.source {
        CopySource::Table { name, columns } => (name, columns),
        CopySource::Query(syntax) => {
            let result = query::start(crate::bind::bind(syntax, text, context)?, context)?;
            let rows = result
                .rows
                .ok_or_else(|| Error::unsupported("COPY of a statement without RETURNING"))?;
            return copy_out(
                copy,
                rows,
                result.outputs.into_iter().map(|output| (output.name, output.ty.ty)).unzip(),
                context,
                client,
            );
        }
    };
    let object = require(context.snapshot.catalog(), name, ObjectKind::Table)?;
    let table = table_of(&object).0;
    let numbers = if names.is_empty() {
        (0..table.columns.len()).collect()
    } else {
        column_numbers(table, names)?
    };
    let names =
        numbers.iter().map(|&column| table.columns[column].name.clone()).collect::<Vec<_>>();
    if copy.from_client {
        return copy_in(
            CopyFormat::new(&copy.options, CopyDirection::From, &names)?,
            object,
            numbers,
            context,
            client,
        );
    }
    let all: Vec<Column> = (0..)
        .zip(&table.columns)
        .map(|(id, column)| Column { id, ty: type_of(column).ty })
        .collect();
    let wanted: Vec<Column> = numbers.iter().map(|&column| all[column]).collect();
    let scan = Scan {
        table: object.clone(),
        row: Column { id: all.len() as u32, ty: Type::Int8 },
        columns: all,
        filters: Vec::new(),
    };
    let rows = Frame::new(context.clone()).run(&Plan::Scan(scan), &wanted)?;
    copy_out(copy, rows, (names, wanted.iter().map(|column| column.ty).collect()), context, client)
}

fn copy_out(
    copy: &Copy,
    mut rows: Box<dyn Cursor>,
    (names, types): (Vec<String>, Vec<Type>),
    context: &Context,
    client: &mut dyn Client,
) -> Result<usize> {
    let format = CopyFormat::new(&copy.options, CopyDirection::To, &names)?;
    client.start_copy_out(names.len())?;
    let (mut line, mut text, mut count) = (Vec::new(), Vec::new(), 0);
    if format.write_header(&mut line)? {
        line.push(b'\n');
        client.copy_row(&line)?;
    }
    rows.for_each(|row| {
        line.clear();
        for (column, (value, ty)) in row.iter().zip(&types).enumerate() {
            text.clear();
            write_text(value, *ty, &context.environment, &mut text);
            format.write_field(column, (!value.is_null()).then_some(&text), &mut line)?;
        }
        line.push(b'\n');
        count += 1;
        client.copy_row(&line)
    })?;
    client.end_copy_out().map(|()| count)
}

/// Turns records into checked rows.
struct Loader<'a> {
    format: CopyFormat,
    target: &'a Target<'a>,
    /// The table's column for each field.
    columns: Vec<usize>,
    defaults: Vec<(usize, Expr)>,
}

/// The line of each row of a batch, kept only where it is not the line after the last.
#[derive(Default)]
struct Lines(Vec<(usize, u64)>);

impl Lines {
    fn of(&self, row: usize) -> Option<u64> {
        self.0[..self.0.partition_point(|(first, _)| *first <= row)]
            .last()
            .map(|(first, line)| line + (row - first) as u64)
    }
}

/// Says where in the data an error is.
fn at_line(error: Error, table: &str, line: u64) -> Error {
    let column = error.column.as_ref().map_or(String::new(), |column| format!(", column {column}"));
    error.with_context(format!("COPY {table}, line {line}{column}"))
}

impl Loader<'_> {
    fn read(&self, chunk: &Chunk) -> Result<(Batch, Lines)> {
        let (target, table, context) = (self.target, self.target.definition(), self.target.context);
        context.check()?;
        let (mut batch, mut lines, mut next_line) = (target.new_batch(), Lines::default(), 0);
        let mut row = vec![Value::Null; table.columns.len()];
        self.format.read(&table.name, chunk, |line, fields| {
            for (field, &column) in fields.iter().zip(&self.columns) {
                let (Some(text), ty) = (field, target.types[column]) else {
                    row[column] = Value::Null;
                    continue;
                };
                let value = parse_text(text, ty.ty, &context.environment);
                row[column] = if ty.modifier < 0 {
                    value
                } else {
                    value.and_then(|value| ty.apply(value, CastContext::Assignment))
                }
                .map_err(|error| self.bad_value(error, line, column, text))?;
            }
            for (column, default) in &self.defaults {
                row[*column] = context.constant(default)?;
            }
            if std::mem::replace(&mut next_line, line + 1) != line || batch.is_empty() {
                lines.0.push((batch.len(), line));
            }
            target.push(&mut row, &mut batch).map_err(|error| at_line(error, &table.name, line))
        })?;
        Ok((batch, lines))
    }

    #[cold]
    fn bad_value(&self, error: Error, line: u64, column: usize, text: &str) -> Error {
        let table = self.target.definition();
        let (name, shown) =
            (&table.columns[column].name, &text[..text.floor_char_boundary(LONGEST_SHOWN_VALUE)]);
        let error = match text {
            _ if error.hint.is_some() => error,
            _ if line == 1 && text.trim().eq_ignore_ascii_case(name) => {
                error.with_hint("The first line looks like a header. Add the option HEADER.")
            }
            "" | "\\N" | "NULL" | "null" | "NA" | "N/A" => {
                error.with_hint(format!("If this stands for NULL, add the option NULL '{text}'."))
            }
            _ => error,
        };
        error.with_context(format!("COPY {}, line {line}, column {name}: \"{shown}\"", table.name))
    }

    /// Reads chunks side by side, unless defaults such as serials must follow the rows' order.
    fn read_all(&self, chunks: &mut Vec<Chunk>, loaded: &mut Vec<(Batch, Lines)>) -> Result<()> {
        if chunks.len() > 1 && !self.defaults.iter().any(|(_, default)| default.is_volatile()) {
            let results: Vec<_> = chunks.par_drain(..).map(|chunk| self.read(&chunk)).collect();
            return results.into_iter().try_for_each(|result| result.map(|part| loaded.push(part)));
        }
        chunks.drain(..).try_for_each(|chunk| self.read(&chunk).map(|part| loaded.push(part)))
    }
}

fn copy_in(
    format: CopyFormat,
    object: Arc<Object>,
    columns: Vec<usize>,
    context: &Context,
    client: &mut dyn Client,
) -> Result<usize> {
    context.require_writable("COPY FROM")?;
    let (changer, table) = (Changer::new(context, object.clone())?, table_of(&object).0);
    // The statement cannot start again once it has read data, so every lock is taken first.
    for key in &table.foreign_keys {
        context
            .transaction
            .writer(
                table_of(context.snapshot.catalog().get(key.parent).expect("a referenced table")).1,
            )
            .or_sql()?;
    }
    let missing = table
        .columns
        .iter()
        .enumerate()
        .filter(|(number, column)| !columns.contains(number) && column.default.is_some());
    let defaults = missing
        .map(|(number, column)| Ok((number, bind_default(column, context)?)))
        .collect::<Result<_>>()?;
    let (mut splitter, mut chunks, mut loaded) = (Splitter::new(&format), Vec::new(), Vec::new());
    client.start_copy_in(columns.len())?;
    let loader = Loader { format, target: &changer.target, columns, defaults };
    let mut read = || {
        let _idle = Activity::waiting();
        client.read_copy_data()
    };
    while let Some(data) = read()? {
        chunks.extend(splitter.push(&data)?);
        if chunks.len() >= 4 * graphite_storage::cores::all() {
            loader.read_all(&mut chunks, &mut loaded)?;
        }
    }
    chunks.extend(splitter.finish()?);
    loader.read_all(&mut chunks, &mut loaded)?;
    let (batches, lines): (Vec<Batch>, Vec<Lines>) = loaded.into_iter().unzip();
    let locate = |error: Error, mut row: usize| {
        for (batch, lines) in batches.iter().zip(&lines) {
            match row.checked_sub(batch.len()) {
                Some(later) => row = later,
                None => return at_line(error, &table.name, lines.of(row).unwrap_or(0)),
            }
        }
        error
    };
    changer.load_only(&batches, &locate)?;
    Ok(batches.iter().map(Batch::len).sum())
}
