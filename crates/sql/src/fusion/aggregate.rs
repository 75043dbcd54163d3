//! Grouping.

use std::sync::Arc;

use datafusion_expr::AggregateUDF;
use datafusion_functions_aggregate::first_last::first_value_udaf;
use datafusion_physical_expr::aggregate::AggregateExprBuilder;
use datafusion_physical_plan::aggregates::{AggregateExec, AggregateMode, PhysicalGroupBy};
use graphite_types::Result;

use super::accumulator::{filtered, lower};
use super::arrays::hidden;
use super::operators::{Extended, extend};
use crate::error::OrSql;
use crate::execute::{Frame, Source};
use graphite_plan::{AggregateCall, Column, Expr};

struct Call {
    function: Arc<AggregateUDF>,
    distinct: bool,
    inputs: Vec<Expr>,
    filter: Option<Expr>,
}

pub(crate) fn aggregate(
    frame: &Frame,
    input: Source,
    keys: &[(Column, Expr)],
    calls: &[&(Column, AggregateCall)],
) -> Result<Source> {
    // Equal values of different forms, as 1.0 and 1.00, are grouped by one form and shown as the first.
    let mut columns: Vec<Column> = keys
        .iter()
        .map(|(column, _)| if column.ty.has_equal_forms() { hidden(column.ty) } else { *column })
        .collect();
    let mut lowered = Vec::new();
    for (column, key) in keys.iter().filter(|(column, _)| column.ty.has_equal_forms()) {
        let shown = if key.is_volatile() { None } else { Some(key.clone()) };
        match shown {
            Some(shown) => {
                columns.push(*column);
                lowered.push(Call {
                    function: first_value_udaf(),
                    distinct: false,
                    inputs: vec![shown],
                    filter: None,
                });
            }
            None => {
                columns[keys.iter().position(|(other, _)| other == column).expect("a key")] =
                    *column
            }
        }
    }
    for (column, call) in calls {
        let (function, distinct, inputs) = lower(call, &frame.context);
        columns.push(*column);
        lowered.push(Call { function, distinct, inputs, filter: call.filter.clone() });
    }
    let inputs = lowered.iter().flat_map(|call| filtered(&call.inputs, call.filter.as_ref()));
    let Extended { operator, mut added, .. } =
        extend(frame, input, keys.iter().map(|(_, key)| key.clone().canonical()).chain(inputs))?;
    let groups = added
        .by_ref()
        .take(keys.len())
        .enumerate()
        .map(|(index, key)| (key, format!("k{index}")))
        .collect();
    let (schema, mut functions, mut filters) = (operator.schema(), Vec::new(), Vec::new());
    for (index, call) in lowered.into_iter().enumerate() {
        let builder = AggregateExprBuilder::new(
            call.function,
            added.by_ref().take(call.inputs.len()).collect(),
        );
        functions.push(Arc::new(
            builder
                .schema(schema.clone())
                .alias(format!("a{index}"))
                .with_distinct(call.distinct)
                .build()
                .or_sql()?,
        ));
        filters.push(call.filter.and_then(|_| added.next()));
    }
    let operator = AggregateExec::try_new(
        AggregateMode::Single,
        PhysicalGroupBy::new_single(groups),
        functions,
        filters,
        operator,
        schema,
    );
    Ok(Source::of_fusion(columns, Arc::new(operator.or_sql()?)))
}
