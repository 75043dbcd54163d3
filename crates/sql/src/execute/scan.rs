//! Reading a table: by an index where one finds few enough rows, else from end to end.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use graphite_plan::datum::table_of;
use graphite_plan::{Column, Expr, Scan};
use graphite_storage::{RowPosition, TableView};
use graphite_types::{Result, Type};

use super::kernel::Kernel;
use super::operator::{Operator, SIZES};
use super::row_filter::code_range;
use super::vector::{Batch, Form, StoredColumn, Vector, Words};
use super::{Context, Cursor, Frame, Source, and_columns, index_search};

/// Batches start this small, for the sake of a LIMIT.
const FIRST_SCANNED_ROWS: usize = 256;

/// Gives some columns of a table's rows.
pub(super) struct TableReader {
    pub view: TableView,
    pub columns: Vec<Column>,
    /// `None` is the row's position.
    stored: Vec<Option<Arc<StoredColumn>>>,
}

impl TableReader {
    pub fn new(frame: &Frame, scan: &Scan, needed: &[Column]) -> Self {
        let (context, table) = (&frame.context, table_of(&scan.table).1);
        let view = if needed.contains(&scan.row) {
            context.view_for_write(table)
        } else {
            context.snapshot.read(table)
        };
        let numbered = scan.columns.iter().copied().zip((0..).map(Some)).chain([(scan.row, None)]);
        let open = |(column, number): (Column, Option<usize>)| {
            (column, number.map(|number| StoredColumn::new(view.clone(), number, column.ty)))
        };
        let (columns, stored) =
            numbered.filter(|(column, _)| needed.contains(column)).map(open).unzip();
        Self { view, columns, stored }
    }

    pub fn read(&self, rows: Vec<RowPosition>) -> Batch {
        let rows = Arc::new(rows);
        let vector = |stored: &Option<Arc<StoredColumn>>| match stored {
            Some(column) => Vector::Stored(column.clone(), rows.clone()),
            None => Words {
                form: Form::Word(Type::Int8),
                values: rows.iter().map(|row| row.0.into()).collect(),
                nulls: None,
            }
            .into(),
        };
        Batch { len: rows.len(), columns: self.stored.iter().map(vector).collect() }
    }
}

fn filtered(batch: Batch, condition: &mut Option<Kernel>) -> Result<Option<Batch>> {
    match condition {
        Some(condition) => condition.filter(batch).map(Some),
        None => Ok(Some(batch)),
    }
}

#[derive(Clone)]
struct WholeScan {
    context: Arc<Context>,
    reader: Arc<TableReader>,
    /// Columns, and the codes in the main that their comparisons with constants leave.
    ranges: Vec<(usize, Range<u32>)>,
    /// The other conditions, and all of them for rows that have no codes.
    rest: Option<Kernel>,
    all: Option<Kernel>,
    /// The first row that no fork has taken.
    next: Arc<AtomicUsize>,
}

impl WholeScan {
    fn new(frame: &Frame, scan: &Scan, reader: TableReader) -> Result<Self> {
        let (mut ranges, mut rest) = (Vec::<(usize, Range<u32>)>::new(), Vec::<Expr>::new());
        for filter in &scan.filters {
            let mut read = (0..scan.columns.len())
                .filter(|&column| filter.reads_any(&scan.columns[column..=column]));
            let column = read.next().filter(|_| read.next().is_none());
            let dictionary = column
                .and_then(|column| reader.view.main_column(column).dictionary())
                .filter(|_| reader.view.main_len() > 0);
            let resolved = frame.resolve(filter, &reader.columns)?;
            match column.zip(
                dictionary.and_then(|dictionary| code_range(&frame.context, &resolved, dictionary)),
            ) {
                None => rest.push(filter.clone()),
                Some((column, codes)) => match ranges.iter_mut().find(|(own, _)| *own == column) {
                    Some((_, known)) => {
                        *known = known.start.max(codes.start)..known.end.min(codes.end)
                    }
                    None => ranges.push((column, codes)),
                },
            }
        }
        // The comparisons go first here too, so that a merge cannot change which rows the rest see.
        let compared = scan.filters.iter().filter(|filter| !rest.contains(filter));
        let all = frame.condition(compared.chain(&rest).cloned().collect(), &reader.columns)?;
        let rest = frame.condition(rest, &reader.columns)?;
        Ok(Self {
            context: frame.context.clone(),
            reader: Arc::new(reader),
            ranges,
            rest,
            all,
            next: Arc::default(),
        })
    }

    /// The next rows, all in the main or all in the delta.
    fn take_rows(&self) -> Option<Range<usize>> {
        let view = &self.reader.view;
        let end = |start: usize| {
            let limit = if start < view.main_len() { view.main_len() } else { view.positions() };
            limit.min(start + start.max(FIRST_SCANNED_ROWS).min(2 * SIZES.batch))
        };
        let start = self
            .next
            .try_update(Relaxed, Relaxed, |start| (start < view.positions()).then(|| end(start)))
            .ok()?;
        Some(start..end(start))
    }
}

impl Operator for WholeScan {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.context.check()?;
        let (view, Some(rows)) = (&self.reader.view, self.take_rows()) else { return Ok(None) };
        if rows.start >= view.main_len() || !rows.start.is_multiple_of(64) {
            let visible = rows.map(RowPosition::new).filter(|&row| view.is_visible(row));
            return filtered(self.reader.read(visible.collect()), &mut self.all);
        }
        let mut selected = view.visibility(rows.clone());
        for (column, codes) in &self.ranges {
            selected.intersect_prefix(
                &view.main_column(*column).select_range(rows.clone(), codes.clone()),
            );
        }
        let positions = match selected.count() {
            len if self.reader.columns.is_empty() => {
                return filtered(Batch { len, columns: Vec::new() }, &mut self.rest);
            }
            len if len == rows.len() => rows.map(RowPosition::new).collect(),
            len => {
                let mut positions = Vec::with_capacity(len);
                selected.ones().for_each(|bit| positions.push(RowPosition::new(rows.start + bit)));
                positions
            }
        };
        filtered(self.reader.read(positions), &mut self.rest)
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        self.all.iter().all(Kernel::is_shareable).then(|| Box::new(self.clone()) as _)
    }
}

pub(super) fn open(frame: &Frame, scan: &Scan, needed: &[Column]) -> Result<Source> {
    let reader = TableReader::new(frame, scan, &and_columns(needed, &scan.filters));
    let columns = reader.columns.clone();
    let Some(mut search) = index_search::start(frame, scan, &reader.view)? else {
        return Ok(Source::of_batches(columns, WholeScan::new(frame, scan, reader)?));
    };
    let (context, mut condition) =
        (frame.context.clone(), frame.condition(scan.filters.clone(), &columns)?);
    Ok(Source::of_batches(columns, move || {
        context.check()?;
        search
            .next(&reader.view)
            .map_or(Ok(None), |rows| filtered(reader.read(rows), &mut condition))
    }))
}

/// All of a table's rows, in an order that a dump and its restored copy share.
pub(crate) fn in_merged_order(
    frame: &Frame,
    scan: &Scan,
    wanted: &[Column],
) -> Result<Box<dyn Cursor>> {
    let (reader, context) = (TableReader::new(frame, scan, wanted), frame.context.clone());
    let (columns, mut rows) = (reader.columns.clone(), reader.view.clone().into_merged_order());
    let source = Source::of_batches(columns, move || {
        context.check()?;
        let positions: Vec<RowPosition> = rows.by_ref().take(SIZES.batch).collect();
        Ok((!positions.is_empty()).then(|| reader.read(positions)))
    });
    Ok(frame.pick(source, wanted)?.into_cursor())
}
