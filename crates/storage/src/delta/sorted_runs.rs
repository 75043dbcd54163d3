//! The delta's rows in an index's order, for ranges and ordered scans.
//!
//! Writers never touch it. A reader sorts the rows that have come since the last one into a new
//! run, and merges runs of like size. So there are few runs, and each row is moved a few times.

use std::sync::Arc;

use super::{AppendList, DeltaRow};
use crate::sync::Mutex;

/// Rows by their numbers in the delta. Those with equal keys ascend.
pub(crate) type Run = Arc<[u32]>;

/// For each list of columns that has been asked for, its runs from the oldest on.
#[derive(Debug, Default)]
pub(crate) struct SortedRuns(Mutex<Vec<(Vec<usize>, Vec<Run>)>>);

fn rows_in(runs: &[Run]) -> usize {
    runs.iter().map(|run| run.len()).sum()
}

impl SortedRuns {
    /// Runs that hold the first `count` rows, and perhaps more.
    pub fn covering(
        &self,
        rows: &AppendList<DeltaRow>,
        columns: &[usize],
        count: usize,
    ) -> Vec<Run> {
        let known =
            self.0.lock().iter().find(|(own, _)| own == columns).map(|(_, runs)| runs.clone());
        let mut runs = known.unwrap_or_default();
        let covered = rows_in(&runs);
        if covered >= count {
            return runs;
        }
        let mut fresh: Vec<u32> = (covered as u32..count as u32).collect();
        while let Some(older) = runs.pop_if(|older| older.len() <= 2 * fresh.len()) {
            fresh.splice(0..0, older.iter().copied());
        }
        // The standard sort merges the stretches that are in order already.
        let key =
            |row: u32| columns.iter().map(move |&column| &rows.get(row as usize).values[column]);
        fresh.sort_by(|&a, &b| key(a).cmp(key(b)));
        runs.push(fresh.into());

        let mut all = self.0.lock();
        match all.iter_mut().find(|(own, _)| own == columns) {
            Some((_, known)) if rows_in(known) < count => known.clone_from(&runs),
            Some(_) => {}
            None => all.push((columns.to_vec(), runs.clone())),
        }
        runs
    }
}
