//! An opened plan, which can be read as rows or as Arrow batches.

use std::sync::Arc;

use datafusion_physical_plan::ExecutionPlan;
use graphite_types::Result;

use super::Cursor;
use crate::fusion;
use graphite_plan::Column;

pub(crate) struct Source {
    /// What each place of a row holds.
    pub columns: Vec<Column>,
    body: Body,
}

enum Body {
    Cursor(Box<dyn Cursor>),
    Fusion(Arc<dyn ExecutionPlan>),
}

impl Source {
    pub fn new(columns: Vec<Column>, cursor: impl Cursor + 'static) -> Self {
        Self { columns, body: Body::Cursor(Box::new(cursor)) }
    }

    pub fn of_fusion(columns: Vec<Column>, plan: Arc<dyn ExecutionPlan>) -> Self {
        Self { columns, body: Body::Fusion(plan) }
    }

    pub fn renamed(self, columns: Vec<Column>) -> Self {
        Self { columns, ..self }
    }

    pub fn is_cursor(&self) -> bool {
        matches!(self.body, Body::Cursor(_))
    }

    pub fn into_cursor(self) -> Result<Box<dyn Cursor>> {
        match self.body {
            Body::Cursor(cursor) => Ok(cursor),
            Body::Fusion(plan) => fusion::read(plan, self.columns),
        }
    }

    /// The plan, and its columns.
    pub fn into_fusion(self) -> Result<(Arc<dyn ExecutionPlan>, Vec<Column>)> {
        match self.body {
            Body::Cursor(cursor) => fusion::feed(cursor, self.columns),
            Body::Fusion(plan) => Ok((plan, self.columns)),
        }
    }
}
