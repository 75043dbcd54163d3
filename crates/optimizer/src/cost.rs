//! What one level costs under each operator, in nanoseconds.
//!
//! The paper prices LS as every edge once a level, and FI as the mean degree to the power of
//! the depth. Here each is priced for a given frontier, so no estimate can outgrow the graph.

use graphite_traversal::{Scan, Step};

use crate::Policy;
use crate::shape::Shape;

const FI_LEVEL: f64 = 40.0;
const FI_VERTEX: f64 = 9.0;
const FI_EDGE: f64 = 1.6;
/// Asking whether an edge that leads to a new vertex is visible, or was selected.
const ACTIVE_TEST: f64 = 3.0;

const LS_LEVEL: f64 = 600.0;
/// Each thread's pass over a word of its bitmap.
const LS_WORD: f64 = 0.6;
/// Moving a vertex between a list and a bitmap.
const LS_VERTEX: f64 = 2.0;
const LS_CODE: f64 = 0.35;
const LS_HIT: f64 = 4.0;
const LS_RUN_TEST: f64 = 1.2;
const LS_RUN: f64 = 14.0;
const LS_RUN_EDGE: f64 = 0.6;
/// Marking a far end that was not visited.
const LS_ARRIVAL: f64 = 1.5;
const LS_UNVISITED: f64 = 7.0;
const LS_PROBE: f64 = 0.5;
/// Waking other threads and waiting for them.
const HAND_OFF: f64 = 60_000.0;
/// How much of a further thread's time turns into speed.
const THREAD_YIELD: f64 = 0.85;

/// What the caller knows of an edge filter.
#[derive(Clone, Copy, Debug)]
pub struct FilterEstimate {
    /// The share of the edges that pass.
    pub selectivity: f64,
    /// Nanoseconds to evaluate it on one edge by itself.
    pub edge_cost: f64,
    /// Nanoseconds for each edge when it is evaluated on the whole table.
    pub bulk_cost: f64,
}

/// One level of a traversal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LevelLoad {
    pub frontier: f64,
    /// The edges that leave the frontier, active or not.
    pub edges: f64,
    pub visited: f64,
    /// The edges that leave neither the frontier nor an earlier one.
    pub unexplored: f64,
    /// The share of the main that lies in the filter's ranges.
    pub range_share: f64,
    pub threads: usize,
    pub filter: Option<FilterEstimate>,
    /// What evaluating the filter on the whole table would still cost. `None` once it is done.
    pub selecting: Option<f64>,
}

impl LevelLoad {
    fn selectivity(&self) -> f64 {
        self.filter.map_or(1.0, |filter| filter.selectivity.max(1e-6))
    }

    /// The share of the frontier's edges that lead to an unvisited vertex.
    fn fresh_share(&self, shape: &Shape) -> f64 {
        (self.unexplored / shape.edges.max(1.0)).clamp(0.02, 1.0)
    }

    /// About how many vertices the level finds. Edges that meet at a vertex find it once.
    pub fn found(&self, shape: &Shape) -> f64 {
        let left = (shape.reachable - self.visited).max(0.0);
        let arrivals = self.edges * self.selectivity() * self.fresh_share(shape);
        left * (1.0 - (-arrivals / left.max(1.0)).exp())
    }

    /// How many edges FI asks the filter about: it stops asking about a vertex once it is found.
    pub fn filter_tests(&self, shape: &Shape) -> f64 {
        (self.found(shape) / self.selectivity()).min(self.edges) * self.range_share
    }

    fn fi(&self, shape: &Shape) -> (Step, f64) {
        let walk = FI_LEVEL
            + self.frontier * shape.directions * FI_VERTEX
            + self.edges * self.range_share * FI_EDGE;
        let tests = self.filter.map_or(0.0, |_| self.filter_tests(shape));
        let one_by_one = tests * self.filter.map_or(0.0, |filter| filter.edge_cost);
        match self.selecting {
            Some(selecting) if one_by_one <= selecting + tests * ACTIVE_TEST => {
                (Step::Fi { select_first: false }, walk + one_by_one)
            }
            selecting => (
                Step::Fi { select_first: true },
                walk + selecting.unwrap_or(0.0) + tests * ACTIVE_TEST,
            ),
        }
    }

    fn frontier_scan(&self, shape: &Shape) -> f64 {
        let (packed, selectivity) =
            (shape.packed_directions / shape.directions, self.selectivity());
        let scanning = shape.edges * self.range_share * LS_CODE + self.edges * selectivity * LS_HIT;
        let in_runs = self.frontier * shape.directions * LS_RUN
            + self.edges
                * (self.range_share * LS_RUN_EDGE
                    + selectivity * self.fresh_share(shape) * LS_ARRIVAL);
        packed * scanning + (1.0 - packed) * in_runs + shape.runs * self.range_share * LS_RUN_TEST
    }

    fn unvisited_scan(&self, shape: &Shape) -> f64 {
        let left = (shape.reachable - self.visited).max(0.0);
        // A vertex reads its edges until one is active and comes from the frontier.
        let from_frontier = self.edges / (self.edges + self.unexplored).max(1.0);
        let probes = self.unexplored.min(left / (from_frontier * self.selectivity()).max(1e-9));
        let tests = self.filter.map_or(0.0, |_| probes * from_frontier * ACTIVE_TEST * 2.0);
        (shape.codes - self.visited).max(0.0) * shape.directions * LS_UNVISITED
            + probes * LS_PROBE
            + tests
    }

    fn ls(&self, shape: &Shape) -> (Step, f64) {
        let (from_frontier, from_unvisited) =
            (self.frontier_scan(shape), self.unvisited_scan(shape));
        let (scan, work) = if shape.has_index && from_unvisited < from_frontier {
            (Scan::Unvisited, from_unvisited)
        } else {
            (Scan::Frontier, from_frontier)
        };
        let fixed = LS_LEVEL
            + (self.frontier + self.found(shape)) * LS_VERTEX
            + self.selecting.unwrap_or(0.0);
        let on = |threads: usize| {
            let (further, hand_off) =
                (threads as f64 - 1.0, if threads > 1 { HAND_OFF } else { 0.0 });
            let cost = fixed
                + hand_off
                + (2.0 + further) * shape.codes / 64.0 * LS_WORD
                + work / (1.0 + further * THREAD_YIELD);
            (Step::Ls { scan, threads }, cost)
        };
        cheaper(on(1), on(self.threads.min((work / HAND_OFF) as usize).max(1)))
    }

    /// The cheapest step that `policy` allows, and its cost.
    pub fn best(&self, shape: &Shape, policy: Policy) -> (Step, f64) {
        match policy {
            _ if !shape.has_index => self.ls(shape),
            Policy::Ls => self.ls(shape),
            Policy::Fi => self.fi(shape),
            Policy::Auto => cheaper(self.fi(shape), self.ls(shape)),
        }
    }
}

/// Whether FI is sure to win on a frontier of this size, whatever its degrees.
pub(crate) fn is_surely_fi(shape: &Shape, frontier: usize) -> bool {
    let most = frontier as f64 * (shape.directions * FI_VERTEX + shape.greatest_degree * FI_EDGE);
    shape.has_index && most <= LS_LEVEL + 2.0 * shape.codes / 64.0 * LS_WORD
}

fn cheaper(a: (Step, f64), b: (Step, f64)) -> (Step, f64) {
    if a.1 <= b.1 { a } else { b }
}
