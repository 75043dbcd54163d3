//! Counting each node's rows and time, for EXPLAIN ANALYZE.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use graphite_plan::Plan;
use graphite_types::Result;
use parking_lot::Mutex;

use super::operator::Operator;
use super::vector::Batch;
use super::{Context, Source};

/// Added up over all of a node's runs and threads. The time and the bytes include those of its inputs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub runs: usize,
    pub rows: usize,
    pub time: Duration,
    pub spilled_bytes: u64,
}

struct Counted(Box<dyn Operator>, Arc<Mutex<Tally>>, Arc<Context>);

impl Operator for Counted {
    fn next(&mut self) -> Result<Option<Batch>> {
        let (started, spilled) = (Instant::now(), self.2.spilled_bytes.load(Relaxed));
        let batch = self.0.next()?;
        let mut tally = self.1.lock();
        tally.rows += batch.as_ref().map_or(0, |batch| batch.len);
        tally.time += started.elapsed();
        tally.spilled_bytes += self.2.spilled_bytes.load(Relaxed) - spilled;
        Ok(batch)
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        Some(Box::new(Self(self.0.fork()?, self.1.clone(), self.2.clone())))
    }
}

impl Context {
    pub(super) fn counting(&self, plan: &Plan, source: Source) -> Source {
        let tally =
            self.tallies.lock().entry(std::ptr::from_ref(plan) as usize).or_default().clone();
        tally.lock().runs += 1;
        Source::of_batches(
            source.columns.clone(),
            Counted(source.into_operator(), tally, self.shared()),
        )
    }

    pub fn tally_of(&self, plan: &Plan) -> Option<Tally> {
        self.tallies.lock().get(&(std::ptr::from_ref(plan) as usize)).map(|tally| *tally.lock())
    }
}
