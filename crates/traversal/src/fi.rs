//! The fragmented-incremental operator on the exact index (GRAPHITE, section 5).
//!
//! A vertex's fragment is its span of slots in the index, and the delta is one more. Only the
//! frontier's fragments are read, so a level costs what it touches. Visibility and the filter
//! are asked only about edges that would find a new vertex.

use graphite_storage::graph::{Adjacency, Direction, VertexCode};

use crate::Result;
use crate::operator::{Level, Operator, Reads};
use crate::simd::prefetch;

/// Frontier vertices whose spans are looked up together, so that their cache misses overlap.
const GROUP: usize = 32;

pub(crate) struct Fi;

impl Operator for Fi {
    fn expand(&self, level: &mut Level) -> Result<Reads> {
        let mut reads = Reads::default();
        for &direction in level.directions {
            let adjacency = level
                .graph
                .adjacency(direction)
                .expect("this operator is chosen only with its index");
            reads += expand_main(level, adjacency, direction)?;
            reads += expand_delta(level, direction)?;
        }
        Ok(reads)
    }
}

fn expand_main(level: &mut Level, adjacency: &Adjacency, direction: Direction) -> Result<Reads> {
    let (doubtful, has_marks) =
        (level.active.doubtful_rows(), level.graph.vertices_with_marks(direction));
    let (directory, neighbours) = (adjacency.index.directory.slice(), adjacency.neighbours.slice());
    let (visited, next, active) = (level.visited.words_mut(), &mut *level.next, level.active);
    let mut reads = Reads::default();
    for group in level.frontier.chunks(GROUP) {
        level.interrupt.check()?;
        let (mut spans, mut edges) = ([(0, 0); GROUP], 0);
        for (span, vertex) in spans.iter_mut().zip(group) {
            if vertex.index() + 1 < directory.len() {
                let slots = directory.span(vertex.index());
                prefetch(neighbours, slots.start);
                edges += slots.len();
                *span = (slots.start, slots.end);
            }
        }
        reads += Reads { edges, fragments: group.len() };
        let spans = &spans[..group.len()];
        if let Some(doubtful) = doubtful {
            // Whether a neighbour is new is a coin toss, so it is written either way and kept
            // by counting, with no branch to mispredict.
            let mut len = next.len();
            next.resize(len + edges, VertexCode::NULL);
            let found = &mut next[..];
            let mut follow = |slot: usize| {
                let far = neighbours.get(slot);
                let (word, bit) = (&mut visited[far / 64], 1 << (far % 64));
                found[len] = VertexCode::new(far);
                len += usize::from(*word & bit == 0);
                *word |= bit;
            };
            for (&(start, end), vertex) in spans.iter().zip(group) {
                if !has_marks.contains(vertex.index()) {
                    (start..end).for_each(&mut follow);
                    continue;
                }
                for slot in start..end {
                    let row = adjacency.index.row(slot);
                    if !doubtful.contains(row.index()) || active.contains(row)? {
                        follow(slot);
                    }
                }
            }
            next.truncate(len);
            continue;
        }
        for &(start, end) in spans {
            let mut read = |slots: std::ops::Range<usize>| -> Result<()> {
                for slot in slots {
                    let far = neighbours.get(slot);
                    if visited[far / 64] >> (far % 64) & 1 == 0
                        && active.contains(adjacency.index.row(slot))?
                    {
                        visited[far / 64] |= 1 << (far % 64);
                        next.push(VertexCode::new(far));
                    }
                }
                Ok(())
            };
            let Some(ranges) = active.ranges() else {
                read(start..end)?;
                continue;
            };
            reads.edges -= end - start;
            for rows in ranges {
                let slots = adjacency.index.narrow(start..end, rows);
                reads.edges += slots.len();
                read(slots)?;
            }
        }
    }
    Ok(reads)
}

/// Follows the frontier's edges in the delta, through its chains by vertex.
pub(crate) fn expand_delta(level: &mut Level, direction: Direction) -> Result<Reads> {
    if level.graph.delta_len() == 0 {
        return Ok(Reads::default());
    }
    let (has_rows, main_codes) =
        (level.graph.vertices_with_delta_rows(direction), level.graph.main_code_count(direction));
    let mut edges = 0;
    for &vertex in level
        .frontier
        .iter()
        .filter(|vertex| has_rows.contains(vertex.index()) || vertex.index() >= main_codes)
    {
        for (row, far) in level.graph.delta_edges_from(vertex, direction) {
            edges += 1;
            if !level.visited.contains(far.index()) && level.active.contains(row)? {
                level.visited.insert(far.index());
                level.next.push(far);
            }
        }
    }
    Ok(Reads { edges, fragments: 1 })
}
