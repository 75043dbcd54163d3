//! Settling vertices in order of cost, and then of depth: Dijkstra's algorithm, or without
//! weights a breadth-first search.
//!
//! Under a limit on depth, a dearer path to a vertex may be the only one that can go on from it.
//! So a vertex is then expanded again for each path that has fewer edges than all cheaper ones.

use graphite_storage::Pace;
use graphite_storage::graph::{EdgeId, VertexCode};

use super::queue::Queue;
use super::vertex_map::VertexMap;
use super::{Question, Route};
use crate::{Heading, Result};

const NONE: u32 = u32::MAX;
/// In place of a label, for an end that may not be entered.
const BARRED: u32 = u32::MAX - 1;
/// Without weights, the edges of the label this far down the list are asked for early.
const LOOK_AHEAD: usize = 4;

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
    /// No less than that label's cost. Most edges lose to it, and then the label is not read.
    ceiling: f32,
}

pub(super) struct Search {
    pub labels: Vec<Label>,
    states: VertexMap<State>,
    /// The least depth that each vertex has been expanded at, if it may be again.
    expanded: Option<VertexMap<u32>>,
    /// With weights.
    queue: Queue,
    /// Without: labels are made in the order that they are wanted, and this is the next.
    next: usize,
    heading: Heading,
    /// May be entered whatever the vertex filter says.
    exempt: VertexCode,
    pub max_cost: f64,
    is_weighted: bool,
    edges: Vec<(EdgeId, VertexCode)>,
    /// In step with `edges`, or empty.
    stored_weights: Vec<f64>,
    pace: Pace,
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
        let mut states = VertexMap::new(codes, State { best: NONE, ceiling: f32::INFINITY });
        states.set(root, State { best: 0, ceiling: 0.0 });
        let mut queue = Queue::default();
        if is_weighted {
            queue.push(0.0, 0, 0);
        }
        Self {
            labels: vec![Label {
                vertex: root,
                depth: 0,
                cost: 0.0,
                edge: EdgeId(0),
                parent: NONE,
            }],
            states,
            expanded: Self::revisits(question).then(|| VertexMap::new(codes, NONE)),
            queue,
            next: 0,
            heading,
            exempt,
            max_cost: question.max_cost,
            is_weighted,
            edges: Vec::new(),
            stored_weights: Vec::new(),
            pace: Pace::default(),
        }
    }

    pub fn revisits(question: &Question) -> bool {
        question.weights.is_some()
            && (question.max_depth as usize) < question.network.graph.code_count()
    }

    /// The label that would be taken next. No later one is cheaper.
    pub fn peek(&self) -> Option<Label> {
        let number = if self.is_weighted { self.queue.peek()? as usize } else { self.next };
        self.labels.get(number).copied()
    }

    pub fn waiting(&self) -> usize {
        if self.is_weighted { self.queue.len() } else { self.labels.len() - self.next }
    }

    /// The cheapest label so far of `vertex`.
    pub fn best(&self, vertex: VertexCode) -> Option<usize> {
        Some(self.states.get(vertex).best as usize).filter(|&number| number < self.labels.len())
    }

    /// The next label that is worth expanding, and whether it is its vertex's first.
    #[inline]
    pub fn take(&mut self, question: &Question) -> Option<(usize, bool)> {
        if !self.is_weighted {
            self.peek()?;
            self.next += 1;
            if let Some(later) = self.labels.get(self.next + LOOK_AHEAD) {
                question.network.prefetch_edges(later.vertex, self.heading);
            }
            return Some((self.next - 1, true));
        }
        loop {
            let number = self.queue.pop()?;
            let Label { vertex, depth, .. } = self.labels[number as usize];
            let is_first = self.states.get(vertex).best == number;
            self.peek().inspect(|next| question.network.prefetch_edges(next.vertex, self.heading));
            match &mut self.expanded {
                Some(expanded) if depth < expanded.get(vertex) => expanded.set(vertex, depth),
                None if is_first => {}
                _ => continue,
            }
            return Some((number as usize, is_first));
        }
    }

    /// Adds a label for each path that goes on from this one and could be of use.
    pub fn expand(&mut self, question: &Question, number: usize) -> Result<()> {
        let (from, network) = (self.labels[number], &question.network);
        self.pace.spend(1 + self.edges.len(), &network.interrupt)?;
        if from.depth >= question.max_depth {
            return Ok(());
        }
        network.list_edges(from.vertex, self.heading, &mut self.edges)?;
        self.stored_weights.clear();
        if let (Some([only]), None) = (question.weights.as_deref(), &self.expanded) {
            only.read(&self.edges, &mut self.stored_weights);
        }
        for (place, &(edge, vertex)) in self.edges.iter().enumerate() {
            let (state, depth) = (self.states.get(vertex), from.depth + 1);
            let stored = self.stored_weights.get(place).copied().filter(|weight| *weight >= 0.0);
            if stored.is_some_and(|weight| from.cost + weight > f64::from(state.ceiling)) {
                continue;
            }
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
            let weight = if stored.is_some() { stored } else { question.weigh(edge)? };
            let Some(cost) = weight.map(|own| from.cost + own).filter(|own| *own <= self.max_cost)
            else {
                continue;
            };
            let best = self.labels.get(state.best as usize);
            let is_cheapest = best.is_none_or(|best| (cost, depth) < (best.cost, best.depth));
            let is_shallowest = |expanded: &VertexMap<u32>| {
                best.is_some_and(|best| depth < best.depth.min(expanded.get(vertex)))
            };
            if is_cheapest || self.expanded.as_ref().is_some_and(is_shallowest) {
                let new = self.labels.len() as u32;
                self.labels.push(Label { vertex, depth, cost, edge, parent: number as u32 });
                network.prefetch_place(vertex, self.heading);
                if self.is_weighted {
                    self.queue.push(cost, depth, new);
                }
                if is_cheapest {
                    self.states.set(vertex, State { best: new, ceiling: (cost as f32).next_up() });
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
