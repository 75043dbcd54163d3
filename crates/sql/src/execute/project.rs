//! Computing columns.
//!
//! An error waits behind the rows before it, which may be all that a LIMIT wants.

use std::sync::Arc;

use graphite_plan::{Column, Expr};
use graphite_types::{Error, Result};

use super::kernel::{Kernel, evaluate_all, share};
use super::operator::Operator;
use super::vector::Batch;
use super::{Context, Frame, Rows, Source};

struct Project {
    context: Arc<Context>,
    input: Box<dyn Operator>,
    kernels: Vec<Kernel>,
    failure: Option<Error>,
}

impl Project {
    fn compute(&mut self, batch: &Batch) -> Result<Batch> {
        Ok(Batch { len: batch.len, columns: evaluate_all(&mut self.kernels, batch)? })
    }
}

impl Operator for Project {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.failure.take().map_or(Ok(()), Err)?;
        let Some(batch) = self.input.next()? else { return Ok(None) };
        let error = match self.compute(&batch) {
            Ok(computed) => return Ok(Some(computed)),
            Err(error) => error,
        };
        for row in 0..batch.len {
            self.context.check()?;
            if let Err(error) = self.compute(&batch.slice(row..row + 1)) {
                self.failure = Some(error);
                return self.compute(&batch.slice(0..row)).map(Some);
            }
        }
        Err(error)
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        let kernels = share(&self.kernels)?;
        Some(Box::new(Self {
            context: self.context.clone(),
            input: self.input.fork()?,
            kernels,
            failure: None,
        }))
    }
}

/// Where each row's effects count, as with `nextval`, rows are computed whole and in turn, and hardly
/// any ahead of a LIMIT.
fn with_effects(frame: &Frame, input: Source, columns: Vec<Column>, values: Vec<Expr>) -> Source {
    let (context, mut input, mut chunk, mut next) =
        (frame.context.clone(), input.into_cursor(), Rows::default(), 0);
    let (mut given, mut failure) = (1, None);
    Source::new(columns, move || {
        failure.take().map_or(Ok(()), Err)?;
        if next == chunk.len() {
            let Some(rows) = input.next()? else { return Ok(None) };
            (chunk, next) = (rows, 0);
        }
        let mut rows = Rows::new(values.len());
        for row in (next..chunk.len()).take(given / 64 + 1).map(|index| chunk.row(index)) {
            context.check_at(rows.len())?;
            failure = rows.try_push(values.iter().map(|value| context.evaluate(value, row))).err();
            if failure.is_some() {
                break;
            }
        }
        (next, given) = (next + rows.len(), given + rows.len());
        Ok(Some(rows))
    })
}

pub(super) fn open(frame: &Frame, input: Source, outputs: &[(Column, Expr)]) -> Result<Source> {
    let columns: Vec<Column> = outputs.iter().map(|(column, _)| *column).collect();
    if outputs.iter().map(|(_, value)| value.as_column()).eq(input
        .columns
        .iter()
        .copied()
        .map(Some))
    {
        return Ok(input.renamed(columns));
    }
    let values = frame.resolve_all(outputs.iter().map(|(_, value)| value), &input.columns)?;
    if values.iter().any(Expr::is_volatile) {
        return Ok(with_effects(frame, input, columns, values));
    }
    let kernels = values.into_iter().map(|value| Kernel::new(&frame.context, value)).collect();
    Ok(Source::of_batches(
        columns,
        Project {
            context: frame.context.clone(),
            input: input.into_operator(),
            kernels,
            failure: None,
        },
    ))
}
