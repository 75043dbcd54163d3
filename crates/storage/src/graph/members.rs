//! Listing every vertex of a graph, for the algorithms that give a row for each.

use rayon::prelude::*;

use super::view::{ANY_END, Numbering};
use super::{GraphView, VertexCode};
use crate::{Bitmap, DatumRef, RowPosition};

/// Every vertex. Those that the graph has no code for get the codes after its own.
pub struct Members {
    /// By vertex table, then by key.
    pub codes: Vec<VertexCode>,
    /// For each of those further codes: a vertex table and its row, or with no such table an edge
    /// table that is not followed, and its code.
    uncoded: Vec<(u32, u32)>,
    first_uncoded: usize,
}

impl Members {
    /// One more than the greatest code.
    pub fn code_count(&self) -> usize {
        self.first_uncoded + self.uncoded.len()
    }

    #[inline]
    fn uncoded(&self, member: VertexCode) -> Option<(usize, u32)> {
        let (table, number) = self.uncoded[member.index().checked_sub(self.first_uncoded)?];
        Some((table as usize, number))
    }

    fn add_uncoded(&mut self, table: usize, number: u32) {
        self.codes.push(VertexCode::new(self.code_count()));
        self.uncoded.push((table as u32, number));
    }

    #[inline]
    pub fn key<'a>(&self, graph: &'a GraphView, member: VertexCode) -> DatumRef<'a> {
        match self.uncoded(member) {
            None => graph.decode(member),
            Some((edges, code)) if graph.vertices.is_empty() => {
                graph.idle[edges].decode(ANY_END, VertexCode(code))
            }
            Some((table, row)) => graph.vertices[table].key(RowPosition(row)),
        }
    }

    /// As [`GraphView::table_of`].
    #[inline]
    pub fn table(&self, graph: &GraphView, member: VertexCode) -> usize {
        match self.uncoded(member) {
            None => graph.table_of(member),
            Some(_) if graph.vertices.is_empty() => 0,
            Some((table, _)) => table,
        }
    }

    /// As [`GraphView::vertex_row`].
    pub fn row(&self, graph: &GraphView, member: VertexCode) -> Option<RowPosition> {
        match self.uncoded(member) {
            None => graph.vertex_row(member),
            Some((_, row)) => (!graph.vertices.is_empty()).then_some(RowPosition(row)),
        }
    }

    /// Puts the members from `first` on in order. They mostly are, which this sort is quick at.
    fn sort(&mut self, graph: &GraphView, first: usize) {
        let mut codes = std::mem::take(&mut self.codes);
        codes[first..].par_sort_by_key(|&member| self.key(graph, member));
        self.codes = codes;
    }

    fn add_rows(&mut self, graph: &GraphView, table: usize) {
        let (vertices, first) = (&graph.vertices[table], self.codes.len());
        let mut is_sorted = vertices.table.positions() == vertices.table.main_len();
        if let Numbering::Rows(bounds) = &graph.numbering {
            self.codes.extend(vertices.rows().map(|row| VertexCode(bounds[table] + row.0)));
        } else {
            let mut coded: Vec<_> = graph.codes_of(table).map(VertexCode).collect();
            graph.retain_vertices(&mut coded);
            let edges = &graph.edges[0];
            is_sorted = edges.code_count(ANY_END) == edges.main_code_count(ANY_END);
            self.codes.extend(&coded);
            if coded.len() < vertices.table.positions() {
                let mut has_code = Bitmap::empty(vertices.table.positions());
                let rows = coded.iter().filter_map(|&code| graph.vertex_row(code));
                rows.for_each(|row| has_code.insert(row.index()));
                for row in vertices.rows().filter(|row| !has_code.contains(row.index())) {
                    self.add_uncoded(table, row.0);
                    is_sorted = false;
                }
            }
        }
        if !is_sorted {
            self.sort(graph, first);
        }
    }

    fn add_ends(&mut self, graph: &GraphView) {
        if let Some(edges) = graph.direct().filter(|_| graph.idle.is_empty()) {
            self.codes.extend(edges.used_codes().ones().map(VertexCode::new));
            if edges.code_count(ANY_END) > edges.main_code_count(ANY_END) {
                self.sort(graph, 0);
            }
            return;
        }
        let mut is_member = Bitmap::empty(graph.code_count());
        for (number, edges) in graph.edges.iter().chain(&graph.idle).enumerate() {
            for code in edges.used_codes().ones().map(VertexCode::new) {
                match graph.encode(0, edges.decode(ANY_END, code)) {
                    Some(member) => is_member.insert(member.index()),
                    None => self.add_uncoded(number - graph.edges.len(), code.0),
                }
            }
        }
        self.codes.extend(is_member.ones().map(VertexCode::new));
        self.sort(graph, 0);
        let mut codes = std::mem::take(&mut self.codes);
        codes.dedup_by_key(|member| self.key(graph, *member));
        self.codes = codes;
    }
}

impl GraphView {
    /// The vertices of `tables`, in that order. With no vertex table, the ends of the edges.
    pub fn members(&self, tables: impl Iterator<Item = usize>) -> Members {
        let mut members =
            Members { codes: Vec::new(), uncoded: Vec::new(), first_uncoded: self.code_count() };
        tables.for_each(|table| members.add_rows(self, table));
        if self.vertices.is_empty() {
            members.add_ends(self);
        }
        members
    }
}
