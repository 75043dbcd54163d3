//! Expressions whose names and types are resolved.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashSet;
use graphite_catalog::CatalogFunction;
use graphite_functions::{Function, Volatility};
use graphite_types::{CastContext, DeclaredType, Type, Value};

use crate::{SessionFunction, Subplan};

/// One column of one relation. Its id is unique in the statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Column {
    pub id: u32,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub op: Op,
    pub arguments: Vec<Expr>,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Column(Column),
    /// A place in the row. Execution puts these in place of columns.
    Slot(usize),
    Literal(Value),
    /// `$1` is 0. Execution puts the value in its place.
    Parameter(usize),
    Call(Arc<Function>),
    Catalog(Arc<CatalogFunction>),
    Session(SessionFunction),
    Cast(DeclaredType, CastContext),
    /// The operands' values are of one kind.
    Compare(Comparison),
    NotDistinct,
    IsNull,
    Not,
    And,
    Or,
    /// Pairs of a condition and a result, then the result if none holds.
    Case,
    /// A value, pairs of a candidate and a result, then the result if none is equal.
    CaseOf,
    Coalesce,
    NullIf,
    /// The greatest or the least.
    Extreme(Ordering),
    Array,
    /// An array, an index, and the element to put there.
    WithElement,
    Row,
    /// One of a record's values.
    Field(usize),
    /// Whether an operator holds between a value and any element of an array, or all of them.
    Quantified {
        operator: Arc<Function>,
        all: bool,
    },
    /// Whether the comparison holds between a value and any element of an array.
    Any(Comparison),
    /// `= ANY` of a constant array.
    In(Arc<HashSet<Value>>),
    /// The arguments are the subplan's parameters, then the operands to compare with its rows.
    Subquery(SubqueryKind, Arc<Subplan>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SubqueryKind {
    Scalar,
    Exists,
    Array,
    Any(Comparison),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    #[inline]
    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
        }
    }

    /// The same test with its operands swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Equal | Self::NotEqual => self,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
        }
    }

    pub fn symbol(self) -> &'static str {
        ["=", "<>", "<", "<=", ">", ">="][self as usize]
    }
}

impl From<Column> for Expr {
    fn from(column: Column) -> Self {
        Self::new(Op::Column(column), Vec::new(), column.ty)
    }
}

impl Expr {
    pub fn new(op: Op, arguments: Vec<Self>, ty: Type) -> Self {
        Self { op, arguments, ty }
    }

    pub fn literal(value: Value, ty: Type) -> Self {
        Self::new(Op::Literal(value), Vec::new(), ty)
    }

    pub fn boolean(value: bool) -> Self {
        Self::literal(Value::Bool(value), Type::Bool)
    }

    pub fn test(op: Op, arguments: Vec<Self>) -> Self {
        Self::new(op, arguments, Type::Bool)
    }

    pub fn all(mut conditions: Vec<Self>) -> Self {
        if conditions.len() == 1 { conditions.remove(0) } else { Self::test(Op::And, conditions) }
    }

    /// Whether trying it out is quick and has no effects.
    pub fn is_harmless(&self) -> bool {
        !self.any(&mut |expr| matches!(expr.op, Op::Subquery(..)) || expr.op.is_volatile())
    }

    pub fn negated_if(self, negated: bool) -> Self {
        if negated { Self::test(Op::Not, vec![self]) } else { self }
    }

    pub fn as_column(&self) -> Option<Column> {
        if let Op::Column(column) = self.op { Some(column) } else { None }
    }

    pub fn as_literal(&self) -> Option<&Value> {
        if let Op::Literal(value) = &self.op { Some(value) } else { None }
    }

    /// Splits a condition at its ANDs. What all branches of an OR require is split off too,
    /// since it may be a join's equality.
    pub fn into_conjuncts(self) -> Vec<Self> {
        match self.op {
            Op::And => self.arguments.into_iter().flat_map(Self::into_conjuncts).collect(),
            Op::Literal(Value::Bool(true)) => Vec::new(),
            Op::Or if self.arguments.iter().all(|branch| branch.op == Op::And) => {
                let in_all = |part: &&Self| {
                    !part.is_volatile()
                        && self.arguments.iter().all(|branch| branch.arguments.contains(part))
                };
                let mut shared: Vec<Self> =
                    self.arguments[0].arguments.iter().filter(in_all).cloned().collect();
                let mut rest = self;
                rest.arguments
                    .iter_mut()
                    .for_each(|branch| branch.arguments.retain(|part| !shared.contains(part)));
                shared.push(rest);
                shared
            }
            _ => vec![self],
        }
    }

    /// Whether `test` holds for this expression or any inside it.
    pub fn any(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        test(self) || self.arguments.iter().any(|argument| argument.any(test))
    }

    /// Adds the columns that this reads to `columns`, unless they are there.
    pub fn add_columns(&self, columns: &mut Vec<Column>) {
        self.any(&mut |expr| {
            columns.extend(expr.as_column().filter(|column| !columns.contains(column)));
            false
        });
    }

    pub fn reads_any(&self, columns: &[Column]) -> bool {
        self.any(&mut |expr| expr.as_column().is_some_and(|column| columns.contains(&column)))
    }

    /// Whether two evaluations on the same row may differ, or have an effect.
    pub fn is_volatile(&self) -> bool {
        self.any(&mut |expr| expr.op.is_volatile())
    }

    /// Whether it is volatile in more than subqueries that read no outer row, each of which runs only once.
    pub fn varies_by_row(&self) -> bool {
        let runs_once =
            |op: &Op| matches!(op, Op::Subquery(_, subplan) if subplan.parameters.is_empty());
        self.any(&mut |expr| expr.op.is_volatile() && !runs_once(&expr.op))
    }

    /// Replaces each outermost part for which `replace` has something.
    pub fn rewrite(&mut self, replace: &mut impl FnMut(&Self) -> Option<Self>) {
        match replace(self) {
            Some(replacement) => *self = replacement,
            None => self.arguments.iter_mut().for_each(|argument| argument.rewrite(replace)),
        }
    }
}

impl Op {
    pub fn is_volatile(&self) -> bool {
        match self {
            Self::Call(function) => function.volatility == Volatility::Volatile,
            Self::Session(function) => function.is_volatile(),
            Self::Subquery(_, subplan) => subplan.volatile,
            _ => false,
        }
    }
}

/// The two sides of an equality between something of `left` and something of `right`.
pub fn equality_sides<'a>(
    condition: &'a Expr,
    left: &[Column],
    right: &[Column],
) -> Option<(&'a Expr, &'a Expr)> {
    let (Op::Compare(Comparison::Equal), [a, b]) = (&condition.op, &condition.arguments[..]) else {
        return None;
    };
    let only = |expr: &Expr, own, other| {
        expr.reads_any(own) && !expr.reads_any(other) && !expr.is_volatile()
    };
    [(a, b), (b, a)].into_iter().find(|(a, b)| only(a, left, right) && only(b, right, left))
}
