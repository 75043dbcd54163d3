//! A graph as one snapshot sees it, in vertex codes.
//!
//! There is no second copy of the edges. Where an edge table's source and destination are keys
//! of one vertex table they share one dictionary, so a code read from one is at once a key into
//! the other. Codes belong to one generation of that table, and [`vertices`] maps them to a
//! vertex table's rows, so a merge of either table leaves the other alone. A walk crosses from
//! one edge table to another by the numbering of [`view`].

mod census;
mod edges;
mod members;
mod statistics;
mod vertices;
mod view;

pub use census::Census;
pub use edges::EdgeView;
pub use members::Members;
pub use statistics::{Degrees, EdgeStatistics, Progress, next_depth};
pub(crate) use vertices::VertexMaps;
pub use view::{EdgeId, GraphView};

pub use crate::main_store::{Adjacency, Fragment, Index, Synopsis, TransitionGraph};

/// A vertex within one generation of an edge table, or within one [`GraphView`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VertexCode(pub u32);

impl VertexCode {
    /// The end of an edge that has none.
    pub const NULL: Self = Self(0);

    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Which way an edge is followed. A step leaves from the near end and arrives at the far end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    #[inline]
    pub fn reverse(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}
