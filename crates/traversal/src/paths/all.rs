//! Every path that repeats no vertex, depth first, holding only the current path and its branches.

use std::sync::Arc;

use graphite_storage::graph::{EdgeId, VertexCode};

use super::vertex_map::VertexMap;
use super::{Arrival, Paths, Question, Route};
use crate::Result;

#[derive(Clone, Copy)]
struct Branch {
    edge: EdgeId,
    arrival: Arrival,
}

struct AllPaths {
    /// How many edges each vertex is from a target, at least.
    distances: Arc<VertexMap<u32>>,
    path: Vec<Branch>,
    is_on_path: VertexMap<bool>,
    /// The ways on from each vertex of the path that have not been tried, the deepest last.
    branches: Vec<Branch>,
    is_expanded: bool,
    edges: Vec<(EdgeId, VertexCode)>,
}

fn distances(question: &Question) -> Result<VertexMap<u32>> {
    let (network, codes) = (&question.network, question.network.graph.code_count());
    let Some(targets) = &question.targets else { return Ok(VertexMap::new(codes, 0)) };
    let (mut distances, mut frontier, mut depth) =
        (VertexMap::new(codes, u32::MAX), Vec::from_iter(targets.iter().copied()), 0);
    frontier.iter().for_each(|&target| distances.set(target, 0));
    let mut edges = Vec::new();
    // A start's own distance is never asked for.
    while !frontier.is_empty() && depth + 1 < question.max_depth {
        depth += 1;
        for vertex in std::mem::take(&mut frontier) {
            network.interrupt.check()?;
            network.list_edges(vertex, network.heading.reverse(), &mut edges)?;
            for &(_, far) in &edges {
                if distances.get(far) == u32::MAX && network.admits(far)? {
                    distances.set(far, depth);
                    frontier.push(far);
                }
            }
        }
    }
    Ok(distances)
}

/// Gives the paths from any start, which must be a vertex. What they share is computed once.
pub fn all_paths(
    question: &Question,
) -> Result<impl Fn(&Question, VertexCode) -> Box<dyn Paths> + Send + use<>> {
    let distances = Arc::new(distances(question)?);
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
    fn next(&mut self, question: &Question) -> Result<Option<Arrival>> {
        loop {
            question.network.interrupt.check()?;
            if !std::mem::replace(&mut self.is_expanded, true) {
                self.expand(question, self.path[self.path.len() - 1].arrival)?;
            }
            let Some(branch) = self.branches.pop() else { return Ok(None) };
            self.path
                .drain(branch.arrival.depth as usize..)
                .for_each(|left| self.is_on_path.set(left.arrival.target, false));
            self.path.push(branch);
            self.is_on_path.set(branch.arrival.target, true);
            self.is_expanded = false;
            if question.is_target(branch.arrival.target) {
                return Ok(Some(branch.arrival));
            }
        }
    }

    fn route(&self) -> Route {
        Route {
            vertices: self.path.iter().map(|branch| branch.arrival.target).collect(),
            edges: self.path.iter().skip(1).map(|branch| branch.edge).collect(),
        }
    }
}
