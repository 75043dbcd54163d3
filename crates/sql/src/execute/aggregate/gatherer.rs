//! Any aggregate's state for one group, fed a row at a time.

use std::cmp::Ordering;
use std::sync::Arc;

use graphite_functions::{Accumulator, Aggregate};
use graphite_plan::{AggregateCall, SortKey};
use graphite_types::{Result, Value};

use crate::execute::Context;
use crate::execute::sort::{compare_values, sort_stably};

/// Orders two rows of key values.
fn compare_keys(keys: &[SortKey], a: &[Value], b: &[Value]) -> Ordering {
    let mut orderings =
        keys.iter().zip(a.iter().zip(b)).map(|(key, (a, b))| compare_values(key, a, b));
    orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
}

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
            rows = sort_stably(rows, |a, b| a.cmp(b), &self.context)?;
            rows.dedup();
        }
        let mut accumulator = self.function.start(&self.context.environment);
        let order = |a: &&[Value], b: &&[Value]| {
            compare_keys(&self.order, &a[arguments..], &b[arguments..])
        };
        for (index, row) in sort_stably(rows, order, &self.context)?.into_iter().enumerate() {
            self.context.check_at(index)?;
            accumulator.add(&row[..arguments])?;
        }
        accumulator.result()
    }
}
