//! Seeded graphs: a deep road network, citations without cycles, and a shallow, skewed R-MAT.

use std::fmt;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

pub const ROAD_EDGES: usize = 5_000_000;
/// The share of the grid's streets that exist, and of its blocks that a diagonal crosses.
const STREET_SHARE: f64 = 0.68;
const DIAGONAL_SHARE: f64 = 0.03;
/// Road files number their junctions one district after another.
const DISTRICT_SIDE: usize = 32;

const CITATION_EDGES: usize = 9_000_000;
const MOST_REFERENCES: usize = 16;
/// The share of a paper's references that it copies from a paper that it cites.
const COPIED_SHARE: f64 = 0.4;
/// The mean age of the others, as a share of all papers.
const MEAN_AGE: f64 = 0.12;

pub const RMAT_SCALE: u32 = 20;
const RMAT_EDGE_FACTOR: usize = 16;
/// Graph500's A, A + B and A + B + C, out of 2^16.
const QUADRANT_LIMITS: [u16; 3] = [37_356, 49_807, 62_259];
/// Each chunk has a random stream of its own, so the number of threads does not matter.
const RMAT_CHUNK_EDGES: usize = 1 << 16;

/// A source and a destination.
pub type Edge = (u32, u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Family {
    Road,
    Citation,
    Rmat,
}

impl fmt::Display for Family {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Road => "road",
            Self::Citation => "citation",
            Self::Rmat => "R-MAT",
        })
    }
}

/// Which graphs a run uses.
#[derive(Clone, Copy)]
pub struct Workload {
    pub divisor: usize,
    pub seed: u64,
    pub only: Option<Family>,
}

impl Workload {
    pub fn families(self) -> impl Iterator<Item = Family> {
        [Family::Road, Family::Citation, Family::Rmat]
            .into_iter()
            .filter(move |&family| self.includes(family))
    }

    pub fn includes(self, family: Family) -> bool {
        self.only.is_none_or(|only| only == family)
    }

    pub fn generate(self, family: Family) -> Graph {
        match family {
            Family::Road => Graph::road(ROAD_EDGES / self.divisor, self.seed),
            Family::Citation => Graph::citation(CITATION_EDGES / self.divisor, self.seed),
            Family::Rmat => Graph::rmat(RMAT_SCALE - self.divisor.ilog2(), self.seed),
        }
    }

    /// For choosing starts and writes, on a stream that no generator uses.
    pub fn random(self) -> ChaCha8Rng {
        stream(self.seed, u64::MAX)
    }
}

fn stream(seed: u64, number: u64) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(number);
    random
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Graph {
    /// Vertices are numbered from zero. Some have no edge.
    pub vertices: usize,
    pub edges: Vec<Edge>,
}

impl Graph {
    /// A grid of two-way streets, some missing and some diagonal, with about `edges` edges.
    pub fn road(edges: usize, seed: u64) -> Self {
        let mean_degree = 2.0 * (2.0 * STREET_SHARE + DIAGONAL_SHARE);
        let side = (edges as f64 / mean_degree).sqrt().ceil() as usize;
        let mut junctions: Vec<_> =
            (0..side * side).map(|cell| (cell % side, cell / side)).collect();
        junctions.par_sort_unstable_by_key(|&(x, y)| (y / DISTRICT_SIDE, x / DISTRICT_SIDE, y, x));
        let mut ids = vec![0; junctions.len()];
        for (id, &(x, y)) in junctions.iter().enumerate() {
            ids[y * side + x] = id as u32;
        }
        let streets = [(1, 0, STREET_SHARE), (0, 1, STREET_SHARE), (1, 1, DIAGONAL_SHARE)];
        let (mut random, mut edges) = (stream(seed, 0), Vec::with_capacity(edges));
        for (x, y) in junctions {
            for (east, south, share) in streets {
                if x + east < side && y + south < side && random.random_bool(share) {
                    let (here, there) = (ids[y * side + x], ids[(y + south) * side + x + east]);
                    edges.extend([(here, there), (there, here)]);
                }
            }
        }
        Self { vertices: ids.len(), edges }
    }

    /// Papers in order of age, each citing older ones. Copied references make some popular.
    pub fn citation(edges: usize, seed: u64) -> Self {
        let (vertices, mut random) = (edges * 2 / MOST_REFERENCES, stream(seed, 0));
        let (mut edges, mut firsts) = (Vec::<Edge>::with_capacity(edges), vec![0, 0]);
        for paper in 1..vertices {
            let mut last = None;
            for _ in 0..random.random_range(0..=MOST_REFERENCES) {
                let copied = last.map(|cited: usize| firsts[cited]..firsts[cited + 1]).filter(
                    |references| !references.is_empty() && random.random_bool(COPIED_SHARE),
                );
                let cited = match copied {
                    Some(references) => edges[random.random_range(references)].1 as usize,
                    None => {
                        let age = -random.random::<f64>().ln() * MEAN_AGE * vertices as f64;
                        paper - 1 - age as usize % paper
                    }
                };
                edges.push((paper as u32, cited as u32));
                last = Some(cited);
            }
            firsts.push(edges.len());
        }
        Self { vertices, edges }
    }

    /// A directed R-MAT with permuted ids. Self-loops and parallel edges are kept.
    pub fn rmat(scale: u32, seed: u64) -> Self {
        let mut ids: Vec<u32> = (0..1u32 << scale).collect();
        ids.shuffle(&mut stream(seed, 0));
        let mut edges: Vec<Edge> = vec![(0, 0); ids.len() * RMAT_EDGE_FACTOR];
        edges.par_chunks_mut(RMAT_CHUNK_EDGES).enumerate().for_each(|(number, chunk)| {
            let mut draws = vec![0u16; chunk.len() * scale as usize];
            stream(seed, number as u64 + 1).fill(&mut draws[..]);
            for (edge, draws) in chunk.iter_mut().zip(draws.chunks_exact(scale as usize)) {
                let (mut row, mut column) = (0usize, 0usize);
                for &draw in draws {
                    let [a, b, c] = QUADRANT_LIMITS.map(|limit| usize::from(draw >= limit));
                    row = row * 2 + b;
                    column = column * 2 + (a ^ b ^ c);
                }
                *edge = (ids[row], ids[column]);
            }
        });
        Self { vertices: ids.len(), edges }
    }

    /// The others keep their order.
    pub fn without_lone_vertices(mut self) -> Self {
        let mut numbers = vec![0; self.vertices];
        for &(from, to) in &self.edges {
            (numbers[from as usize], numbers[to as usize]) = (1, 1);
        }
        self.vertices = 0;
        for number in &mut numbers {
            self.vertices += std::mem::replace(number, self.vertices as u32) as usize;
        }
        for (from, to) in &mut self.edges {
            (*from, *to) = (numbers[*from as usize], numbers[*to as usize]);
        }
        self
    }

    /// Draws evenly from the vertices that have an edge to another.
    pub fn starts(&self, count: usize, random: &mut impl Rng) -> Vec<u32> {
        let mut leads_on = vec![false; self.vertices];
        for &(source, destination) in &self.edges {
            leads_on[source as usize] |= source != destination;
        }
        std::iter::repeat_with(|| random.random_range(0..self.vertices as u32))
            .filter(|&vertex| leads_on[vertex as usize])
            .take(count)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::baseline::{Baseline, UNBOUNDED};

    #[test]
    fn the_seed_decides_the_graph() {
        assert_eq!(Graph::road(2000, 1), Graph::road(2000, 1));
        assert_ne!(Graph::road(2000, 1), Graph::road(2000, 2));
        assert_eq!(Graph::rmat(8, 1), Graph::rmat(8, 1));
        assert_ne!(Graph::rmat(8, 1), Graph::rmat(8, 2));
    }

    #[test]
    fn roads_are_two_way_and_mostly_connected() {
        let graph = Graph::road(50_000, 1);
        assert!(graph.edges.len().abs_diff(50_000) < 1500);
        let edges: HashSet<Edge> = graph.edges.iter().copied().collect();
        assert!(edges.iter().all(|&(from, to)| edges.contains(&(to, from))));
        let mut baseline = Baseline::new(&graph);
        let mut starts = graph.starts(5, &mut stream(1, 1)).into_iter();
        let most = graph.vertices * 9 / 10;
        assert!(starts.any(|start| baseline.search(start, UNBOUNDED).vertices > most));
    }

    #[test]
    fn papers_cite_older_ones() {
        let graph = Graph::citation(50_000, 1);
        assert!(graph.edges.len().abs_diff(50_000) < 1500);
        assert!(graph.edges.iter().all(|(paper, cited)| cited < paper));
    }

    #[test]
    fn rmat_has_hubs() {
        let graph = Graph::rmat(10, 1);
        assert_eq!(graph.edges.len(), 1024 * RMAT_EDGE_FACTOR);
        let mut degrees = vec![0usize; graph.vertices];
        for &(source, _) in &graph.edges {
            degrees[source as usize] += 1;
        }
        assert!(degrees.iter().any(|&degree| degree > 30 * RMAT_EDGE_FACTOR));
    }
}
