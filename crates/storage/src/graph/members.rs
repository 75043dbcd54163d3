//! Listing every vertex of a graph, for the algorithms that give a row for each.

use rayon::prelude::*;

use super::{GraphView, VertexCode};
use crate::{DatumRef, RowPosition};

#[derive(Clone, Copy, Debug)]
pub struct Member {
    /// [`VertexCode::NULL`] if no edge names it.
    pub code: VertexCode,
    /// Its row, if there is a vertex table.
    pub row: Option<RowPosition>,
}

impl GraphView {
    /// In the order of their keys. Without a vertex table, they are the ends of the edges.
    pub fn members(&self) -> Vec<Member> {
        let mut members: Vec<Member> = match &self.vertices {
            None => self
                .count()
                .1
                .ones()
                .map(|code| Member { code: VertexCode::new(code), row: None })
                .collect(),
            Some(vertices) => {
                let visible = vertices.table().visibility(0..vertices.table().positions());
                let rows = visible
                    .ones()
                    .map(RowPosition::new)
                    .filter(|&row| !vertices.key(row).is_null());
                rows.map(|row| Member {
                    code: self.encode(vertices.key(row)).unwrap_or(VertexCode::NULL),
                    row: Some(row),
                })
                .collect()
            }
        };
        members.par_sort_by_key(|member| self.key_of(*member));
        members
    }

    pub fn key_of(&self, member: Member) -> DatumRef<'_> {
        self.vertices
            .as_ref()
            .zip(member.row)
            .map_or_else(|| self.decode(member.code), |(vertices, row)| vertices.key(row))
    }
}
