//! Setting up a graph with a call's filters and direction.

use graphite_storage::TableView;
use graphite_storage::graph::GraphView;
use graphite_traversal::{EdgeFilter, Heading, Network};
use graphite_types::{Result, Value};

use super::Frame;
use super::row_filter::RowFilter;
use super::traverse::heading;
use crate::plan::{GraphCall, Scan};

type Filter = Option<Box<dyn EdgeFilter>>;

fn filter(frame: &Frame, table: &TableView, scan: &Scan) -> Result<Filter> {
    (!scan.filters.is_empty())
        .then(|| Ok(Box::new(RowFilter::new(frame, table, scan)?) as _))
        .transpose()
}

pub(super) fn vertex_filter(
    frame: &Frame,
    graph: &GraphView,
    vertices: Option<&Scan>,
) -> Result<Filter> {
    graph.vertex_table().zip(vertices).map_or(Ok(None), |(table, scan)| filter(frame, table, scan))
}

/// The value of an argument, if it was given.
pub(super) fn argument(frame: &Frame, call: &GraphCall, name: &str) -> Result<Option<Value>> {
    call.argument(name).map(|value| frame.constant(value)).transpose()
}

pub(super) fn open(frame: &Frame, call: &GraphCall) -> Result<Network> {
    let heading =
        argument(frame, call, "direction")?.as_ref().map_or(Ok(Heading::Forward), heading)?;
    let graph = GraphView::new(&frame.context.snapshot, call.graph.as_graph().expect("a graph"));
    let filters = [
        filter(frame, graph.edge_table(), &call.edges)?,
        vertex_filter(frame, &graph, call.vertices.as_ref())?,
    ];
    Ok(Network::new(graph, heading, filters, frame.context.interrupt.clone()))
}
