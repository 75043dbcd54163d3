//! The newest committed state, and the snapshots that hold older ones.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Time, Write};
use crate::catalog::{Catalog, Change};
use crate::sync::{Mutex, Rank};

#[derive(Debug)]
pub(crate) struct Clock(Mutex<State>);

#[derive(Debug)]
struct State {
    now: Time,
    catalog: Arc<Catalog>,
    pins: BTreeMap<Time, usize>,
}

/// Keeps merges from dropping the rows that were visible at `time`.
#[derive(Debug)]
pub(crate) struct Pin {
    pub time: Time,
    pub catalog: Arc<Catalog>,
    clock: Arc<Clock>,
}

impl Clock {
    pub fn new(catalog: Catalog) -> Arc<Self> {
        let state = State { now: Time(0), catalog: Arc::new(catalog), pins: BTreeMap::new() };
        Arc::new(Self(Mutex::new(Rank::Clock, state)))
    }

    pub fn pin(self: &Arc<Self>) -> Arc<Pin> {
        let mut state = self.0.lock();
        let (time, catalog) = (state.now, state.catalog.clone());
        *state.pins.entry(time).or_default() += 1;
        drop(state);
        Arc::new(Pin { time, catalog, clock: self.clone() })
    }

    pub fn catalog(&self) -> Arc<Catalog> {
        self.0.lock().catalog.clone()
    }

    /// The oldest time that any snapshot has or will have.
    pub fn horizon(&self) -> Time {
        let state = self.0.lock();
        state.pins.keys().next().copied().unwrap_or(state.now)
    }

    /// Makes a commit visible. Whoever sees one of `writes` committed and then takes a
    /// snapshot sees all of them, because both steps hold the lock.
    pub fn publish(&self, time: Time, writes: &[Arc<Write>], changes: &[Change]) {
        // Only the leader of commits publishes, so the catalog cannot change meanwhile.
        let mut catalog = (!changes.is_empty()).then(|| {
            let mut catalog = Catalog::clone(&self.catalog());
            changes.iter().for_each(|change| catalog.apply(change));
            Arc::new(catalog)
        });
        let mut state = self.0.lock();
        writes.iter().for_each(|write| write.commit(time));
        state.now = time;
        if let Some(catalog) = &mut catalog {
            std::mem::swap(&mut state.catalog, catalog);
        }
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        let mut state = self.clock.0.lock();
        let count = state.pins.get_mut(&self.time).expect("a counted pin");
        *count -= 1;
        if *count == 0 {
            state.pins.remove(&self.time);
        }
    }
}
