//! A sequence's counter, which lives outside snapshots.
//!
//! A sequence has one counter for life, and every transaction draws on it, however old its
//! snapshot. Only a restart is transactional. Until that commits, it is a second position beside the
//! first:
//!
//! ```text
//! others draw     57  58  59  (wait)           61  62
//! the restarter         RESTART 60   60   COMMIT
//! ```
//!
//! The others go on only while their values lie before the new position, where it will never hand
//! them out again. Otherwise they wait, as does a `setval`.

use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{Object, ObjectId, SequenceDefinition};
use crate::Snapshot;
use crate::mvcc::{Fate, TransactionId, Write};
use crate::sync::{Mutex, Rank};

#[derive(Debug)]
pub struct Counter(Mutex<Positions>);

/// Commits log these in any order, so each says how late it is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CounterState {
    pub value: i64,
    /// Whether `value` has been handed out.
    pub used: bool,
    /// Counts restarts. A state from before one is older than any after it, whatever its revision.
    #[serde(default)]
    restarts: u64,
    /// Counts changes.
    revision: u64,
}

#[derive(Debug)]
struct Positions {
    committed: CounterState,
    /// Those of the one transaction that has the sequence locked, oldest first.
    restarts: Vec<Restart>,
}

#[derive(Debug)]
struct Restart {
    write: Arc<Write>,
    state: CounterState,
    /// The value that it was last set to.
    first: i64,
}

pub(crate) enum Draw {
    Value(i64),
    /// The sequence does not cycle, and is at its end.
    End,
    /// Draw again once this restart has ended.
    Wait(Arc<Write>),
}

impl CounterState {
    fn next(&self, sequence: &SequenceDefinition) -> Option<i64> {
        let next =
            if self.used { self.value.checked_add(sequence.increment) } else { Some(self.value) };
        let around = if sequence.increment > 0 { sequence.least } else { sequence.greatest };
        next.filter(|next| (sequence.least..=sequence.greatest).contains(next))
            .or(sequence.cycle.then_some(around))
    }

    fn move_to(&mut self, value: i64, used: bool) {
        *self = Self { value, used, revision: self.revision + 1, ..*self };
    }
}

impl Positions {
    /// Forgets restarts that were rolled back. Says whether one that committed took effect.
    fn settle(&mut self) -> bool {
        while let Some(restart) = self.restarts.last() {
            match restart.write.fate() {
                Fate::Pending => break,
                Fate::Aborted => drop(self.restarts.pop()),
                Fate::Committed(_) => {
                    self.committed = restart.state;
                    self.restarts.clear();
                    return true;
                }
            }
        }
        false
    }

    fn restart_by(&mut self, transaction: TransactionId) -> Option<&mut Restart> {
        self.restarts.last_mut().filter(|restart| restart.write.transaction == transaction)
    }

    fn state_for(&mut self, transaction: TransactionId) -> &mut CounterState {
        match self.restarts.last_mut() {
            Some(restart) if restart.write.transaction == transaction => &mut restart.state,
            _ => &mut self.committed,
        }
    }
}

impl Counter {
    pub(crate) fn new(start: i64) -> Self {
        let committed = CounterState { value: start, used: false, restarts: 0, revision: 0 };
        Self(Mutex::new(Rank::Counter, Positions { committed, restarts: Vec::new() }))
    }

    /// Where it stands now for the snapshot's transaction.
    pub fn state(&self, snapshot: &Snapshot) -> CounterState {
        self.state_for(snapshot.transaction())
    }

    pub(crate) fn state_for(&self, transaction: TransactionId) -> CounterState {
        let mut positions = self.0.lock();
        positions.settle();
        *positions.state_for(transaction)
    }

    /// `newest` gives the sequence as the transaction must now use it.
    pub(crate) fn draw(
        &self,
        transaction: TransactionId,
        newest: impl Fn() -> Arc<Object>,
    ) -> Draw {
        let mut positions = self.0.lock();
        let mut object = newest();
        // A restart that has only just committed may have brought a new definition.
        if positions.settle() {
            object = newest();
        }
        let (sequence, _) = object.as_sequence().expect("a sequence");
        let Some(value) = positions.state_for(transaction).next(sequence) else { return Draw::End };
        let is_in_the_way = |restart: &&Restart| {
            let is_before = restart.first.cmp(&value) == sequence.increment.cmp(&0);
            restart.write.transaction != transaction && (sequence.cycle || !is_before)
        };
        if let Some(restart) = positions.restarts.iter().find(is_in_the_way) {
            return Draw::Wait(restart.write.clone());
        }
        positions.state_for(transaction).move_to(value, true);
        Draw::Value(value)
    }

    /// Does nothing if another's restart is pending, and returns that to wait for.
    pub(crate) fn set(
        &self,
        transaction: TransactionId,
        value: i64,
        used: bool,
    ) -> Option<Arc<Write>> {
        let mut positions = self.0.lock();
        positions.settle();
        if let Some(other) =
            positions.restarts.last().filter(|it| it.write.transaction != transaction)
        {
            return Some(other.write.clone());
        }
        positions.state_for(transaction).move_to(value, used);
        if let Some(restart) = positions.restart_by(transaction) {
            restart.first = value;
        }
        None
    }

    /// Makes `value` the next, for all once `write` commits. The caller has the sequence locked.
    pub(crate) fn restart(&self, write: Arc<Write>, value: i64) {
        let mut positions = self.0.lock();
        positions.settle();
        let mut state = *positions.state_for(write.transaction);
        state.restarts += 1;
        state.move_to(value, false);
        positions.restarts.push(Restart { write, state, first: value });
    }

    pub(crate) fn restore(&self, logged: CounterState) {
        let state = &mut self.0.lock().committed;
        if (logged.restarts, logged.revision) >= (state.restarts, state.revision) {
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
