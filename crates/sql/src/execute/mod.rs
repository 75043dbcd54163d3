//! Running a plan.
//!
//! Opening a node gives a [`Source`], whose operator gives a batch of rows each time that it is asked.
//! `vector` is what batches are made of, `kernel` evaluates expressions on them, and `operator` shares
//! their work among threads. The row evaluator in `evaluate` says what every expression means, and with
//! `graphite.direct_path = off` it does all of them itself.

mod aggregate;
mod algorithms;
mod context;
mod evaluate;
mod forecast;
mod frame;
mod host;
mod index_search;
mod join;
mod kernel;
mod keys;
mod lock;
mod network;
mod operator;
mod parameters;
mod path_rows;
mod paths;
mod project;
mod recursive;
mod row_filter;
mod row_sources;
mod rows;
mod scan;
mod sequences;
mod session_functions;
mod sort;
mod source;
mod spares;
mod spill;
mod steps;
mod subquery;
mod tally;
mod traverse;
mod vector;
mod weight;
mod window;

use std::sync::Arc;

pub(crate) use context::{Context, SequenceMemory};
pub(crate) use forecast::expected;
pub(crate) use frame::Frame;
use graphite_types::{Result, Value, bail};
pub(crate) use lock::read_version;
pub(crate) use parameters::{Assumption, Parameters};
pub(crate) use rows::{Cursor, Rows};
pub(crate) use scan::in_merged_order;
pub(crate) use source::Source;
pub(crate) use tally::Tally;
pub(crate) use traverse::TraversalReport;

use graphite_plan::{Column, Expr, Plan};

/// `needed`, and the columns that `exprs` read.
pub(crate) fn and_columns<'a>(
    needed: &[Column],
    exprs: impl IntoIterator<Item = &'a Expr>,
) -> Vec<Column> {
    let mut columns = needed.to_vec();
    exprs.into_iter().for_each(|expr| expr.add_columns(&mut columns));
    columns
}

impl Frame {
    /// The source has at least those of `needed` that the plan can give.
    pub fn open(&self, plan: &Plan, needed: &[Column]) -> Result<Source> {
        self.open_first(plan, needed, None)
    }

    /// With `wanted`, only so many rows will be read.
    fn open_first(&self, plan: &Plan, needed: &[Column], wanted: Option<usize>) -> Result<Source> {
        self.context.check()?;
        let source = self.open_node(plan, needed, wanted)?;
        Ok(if self.context.reports.is_some() {
            self.context.counting(plan, source)
        } else {
            source
        })
    }

    fn open_node(&self, plan: &Plan, needed: &[Column], wanted: Option<usize>) -> Result<Source> {
        let open_input = |input: &Plan| self.open(input, &and_columns(needed, plan.exprs()));
        match plan {
            Plan::Scan(scan) => scan::open(self, scan, needed),
            Plan::Values { columns, rows } => Ok(row_sources::values(self, columns, rows)),
            Plan::Functions { calls, ordinality } => {
                row_sources::functions(self, calls, *ordinality)
            }
            Plan::Traverse(node) => traverse::open(self, node, needed),
            Plan::GraphCall(call) if call.function.finds_paths() => {
                paths::open(self, call, needed, None)
            }
            Plan::GraphCall(call) => algorithms::open(self, call, needed),
            Plan::System { table, columns } => {
                Ok(Source::of_rows(columns.clone(), self.context.rows_of(table)?))
            }
            Plan::Filter { input, condition } => {
                let input = match &**input {
                    Plan::GraphCall(call) if call.function.finds_paths() => {
                        paths::open(self, call, &and_columns(needed, [condition]), Some(condition))?
                    }
                    input => open_input(input)?,
                };
                steps::filter(self, input, condition)
            }
            Plan::Compute { input, columns } => {
                let computed = columns
                    .iter()
                    .filter(|(column, value)| needed.contains(column) || value.is_volatile());
                let input = self.open_first(
                    input,
                    &and_columns(needed, computed.clone().map(|(_, value)| value)),
                    wanted,
                )?;
                let passed = input.columns.iter().filter(|column| needed.contains(column));
                let outputs: Vec<_> = passed
                    .map(|&column| (column, Expr::from(column)))
                    .chain(computed.cloned())
                    .collect();
                project::open(self, input, &outputs)
            }
            Plan::Join(join) => join::open(self, join, needed),
            Plan::Aggregate { input, keys, calls } => {
                let calls: Vec<_> =
                    calls.iter().filter(|(column, _)| needed.contains(column)).collect();
                let read = keys
                    .iter()
                    .map(|(_, key)| key)
                    .chain(calls.iter().flat_map(|(_, call)| call.exprs()));
                aggregate::open(self, self.open(input, &and_columns(&[], read))?, keys, &calls)
            }
            Plan::Window { input, partition, order, calls } => {
                window::open(self, open_input(input)?, partition, order, calls)
            }
            Plan::Sort { input, keys } => sort::open(self, open_input(input)?, keys, wanted),
            Plan::Limit { input, offset, count, ties } => {
                let (offset, count) = (
                    self.amount(offset.as_ref(), false)?.unwrap_or(0),
                    self.amount(count.as_ref(), true)?,
                );
                let wanted =
                    count.filter(|_| ties.is_empty()).map(|count| count.saturating_add(offset));
                steps::limit(
                    self,
                    self.open_first(input, &and_columns(needed, ties), wanted)?,
                    offset,
                    count,
                    ties,
                )
            }
            Plan::FirstOfEach { input, keys } => {
                steps::first_of_each(self, open_input(input)?, keys)
            }
            Plan::Union { inputs, columns } => steps::union(self, inputs, columns, needed),
            Plan::Shared { subplan, columns, .. } => {
                Ok(subquery::open_shared(self, subplan, columns))
            }
            Plan::Recursive { id, terms, distinct, columns } => {
                recursive::open(self, *id, terms, *distinct, columns)
            }
            Plan::LastRound { id, columns } => {
                Ok(Source::of_rows(columns.clone(), self.last_round(*id)?))
            }
            Plan::Lock { input, targets, recheck } => {
                lock::open(self, input, targets, recheck, needed)
            }
        }
    }

    fn open_exactly(&self, plan: &Plan, columns: &[Column]) -> Result<Source> {
        self.pick(self.open(plan, columns)?, columns)
    }

    /// The plan's rows, with exactly `columns`.
    pub fn run(&self, plan: &Plan, columns: &[Column]) -> Result<Box<dyn Cursor>> {
        self.open_exactly(plan, columns).map(Source::into_cursor)
    }

    fn pick(&self, source: Source, columns: &[Column]) -> Result<Source> {
        let outputs: Vec<_> = columns.iter().map(|&column| (column, column.into())).collect();
        project::open(self, source, &outputs)
    }

    fn amount(&self, amount: Option<&Expr>, is_limit: bool) -> Result<Option<usize>> {
        match amount.map(|amount| self.constant(amount)).transpose()? {
            Some(Value::Int(..0)) if is_limit => {
                bail!(InvalidRowCountInLimitClause, "LIMIT must not be negative")
            }
            Some(Value::Int(..0)) => {
                bail!(InvalidRowCountInResultOffsetClause, "OFFSET must not be negative")
            }
            Some(Value::Int(amount)) => Ok(Some(amount as usize)),
            _ => Ok(None),
        }
    }
}

impl Source {
    fn of_rows(columns: Vec<Column>, chunks: Arc<Vec<Rows>>) -> Self {
        let mut indexes = 0..chunks.len();
        Self::new(columns, move || Ok(indexes.next().map(|index| chunks[index].clone())))
    }
}
