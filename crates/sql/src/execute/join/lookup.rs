//! Matching by an index: a search for each streamed row. A match is a row's position in the table.

use std::sync::Arc;

use graphite_plan::datum::{table_of, to_key, type_of};
use graphite_plan::{Column, Expr, Join, Scan, equality_sides};
use graphite_storage::{Datum, DatumRef, KeyRange, RowPosition};
use graphite_types::{DeclaredType, Result};
use smallvec::SmallVec;

use super::{Matcher, Outline, Pairs};
use crate::execute::index_search::find_all;
use crate::execute::kernel::{Kernel, share};
use crate::execute::operator::SIZES;
use crate::execute::scan::TableReader;
use crate::execute::vector::Batch;
use crate::execute::{Frame, Source, and_columns};

#[derive(Clone)]
struct IndexMatcher {
    reader: Arc<TableReader>,
    columns: Vec<usize>,
    /// For the index's first columns.
    kernels: Vec<Kernel>,
    types: Vec<DeclaredType>,
    /// By key and then by row. NULL where no row can have it.
    keys: Vec<Vec<Datum>>,
    /// The next row to search for, the matches of the one before it, and how many of those were given.
    next: usize,
    found: Vec<RowPosition>,
    given: usize,
}

impl IndexMatcher {
    fn search(&mut self, row: usize) {
        let key: SmallVec<[DatumRef; 4]> =
            self.keys.iter().map(|keys| keys[row].as_ref()).collect();
        self.found.clear();
        if key.len() == self.columns.len() {
            self.reader.view.find(&self.columns, &key, &mut self.found);
        } else if !key.contains(&DatumRef::Null) {
            let range = KeyRange::of_prefix(key.into_iter().map(DatumRef::to_datum).collect());
            find_all(&self.reader.view, &self.columns, &range, &mut self.found);
        }
    }
}

impl Matcher for IndexMatcher {
    fn start(&mut self, batch: &Batch) -> Result<()> {
        self.keys.clear();
        for (kernel, ty) in self.kernels.iter_mut().zip(&self.types) {
            let vector = kernel.evaluate(batch)?;
            let words =
                if ty.ty.is_integer() { vector.words(kernel.ty(), batch.len)? } else { None };
            self.keys.push(match words {
                Some(words) => (0..batch.len)
                    .map(|row| {
                        if words.is_null(row) {
                            Datum::Null
                        } else {
                            Datum::Word(words.values[row])
                        }
                    })
                    .collect(),
                None => vector
                    .values(batch.len)?
                    .iter()
                    .map(|value| Ok(to_key(value, *ty)?.unwrap_or_default()))
                    .collect::<Result<_>>()?,
            });
        }
        (self.next, self.given) = (0, self.found.len());
        Ok(())
    }

    fn find(&mut self, pairs: &mut Pairs) -> Result<bool> {
        while pairs.streamed.len() < SIZES.batch {
            if self.given == self.found.len() {
                let row = self.next;
                if row == self.keys[0].len() {
                    return Ok(false);
                }
                // Rows that came from one row of an earlier join often repeat its key.
                if row == 0 || self.keys.iter().any(|keys| keys[row] != keys[row - 1]) {
                    self.search(row);
                }
                (self.next, self.given) = (row + 1, 0);
            }
            let more = &self.found[self.given..self.found.len().min(self.given + SIZES.batch)];
            pairs.streamed.extend(std::iter::repeat_n(self.next as u32 - 1, more.len()));
            pairs.matched.extend(more.iter().map(|row| row.0));
            self.given += more.len();
        }
        Ok(true)
    }

    fn pass_over(&mut self, row: u32) {
        if row as usize + 1 == self.next {
            self.given = self.found.len();
        }
    }

    fn rows(&self, matches: &[u32], _: &dyn Fn(usize) -> bool) -> Batch {
        self.reader.read(matches.iter().copied().map(RowPosition).collect())
    }

    fn twin(&self) -> Option<Box<dyn Matcher>> {
        Some(Box::new(Self { kernels: share(&self.kernels)?, ..self.clone() }))
    }
}

/// `keys` are for the first of the index's `columns`.
pub(super) fn open(
    frame: &Frame,
    join: &Join,
    (scan, columns, keys): (&Scan, &[usize], &[Expr]),
    needed: &[Column],
) -> Result<Source> {
    let left = frame.open(&join.left, &and_columns(needed, join.conditions.iter().chain(keys)))?;
    let is_by_index = |condition: &&Expr| {
        equality_sides(condition, &left.columns, &scan.columns).is_some_and(|(key, own)| {
            keys.iter()
                .zip(columns)
                .any(|(used, &column)| used == key && own.as_column() == Some(scan.columns[column]))
        })
    };
    let conditions: Vec<Expr> = scan
        .filters
        .iter()
        .chain(join.conditions.iter().filter(|condition| !is_by_index(condition)))
        .cloned()
        .collect();
    let reader = Arc::new(TableReader::new(frame, scan, &and_columns(needed, &conditions)));
    let matcher = IndexMatcher {
        reader: reader.clone(),
        columns: columns.to_vec(),
        kernels: frame.kernels(keys, &left.columns)?,
        types: columns
            .iter()
            .map(|&column| type_of(&table_of(&scan.table).0.columns[column]))
            .collect(),
        keys: Vec::new(),
        next: 0,
        found: Vec::new(),
        given: 0,
    };
    let (outline, columns) = Outline::new(
        frame,
        (join.kind, false),
        [&left.columns, &reader.columns],
        conditions,
        needed,
    )?;
    Ok(Source::of_batches(columns, outline.start(left.into_operator(), matcher, None)))
}
