//! The value of an expression on one row.

use std::borrow::Cow;

use graphite_types::{Error, Result, Value, bail, cast};
use smallvec::SmallVec;

use super::Context;
use graphite_plan::{Comparison, Expr, Op};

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

/// The array with one element replaced, grown with NULLs if it must be.
fn with_element(array: &Value, index: &Value, element: Value) -> Result<Value> {
    const LONGEST_ARRAY: i64 = (256 << 20) / size_of::<Value>() as i64;
    let mut elements = array.as_array().map_or(Vec::new(), <[Value]>::to_vec);
    let place = match *index {
        Value::Int(index) if index < 1 || index > 1 && elements.is_empty() => {
            return Err(Error::unsupported("an array that does not start at 1"));
        }
        Value::Int(index) if index > LONGEST_ARRAY => {
            bail!(ProgramLimitExceeded, "array size exceeds the maximum allowed ({LONGEST_ARRAY})")
        }
        Value::Int(index) => index as usize - 1,
        _ => bail!(NullValueNotAllowed, "array subscript in assignment must not be null"),
    };
    elements.resize(elements.len().max(place + 1), Value::Null);
    elements[place] = element;
    Ok(Value::Array(elements.into()))
}

#[inline]
fn is_large(value: &Value) -> bool {
    const LARGE_BYTES: usize = 64 << 10;
    match value {
        Value::Text(text) | Value::Padded(text) => text.len() > LARGE_BYTES,
        Value::Bytes(bytes) => bytes.len() > LARGE_BYTES,
        Value::Array(_) | Value::Jsonb(_) => true,
        _ => false,
    }
}

pub(super) fn truth_value(truth: Option<bool>) -> Value {
    truth.map_or(Value::Null, Value::Bool)
}

impl Context {
    /// [`Self::check`], for a loop over rows: often enough for slow ones, and cheap for fast ones.
    #[inline]
    pub fn check_at(&self, index: usize) -> Result<()> {
        if index % 32 == 31 { self.check() } else { Ok(()) }
    }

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
                let value =
                    function.call(&self.evaluate_all(arguments, row)?, &self.environment)?;
                // A few of these could pass the memory limit between two of a loop's checks.
                if is_large(&value) {
                    self.check()?;
                }
                value
            }
            Op::Parameter(index) => self.parameters.value(*index)?,
            Op::Catalog(function) => function.call(&self.evaluate_all(arguments, row)?, self)?,
            Op::Row => Value::Record(self.evaluate_all(arguments, row)?.into_vec().into()),
            Op::WithElement => {
                with_element(&*argument(0)?, &*argument(1)?, argument(2)?.into_owned())?
            }
            Op::Field(index) => match &*argument(0)? {
                Value::Record(values) => values.get(*index).cloned().unwrap_or_default(),
                _ => Value::Null,
            },
            Op::Quantified { operator, all } => {
                let (value, array) = (argument(0)?, argument(1)?);
                let Value::Array(elements) = &*array else { return Ok(Value::Null) };
                let decides = |element: &Value| {
                    self.check()?;
                    let truth = operator
                        .call(&[Value::clone(&value), element.clone()], &self.environment)?;
                    Ok(if let Value::Bool(truth) = truth { Some(truth != *all) } else { None })
                };
                truth_value(any(elements.iter().map(decides))?.map(|decided| decided != *all))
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
