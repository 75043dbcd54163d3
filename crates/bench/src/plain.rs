//! Cheapest paths, PageRank and components to compare with, on plain arrays and one thread.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::baseline::Adjacency;
use crate::graphs::Graph;

pub struct Plain {
    vertices: usize,
    forward: Adjacency,
    backward: Adjacency,
    /// In step with the forward neighbours.
    weights: Vec<f64>,
}

/// From 1 to 100, and the same both ways.
pub fn weight(from: u32, to: u32) -> usize {
    1 + crate::embedded::weight((from.min(to) as usize) << 32 | from.max(to) as usize)
}

impl Plain {
    pub fn new(graph: &Graph) -> Self {
        let (vertices, edges) = (graph.vertices, graph.edges.iter().copied());
        let forward = Adjacency::new(vertices, edges.clone());
        let backward = Adjacency::new(vertices, edges.map(|(from, to)| (to, from)));
        let weights = (0..vertices as u32)
            .flat_map(|from| forward.of(from).iter().map(move |&to| weight(from, to) as f64))
            .collect();
        Self { vertices, forward, backward, weights }
    }

    /// By Dijkstra's algorithm. A vertex that is not reached costs infinity.
    pub fn costs(&self, start: u32, is_weighted: bool) -> Vec<f64> {
        let mut costs = vec![f64::INFINITY; self.vertices];
        costs[start as usize] = 0.0;
        // The bits of a cost order as it does.
        let mut heap = BinaryHeap::from([Reverse((0, start))]);
        while let Some(Reverse((bits, vertex))) = heap.pop() {
            if f64::from_bits(bits) > costs[vertex as usize] {
                continue;
            }
            let weights = &self.weights[self.forward.first_of(vertex)..];
            for (&far, &weight) in self.forward.of(vertex).iter().zip(weights) {
                let cost = f64::from_bits(bits) + if is_weighted { weight } else { 1.0 };
                if cost < costs[far as usize] {
                    costs[far as usize] = cost;
                    heap.push(Reverse((cost.to_bits(), far)));
                }
            }
        }
        costs
    }

    pub fn ranks(&self, iterations: u32) -> Vec<f64> {
        const DAMPING: f64 = 0.85;
        let len = self.vertices as f64;
        let (mut ranks, mut shares) = (vec![1.0 / len; self.vertices], vec![0.0; self.vertices]);
        for _ in 0..iterations {
            let mut stranded = 0.0;
            for ((vertex, share), rank) in (0..).zip(&mut shares).zip(&ranks) {
                let degree = self.forward.of(vertex).len();
                stranded += if degree == 0 { *rank } else { 0.0 };
                *share = rank / degree.max(1) as f64;
            }
            let base = (1.0 - DAMPING + DAMPING * stranded) / len;
            for (vertex, rank) in (0..).zip(&mut ranks) {
                let sum: f64 =
                    self.backward.of(vertex).iter().map(|&near| shares[near as usize]).sum();
                *rank = base + DAMPING * sum;
            }
        }
        ranks
    }

    /// The least vertex of each vertex's weak component, by union-find.
    pub fn components(&self) -> Vec<u32> {
        fn root(parents: &mut [u32], mut vertex: u32) -> u32 {
            while parents[vertex as usize] != vertex {
                parents[vertex as usize] = parents[parents[vertex as usize] as usize];
                vertex = parents[vertex as usize];
            }
            vertex
        }
        let mut parents: Vec<u32> = (0..self.vertices as u32).collect();
        for vertex in 0..self.vertices as u32 {
            let mut own = root(&mut parents, vertex);
            for &far in self.forward.of(vertex) {
                let other = root(&mut parents, far);
                if other != own {
                    parents[own.max(other) as usize] = own.min(other);
                    own = own.min(other);
                }
            }
        }
        (0..self.vertices).for_each(|vertex| parents[vertex] = parents[parents[vertex] as usize]);
        parents
    }

    /// How many walks of two edges leave `start`.
    pub fn two_edge_walks(&self, start: u32) -> usize {
        self.forward.of(start).iter().map(|&near| self.forward.of(near).len()).sum()
    }
}
