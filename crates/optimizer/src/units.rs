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
    FiLevel = 210.0,
    FiVertex = 18.0,
    FiEdge = 4.3,
    /// An edge that FI reads under a filter, where it must branch.
    FiFilteredEdge = 3.2,
    /// Asking whether an edge that leads to a new vertex was selected.
    ActiveTest = 5.9,
    /// Looking for a stretch of the frontier in a synopsis.
    TgiProbe = 12.0,
    /// Sorting a vertex and hashing it for the synopses.
    TgiVertex = 57.0,
    /// Queueing a fragment and finding its first run.
    TgiFragment = 380.0,
    /// Testing one of its codes or runs.
    TgiCode = 0.05,
    TgiEdge = 3.8,
    LsLevel = 560.0,
    /// One pass over a word of a bitmap.
    LsWord = 1.4,
    /// Moving a vertex between a list and a bitmap.
    LsVertex = 3.2,
    /// Testing a packed code against the frontier.
    LsCode = 1.3,
    /// Following a packed code that is in it.
    LsHit = 9.1,
    LsRunTest = 1.2,
    LsRun = 17.0,
    LsRunEdge = 1.6,
    /// Marking a far end that was not visited.
    LsArrival = 1.6,
    /// Finding an unvisited vertex's edges.
    LsUnvisited = 7.2,
    /// Starting to read them.
    LsParents = 3.6,
    /// Testing one against the frontier.
    LsProbe = 1.0,
    /// Asking whether one that comes from the frontier was selected.
    LsParentTest = 7.2,
        /// Comparing one edge's code with a range of codes.
    FilterCode = 27.0,
    /// The same, for each row of a scan.
    FilterRangeScan = 1.3,
    /// Looking a code up in a set, for each row of a scan.
    FilterSetScan = 1.6,
    /// Decoding a row to evaluate a condition on its values.
    FilterRow = 61.0,
    /// One node of that condition.
    FilterNode = 24.0,
/// Waking other threads and waiting for them. Not fitted: calibration keeps them awake. One
    /// that sleeps mostly takes a tenth of this, and now and then a whole tick of the scheduler.
    HandOff = 300000.0,
    /// Not a time: how much of a further thread's time turns into speed.
    ThreadYield = 0.63,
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
