//! Grouping and aggregating.
//!
//! Each batch's rows are given the numbers of their groups, and each call then adds a column of
//! arguments into its column of states. Threads group by themselves, and their states are merged.

mod gatherer;
mod states;

use std::sync::Arc;

pub(super) use gatherer::Gatherer;
use graphite_plan::{AggregateCall, Column, Expr};
use graphite_types::{Result, Type};
pub(super) use states::exact_result;
use states::{Groups, State};

use super::kernel::{Kernel, evaluate_all, share};
use super::keys::GroupTable;
use super::operator::{Buffer, Sink, deferred, drain};
use super::vector::{Batch, pick};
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
}

impl Grouping {
    fn new(context: &Arc<Context>, keys: Vec<Kernel>, calls: Vec<Call>) -> Self {
        Self {
            context: context.clone(),
            table: GroupTable::new(keys.iter().map(Kernel::ty)),
            keys,
            shown: Vec::new(),
            calls,
        }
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

impl Sink for Grouping {
    fn add(&mut self, batch: Batch) -> Result<()> {
        let keys = Batch { len: batch.len, columns: evaluate_all(&mut self.keys, &batch)? };
        let numbers = (!self.keys.is_empty()).then(|| self.number(keys)).transpose()?;
        let count = self.count();
        for Call { call, inputs, filter, state } in &mut self.calls {
            let passing = filter.as_mut().map(|filter| filter.select(&batch)).transpose()?;
            let rows = passing.as_ref().map(|passing| batch.take(passing));
            let own =
                passing.zip(numbers.as_ref()).map(|(passing, numbers)| pick(numbers, &passing));
            let rows = rows.as_ref().unwrap_or(&batch);
            let groups =
                Groups { numbers: own.as_deref().or(numbers.as_deref()), rows: rows.len, count };
            state.add(call, groups, &evaluate_all(inputs, rows)?, &self.context)?;
        }
        Ok(())
    }

    fn twin(&self) -> Option<Self> {
        let twin = |Call { call, inputs, filter, state }: &Call| {
            (state.can_merge() && filter.iter().all(Kernel::is_shareable)).then_some(())?;
            Some(Call {
                call: call.clone(),
                inputs: share(inputs)?,
                filter: filter.clone(),
                state: State::new(call),
            })
        };
        Some(Self::new(
            &self.context,
            share(&self.keys)?,
            self.calls.iter().map(twin).collect::<Option<_>>()?,
        ))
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
    let grouping = Grouping::new(
        &frame.context,
        frame.kernels(keys.iter().map(|(_, key)| key), layout)?,
        states,
    );
    let columns = keys.iter().map(|key| key.0).chain(calls.iter().map(|call| call.0)).collect();
    let (context, input) = (frame.context.clone(), input.into_operator());
    Ok(Source::of_batches(
        columns,
        deferred(move || {
            let mut shares = drain(&context, input, grouping)?;
            let mut all = shares.swap_remove(0);
            shares.into_iter().try_for_each(|other| all.merge(other))?;
            Ok(Buffer::new(all.finish()?, None))
        }),
    ))
}
