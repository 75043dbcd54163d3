//! Every path that repeats no vertex, depth first, holding only the current path and its branches.

use std::sync::Arc;

use graphite_storage::graph::{EdgeId, VertexCode};

use super::vertex_map::VertexMap;
use super::{Arrival, Paths, Progress, Question, Route};
use crate::{Error, Result};

/// After this many edges with no path found, the search says that it is still going.
const LONGEST_SILENCE: usize = 1 << 12;

#[derive(Clone, Copy)]
struct Branch {
    edge: EdgeId,
    arrival: Arrival,
}

struct AllPaths {
    distances: Arc<Distances>,
    path: Vec<Branch>,
    is_on_path: VertexMap<bool>,
    /// The ways on from each vertex of the path that have not been tried, the deepest last.
    branches: Vec<Branch>,
    is_expanded: bool,
    edges: Vec<(EdgeId, VertexCode)>,
}

/// How many edges each vertex is from a target, at least.
struct Distances {
    known: VertexMap<u32>,
    /// For all others.
    further: u32,
}

impl Distances {
    /// A filter or a weight that fails here prunes nothing. It is an error if a path comes to it.
    fn new(question: &Question) -> Result<Self> {
        let network = &question.network;
        let mut known = VertexMap::new(network.graph.code_count(), u32::MAX);
        let Some(targets) = &question.targets else { return Ok(Self { known, further: 0 }) };
        let may_enter = |vertex: &VertexCode| network.admits(*vertex).unwrap_or(true);
        let mut frontier = Vec::from_iter(targets.iter().copied().filter(may_enter));
        frontier.iter().for_each(|&target| known.set(target, 0));
        let (mut edges, mut depth) = (Vec::new(), 0);
        // A start's own distance is never asked for.
        while !frontier.is_empty() && depth + 1 < question.max_depth {
            depth += 1;
            for vertex in std::mem::take(&mut frontier) {
                network.interrupt.check()?;
                match network.list_edges(vertex, network.heading.reverse(), &mut edges) {
                    Err(Error::Filter(_)) => return Ok(Self { known, further: depth }),
                    listed => listed?,
                }
                for &(edge, far) in &edges {
                    if known.get(far) == u32::MAX
                        && may_enter(&far)
                        && !matches!(question.weigh(edge), Ok(None))
                    {
                        known.set(far, depth);
                        frontier.push(far);
                    }
                }
            }
        }
        Ok(Self { known, further: u32::MAX })
    }

    #[inline]
    fn get(&self, vertex: VertexCode) -> u32 {
        self.known.get(vertex).min(self.further)
    }
}

/// Gives the paths from any start, which must be a vertex. What they share is computed once.
pub fn all_paths(
    question: &Question,
) -> Result<impl Fn(&Question, VertexCode) -> Box<dyn Paths> + Send + use<>> {
    let distances = Arc::new(Distances::new(question)?);
    Ok(move |question: &Question, start| {
        Box::new(AllPaths {
            distances: distances.clone(),
            path: Vec::new(),
            is_on_path: VertexMap::new(question.network.graph.code_count(), false),
            branches: vec![Branch {
                edge: EdgeId(0),
                arrival: Arrival { target: start, depth: 0, cost: 0.0 },
            }],
            is_expanded: true,
            edges: Vec::new(),
        }) as Box<dyn Paths>
    })
}

impl AllPaths {
    fn expand(&mut self, question: &Question, from: Arrival) -> Result<()> {
        let network = &question.network;
        self.edges.clear();
        if from.depth >= question.max_depth || question.only_target() == Some(from.target) {
            return Ok(());
        }
        network.list_edges(from.target, network.heading, &mut self.edges)?;
        for &(edge, target) in &self.edges {
            let distance = self.distances.get(target);
            let is_near = distance != u32::MAX && distance < question.max_depth - from.depth;
            if is_near
                && !self.is_on_path.get(target)
                && network.admits(target)?
                && let Some(cost) = question.weigh(edge)?.map(|weight| from.cost + weight)
                && cost <= question.max_cost
            {
                self.branches.push(Branch {
                    edge,
                    arrival: Arrival { target, depth: from.depth + 1, cost },
                });
            }
        }
        Ok(())
    }
}

impl Paths for AllPaths {
    fn next(&mut self, question: &Question) -> Result<Progress> {
        question.network.interrupt.check()?;
        let mut work = 0;
        while work < LONGEST_SILENCE {
            if !std::mem::replace(&mut self.is_expanded, true) {
                self.expand(question, self.path[self.path.len() - 1].arrival)?;
                work += 1 + self.edges.len();
            }
            let Some(branch) = self.branches.pop() else { return Ok(Progress::Finished) };
            self.path
                .drain(branch.arrival.depth as usize..)
                .for_each(|left| self.is_on_path.set(left.arrival.target, false));
            self.path.push(branch);
            self.is_on_path.set(branch.arrival.target, true);
            self.is_expanded = false;
            if question.is_target(branch.arrival.target) {
                return Ok(Progress::Found(branch.arrival));
            }
        }
        Ok(Progress::Searching)
    }

    fn route(&self) -> Route {
        Route {
            vertices: self.path.iter().map(|branch| branch.arrival.target).collect(),
            edges: self.path.iter().skip(1).map(|branch| branch.edge).collect(),
        }
    }
}
