//! How a traversal asks which operator to run.

use graphite_storage::graph::{EdgeView, VertexCode};

use crate::Heading;

/// The operator for one level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Needs an index. With `select_first`, the filter is evaluated on the whole table instead
    /// of edge by edge.
    Fi {
        select_first: bool,
    },
    Ls {
        scan: Scan,
        threads: usize,
    },
}

/// Which side LS scans from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    /// The column of near ends, for members of the frontier.
    Frontier,
    /// Each unvisited vertex's edges, until one comes from the frontier. Needs the exact index.
    Unvisited,
}

/// What is known before a level is expanded.
pub struct Situation<'a> {
    pub graph: &'a EdgeView,
    pub heading: Heading,
    /// The frontier's depth.
    pub depth: u32,
    pub max_depth: u32,
    pub frontier: &'a [VertexCode],
    /// How many vertices have been found, the frontier included.
    pub visited: usize,
    /// Whether the filter has been evaluated on the whole table.
    pub selected: bool,
    /// How many main rows lie in the ranges that the filter can pass.
    pub rows_in_range: usize,
    /// The cores that no other statement or merge is using, this traversal's included.
    pub free_threads: usize,
}

/// Estimated nanoseconds under each operator.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    pub ls: f64,
    /// `None` without an index.
    pub fi: Option<f64>,
}

pub trait Controller: Send {
    fn choose(&mut self, situation: &Situation) -> Step;

    /// The traversal begins again from other starts.
    fn restart(&mut self) {}

    /// The grounds for the next choice, for a profile.
    fn costs(&self, _: &Situation) -> Option<Costs> {
        None
    }
}

/// The same step at every level.
impl Controller for Step {
    fn choose(&mut self, _: &Situation) -> Step {
        *self
    }
}
