//! The value of an expression on one row.

use std::borrow::Cow;

use graphite_types::{Error, Result, Value, cast};
use smallvec::SmallVec;

use super::Context;
use crate::plan::{Comparison, Expr, Op};

/// Three-valued OR: true if any is, else NULL if any is.
pub(super) fn any(truths: impl IntoIterator<Item = Result<Option<bool>>>) -> Result<Option<bool>> {
    let mut result = Some(false);
    for truth in truths {
        match truth? {
            Some(true) => return Ok(Some(true)),
            None => result = None,
            Some(false) => {}
        }
    }
    Ok(result)
}

#[inline]
pub(super) fn compare(comparison: Comparison, left: &Value, right: &Value) -> Option<bool> {
    (!left.is_null() && !right.is_null()).then(|| comparison.holds(left.cmp(right)))
}

pub(super) fn truth_value(truth: Option<bool>) -> Value {
    truth.map_or(Value::Null, Value::Bool)
}

impl Context {
    /// Whether a condition holds. NULL counts as false.
    #[inline]
    pub fn holds(&self, condition: &Expr, row: &[Value]) -> Result<bool> {
        Ok(self.truth(condition, row)? == Some(true))
    }

    #[inline]
    fn truth(&self, condition: &Expr, row: &[Value]) -> Result<Option<bool>> {
        Ok(if let Value::Bool(truth) = self.evaluate(condition, row)? { Some(truth) } else { None })
    }

    #[inline]
    fn borrow<'a>(&self, expr: &'a Expr, row: &'a [Value]) -> Result<Cow<'a, Value>> {
        Ok(match &expr.op {
            Op::Slot(slot) => Cow::Borrowed(&row[*slot]),
            Op::Literal(value) => Cow::Borrowed(value),
            _ => Cow::Owned(self.evaluate(expr, row)?),
        })
    }

    fn evaluate_all(&self, exprs: &[Expr], row: &[Value]) -> Result<SmallVec<[Value; 4]>> {
        let mut values = SmallVec::new();
        for expr in exprs {
            values.push(self.evaluate(expr, row)?);
        }
        Ok(values)
    }

    /// `expr` must have been resolved to the row's layout.
    pub fn evaluate(&self, expr: &Expr, row: &[Value]) -> Result<Value> {
        let arguments = &expr.arguments[..];
        let argument = |index: usize| self.borrow(&arguments[index], row);
        Ok(match &expr.op {
            Op::Slot(slot) => row[*slot].clone(),
            Op::Literal(value) => value.clone(),
            Op::Column(_) => return Err(Error::internal("an unresolved column")),
            Op::Call(function) => {
                function.call(&self.evaluate_all(arguments, row)?, &self.environment)?
            }
            Op::Session(function) => {
                self.call_session(*function, &self.evaluate_all(arguments, row)?)?
            }
            Op::Subquery(kind, subplan) => {
                self.subquery(*kind, subplan, &self.evaluate_all(arguments, row)?)?
            }
            Op::Cast(to, context) => to.apply(
                cast(argument(0)?.into_owned(), arguments[0].ty, to.ty, &self.environment)?,
                *context,
            )?,
            Op::Canonical => argument(0)?.into_owned().canonical(),
            Op::Compare(comparison) => {
                truth_value(compare(*comparison, &*argument(0)?, &*argument(1)?))
            }
            Op::NotDistinct => Value::Bool(argument(0)? == argument(1)?),
            Op::IsNull => Value::Bool(argument(0)?.is_null()),
            Op::Not => truth_value(self.truth(&arguments[0], row)?.map(|truth| !truth)),
            Op::Or => truth_value(any(arguments.iter().map(|argument| self.truth(argument, row)))?),
            Op::And => {
                let fails = any(arguments
                    .iter()
                    .map(|argument| Ok(self.truth(argument, row)?.map(|truth| !truth))))?;
                truth_value(fails.map(|fails| !fails))
            }
            Op::Case => self.case(arguments, row, |condition| self.holds(condition, row))?,
            Op::CaseOf => {
                let value = argument(0)?;
                self.case(&arguments[1..], row, |candidate| {
                    Ok(compare(Comparison::Equal, &value, &*self.borrow(candidate, row)?)
                        == Some(true))
                })?
            }
            Op::Coalesce => {
                let mut values = arguments.iter().map(|argument| self.evaluate(argument, row));
                values
                    .find(|value| !matches!(value, Ok(Value::Null)))
                    .transpose()?
                    .unwrap_or_default()
            }
            Op::NullIf => Some(argument(0)?)
                .zip(Some(argument(1)?))
                .filter(|(value, other)| value != other)
                .map(|(value, _)| value.into_owned())
                .unwrap_or_default(),
            Op::Extreme(wanted) => {
                let values =
                    self.evaluate_all(arguments, row)?.into_iter().filter(|value| !value.is_null());
                values
                    .reduce(|best, value| if value.cmp(&best) == *wanted { value } else { best })
                    .unwrap_or_default()
            }
            Op::Array => Value::Array(self.evaluate_all(arguments, row)?.into_vec().into()),
            Op::Any(comparison) => match (&*argument(0)?, &*argument(1)?) {
                (value, Value::Array(elements)) => truth_value(any(elements
                    .iter()
                    .map(|element| Ok(compare(*comparison, value, element))))?),
                _ => Value::Null,
            },
            Op::In(values) => match &*argument(0)? {
                Value::Null => Value::Null,
                value if values.contains(value) => Value::Bool(true),
                _ => truth_value((!values.contains(&Value::Null)).then_some(false)),
            },
        })
    }

    fn case(
        &self,
        arguments: &[Expr],
        row: &[Value],
        test: impl Fn(&Expr) -> Result<bool>,
    ) -> Result<Value> {
        for branch in arguments.chunks_exact(2) {
            if test(&branch[0])? {
                return self.evaluate(&branch[1], row);
            }
        }
        self.evaluate(&arguments[arguments.len() - 1], row)
    }
}
