//! The weight of an edge table's rows.

use graphite_storage::{DatumRef, RowPosition, TableView};
use graphite_traversal::paths::Weight;
use graphite_types::{Result, Type, Value, bail, cast, ordered};
use smallvec::SmallVec;

use super::{Frame, and_columns};
use crate::datum::to_value;
use crate::plan::{Column, Expr, Op, Scan};

#[inline]
fn checked(weight: f64) -> Result<Option<f64>> {
    match weight {
        0.0.. => Ok(Some(weight)),
        _ => bail!(InvalidParameterValue, "weight must not be negative or NaN"),
    }
}

/// A column of integers or floats is read as it is stored, with no expression to evaluate.
fn stored(table: TableView, column: usize, is_float: bool) -> Weight {
    Box::new(move |row| match table.get(row, column) {
        DatumRef::Word(word) if is_float => Ok(checked(ordered::word_to_float(word))?),
        DatumRef::Word(word) => Ok(checked(word as f64)?),
        _ => Ok(None),
    })
}

pub(super) fn weight(frame: &Frame, scan: &Scan, expr: &Expr, table: TableView) -> Result<Weight> {
    let read = and_columns(&[], [expr]);
    let (numbers, columns): (Vec<usize>, Vec<Column>) = scan
        .columns
        .iter()
        .copied()
        .enumerate()
        .filter(|(_, column)| read.contains(column))
        .unzip();
    let (context, expr) = (frame.context.clone(), frame.resolve(expr, &columns)?);
    if expr.op == Op::Slot(0) && expr.ty != Type::Numeric {
        return Ok(stored(table, numbers[0], !expr.ty.is_integer()));
    }
    let weigh = move |row: RowPosition| {
        let values = numbers
            .iter()
            .zip(&columns)
            .map(|(&number, column)| to_value(table.get(row, number), column.ty));
        match context.evaluate(&expr, &values.collect::<Result<SmallVec<[Value; 2]>>>()?)? {
            Value::Null => Ok(None),
            Value::Int(whole) => checked(whole as f64),
            Value::Float(weight) => checked(weight),
            exact => checked(cast(exact, expr.ty, Type::Float8, &context.environment)?.as_float()?),
        }
    };
    Ok(Box::new(move |row| Ok(weigh(row)?)))
}
