//! Sorting, and keeping only the first rows of an order.
//!
//! Rows are never moved: their numbers are sorted, each beside 64 bits that order as its first key
//! does. Under a LIMIT, the last row that is still wanted turns most later ones away unseen.

use std::cmp::Ordering;
use std::sync::Arc;

use graphite_plan::{Comparison, SortKey};
use graphite_types::{Result, Type, Value};

use super::kernel::{Kernel, compare, evaluate_all, share};
use super::operator::{Buffer, SIZES, Sink, deferred, drain};
use super::vector::{Batch, Vector, Words, types_of};
use super::{Context, Frame, Source};

pub(super) fn compare_values(key: &SortKey, a: &Value, b: &Value) -> Ordering {
    let is_reversed = if a.is_null() || b.is_null() { key.nulls_first } else { key.descending };
    if is_reversed { b.cmp(a) } else { a.cmp(b) }
}

/// A stable sort that a cancel can stop, which the standard one is not.
pub(super) fn sort_stably<T: Copy>(
    mut items: Vec<T>,
    order: impl Fn(&T, &T) -> Ordering,
    context: &Context,
) -> Result<Vec<T>> {
    const FIRST_RUN: usize = 1 << 14;
    for run in items.chunks_mut(FIRST_RUN) {
        run.sort_by(&order);
        context.check()?;
    }
    let (mut merged, mut run) = (Vec::new(), FIRST_RUN);
    while run < items.len() {
        merged.reserve(items.len());
        for pair in items.chunks(2 * run) {
            let (mut first, mut second) = pair.split_at(run.min(pair.len()));
            while let ([a, ..], [b, ..]) = (first, second) {
                if merged.len() % FIRST_RUN == 0 {
                    context.check()?;
                }
                merged.extend(
                    if order(a, b).is_le() { &mut first } else { &mut second }.split_off_first(),
                );
            }
            merged.extend(first.iter().chain(second));
        }
        std::mem::swap(&mut items, &mut merged);
        merged.clear();
        run *= 2;
    }
    Ok(items)
}

enum Sortable {
    Words(Arc<Words>),
    Values(Arc<Vec<Value>>),
}

/// The keys of some rows, ready to be compared.
pub(super) struct Order(Vec<(SortKey, Sortable)>);

impl Order {
    pub fn new(keys: &[SortKey], vectors: &[Vector], len: usize) -> Result<Self> {
        let sortable = |(key, vector): (&SortKey, &Vector)| {
            let words = match vector {
                Vector::Stored(column, rows) if let Some(ranks) = column.ranks(rows) => {
                    Some(Arc::new(ranks))
                }
                _ => vector.words(key.value.ty, len)?,
            };
            Ok((
                key.clone(),
                words.map_or_else(
                    || vector.values(len).map(Sortable::Values),
                    |words| Ok(Sortable::Words(words.comparable())),
                )?,
            ))
        };
        keys.iter().zip(vectors).map(sortable).collect::<Result<_>>().map(Self)
    }

    /// By the first `count` keys.
    #[inline]
    pub fn compare(&self, a: usize, b: usize, count: usize) -> Ordering {
        for (key, column) in &self.0[..count] {
            let ordering = match column {
                Sortable::Values(values) => compare_values(key, &values[a], &values[b]),
                Sortable::Words(words) => match (words.is_null(a), words.is_null(b)) {
                    (false, false) if key.descending => words.values[b].cmp(&words.values[a]),
                    (false, false) => words.values[a].cmp(&words.values[b]),
                    (a, b) if key.nulls_first => b.cmp(&a),
                    (a, b) => a.cmp(&b),
                },
            };
            if ordering.is_ne() {
                return ordering;
            }
        }
        Ordering::Equal
    }

    /// A number that is never greater for a row that comes earlier.
    fn prefix(&self, row: usize) -> u64 {
        let Some((key, column)) = self.0.first() else { return 0 };
        let bits = match column {
            Sortable::Words(words) => {
                (!words.is_null(row)).then(|| (words.values[row] ^ i64::MIN) as u64)
            }
            Sortable::Values(values) => match &values[row] {
                Value::Null => None,
                Value::Text(text) => Some(u64::from_be_bytes(std::array::from_fn(|at| {
                    text.as_bytes().get(at).copied().unwrap_or(0)
                }))),
                _ => Some(0),
            },
        };
        bits.map_or(if key.nulls_first { 0 } else { u64::MAX }, |bits| {
            if key.descending { !bits } else { bits }
        })
    }

    /// The first `wanted` of `len` rows, in order.
    pub fn rows(&self, len: usize, wanted: usize, context: &Context) -> Result<Vec<u32>> {
        const MOST_SELECTED: usize = 1 << 16;
        let order = |a: &(u64, u32), b: &(u64, u32)| {
            a.0.cmp(&b.0).then_with(|| {
                self.compare(a.1 as usize, b.1 as usize, self.0.len()).then(a.1.cmp(&b.1))
            })
        };
        let mut rows: Vec<(u64, u32)> =
            (0..len).map(|row| (self.prefix(row), row as u32)).collect();
        if wanted < len && len <= MOST_SELECTED {
            rows.select_nth_unstable_by(wanted, order);
            rows.truncate(wanted);
        }
        Ok(sort_stably(rows, order, context)?
            .into_iter()
            .take(wanted)
            .map(|(_, row)| row)
            .collect())
    }
}

/// Holds rows, each followed by its keys.
pub(super) struct Sorter {
    context: Arc<Context>,
    keys: Vec<SortKey>,
    kernels: Vec<Kernel>,
    types: Vec<Type>,
    wanted: usize,
    batches: Vec<Batch>,
    held: usize,
    /// The first key of the last row that is wanted, once there are that many.
    last: Value,
}

/// Rows with their keys after them, and the numbers of the wanted ones in order.
pub(super) struct Sorted {
    pub batch: Batch,
    pub order: Order,
    pub rows: Vec<u32>,
}

impl Sorter {
    pub fn new(
        frame: &Frame,
        input: &Source,
        keys: Vec<SortKey>,
        wanted: Option<usize>,
    ) -> Result<Self> {
        let kernels = frame.kernels(keys.iter().map(|key| &key.value), &input.columns)?;
        let types = [types_of(&input.columns), kernels.iter().map(Kernel::ty).collect()].concat();
        let (context, wanted) = (frame.context.clone(), wanted.unwrap_or(usize::MAX));
        Ok(Self {
            context,
            keys,
            kernels,
            types,
            wanted,
            batches: Vec::new(),
            held: 0,
            last: Value::Null,
        })
    }

    fn sort(&mut self) -> Result<Sorted> {
        let batch = Batch::concat(std::mem::take(&mut self.batches), &self.types)?;
        let order = Order::new(
            &self.keys,
            &batch.columns[self.types.len() - self.keys.len()..],
            batch.len,
        )?;
        Ok(Sorted { rows: order.rows(batch.len, self.wanted, &self.context)?, batch, order })
    }

    pub fn run(self, input: Source) -> Result<Sorted> {
        let mut shares = drain(&self.context.clone(), input.into_operator(), self)?;
        let mut all = shares.swap_remove(0);
        all.batches.extend(shares.into_iter().flat_map(|other| other.batches));
        all.sort()
    }

    /// The rows whose first key is not after that of the last wanted row. `None` may stand for all.
    fn contenders(&self, first: &Vector, len: usize) -> Result<Option<Vec<u32>>> {
        if self.last.is_null() {
            return Ok(None);
        }
        let key = &self.keys[0];
        let comparison =
            if key.descending { Comparison::GreaterOrEqual } else { Comparison::LessOrEqual };
        let words = first
            .words(key.value.ty, len)?
            .zip(Vector::Constant(self.last.clone()).words(key.value.ty, len)?);
        if let Some(truths) = words.and_then(|(own, last)| compare(comparison, own, last)) {
            return Ok(Some(truths.true_rows(key.nulls_first)));
        }
        let values = first.values(len)?;
        Ok(Some(
            (0..len as u32)
                .filter(|&row| compare_values(key, &values[row as usize], &self.last).is_le())
                .collect(),
        ))
    }
}

impl Sink for Sorter {
    fn add(&mut self, mut batch: Batch) -> Result<()> {
        let (width, mut keys) = (batch.columns.len(), evaluate_all(&mut self.kernels, &batch)?);
        batch.columns.append(&mut keys);
        if let Some(first) = batch.columns.get(width)
            && let Some(rows) = self.contenders(first, batch.len)?
        {
            batch = batch.keep(&rows);
        }
        self.held += batch.len;
        self.batches.extend((batch.len > 0).then_some(batch));
        if self.held >= self.wanted.saturating_mul(2).max(SIZES.batch / 4) {
            let Sorted { batch, rows, .. } = self.sort()?;
            self.last = rows
                .last()
                .map_or(Ok(Value::Null), |&row| batch.columns[width].get(row as usize))?;
            (self.held, self.batches) = (rows.len(), vec![batch.take(&rows)]);
        }
        Ok(())
    }

    fn twin(&self) -> Option<Self> {
        let (context, keys, types, last) =
            (self.context.clone(), self.keys.clone(), self.types.clone(), self.last.clone());
        Some(Self {
            context,
            keys,
            kernels: share(&self.kernels)?,
            types,
            wanted: self.wanted,
            batches: Vec::new(),
            held: 0,
            last,
        })
    }
}

/// With `wanted`, only so many rows will be read.
pub(super) fn open(
    frame: &Frame,
    input: Source,
    keys: &[SortKey],
    wanted: Option<usize>,
) -> Result<Source> {
    let (sorter, columns) =
        (Sorter::new(frame, &input, keys.to_vec(), wanted)?, input.columns.clone());
    let width = columns.len();
    Ok(Source::of_batches(
        columns,
        deferred(move || {
            let Sorted { mut batch, rows, .. } = sorter.run(input)?;
            batch.columns.truncate(width);
            Ok(Buffer::new(batch, Some(rows)))
        }),
    ))
}
