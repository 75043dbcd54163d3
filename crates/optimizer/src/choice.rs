//! Picking an operator before each level, from the real frontier.

use graphite_traversal::{Controller, Situation, Step};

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
}

impl Controller for Optimizer {
    fn choose(&mut self, situation: &Situation) -> Step {
        let Situation { graph, heading, frontier, .. } = *situation;
        let shape = self.shape.get_or_insert_with(|| Shape::of(graph, heading));
        let small = self.policy == Policy::Auto && is_surely_fi(shape, frontier.len());
        if self.filter.is_none() && (small || self.policy == Policy::Fi && shape.has_index) {
            self.explored_edges += frontier.len() as f64 * shape.mean_degree;
            return Step::Fi { select_first: false };
        }
        let edges = if small {
            frontier.len() as f64 * shape.mean_degree
        } else {
            shape.edges_from(graph, heading, frontier)
        };
        self.explored_edges += edges;
        let rows = situation.rows_in_range as f64;
        // Like renting skis: once the filter has cost as much edge by edge as it would have on
        // the whole table, it is evaluated there, and the total is never twice the best.
        let selecting = self.filter.filter(|_| !situation.selected).map(|filter| {
            let goes_on = situation.depth + 1 < situation.max_depth;
            let credit = if goes_on { self.spent_filtering } else { 0.0 };
            ((rows + graph.delta_len() as f64) * filter.bulk_cost - credit).max(0.0)
        });
        let load = LevelLoad {
            frontier: frontier.len() as f64,
            edges,
            visited: situation.visited as f64,
            unexplored: (shape.edges - self.explored_edges).max(0.0),
            range_share: rows / graph.edge_table().main_len().max(1) as f64,
            threads: situation.free_threads.min(self.most_threads),
            filter: self.filter,
            selecting,
        };
        let (step, _) = load.best(shape, self.policy);
        if let (Step::Fi { select_first: false }, Some(filter)) = (step, self.filter) {
            self.spent_filtering += load.filter_tests(shape) * filter.edge_cost;
        }
        step
    }
}
