//! Filters, projections, sorts and joins.

use std::sync::Arc;

use arrow::compute::SortOptions;
use datafusion_common::{JoinSide, JoinType, NullEquality};
use datafusion_physical_expr::{LexOrdering, PhysicalExprRef, PhysicalSortExpr};
use datafusion_physical_plan::ExecutionPlan;
use datafusion_physical_plan::filter::FilterExec;
use datafusion_physical_plan::joins::utils::{ColumnIndex, JoinFilter};
use datafusion_physical_plan::joins::{HashJoinExec, NestedLoopJoinExec, PartitionMode};
use datafusion_physical_plan::projection::ProjectionExec;
use datafusion_physical_plan::sorts::sort::SortExec;
use graphite_types::Result;

use super::arrays::{hidden, schema_of};
use super::expr::{physical, slot};
use crate::error::OrSql;
use crate::execute::{Frame, Source, and_columns};
use graphite_plan::{Column, Expr, Join, JoinKind, SortKey, equality_sides};

pub(super) type Operator = Arc<dyn ExecutionPlan>;

pub(crate) fn filter(frame: &Frame, input: Source, condition: Expr) -> Result<Source> {
    let (input, columns) = input.into_fusion()?;
    let condition = physical(&frame.context, condition, &input.schema());
    Ok(Source::of_fusion(columns, Arc::new(FilterExec::try_new(condition, input).or_sql()?)))
}

pub(super) fn projection(
    input: Operator,
    values: impl IntoIterator<Item = PhysicalExprRef>,
) -> Result<Operator> {
    let named = values.into_iter().enumerate().map(|(index, value)| (value, format!("c{index}")));
    Ok(Arc::new(ProjectionExec::try_new(named, input).or_sql()?))
}

pub(crate) fn project(
    frame: &Frame,
    input: Source,
    columns: Vec<Column>,
    values: Vec<Expr>,
) -> Result<Source> {
    let (input, _) = input.into_fusion()?;
    let schema = input.schema();
    Ok(Source::of_fusion(
        columns,
        projection(
            input,
            values.into_iter().map(|value| physical(&frame.context, value, &schema)),
        )?,
    ))
}

/// An input with `values` computed once each, as further columns.
pub(super) struct Extended {
    pub operator: Operator,
    pub columns: Vec<Column>,
    /// The further columns, in order.
    pub added: std::vec::IntoIter<PhysicalExprRef>,
}

pub(super) fn extend(
    frame: &Frame,
    input: Source,
    values: impl IntoIterator<Item = Expr>,
) -> Result<Extended> {
    let (input, mut columns) = input.into_fusion()?;
    let (schema, mut slots) = (input.schema(), Vec::new());
    let mut all: Vec<_> = (0..columns.len()).map(|index| slot(index, &schema)).collect();
    for value in values {
        let value = frame.resolve(&value, &columns)?;
        if let graphite_plan::Op::Slot(index) = value.op {
            slots.push(index);
        } else {
            slots.push(all.len());
            columns.push(hidden(value.ty));
            all.push(physical(&frame.context, value, &schema));
        }
    }
    let operator = projection(input, all)?;
    let added: Vec<_> = slots.into_iter().map(|index| slot(index, &operator.schema())).collect();
    Ok(Extended { operator, columns, added: added.into_iter() })
}

pub(super) fn sort_expr(key: &SortKey, value: PhysicalExprRef) -> PhysicalSortExpr {
    PhysicalSortExpr::new(
        value,
        SortOptions { descending: key.descending, nulls_first: key.nulls_first },
    )
}

pub(super) fn sorted(
    input: Operator,
    keys: impl IntoIterator<Item = PhysicalSortExpr>,
    fetch: Option<usize>,
) -> Operator {
    // A heap pays only for a small fetch, and DataFusion reserves room for the whole of one.
    const GREATEST_FETCH: usize = 1 << 16;
    match LexOrdering::new(keys) {
        Some(ordering) => Arc::new(
            SortExec::new(ordering, input)
                .with_fetch(fetch.filter(|fetch| (1..=GREATEST_FETCH).contains(fetch))),
        ),
        None => input,
    }
}

pub(crate) fn sort(
    frame: &Frame,
    input: Source,
    keys: &[SortKey],
    fetch: Option<usize>,
) -> Result<Source> {
    let Extended { operator, columns, added } =
        extend(frame, input, keys.iter().map(|key| key.value.clone().canonical()))?;
    Ok(Source::of_fusion(
        columns,
        sorted(operator, keys.iter().zip(added).map(|(key, value)| sort_expr(key, value)), fetch),
    ))
}

pub(crate) fn join(
    frame: &Frame,
    left: Source,
    right: Source,
    join: &Join,
    hold_left: bool,
) -> Result<Source> {
    let (mut keys, mut rest) = ([Vec::new(), Vec::new()], Vec::new());
    for condition in &join.conditions {
        match equality_sides(condition, &left.columns, &right.columns) {
            Some(sides) => keys
                .iter_mut()
                .zip([sides.0, sides.1])
                .for_each(|(keys, side)| keys.push(side.clone().canonical())),
            None => rest.push(condition.clone()),
        }
    }
    let [left_keys, right_keys] = keys;
    let (left, right) = (extend(frame, left, left_keys)?, extend(frame, right, right_keys)?);
    let kind = match join.kind {
        JoinKind::Inner | JoinKind::Expand => JoinType::Inner,
        JoinKind::Left => JoinType::Left,
        JoinKind::Full => JoinType::Full,
        JoinKind::Semi => JoinType::LeftSemi,
        JoinKind::Anti => JoinType::LeftAnti,
    };
    let kept = matches!(join.kind, JoinKind::Semi | JoinKind::Anti).then(|| left.columns.clone());
    // DataFusion holds its left input.
    let (held, streamed, kind) =
        if hold_left { (left, right, kind) } else { (right, left, kind.swap()) };
    let columns = kept.unwrap_or_else(|| [&held.columns[..], &streamed.columns].concat());
    // These can match for long and give no rows, so their filter is where a cancel is seen.
    let is_quiet = matches!(join.kind, JoinKind::Semi | JoinKind::Anti);
    let filter = (!rest.is_empty() || is_quiet)
        .then(|| join_filter(frame, &Expr::all(rest), &held.columns, &streamed.columns))
        .transpose()?;
    let on: Vec<_> = held.added.zip(streamed.added).collect();
    let (held, streamed) = (held.operator, streamed.operator);
    let operator: Operator = if on.is_empty() {
        Arc::new(NestedLoopJoinExec::try_new(held, streamed, filter, &kind, None).or_sql()?)
    } else {
        Arc::new(
            HashJoinExec::try_new(
                held,
                streamed,
                on,
                filter,
                &kind,
                None,
                PartitionMode::CollectLeft,
                NullEquality::NullEqualsNothing,
                false,
            )
            .or_sql()?,
        )
    };
    // A join can give rows for long without reading any, so its output is where a cancel is seen.
    let (schema, context) = (operator.schema(), &frame.context);
    let watch = physical(context, Expr::boolean(true), &schema);
    let all = (0..columns.len()).map(|index| slot(index, &schema)).chain([watch]);
    Ok(Source::of_fusion(
        columns.iter().copied().chain([hidden(graphite_types::Type::Bool)]).collect(),
        projection(operator, all)?,
    ))
}

fn join_filter(
    frame: &Frame,
    condition: &Expr,
    left: &[Column],
    right: &[Column],
) -> Result<JoinFilter> {
    let read = and_columns(&[], [condition]);
    let (mut layout, mut indexes) = (Vec::new(), Vec::new());
    for (side, columns) in [(JoinSide::Left, left), (JoinSide::Right, right)] {
        // DataFusion needs a column to tell how many rows there are.
        for (index, column) in columns
            .iter()
            .enumerate()
            .filter(|(index, column)| *index == 0 || read.contains(column))
        {
            layout.push(*column);
            indexes.push(ColumnIndex { index, side });
        }
    }
    let schema = schema_of(&layout);
    Ok(JoinFilter::new(
        physical(&frame.context, frame.resolve(condition, &layout)?, &schema),
        indexes,
        schema,
    ))
}
