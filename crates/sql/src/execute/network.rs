//! Setting up a graph with a call's edge labels, filters and direction.

use std::ops::RangeInclusive;

use graphite_storage::graph::GraphView;
use graphite_traversal::{EdgeFilter, Heading, Network, VertexFilters};
use graphite_types::{Result, Value, bail};

use super::row_filter::RowFilter;
use super::{Context, Frame};
use crate::error::OrSql;
use graphite_plan::graph_keys::edge_labels;
use graphite_plan::{GraphCall, GraphUse};

pub(super) fn depths(min_depth: &Value, max_depth: &Value) -> Result<RangeInclusive<u32>> {
    let least = if min_depth.is_null() { 1 } else { min_depth.as_int()? };
    let greatest = if max_depth.is_null() { i64::MAX } else { max_depth.as_int()? };
    if least < 0 || greatest < 0 {
        bail!(
            InvalidParameterValue,
            "{} must not be negative",
            if least < 0 { "min_depth" } else { "max_depth" }
        );
    } else if least > greatest {
        let error = graphite_types::error!(
            InvalidParameterValue,
            "min_depth ({least}) must not be greater than max_depth ({greatest})"
        );
        return Err(if greatest == 0 {
            error.with_hint("min_depth is 1 unless it is given.")
        } else {
            error
        });
    }
    let narrow = |depth: i64| u32::try_from(depth).unwrap_or(u32::MAX);
    Ok(narrow(least)..=narrow(greatest))
}

pub(super) fn heading(direction: &Value) -> Result<Heading> {
    let Value::Text(name) = direction else {
        bail!(InvalidParameterValue, "direction must not be NULL");
    };
    let headings =
        [("forward", Heading::Forward), ("backward", Heading::Backward), ("both", Heading::Both)];
    match headings.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some((_, heading)) => Ok(heading),
        None => bail!(
            InvalidParameterValue,
            "direction must be 'forward', 'backward' or 'both', not \"{name}\""
        ),
    }
}

/// The graph with the edge tables that `labels` names.
pub(super) fn view(
    context: &Context,
    graph: &GraphUse,
    labels: Option<Value>,
) -> Result<GraphView> {
    let definition = graph.definition();
    let labels = edge_labels(definition, &labels.unwrap_or_default())?;
    let follows = |place: usize| {
        labels
            .as_ref()
            .is_none_or(|labels| labels.contains(&definition.edge_tables[place].label.as_str()))
    };
    GraphView::new(&context.snapshot, definition, follows).or_sql()
}

/// What a call walks on.
pub(super) struct Parts {
    pub view: GraphView,
    pub heading: Heading,
    /// For each edge table that is followed.
    pub edge_filters: Vec<Option<RowFilter>>,
    pub vertex_filters: VertexFilters,
}

impl Parts {
    pub fn new(frame: &Frame, graph: &GraphUse) -> Result<Self> {
        let heading = heading(&frame.constant(&graph.direction)?)?;
        let labels = graph.edge_labels.as_ref().map(|labels| frame.constant(labels)).transpose()?;
        let view = view(&frame.context, graph, labels)?;
        let edge_filters = view.edges().iter().map(|edges| {
            let scan = &graph.edges[edges.place()];
            (!scan.filters.is_empty())
                .then(|| RowFilter::new(frame, edges.edge_table(), scan))
                .transpose()
        });
        let vertex_filters = view.vertex_tables().zip(&graph.vertices).map(|(table, scan)| {
            Ok(Box::new(RowFilter::new(frame, table, scan)?) as Box<dyn EdgeFilter>)
        });
        let (edge_filters, vertex_filters) = (
            edge_filters.collect::<Result<_>>()?,
            VertexFilters(vertex_filters.collect::<Result<_>>()?),
        );
        Ok(Self { view, heading, edge_filters, vertex_filters })
    }
}

/// The value of an argument, if it was given.
pub(super) fn argument(frame: &Frame, call: &GraphCall, name: &str) -> Result<Option<Value>> {
    call.argument(name).map(|value| frame.constant(value)).transpose()
}

pub(super) fn open(frame: &Frame, graph: &GraphUse) -> Result<Network> {
    let Parts { view, heading, edge_filters, vertex_filters } = Parts::new(frame, graph)?;
    let edge_filters =
        edge_filters.into_iter().map(|filter| Some(Box::new(filter?) as _)).collect();
    Ok(Network::new(view, heading, (edge_filters, vertex_filters), frame.context.interrupt.clone()))
}
