//! Merging sorted runs that were spilled.

use std::cmp::Ordering;

use graphite_plan::SortKey;
use graphite_types::{Result, Value};

use super::compare_values;
use crate::execute::Rows;
use crate::execute::operator::{Operator, SIZES};
use crate::execute::spill::Spilled;
use crate::execute::vector::Batch;

struct Run {
    /// Among equal rows, those of earlier runs come first.
    number: usize,
    rest: Spilled,
    rows: Rows,
    next: usize,
}

/// Gives the rows in order, each followed by its keys.
pub(in crate::execute) struct Merge {
    keys: Vec<SortKey>,
    /// Ordered by their next rows, the last run's first.
    runs: Vec<Run>,
}

impl Merge {
    pub(super) fn new(keys: Vec<SortKey>, runs: Vec<Spilled>) -> Result<Self> {
        let mut merge = Self { keys, runs: Vec::new() };
        for (number, rest) in runs.into_iter().enumerate() {
            merge.insert(Run { number, rest, rows: Rows::default(), next: 0 })?;
        }
        Ok(merge)
    }

    fn compare(&self, a: &Run, b: &Run) -> Ordering {
        let keys_of = |run: &'_ Run| -> usize { run.rows.width() - self.keys.len() };
        let (own, other): (&[Value], &[Value]) =
            (&a.rows.row(a.next)[keys_of(a)..], &b.rows.row(b.next)[keys_of(b)..]);
        let mut orderings = self
            .keys
            .iter()
            .zip(own.iter().zip(other))
            .map(|(key, (a, b))| compare_values(key, a, b));
        orderings.find(|ordering| ordering.is_ne()).unwrap_or(a.number.cmp(&b.number))
    }

    /// Puts a run in its place, unless it has ended.
    fn insert(&mut self, mut run: Run) -> Result<()> {
        if run.next == run.rows.len() {
            let Some(batch) = run.rest.next()? else { return Ok(()) };
            (run.rows, run.next) = (batch.into_rows()?, 0);
        }
        let place = self.runs.partition_point(|other| self.compare(other, &run).is_gt());
        self.runs.insert(place, run);
        Ok(())
    }
}

impl Operator for Merge {
    fn next(&mut self) -> Result<Option<Batch>> {
        let Some(width) = self.runs.last().map(|run| run.rows.width()) else { return Ok(None) };
        let mut rows = Rows::new(width);
        while rows.len() < SIZES.batch.div_ceil(4)
            && let Some(mut run) = self.runs.pop()
        {
            rows.push(run.rows.row(run.next).iter().cloned());
            run.next += 1;
            self.insert(run)?;
        }
        Ok(Some(Batch::from_rows(rows)))
    }
}
