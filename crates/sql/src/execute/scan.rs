//! Reading a table: by an index where its conditions name keys, else from end to end.

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use graphite_storage::{DatumRef, RowPosition, TableView};
use graphite_types::{DeclaredType, Result, Type, Value};
use std::sync::Arc;

use super::row_filter::RowFilter;
use super::rows::CHUNK_ROWS;
use super::{Context, Cursor, Frame, Rows, Source};
use crate::fusion::{ArrayMaker, batch_of};
use graphite_plan::datum::{table_of, to_key, to_value, type_of};
use graphite_plan::{Column, Comparison, Expr, Op, Scan, SubqueryKind};

/// A scan is quicker than lookups once there is a key for every so many rows.
const LEAST_ROWS_PER_KEY: usize = 16;
const MOST_SCANNED_ROWS: usize = 8192;

/// Reads some columns of a table's rows.
pub(super) struct TableReader {
    view: TableView,
    filter: RowFilter,
    pub columns: Vec<Column>,
    /// Each column's number in the table. `None` is the row's position.
    numbers: Vec<Option<usize>>,
}

/// An index's columns, with their types.
pub(super) struct IndexKey(Vec<usize>, Vec<DeclaredType>);

impl IndexKey {
    pub fn new(scan: &Scan, columns: &[usize]) -> Self {
        Self(
            columns.to_vec(),
            columns
                .iter()
                .map(|&column| type_of(&table_of(&scan.table).0.columns[column]))
                .collect(),
        )
    }
}

impl TableReader {
    pub fn new(frame: &Frame, scan: &Scan, needed: &[Column]) -> Result<Self> {
        let (context, table) = (&frame.context, table_of(&scan.table).1);
        let view = if needed.contains(&scan.row) {
            context.view_for_write(table)
        } else {
            context.snapshot.read(table)
        };
        let all = scan
            .columns
            .iter()
            .enumerate()
            .map(|(number, column)| (*column, Some(number)))
            .chain([(scan.row, None)]);
        let (columns, numbers) = all.filter(|(column, _)| needed.contains(column)).unzip();
        Ok(Self { filter: RowFilter::new(frame, &view, scan)?, view, columns, numbers })
    }

    /// Appends the rows that have `key` and pass the filter.
    pub fn find(&self, index: &IndexKey, key: &[Value], rows: &mut Vec<RowPosition>) -> Result<()> {
        let Some(key) = key
            .iter()
            .zip(&index.1)
            .map(|(value, ty)| to_key(value, *ty))
            .collect::<Result<Option<Vec<_>>>>()?
        else {
            return Ok(());
        };
        let mut found = Vec::new();
        self.view.find(
            &index.0,
            &key.iter().map(|datum| datum.as_ref()).collect::<Vec<_>>(),
            &mut found,
        );
        for row in found {
            if self.filter.passes(row)? {
                rows.push(row);
            }
        }
        Ok(())
    }

    fn gather<'a>(
        &'a self,
        index: usize,
        rows: &[RowPosition],
        mut visit: impl FnMut(DatumRef<'a>, Type) -> Result<()>,
    ) -> Result<()> {
        let (mut outcome, ty) = (Ok(()), self.columns[index].ty);
        let mut visit = |datum| {
            if outcome.is_ok() {
                outcome = visit(datum, ty);
            }
        };
        match self.numbers[index] {
            Some(column) => self.view.gather(column, rows, visit),
            None => rows.iter().for_each(|row| visit(DatumRef::Word(row.0.into()))),
        }
        outcome
    }

    pub fn read(&self, positions: &[RowPosition]) -> Result<Rows> {
        let mut rows = Rows::nulls(self.columns.len(), positions.len());
        for index in 0..self.columns.len() {
            let mut cells = rows.column_mut(index);
            self.gather(index, positions, |datum, ty| {
                to_value(datum, ty).map(|value| *cells.next().expect("a cell for each row") = value)
            })?;
        }
        Ok(rows)
    }
}

/// Where the values that `condition` allows `column` come from, if it allows only some.
enum Keys<'a> {
    One(&'a Expr),
    Array(&'a Expr),
    Subquery(&'a Expr),
    Either(Vec<Keys<'a>>),
}

fn keys_in<'a>(condition: &'a Expr, column: Column, scan: &Scan) -> Option<Keys<'a>> {
    let is_it = |expr: &Expr| expr.as_column() == Some(column);
    let fixed = |expr: &Expr| !expr.reads_any(&scan.columns) && !expr.is_volatile();
    match (&condition.op, &condition.arguments[..]) {
        (Op::Compare(Comparison::Equal), [a, b]) => [(a, b), (b, a)]
            .into_iter()
            .find(|(own, key)| is_it(own) && fixed(key))
            .map(|(_, key)| Keys::One(key)),
        (Op::Any(Comparison::Equal), [own, array]) if is_it(own) && fixed(array) => {
            Some(Keys::Array(array))
        }
        (Op::Subquery(SubqueryKind::Any(Comparison::Equal), subplan), [parameters @ .., own])
            if is_it(own) && subplan.columns.len() == 1 && parameters.iter().all(fixed) =>
        {
            Some(Keys::Subquery(condition))
        }
        (Op::Or, choices) => choices
            .iter()
            .map(|choice| keys_in(choice, column, scan))
            .collect::<Option<_>>()
            .map(Keys::Either),
        _ => None,
    }
}

impl Keys<'_> {
    fn values(&self, frame: &Frame) -> Result<Vec<Value>> {
        Ok(match self {
            Self::One(key) => vec![frame.constant(key)?],
            Self::Array(array) => {
                frame.constant(array)?.as_array().map_or(Vec::new(), <[Value]>::to_vec)
            }
            Self::Subquery(Expr { op: Op::Subquery(_, subplan), arguments, .. }) => {
                let parameters = arguments[..subplan.parameters.len()]
                    .iter()
                    .map(|parameter| frame.constant(parameter));
                frame.context.subquery_values(subplan, &parameters.collect::<Result<Vec<_>>>()?)?
            }
            Self::Subquery(_) => unreachable!("a subquery"),
            Self::Either(choices) => choices
                .iter()
                .map(|choice| choice.values(frame))
                .collect::<Result<Vec<_>>>()?
                .concat(),
        })
    }
}

/// The first index whose columns the scan's conditions all fix.
fn lookup(scan: &Scan) -> Option<(Vec<usize>, Vec<Keys<'_>>)> {
    table_of(&scan.table).1.layout().lookups().find_map(|index| {
        let keys_of = |&column: &usize| {
            scan.filters.iter().find_map(|filter| keys_in(filter, scan.columns[column], scan))
        };
        let keys = index.columns.iter().map(keys_of).collect::<Option<_>>()?;
        Some((index.columns, keys))
    })
}

/// The columns of the index that a scan would use.
pub(crate) fn lookup_columns(scan: &Scan) -> Option<Vec<usize>> {
    lookup(scan).map(|(columns, _)| columns)
}

fn look_up(frame: &Frame, scan: &Scan, reader: &TableReader) -> Result<Option<Vec<RowPosition>>> {
    let Some((columns, keys)) = (!scan.filters.is_empty()).then(|| lookup(scan)).flatten() else {
        return Ok(None);
    };
    let choices = keys.iter().map(|keys| keys.values(frame)).collect::<Result<Vec<_>>>()?;
    let count = choices.iter().map(Vec::len).fold(1, usize::saturating_mul);
    if count > LEAST_ROWS_PER_KEY.max(reader.view.positions() / LEAST_ROWS_PER_KEY) {
        return Ok(None);
    }
    let (index, mut rows) = (IndexKey::new(scan, &columns), Vec::new());
    for mut combination in 0..count {
        frame.context.check_at(combination)?;
        let pick = |values: &Vec<Value>| {
            let value = values[combination % values.len()].clone();
            combination /= values.len();
            value
        };
        reader.find(&index, &choices.iter().map(pick).collect::<Vec<_>>(), &mut rows)?;
    }
    rows.sort_unstable();
    rows.dedup();
    Ok(Some(rows))
}

struct ScanCursor {
    context: Arc<Context>,
    reader: TableReader,
    /// The rows that an index gave, if one was used.
    found: Option<Vec<RowPosition>>,
    next: usize,
}

pub(super) fn open(frame: &Frame, scan: &Scan, needed: &[Column]) -> Result<Source> {
    let reader = TableReader::new(frame, scan, needed)?;
    let found = look_up(frame, scan, &reader)?;
    Ok(Source::new(
        reader.columns.clone(),
        ScanCursor { context: frame.context.clone(), reader, found, next: 0 },
    ))
}

/// All of a table's rows, in an order that a dump and its restored copy share.
pub(crate) fn in_merged_order(
    frame: &Frame,
    scan: &Scan,
    wanted: &[Column],
) -> Result<Box<dyn Cursor>> {
    let (reader, context) = (TableReader::new(frame, scan, wanted)?, frame.context.clone());
    let (columns, mut rows) = (reader.columns.clone(), reader.view.clone().into_merged_order());
    let source = Source::new(columns, move || {
        context.check()?;
        let positions: Vec<RowPosition> = rows.by_ref().take(CHUNK_ROWS).collect();
        (!positions.is_empty()).then(|| reader.read(&positions)).transpose()
    });
    frame.pick(source, wanted)
}

impl ScanCursor {
    fn positions(&mut self) -> Result<Option<Vec<RowPosition>>> {
        self.context.check()?;
        let (start, len) =
            (self.next, self.found.as_ref().map_or(self.reader.view.positions(), Vec::len));
        // Chunks start small, for the sake of a LIMIT.
        self.next = len.min(
            start
                + if self.found.is_some() {
                    CHUNK_ROWS
                } else {
                    start.clamp(256, MOST_SCANNED_ROWS)
                },
        );
        Ok(match &self.found {
            _ if start == len => None,
            Some(found) => Some(found[start..self.next].to_vec()),
            None => Some(
                self.reader
                    .filter
                    .select_in(start..self.next)?
                    .ones()
                    .map(|bit| RowPosition::new(start + bit))
                    .collect(),
            ),
        })
    }
}

impl Cursor for ScanCursor {
    fn next(&mut self) -> Result<Option<Rows>> {
        self.positions()?.map(|positions| self.reader.read(&positions)).transpose()
    }

    fn next_batch(&mut self, _: &[Column], schema: &SchemaRef) -> Result<Option<RecordBatch>> {
        let Some(positions) = self.positions()? else {
            return Ok(None);
        };
        let array = |(index, column): (usize, &Column)| {
            let mut array = ArrayMaker::new(column.ty, positions.len());
            self.reader.gather(index, &positions, |datum, _| array.push_datum(datum))?;
            array.finish()
        };
        batch_of(
            self.reader.columns.iter().enumerate().map(array).collect::<Result<_>>()?,
            positions.len(),
            schema,
        )
        .map(Some)
    }
}
