//! What a traversal is expected to find and cost, before it runs.
//!
//! The mean degree says little about one start, which may be a hub or a dead end. So a forecast
//! may walk the first few edges, and only estimates from there: along the growth of the sample
//! search where the traversal is like it, and otherwise from the degrees.

use std::ops::RangeInclusive;
use std::sync::Arc;

use graphite_storage::cores;
use graphite_storage::graph::{EdgeView, GraphView, VertexCode, next_depth};
use graphite_traversal::{
    Configuration, Costs, EdgeFilter, Following, Heading, Scan, Step, Traversal,
};

use crate::cost::LevelLoad;
use crate::growth::Growth;
use crate::shape::Shape;
use crate::{FilterEstimate, Policy};

/// The most edges that a forecast walks.
const WALKED_EDGES: f64 = 1024.0;
/// In a graph deeper than this, such as a road map, a frontier grows like a circle.
const DEEP: usize = 32;

/// What is known of a traversal beforehand.
#[derive(Clone)]
pub struct Outlook<'a> {
    pub graph: &'a EdgeView,
    pub heading: Heading,
    pub depths: RangeInclusive<u32>,
    pub filter: Option<FilterEstimate>,
    /// How many main rows lie in the ranges that the filter can pass.
    pub rows_in_range: usize,
    pub policy: Policy,
}

#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    pub rows: f64,
    /// If one operator runs every level.
    pub costs: Costs,
    /// The operator of the first level.
    pub first: Step,
}

/// A forecast, made as far as the frontier of `load`.
struct Partial<'a> {
    outlook: &'a Outlook<'a>,
    forecast: Forecast,
    load: LevelLoad,
    depth: u32,
    /// Whether FI would have evaluated the filter on the whole table by now.
    fi_has_selected: bool,
}

impl Outlook<'_> {
    /// For this many starts, whichever they are.
    pub fn forecast(&self, starts: f64) -> Forecast {
        let shape = Shape::of(self.graph, self.heading);
        Partial::new(self, shape, starts, starts * shape.mean_degree).finish(starts)
    }

    /// For these starts in `whole`, whose only edge table this is. A filtered traversal is walked only if `filter` is given.
    pub fn forecast_from(
        &self,
        whole: &GraphView,
        starts: Vec<VertexCode>,
        filter: Option<Box<dyn EdgeFilter>>,
    ) -> Forecast {
        let (graph, count) = (self.graph, starts.len() as f64);
        let shape = Shape::of(graph, self.heading);
        let edges_from = |vertices: &[VertexCode]| {
            let in_delta = self.heading.directions().iter().flat_map(|&direction| {
                vertices.iter().flat_map(move |&vertex| graph.delta_edges_from(vertex, direction))
            });
            shape.edges_from(graph, self.heading, vertices) + in_delta.count() as f64
        };
        let mut partial = Partial::new(self, shape, count, edges_from(&starts));
        let is_cheap = shape.has_index() || shape.edges <= WALKED_EDGES;
        if !is_cheap || filter.is_some() != self.filter.is_some() {
            return partial.finish(count);
        }
        let step = match shape.has_index() {
            true => Step::Fi { select_first: false },
            false => Step::Ls { scan: Scan::Frontier, threads: 1 },
        };
        let tables = vec![Following { filter, controller: Box::new(step) }];
        let configuration =
            Configuration { heading: self.heading, ..Configuration::over(tables, Arc::default()) };
        let mut walk = Traversal::new(whole.clone(), starts, configuration);
        while partial.goes_on() && partial.explored() <= WALKED_EDGES {
            // A filter's error is for the traversal itself to raise.
            let Ok(_) = walk.advance() else { break };
            partial.advance(1, walk.vertices().len() as f64, edges_from(walk.vertices()));
        }
        partial.finish(count)
    }
}

impl<'a> Partial<'a> {
    fn new(outlook: &'a Outlook, shape: Shape, starts: f64, edges: f64) -> Self {
        let Outlook { graph, filter, rows_in_range, .. } = *outlook;
        let rows = (rows_in_range + graph.delta_len()) as f64;
        let edges = edges.min(shape.edges);
        let load = LevelLoad {
            shape,
            frontier: starts,
            edges,
            visited: starts,
            unexplored: shape.edges - edges,
            range_share: rows_in_range as f64 / graph.edge_table().main_len().max(1) as f64,
            threads: cores::free(),
            filter,
            selecting: filter.map(|filter| rows * filter.bulk_cost),
        };
        let forecast = Forecast {
            rows: if outlook.depths.contains(&0) { starts } else { 0.0 },
            costs: Costs {
                ls: load.selecting.unwrap_or(0.0),
                fi: shape.has_index().then_some(0.0),
            },
            first: load.best(outlook.policy).0,
        };
        Self { outlook, forecast, load, depth: 0, fi_has_selected: false }
    }

    fn goes_on(&self) -> bool {
        self.depth < *self.outlook.depths.end() && self.load.frontier >= 0.05
    }

    /// The edges that leave the visited vertices.
    fn explored(&self) -> f64 {
        self.load.shape.edges - self.load.unexplored
    }

    /// Goes on by `levels` like levels, each finding `found` vertices that `edges` leave.
    fn advance(&mut self, levels: u32, found: f64, edges: f64) {
        let (load, repeats) = (self.load, f64::from(levels));
        let selected = LevelLoad { selecting: None, ..load };
        self.forecast.costs.ls += repeats * selected.best(Policy::Ls).1;
        if let Some(total) = &mut self.forecast.costs.fi {
            let (step, cost) = if self.fi_has_selected { selected } else { load }.best(Policy::Fi);
            let selects = step == Step::Fi { select_first: true };
            *total +=
                cost + (repeats - 1.0) * if selects { selected.best(Policy::Fi).1 } else { cost };
            self.fi_has_selected |= selects;
        }
        self.depth += levels;
        let wanted = self.depth.saturating_add(1).saturating_sub(*self.outlook.depths.start());
        self.forecast.rows += found * f64::from(wanted.min(levels));
        self.load = LevelLoad {
            frontier: found,
            edges,
            visited: load.visited + found * repeats,
            unexplored: (load.unexplored - edges * repeats).max(0.0),
            ..load
        };
    }

    fn finish(mut self, starts: f64) -> Forecast {
        let Outlook { graph, heading, depths, filter, .. } = self.outlook;
        let (statistics, shape) = (graph.statistics(), self.load.shape);
        let growth = Growth(&statistics.growth);
        let is_like_sample = *heading == Heading::Forward
            && starts <= 1.0
            && filter.is_none_or(|filter| filter.selectivity > 0.9)
            && graph.delta_len() < statistics.edges;
        // How far the sample search was ahead of this one, in levels.
        let lead = growth.depth_of(self.explored()).map(|depth| depth - f64::from(self.depth));
        let last =
            (*depths.end()).min((2 * statistics.diameter).clamp(DEEP, u32::MAX as usize) as u32);
        while self.goes_on() && self.depth < last {
            let levels = next_depth(self.depth).min(last) - self.depth;
            let each_level = |lead: f64| {
                let depth = f64::from(self.depth) + lead;
                let (before, after) = (growth.at(depth), growth.at(depth + f64::from(levels)));
                [0, 1].map(|index| (after[index] - before[index]) / f64::from(levels))
            };
            let [found, edges] = match lead.filter(|_| is_like_sample) {
                Some(lead) => each_level(lead),
                None if statistics.diameter > DEEP => {
                    let most = each_level(0.0)[0] * starts * shape.directions;
                    let found = self.load.found().min(most);
                    [found, found * shape.onward_degree]
                }
                None => self.by_degrees(),
            };
            let left = (shape.reachable - self.load.visited).max(0.0);
            self.advance(levels, found.min(left / f64::from(levels)), edges);
        }
        self.forecast
    }

    /// The next frontier and its edges. Hubs are found first, so what is left has ever fewer.
    fn by_degrees(&self) -> [f64; 2] {
        let (load, found) = (&self.load, self.load.found());
        let by_degree = 1.0 - (-found * load.shape.onward_degree / load.shape.edges.max(1.0)).exp();
        let by_count = found / (load.shape.reachable - load.visited).max(1.0);
        [found, load.unexplored * by_degree.max(by_count.min(1.0))]
    }
}
