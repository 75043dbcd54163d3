//! A forecast through several edge tables: each level is the sum of one step through each.

use std::ops::RangeInclusive;

use graphite_storage::graph::GraphView;
use graphite_traversal::{Costs, Scan, Step};

use crate::{Forecast, Outlook, Policy};

/// Later levels are not looked at.
const MOST_LEVELS: u32 = 16;

/// `steps` has each way through each edge table, for one level. `frontier` has how many starts there
/// are in each vertex table, or just one number if the graph has no such table.
pub fn forecast_crossing(
    graph: &GraphView,
    steps: &[Outlook],
    mut frontier: Vec<f64>,
    depths: RangeInclusive<u32>,
) -> Forecast {
    let unvisited =
        |(table, starts): (usize, f64)| (graph.codes_of(table).len() as f64 - starts).max(0.0);
    let mut left: Vec<f64> = frontier.iter().copied().enumerate().map(unvisited).collect();
    let mut rows = if depths.contains(&0) { frontier.iter().sum() } else { 0.0 };
    let idle = steps.first().map(|step| step.forecast(0.0));
    let (mut ls, mut fi, mut first) = (0.0, idle.and_then(|idle| idle.costs.fi).map(|_| 0.0), None);
    for depth in 1..=MOST_LEVELS.min(*depths.end()) {
        let mut next = vec![0.0; frontier.len()];
        for step in steps {
            let direction = step.heading.directions()[0];
            let [near, far] =
                [direction, direction.reverse()].map(|end| step.graph.vertex_table(end));
            if frontier[near] < 0.05 {
                continue;
            }
            let own = step.forecast(frontier[near]);
            let found = own.rows.min(left[far]);
            (next[far], left[far]) = (next[far] + found, left[far] - found);
            (ls, fi) = (ls + own.costs.ls, fi.zip(own.costs.fi).map(|(sum, cost)| sum + cost));
            first = first.or(Some(own.first));
        }
        rows += if depths.contains(&depth) { next.iter().sum() } else { 0.0 };
        frontier = next;
    }
    let first = first.unwrap_or(match steps.first() {
        Some(step) if fi.is_some() && step.policy != Policy::Ls => Step::Fi { select_first: false },
        _ => Step::Ls { scan: Scan::Frontier, threads: 1 },
    });
    Forecast { rows, costs: Costs { ls, fi }, first }
}
