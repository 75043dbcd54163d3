//! Our expressions, as DataFusion sees them.

use std::fmt::{Debug, Display, Formatter};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Schema};
use datafusion_expr::ColumnarValue;
use datafusion_physical_expr::{PhysicalExpr, PhysicalExprRef, expressions};
use graphite_types::{Result, Type};

use super::arrays::{ArrayMaker, data_type, to_rows, to_scalar};
use crate::error::through_fusion;
use crate::execute::Context;
use graphite_plan::{Expr, Op};

/// Evaluates an expression row by row. DataFusion can infer nothing from it.
#[derive(Clone)]
struct Opaque {
    context: Arc<Context>,
    expr: Arc<Expr>,
    /// What fills each of its slots.
    inputs: Vec<PhysicalExprRef>,
    types: Vec<Type>,
}

pub(super) fn slot(index: usize, schema: &Schema) -> PhysicalExprRef {
    Arc::new(expressions::Column::new(schema.field(index).name(), index))
}

/// `expr` must have been resolved to the layout of `schema`.
pub(super) fn physical(context: &Arc<Context>, mut expr: Expr, schema: &Schema) -> PhysicalExprRef {
    if let Op::Slot(index) = expr.op {
        return slot(index, schema);
    }
    let (mut slots, mut types) = (Vec::new(), Vec::new());
    expr.rewrite(&mut |expr| {
        let Op::Slot(index) = expr.op else {
            return None;
        };
        let place = slots.iter().position(|known| *known == index).unwrap_or_else(|| {
            slots.push(index);
            types.push(expr.ty);
            slots.len() - 1
        });
        Some(Expr::new(Op::Slot(place), Vec::new(), expr.ty))
    });
    Arc::new(Opaque {
        context: context.clone(),
        expr: Arc::new(expr),
        inputs: slots.into_iter().map(|index| slot(index, schema)).collect(),
        types,
    })
}

impl PhysicalExpr for Opaque {
    fn data_type(&self, _: &Schema) -> datafusion_common::Result<DataType> {
        Ok(data_type(self.expr.ty))
    }

    fn nullable(&self, _: &Schema) -> datafusion_common::Result<bool> {
        Ok(true)
    }

    fn evaluate(&self, batch: &RecordBatch) -> datafusion_common::Result<ColumnarValue> {
        let len = batch.num_rows();
        if let Some(value) = self.expr.as_literal() {
            let scalar = self
                .context
                .check()
                .and_then(|()| to_scalar(value, self.expr.ty))
                .map_err(through_fusion)?;
            return scalar.to_array_of_size(len).map(ColumnarValue::Array);
        }
        let arrays = self
            .inputs
            .iter()
            .map(|input| input.evaluate(batch)?.into_array(len))
            .collect::<datafusion_common::Result<Vec<_>>>()?;
        let evaluate = || -> Result<_> {
            self.context.check()?;
            let mut array = ArrayMaker::new(self.expr.ty, len);
            let rows = to_rows(arrays.iter().zip(self.types.iter().copied()), len)?;
            for (index, row) in rows.iter().enumerate() {
                self.context.check_at(index)?;
                array.push(&self.context.evaluate(&self.expr, row)?)?;
            }
            array.finish()
        };
        evaluate().map(ColumnarValue::Array).map_err(through_fusion)
    }

    fn children(&self) -> Vec<&PhysicalExprRef> {
        self.inputs.iter().collect()
    }

    fn with_new_children(
        self: Arc<Self>,
        inputs: Vec<PhysicalExprRef>,
    ) -> datafusion_common::Result<PhysicalExprRef> {
        Ok(Arc::new(Self { inputs, ..Self::clone(&self) }))
    }

    fn fmt_sql(&self, formatter: &mut Formatter<'_>) -> std::fmt::Result {
        Display::fmt(self, formatter)
    }
}

impl Display for Opaque {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("expression")
    }
}

impl Debug for Opaque {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> std::fmt::Result {
        Display::fmt(self, formatter)
    }
}

impl PartialEq for Opaque {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.expr, &other.expr) && self.inputs == other.inputs
    }
}

impl Eq for Opaque {}

impl Hash for Opaque {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Arc::as_ptr(&self.expr).hash(hasher);
    }
}
