//! Query plans, and the expressions in them.
//!
//! Nodes name columns by id, not by place, so a rewrite renumbers nothing. Execution tells each
//! node which columns are wanted and fixes their places then. A column that no node below
//! produces comes from an outer query, and is a constant each time the plan is opened.

mod access;
pub mod datum;
mod error;
mod expr;
mod graph_call;
pub mod graph_keys;
mod modify;
mod session_function;
mod walk;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

pub use access::{Access, Edge, IndexUse, Keys, ScanOrder, is_ordered_by_index};
pub use error::from_storage;
pub use expr::{Column, Comparison, Expr, Op, SubqueryKind, equality_sides};
pub use graph_call::{GraphCall, GraphFunction, GraphOutput, GraphUse, KeyTypes, Traverse};
use graphite_catalog::SystemTable;
use graphite_functions::{Aggregate, SetFunction};
use graphite_storage::catalog::Object;
use graphite_storage::{RowLock, WhenLocked};
pub use modify::{Action, Conflict, Modification};

pub use session_function::SessionFunction;

#[derive(Clone, Debug)]
pub enum Plan {
    Scan(Scan),
    System {
        table: &'static SystemTable,
        columns: Vec<Column>,
    },
    Values {
        columns: Vec<Column>,
        rows: Arc<Vec<Vec<Expr>>>,
    },
    /// Set-returning functions, side by side.
    Functions {
        calls: Vec<(Column, SetFunction, Vec<Expr>)>,
        ordinality: Option<Column>,
    },
    Traverse(Arc<Traverse>),
    GraphCall(Arc<GraphCall>),
    Filter {
        input: Box<Plan>,
        condition: Expr,
    },
    /// The input's columns, and these.
    Compute {
        input: Box<Plan>,
        columns: Vec<(Column, Expr)>,
    },
    Join(Box<Join>),
    Aggregate {
        input: Box<Plan>,
        keys: Vec<(Column, Expr)>,
        calls: Vec<(Column, AggregateCall)>,
    },
    Window {
        input: Box<Plan>,
        partition: Vec<Expr>,
        order: Vec<SortKey>,
        calls: Vec<(Column, WindowCall)>,
    },
    Sort {
        input: Box<Plan>,
        keys: Vec<SortKey>,
    },
    /// With `ties`, rows past the limit go on while they equal the last in those expressions.
    Limit {
        input: Box<Plan>,
        offset: Option<Expr>,
        count: Option<Expr>,
        ties: Vec<Expr>,
    },
    /// The first row of each key.
    FirstOfEach {
        input: Box<Plan>,
        keys: Vec<Expr>,
    },
    /// Each input's rows in turn, as `columns`.
    Union {
        inputs: Vec<(Plan, Vec<Column>)>,
        columns: Vec<Column>,
    },
    /// A WITH query's rows, as `columns`. They are computed once for all its uses.
    Shared {
        subplan: Arc<Subplan>,
        columns: Vec<Column>,
        inlinable: bool,
    },
    /// The first subplan's rows, then the second's for as long as it gives any.
    Recursive {
        id: u32,
        terms: [Arc<Subplan>; 2],
        distinct: bool,
        columns: Vec<Column>,
    },
    /// The rows of the last round of recursion `id`.
    LastRound {
        id: u32,
        columns: Vec<Column>,
    },
    /// Locks rows, and tests `recheck` on the newer version of one that has changed.
    Lock {
        input: Box<Plan>,
        targets: Vec<LockTarget>,
        recheck: Expr,
    },
}

#[derive(Clone, Debug)]
pub struct Scan {
    pub table: Arc<Object>,
    /// One for each of the table's columns.
    pub columns: Vec<Column>,
    /// The row's position, for changing or locking it.
    pub row: Column,
    pub filters: Vec<Expr>,
    /// If the rows must come in an index's order.
    pub order: Option<ScanOrder>,
}

#[derive(Clone, Debug)]
pub struct LockTarget {
    pub scan: Scan,
    pub mode: RowLock,
    pub when_locked: WhenLocked,
}

#[derive(Clone, Debug)]
pub struct Join {
    pub kind: JoinKind,
    pub left: Plan,
    pub right: Plan,
    pub conditions: Vec<Expr>,
    pub method: JoinMethod,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JoinKind {
    Inner,
    Left,
    Full,
    Semi,
    Anti,
    /// An inner join whose right side runs again for each left row, in the left's order.
    Expand,
}

#[derive(Clone, Debug)]
pub enum JoinMethod {
    /// A hash join, or a nested loop where there is no equality. One side is held in memory.
    Whole { hold_left: bool },
    /// The right side is a table, whose index on `columns` is searched for each left row's `keys`.
    /// They may be fewer than the columns.
    Lookup { columns: Vec<usize>, keys: Vec<Expr> },
    /// The right side reads the left's columns, and runs once for each of its rows.
    Lateral,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SortKey {
    pub value: Expr,
    pub descending: bool,
    pub nulls_first: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AggregateCall {
    pub function: Aggregate,
    pub arguments: Vec<Expr>,
    pub distinct: bool,
    pub order: Vec<SortKey>,
    pub filter: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct WindowCall {
    pub function: WindowFunction,
    pub frame: WindowFrame,
}

#[derive(Clone, Debug, PartialEq)]
pub enum WindowFunction {
    Aggregate(AggregateCall),
    /// Such as `rank` or `lag`.
    Positional(&'static str, Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct WindowFrame {
    pub units: FrameUnits,
    pub bounds: [FrameBound; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FrameUnits {
    Rows,
    Range,
    Groups,
}

/// No offset is unbounded.
#[derive(Clone, Debug, PartialEq)]
pub enum FrameBound {
    Preceding(Option<graphite_types::Value>),
    CurrentRow,
    Following(Option<graphite_types::Value>),
}

/// A plan that is run on its own: a subquery or a WITH query.
#[derive(Debug)]
pub struct Subplan {
    pub plan: Plan,
    pub columns: Vec<Column>,
    /// The outer queries' columns that it reads.
    pub parameters: Vec<Column>,
    pub volatile: bool,
    /// The optimized plan and its estimated rows, which are worked out once for all its uses.
    pub best: OnceLock<(Plan, f64)>,
    uses: AtomicUsize,
}

impl Subplan {
    pub fn new(plan: Plan, columns: Vec<Column>) -> Arc<Self> {
        let (parameters, volatile) = (plan.free_columns(), plan.is_volatile());
        Arc::new(Self {
            plan,
            columns,
            parameters,
            volatile,
            best: OnceLock::new(),
            uses: 0.into(),
        })
    }

    /// Notes a use of a WITH query. One from a subquery may run for each row, so it counts as several.
    pub fn count_use(&self, is_in_subquery: bool) {
        self.uses.fetch_add(1 + usize::from(is_in_subquery), Ordering::Relaxed);
    }

    pub fn has_one_use(self: &Arc<Self>) -> bool {
        Arc::strong_count(self) == 1 || self.uses.load(Ordering::Relaxed) == 1
    }
}

impl PartialEq for Subplan {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Plan {
    /// One row with no columns.
    pub fn unit() -> Self {
        Self::Values { columns: Vec::new(), rows: Arc::new(vec![Vec::new()]) }
    }

    pub fn filter(self, conditions: Vec<Expr>) -> Self {
        if conditions.is_empty() {
            self
        } else {
            Self::Filter { input: Box::new(self), condition: Expr::all(conditions) }
        }
    }

    pub fn compute(self, columns: Vec<(Column, Expr)>) -> Self {
        if columns.is_empty() { self } else { Self::Compute { input: Box::new(self), columns } }
    }

    pub fn sort(self, keys: Vec<SortKey>) -> Self {
        if keys.is_empty() { self } else { Self::Sort { input: Box::new(self), keys } }
    }

    pub fn join(self, kind: JoinKind, right: Self, conditions: Vec<Expr>) -> Self {
        Self::Join(Box::new(Join {
            kind,
            left: self,
            right,
            conditions,
            method: JoinMethod::Lateral,
        }))
    }
}
