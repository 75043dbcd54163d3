//! What a merge learns about a graph's shape, for the optimizer.

use serde::{Deserialize, Serialize};

use super::{Adjacency, Direction, VertexCode};
use crate::Bitmap;

const HUBS: usize = 8;
/// How many first levels of the sample search are kept.
const LEVELS: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EdgeStatistics {
    /// Edges with both ends.
    pub edges: usize,
    /// Keys that are an end of an edge.
    pub vertices: usize,
    /// By [`Direction`]: out-degrees, then in-degrees.
    pub degrees: [Degrees; 2],
    /// The longest shortest path found by two searches, a lower bound on the true one.
    pub diameter: usize,
    /// The first levels of a forward search from a vertex of about the mean degree.
    pub levels: Vec<Level>,
    /// How many edges that search met in all.
    pub reached_edges: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Degrees {
    /// Entry `i` counts the vertices whose degree is from `2^i` up to `2^(i+1)`.
    pub histogram: Vec<usize>,
    pub greatest: usize,
    /// The mean degree of the vertex that an edge leads to. Hubs raise it far above the mean.
    pub onward: f64,
    /// The codes and degrees of the vertices with the most edges.
    pub hubs: Vec<(u32, usize)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    pub vertices: usize,
    pub edges: usize,
}

impl Degrees {
    /// How many vertices have an edge in this direction.
    pub fn vertices(&self) -> usize {
        self.histogram.iter().sum()
    }

    fn collect(own: &Adjacency, other: &Adjacency) -> Self {
        let (own, other) = (own.index.directory.slice(), other.index.directory.slice());
        let (mut degrees, mut onward, mut arrivals) = (Self::default(), 0.0, 0);
        for code in 1..own.len() - 1 {
            let (degree, arriving) = (own.span(code).len(), other.span(code).len());
            onward += degree as f64 * arriving as f64;
            arrivals += arriving;
            let Some(bucket) = degree.checked_ilog2() else { continue };
            degrees.histogram.resize(degrees.histogram.len().max(bucket as usize + 1), 0);
            degrees.histogram[bucket as usize] += 1;
            if degrees.hubs.len() < HUBS || degree > degrees.hubs[HUBS - 1].1 {
                let place = degrees.hubs.partition_point(|hub| hub.1 >= degree);
                degrees.hubs.insert(place, (code as u32, degree));
                degrees.hubs.truncate(HUBS);
            }
        }
        degrees.greatest = degrees.hubs.first().map_or(0, |hub| hub.1);
        degrees.onward = onward / arrivals.max(1) as f64;
        degrees
    }
}

impl EdgeStatistics {
    pub(crate) fn collect(adjacency: &[Adjacency; 2]) -> Self {
        let [forward, backward] = adjacency;
        let (sources, destinations) = (&forward.index.directory, &backward.index.directory);
        let both_null = sources.span(0).filter(|&slot| forward.neighbours.get(slot) == 0).count();
        let edges = forward.neighbours.len() + both_null
            - sources.span(0).len()
            - destinations.span(0).len();
        let has_edge =
            |code: &usize| !sources.span(*code).is_empty() || !destinations.span(*code).is_empty();
        let vertices = (1..sources.len() - 1).filter(has_edge).count();
        let degrees = [Degrees::collect(forward, backward), Degrees::collect(backward, forward)];
        let mut statistics = Self { edges, vertices, degrees, ..Self::default() };

        // A vertex that points at the greatest hub reaches the bulk of the graph if any does.
        let Some(&(hub, _)) = statistics.degrees[Direction::Backward as usize].hubs.first() else {
            return statistics;
        };
        let mean = edges / statistics.degrees[0].vertices().max(1);
        let callers = destinations
            .span(hub as usize)
            .map(|slot| backward.neighbours.get(slot))
            .filter(|&code| code != 0);
        let Some(start) = callers.min_by_key(|&code| sources.span(code).len().abs_diff(mean))
        else {
            return statistics;
        };
        let (mut levels, farthest) = search(forward, VertexCode::new(start));
        statistics.diameter = levels.len().max(search(backward, farthest).0.len()) - 1;
        statistics.reached_edges = levels.iter().map(|level| level.edges).sum();
        levels.truncate(LEVELS);
        statistics.levels = levels;
        statistics
    }
}

/// Every level of a breadth-first search, and a vertex of the last.
fn search(adjacency: &Adjacency, start: VertexCode) -> (Vec<Level>, VertexCode) {
    let (directory, neighbours) = (adjacency.index.directory.slice(), adjacency.neighbours.slice());
    let mut visited = Bitmap::empty(directory.len());
    visited.insert(VertexCode::NULL.index());
    visited.insert(start.index());
    let (mut levels, mut frontier, mut next) = (Vec::new(), vec![start], Vec::new());
    loop {
        let mut level = Level { vertices: frontier.len(), edges: 0 };
        for slots in frontier.iter().map(|vertex| directory.span(vertex.index())) {
            level.edges += slots.len();
            for neighbour in slots.map(|slot| neighbours.get(slot)) {
                if !visited.contains(neighbour) {
                    visited.insert(neighbour);
                    next.push(VertexCode::new(neighbour));
                }
            }
        }
        levels.push(level);
        if next.is_empty() {
            return (levels, frontier[0]);
        }
        std::mem::swap(&mut frontier, &mut next);
        next.clear();
    }
}
