//! What a traversal is expected to find and cost, before it runs.

use graphite_storage::graph::GraphView;
use graphite_traversal::{Heading, Step, cores};

use crate::cost::LevelLoad;
use crate::shape::Shape;
use crate::{FilterEstimate, Policy};

/// Deeper levels are taken to be like the last of these.
const MODELLED_LEVELS: u32 = 32;

#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    pub rows: f64,
    /// Nanoseconds if LS runs every level.
    pub ls_cost: f64,
    /// Nanoseconds if FI does. `None` without an index.
    pub fi_cost: Option<f64>,
    /// The operator of the first level.
    pub first: Step,
}

/// `start_edges` is how many edges leave the starts, if that is known.
pub fn forecast(
    graph: &GraphView,
    heading: Heading,
    (starts, start_edges): (f64, Option<f64>),
    depths: std::ops::RangeInclusive<u32>,
    filter: Option<FilterEstimate>,
    policy: Policy,
) -> Forecast {
    let (shape, statistics) = (Shape::of(graph, heading), graph.statistics());
    let selecting = filter.map(|filter| graph.edge_table().positions() as f64 * filter.bulk_cost);
    let edges = start_edges.unwrap_or(starts * shape.mean_degree).min(shape.edges);
    let unexplored = shape.edges - edges;
    let mut load = LevelLoad {
        frontier: starts,
        edges,
        visited: starts,
        unexplored,
        range_share: 1.0,
        threads: cores(),
        filter,
        selecting,
    };
    let first = load.best(&shape, policy).0;
    let (mut rows, mut ls_cost, mut fi_cost) =
        (if depths.contains(&0) { starts } else { 0.0 }, 0.0, 0.0);
    let mut fi_selecting = selecting;
    // In a deep graph, such as a road map, a frontier grows like a circle and not by the degree.
    let deep = statistics.diameter > MODELLED_LEVELS as usize;
    let last = (*depths.end()).min(statistics.diameter.max(MODELLED_LEVELS as usize) as u32);
    for depth in 1..=last.min(MODELLED_LEVELS) {
        let mut found = load.found(&shape);
        if let Some(level) = statistics.levels.get(depth as usize).filter(|_| deep) {
            found = found.min(level.vertices as f64 * starts * shape.directions);
        }
        let mut repeats = 1.0;
        if depth == MODELLED_LEVELS && last > depth {
            // The rest of the graph is spread evenly over the rest of its depth.
            let even = (shape.reachable - load.visited).max(0.0)
                / (statistics.diameter as f64 - f64::from(depth) + 1.0);
            repeats = f64::from(last - depth + 1);
            found = even.min(found * repeats);
            (load.frontier, load.edges) = (found, found * shape.onward_degree);
        }
        ls_cost += load.best(&shape, Policy::Ls).1
            + (repeats - 1.0) * LevelLoad { selecting: None, ..load }.best(&shape, Policy::Ls).1;
        let (step, cost) = LevelLoad { selecting: fi_selecting, ..load }.best(&shape, Policy::Fi);
        fi_cost += repeats * cost;
        fi_selecting = fi_selecting.filter(|_| step == Step::Fi { select_first: false });
        rows +=
            found * (f64::from(depth) + repeats - f64::from(*depths.start())).clamp(0.0, repeats);
        if found < 0.05 {
            break;
        }
        // Hubs are found first, so what is left has ever fewer edges.
        let edges =
            load.unexplored * (1.0 - (-found * shape.onward_degree / shape.edges.max(1.0)).exp());
        let share = found / (shape.reachable - load.visited).max(1.0);
        let edges = edges.max(load.unexplored * share.min(1.0));
        load = LevelLoad {
            frontier: found,
            edges,
            visited: load.visited + found,
            unexplored: load.unexplored - edges,
            selecting: None,
            ..load
        };
    }
    Forecast { rows, ls_cost, fi_cost: shape.has_index.then_some(fi_cost), first }
}

/// About how many edges leave `vertices`.
pub fn edges_from(
    graph: &GraphView,
    heading: Heading,
    vertices: &[graphite_storage::graph::VertexCode],
) -> f64 {
    let shape = Shape::of(graph, heading);
    let in_delta = (graph.delta_len() * vertices.len()) as f64 * shape.directions / shape.codes;
    shape.edges_from(graph, heading, vertices) + in_delta
}
