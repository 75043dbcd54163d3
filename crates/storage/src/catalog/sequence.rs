//! A sequence's counter, which no rollback turns back.

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{ObjectId, SequenceDefinition};
use foldhash::HashMap;

#[derive(Debug)]
pub struct Counter(Mutex<CounterState>);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CounterState {
    pub value: i64,
    /// Whether `value` has been handed out.
    pub used: bool,
    /// Counts changes, since commits log their states in any order.
    pub revision: u64,
}

impl Counter {
    pub(crate) fn new(start: i64) -> Self {
        Self(Mutex::new(CounterState { value: start, used: false, revision: 0 }))
    }

    pub fn state(&self) -> CounterState {
        *self.0.lock()
    }

    /// The next value, or `None` at the end of a sequence that does not cycle.
    pub(crate) fn advance(&self, sequence: &SequenceDefinition) -> Option<i64> {
        let mut state = self.0.lock();
        let next = if state.used {
            state.value.checked_add(sequence.increment)
        } else {
            Some(state.value)
        };
        let restart = if sequence.increment > 0 { sequence.least } else { sequence.greatest };
        let value = next
            .filter(|next| (sequence.least..=sequence.greatest).contains(next))
            .or(sequence.cycle.then_some(restart))?;
        *state = CounterState { value, used: true, revision: state.revision + 1 };
        Some(value)
    }

    pub(crate) fn set(&self, value: i64, used: bool) {
        let mut state = self.0.lock();
        *state = CounterState { value, used, revision: state.revision + 1 };
    }

    pub(crate) fn restore(&self, logged: CounterState) {
        let mut state = self.0.lock();
        if logged.revision >= state.revision {
            *state = logged;
        }
    }
}

/// The sequences that have moved since a commit last logged them. Every commit logs them all,
/// because its rows may hold a value that some other transaction drew.
#[derive(Debug, Default)]
pub(crate) struct UnloggedCounters(Mutex<(u64, HashMap<ObjectId, u64>)>);

impl UnloggedCounters {
    pub fn note(&self, sequence: ObjectId) {
        let (moves, sequences) = &mut *self.0.lock();
        *moves += 1;
        sequences.insert(sequence, *moves);
    }

    /// Each with the number of its last move.
    pub fn list(&self) -> Vec<(ObjectId, u64)> {
        self.0.lock().1.iter().map(|(id, last)| (*id, *last)).collect()
    }

    /// Drops those of `logged` that have not moved again.
    pub fn forget(&self, logged: &[(ObjectId, u64)]) {
        if !logged.is_empty() {
            self.0.lock().1.retain(|id, last| !logged.contains(&(*id, *last)));
        }
    }
}
