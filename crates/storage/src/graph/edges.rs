//! One edge table of a graph, in its own codes.
//!
//! A [`Direction`] also names an end: the one that a step in that direction leaves from.

use super::vertices::{VertexView, Vertices};
use super::{Adjacency, Direction, EdgeStatistics, TransitionGraph, VertexCode};
use crate::catalog::{EdgeLayout, GraphDefinition};
use crate::delta::DeltaEdges;
use crate::encoding::{Codes, Values};
use crate::{DatumRef, MarkSlice, RowPosition, TableView};

#[derive(Clone, Debug)]
pub struct EdgeView {
    pub(super) edges: TableView,
    /// Which of the table's edge layouts is this graph's.
    pub(super) number: usize,
    place: usize,
    source: End,
    /// `None` if it has the source's codes.
    destination: Option<End>,
}

#[derive(Clone, Debug)]
struct End {
    code_count: usize,
    vertex_table: usize,
    vertices: Option<Vertices>,
}

impl EdgeView {
    pub(super) fn new(
        graph: &GraphDefinition,
        place: usize,
        edges: TableView,
        vertices: &[VertexView],
    ) -> Self {
        let definition = &graph.edge_tables[place];
        let layout = EdgeLayout::of(graph, definition);
        let number = edges.layout().edges.iter().position(|edges| *edges == layout);
        let number = number.expect("a graph's layout");
        let end = |end: Direction| {
            let own = [definition.source, definition.destination][end as usize];
            End {
                // Counted after the rows were, so it covers the ends of them all.
                code_count: edges.generation.delta.edges[number].keys(end).code_count(),
                vertex_table: own.vertex_table.unwrap_or(0),
                vertices: own
                    .vertex_table
                    .map(|table| Vertices::new(&edges, own.column, end, vertices[table].clone())),
            }
        };
        let source = end(Direction::Forward);
        let destination = layout.apart.then(|| end(Direction::Backward));
        Self { edges, number, place, source, destination }
    }

    #[inline]
    fn end(&self, end: Direction) -> &End {
        self.destination.as_ref().filter(|_| end == Direction::Backward).unwrap_or(&self.source)
    }

    /// Its place among the graph definition's edge tables.
    pub fn place(&self) -> usize {
        self.place
    }

    /// Whether each end has codes of its own.
    #[inline]
    pub fn is_apart(&self) -> bool {
        self.destination.is_some()
    }

    /// The place of an end's vertex table. Zero if the graph has none.
    #[inline]
    pub fn vertex_table(&self, end: Direction) -> usize {
        self.end(end).vertex_table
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
    pub fn code_count(&self, end: Direction) -> usize {
        self.end(end).code_count
    }

    /// One more than the greatest code that the main knows.
    #[inline]
    pub fn main_code_count(&self, end: Direction) -> usize {
        self.dictionary(end).len() + 1
    }

    #[inline]
    pub(super) fn dictionary(&self, end: Direction) -> &Values {
        self.delta().keys(end).dictionary()
    }

    #[inline]
    fn delta(&self) -> &DeltaEdges {
        &self.edges.generation.delta.edges[self.number]
    }

    /// `None` if no edge names `key`.
    pub fn encode(&self, end: Direction, key: DatumRef) -> Option<VertexCode> {
        self.delta().keys(end).encode(key).filter(|code| code.index() < self.code_count(end))
    }

    #[inline]
    pub fn decode(&self, end: Direction, vertex: VertexCode) -> DatumRef<'_> {
        self.delta().keys(end).decode(vertex)
    }

    /// `None` if the vertex is missing from the vertex table, or there is no such table.
    #[inline]
    pub fn vertex_row(&self, end: Direction, vertex: VertexCode) -> Option<RowPosition> {
        self.end(end).vertices.as_ref()?.row(self, vertex)
    }

    /// Whether every code but NULL is known to be a vertex.
    pub fn has_only_vertices(&self, end: Direction) -> bool {
        self.end(end).vertices.as_ref().is_none_or(|vertices| vertices.has_all(self))
    }

    /// Drops those that are missing from the vertex table.
    #[inline]
    pub fn retain_vertices(&self, end: Direction, codes: &mut Vec<VertexCode>) {
        if let Some(vertices) = &self.end(end).vertices {
            vertices.retain(self, codes);
        }
    }

    /// An index on the main for one statement, where the graph keeps no exact one.
    pub fn build_adjacency(&self, direction: Direction) -> Adjacency {
        let ends = [direction, direction.reverse()];
        let [near, far] = ends.map(|end| {
            let mut codes = Vec::new();
            self.near_ends(end).unpack(0..self.edges.main_len(), &mut codes);
            codes
        });
        crate::merge::adjacency_of(&near, &far, ends.map(|end| self.dictionary(end).len()))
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
