//! Settling vertices in order of cost, and then of depth: Dijkstra's algorithm, or without
//! weights a breadth-first search.
//!
//! Under a limit on depth, a dearer path to a vertex may be the only one that can go on from it.
//! So a vertex is then expanded again for each path that has fewer edges than all cheaper ones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use graphite_storage::graph::{EdgeId, VertexCode};

use super::vertex_map::VertexMap;
use super::{Question, Route};
use crate::{Heading, Result};

const NONE: u32 = u32::MAX;
/// In place of a label, for an end that may not be entered.
const BARRED: u32 = u32::MAX - 1;

/// A path, as its last edge and the label before that.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub vertex: VertexCode,
    pub depth: u32,
    pub cost: f64,
    edge: EdgeId,
    parent: u32,
}

#[derive(Clone, Copy)]
struct State {
    /// The cheapest label so far.
    best: u32,
    /// The least depth that it has been expanded at.
    expanded: u32,
}

pub(super) struct Search {
    pub labels: Vec<Label>,
    states: VertexMap<State>,
    /// With weights: cost, depth and label. The bits of a cost order as it does.
    heap: BinaryHeap<Reverse<(u64, u32, u32)>>,
    /// Without: labels are made in the order that they are wanted, and this is the next.
    next: usize,
    heading: Heading,
    /// May be entered whatever the vertex filter says.
    exempt: VertexCode,
    pub max_cost: f64,
    is_weighted: bool,
    revisits: bool,
    edges: Vec<(EdgeId, VertexCode)>,
}

impl Search {
    pub fn new(
        question: &Question,
        root: VertexCode,
        heading: Heading,
        exempt: VertexCode,
    ) -> Self {
        let (codes, is_weighted) =
            (question.network.graph.code_count(), question.weights.is_some());
        let mut states = VertexMap::new(codes, State { best: NONE, expanded: NONE });
        states.set(root, State { best: 0, expanded: NONE });
        Self {
            labels: vec![Label {
                vertex: root,
                depth: 0,
                cost: 0.0,
                edge: EdgeId(0),
                parent: NONE,
            }],
            states,
            heap: BinaryHeap::from([Reverse((0, 0, 0))]),
            next: 0,
            heading,
            exempt,
            max_cost: question.max_cost,
            is_weighted,
            revisits: Self::revisits(question),
            edges: Vec::new(),
        }
    }

    pub fn revisits(question: &Question) -> bool {
        question.weights.is_some()
            && (question.max_depth as usize) < question.network.graph.code_count()
    }

    /// The label that would be taken next. No later one is cheaper.
    pub fn peek(&self) -> Option<Label> {
        let number = if self.is_weighted { self.heap.peek()?.0.2 as usize } else { self.next };
        self.labels.get(number).copied()
    }

    pub fn waiting(&self) -> usize {
        if self.is_weighted { self.heap.len() } else { self.labels.len() - self.next }
    }

    /// The cheapest label so far of `vertex`.
    pub fn best(&self, vertex: VertexCode) -> Option<usize> {
        Some(self.states.get(vertex).best as usize).filter(|&number| number < self.labels.len())
    }

    /// The next label that is worth expanding, and whether it is its vertex's first.
    pub fn take(&mut self) -> Option<(usize, bool)> {
        if !self.is_weighted {
            self.peek()?;
            self.next += 1;
            return Some((self.next - 1, true));
        }
        loop {
            let Reverse((_, depth, number)) = self.heap.pop()?;
            let vertex = self.labels[number as usize].vertex;
            let state = self.states.get(vertex);
            if state.expanded == NONE || self.revisits && depth < state.expanded {
                self.states.set(vertex, State { expanded: depth, ..state });
                return Some((number as usize, state.expanded == NONE));
            }
        }
    }

    /// Adds a label for each path that goes on from this one and could be of use.
    pub fn expand(&mut self, question: &Question, number: usize) -> Result<()> {
        let (from, network) = (self.labels[number], &question.network);
        network.interrupt.check()?;
        if from.depth >= question.max_depth {
            return Ok(());
        }
        network.list_edges(from.vertex, self.heading, &mut self.edges)?;
        for &(edge, vertex) in &self.edges {
            let (state, depth) = (self.states.get(vertex), from.depth + 1);
            match state.best {
                NONE if vertex == self.exempt || network.admits(vertex)? => {}
                NONE => {
                    self.states.set(vertex, State { best: BARRED, ..state });
                    continue;
                }
                BARRED => continue,
                _ if !self.is_weighted => continue,
                _ => {}
            }
            let Some(cost) = question
                .weigh(edge)?
                .map(|weight| from.cost + weight)
                .filter(|cost| *cost <= self.max_cost)
            else {
                continue;
            };
            let best = self.labels.get(state.best as usize);
            let is_cheapest = best.is_none_or(|best| (cost, depth) < (best.cost, best.depth));
            if is_cheapest
                || self.revisits && best.is_some_and(|best| depth < best.depth.min(state.expanded))
            {
                let new = self.labels.len() as u32;
                self.labels.push(Label { vertex, depth, cost, edge, parent: number as u32 });
                self.heap.extend(self.is_weighted.then_some(Reverse((cost.to_bits(), depth, new))));
                if is_cheapest {
                    self.states.set(vertex, State { best: new, ..state });
                }
            }
        }
        Ok(())
    }

    /// The path from a label back to the root.
    pub fn route_back(&self, number: usize) -> Route {
        let labels = || {
            std::iter::successors(Some(&self.labels[number]), |label| {
                self.labels.get(label.parent as usize)
            })
        };
        Route {
            vertices: labels().map(|label| label.vertex).collect(),
            edges: labels().filter(|label| label.parent != NONE).map(|label| label.edge).collect(),
        }
    }

    pub fn route_to(&self, number: usize) -> Route {
        let mut route = self.route_back(number);
        route.vertices.reverse();
        route.edges.reverse();
        route
    }
}
