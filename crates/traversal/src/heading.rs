//! Which ways edges are followed.

use graphite_storage::graph::{Direction, EdgeView};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Heading {
    #[default]
    Forward,
    Backward,
    Both,
}

impl Heading {
    pub fn reverse(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
            Self::Both => Self::Both,
        }
    }

    /// The steps that follow `edges` this way. One step has one set of codes at each end.
    pub fn through(self, edges: &EdgeView) -> impl Iterator<Item = Self> + use<> {
        let is_split = self == Self::Both && edges.is_apart();
        let first = if is_split { Self::Forward } else { self };
        std::iter::once(first).chain(is_split.then_some(Self::Backward))
    }

    #[inline]
    pub fn directions(self) -> &'static [Direction] {
        match self {
            Self::Forward => &[Direction::Forward],
            Self::Backward => &[Direction::Backward],
            Self::Both => &[Direction::Forward, Direction::Backward],
        }
    }
}
