//! A seeded traversal, answered by every operator and by a plain search of the model.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use graphite_optimizer::{FilterEstimate, Optimizer, Policy};
use graphite_storage::catalog::GraphIndex;
use graphite_storage::catalog::ObjectId;
use graphite_storage::graph::GraphView;
use graphite_storage::{Datum, Snapshot};
use graphite_traversal::{
    Configuration, Controller, Heading, Kernel, Scan, Situation, Step, Traversal,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::filter::{Condition, Filter};
use crate::graphs::{GRAPHS, Model, TYPE, WEIGHT};

/// Depths and keys, sorted.
type Answer = Vec<(u32, Datum)>;

#[derive(Clone, Copy, Debug)]
enum Driver {
    Fixed(Step),
    Switching(u64),
    Optimizer(Policy),
}

/// Takes any of `steps` at each level.
struct Switching {
    steps: Vec<Step>,
    random: ChaCha8Rng,
}

impl Controller for Switching {
    fn choose(&mut self, _: &Situation) -> Step {
        self.steps[self.random.random_range(0..self.steps.len())]
    }
}

fn steps(index: GraphIndex) -> Vec<Step> {
    let ls = |scan| [1, 2].map(|threads| Step::Ls { scan, threads });
    let fi = [false, true].map(|select_first| Step::Fi { select_first });
    match index {
        GraphIndex::Exact => [ls(Scan::Frontier), ls(Scan::Unvisited), fi].concat(),
        GraphIndex::Transitions { .. } => [ls(Scan::Frontier), fi].concat(),
        GraphIndex::None => ls(Scan::Frontier).to_vec(),
    }
}

#[derive(Debug)]
pub struct Query {
    /// Which of [`GRAPHS`].
    graph: usize,
    starts: Vec<Datum>,
    heading: Heading,
    min_depth: u32,
    max_depth: u32,
    condition: Option<Condition>,
    switching_seed: u64,
}

impl Query {
    pub fn any(model: &Model, random: &mut impl Rng) -> Self {
        let starts = [1, 1, 2, 5, 40][random.random_range(0..5usize)];
        let min_depth = [0, 0, 1, 1, 2, 3][random.random_range(0..6usize)];
        let bounded = random.random_bool(0.3);
        Self {
            graph: random.random_range(0..GRAPHS.len()),
            starts: (0..starts).map(|_| model.design.any_end(random)).collect(),
            heading: [Heading::Forward, Heading::Backward, Heading::Both]
                [random.random_range(0..3usize)],
            min_depth,
            max_depth: if bounded { min_depth + random.random_range(0..3u32) } else { u32::MAX },
            condition: random.random_bool(0.5).then(|| Condition::any(random)),
            switching_seed: random.random(),
        }
    }

    /// Checks every operator, controller and kernel. Returns how many vertices each found.
    pub fn check(&self, snapshot: &Snapshot, model: &Model) -> usize {
        let (expected, index) = (self.search(model), model.design.index);
        let definition = snapshot
            .catalog()
            .relation(ObjectId::PUBLIC, GRAPHS[self.graph].0)
            .unwrap()
            .as_graph()
            .unwrap();
        let mut drivers: Vec<Driver> = steps(index).into_iter().map(Driver::Fixed).collect();
        drivers.push(Driver::Switching(self.switching_seed));
        drivers.extend([Policy::Auto, Policy::Ls, Policy::Fi].map(Driver::Optimizer));
        for driver in drivers {
            for kernel in [Kernel::Simd, Kernel::Portable] {
                let graph = GraphView::new(snapshot, definition, |_| true).unwrap();
                let found = self.traverse(graph, self.controller(driver, index), kernel);
                assert!(
                    found == expected,
                    "{driver:?} with {kernel:?} found {} of {}, first differing at {:?}, for {self:?}",
                    found.len(),
                    expected.len(),
                    found.iter().zip(&expected).find(|(found, expected)| found != expected),
                );
            }
        }
        expected.len()
    }

    fn controller(&self, driver: Driver, index: GraphIndex) -> Box<dyn Controller> {
        match driver {
            Driver::Fixed(step) => Box::new(step),
            Driver::Switching(seed) => {
                Box::new(Switching { steps: steps(index), random: ChaCha8Rng::seed_from_u64(seed) })
            }
            Driver::Optimizer(policy) => {
                let estimate = FilterEstimate { selectivity: 0.4, edge_cost: 30.0, bulk_cost: 1.0 };
                Box::new(Optimizer::new(policy, self.condition.map(|_| estimate)))
            }
        }
    }

    fn traverse(
        &self,
        graph: GraphView,
        controller: Box<dyn Controller>,
        kernel: Kernel,
    ) -> Answer {
        let mut configuration = Configuration {
            min_depth: self.min_depth,
            max_depth: self.max_depth,
            heading: self.heading,
            kernel,
            ..Configuration::new(controller, Arc::default())
        };
        if let Some(condition) = self.condition {
            let edges = graph.edges()[0].edge_table().clone();
            configuration.tables[0].filter = Some(Box::new(Filter { condition, edges }));
        }
        let (mut starts, mut found) = (Vec::new(), Answer::new());
        for key in &self.starts {
            if let Some(code) = graph.encode(0, key.as_ref()) {
                starts.push(code);
            } else if self.min_depth == 0 && graph.has_vertex(0, key.as_ref()) {
                // A vertex without edges has no code, so the caller reports it.
                found.push((0, key.clone()));
            }
        }
        found.sort_unstable();
        found.dedup();
        let mut traversal = Traversal::new(graph, starts, configuration);
        while traversal.advance().unwrap() {
            let keys = traversal.vertices().iter().map(|&code| traversal.graph().decode(code));
            found.extend(keys.map(|key| (traversal.depth(), key.to_datum())));
        }
        found.sort_unstable();
        found
    }

    /// The plain breadth-first search.
    fn search(&self, model: &Model) -> Answer {
        let [source, destination] = GRAPHS[self.graph].1;
        let mut neighbours: HashMap<&Datum, Vec<&Datum>> = HashMap::new();
        for edge in &model.edges {
            let (edge_type, weight) = (edge[TYPE].as_ref(), edge[WEIGHT].as_ref());
            if self.condition.is_some_and(|condition| !condition.passes(edge_type, weight)) {
                continue;
            }
            if self.heading != Heading::Backward {
                neighbours.entry(&edge[source]).or_default().push(&edge[destination]);
            }
            if self.heading != Heading::Forward {
                neighbours.entry(&edge[destination]).or_default().push(&edge[source]);
            }
        }
        let vertices: HashSet<&Datum> = model.vertices.iter().map(|row| &row[0]).collect();
        let (mut seen, mut found) = (HashSet::new(), Answer::new());
        let mut level: Vec<&Datum> = self.starts.iter().collect();
        for depth in 0..=self.max_depth {
            level.retain(|&key| {
                let listed = !model.design.has_vertex_table || vertices.contains(key);
                *key != Datum::Null && listed && seen.insert(key)
            });
            if level.is_empty() {
                break;
            }
            if depth >= self.min_depth {
                found.extend(level.iter().map(|&key| (depth, key.clone())));
            }
            level =
                level.iter().filter_map(|&key| neighbours.get(key)).flatten().copied().collect();
        }
        found.sort_unstable();
        found
    }
}
