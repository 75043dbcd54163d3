//! `VALUES` and set-returning functions, which make their rows one at a time.

use std::sync::Arc;

use graphite_functions::SetFunction;
use graphite_plan::{Column, Expr};
use graphite_types::{Result, Value};

use super::rows::CHUNK_ROWS;
use super::{Frame, Rows, Source};

pub(super) fn values(frame: &Frame, columns: &[Column], all: &Arc<Vec<Vec<Expr>>>) -> Source {
    let (frame, all, width, mut next) = (frame.clone(), all.clone(), columns.len(), 0);
    Source::new(columns.to_vec(), move || {
        frame.context.check()?;
        let mut rows = Rows::new(width);
        for row in all.iter().skip(next).take(CHUNK_ROWS) {
            rows.try_push(row.iter().map(|value| frame.constant(value)))?;
        }
        next += rows.len();
        Ok((!rows.is_empty()).then_some(rows))
    })
}

/// The shorter functions' columns are filled with NULLs.
pub(super) fn functions(
    frame: &Frame,
    calls: &[(Column, SetFunction, Vec<Expr>)],
    ordinality: Option<Column>,
) -> Result<Source> {
    let start = |(_, function, arguments): &(Column, SetFunction, Vec<Expr>)| {
        let arguments = arguments
            .iter()
            .map(|argument| frame.constant(argument))
            .collect::<Result<Vec<_>>>()?;
        Ok(function.call(&arguments, &frame.context.environment)?.fuse())
    };
    let mut sets = calls.iter().map(start).collect::<Result<Vec<_>>>()?;
    let columns: Vec<Column> = calls.iter().map(|call| call.0).chain(ordinality).collect();
    let (context, width, mut number) = (frame.context.clone(), columns.len(), 0);
    Ok(Source::new(columns, move || {
        context.check()?;
        let (mut rows, mut row) = (Rows::new(width), Vec::new());
        while rows.len() < CHUNK_ROWS {
            row.extend(sets.iter_mut().map(Iterator::next));
            if row.iter().all(Option::is_none) {
                break;
            }
            number += 1;
            rows.try_push(
                row.drain(..)
                    .map(|value| value.unwrap_or(Ok(Value::Null)))
                    .chain(ordinality.map(|_| Ok(Value::Int(number)))),
            )?;
        }
        Ok((!rows.is_empty()).then_some(rows))
    }))
}
