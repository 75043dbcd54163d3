//! Picking an operator before each level, from the real frontier.

use graphite_traversal::{Controller, Costs, Situation, Step};

use crate::FilterEstimate;
use crate::cost::{LevelLoad, is_surely_fi};
use crate::shape::Shape;

/// Which operators may run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    #[default]
    Auto,
    Ls,
    Fi,
}

/// The controller of one traversal.
#[derive(Debug)]
pub struct Optimizer {
    policy: Policy,
    filter: Option<FilterEstimate>,
    most_threads: usize,
    shape: Option<Shape>,
    explored_edges: f64,
    /// What evaluating the filter edge by edge has cost so far.
    spent_filtering: f64,
}

impl Optimizer {
    pub fn new(policy: Policy, filter: Option<FilterEstimate>) -> Self {
        Self {
            policy,
            filter,
            most_threads: usize::MAX,
            shape: None,
            explored_edges: 0.0,
            spent_filtering: 0.0,
        }
    }

    pub fn with_most_threads(self, most_threads: usize) -> Self {
        Self { most_threads, ..self }
    }

    /// The coming level, as the cost model sees it.
    pub fn load(&self, situation: &Situation) -> LevelLoad {
        let Situation { graph, heading, frontier, .. } = *situation;
        let shape = self
            .shape
            .filter(|shape| shape.heading == heading)
            .unwrap_or_else(|| Shape::of(graph, heading));
        let (edges, rows) =
            (shape.edges_from(graph, heading, frontier), situation.rows_in_range as f64);
        // Like renting skis: once the filter has cost as much edge by edge as it would have on
        // the whole table, it is evaluated there, and the total is never twice the best.
        let selecting = self.filter.filter(|_| !situation.selected).map(|filter| {
            let goes_on = situation.depth + 1 < situation.max_depth;
            let credit = if goes_on { self.spent_filtering } else { 0.0 };
            ((rows + graph.delta_len() as f64) * filter.bulk_cost - credit).max(0.0)
        });
        LevelLoad {
            shape,
            frontier: frontier.len() as f64,
            edges,
            visited: situation.visited as f64,
            unexplored: (shape.edges - self.explored_edges - edges).max(0.0),
            range_share: rows / graph.edge_table().main_len().max(1) as f64,
            threads: situation.free_threads.min(self.most_threads),
            filter: self.filter,
            selecting,
        }
    }
}

impl Controller for Optimizer {
    fn choose(&mut self, situation: &Situation) -> Step {
        let Situation { graph, heading, frontier, .. } = *situation;
        self.shape.take_if(|shape| shape.heading != heading);
        let shape = self.shape.get_or_insert_with(|| Shape::of(graph, heading));
        let is_settled = match self.policy {
            Policy::Auto => is_surely_fi(shape, frontier.len()),
            Policy::Fi => shape.has_index(),
            Policy::Ls => false,
        };
        if is_settled && self.filter.is_none() {
            self.explored_edges += frontier.len() as f64 * shape.mean_degree;
            return Step::Fi { select_first: false };
        }
        let load = self.load(situation);
        self.explored_edges += load.edges;
        let (step, _) = load.best(self.policy);
        if let (Step::Fi { select_first: false }, Some(filter)) = (step, self.filter) {
            self.spent_filtering += load.filter_tests() * filter.edge_cost;
        }
        step
    }

    fn restart(&mut self) {
        self.explored_edges = 0.0;
    }

    fn costs(&self, situation: &Situation) -> Option<Costs> {
        Some(self.load(situation).costs())
    }
}
