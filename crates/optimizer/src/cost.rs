//! What one level costs under each operator, in nanoseconds.
//!
//! The paper prices LS as every edge once a level, and FI as the mean degree to the power of
//! the depth. Here each is priced for a given frontier, so no estimate can outgrow the graph.

use graphite_traversal::{Costs, Scan, Step};

use crate::Policy;
use crate::shape::{Fragments, Shape};
use crate::units::Unit::*;
use crate::units::{MEASURED, UnitCosts};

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
pub struct LevelLoad {
    pub(crate) shape: Shape,
    pub(crate) frontier: f64,
    /// The edges that leave the frontier, active or not.
    pub(crate) edges: f64,
    pub(crate) visited: f64,
    /// The edges that leave neither the frontier nor an earlier one.
    pub(crate) unexplored: f64,
    /// The share of the main that lies in the filter's ranges.
    pub(crate) range_share: f64,
    pub(crate) threads: usize,
    pub(crate) filter: Option<FilterEstimate>,
    /// What evaluating the filter on the whole table would still cost. `None` once it is done.
    pub(crate) selecting: Option<f64>,
}

impl LevelLoad {
    fn selectivity(&self) -> f64 {
        self.filter.map_or(1.0, |filter| filter.selectivity.max(1e-6))
    }

    /// The share of the frontier's edges that lead to an unvisited vertex.
    fn fresh_share(&self) -> f64 {
        (self.unexplored / self.shape.edges.max(1.0)).clamp(0.02, 1.0)
    }

    /// The vertices that could still be found.
    fn left(&self) -> f64 {
        (self.shape.reachable - self.visited).max(0.0)
    }

    /// About how many vertices the level finds. Edges that meet at a vertex find it once.
    pub(crate) fn found(&self) -> f64 {
        let arrivals = self.edges * self.selectivity() * self.fresh_share();
        self.left() * (1.0 - (-arrivals / self.left().max(1.0)).exp())
    }

    /// How many edges FI asks the filter about: it stops asking about a vertex once it is found.
    pub(crate) fn filter_tests(&self) -> f64 {
        (self.found() / self.selectivity()).min(self.edges * self.range_share)
    }

    /// Finding and reading fragments: the paper's equation 5, capped by the fragments there are.
    fn fragment_reads(&self, fragments: Fragments, cost: &UnitCosts) -> f64 {
        let shape = &self.shape;
        let all = fragments.count * shape.directions;
        let is_seeded = self.visited <= self.frontier || shape.directions > 1.0;
        let origins = (self.frontier / shape.mean_degree.max(1.0)).clamp(1.0, all);
        let probes = if is_seeded { all } else { origins * fragments.successors };
        // Each run of a vertex's edges may lie in another fragment.
        let scatter =
            shape.packed_directions / shape.directions + shape.runs / shape.edges.max(1.0);
        let matches = (self.edges * scatter).max(self.frontier)
            + scatter * probes * fragments.false_positive_rate;
        let read = all * self.range_share * (1.0 - (-matches / all).exp());
        let codes = shape.edges / all * scatter.max(1.0 / shape.mean_degree.max(1.0));
        probes * cost[TgiProbe]
            + self.frontier * cost[TgiVertex]
            + read * (cost[TgiFragment] + codes * cost[TgiCode])
            + self.edges * cost[TgiEdge]
    }

    fn fi(&self, select_first: bool, cost: &UnitCosts) -> f64 {
        let walk = match self.shape.fragments {
            Some(fragments) => self.fragment_reads(fragments, cost),
            None => {
                let edge = cost[if self.filter.is_some() { FiFilteredEdge } else { FiEdge }];
                self.frontier * self.shape.directions * cost[FiVertex]
                    + self.edges * self.range_share * edge
            }
        };
        let filtering = self.filter.map_or(0.0, |filter| match self.selecting {
            Some(_) if !select_first => self.filter_tests() * filter.edge_cost,
            selecting => selecting.unwrap_or(0.0) + self.filter_tests() * cost[ActiveTest],
        });
        cost[FiLevel] + walk + filtering
    }

    fn frontier_scan(&self, cost: &UnitCosts) -> f64 {
        let (shape, active) = (&self.shape, self.edges * self.selectivity());
        let packed = shape.packed_directions / shape.directions;
        // Eight codes are skipped together if none of them was selected.
        let tested = (self.selectivity() * 8.0).clamp(0.3, 1.0) * self.range_share;
        let scanning = shape.edges * tested * cost[LsCode] + active * cost[LsHit];
        let in_runs = self.frontier * shape.directions * cost[LsRun]
            + self.edges * tested * cost[LsRunEdge]
            + active * self.fresh_share() * cost[LsArrival];
        packed * scanning
            + (1.0 - packed) * in_runs
            + shape.runs * self.range_share * cost[LsRunTest]
    }

    fn unvisited_scan(&self, cost: &UnitCosts) -> f64 {
        // A vertex reads its edges until one is active and comes from the frontier.
        let from_frontier = self.edges / (self.edges + self.unexplored).max(1.0);
        let until_found = self.left() / (from_frontier * self.selectivity()).max(1e-9);
        let probes = self.unexplored.min(until_found);
        let tests = self.filter.map_or(0.0, |_| probes * from_frontier);
        let unvisited = (self.shape.codes - self.visited).max(0.0);
        self.shape.directions * (unvisited * cost[LsUnvisited] + self.left() * cost[LsParents])
            + probes * cost[LsProbe]
            + tests * cost[LsParentTest]
    }

    fn scan(&self, scan: Scan, cost: &UnitCosts) -> f64 {
        match scan {
            Scan::Frontier => self.frontier_scan(cost),
            Scan::Unvisited => self.unvisited_scan(cost),
        }
    }

    fn ls(&self, scanning: f64, threads: usize, cost: &UnitCosts) -> f64 {
        let further = threads as f64 - 1.0;
        cost[LsLevel]
            + (self.frontier + self.found()) * cost[LsVertex]
            + self.selecting.unwrap_or(0.0)
            + further.min(1.0) * cost[HandOff]
            + (2.0 + further) * self.shape.codes / 64.0 * cost[LsWord]
            + scanning / (1.0 + further * cost[ThreadYield].min(1.0))
    }

    /// What the level would cost by `step`, at these unit costs.
    pub fn price(&self, step: Step, cost: &UnitCosts) -> f64 {
        match step {
            Step::Fi { select_first } => self.fi(select_first, cost),
            Step::Ls { scan, threads } => self.ls(self.scan(scan, cost), threads, cost),
        }
    }

    fn best_fi(&self) -> (Step, f64) {
        let priced = |select_first| (Step::Fi { select_first }, self.fi(select_first, &MEASURED));
        if self.selecting.is_some() { cheaper(priced(false), priced(true)) } else { priced(false) }
    }

    fn best_ls(&self) -> (Step, f64) {
        let priced = |scan| (scan, self.scan(scan, &MEASURED));
        let (scan, work) = match self.shape.has_exact_index {
            true => cheaper(priced(Scan::Frontier), priced(Scan::Unvisited)),
            false => priced(Scan::Frontier),
        };
        let on = |threads| (Step::Ls { scan, threads }, self.ls(work, threads, &MEASURED));
        cheaper(on(1), on(self.threads.min((work / MEASURED[HandOff]) as usize).max(1)))
    }

    /// The cheapest step that `policy` allows, and its cost.
    pub(crate) fn best(&self, policy: Policy) -> (Step, f64) {
        match policy {
            _ if !self.shape.has_index() => self.best_ls(),
            Policy::Ls => self.best_ls(),
            Policy::Fi => self.best_fi(),
            Policy::Auto => cheaper(self.best_fi(), self.best_ls()),
        }
    }

    pub(crate) fn costs(&self) -> Costs {
        Costs { ls: self.best_ls().1, fi: self.shape.has_index().then(|| self.best_fi().1) }
    }
}

/// Whether FI is sure to win on a frontier of this size, whatever its degrees.
pub(crate) fn is_surely_fi(shape: &Shape, frontier: usize) -> bool {
    let vertex = shape.directions * MEASURED[FiVertex] + shape.greatest_degree * MEASURED[FiEdge];
    shape.has_exact_index
        && frontier as f64 * vertex
            <= MEASURED[LsLevel] + 2.0 * shape.codes / 64.0 * MEASURED[LsWord]
}

fn cheaper<T>(a: (T, f64), b: (T, f64)) -> (T, f64) {
    if a.1 <= b.1 { a } else { b }
}
