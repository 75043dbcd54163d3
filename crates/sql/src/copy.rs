//! COPY from and to the client.

use std::sync::Arc;

use graphite_formats::{
    BINARY_HEADER, BINARY_TRAILER, BinaryChunk, BinarySplitter, Chunk, CopyDirection, CopyFormat,
    Splitter, write_binary_row,
};
use graphite_storage::Batch;
use graphite_storage::catalog::Object;
use graphite_storage::cores::Activity;
use graphite_types::{
    CastContext, Error, Result, Type, Value, parse_binary, parse_text, write_text,
};
use rayon::prelude::*;

use crate::bind::{bind_default, column_numbers};
use crate::error::OrSql;
use crate::execute::{Context, Cursor, Frame, in_merged_order};
use crate::parse::{Copy, CopySource, ObjectKind};
use crate::write::{Changer, Target};
use crate::{Client, Format, query};
use graphite_plan::datum::{table_of, type_of};
use graphite_plan::{Column, Expr, Scan};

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
                result.outputs.iter().map(|output| (output.name.clone(), output.ty.ty)).unzip(),
                context,
                client,
            );
        }
    };
    let object = context.require(name, ObjectKind::Table)?;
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
            (numbers, &names),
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
        order: None,
        table: object.clone(),
        row: Column { id: all.len() as u32, ty: Type::Int8 },
        columns: all,
        filters: Vec::new(),
    };
    let rows = in_merged_order(&Frame::new(context.clone()), &scan, &wanted)?;
    copy_out(copy, rows, (names, wanted.iter().map(|column| column.ty).collect()), context, client)
}

fn wire_format(format: &CopyFormat) -> Format {
    if format.is_binary() { Format::Binary } else { Format::Text }
}

fn copy_out(
    copy: &Copy,
    mut rows: Box<dyn Cursor>,
    (names, types): (Vec<String>, Vec<Type>),
    context: &Context,
    client: &mut dyn Client,
) -> Result<usize> {
    let format = CopyFormat::new(&copy.options, CopyDirection::To, &names)?;
    client.start_copy_out(names.len(), wire_format(&format))?;
    let (mut line, mut text, mut count) = (Vec::new(), Vec::new(), 0);
    if format.is_binary() {
        // Drivers expect the header in one message with the first row, or else the trailer.
        line.extend(BINARY_HEADER);
        rows.for_each(|row| {
            write_binary_row(row, &types, &context.environment, &mut line);
            count += 1;
            client.copy_row(&line).map(|()| line.clear())
        })?;
        line.extend(BINARY_TRAILER);
        client.copy_row(&line)?;
        return client.end_copy_out().map(|()| count);
    }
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

/// The rows of one chunk.
struct Loaded {
    batch: Batch,
    lines: Lines,
    next_line: u64,
    /// Room to put one row together.
    row: Vec<Value>,
}

impl Loader<'_> {
    fn start(&self) -> Result<Loaded> {
        self.target.context.check()?;
        let row = vec![Value::Null; self.target.definition().columns.len()];
        Ok(Loaded { batch: self.target.new_batch(), lines: Lines::default(), next_line: 0, row })
    }

    fn read_text(&self, format: &CopyFormat, chunk: &Chunk) -> Result<Loaded> {
        let (mut loaded, environment) = (self.start()?, &self.target.context.environment);
        format.read(&self.target.definition().name, chunk, |line, fields| {
            for (field, &column) in fields.iter().zip(&self.columns) {
                loaded.row[column] = match field {
                    None => Value::Null,
                    Some(text) => self
                        .value(column, |ty| parse_text(text, ty, environment))
                        .map_err(|error| self.bad_value(error, line, column, text))?,
                };
            }
            self.end_row(line, &mut loaded)
        })?;
        Ok(loaded)
    }

    fn read_binary(&self, chunk: &BinaryChunk) -> Result<Loaded> {
        let (mut loaded, environment) = (self.start()?, &self.target.context.environment);
        let table = self.target.definition();
        chunk.read(|line, fields| {
            for (field, &column) in fields.iter().zip(&self.columns) {
                let locate = |error: Error| {
                    let name = &table.columns[column].name;
                    error.with_context(format!("COPY {}, line {line}, column {name}", table.name))
                };
                loaded.row[column] = match field {
                    None => Value::Null,
                    Some(bytes) => self
                        .value(column, |ty| parse_binary(bytes, ty, environment))
                        .map_err(locate)?,
                };
            }
            self.end_row(line, &mut loaded)
        })?;
        Ok(loaded)
    }

    #[inline]
    fn value(&self, column: usize, parse: impl FnOnce(Type) -> Result<Value>) -> Result<Value> {
        let ty = self.target.types[column];
        if ty.modifier < 0 {
            parse(ty.ty)
        } else {
            ty.apply(parse(ty.ty)?, CastContext::Assignment)
        }
    }

    #[inline]
    fn end_row(&self, line: u64, loaded: &mut Loaded) -> Result<()> {
        let (target, Loaded { batch, lines, next_line, row }) = (self.target, loaded);
        for (column, default) in &self.defaults {
            row[*column] = target.context.constant(default)?;
        }
        if std::mem::replace(next_line, line + 1) != line || batch.is_empty() {
            lines.0.push((batch.len(), line));
        }
        target.push(row, batch).map_err(|error| at_line(error, &target.definition().name, line))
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

    /// Takes all the client's data. `split` is given `None` at its end.
    fn load<C: Send>(
        &self,
        client: &mut dyn Client,
        mut split: impl FnMut(Option<&[u8]>) -> Result<Option<C>>,
        read: impl Fn(&C) -> Result<Loaded> + Sync,
    ) -> Result<Vec<Loaded>> {
        // Chunks are read side by side, unless defaults such as serials must follow the rows' order.
        let in_order = self.defaults.iter().any(|(_, default)| default.is_volatile());
        let (mut chunks, mut loaded) = (Vec::new(), Vec::new());
        loop {
            let data = {
                let _idle = Activity::waiting();
                client.read_copy_data()?
            };
            chunks.extend(split(data.as_deref())?);
            if data.is_some() && chunks.len() < 4 * graphite_storage::cores::all() {
                continue;
            }
            if in_order || chunks.len() < 2 {
                chunks
                    .drain(..)
                    .try_for_each(|chunk| read(&chunk).map(|part| loaded.push(part)))?;
            } else {
                let parts: Vec<_> = chunks.par_drain(..).map(|chunk| read(&chunk)).collect();
                parts.into_iter().try_for_each(|part| part.map(|part| loaded.push(part)))?;
            }
            if data.is_none() {
                return Ok(loaded);
            }
        }
    }
}

fn copy_in(
    format: CopyFormat,
    object: Arc<Object>,
    (columns, names): (Vec<usize>, &[String]),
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
    client.start_copy_in(columns.len(), wire_format(&format))?;
    let loader = Loader { target: &changer.target, columns, defaults };
    let loaded = if format.is_binary() {
        let mut splitter = BinarySplitter::new(&table.name, names);
        let split = |data: Option<&[u8]>| match data {
            Some(data) => splitter.push(data),
            None => splitter.finish(),
        };
        loader.load(client, split, |chunk| loader.read_binary(chunk))?
    } else {
        let mut splitter = Splitter::new(&format);
        let split = |data: Option<&[u8]>| match data {
            Some(data) => splitter.push(data),
            None => splitter.finish(),
        };
        loader.load(client, split, |chunk| loader.read_text(&format, chunk))?
    };
    let (batches, lines): (Vec<Batch>, Vec<Lines>) =
        loaded.into_iter().map(|part| (part.batch, part.lines)).unzip();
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
