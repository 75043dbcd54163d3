//! The value of an expression on a whole batch.
//!
//! Comparisons and arithmetic on words have loops of their own. A function of one coded column runs
//! once for each code. Everything else goes through the row evaluator, and so does any batch in which
//! a loop overflows: values and errors are always that evaluator's.
//!
//! `AND`, `OR` and `CASE` give each part only the rows that come to it, so `x <> 0 AND 1 / x > 0` is safe.

mod days;
mod logic;
mod loops;
mod memo;

use std::sync::Arc;

use days::{Days, is_by_day};
use graphite_plan::{Comparison, Expr, Op};
use graphite_types::{Result, Type, Value};
use loops::Arithmetic;
pub(super) use loops::compare;
use memo::Memo;

use super::Context;
use super::operator::SIZES;
use super::vector::{Batch, Form, Vector, Words};

/// An expression that has been resolved to a batch's layout.
#[derive(Clone)]
pub(super) struct Kernel {
    context: Arc<Context>,
    expr: Expr,
    /// Made when the first batch of some size comes.
    root: Option<Box<Node>>,
}

/// Some of a batch's rows.
#[derive(Clone, Copy)]
struct Picked<'a> {
    batch: &'a Batch,
    rows: Option<&'a [u32]>,
}

impl Picked<'_> {
    fn len(self) -> usize {
        self.rows.map_or(self.batch.len, <[u32]>::len)
    }

    fn column(self, slot: usize) -> Vector {
        let all = &self.batch.columns[slot];
        self.rows.map_or_else(|| all.clone(), |rows| all.take(rows))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Slot(usize),
    /// It reads no column.
    Once,
    Compare(Comparison),
    Arithmetic(Arithmetic),
    /// From an integer to a wider one, or to a numeric.
    Widen,
    ByDay,
    Not,
    IsNull,
    /// With the value that settles it: false for `AND`.
    Connective(bool),
    Case,
    /// The arguments by batch, and then the last step by row.
    LastByRow,
    AllByRow,
}

#[derive(Clone)]
struct Node {
    step: Step,
    arguments: Vec<Node>,
    /// For the row evaluator: the whole expression if there are no `arguments`, else its last step
    /// with their values in slots.
    expr: Expr,
    memo: Option<Memo>,
    days: Option<Days>,
}

fn slots_in(expr: &Expr) -> Vec<usize> {
    let mut slots = Vec::new();
    expr.any(&mut |expr| {
        if let Op::Slot(slot) = expr.op
            && !slots.contains(&slot)
        {
            slots.push(slot);
        }
        false
    });
    slots
}

impl Step {
    fn of(expr: &Expr) -> Self {
        let width = |ty| {
            [Type::Int2, Type::Int4, Type::Int8, Type::Numeric].iter().position(|own| *own == ty)
        };
        let has_words = expr.arguments.iter().all(|argument| Form::may_hold(argument.ty));
        match &expr.op {
            Op::Slot(slot) => Self::Slot(*slot),
            _ if !expr.any(&mut |part| matches!(part.op, Op::Slot(_))) => Self::Once,
            Op::Compare(comparison) if has_words => Self::Compare(*comparison),
            Op::Call(function) if let Some(operation) = Arithmetic::of(function) => {
                Self::Arithmetic(operation)
            }
            Op::Cast(to, _)
                if to.modifier < 0
                    && width(expr.arguments[0].ty)
                        .is_some_and(|from| Some(from) < width(to.ty)) =>
            {
                Self::Widen
            }
            _ if is_by_day(expr) => Self::ByDay,
            Op::Not => Self::Not,
            Op::IsNull => Self::IsNull,
            Op::And => Self::Connective(false),
            Op::Or => Self::Connective(true),
            Op::Case => Self::Case,
            Op::CaseOf | Op::Coalesce => Self::AllByRow,
            _ => Self::LastByRow,
        }
    }
}

fn by_row(context: &Context, expr: &Expr, picked: Picked) -> Result<Vector> {
    let (slots, len) = (slots_in(expr), picked.len());
    let columns =
        slots.iter().map(|&slot| picked.column(slot).values(len)).collect::<Result<Vec<_>>>()?;
    let mut row = vec![Value::Null; slots.iter().max().map_or(0, |last| last + 1)];
    let mut results = Vec::with_capacity(len);
    for index in 0..len {
        context.check_at(index)?;
        slots.iter().zip(&columns).for_each(|(&slot, values)| row[slot].clone_from(&values[index]));
        results.push(context.evaluate(expr, &row)?);
    }
    Ok(results.into())
}

impl Node {
    fn new(expr: &Expr, may_remember: bool) -> Self {
        let step = Step::of(expr);
        let is_slow =
            || expr.any(&mut |part| matches!(Step::of(part), Step::LastByRow | Step::AllByRow));
        let memo = match slots_in(expr)[..] {
            [slot] if may_remember && is_slow() => Some(Memo::new(slot, expr.clone())),
            _ => None,
        };
        if matches!(step, Step::Slot(_) | Step::Once | Step::AllByRow) {
            return Self { step, arguments: Vec::new(), expr: expr.clone(), memo, days: None };
        }
        let arguments = expr
            .arguments
            .iter()
            .map(|argument| Self::new(argument, may_remember && memo.is_none()));
        let in_slot = |(slot, argument): (usize, &Expr)| match argument.op {
            Op::Literal(_) => argument.clone(),
            _ => Expr::new(Op::Slot(slot), Vec::new(), argument.ty),
        };
        let last_step = Expr::new(
            expr.op.clone(),
            expr.arguments.iter().enumerate().map(in_slot).collect(),
            expr.ty,
        );
        Self {
            step,
            arguments: arguments.collect(),
            expr: last_step,
            memo,
            days: (step == Step::ByDay).then(Days::default),
        }
    }

    fn evaluate(&mut self, context: &Context, picked: Picked) -> Result<Vector> {
        let len = picked.len();
        if len == 0 {
            return Ok(Vector::NULL);
        } else if let Some(memo) = &mut self.memo
            && let Some(results) = memo.evaluate(context, picked)?
        {
            return Ok(results);
        }
        match self.step {
            Step::Slot(slot) => return Ok(picked.column(slot)),
            Step::Once => return context.constant(&self.expr).map(Vector::Constant),
            Step::AllByRow => return by_row(context, &self.expr, picked),
            Step::Connective(settles) => {
                return logic::connective(context, &mut self.arguments, settles, picked);
            }
            Step::Case => return logic::case(context, &mut self.arguments, picked),
            _ => {}
        }
        let columns = self.arguments.iter_mut().map(|argument| argument.evaluate(context, picked));
        let batch = Batch { len, columns: columns.collect::<Result<_>>()? };
        if let Some(days) = &mut self.days
            && let Some(times) = batch.columns[1].words(Type::Timestamp, len)?
        {
            return days.evaluate(context, &self.expr, &times);
        }
        match self.by_loop(&batch)? {
            Some(words) => Ok(words.into()),
            None => by_row(context, &self.expr, Picked { batch: &batch, rows: None }),
        }
    }

    /// `None` if no loop can do the last step on these values of the arguments.
    fn by_loop(&self, Batch { len, columns }: &Batch) -> Result<Option<Words>> {
        let words = |place: usize| columns[place].words(self.arguments[place].expr.ty, *len);
        Ok(match self.step {
            Step::Compare(comparison) => {
                words(0)?.zip(words(1)?).and_then(|(a, b)| compare(comparison, a, b))
            }
            Step::Arithmetic(operation) => {
                words(0)?.zip(words(1)?).and_then(|(a, b)| operation.apply(a, b, self.expr.ty))
            }
            Step::Widen => {
                let form = if self.expr.ty == Type::Numeric {
                    Form::Scaled(0)
                } else {
                    Form::Word(self.expr.ty)
                };
                words(0)?.map(|words| Words { form, ..Arc::unwrap_or_clone(words) })
            }
            Step::Not => words(0)?.map(|words| {
                Words::truths(
                    words.values.iter().map(|word| word ^ 1).collect(),
                    words.nulls.clone(),
                )
            }),
            Step::IsNull => {
                let nulls = columns[0].nulls(*len);
                Some(Words::truths(
                    nulls.map_or_else(
                        || vec![0; *len],
                        |nulls| nulls.into_iter().map(i64::from).collect(),
                    ),
                    None,
                ))
            }
            _ => None,
        })
    }

    fn truths(&mut self, context: &Context, picked: Picked) -> Result<Arc<Words>> {
        truths(&self.evaluate(context, picked)?, picked.len())
    }
}

fn truths(vector: &Vector, len: usize) -> Result<Arc<Words>> {
    vector
        .words(Type::Bool, len)?
        .ok_or_else(|| graphite_types::Error::internal("a condition is no boolean"))
}

impl Kernel {
    pub fn new(context: &Arc<Context>, expr: Expr) -> Self {
        Self { context: context.clone(), expr, root: None }
    }

    pub fn ty(&self) -> Type {
        self.expr.ty
    }

    /// Whether a copy may work on other rows, on another thread.
    pub fn is_shareable(&self) -> bool {
        !self.expr.is_volatile()
    }

    /// The slots that it reads.
    pub fn slots(&self) -> Vec<usize> {
        slots_in(&self.expr)
    }

    /// Makes the tree of steps, unless the row evaluator is to do it all.
    fn prepare(&mut self, len: usize) {
        let context = &self.context;
        if self.root.is_none()
            && len > SIZES.by_row
            && context.settings.direct_path
            && !self.expr.is_volatile()
        {
            self.root = Some(Box::new(Node::new(&self.expr, true)));
        }
    }

    pub fn evaluate(&mut self, batch: &Batch) -> Result<Vector> {
        match &self.expr.op {
            Op::Slot(slot) => return Ok(batch.columns[*slot].clone()),
            Op::Literal(value) => return Ok(Vector::Constant(value.clone())),
            _ => self.prepare(batch.len),
        }
        match &mut self.root {
            Some(root) => root.evaluate(&self.context, Picked { batch, rows: None }),
            None => by_row(&self.context, &self.expr, Picked { batch, rows: None }),
        }
    }

    /// The rows for which the condition holds.
    pub fn select(&mut self, batch: &Batch) -> Result<Vec<u32>> {
        self.prepare(batch.len);
        match &mut self.root {
            Some(root) if root.step == Step::Connective(false) && root.memo.is_none() => {
                logic::select_all(&self.context, &mut root.arguments, batch)
            }
            _ => Ok(truths(&self.evaluate(batch)?, batch.len)?.true_rows(false)),
        }
    }

    pub fn filter(&mut self, batch: Batch) -> Result<Batch> {
        let rows = self.select(&batch)?;
        Ok(batch.keep(&rows))
    }
}

pub(super) fn evaluate_all(kernels: &mut [Kernel], batch: &Batch) -> Result<Vec<Vector>> {
    kernels.iter_mut().map(|kernel| kernel.evaluate(batch)).collect()
}

/// Copies for another thread, if all may have one.
pub(super) fn share(kernels: &[Kernel]) -> Option<Vec<Kernel>> {
    kernels.iter().all(Kernel::is_shareable).then(|| kernels.to_vec())
}
