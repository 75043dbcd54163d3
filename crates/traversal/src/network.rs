//! A graph with its filters, read one vertex's edges at a time, as paths and algorithms need.

use std::sync::{Arc, OnceLock};

use graphite_storage::encoding::PackedSlice;
use graphite_storage::graph::{Adjacency, Direction, EdgeId, EdgeView, GraphView, VertexCode};
use graphite_storage::{Interrupt, MarkSlice, RowPosition};
use rayon::prelude::*;

use crate::active::ActiveEdges;
use crate::simd::prefetch;
use crate::{EdgeFilter, Heading, Result, VertexFilters};

pub struct Network {
    pub graph: GraphView,
    pub(crate) heading: Heading,
    pub(crate) vertex_filters: VertexFilters,
    pub(crate) interrupt: Arc<Interrupt>,
    /// One for each followed edge table.
    lanes: Vec<Lane>,
    /// Whether a walk may go on to any end but NULL.
    admits_all: bool,
}

struct Lane {
    first: EdgeId,
    active: ActiveEdges,
    /// By direction, where the graph keeps no exact index and a walk has gone that way.
    built: [OnceLock<Adjacency>; 2],
    /// By end, for a walk of the whole graph.
    translations: Option<[Translation; 2]>,
}

/// Between the graph's codes and those at one end of an edge table.
struct Translation {
    /// The graph's code that `to_table` begins with.
    first: u32,
    to_table: Vec<VertexCode>,
    to_graph: Vec<VertexCode>,
}

impl Translation {
    fn new(graph: &GraphView, edges: &EdgeView, end: Direction) -> Self {
        let codes = (0..edges.code_count(end)).into_par_iter().map(VertexCode::new);
        let to_graph: Vec<_> = codes.map(|code| graph.vertex_at(edges, end, code)).collect();
        let vertices = graph.codes_of(edges.vertex_table(end));
        let mut to_table = vec![VertexCode::NULL; vertices.len()];
        for (code, vertex) in (0..).zip(&to_graph).filter(|(_, own)| **own != VertexCode::NULL) {
            to_table[(vertex.0 - vertices.start) as usize] = VertexCode(code);
        }
        Self { first: vertices.start, to_table, to_graph }
    }
}

/// One direction of a graph's only index, for the vertices whose edges are all there and active.
#[derive(Clone, Copy)]
pub(crate) struct PlainEdges<'a> {
    directory: PackedSlice<'a>,
    pub neighbours: PackedSlice<'a>,
    /// The vertices with marked rows and with rows in the delta, unless there are none.
    exceptions: Option<[MarkSlice<'a>; 2]>,
}

impl PlainEdges<'_> {
    #[inline(always)]
    pub fn slots(&self, vertex: usize) -> Option<std::ops::Range<usize>> {
        let is_exception =
            |[marked, added]: [MarkSlice; 2]| marked.contains(vertex) || added.contains(vertex);
        (vertex + 1 < self.directory.len() && !self.exceptions.is_some_and(is_exception))
            .then(|| self.directory.span(vertex))
    }
}

impl Lane {
    #[inline]
    fn adjacency<'a>(&'a self, edges: &'a EdgeView, direction: Direction) -> &'a Adjacency {
        let built =
            || self.built[direction as usize].get_or_init(|| edges.build_adjacency(direction));
        edges.adjacency(direction).unwrap_or_else(built)
    }

    /// Visits the row and the far end of each active edge of `near`, in the table's own codes.
    #[inline]
    fn for_each_edge(
        &self,
        edges: &EdgeView,
        (near, direction): (VertexCode, Direction),
        mut visit: impl FnMut(RowPosition, VertexCode),
    ) -> Result<()> {
        let Adjacency { index, neighbours } = self.adjacency(edges, direction);
        if near.index() + 1 < index.directory.len() {
            let is_sure = self.active.doubtful_rows().is_some()
                && !edges.vertices_with_marks(direction).contains(near.index());
            let neighbours = neighbours.slice();
            for slot in index.directory.span(near.index()) {
                let row = index.row(slot);
                if is_sure || self.active.contains(row)? {
                    visit(row, VertexCode::new(neighbours.get(slot)));
                }
            }
        }
        if edges.delta_len() > 0 {
            for (row, far) in edges.delta_edges_from(near, direction) {
                if self.active.contains(row)? {
                    visit(row, far);
                }
            }
        }
        Ok(())
    }
}

impl Network {
    /// There is a place in `edge_filters` for each followed edge table.
    pub fn new(
        graph: GraphView,
        heading: Heading,
        (edge_filters, vertex_filters): (Vec<Option<Box<dyn EdgeFilter>>>, VertexFilters),
        interrupt: Arc<Interrupt>,
    ) -> Self {
        let lane = |((edges, first), filter): ((&EdgeView, _), _)| Lane {
            first,
            active: ActiveEdges::new(edges.edge_table().clone(), filter),
            built: Default::default(),
            translations: None,
        };
        let lanes =
            graph.edges().iter().zip(graph.first_edges()).zip(edge_filters).map(lane).collect();
        let admits_all = vertex_filters.is_empty() && graph.has_only_vertices();
        Self { graph, heading, vertex_filters, interrupt, lanes, admits_all }
    }

    /// Does once what would otherwise be done for each edge, and what no two threads should wait for.
    pub(crate) fn prepare_whole(&mut self) -> Result<()> {
        for (lane, edges) in self.lanes.iter_mut().zip(self.graph.edges()) {
            self.interrupt.check()?;
            lane.active.settle(&self.interrupt)?;
            let ends = [Direction::Forward, Direction::Backward];
            let _ = ends.map(|direction| lane.adjacency(edges, direction));
            if self.graph.direct().is_none() {
                lane.translations = Some(ends.map(|end| Translation::new(&self.graph, edges, end)));
            }
        }
        Ok(())
    }

    /// Whether the end of an edge is a vertex, whatever the vertex filter says.
    pub fn is_vertex(&self, end: VertexCode) -> bool {
        end != VertexCode::NULL
            && (self.graph.vertex_tables().len() == 0 || self.graph.vertex_row(end).is_some())
    }

    /// Whether a walk may go on to the end of an edge.
    #[inline]
    pub(crate) fn admits(&self, end: VertexCode) -> Result<bool> {
        if self.admits_all {
            Ok(end != VertexCode::NULL)
        } else if self.vertex_filters.is_empty() {
            Ok(self.is_vertex(end))
        } else {
            self.vertex_filters.admit(&self.graph, end)
        }
    }

    /// `None` with several edge tables or an edge filter.
    pub(crate) fn plain_edges(&self, direction: Direction) -> Option<PlainEdges<'_>> {
        let (edges, lane) = (self.graph.direct()?, &self.lanes[0]);
        lane.active.doubtful_rows()?;
        let Adjacency { index, neighbours } = lane.adjacency(edges, direction);
        let exceptions =
            (!edges.edge_table().sees_whole_main() || edges.delta_len() > 0).then(|| {
                [edges.vertices_with_marks(direction), edges.vertices_with_delta_rows(direction)]
            });
        Some(PlainEdges {
            directory: index.directory.slice(),
            neighbours: neighbours.slice(),
            exceptions,
        })
    }

    /// Asks for the place of `vertex` in the index, long before [`Self::prefetch_edges`] reads it.
    #[inline]
    pub(crate) fn prefetch_place(&self, vertex: VertexCode, heading: Heading) {
        self.only_indexes(heading)
            .for_each(|own| prefetch(own.index.directory.slice(), vertex.index()));
    }

    /// Asks for the far ends that [`Self::list_edges`] is about to read.
    #[inline]
    pub(crate) fn prefetch_edges(&self, vertex: VertexCode, heading: Heading) {
        for Adjacency { index, neighbours } in self.only_indexes(heading) {
            if vertex.index() < index.directory.len() {
                prefetch(neighbours.slice(), index.directory.get(vertex.index()));
            }
        }
    }

    /// The exact indexes, if there is one edge table and it has them.
    #[inline]
    fn only_indexes(&self, heading: Heading) -> impl Iterator<Item = &Adjacency> {
        let edges = self.graph.direct();
        heading.directions().iter().filter_map(move |&direction| edges?.adjacency(direction))
    }

    /// Fills `found` with each active edge of `vertex` and its far end, which may be no vertex.
    #[inline]
    pub(crate) fn list_edges(
        &self,
        vertex: VertexCode,
        heading: Heading,
        found: &mut Vec<(EdgeId, VertexCode)>,
    ) -> Result<()> {
        found.clear();
        heading.directions().iter().try_for_each(|&direction| {
            self.for_each_edge(vertex, direction, |edge, far| found.push((edge, far)))
        })
    }

    /// As [`Self::list_edges`], in one direction.
    #[inline]
    pub(crate) fn for_each_edge(
        &self,
        vertex: VertexCode,
        direction: Direction,
        mut visit: impl FnMut(EdgeId, VertexCode),
    ) -> Result<()> {
        match self.graph.direct() {
            Some(edges) => self.lanes[0]
                .for_each_edge(edges, (vertex, direction), |row, far| visit(EdgeId(row.0), far)),
            None => self.for_each_crossing(vertex, direction, &mut visit),
        }
    }

    fn for_each_crossing(
        &self,
        vertex: VertexCode,
        direction: Direction,
        visit: &mut dyn FnMut(EdgeId, VertexCode),
    ) -> Result<()> {
        let (graph, far_end) = (&self.graph, direction.reverse());
        for (lane, edges) in self.lanes.iter().zip(graph.edges()) {
            let near = match lane.translations.as_ref().map(|ends| &ends[direction as usize]) {
                Some(near) => {
                    near.to_table.get(vertex.0.wrapping_sub(near.first) as usize).copied()
                }
                None => graph.code_at(edges, direction, vertex),
            };
            let Some(near) = near.filter(|near| *near != VertexCode::NULL) else { continue };
            lane.for_each_edge(edges, (near, direction), |row, far| {
                let far = match &lane.translations {
                    Some(ends) => ends[far_end as usize].to_graph[far.index()],
                    None => graph.vertex_at(edges, far_end, far),
                };
                visit(EdgeId(lane.first.0 + row.0), far);
            })?;
        }
        Ok(())
    }
}
