//! The search to compare with: direction-optimising, on plain adjacency arrays and one thread.
//!
//! After Beamer, Asanović and Patterson, "Direction-Optimizing Breadth-First Search" (2012).
//! It only counts what it finds, so its state is bitmaps, with no array of parents or depths.

use crate::graphs::{Edge, Graph};

pub const UNBOUNDED: u32 = u32::MAX;
/// Bottom-up starts when the frontier has one in this many of the unexplored edges.
const ALPHA: usize = 15;
/// It ends when the frontier is shrinking and has under one in this many of the vertices.
const BETA: usize = 18;

/// A traversal's answer in brief. The start is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reach {
    pub vertices: usize,
    pub depth_sum: u64,
}

impl Reach {
    pub fn add_level(&mut self, depth: u32, vertices: usize) {
        self.vertices += vertices;
        self.depth_sum += u64::from(depth) * vertices as u64;
    }
}

pub struct Adjacency {
    offsets: Vec<u32>,
    neighbours: Vec<u32>,
}

impl Adjacency {
    /// Each list is sorted, so that probes of a bitmap go through it in order.
    pub fn new(vertices: usize, edges: impl Iterator<Item = Edge> + Clone) -> Self {
        let mut offsets = vec![0u32; vertices + 1];
        for (near, _) in edges.clone() {
            offsets[near as usize] += 1;
        }
        let mut total = 0;
        for offset in &mut offsets {
            total += *offset;
            *offset = total;
        }
        let mut neighbours = vec![0; total as usize];
        for (near, far) in edges {
            offsets[near as usize] -= 1;
            neighbours[offsets[near as usize] as usize] = far;
        }
        for ends in offsets.windows(2) {
            neighbours[ends[0] as usize..ends[1] as usize].sort_unstable();
        }
        Self { offsets, neighbours }
    }

    /// The place of a vertex's first edge among them all.
    #[inline]
    pub fn first_of(&self, vertex: u32) -> usize {
        self.offsets[vertex as usize] as usize
    }

    #[inline]
    pub fn of(&self, vertex: u32) -> &[u32] {
        let ends = &self.offsets[vertex as usize..vertex as usize + 2];
        &self.neighbours[ends[0] as usize..ends[1] as usize]
    }
}

#[inline]
fn contains(set: &[u64], vertex: u32) -> bool {
    set[vertex as usize / 64] & (1 << (vertex % 64)) != 0
}

#[inline]
fn insert(set: &mut [u64], vertex: u32) {
    set[vertex as usize / 64] |= 1 << (vertex % 64);
}

/// The vertices in word `index` of a bitmap.
#[inline]
fn members(index: usize, mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        (word != 0).then(|| {
            let bit = word.trailing_zeros();
            word &= word - 1;
            index as u32 * 64 + bit
        })
    })
}

pub struct Baseline {
    vertices: usize,
    forward: Adjacency,
    backward: Adjacency,
    greatest_degree: usize,
    /// Bottom-up skips the other vertices a word at a time.
    has_parents: Vec<u64>,
    visited: Vec<u64>,
    frontier_set: Vec<u64>,
    next_set: Vec<u64>,
    frontier: Vec<u32>,
    next: Vec<u32>,
    /// The members of `visited`, for as long as that is the quicker way to empty it.
    members: Vec<u32>,
    /// How many vertices the last search found at its greatest depth.
    at_max_depth: usize,
}

impl Baseline {
    pub fn new(graph: &Graph) -> Self {
        let (vertices, edges) = (graph.vertices, graph.edges.iter().copied());
        let (forward, backward) = rayon::join(
            || Adjacency::new(vertices, edges.clone()),
            || Adjacency::new(vertices, edges.clone().map(|(from, to)| (to, from))),
        );
        let empty = vec![0u64; vertices.div_ceil(64)];
        let (mut has_parents, mut greatest_degree) = (empty.clone(), 0);
        for vertex in 0..vertices as u32 {
            greatest_degree = forward.of(vertex).len().max(greatest_degree);
            if !backward.of(vertex).is_empty() {
                insert(&mut has_parents, vertex);
            }
        }
        Self {
            vertices,
            forward,
            backward,
            greatest_degree,
            has_parents,
            visited: empty.clone(),
            frontier_set: empty.clone(),
            next_set: empty,
            frontier: Vec::new(),
            next: Vec::new(),
            members: Vec::new(),
            at_max_depth: 0,
        }
    }

    pub fn answers(&mut self, starts: &[u32], max_depth: u32) -> Vec<Reach> {
        starts.iter().map(|&start| self.search(start, max_depth)).collect()
    }

    /// How many vertices are exactly `depth` hops away, or for [`UNBOUNDED`] at any distance.
    pub fn count_at(&mut self, start: u32, depth: u32) -> usize {
        let reach = self.search(start, depth);
        if depth == UNBOUNDED { reach.vertices } else { self.at_max_depth }
    }

    pub fn search(&mut self, start: u32, max_depth: u32) -> Reach {
        self.members.clear();
        self.members.push(start);
        insert(&mut self.visited, start);
        self.frontier.clear();
        self.frontier.push(start);
        let (mut reach, mut depth) = (Reach::default(), 0);
        let mut unexplored = self.forward.neighbours.len();
        while !self.frontier.is_empty() && depth < max_depth {
            if !self.is_wide(unexplored) {
                unexplored -= self.top_down();
                depth += 1;
                reach.add_level(depth, self.frontier.len());
                if reach.vertices < self.visited.len() / 4 {
                    self.members.extend(&self.frontier);
                }
                continue;
            }
            // A parent from an earlier level would have been found then, so `visited` serves.
            self.frontier_set.copy_from_slice(&self.visited);
            let mut previous = self.frontier.len();
            loop {
                let found = self.bottom_up();
                depth += 1;
                reach.add_level(depth, found);
                if depth == max_depth {
                    self.at_max_depth = found;
                    self.visited.fill(0);
                    return reach;
                }
                if found < previous && found * BETA < self.vertices {
                    break;
                }
                previous = found;
            }
            self.frontier.clear();
            for (index, &word) in self.frontier_set.iter().enumerate() {
                self.frontier.extend(members(index, word));
            }
        }
        self.at_max_depth = self.frontier.len();
        if self.members.len() == reach.vertices + 1 {
            self.members.iter().for_each(|&vertex| self.visited[vertex as usize / 64] = 0);
        } else {
            self.visited.fill(0);
        }
        reach
    }

    /// The floor keeps a deep graph's last levels, where few edges are unexplored, from each
    /// paying for a pass over the bitmaps.
    fn is_wide(&self, unexplored: usize) -> bool {
        let limit = (unexplored / ALPHA).max(self.vertices / BETA);
        let degrees = self.frontier.iter().map(|&vertex| self.forward.of(vertex).len());
        self.frontier.len() * self.greatest_degree > limit && degrees.sum::<usize>() > limit
    }

    /// Returns how many edges it read.
    fn top_down(&mut self) -> usize {
        let (visited, mut next) = (&mut self.visited[..], std::mem::take(&mut self.next));
        let mut edges = 0;
        next.clear();
        for &vertex in &self.frontier {
            let neighbours = self.forward.of(vertex);
            edges += neighbours.len();
            for &far in neighbours {
                if !contains(visited, far) {
                    insert(visited, far);
                    next.push(far);
                }
            }
        }
        self.next = std::mem::replace(&mut self.frontier, next);
        edges
    }

    /// Returns how many vertices it found.
    fn bottom_up(&mut self) -> usize {
        let (frontier, mut count) = (&self.frontier_set[..], 0);
        let words = self.visited.iter_mut().zip(&self.has_parents).zip(&mut self.next_set);
        for (index, ((visited, &has_parents), next)) in words.enumerate() {
            let mut found = 0u64;
            for vertex in members(index, has_parents & !*visited) {
                if self.backward.of(vertex).iter().any(|&parent| contains(frontier, parent)) {
                    found |= 1 << (vertex % 64);
                }
            }
            *visited |= found;
            *next = found;
            count += found.count_ones() as usize;
        }
        std::mem::swap(&mut self.frontier_set, &mut self.next_set);
        count
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{HashSet, VecDeque};

    use super::*;

    fn plain_search(graph: &Graph, start: u32, max_depth: u32) -> Reach {
        let mut neighbours = vec![Vec::new(); graph.vertices];
        for &(source, destination) in &graph.edges {
            neighbours[source as usize].push(destination);
        }
        let (mut seen, mut queue) = (HashSet::from([start]), VecDeque::from([(start, 0)]));
        let mut reach = Reach::default();
        while let Some((vertex, depth)) = queue.pop_front() {
            for &far in &neighbours[vertex as usize] {
                if depth < max_depth && seen.insert(far) {
                    reach.add_level(depth + 1, 1);
                    queue.push_back((far, depth + 1));
                }
            }
        }
        reach
    }

    #[test]
    fn it_agrees_with_a_plain_search() {
        for seed in 0..3 {
            for graph in [Graph::road(60, seed), Graph::road(3000, seed), Graph::rmat(8, seed)] {
                let mut baseline = Baseline::new(&graph);
                for start in (0..graph.vertices as u32).step_by(graph.vertices / 8) {
                    for depth in [0, 1, 2, 3, UNBOUNDED] {
                        let expected = plain_search(&graph, start, depth);
                        assert_eq!(baseline.search(start, depth), expected, "seed {seed}");
                        if (1..UNBOUNDED).contains(&depth) {
                            let nearer = plain_search(&graph, start, depth - 1).vertices;
                            assert_eq!(baseline.count_at(start, depth), expected.vertices - nearer);
                        }
                    }
                }
            }
        }
    }
}
