//! A graph with its filters, read one vertex's edges at a time, as paths and algorithms need.

use std::sync::Arc;

use graphite_storage::graph::{Adjacency, Direction, GraphView, VertexCode};
use graphite_storage::{Interrupt, RowPosition};

use crate::active::ActiveEdges;
use crate::{EdgeFilter, Heading, Result};

pub struct Network {
    pub graph: GraphView,
    pub(crate) heading: Heading,
    pub(crate) active: ActiveEdges,
    pub(crate) vertex_filter: Option<Box<dyn EdgeFilter>>,
    pub(crate) interrupt: Arc<Interrupt>,
    /// By direction. They share the table's bytes, unless the graph has no exact index.
    adjacency: [Adjacency; 2],
}

impl Network {
    pub fn new(
        graph: GraphView,
        heading: Heading,
        [edge_filter, vertex_filter]: [Option<Box<dyn EdgeFilter>>; 2],
        interrupt: Arc<Interrupt>,
    ) -> Self {
        let index = |direction| {
            graph.adjacency(direction).cloned().unwrap_or_else(|| graph.build_adjacency(direction))
        };
        let adjacency = [Direction::Forward, Direction::Backward].map(index);
        Self {
            active: ActiveEdges::new(graph.edge_table().clone(), edge_filter),
            graph,
            heading,
            vertex_filter,
            interrupt,
            adjacency,
        }
    }

    /// Whether the end of an edge is a vertex, whatever the vertex filter says.
    pub fn is_vertex(&self, end: VertexCode) -> bool {
        end != VertexCode::NULL
            && (self.graph.vertex_table().is_none() || self.graph.vertex_row(end).is_some())
    }

    /// Whether a walk may go on to the end of an edge.
    #[inline]
    pub(crate) fn admits(&self, end: VertexCode) -> Result<bool> {
        Ok(match &self.vertex_filter {
            None => self.is_vertex(end),
            Some(filter) => {
                self.graph.vertex_row(end).map_or(Ok(false), |row| filter.accepts(row))?
            }
        })
    }

    /// Visits the row and the far end of each active edge of `vertex`. An end may be no vertex.
    #[inline]
    pub(crate) fn for_each_edge(
        &self,
        vertex: VertexCode,
        heading: Heading,
        mut visit: impl FnMut(RowPosition, VertexCode) -> Result<()>,
    ) -> Result<()> {
        for &direction in heading.directions() {
            let Adjacency { index, neighbours } = &self.adjacency[direction as usize];
            if vertex.index() + 1 < index.directory.len() {
                let is_sure = self.active.doubtful_rows().is_some()
                    && !self.graph.vertices_with_marks(direction).contains(vertex.index());
                let neighbours = neighbours.slice();
                for slot in index.directory.span(vertex.index()) {
                    if is_sure || self.active.contains(index.row(slot))? {
                        visit(index.row(slot), VertexCode::new(neighbours.get(slot)))?;
                    }
                }
            }
            if self.graph.delta_len() > 0 {
                for (row, far) in self.graph.delta_edges_from(vertex, direction) {
                    if self.active.contains(row)? {
                        visit(row, far)?;
                    }
                }
            }
        }
        Ok(())
    }
}
