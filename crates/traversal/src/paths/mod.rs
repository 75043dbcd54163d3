//! Paths from one start: the cheapest to each vertex, or all that repeat no vertex.

mod all;
mod queue;
mod search;
mod shortest;
mod vertex_map;

use std::sync::Arc;

pub use all::all_paths;
use foldhash::HashSet;
use graphite_storage::RowPosition;
use graphite_storage::graph::{EdgeId, VertexCode};
pub use shortest::shortest_paths;

use crate::{FilterError, Network, Result};

/// The weights of one edge table's rows.
pub trait Weight: Send + Sync {
    /// It is neither negative nor NaN. `None` skips the edge.
    fn of(&self, row: RowPosition) -> Result<Option<f64>, FilterError>;

    /// If weights are stored, adds that of each edge, whose id is its row. They are unchecked,
    /// and NaN stands for NULL.
    fn read(&self, _edges: &[(EdgeId, VertexCode)], _weights: &mut Vec<f64>) {}
}

/// One for each followed edge table.
pub type Weights = Arc<[Box<dyn Weight>]>;

/// Which paths are wanted.
pub struct Question {
    pub network: Arc<Network>,
    /// Without them, every edge costs 1.
    pub weights: Option<Weights>,
    /// `None` is every vertex.
    pub targets: Option<HashSet<VertexCode>>,
    pub max_depth: u32,
    pub max_cost: f64,
}

impl Question {
    #[inline]
    fn weigh(&self, edge: EdgeId) -> Result<Option<f64>> {
        Ok(match self.weights.as_deref() {
            None => Some(1.0),
            Some([only]) => only.of(RowPosition(edge.0))?,
            Some(weights) => {
                let (table, row) = self.network.graph.locate_edge(edge);
                weights[table].of(row)?
            }
        })
    }

    fn is_target(&self, vertex: VertexCode) -> bool {
        self.targets.as_ref().is_none_or(|targets| targets.contains(&vertex))
    }

    fn only_target(&self) -> Option<VertexCode> {
        self.targets.as_ref().filter(|targets| targets.len() == 1)?.iter().next().copied()
    }
}

/// Where a path ends, and how long it is.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub target: VertexCode,
    pub depth: u32,
    pub cost: f64,
}

/// A path from its start to its target.
#[derive(Clone, Debug, Default)]
pub struct Route {
    pub vertices: Vec<VertexCode>,
    pub edges: Vec<EdgeId>,
}

/// What a search has come to.
#[derive(Clone, Copy, Debug)]
pub enum Progress {
    Found(Arrival),
    /// Nothing for a while. The paths so far should be passed on, since they may be enough.
    Searching,
    Finished,
}

/// Paths that are found as they are asked for. The first may have no edge.
pub trait Paths: Send {
    fn next(&mut self, question: &Question) -> Result<Progress>;

    /// The path that was given last. It is put together only here.
    fn route(&self) -> Route;
}
