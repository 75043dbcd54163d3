//! An opened plan, which can be read as batches or as rows.

use graphite_plan::Column;

use super::Cursor;
use super::operator::Operator;
use super::vector::Batch;

pub(crate) struct Source {
    /// What each place of a row holds.
    pub columns: Vec<Column>,
    body: Body,
}

enum Body {
    /// For what is made a row at a time anyway, such as `VALUES` and paths.
    Rows(Box<dyn Cursor>),
    Batches(Box<dyn Operator>),
}

impl Source {
    pub fn new(columns: Vec<Column>, cursor: impl Cursor + 'static) -> Self {
        Self { columns, body: Body::Rows(Box::new(cursor)) }
    }

    pub(super) fn of_batches(columns: Vec<Column>, operator: impl Operator + 'static) -> Self {
        Self { columns, body: Body::Batches(Box::new(operator)) }
    }

    pub fn renamed(self, columns: Vec<Column>) -> Self {
        Self { columns, ..self }
    }

    pub fn into_cursor(self) -> Box<dyn Cursor> {
        match self.body {
            Body::Rows(cursor) => cursor,
            Body::Batches(mut operator) => {
                Box::new(move || operator.next()?.map(Batch::into_rows).transpose())
            }
        }
    }

    pub(super) fn into_operator(self) -> Box<dyn Operator> {
        match self.body {
            Body::Rows(mut cursor) => Box::new(move || Ok(cursor.next()?.map(Batch::from_rows))),
            Body::Batches(operator) => operator,
        }
    }
}
