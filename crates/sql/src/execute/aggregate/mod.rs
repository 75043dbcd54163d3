//! Grouping and aggregating.
//!
//! Each batch's rows are given the numbers of their groups, and each call then adds a column of
//! arguments into its column of states. Threads group by themselves, and their states are merged.
//!
//! Once the groups fill their room, all further rows are spilled. Part by part, those of a group that
//! is held then join it, and the others are grouped by themselves.

mod gatherer;
mod states;

use std::sync::Arc;

pub(super) use gatherer::Gatherer;
use graphite_plan::{AggregateCall, Column, Expr};
use graphite_types::{Result, Type};
use parking_lot::Mutex;
pub(super) use states::exact_result;
use states::{Groups, State};

use super::kernel::{Kernel, evaluate_all};
use super::keys::GroupTable;
use super::operator::{Buffer, Operator, Sink, deferred, drain, one_after_another};
use super::spill::{Parts, Room};
use super::vector::{Batch, Vector, pick, types_of};
use super::{Context, Frame, Source};

struct Call {
    call: AggregateCall,
    /// The arguments, and then the keys of its order.
    inputs: Vec<Kernel>,
    filter: Option<Kernel>,
    state: State,
}

struct Grouping {
    context: Arc<Context>,
    keys: Vec<Kernel>,
    table: GroupTable,
    /// The keys of the groups, in order, each as its first row had it.
    shown: Vec<Batch>,
    calls: Vec<Call>,
    room: Arc<Room>,
    /// What it has told the room that it holds.
    bytes: usize,
    /// The rows that came after that was full, each followed by its keys.
    parts: Arc<Mutex<Parts>>,
    types: Arc<[Type]>,
}

impl Grouping {
    /// `types` are those of the input's columns, and then of the keys.
    fn new(
        context: &Arc<Context>,
        room: Arc<Room>,
        types: Arc<[Type]>,
        keys: Vec<Kernel>,
        calls: Vec<Call>,
    ) -> Self {
        let (table, parts) = (
            GroupTable::new(keys.iter().map(Kernel::ty)),
            Arc::new(Mutex::new(Parts::new(&room, types.clone()))),
        );
        Self {
            context: context.clone(),
            table,
            keys,
            shown: Vec::new(),
            calls,
            room,
            bytes: 0,
            parts,
            types,
        }
    }

    /// One like it that has had no rows.
    fn afresh(&self, room: Arc<Room>) -> Self {
        let afresh = |Call { call, inputs, filter, .. }: &Call| Call {
            call: call.clone(),
            inputs: inputs.clone(),
            filter: filter.clone(),
            state: State::new(call),
        };
        Self::new(
            &self.context,
            room,
            self.types.clone(),
            self.keys.clone(),
            self.calls.iter().map(afresh).collect(),
        )
    }

    fn width(&self) -> usize {
        self.types.len() - self.keys.len()
    }

    /// Without keys there is one group, even of no rows.
    fn count(&self) -> usize {
        if self.keys.is_empty() { 1 } else { self.table.len() }
    }

    fn number(&mut self, keys: Batch) -> Result<Vec<u32>> {
        let (groups, firsts) = self.table.add(&keys.columns, keys.len)?;
        self.shown.extend((!firsts.is_empty()).then(|| keys.keep(&firsts)));
        Ok(groups)
    }

    fn merge(&mut self, other: Self) -> Result<()> {
        let mut numbers = if self.keys.is_empty() { vec![0] } else { Vec::new() };
        for keys in other.shown {
            self.context.check()?;
            numbers.extend(self.number(keys)?);
        }
        let count = self.count();
        let mut pairs = self.calls.iter_mut().zip(other.calls);
        pairs.try_for_each(|(own, other)| {
            own.state.merge(other.state, &numbers, count, &self.context)
        })
    }

    fn finish(self) -> Result<Batch> {
        let (len, types): (usize, Vec<Type>) =
            (self.count(), self.keys.iter().map(Kernel::ty).collect());
        drop(self.table);
        let mut columns = Batch::concat(self.shown, &types)?.columns;
        for Call { call, state, .. } in self.calls {
            columns.push(state.finish(&call, len, &self.context)?);
        }
        Ok(Batch { len, columns })
    }
}

impl Grouping {
    /// Groups all of `input`, and gives a row for each group.
    fn run(self, input: Box<dyn Operator>) -> Result<Box<dyn Operator>> {
        let mut shares = drain(&self.context.clone(), input, self)?;
        let mut all = shares.swap_remove(0);
        shares.into_iter().try_for_each(|other| all.merge(other))?;
        if all.parts.lock().is_empty() {
            return Ok(Box::new(Buffer::new(all.finish()?, None)));
        }
        let mut parts = all.parts.lock().take();
        let all = Arc::new(Mutex::new(Some(all)));
        Ok(one_after_another(move || {
            let Some(mut part) = parts.pop() else {
                return all
                    .lock()
                    .take()
                    .map(|all| Ok(Box::new(Buffer::new(all.finish()?, None)) as _))
                    .transpose();
            };
            let (inner, all) =
                (all.lock().as_ref().map(|all| all.afresh(all.room.inner())), all.clone());
            let strangers = move || {
                part.next()?
                    .map(|batch| {
                        all.lock().as_mut().expect("groups that are held").add_known(batch)
                    })
                    .transpose()
            };
            inner.map(|inner| inner.run(Box::new(strangers))).transpose()
        }))
    }

    /// Takes in the spilled rows whose groups are held, and returns the others.
    fn add_known(&mut self, batch: Batch) -> Result<Batch> {
        let groups = self.table.find(&batch.columns[self.width()..], batch.len)?;
        let (known, others): (Vec<u32>, Vec<u32>) =
            (0..batch.len as u32).partition(|&row| groups[row as usize].is_some());
        self.accumulate(&batch.take(&known), Some(groups.into_iter().flatten().collect()))?;
        Ok(batch.take(&others))
    }

    /// Decodes once each numeric that several calls read.
    fn with_shared_numerics(&self, batch: &Batch) -> Result<Batch> {
        let mut batch = batch.clone();
        if self.calls.len() > 1 && self.types.contains(&Type::Numeric) {
            let read: Vec<usize> =
                self.calls.iter().flat_map(|call| &call.inputs).flat_map(Kernel::slots).collect();
            for (slot, vector) in batch.columns.iter_mut().enumerate() {
                if self.types[slot] == Type::Numeric
                    && read.iter().filter(|own| **own == slot).count() > 1
                    && let Some(words) = vector.words(Type::Numeric, batch.len)?
                {
                    *vector = Vector::Words(words);
                }
            }
        }
        Ok(batch)
    }

    fn accumulate(&mut self, batch: &Batch, numbers: Option<Vec<u32>>) -> Result<()> {
        let (count, batch) = (self.count(), &self.with_shared_numerics(batch)?);
        for Call { call, inputs, filter, state } in &mut self.calls {
            let passing = filter.as_mut().map(|filter| filter.select(batch)).transpose()?;
            let rows = passing.as_ref().map(|passing| batch.take(passing));
            let own =
                passing.zip(numbers.as_ref()).map(|(passing, numbers)| pick(numbers, &passing));
            let rows = rows.as_ref().unwrap_or(batch);
            let groups =
                Groups { numbers: own.as_deref().or(numbers.as_deref()), rows: rows.len, count };
            state.add(call, groups, &evaluate_all(inputs, rows)?, &self.context)?;
        }
        Ok(())
    }
}

impl Sink for Grouping {
    /// A spilled row has its keys already.
    fn add(&mut self, mut batch: Batch) -> Result<()> {
        let width = self.width();
        if batch.columns.len() == width {
            batch.columns.extend(evaluate_all(&mut self.keys, &batch)?);
        }
        if self.keys.is_empty() {
            return self.accumulate(&batch, None);
        } else if self.room.is_full() {
            return self.parts.lock().add(&batch, &batch.columns[width..], &self.types[width..]);
        }
        let numbers =
            self.number(Batch { len: batch.len, columns: batch.columns.split_off(width) })?;
        let per_group = 8 * self.keys.len()
            + self.calls.iter().map(|call| call.state.bytes_per_group()).sum::<usize>();
        let bytes = self.table.bytes() + self.count() * per_group;
        self.room.hold(bytes - std::mem::replace(&mut self.bytes, bytes));
        self.accumulate(&batch, Some(numbers))
    }

    fn twin(&self) -> Option<Self> {
        let kernels = self.calls.iter().flat_map(|call| call.inputs.iter().chain(&call.filter));
        let may_share = self.calls.iter().all(|call| call.state.can_merge())
            && kernels.chain(&self.keys).all(Kernel::is_shareable);
        may_share.then(|| Self { parts: self.parts.clone(), ..self.afresh(self.room.clone()) })
    }
}

pub(super) fn open(
    frame: &Frame,
    input: Source,
    keys: &[(Column, Expr)],
    calls: &[&(Column, AggregateCall)],
) -> Result<Source> {
    let layout = &input.columns;
    let start = |(_, call): &&(Column, AggregateCall)| {
        Ok(Call {
            call: call.clone(),
            inputs: frame.kernels(
                call.arguments.iter().chain(call.order.iter().map(|key| &key.value)),
                layout,
            )?,
            filter: frame.kernels(&call.filter, layout)?.pop(),
            state: State::new(call),
        })
    };
    let states = calls.iter().map(start).collect::<Result<_>>()?;
    let kernels = frame.kernels(keys.iter().map(|(_, key)| key), layout)?;
    let types = types_of(layout).into_iter().chain(kernels.iter().map(Kernel::ty)).collect();
    let grouping = Grouping::new(&frame.context, Room::new(&frame.context), types, kernels, states);
    let columns = keys.iter().map(|key| key.0).chain(calls.iter().map(|call| call.0)).collect();
    Ok(Source::of_batches(columns, deferred(move || grouping.run(input.into_operator()))))
}
