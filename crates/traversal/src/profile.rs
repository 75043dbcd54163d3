//! Where a traversal's time went.

use std::time::Duration;

use crate::{Costs, Reads, Step};

/// Levels past this many are summed into the last entry, if it has their table and operator.
const MOST_PROFILED_LEVELS: usize = 1 << 12;

#[derive(Clone, Debug, Default)]
pub struct Profile {
    /// Evaluating the filter on the whole table.
    pub selecting: Duration,
    pub levels: Vec<LevelProfile>,
}

#[derive(Clone, Debug)]
pub struct LevelProfile {
    /// The depths that this entry found, which are one unless the traversal is very deep.
    pub depths: std::ops::RangeInclusive<u32>,
    /// The edge table's place in the graph's definition.
    pub table: usize,
    pub step: Step,
    /// What the controller expected, if it prices levels and this entry is a single one.
    pub costs: Option<Costs>,
    pub frontier: usize,
    pub reads: Reads,
    pub time: Duration,
}

impl Profile {
    pub(crate) fn record(&mut self, level: LevelProfile) {
        let full = self.levels.len() >= MOST_PROFILED_LEVELS;
        let is_like =
            |last: &&mut LevelProfile| (last.step, last.table) == (level.step, level.table);
        match self.levels.last_mut().filter(|_| full).filter(is_like) {
            None => self.levels.push(level),
            Some(last) => {
                last.depths = *last.depths.start()..=*level.depths.end();
                last.costs = None;
                last.frontier += level.frontier;
                last.reads += level.reads;
                last.time += level.time;
            }
        }
    }
}
