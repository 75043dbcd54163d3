//! Running a plan.
//!
//! Opening a node gives a [`Source`]: either a cursor of rows, or a DataFusion plan. Scans,
//! traversals and nested loops are cursors. Hash joins, groups, sorts and windows are
//! DataFusion's. The simple steps between them follow their input, which is the direct path: a
//! short query never builds an Arrow batch. `graphite.direct_path = off` sends them all to
//! DataFusion, and both ways evaluate expressions with the same code.

mod aggregate;
mod algorithms;
mod context;
mod evaluate;
mod forecast;
mod frame;
mod host;
mod join;
mod lock;
mod network;
mod parameters;
mod path_rows;
mod paths;
mod recursive;
mod row_filter;
mod rows;
mod scan;
mod sequences;
mod session_functions;
mod source;
mod spares;
mod steps;
mod subquery;
mod traverse;
mod weight;

use std::sync::Arc;

pub(crate) use aggregate::Gatherer;
pub(crate) use context::{Context, SequenceMemory};
pub(crate) use forecast::expected;
pub(crate) use frame::Frame;
use graphite_types::{Result, Value, bail};
pub(crate) use lock::read_version;
pub(crate) use parameters::{Assumption, Parameters};
pub(crate) use rows::{Cursor, Rows};
pub(crate) use scan::{in_merged_order, lookup_columns};
pub(crate) use source::Source;
pub(crate) use traverse::TraversalReport;

use crate::fusion;
use graphite_plan::{Column, Expr, JoinMethod, Plan, SortKey};

/// Up to about this many rows, DataFusion's set-up costs more than its kernels save.
const FEW_ROWS: f64 = 2000.0;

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
        self.context.check()?;
        let open_input = |input: &Plan| self.open(input, &and_columns(needed, plan.exprs()));
        match plan {
            Plan::Scan(scan) => scan::open(self, scan, needed),
            Plan::Values { columns, rows } => Ok(steps::values(self, columns, rows)),
            Plan::Functions { calls, ordinality } => steps::functions(self, calls, *ordinality),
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
                let condition = self.resolve(condition, &input.columns)?;
                if self.is_direct(&input) {
                    steps::filter(self, input, condition)
                } else {
                    fusion::filter(self, input, condition)
                }
            }
            Plan::Compute { input, columns } => {
                let wanted = columns
                    .iter()
                    .filter(|(column, value)| needed.contains(column) || value.is_volatile());
                let input =
                    self.open(input, &and_columns(needed, wanted.clone().map(|(_, value)| value)))?;
                let passed = input
                    .columns
                    .iter()
                    .filter(|column| needed.contains(column))
                    .map(|&column| (column, Expr::from(column)));
                let outputs: Vec<_> = passed.chain(wanted.cloned()).collect();
                self.project(input, &outputs)
            }
            Plan::Join(join) => match join.method {
                JoinMethod::Whole { hold_left } => fusion::join(
                    self,
                    open_input(&join.left)?,
                    open_input(&join.right)?,
                    join,
                    hold_left,
                ),
                _ => join::open(self, join, needed),
            },
            Plan::Aggregate { input: rows, keys, calls } => {
                let calls: Vec<_> =
                    calls.iter().filter(|(column, _)| needed.contains(column)).collect();
                let read = and_columns(
                    &[],
                    keys.iter()
                        .map(|(_, key)| key)
                        .chain(calls.iter().flat_map(|(_, call)| call.exprs())),
                );
                let input = self.open(rows, &read)?;
                let simple = || read.is_empty() || rows.estimated_rows() <= FEW_ROWS;
                if keys.is_empty() && (calls.is_empty() || self.is_direct(&input) && simple()) {
                    aggregate::open(self, input, &calls)
                } else {
                    fusion::aggregate(self, input, keys, &calls)
                }
            }
            Plan::Window { input, partition, order, calls } => {
                fusion::window(self, open_input(input)?, partition, order, calls)
            }
            Plan::Sort { input, keys } => self.sort(input, keys, needed, None),
            Plan::Limit { input, offset, count, ties } => {
                let (offset, count) = (
                    self.amount(offset.as_ref(), false)?.unwrap_or(0),
                    self.amount(count.as_ref(), true)?,
                );
                let input = match &**input {
                    Plan::Sort { input, keys } if ties.is_empty() => self.sort(
                        input,
                        keys,
                        needed,
                        count.map(|count| count.saturating_add(offset)),
                    )?,
                    input => open_input(input)?,
                };
                steps::limit(self, input, offset, count, ties)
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

    /// The plan's rows, with exactly `columns`.
    pub fn run(&self, plan: &Plan, columns: &[Column]) -> Result<Box<dyn Cursor>> {
        self.pick(self.open(plan, columns)?, columns)
    }

    fn pick(&self, source: Source, columns: &[Column]) -> Result<Box<dyn Cursor>> {
        let outputs: Vec<_> = columns.iter().map(|&column| (column, column.into())).collect();
        self.project(source, &outputs)?.into_cursor()
    }

    fn is_direct(&self, input: &Source) -> bool {
        self.context.settings.direct_path && input.is_cursor()
    }

    fn project(&self, input: Source, outputs: &[(Column, Expr)]) -> Result<Source> {
        let columns: Vec<Column> = outputs.iter().map(|(column, _)| *column).collect();
        if outputs.iter().map(|(_, value)| value.as_column()).eq(input
            .columns
            .iter()
            .copied()
            .map(Some))
        {
            return Ok(input.renamed(columns));
        }
        let values = outputs
            .iter()
            .map(|(_, value)| self.resolve(value, &input.columns))
            .collect::<Result<Vec<_>>>()?;
        // Where each row's effects count, as with nextval, no step may read ahead of a LIMIT.
        if self.is_direct(&input) || columns.is_empty() || values.iter().any(Expr::is_volatile) {
            steps::project(self, input, columns, values)
        } else {
            fusion::project(self, input, columns, values)
        }
    }

    fn sort(
        &self,
        rows: &Plan,
        keys: &[SortKey],
        needed: &[Column],
        fetch: Option<usize>,
    ) -> Result<Source> {
        let input = self.open(rows, &and_columns(needed, keys.iter().map(|key| &key.value)))?;
        if self.is_direct(&input) && rows.estimated_rows() <= FEW_ROWS {
            steps::sort(self, input, keys)
        } else {
            fusion::sort(self, input, keys, fetch)
        }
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
