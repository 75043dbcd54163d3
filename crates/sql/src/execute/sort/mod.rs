//! Sorting, and keeping only the first rows of an order.
//!
//! Rows are never moved: their numbers are sorted, each beside 64 bits that order as its first key
//! does. Under a LIMIT, the last row that is still wanted turns most later ones away unseen.

mod merge;
mod order;

use std::sync::Arc;

use graphite_plan::{Comparison, SortKey};
use graphite_types::{Result, Type, Value};
use merge::Merge;
pub(super) use order::{Order, compare_values, sort_stably};

use super::kernel::{Kernel, compare, evaluate_all, share};
use super::operator::{Buffer, Operator, SIZES, Sink, deferred, drain};
use super::spill::{Room, Spilled};
use super::vector::{Batch, Form, Vector, types_of};
use super::{Context, Frame, Source};

/// What a row takes while it is sorted, besides its columns, and a key that is no word.
const BYTES_PER_ROW: usize = 40;
const BYTES_PER_WIDE_KEY: usize = 80;
/// A merge holds this many rows of each run.
const ROWS_PER_PIECE: usize = 128;

pub(super) enum Outcome {
    Held(Sorted),
    Spilled(Merge),
}

/// Holds rows, each followed by its keys.
pub(super) struct Sorter {
    context: Arc<Context>,
    keys: Vec<SortKey>,
    kernels: Vec<Kernel>,
    pub types: Arc<[Type]>,
    wanted: usize,
    batches: Vec<Batch>,
    held: usize,
    /// The first key of the last row that is wanted, once there are that many.
    last: Value,
    room: Arc<Room>,
    /// What it has told the room that it holds.
    bytes: usize,
    runs: Vec<Spilled>,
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
        room: Arc<Room>,
    ) -> Result<Self> {
        let kernels = frame.kernels(keys.iter().map(|key| &key.value), &input.columns)?;
        let types =
            [types_of(&input.columns), kernels.iter().map(Kernel::ty).collect()].concat().into();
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
            room,
            bytes: 0,
            runs: Vec::new(),
        })
    }

    fn hold(&mut self, batch: Batch) {
        let wide_keys = self.keys.iter().filter(|key| !Form::may_hold(key.value.ty)).count();
        let bytes = batch.bytes() + batch.len * (BYTES_PER_ROW + wide_keys * BYTES_PER_WIDE_KEY);
        self.room.hold(bytes);
        (self.held, self.bytes) = (self.held + batch.len, self.bytes + bytes);
        self.batches.extend((batch.len > 0).then_some(batch));
    }

    fn spill(&mut self) -> Result<()> {
        let (Sorted { batch, rows, .. }, mut run) =
            (self.sort()?, Spilled::new(&self.room, &self.types));
        rows.chunks(ROWS_PER_PIECE).try_for_each(|rows| run.write(&batch.take(rows)))?;
        self.runs.push(run);
        Ok(())
    }

    /// Takes out the rows that it holds.
    fn sort(&mut self) -> Result<Sorted> {
        self.room.release(std::mem::take(&mut self.bytes));
        self.held = 0;
        let batch = Batch::concat(std::mem::take(&mut self.batches), &self.types)?;
        let order = Order::new(
            &self.keys,
            &batch.columns[self.types.len() - self.keys.len()..],
            batch.len,
        )?;
        Ok(Sorted { rows: order.rows(batch.len, self.wanted, &self.context)?, batch, order })
    }

    pub fn run(self, input: Source) -> Result<Outcome> {
        let mut shares = drain(&self.context.clone(), input.into_operator(), self)?;
        if shares.iter().any(|share| !share.runs.is_empty()) {
            shares.iter_mut().try_for_each(Self::spill)?;
            let keys = shares[0].keys.clone();
            return Merge::new(keys, shares.into_iter().flat_map(|share| share.runs).collect())
                .map(Outcome::Spilled);
        }
        let mut all = shares.swap_remove(0);
        all.batches.extend(shares.into_iter().flat_map(|other| other.batches));
        all.sort().map(Outcome::Held)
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
        self.hold(batch);
        if self.held >= self.wanted.saturating_mul(2).max(SIZES.batch / 4) {
            let Sorted { batch, rows, .. } = self.sort()?;
            self.last = rows
                .last()
                .map_or(Ok(Value::Null), |&row| batch.columns[width].get(row as usize))?;
            self.hold(batch.take(&rows));
        }
        // Of threads that share a full room, one that holds little leaves the spilling to the others.
        if self.room.is_full() && self.room.is_large_part(self.bytes) {
            self.spill()
        } else {
            Ok(())
        }
    }

    fn twin(&self) -> Option<Self> {
        if self.keys.is_empty() {
            return None;
        }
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
            room: self.room.clone(),
            bytes: 0,
            runs: Vec::new(),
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
    let (sorter, columns) = (
        Sorter::new(frame, &input, keys.to_vec(), wanted, Room::new(&frame.context))?,
        input.columns.clone(),
    );
    let width = columns.len();
    Ok(Source::of_batches(
        columns,
        deferred(move || {
            let without_keys = move |mut batch: Batch| {
                batch.columns.truncate(width);
                batch
            };
            Ok::<Box<dyn Operator>, _>(match sorter.run(input)? {
                Outcome::Held(Sorted { batch, rows, .. }) => {
                    // Not the buffer itself, which threads could share and so lose the order.
                    let mut sorted = Buffer::new(without_keys(batch), Some(rows));
                    Box::new(move || sorted.next())
                }
                Outcome::Spilled(mut merge) => {
                    Box::new(move || Ok(merge.next()?.map(without_keys)))
                }
            })
        }),
    ))
}
