//! The outer rows that a plan is opened under, and fitting expressions to a row's layout.

use std::sync::Arc;

use graphite_types::{Error, Result, Value};

use super::kernel::Kernel;
use super::spares::Spares;
use super::{Context, Rows};
use graphite_plan::{Column, Comparison, Expr, Op};

/// An array with more elements than this is searched by hash.
const LONGEST_SEARCHED_ARRAY: usize = 8;

#[derive(Clone)]
pub(crate) struct Frame {
    pub context: Arc<Context>,
    /// The innermost is last.
    pub(super) outer: Vec<(Column, Value)>,
    pub(super) rounds: Vec<(u32, Arc<Vec<Rows>>)>,
    pub(super) spares: Option<Spares>,
}

impl Frame {
    pub fn new(context: Arc<Context>) -> Self {
        Self { context, outer: Vec::new(), rounds: Vec::new(), spares: None }
    }

    pub(super) fn with(&self, values: impl Iterator<Item = (Column, Value)>) -> Self {
        let mut frame = self.clone();
        frame.outer.extend(values);
        frame
    }

    pub(super) fn outer_value(&self, column: Column) -> Result<Value> {
        let found = self.outer.iter().rev().find(|(other, _)| *other == column);
        found
            .map(|(_, value)| value.clone())
            .ok_or_else(|| Error::internal("a column has no source"))
    }

    pub(super) fn last_round(&self, id: u32) -> Result<Arc<Vec<Rows>>> {
        let found = self.rounds.iter().rev().find(|(other, _)| *other == id);
        found
            .map(|(_, rows)| rows.clone())
            .ok_or_else(|| Error::internal("a recursion has no rows"))
    }

    /// Turns the columns in `layout` into slots and the others into values, then computes what
    /// is constant. A constant that fails is left to fail if a row ever comes to it.
    pub fn resolve(&self, expr: &Expr, layout: &[Column]) -> Result<Expr> {
        if let Some(column) = expr.as_column() {
            return Ok(match layout.iter().position(|other| *other == column) {
                Some(slot) => Expr::new(Op::Slot(slot), Vec::new(), expr.ty),
                None => Expr::literal(self.outer_value(column)?, expr.ty),
            });
        }
        if let Op::Parameter(index) = expr.op {
            return Ok(Expr::literal(self.context.parameters.value(index)?, expr.ty));
        }
        let mut resolved =
            Expr::new(expr.op.clone(), self.resolve_all(&expr.arguments, layout)?, expr.ty);
        let foldable = !matches!(expr.op, Op::Literal(_) | Op::Slot(_) | Op::Subquery(..))
            && !expr.op.is_volatile();
        if foldable
            && resolved.arguments.iter().all(|argument| argument.as_literal().is_some())
            && let Ok(value) = self.context.constant(&resolved)
        {
            return Ok(Expr::literal(value, expr.ty));
        }
        if let (Op::Any(Comparison::Equal), Some(Value::Array(values))) =
            (&expr.op, resolved.arguments.get(1).and_then(Expr::as_literal))
            && values.len() > LONGEST_SEARCHED_ARRAY
        {
            resolved.op = Op::In(Arc::new(values.iter().cloned().collect()));
            resolved.arguments.truncate(1);
        }
        Ok(resolved)
    }

    pub fn resolve_all<'a>(
        &self,
        exprs: impl IntoIterator<Item = &'a Expr>,
        layout: &[Column],
    ) -> Result<Vec<Expr>> {
        exprs.into_iter().map(|expr| self.resolve(expr, layout)).collect()
    }

    pub(super) fn kernels<'a>(
        &self,
        exprs: impl IntoIterator<Item = &'a Expr>,
        layout: &[Column],
    ) -> Result<Vec<Kernel>> {
        exprs
            .into_iter()
            .map(|expr| Ok(Kernel::new(&self.context, self.resolve(expr, layout)?)))
            .collect()
    }

    /// `None` if there are no conditions.
    pub(super) fn condition(
        &self,
        conditions: Vec<Expr>,
        layout: &[Column],
    ) -> Result<Option<Kernel>> {
        let all = (!conditions.is_empty()).then(|| Expr::all(conditions));
        Ok(self.kernels(&all, layout)?.pop())
    }

    /// The value of an expression that reads only outer columns.
    pub fn constant(&self, expr: &Expr) -> Result<Value> {
        match expr.as_literal() {
            Some(value) => Ok(value.clone()),
            None => self.context.constant(&self.resolve(expr, &[])?),
        }
    }
}
