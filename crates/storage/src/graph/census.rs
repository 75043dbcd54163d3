//! Counting what a snapshot sees of a graph.

use super::{Direction, GraphView, VertexCode};
use crate::Bitmap;

const ROWS_AT_A_TIME: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct Census {
    pub edges: usize,
    /// The edges whose ends are both vertices.
    pub followed: usize,
    /// The vertices that are an end of an edge.
    pub ends: usize,
}

impl GraphView {
    /// Reads every edge.
    pub fn census(&self) -> Census {
        self.count().0
    }

    /// The census, and which codes are its `ends`.
    pub(super) fn count(&self) -> (Census, Bitmap) {
        let mut codes: Vec<VertexCode> = (1..self.code_count).map(VertexCode::new).collect();
        self.retain_vertices(&mut codes);
        let (mut is_vertex, mut is_end) =
            (Bitmap::empty(self.code_count), Bitmap::empty(self.code_count));
        codes.iter().for_each(|code| is_vertex.insert(code.index()));
        let (main_len, len, mut edges, mut followed) =
            (self.edges.main_len(), self.edges.positions(), 0, 0);
        for start in (0..len).step_by(ROWS_AT_A_TIME) {
            let end = len.min(start + ROWS_AT_A_TIME);
            let ends = [Direction::Forward, Direction::Backward].map(|direction| {
                let mut codes = Vec::new();
                self.near_ends(direction)
                    .unpack(start.min(main_len)..end.min(main_len), &mut codes);
                codes.extend(
                    (start.max(main_len)..end)
                        .map(|row| self.delta_near_end(row - main_len, direction).0),
                );
                codes
            });
            for row in self.edges.visibility(start..end).ones() {
                let present = ends
                    .iter()
                    .map(|codes| codes[row] as usize)
                    .filter(|&code| is_vertex.contains(code));
                edges += 1;
                followed += usize::from(present.inspect(|&code| is_end.insert(code)).count() == 2);
            }
        }
        (Census { edges, followed, ends: is_end.count() }, is_end)
    }

    /// The bytes of the main's graph index, beyond the table's own columns.
    pub fn index_bytes(&self) -> usize {
        self.edges.size().graph_indexes[self.number]
    }
}
