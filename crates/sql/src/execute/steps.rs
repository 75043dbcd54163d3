//! The steps that only drop or pass on rows: filters, limits, `DISTINCT ON` and unions.

use graphite_plan::{Column, Expr, Plan};
use graphite_types::{Result, Value};

use super::kernel::{Kernel, evaluate_all};
use super::keys::GroupTable;
use super::operator::Operator;
use super::vector::Batch;
use super::{Frame, Source};

struct Filter(Box<dyn Operator>, Kernel);

impl Operator for Filter {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.0.next()?.map(|batch| self.1.filter(batch)).transpose()
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        self.1.is_shareable().then_some(())?;
        Some(Box::new(Self(self.0.fork()?, self.1.clone())))
    }
}

pub(super) fn filter(frame: &Frame, input: Source, condition: &Expr) -> Result<Source> {
    let condition = Kernel::new(&frame.context, frame.resolve(condition, &input.columns)?);
    Ok(Source::of_batches(input.columns.clone(), Filter(input.into_operator(), condition)))
}

pub(super) fn first_of_each(frame: &Frame, input: Source, keys: &[Expr]) -> Result<Source> {
    let (mut keys, columns) = (frame.kernels(keys, &input.columns)?, input.columns.clone());
    let (mut input, mut seen) =
        (input.into_operator(), GroupTable::new(keys.iter().map(Kernel::ty)));
    Ok(Source::of_batches(columns, move || {
        let Some(batch) = input.next()? else { return Ok(None) };
        let (_, firsts) = seen.add(&evaluate_all(&mut keys, &batch)?, batch.len)?;
        Ok(Some(batch.keep(&firsts)))
    }))
}

pub(super) fn limit(
    frame: &Frame,
    input: Source,
    mut offset: usize,
    count: Option<usize>,
    ties: &[Expr],
) -> Result<Source> {
    let (mut ties, columns) = (frame.kernels(ties, &input.columns)?, input.columns.clone());
    let (mut input, mut left, mut last) =
        (input.into_operator(), count.unwrap_or(usize::MAX), None::<Vec<Value>>);
    Ok(Source::of_batches(columns, move || {
        let Some(batch) = (left > 0 || last.is_some()).then(|| input.next()).transpose()?.flatten()
        else {
            return Ok(None);
        };
        let start = offset.min(batch.len);
        let mut end = batch.len.min(start.saturating_add(left));
        (offset, left) = (offset - start, left - (end - start));
        if left == 0 && !ties.is_empty() {
            let keys = evaluate_all(&mut ties, &batch)?;
            let key = |row: usize| keys.iter().map(|key| key.get(row)).collect::<Result<Vec<_>>>();
            if end > start {
                last = Some(key(end - 1)?);
            }
            while end < batch.len && last.is_some() {
                if last == Some(key(end)?) { end += 1 } else { last = None }
            }
        }
        Ok(Some(batch.slice(start..end)))
    }))
}

pub(super) fn union(
    frame: &Frame,
    inputs: &[(Plan, Vec<Column>)],
    columns: &[Column],
    needed: &[Column],
) -> Result<Source> {
    let wanted = |of: &[Column]| -> Vec<Column> {
        of.iter()
            .zip(columns)
            .filter(|(_, column)| needed.contains(column))
            .map(|(own, _)| *own)
            .collect()
    };
    let open = |(input, outputs): &(Plan, Vec<Column>)| {
        frame.open_exactly(input, &wanted(outputs)).map(Source::into_operator)
    };
    let mut operators = inputs.iter().rev().map(open).collect::<Result<Vec<_>>>()?;
    Ok(Source::of_batches(wanted(columns), move || {
        while let Some(operator) = operators.last_mut() {
            match operator.next()? {
                None => drop(operators.pop()),
                batch => return Ok(batch),
            }
        }
        Ok(None)
    }))
}
