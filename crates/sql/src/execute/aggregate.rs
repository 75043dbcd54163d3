//! One aggregate call's state, and aggregating a whole input without groups.

use std::sync::Arc;

use graphite_functions::{Accumulator, Aggregate};
use graphite_types::{Result, Value};

use super::steps::{compare_keys, sorted};
use super::{Context, Frame, Rows, Source};
use graphite_plan::{AggregateCall, Column, SortKey};

/// An accumulator that applies the call's DISTINCT and ORDER BY.
pub(crate) struct Gatherer {
    context: Arc<Context>,
    function: Aggregate,
    distinct: bool,
    order: Vec<SortKey>,
    /// Fed as rows come, unless they must first be sorted.
    accumulator: Box<dyn Accumulator>,
    held: Vec<Vec<Value>>,
}

impl Gatherer {
    pub fn new(call: &AggregateCall, context: &Arc<Context>) -> Self {
        Self {
            context: context.clone(),
            function: call.function.clone(),
            distinct: call.distinct,
            order: call.order.clone(),
            accumulator: call.function.start(&context.environment),
            held: Vec::new(),
        }
    }

    fn holds_rows(&self) -> bool {
        self.distinct || !self.order.is_empty()
    }

    /// `row` is the arguments and then the order's keys.
    pub fn add(&mut self, row: &[Value]) -> Result<()> {
        if self.holds_rows() {
            self.held.push(row.to_vec());
            return Ok(());
        }
        self.accumulator.add(row)
    }

    pub fn result(&mut self) -> Result<Value> {
        if !self.holds_rows() {
            return self.accumulator.result();
        }
        let arguments = self.function.parameters.len();
        let mut rows: Vec<&[Value]> = self.held.iter().map(Vec::as_slice).collect();
        if self.distinct {
            rows = sorted(rows, |a, b| a.cmp(b), &self.context)?;
            rows.dedup();
        }
        let mut accumulator = self.function.start(&self.context.environment);
        let order =
            |a: &[Value], b: &[Value]| compare_keys(&self.order, &a[arguments..], &b[arguments..]);
        for (index, row) in sorted(rows, order, &self.context)?.into_iter().enumerate() {
            self.context.check_at(index)?;
            accumulator.add(&row[..arguments])?;
        }
        accumulator.result()
    }

    pub fn heap_bytes(&self) -> usize {
        self.accumulator.heap_bytes()
            + self.held.len() * self.held.first().map_or(0, |row| size_of_val(&row[..]))
    }
}

pub(super) fn open(
    frame: &Frame,
    input: Source,
    calls: &[&(Column, AggregateCall)],
) -> Result<Source> {
    let mut states = Vec::new();
    for (_, call) in calls {
        let values = frame.resolve_all(
            call.arguments.iter().chain(call.order.iter().map(|key| &key.value)),
            &input.columns,
        )?;
        let filter =
            call.filter.as_ref().map(|filter| frame.resolve(filter, &input.columns)).transpose()?;
        // A bare count(*) needs only each chunk's length.
        states.push(
            (!values.is_empty() || filter.is_some())
                .then(|| (Gatherer::new(call, &frame.context), values, filter)),
        );
    }
    let (context, mut input) = (frame.context.clone(), Some(input.into_cursor()?));
    Ok(Source::new(calls.iter().map(|call| call.0).collect(), move || {
        let Some(mut input) = input.take() else {
            return Ok(None);
        };
        let (mut count, mut arguments) = (0, Vec::new());
        while let Some(rows) = input.next()? {
            count += rows.len() as i64;
            for (gatherer, values, filter) in states.iter_mut().flatten() {
                for (index, row) in rows.iter().enumerate() {
                    context.check_at(index)?;
                    if filter.as_ref().map_or(Ok(true), |filter| context.holds(filter, row))? {
                        arguments.clear();
                        values.iter().try_for_each(|value| {
                            context.evaluate(value, row).map(|value| arguments.push(value))
                        })?;
                        gatherer.add(&arguments)?;
                    }
                }
            }
        }
        let mut row = Rows::new(states.len());
        row.try_push(states.iter_mut().map(|state| {
            state.as_mut().map_or(Ok(Value::Int(count)), |(gatherer, ..)| gatherer.result())
        }))?;
        Ok(Some(row))
    }))
}
