//! An expression of one column, worked out once for each code that comes.

use graphite_plan::Expr;
use graphite_types::{Result, Type, Value};

use super::Picked;
use crate::execute::Context;
use crate::execute::vector::{CodeMap, Form, Vector, Words};

/// Numbers from here on are of results that are only good for one batch.
const PASSING: u32 = 1 << 31;
/// With few enough results, a batch's can be made as words from all of them.
const MOST_RESULTS_AS_WORDS: usize = 1024;

#[derive(Clone)]
pub(super) struct Memo {
    slot: usize,
    expr: Expr,
    codes: CodeMap,
    results: Vec<Value>,
}

impl Memo {
    pub fn new(slot: usize, expr: Expr) -> Self {
        // A condition's three results are known beforehand.
        let results = if expr.ty == Type::Bool {
            vec![Value::Bool(false), Value::Bool(true), Value::Null]
        } else {
            Vec::new()
        };
        Self { slot, expr, codes: CodeMap::default(), results }
    }

    /// `None` if the column has no codes that pay.
    pub fn evaluate(&mut self, context: &Context, picked: Picked) -> Result<Option<Vector>> {
        let (mut row, mut passing, mut count) = (vec![Value::Null; self.slot + 1], Vec::new(), 0);
        let compute = |value, is_kept: bool| {
            count += 1;
            context.check_at(count)?;
            row[self.slot] = value;
            let (list, first) =
                if is_kept { (&mut self.results, 0) } else { (&mut passing, PASSING) };
            Ok(match context.evaluate(&self.expr, &row)? {
                Value::Bool(truth) if self.expr.ty == Type::Bool => truth.into(),
                _ if self.expr.ty == Type::Bool => 2,
                result => {
                    list.push(result);
                    first + list.len() as u32 - 1
                }
            })
        };
        let Some(numbers) = self.codes.map(&picked.column(self.slot), compute)? else {
            return Ok(None);
        };
        if self.expr.ty == Type::Bool {
            let nulls =
                numbers.contains(&2).then(|| numbers.iter().map(|&number| number == 2).collect());
            return Ok(Some(
                Words::truths(numbers.iter().map(|number| i64::from(number & 1)).collect(), nulls)
                    .into(),
            ));
        }
        if passing.is_empty()
            && self.results.len() <= MOST_RESULTS_AS_WORDS
            && let Some(words) = Words::collect(self.results.iter(), self.expr.ty)
                .filter(|_| Form::may_hold(self.expr.ty))
        {
            return Ok(Some(words.take(&numbers).into()));
        }
        let result = |number: u32| match number.checked_sub(PASSING) {
            Some(place) => passing[place as usize].clone(),
            None => self.results[number as usize].clone(),
        };
        Ok(Some(numbers.into_iter().map(result).collect::<Vec<_>>().into()))
    }
}
