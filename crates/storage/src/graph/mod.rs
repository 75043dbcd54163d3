//! A graph as one snapshot sees it, in vertex codes.
//!
//! There is no second copy of the edges. An edge table's source and destination share one
//! dictionary, so a code read from one is at once a key into the other. Codes belong to one
//! generation of that table, and [`vertices`] maps them to a vertex table's rows, so a merge
//! of either table leaves the other alone.

mod census;
mod members;
mod statistics;
mod vertices;

pub use census::Census;
pub use members::Member;
pub use statistics::{Degrees, EdgeStatistics, Progress, next_depth};
pub(crate) use vertices::VertexMaps;
use vertices::Vertices;

use crate::catalog::{EdgeLayout, GraphDefinition};
use crate::delta::DeltaEdges;
use crate::encoding::Codes;
pub use crate::main_store::{Adjacency, Fragment, Index, Synopsis, TransitionGraph};
use crate::{DatumRef, MarkSlice, RowPosition, Snapshot, TableView};

/// A vertex within one generation of an edge table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VertexCode(pub u32);

impl VertexCode {
    /// The end of an edge that has none.
    pub const NULL: Self = Self(0);

    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Which way an edge is followed. A step leaves from the near end and arrives at the far end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    #[inline]
    pub fn reverse(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

#[derive(Clone, Debug)]
pub struct GraphView {
    edges: TableView,
    /// Which of the table's edge layouts is this graph's.
    number: usize,
    code_count: usize,
    vertices: Option<Vertices>,
}

impl GraphView {
    /// `graph` must come from the snapshot's catalog.
    pub fn new(snapshot: &Snapshot, graph: &GraphDefinition) -> Self {
        let read = |id| {
            let object = snapshot.catalog().get(id).and_then(|object| object.as_table());
            snapshot.read(object.expect("a graph's table").1)
        };
        let edges = read(graph.edge_tables[0].table);
        let layout = EdgeLayout::of(graph, &graph.edge_tables[0]);
        let number = edges
            .layout()
            .edges
            .iter()
            .position(|edges| *edges == layout)
            .expect("a graph's layout");
        // Counted after the rows were, so it covers the ends of them all.
        let code_count = edges.generation.delta.edges[number].code_count();
        let vertices = graph
            .vertex_tables
            .first()
            .map(|vertices| Vertices::new(&edges, number, read(vertices.table), vertices));
        Self { edges, number, code_count, vertices }
    }

    pub fn edge_table(&self) -> &TableView {
        &self.edges
    }

    pub fn layout(&self) -> &EdgeLayout {
        &self.edges.layout().edges[self.number]
    }

    /// Of the main, as of its merge.
    pub fn statistics(&self) -> &EdgeStatistics {
        &self.edges.generation.main.edges[self.number].statistics
    }

    /// One more than the greatest code.
    #[inline]
    pub fn code_count(&self) -> usize {
        self.code_count
    }

    /// One more than the greatest code that the main knows.
    #[inline]
    pub fn main_code_count(&self) -> usize {
        self.edges.main_column(self.layout().source).values.len() + 1
    }

    #[inline]
    fn delta(&self) -> &DeltaEdges {
        &self.edges.generation.delta.edges[self.number]
    }

    /// `None` if no edge names `key`.
    pub fn encode(&self, key: DatumRef) -> Option<VertexCode> {
        self.delta().encode(key).filter(|code| code.index() < self.code_count)
    }

    #[inline]
    pub fn decode(&self, vertex: VertexCode) -> DatumRef<'_> {
        self.delta().decode(vertex)
    }

    /// Whether `key` is a vertex, with or without edges.
    pub fn has_vertex(&self, key: DatumRef) -> bool {
        !key.is_null() && self.vertices.as_ref().is_none_or(|vertices| vertices.contains(key))
    }

    pub fn vertex_table(&self) -> Option<&TableView> {
        self.vertices.as_ref().map(Vertices::table)
    }

    /// `None` if the end is missing from the vertex table, or there is no such table.
    pub fn vertex_row(&self, end: VertexCode) -> Option<RowPosition> {
        self.vertices.as_ref()?.row(self, end)
    }

    /// An index on the main for one statement, where the graph keeps no exact one.
    pub fn build_adjacency(&self, direction: Direction) -> Adjacency {
        let [near, far] = [direction, direction.reverse()].map(|direction| {
            let mut codes = Vec::new();
            self.near_ends(direction).unpack(0..self.edges.main_len(), &mut codes);
            codes
        });
        crate::merge::adjacency_of(&near, &far, self.main_code_count() - 1)
    }

    /// Drops the ends that are missing from the vertex table.
    #[inline]
    pub fn retain_vertices(&self, ends: &mut Vec<VertexCode>) {
        if let Some(vertices) = &self.vertices {
            vertices.retain(self, ends);
        }
    }

    /// The main's transition graph index, if that is the graph's index.
    #[inline]
    pub fn transitions(&self) -> Option<&TransitionGraph> {
        self.edges.generation.main.edges[self.number].transitions.as_ref()
    }

    /// The main's exact index, if that is the graph's index.
    #[inline]
    pub fn adjacency(&self, direction: Direction) -> Option<&Adjacency> {
        self.edges.generation.main.adjacency(self.number, direction)
    }

    /// The main's column of the ends that a step in `direction` leaves from.
    pub fn near_ends(&self, direction: Direction) -> &Codes {
        let layout = self.layout();
        &self.edges.main_column([layout.source, layout.destination][direction as usize]).codes
    }

    #[inline]
    pub fn delta_len(&self) -> usize {
        self.edges.positions() - self.edges.main_len()
    }

    /// The main's vertices from which a step in `direction` may meet a marked row.
    #[inline]
    pub fn vertices_with_marks(&self, direction: Direction) -> MarkSlice<'_> {
        self.delta().vertices_with_marks(direction)
    }

    /// The main's vertices from which a step in `direction` may meet a row of the delta.
    #[inline]
    pub fn vertices_with_delta_rows(&self, direction: Direction) -> MarkSlice<'_> {
        self.delta().vertices_with_rows(direction)
    }

    /// The delta's edges from `vertex`, visible or not, as rows and far ends.
    #[inline]
    pub fn delta_edges_from(
        &self,
        vertex: VertexCode,
        direction: Direction,
    ) -> impl Iterator<Item = (RowPosition, VertexCode)> {
        let (delta, len, first) = (self.delta(), self.delta_len(), self.edges.main_len());
        let rows = delta.rows_from(vertex, direction).filter(move |&row| row < len);
        rows.map(move |row| {
            (RowPosition::new(first + row), delta.near_end(row, direction.reverse()))
        })
    }

    /// The near end of a row of the delta, counted from the delta's first.
    #[inline]
    pub fn delta_near_end(&self, row: usize, direction: Direction) -> VertexCode {
        self.delta().near_end(row, direction)
    }
}
