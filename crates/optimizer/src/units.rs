//! What each unit of work costs, in nanoseconds.

use std::ops::{Index, IndexMut};

macro_rules! units {
    ($($(#[$doc:meta])* $unit:ident = $cost:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Unit {
            $($(#[$doc])* $unit,)*
        }

        impl Unit {
            pub const ALL: &[Self] = &[$(Self::$unit),*];
        }

        /// As `graphite-bench calibrate` fitted them.
        pub const MEASURED: UnitCosts = UnitCosts([$($cost),*]);
    };
}

units! {
    FiLevel = 208.58,
    FiVertex = 12.09,
    FiEdge = 2.40,
    /// An edge that FI reads under a filter, where it must branch.
    FiFilteredEdge = 3.55,
    /// Asking whether an edge that leads to a new vertex was selected.
    ActiveTest = 4.96,
    /// Looking for a stretch of the frontier in a synopsis.
    TgiProbe = 28.64,
    /// Sorting a vertex and hashing it for the synopses.
    TgiVertex = 116.48,
    /// Queueing a fragment and finding its first run.
    TgiFragment = 57.51,
    /// Testing one of its codes or runs.
    TgiCode = 0.10,
    TgiEdge = 3.88,
    LsLevel = 1463.38,
    /// One pass over a word of a bitmap.
    LsWord = 1.39,
    /// Moving a vertex between a list and a bitmap.
    LsVertex = 2.75,
    /// Testing a packed code against the frontier.
    LsCode = 0.66,
    /// Following a packed code that is in it.
    LsHit = 7.11,
    LsRunTest = 1.20,
    LsRun = 11.39,
    LsRunEdge = 1.43,
    /// Marking a far end that was not visited.
    LsArrival = 1.23,
    /// Finding an unvisited vertex's edges.
    LsUnvisited = 4.67,
    /// Starting to read them.
    LsParents = 2.04,
    /// Testing one against the frontier.
    LsProbe = 0.75,
    /// Asking whether one that comes from the frontier was selected.
    LsParentTest = 7.83,
    /// Waking other threads and waiting for them. Not fitted: calibration keeps them awake.
    HandOff = 20000.0,
    /// Not a time: how much of a further thread's time turns into speed.
    ThreadYield = 0.85,
}

#[derive(Clone, Copy, Debug)]
pub struct UnitCosts([f64; Unit::ALL.len()]);

impl Index<Unit> for UnitCosts {
    type Output = f64;

    #[inline]
    fn index(&self, unit: Unit) -> &f64 {
        &self.0[unit as usize]
    }
}

impl IndexMut<Unit> for UnitCosts {
    fn index_mut(&mut self, unit: Unit) -> &mut f64 {
        &mut self.0[unit as usize]
    }
}
