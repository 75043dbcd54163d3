//! What a merge learns about a graph's shape, for the optimizer.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::{Adjacency, Direction, VertexCode};
use crate::Bitmap;

const OTHER_STARTS: usize = 4;
const QUANTILES: usize = 256;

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
    /// How a forward search grew from a typical vertex. See [`next_depth`].
    pub growth: Vec<Progress>,
    /// The codes and row counts of the type column's commonest values.
    pub types: Vec<(u32, usize)>,
    /// For each column with a dictionary: evenly spaced codes of its sorted rows.
    pub quantiles: Vec<Vec<u32>>,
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

/// All the vertices that a search had found by some depth, and all the edges that leave them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub depth: u32,
    pub vertices: usize,
    pub edges: usize,
}

/// The depths that a search is described at: each at first, then ever further apart.
pub fn next_depth(depth: u32) -> u32 {
    depth.saturating_add((depth / 8).max(1))
}

impl Degrees {
    /// How many vertices have an edge in this direction.
    pub fn vertices(&self) -> usize {
        self.histogram.iter().sum()
    }

    fn collect(own: &Adjacency, other: &Adjacency, apart: bool) -> Self {
        let (own, other) = (own.index.directory.slice(), other.index.directory.slice());
        let (mut degrees, mut onward, mut arrivals) = (Self::default(), 0.0, 0);
        for code in 1..own.len() - 1 {
            let degree = own.span(code).len();
            let arriving = if apart { degree.min(1) } else { other.span(code).len() };
            onward += degree as f64 * arriving as f64;
            arrivals += arriving;
            let Some(bucket) = degree.checked_ilog2() else { continue };
            degrees.histogram.resize(degrees.histogram.len().max(bucket as usize + 1), 0);
            degrees.histogram[bucket as usize] += 1;
            if degrees.hubs.len() < EdgeStatistics::HUBS
                || degree > degrees.hubs[EdgeStatistics::HUBS - 1].1
            {
                let place = degrees.hubs.partition_point(|hub| hub.1 >= degree);
                degrees.hubs.insert(place, (code as u32, degree));
                degrees.hubs.truncate(EdgeStatistics::HUBS);
            }
        }
        degrees.greatest = degrees.hubs.first().map_or(0, |hub| hub.1);
        degrees.onward = onward / arrivals.max(1) as f64;
        degrees
    }
}

impl EdgeStatistics {
    /// How many hubs are kept for each direction.
    pub const HUBS: usize = 8;
    /// How many of the commonest types are kept.
    pub const TYPES: usize = 32;

    /// If the ends' codes are `apart`, no edge goes on from another.
    pub(crate) fn collect(adjacency: &[Adjacency; 2], apart: bool) -> Self {
        let [forward, backward] = adjacency;
        let (sources, destinations) = (&forward.index.directory, &backward.index.directory);
        let both_null = sources.span(0).filter(|&slot| forward.neighbours.get(slot) == 0).count();
        let edges = forward.neighbours.len() + both_null
            - sources.span(0).len()
            - destinations.span(0).len();
        let degrees: [Degrees; 2] = rayon::join(
            || Degrees::collect(forward, backward, apart),
            || Degrees::collect(backward, forward, apart),
        )
        .into();
        if apart {
            let vertices = degrees.iter().map(Degrees::vertices).sum();
            return Self { edges, vertices, degrees, diameter: edges.min(1), ..Self::default() };
        }
        let has_edge =
            |code: &usize| !sources.span(*code).is_empty() || !destinations.span(*code).is_empty();
        let vertices = (1..sources.len() - 1).filter(has_edge).count();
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
        let reach = |(growth, _): &(Vec<Progress>, _)| growth.last().map_or(0, |last| last.edges);
        let mut searches = vec![search(forward, VertexCode::new(start))];
        // Where that reaches little, as on an island or with no cycles, starts differ widely.
        if reach(&searches[0]) * 2 < edges {
            searches.extend((0..OTHER_STARTS).filter_map(|part| {
                let mut codes =
                    1 + (2 * part + 1) * vertices / (2 * OTHER_STARTS)..sources.len() - 1;
                let code = codes.find(|&code| !sources.span(code).is_empty())?;
                Some(search(forward, VertexCode::new(code)))
            }));
        }
        searches.sort_by_key(reach);
        let (growth, farthest) = &searches[searches.len() - 1];
        let depth = |growth: &[Progress]| growth.last().map_or(0, |last| last.depth as usize);
        statistics.diameter = depth(growth).max(depth(&search(backward, *farthest).0));
        statistics.growth = searches.swap_remove(searches.len() / 2).0;
        statistics
    }

    /// Describes the table's columns, given the codes of those that have a dictionary.
    pub(crate) fn describe(&mut self, columns: &[Option<&[u32]>], type_column: Option<usize>) {
        self.quantiles = columns.iter().map(|codes| quantiles(codes.unwrap_or(&[]))).collect();
        let Some(codes) = type_column.and_then(|column| columns[column]) else { return };
        let mut counts = vec![0; codes.iter().max().map_or(0, |&code| code as usize + 1)];
        codes.iter().for_each(|&code| counts[code as usize] += 1);
        self.types = (0..).zip(counts).filter(|&(_, count)| count > 0).collect();
        self.types.sort_by_key(|&(_, count)| Reverse(count));
        self.types.truncate(Self::TYPES);
    }

    /// The share of the main's rows whose code in `column` passes.
    pub fn selectivity(&self, column: usize, passes: impl Fn(u32) -> bool) -> Option<f64> {
        let quantiles = self.quantiles.get(column).filter(|codes| !codes.is_empty())?;
        let runs = quantiles.chunk_by(|a, b| a == b).filter(|run| passes(run[0]));
        // A value that falls between two quantiles is rare, but may be there.
        Some((runs.map(<[u32]>::len).sum::<usize>() as f64).max(0.25) / quantiles.len() as f64)
    }
}

/// From a sample that is scattered, so that no pattern in the rows' order can bias it.
fn quantiles(codes: &[u32]) -> Vec<u32> {
    const SAMPLE: usize = 32 * QUANTILES;
    let scattered = |index: u64| (index.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 24) as usize;
    let mut sample = match codes.len() {
        0..=SAMPLE => codes.to_vec(),
        len => (0..SAMPLE as u64).map(|index| codes[scattered(index) % len]).collect(),
    };
    sample.sort_unstable();
    let count = sample.len().min(QUANTILES);
    (0..count).map(|index| sample[(2 * index + 1) * sample.len() / (2 * count)]).collect()
}

/// How a breadth-first search grows, and a vertex of its last level.
fn search(adjacency: &Adjacency, start: VertexCode) -> (Vec<Progress>, VertexCode) {
    let (directory, neighbours) = (adjacency.index.directory.slice(), adjacency.neighbours.slice());
    let mut visited = Bitmap::empty(directory.len());
    visited.insert(VertexCode::NULL.index());
    visited.insert(start.index());
    let (mut growth, mut frontier, mut next) = (Vec::new(), vec![start], Vec::new());
    let (mut progress, mut described, mut spans) = (Progress::default(), 0, Vec::new());
    loop {
        progress.vertices += frontier.len();
        // Read in a pass of their own, so that their cache misses overlap.
        spans.extend(frontier.iter().map(|vertex| directory.span(vertex.index())));
        for slots in spans.drain(..) {
            progress.edges += slots.len();
            for neighbour in slots.map(|slot| neighbours.get(slot)) {
                if !visited.contains(neighbour) {
                    visited.insert(neighbour);
                    next.push(VertexCode::new(neighbour));
                }
            }
        }
        if progress.depth == described || next.is_empty() {
            growth.push(progress);
            described = next_depth(described);
        }
        if next.is_empty() {
            return (growth, frontier[0]);
        }
        progress.depth += 1;
        std::mem::swap(&mut frontier, &mut next);
        next.clear();
    }
}
