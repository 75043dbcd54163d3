//! A graph's tables together, with one numbering of their vertices and edges.
//!
//! The numbering is a few offsets, so making it costs nothing that grows with the tables.

use std::ops::Range;

use super::vertices::VertexView;
use super::{Direction, EdgeView, VertexCode};
use crate::catalog::GraphDefinition;
use crate::table::MAX_ROWS;
use crate::{DatumRef, Error, Result, RowPosition, Snapshot, TableView};

/// Either end, where both have the same codes.
pub(super) const ANY_END: Direction = Direction::Forward;

/// A row of one of a [`GraphView`]'s edge tables, counted through them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EdgeId(pub u32);

/// What a vertex's code is.
#[derive(Clone, Debug)]
pub(super) enum Numbering {
    /// Its code in the only edge table, whose ends have the same codes.
    Direct,
    /// Its row, after those of the earlier vertex tables. Holds each table's first code, and the end.
    Rows(Vec<u32>),
    /// With no vertex table: its code in the first edge table that has one, offset likewise.
    Dictionaries(Vec<u32>),
}

#[derive(Clone, Debug)]
pub struct GraphView {
    /// Those that are followed.
    pub(super) edges: Vec<EdgeView>,
    /// The others, if there is no vertex table: their ends are still vertices.
    pub(super) idle: Vec<EdgeView>,
    pub(super) vertices: Vec<VertexView>,
    pub(super) numbering: Numbering,
}

fn bounds(lens: impl Iterator<Item = usize>) -> Result<Vec<u32>> {
    // The first code is NULL.
    let (mut bounds, mut end) = (vec![1], 1);
    for len in lens {
        end += len;
        bounds
            .push(u32::try_from(end).ok().filter(|_| end <= MAX_ROWS).ok_or(Error::GraphTooLarge)?);
    }
    Ok(bounds)
}

/// The table that `vertex` is in, and its number there.
#[inline]
fn locate(bounds: &[u32], vertex: VertexCode) -> (usize, u32) {
    let table = bounds.partition_point(|&first| first <= vertex.0) - 1;
    (table, vertex.0 - bounds[table])
}

impl GraphView {
    /// `graph` must come from the snapshot's catalog. `follows` is asked about each edge table's place.
    pub fn new(
        snapshot: &Snapshot,
        graph: &GraphDefinition,
        follows: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let read = |id| {
            let object = snapshot.catalog().get(id).and_then(|object| object.as_table());
            snapshot.read(object.expect("a graph's table").1)
        };
        let vertices: Vec<_> =
            graph.vertex_tables.iter().map(|own| VertexView::new(read(own.table), own)).collect();
        let (mut edges, mut idle) = (Vec::with_capacity(1), Vec::new());
        for (place, own) in graph.edge_tables.iter().enumerate() {
            if follows(place) || vertices.is_empty() {
                let view = EdgeView::new(graph, place, read(own.table), &vertices);
                if follows(place) { &mut edges } else { &mut idle }.push(view);
            }
        }
        if edges.iter().map(|edges| edges.edges.positions()).sum::<usize>() > MAX_ROWS {
            return Err(Error::GraphTooLarge);
        }
        let numbering = match &edges[..] {
            [only] if !only.is_apart() => Numbering::Direct,
            _ if vertices.is_empty() => Numbering::Dictionaries(bounds(
                edges.iter().map(|edges| edges.code_count(ANY_END)),
            )?),
            _ => Numbering::Rows(bounds(vertices.iter().map(|own| own.table.positions()))?),
        };
        Ok(Self { edges, idle, vertices, numbering })
    }

    /// The edge tables that are followed. Other methods number them as this does.
    #[inline]
    pub fn edges(&self) -> &[EdgeView] {
        &self.edges
    }

    /// The edge table whose codes are the graph's, if it is the only one.
    #[inline]
    pub fn direct(&self) -> Option<&EdgeView> {
        self.edges.first().filter(|_| matches!(self.numbering, Numbering::Direct))
    }

    pub fn vertex_tables(&self) -> impl ExactSizeIterator<Item = &TableView> {
        self.vertices.iter().map(|vertices| &vertices.table)
    }

    /// One more than the greatest code.
    #[inline]
    pub fn code_count(&self) -> usize {
        match &self.numbering {
            Numbering::Direct => self.edges[0].code_count(ANY_END),
            Numbering::Rows(bounds) | Numbering::Dictionaries(bounds) => {
                bounds[bounds.len() - 1] as usize
            }
        }
    }

    /// The codes that a vertex table's vertices can have. With no such table, zero stands for one.
    #[inline]
    pub fn codes_of(&self, table: usize) -> Range<u32> {
        match &self.numbering {
            Numbering::Rows(bounds) => bounds[table]..bounds[table + 1],
            Numbering::Direct if self.edges[0].vertex_table(ANY_END) != table => 0..0,
            _ => 1..self.code_count() as u32,
        }
    }

    /// A vertex that no edge names may have no code, and a code may be that of no vertex.
    pub fn encode(&self, table: usize, key: DatumRef) -> Option<VertexCode> {
        match &self.numbering {
            Numbering::Direct if self.edges[0].vertex_table(ANY_END) != table => None,
            Numbering::Direct => self.edges[0].encode(ANY_END, key),
            Numbering::Rows(bounds) => {
                self.vertices[table].find(key).map(|row| VertexCode(bounds[table] + row.0))
            }
            Numbering::Dictionaries(bounds) => {
                self.edges.iter().zip(bounds).find_map(|(edges, first)| {
                    edges.encode(ANY_END, key).map(|code| VertexCode(first + code.0))
                })
            }
        }
    }

    #[inline]
    pub fn decode(&self, vertex: VertexCode) -> DatumRef<'_> {
        match &self.numbering {
            Numbering::Direct => self.edges[0].decode(ANY_END, vertex),
            Numbering::Rows(bounds) => {
                let (table, row) = locate(bounds, vertex);
                self.vertices[table].key(RowPosition(row))
            }
            Numbering::Dictionaries(bounds) => {
                let (edges, code) = locate(bounds, vertex);
                self.edges[edges].decode(ANY_END, VertexCode(code))
            }
        }
    }

    /// The place of the vertex table that `vertex` is in. Zero if there is none.
    #[inline]
    pub fn table_of(&self, vertex: VertexCode) -> usize {
        match &self.numbering {
            Numbering::Direct => self.edges[0].vertex_table(ANY_END),
            Numbering::Rows(bounds) => locate(bounds, vertex).0,
            Numbering::Dictionaries(_) => 0,
        }
    }

    /// Whether `key` is a vertex, with or without edges.
    pub fn has_vertex(&self, table: usize, key: DatumRef) -> bool {
        !key.is_null() && self.vertices.get(table).is_none_or(|own| own.find(key).is_some())
    }

    /// `None` if the vertex is missing from its table, or there is no such table.
    #[inline]
    pub fn vertex_row(&self, vertex: VertexCode) -> Option<RowPosition> {
        match &self.numbering {
            _ if vertex == VertexCode::NULL => None,
            Numbering::Direct => self.edges[0].vertex_row(ANY_END, vertex),
            Numbering::Rows(bounds) => Some(RowPosition(locate(bounds, vertex).1)),
            Numbering::Dictionaries(_) => None,
        }
    }

    /// Whether every code that a walk can come to, but NULL, is known to be a vertex.
    pub fn has_only_vertices(&self) -> bool {
        self.direct().is_none_or(|edges| edges.has_only_vertices(ANY_END))
    }

    /// Drops those that are missing from their vertex table.
    #[inline]
    pub fn retain_vertices(&self, codes: &mut Vec<VertexCode>) {
        if let Some(edges) = self.direct() {
            edges.retain_vertices(ANY_END, codes);
        }
    }

    /// The code that `vertex` has at one end of an edge table.
    #[inline]
    pub fn code_at(
        &self,
        edges: &EdgeView,
        end: Direction,
        vertex: VertexCode,
    ) -> Option<VertexCode> {
        self.codes_of(edges.vertex_table(end)).contains(&vertex.0).then_some(())?;
        edges.encode(end, self.decode(vertex))
    }

    /// The vertex that has `code` at one end of an edge table, or NULL.
    #[inline]
    pub fn vertex_at(&self, edges: &EdgeView, end: Direction, code: VertexCode) -> VertexCode {
        match &self.numbering {
            _ if code == VertexCode::NULL => None,
            Numbering::Direct => Some(code),
            Numbering::Rows(bounds) => edges
                .vertex_row(end, code)
                .map(|row| VertexCode(bounds[edges.vertex_table(end)] + row.0)),
            Numbering::Dictionaries(_) => self.encode(0, edges.decode(end, code)),
        }
        .unwrap_or(VertexCode::NULL)
    }

    /// The id of each edge table's first row.
    pub fn first_edges(&self) -> impl Iterator<Item = EdgeId> {
        self.edges.iter().scan(0, |next, edges| {
            Some(EdgeId(std::mem::replace(next, *next + edges.edges.positions() as u32)))
        })
    }

    /// The number of the edge's table, and its row there.
    #[inline]
    pub fn locate_edge(&self, edge: EdgeId) -> (usize, RowPosition) {
        let (mut table, mut row) = (0, edge.0 as usize);
        while row >= self.edges[table].edges.positions() {
            row -= self.edges[table].edges.positions();
            table += 1;
        }
        (table, RowPosition::new(row))
    }
}
