//! Counting what a snapshot sees of an edge table.

use rayon::prelude::*;

use super::{Direction, EdgeView, VertexCode};
use crate::{Bitmap, RowPosition};

const ROWS_AT_A_TIME: usize = 1 << 16;
const ENDS: [Direction; 2] = [Direction::Forward, Direction::Backward];

#[derive(Clone, Copy, Debug, Default)]
pub struct Census {
    pub edges: usize,
    /// The edges whose ends are both vertices.
    pub followed: usize,
}

impl EdgeView {
    /// Reads every edge.
    pub fn census(&self) -> Census {
        let [sources, destinations] = ENDS.map(|end| {
            let mut codes: Vec<_> = (1..self.code_count(end)).map(VertexCode::new).collect();
            self.retain_vertices(end, &mut codes);
            let mut is_vertex = Bitmap::empty(self.code_count(end));
            codes.iter().for_each(|code| is_vertex.insert(code.index()));
            is_vertex
        });
        let mut census = Census::default();
        self.for_each_visible(|source, destination| {
            census.edges += 1;
            census.followed +=
                usize::from(sources.contains(source) && destinations.contains(destination));
        });
        census
    }

    /// The codes that are an end of a visible edge, where both ends have the same codes.
    pub(super) fn used_codes(&self) -> Bitmap {
        let mut used = Bitmap::empty(self.code_count(Direction::Forward));
        let [Some(forward), Some(backward)] =
            ENDS.map(|end| self.adjacency(end).filter(|_| self.edges.sees_whole_main()))
        else {
            self.for_each_visible(|source, destination| {
                used.insert(source);
                used.insert(destination);
            });
            used.remove(VertexCode::NULL.index());
            return used;
        };
        let directories = [forward, backward].map(|adjacency| adjacency.index.directory.slice());
        let codes = self.main_code_count(Direction::Forward);
        let has_edge = |code| directories.iter().any(|directory| !directory.span(code).is_empty());
        used.words_mut().par_iter_mut().with_min_len(1 << 10).enumerate().for_each(
            |(index, word)| {
                let own = (index * 64).max(1)..codes.min(index * 64 + 64);
                *word = own.fold(0, |word, code| word | u64::from(has_edge(code)) << (code % 64));
            },
        );
        for row in 0..self.delta_len() {
            if self.edges.is_visible(RowPosition::new(self.edges.main_len() + row)) {
                ENDS.iter().for_each(|&end| used.insert(self.delta_near_end(row, end).index()));
            }
        }
        used.remove(VertexCode::NULL.index());
        used
    }

    /// Visits the codes of each visible edge's source and destination.
    fn for_each_visible(&self, mut visit: impl FnMut(usize, usize)) {
        let (main_len, len) = (self.edges.main_len(), self.edges.positions());
        for start in (0..len).step_by(ROWS_AT_A_TIME) {
            let end = len.min(start + ROWS_AT_A_TIME);
            let [sources, destinations] = ENDS.map(|direction| {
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
                visit(sources[row] as usize, destinations[row] as usize);
            }
        }
    }

    /// The bytes of the main's graph index, beyond the table's own columns.
    pub fn index_bytes(&self) -> usize {
        self.edges.size().graph_indexes[self.number]
    }
}
