//! The simple steps of a plan, as cursors.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashSet;
use graphite_functions::SetFunction;
use graphite_types::{Result, Value};

use super::rows::CHUNK_ROWS;
use super::{Context, Frame, Rows, Source};
use graphite_plan::{Column, Expr, Plan, SortKey};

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

/// Drops the rows that `keep` refuses.
fn retain(
    input: Source,
    mut keep: impl FnMut(&[Value]) -> Result<bool> + Send + 'static,
) -> Result<Source> {
    let (columns, mut input) = (input.columns.clone(), input.into_cursor()?);
    Ok(Source::new(columns, move || {
        input.next()?.map(|mut rows| rows.try_retain(&mut keep).map(|()| rows)).transpose()
    }))
}

pub(super) fn filter(frame: &Frame, input: Source, condition: Expr) -> Result<Source> {
    let context = frame.context.clone();
    let mut seen = 0;
    retain(input, move |row| {
        seen += 1;
        context.check_at(seen)?;
        context.holds(&condition, row)
    })
}

pub(super) fn first_of_each(frame: &Frame, input: Source, keys: &[Expr]) -> Result<Source> {
    let (context, keys, mut seen) =
        (frame.context.clone(), frame.resolve_all(keys, &input.columns)?, HashSet::default());
    retain(input, move |row| {
        Ok(seen
            .insert(keys.iter().map(|key| context.evaluate(key, row)).collect::<Result<Vec<_>>>()?))
    })
}

pub(super) fn project(
    frame: &Frame,
    input: Source,
    columns: Vec<Column>,
    values: Vec<Expr>,
) -> Result<Source> {
    let (context, mut input, mut chunk, mut next) =
        (frame.context.clone(), input.into_cursor()?, Rows::default(), 0);
    // Chunks start small, so that a LIMIT above evaluates little more than it takes.
    let (mut most, volatile) = (1, values.iter().any(Expr::is_volatile));
    // An error waits behind the rows before it, which may be all that a LIMIT wants.
    let mut failure = None;
    Ok(Source::new(columns, move || {
        failure.take().map_or(Ok(()), Err)?;
        if next == chunk.len() {
            let Some(rows) = input.next()? else {
                return Ok(None);
            };
            if values.is_empty() {
                return Ok(Some(Rows::nulls(0, rows.len())));
            }
            (chunk, next) = (rows, 0);
        }
        let mut rows = Rows::new(values.len());
        for row in (next..chunk.len())
            .take(if volatile { most / 64 + 1 } else { CHUNK_ROWS })
            .map(|index| chunk.row(index))
        {
            context.check_at(rows.len())?;
            failure = rows.try_push(values.iter().map(|value| context.evaluate(value, row))).err();
            if failure.is_some() {
                break;
            }
        }
        (next, most) = (next + rows.len(), most + rows.len());
        Ok(Some(rows))
    }))
}

/// Orders two rows of key values.
pub(super) fn compare_keys(keys: &[SortKey], a: &[Value], b: &[Value]) -> Ordering {
    let one = |(key, (a, b)): (&SortKey, (&Value, &Value))| {
        let reversed = if a.is_null() || b.is_null() { key.nulls_first } else { key.descending };
        if reversed { b.cmp(a) } else { a.cmp(b) }
    };
    keys.iter()
        .zip(a.iter().zip(b))
        .map(one)
        .find(|ordering| ordering.is_ne())
        .unwrap_or(Ordering::Equal)
}

/// A stable sort that a cancel can stop, which the standard one is not.
pub(super) fn sorted<'a>(
    mut rows: Vec<&'a [Value]>,
    order: impl Fn(&[Value], &[Value]) -> Ordering + Copy,
    context: &Context,
) -> Result<Vec<&'a [Value]>> {
    const LONGEST_RUN: usize = 4096;
    if rows.len() <= LONGEST_RUN {
        rows.sort_by(|a, b| order(a, b));
        return context.check().map(|()| rows);
    }
    let (len, later) = (rows.len(), rows.split_off(rows.len() / 2));
    let (first, second) = (sorted(rows, order, context)?, sorted(later, order, context)?);
    let (mut first, mut second, mut merged) = (&first[..], &second[..], Vec::with_capacity(len));
    while let ([a, ..], [b, ..]) = (first, second) {
        context.check_at(merged.len())?;
        merged.extend(if order(a, b).is_le() { &mut first } else { &mut second }.split_off_first());
    }
    merged.extend(first.iter().chain(second));
    Ok(merged)
}

pub(super) fn sort(frame: &Frame, input: Source, keys: &[SortKey]) -> Result<Source> {
    let values = frame.resolve_all(keys.iter().map(|key| &key.value), &input.columns)?;
    let (context, keys, columns) = (frame.context.clone(), keys.to_vec(), input.columns.clone());
    let (width, mut input) = (columns.len(), Some(input.into_cursor()?));
    Ok(Source::new(columns, move || {
        let Some(mut input) = input.take() else {
            return Ok(None);
        };
        let mut all = Rows::new(keys.len() + width);
        input.for_each(|row| {
            context.check_at(all.len())?;
            all.try_push(
                values
                    .iter()
                    .map(|value| context.evaluate(value, row))
                    .chain(row.iter().cloned().map(Ok)),
            )
        })?;
        let order = sorted(all.iter().collect(), |a, b| compare_keys(&keys, a, b), &context)?;
        let mut rows = Rows::new(width);
        for row in order {
            context.check_at(rows.len())?;
            rows.push(row[keys.len()..].iter().cloned());
        }
        Ok(Some(rows))
    }))
}

pub(super) fn limit(
    frame: &Frame,
    input: Source,
    mut offset: usize,
    count: Option<usize>,
    ties: &[Expr],
) -> Result<Source> {
    let (context, ties, columns) =
        (frame.context.clone(), frame.resolve_all(ties, &input.columns)?, input.columns.clone());
    let (mut input, mut left, mut last) = (input.into_cursor()?, count.unwrap_or(usize::MAX), None);
    Ok(Source::new(columns, move || {
        let Some(mut rows) =
            (left > 0 || last.is_some()).then(|| input.next()).transpose()?.flatten()
        else {
            return Ok(None);
        };
        rows.try_retain(|row| {
            let key =
                || ties.iter().map(|key| context.evaluate(key, row)).collect::<Result<Vec<_>>>();
            if offset > 0 {
                offset -= 1;
                return Ok(false);
            } else if left > 0 {
                left -= 1;
                last = (left == 0 && !ties.is_empty()).then(key).transpose()?;
                return Ok(true);
            } else if last.is_some() && last != Some(key()?) {
                last = None;
            }
            Ok(last.is_some())
        })?;
        Ok(Some(rows))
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
    let mut cursors = inputs
        .iter()
        .rev()
        .map(|(input, outputs)| frame.run(input, &wanted(outputs)))
        .collect::<Result<Vec<_>>>()?;
    Ok(Source::new(wanted(columns), move || {
        while let Some(cursor) = cursors.last_mut() {
            match cursor.next()? {
                None => drop(cursors.pop()),
                rows => return Ok(rows),
            }
        }
        Ok(None)
    }))
}
