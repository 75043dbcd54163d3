//! What every operator does: find the next level.

use graphite_storage::Interrupt;
use graphite_storage::graph::{Direction, EdgeView, VertexCode};

use crate::Result;
use crate::active::ActiveEdges;
use crate::scratch::Scratch;
use crate::tgi::Trail;

/// One level's input and output.
pub(crate) struct Level<'a> {
    pub graph: &'a EdgeView,
    pub active: &'a ActiveEdges,
    pub directions: &'a [Direction],
    pub interrupt: &'a Interrupt,
    /// The frontier's depth.
    pub depth: u32,
    pub frontier: &'a [VertexCode],
    pub trail: &'a mut Trail,
    /// NULL counts as visited, so that no kernel has to test for it.
    pub visited: &'a mut Scratch,
    pub next: &'a mut Vec<VertexCode>,
}

impl Level<'_> {
    /// The end whose codes the frontier has.
    pub fn near(&self) -> Direction {
        self.directions[0]
    }

    /// The end whose codes are visited and found.
    pub fn far(&self) -> Direction {
        self.near().reverse()
    }
}

/// How much an operator read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reads {
    pub edges: usize,
    pub fragments: usize,
}

impl std::ops::AddAssign for Reads {
    fn add_assign(&mut self, other: Self) {
        self.edges += other.edges;
        self.fragments += other.fragments;
    }
}

pub(crate) trait Operator {
    /// Adds to `next` and `visited`, once each, the unvisited far ends of the frontier's active edges.
    fn expand(&self, level: &mut Level) -> Result<Reads>;
}
