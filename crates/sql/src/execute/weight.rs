//! The weight of an edge table's rows.

use graphite_storage::graph::{EdgeId, VertexCode};
use graphite_storage::{DatumRef, RowPosition, TableView};
use graphite_traversal::FilterError;
use graphite_traversal::paths::Weight;
use graphite_types::{Result, Type, Value, bail, cast, ordered};
use smallvec::SmallVec;

use super::{Frame, and_columns};
use graphite_plan::datum::to_value;
use graphite_plan::{Column, Expr, Op, Scan};

#[inline]
fn checked(weight: f64) -> Result<Option<f64>> {
    match weight {
        0.0.. => Ok(Some(weight)),
        _ => bail!(InvalidParameterValue, "weight must not be negative or NaN"),
    }
}

/// A column of integers or floats is read as it is stored, with no expression to evaluate.
struct Stored {
    table: TableView,
    column: usize,
    is_float: bool,
}

impl Stored {
    #[inline(always)]
    fn number(&self, datum: DatumRef) -> Option<f64> {
        match datum {
            DatumRef::Word(word) if self.is_float => Some(ordered::word_to_float(word)),
            DatumRef::Word(word) => Some(word as f64),
            _ => None,
        }
    }
}

impl Weight for Stored {
    fn of(&self, row: RowPosition) -> Result<Option<f64>, FilterError> {
        Ok(self.number(self.table.get(row, self.column)).map_or(Ok(None), checked)?)
    }

    fn read(&self, edges: &[(EdgeId, VertexCode)], weights: &mut Vec<f64>) {
        let (main, main_len) = (self.table.main_column(self.column), self.table.main_len());
        weights.reserve(edges.len());
        for row in edges.iter().map(|(edge, _)| RowPosition(edge.0)) {
            let datum = match row.index() < main_len {
                true => main.get(row.index()),
                false => self.table.get(row, self.column),
            };
            weights.push(self.number(datum).unwrap_or(f64::NAN));
        }
    }
}

struct Computed<F>(F);

impl<F: Fn(RowPosition) -> Result<Option<f64>> + Send + Sync> Weight for Computed<F> {
    fn of(&self, row: RowPosition) -> Result<Option<f64>, FilterError> {
        Ok(self.0(row)?)
    }
}

pub(super) fn weight(
    frame: &Frame,
    scan: &Scan,
    expr: &Expr,
    table: TableView,
) -> Result<Box<dyn Weight>> {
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
        return Ok(Box::new(Stored { table, column: numbers[0], is_float: !expr.ty.is_integer() }));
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
    Ok(Box::new(Computed(weigh)))
}
