//! Window functions.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion_common::ScalarValue;
use datafusion_expr::{WindowFrameBound, WindowFrameUnits, WindowFunctionDefinition, WindowUDF};
use datafusion_functions_window::{cume_dist, lead_lag, nth_value, ntile, rank, row_number};
use datafusion_physical_expr::expressions::{CastExpr, Literal};
use datafusion_physical_expr::{PhysicalExprRef, PhysicalSortExpr};
use datafusion_physical_plan::windows::{WindowAggExec, create_window_expr};
use graphite_types::{Error, Result, Value, bail};
use sqlparser::ast;

use super::accumulator::{filtered, lower};
use super::arrays::{data_type, to_scalar};
use super::expr::slot;
use super::operators::{Extended, Operator, extend, projection, sort_expr, sorted};
use crate::error::OrSql;
use crate::execute::{Frame, Source};
use graphite_plan::{Column, Expr, FrameBound, SortKey, WindowCall, WindowFrame, WindowFunction};

const WIDE_DIGITS: u8 = 30;

struct Call {
    function: WindowFunctionDefinition,
    inputs: Vec<Expr>,
    /// Arguments after the inputs, which DataFusion needs as literals.
    constants: Vec<PhysicalExprRef>,
    filter: Option<Expr>,
}

fn positional(name: &str) -> Arc<WindowUDF> {
    match name {
        "row_number" => row_number::row_number_udwf(),
        "rank" => rank::rank_udwf(),
        "dense_rank" => rank::dense_rank_udwf(),
        "percent_rank" => rank::percent_rank_udwf(),
        "cume_dist" => cume_dist::cume_dist_udwf(),
        "ntile" => ntile::ntile_udwf(),
        "lag" => lead_lag::lag_udwf(),
        "lead" => lead_lag::lead_udwf(),
        "first_value" => nth_value::first_value_udwf(),
        "last_value" => nth_value::last_value_udwf(),
        _ => nth_value::nth_value_udwf(),
    }
}

fn lower_call(frame: &Frame, function: &WindowFunction, layout: &[Column]) -> Result<Call> {
    let (name, arguments) = match function {
        WindowFunction::Positional(name, arguments) => (*name, arguments),
        WindowFunction::Aggregate(call) => {
            let (function, _, inputs) = lower(call, &frame.context);
            return Ok(Call {
                function: function.into(),
                inputs,
                constants: Vec::new(),
                filter: call.filter.clone(),
            });
        }
    };
    let (inputs, rest) =
        arguments.split_at(if name == "ntile" { 0 } else { arguments.len().min(1) });
    let mut constants: Vec<PhysicalExprRef> = Vec::new();
    for argument in rest {
        if argument.reads_any(layout) {
            return Err(Error::unsupported(format!(
                "an offset or default of {name} that varies by row"
            )));
        }
        let value = frame.constant(argument)?;
        match (name, &value) {
            (_, Value::Null) if constants.is_empty() => {
                return Err(Error::unsupported(format!("a NULL offset or count for {name}")));
            }
            ("ntile", Value::Int(..1)) => bail!(
                InvalidArgumentForNtileFunction,
                "argument of ntile must be greater than zero"
            ),
            ("nth_value", Value::Int(..1)) => bail!(
                InvalidArgumentForNthValueFunction,
                "argument of nth_value must be greater than zero"
            ),
            _ => constants.push(Arc::new(Literal::new(to_scalar(&value, argument.ty)?))),
        }
    }
    Ok(Call { function: positional(name).into(), inputs: inputs.to_vec(), constants, filter: None })
}

/// The order that a frame is measured in. DataFusion takes a RANGE bound that overflows for no
/// bound at all, which would let in the NULLs, so an integer key is widened.
fn measured(order: &[PhysicalSortExpr], frame: &WindowFrame) -> Vec<PhysicalSortExpr> {
    let is_integer = |bound: &FrameBound| {
        matches!(
            bound,
            FrameBound::Preceding(Some(Value::Int(_))) | FrameBound::Following(Some(Value::Int(_)))
        )
    };
    let mut order = order.to_vec();
    if frame.units == ast::WindowFrameUnits::Range && frame.bounds.iter().any(is_integer) {
        order[0].expr = Arc::new(CastExpr::new(
            order[0].expr.clone(),
            DataType::Decimal128(WIDE_DIGITS, 0),
            None,
        ));
    }
    order
}

fn lower_frame(frame: &WindowFrame, is_ordered: bool) -> datafusion_expr::WindowFrame {
    let units = match frame.units {
        // Without an order, every row of a partition is a peer of every other.
        ast::WindowFrameUnits::Range if !is_ordered => {
            return datafusion_expr::WindowFrame::new(None);
        }
        ast::WindowFrameUnits::Range => WindowFrameUnits::Range,
        ast::WindowFrameUnits::Rows => WindowFrameUnits::Rows,
        ast::WindowFrameUnits::Groups => WindowFrameUnits::Groups,
    };
    let offset = |offset: &Option<Value>| match offset {
        Some(Value::Float(distance)) => ScalarValue::from(*distance),
        Some(Value::Int(distance)) if units == WindowFrameUnits::Range => {
            ScalarValue::Decimal128(Some((*distance).into()), WIDE_DIGITS, 0)
        }
        Some(Value::Int(count)) => ScalarValue::from(*count as u64),
        _ => ScalarValue::UInt64(None),
    };
    let [start, end] = frame.bounds.each_ref().map(|bound| match bound {
        FrameBound::Preceding(distance) => WindowFrameBound::Preceding(offset(distance)),
        FrameBound::CurrentRow => WindowFrameBound::CurrentRow,
        FrameBound::Following(distance) => WindowFrameBound::Following(offset(distance)),
    });
    datafusion_expr::WindowFrame::new_bounds(units, start, end)
}

pub(crate) fn window(
    frame: &Frame,
    input: Source,
    partition: &[Expr],
    order: &[SortKey],
    calls: &[(Column, WindowCall)],
) -> Result<Source> {
    let lowered = calls
        .iter()
        .map(|(_, call)| lower_call(frame, &call.function, &input.columns))
        .collect::<Result<Vec<_>>>()?;
    let keys = partition
        .iter()
        .chain(order.iter().map(|key| &key.value))
        .map(|key| key.clone().canonical());
    let inputs = lowered.iter().flat_map(|call| filtered(&call.inputs, call.filter.as_ref()));
    let Extended { operator, mut columns, mut added } = extend(frame, input, keys.chain(inputs))?;
    let mut partition_keys: Vec<PhysicalExprRef> = Vec::new();
    for key in added.by_ref().take(partition.len()) {
        partition_keys.extend((!partition_keys.contains(&key)).then_some(key));
    }
    let order: Vec<_> =
        order.iter().zip(added.by_ref()).map(|(key, value)| sort_expr(key, value)).collect();
    let operator = sorted(
        operator,
        partition_keys
            .iter()
            .cloned()
            .map(PhysicalSortExpr::new_default)
            .chain(order.iter().cloned()),
        None,
    );
    let mut windows = Vec::new();
    for (index, (call, (_, written))) in lowered.into_iter().zip(calls).enumerate() {
        let arguments: Vec<_> =
            added.by_ref().take(call.inputs.len()).chain(call.constants).collect();
        let (bounds, filter) = (
            Arc::new(lower_frame(&written.frame, !order.is_empty())),
            call.filter.and_then(|_| added.next()),
        );
        let window = create_window_expr(
            &call.function,
            format!("w{index}"),
            &arguments,
            &partition_keys,
            &measured(&order, &written.frame),
            bounds,
            operator.schema(),
            false,
            false,
            filter,
        );
        windows.push(window.or_sql()?);
    }
    let operator: Operator = Arc::new(WindowAggExec::try_new(windows, operator, false).or_sql()?);
    columns.extend(calls.iter().map(|call| call.0));
    // Ranks come back unsigned.
    let schema = operator.schema();
    let typed = columns.iter().enumerate().map(|(index, column)| match data_type(column.ty) {
        wanted if wanted == *schema.field(index).data_type() => slot(index, &schema),
        wanted => Arc::new(CastExpr::new(slot(index, &schema), wanted, None)),
    });
    let operator = projection(operator, typed)?;
    Ok(Source::of_fusion(columns, operator))
}
