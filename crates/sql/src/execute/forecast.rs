//! What a traversal is expected to find and cost, for the planner and for EXPLAIN.

use std::ops::Range;

use graphite_optimizer::query::{estimated_rows, optimized, selectivity};
use graphite_optimizer::{FilterEstimate, Forecast, Outlook, Policy, forecast_crossing};
use graphite_storage::catalog::GraphIndex;
use graphite_storage::graph::EdgeView;
use graphite_traversal::EdgeFilter;
use graphite_types::{Error, Result, Value};

use super::network::{depths, heading, view};
use super::row_filter::RowFilter;
use super::{Context, Frame};
use graphite_plan::graph_keys::vertex_table;
use graphite_plan::{Expr, GraphUse, Op, Scan, Traverse};

pub(super) fn estimate(scan: &Scan, edges: &EdgeView, filter: &RowFilter) -> FilterEstimate {
    let (edge_cost, bulk_cost) = filter.costs();
    let selectivity = filter.selectivity(edges.statistics()).unwrap_or_else(|| selectivity(scan));
    FilterEstimate { selectivity, edge_cost, bulk_cost }
}

pub(super) fn require_operator(graph: &GraphUse, policy: Policy) -> Result<()> {
    if policy == Policy::Fi && graph.definition().design.index == GraphIndex::None {
        return Err(Error::unsupported(format!(
            "the FI operator on graph \"{}\", which has no index,",
            graph.object.name()
        ))
        .with_hint("Set graphite.operator to 'auto' or 'ls'."));
    }
    Ok(())
}

/// One forward step through an edge table, and its filter if that can be built yet.
fn outlook<'a>(
    frame: &Frame,
    graph: &'a EdgeView,
    scan: &Scan,
) -> (Outlook<'a>, Option<RowFilter>) {
    // One that reads an outer query's columns cannot be.
    let built = (!scan.filters.is_empty() && scan.filters.iter().all(Expr::is_harmless))
        .then(|| RowFilter::new(frame, graph.edge_table(), scan).ok())
        .flatten();
    let filter = (!scan.filters.is_empty()).then(|| match &built {
        Some(filter) => estimate(scan, graph, filter),
        None => FilterEstimate { selectivity: selectivity(scan), edge_cost: 50.0, bulk_cost: 1.0 },
    });
    let ranges = built.as_ref().and_then(EdgeFilter::ranges);
    let rows_in_range =
        ranges.map_or(graph.edge_table().main_len(), |ranges| ranges.iter().map(Range::len).sum());
    let (heading, policy) = (Default::default(), frame.context.settings.operator);
    (Outlook { graph, heading, depths: 1..=1, filter, rows_in_range, policy }, built)
}

/// No subquery is run for this. With `closely`, the first edges are walked.
pub(crate) fn expected(node: &Traverse, context: &Context, closely: bool) -> Result<Forecast> {
    /// Those who compute a depth bound mostly want a near neighbourhood.
    const UNKNOWN_DEPTH: Value = Value::Int(3);
    let (frame, policy) = (Frame::new(context.shared()), context.settings.operator);
    let known = |expr: &Expr, assumed: bool| {
        let is_unknown = expr.any(&mut |expr| match expr.op {
            Op::Parameter(index) if assumed => context.parameters.assume(index).is_none(),
            Op::Parameter(index) => context.parameters.value(index).is_err(),
            _ => matches!(expr.op, Op::Column(_) | Op::Subquery(..)) || expr.op.is_volatile(),
        });
        (!is_unknown).then(|| frame.constant(expr)).transpose()
    };
    // Depths and direction are checked here and decide how the rows are best joined, so a plan is
    // good for one choice of them only.
    let depths = match (known(&node.min_depth, true)?, known(&node.max_depth, true)?) {
        (Some(least), Some(greatest)) => depths(&least, &greatest)?,
        (_, greatest) => depths(&Value::Int(0), &greatest.unwrap_or(UNKNOWN_DEPTH))?,
    };
    let heading =
        known(&node.graph.direction, true)?.as_ref().map(heading).transpose()?.unwrap_or_default();
    let labels = node.graph.edge_labels.as_ref().map(|labels| known(labels, false));
    let (graph, definition) =
        (view(context, &node.graph, labels.transpose()?.flatten())?, node.graph.definition());
    if closely {
        require_operator(&node.graph, policy)?;
    }
    let (start, label) = (known(&node.start, false)?, known(&node.start_label, false)?);
    let named = label.as_ref().filter(|label| !label.is_null());
    let table = named.map(|label| vertex_table(definition, "start_label", label)).transpose()?;
    let starts = match (&start, &node.start.op) {
        (Some(Value::Array(starts)), _) => starts.len() as f64,
        (_, Op::Subquery(_, starts)) => estimated_rows(optimized(starts)),
        _ => 1.0,
    };

    let outlook = |edges| outlook(&frame, edges, &node.graph.edges[EdgeView::place(edges)]);
    let Some(edges) = graph.direct() else {
        let steps = graph.edges().iter().flat_map(|edges| {
            let step = outlook(edges).0;
            heading.through(edges).map(move |heading| Outlook { heading, ..step.clone() })
        });
        let tables = node.graph.keys.own.len();
        let share = |own| table.map_or(1.0 / tables as f64, |table| f64::from(table == own));
        let frontier = (0..tables).map(|own| starts * share(own)).collect();
        return Ok(forecast_crossing(&graph, &steps.collect::<Vec<_>>(), frontier, depths));
    };
    let (step, filter) = outlook(edges);
    let outlook = Outlook { heading, depths, ..step };
    let Some((start, label)) = start.zip(label).filter(|_| closely) else {
        return Ok(outlook.forecast(starts));
    };
    let named = node.named_starts(&start, &label, &context.environment)?;
    let starts = named.keys.iter().filter_map(|key| graph.encode(named.table, key.as_ref()));
    Ok(outlook.forecast_from(&graph, starts.collect(), filter.map(|filter| Box::new(filter) as _)))
}
