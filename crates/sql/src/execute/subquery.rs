//! Subqueries and WITH queries. Each runs again only when its parameters change.

use std::sync::Arc;

use foldhash::HashSet;
use graphite_optimizer::query::optimized;
use graphite_types::{Result, Value, bail};

use super::evaluate::{any, compare, truth_value};
use super::vector::Batch;
use super::{Context, Frame, Rows, Source};
use graphite_plan::{Column, Comparison, Subplan, SubqueryKind};

pub(super) enum Answer {
    Value(Value),
    /// Distinct rows, apart from those with a NULL, which equal nothing but may be unknown.
    Set {
        whole: HashSet<Box<[Value]>>,
        partial: HashSet<Box<[Value]>>,
    },
    Batches(Arc<Vec<Batch>>),
}

impl Context {
    fn answer(
        &self,
        subplan: &Subplan,
        parameters: &[Value],
        compute: impl FnOnce(Source) -> Result<Answer>,
    ) -> Result<Arc<Answer>> {
        let address = std::ptr::from_ref(subplan) as usize;
        // Equal values can differ in form, as 1.0 and 1.00 do, and the answer may show it.
        let reusable = parameters.is_empty()
            || !subplan.volatile
                && !subplan.parameters.iter().any(|column| column.ty.has_equal_forms());
        if let Some((_, answer)) =
            self.answers.lock().get(&address).filter(|(known, _)| reusable && known == parameters)
        {
            return Ok(answer.clone());
        }
        let frame = Frame::new(self.shared())
            .with(subplan.parameters.iter().copied().zip(parameters.iter().cloned()));
        let answer = Arc::new(compute(frame.open_exactly(optimized(subplan), &subplan.columns)?)?);
        self.answers.lock().insert(address, (parameters.to_vec(), answer.clone()));
        Ok(answer)
    }

    /// Gives a data-changing WITH query its RETURNING rows.
    pub fn set_rows(&self, subplan: &Subplan, rows: Rows) {
        let answer = Arc::new(Answer::Batches(Arc::new(vec![Batch::from_rows(rows)])));
        self.answers.lock().insert(std::ptr::from_ref(subplan) as usize, (Vec::new(), answer));
    }

    pub(super) fn subquery(
        &self,
        kind: SubqueryKind,
        subplan: &Subplan,
        arguments: &[Value],
    ) -> Result<Value> {
        let (parameters, operands) = arguments.split_at(subplan.parameters.len());
        let answer = self.answer(subplan, parameters, |rows| collect(kind, rows))?;
        let (whole, partial, comparison) = match (&*answer, kind) {
            (Answer::Set { whole, partial }, SubqueryKind::Any(comparison)) => {
                (whole, partial, comparison)
            }
            (Answer::Value(value), _) => return Ok(value.clone()),
            _ => unreachable!("an answer of the subquery's own kind"),
        };
        let hashed = comparison == Comparison::Equal && !operands.iter().any(Value::is_null);
        if hashed && whole.contains(operands) {
            return Ok(Value::Bool(true));
        }
        // A lone NULL is unknown against any row, so one row is enough to tell.
        let candidates = if hashed {
            0
        } else if let [Value::Null] = operands {
            1
        } else {
            usize::MAX
        };
        let rows = partial.iter().chain(whole.iter().take(candidates)).enumerate();
        any(rows.map(|(index, row)| {
            self.check_at(index).and_then(|()| compare_rows(comparison, operands, row))
        }))
        .map(truth_value)
    }

    /// The values that an `IN (subquery)` of one column can match.
    pub(super) fn subquery_values(
        &self,
        subplan: &Subplan,
        parameters: &[Value],
    ) -> Result<Vec<Value>> {
        match &*self.answer(subplan, parameters, |rows| {
            collect(SubqueryKind::Any(Comparison::Equal), rows)
        })? {
            Answer::Set { whole, .. } => Ok(whole.iter().map(|row| row[0].clone()).collect()),
            _ => unreachable!("an answer of the subquery's own kind"),
        }
    }
}

fn compare_rows(comparison: Comparison, left: &[Value], right: &[Value]) -> Result<Option<bool>> {
    let mut pairs = left.iter().zip(right);
    if let Comparison::Equal | Comparison::NotEqual = comparison {
        let differs =
            any(pairs.map(|(left, right)| Ok(compare(Comparison::NotEqual, left, right))))?;
        return Ok(differs.map(|differs| differs == (comparison == Comparison::NotEqual)));
    }
    let deciding =
        pairs.find(|(left, right)| compare(Comparison::Equal, left, right) != Some(true));
    Ok(deciding.map_or(Some(comparison.holds(std::cmp::Ordering::Equal)), |(left, right)| {
        compare(comparison, left, right)
    }))
}

fn collect(kind: SubqueryKind, source: Source) -> Result<Answer> {
    let (mut cursor, mut values) = (source.into_cursor(), Vec::new());
    match kind {
        SubqueryKind::Exists => {
            let first = std::iter::from_fn(|| cursor.next().transpose())
                .find(|rows| !rows.as_ref().is_ok_and(Rows::is_empty));
            Ok(Answer::Value(Value::Bool(first.transpose()?.is_some())))
        }
        SubqueryKind::Scalar | SubqueryKind::Array => {
            cursor.for_each(|row| {
                if kind == SubqueryKind::Scalar && !values.is_empty() {
                    bail!(
                        CardinalityViolation,
                        "more than one row returned by a subquery used as an expression"
                    );
                }
                values.push(row[0].clone());
                Ok(())
            })?;
            Ok(Answer::Value(if kind == SubqueryKind::Array {
                Value::Array(values.into())
            } else {
                values.pop().unwrap_or_default()
            }))
        }
        SubqueryKind::Any(_) => {
            let (mut whole, mut partial) = (HashSet::default(), HashSet::default());
            cursor.for_each(|row| {
                if row.iter().any(Value::is_null) { &mut partial } else { &mut whole }
                    .insert(row.into());
                Ok(())
            })?;
            Ok(Answer::Set { whole, partial })
        }
    }
}

pub(super) fn open_shared(frame: &Frame, subplan: &Arc<Subplan>, columns: &[Column]) -> Source {
    let (frame, subplan, mut chunks, mut next) = (frame.clone(), subplan.clone(), None, 0);
    Source::of_batches(columns.to_vec(), move || {
        if chunks.is_none() {
            let parameters = subplan
                .parameters
                .iter()
                .map(|&column| frame.outer_value(column))
                .collect::<Result<Vec<_>>>()?;
            let answer = frame.context.answer(&subplan, &parameters, |source| {
                let mut input = source.into_operator();
                Ok(Answer::Batches(Arc::new(
                    std::iter::from_fn(|| input.next().transpose()).collect::<Result<_>>()?,
                )))
            })?;
            if let Answer::Batches(all) = &*answer {
                chunks = Some(all.clone());
            }
        }
        next += 1;
        Ok(chunks.as_ref().and_then(|chunks| chunks.get(next - 1).cloned()))
    })
}
