//! Drawing on sequences inside a transaction, and logging where they stand.

use std::sync::Arc;

use super::Transaction;
use super::transaction::State;
use crate::Result;
use crate::catalog::{Draw, Object, ObjectId};
use crate::durable::redo;

impl State {
    /// What the transaction has made of an object, if it has changed it. `Some(None)` is a drop.
    fn own_version(&self, id: ObjectId) -> Option<Option<Arc<Object>>> {
        self.changes.iter().rfind(|(changed, _)| *changed == id).map(|(_, object)| object.clone())
    }
}

impl Transaction {
    /// The sequence with its newest bounds and increment, which an old snapshot may not have.
    pub fn newest(&self, sequence: &Arc<Object>) -> Arc<Object> {
        let own = self.state.lock().own_version(sequence.id);
        self.newest_unless(own.flatten().as_ref(), sequence)
    }

    fn newest_unless(&self, own: Option<&Arc<Object>>, sequence: &Arc<Object>) -> Arc<Object> {
        own.or(self.shared.clock.catalog().get(sequence.id)).unwrap_or(sequence).clone()
    }

    /// The sequence's next value, or `None` at its end.
    pub fn next_value(&self, sequence: &Arc<Object>) -> Result<Option<i64>> {
        let (_, counter) = sequence.as_sequence().expect("a sequence");
        let own = self.state.lock().own_version(sequence.id).flatten();
        loop {
            match counter.draw(self.id, || self.newest_unless(own.as_ref(), sequence)) {
                Draw::Value(value) => {
                    self.note_counter(sequence.id);
                    return Ok(Some(value));
                }
                Draw::End => return Ok(None),
                Draw::Wait(write) => {
                    self.shared.locks.wait(self.id, vec![write], &self.interrupt)?
                }
            }
        }
    }

    /// Makes `value` the last value handed out if `used`, else the next. No rollback undoes it.
    pub fn set_value(&self, sequence: &Object, value: i64, used: bool) -> Result<()> {
        let (_, counter) = sequence.as_sequence().expect("a sequence");
        while let Some(restart) = counter.set(self.id, value, used) {
            self.shared.locks.wait(self.id, vec![restart], &self.interrupt)?;
        }
        self.note_counter(sequence.id);
        Ok(())
    }

    /// Makes `value` the next. Others see that from the commit on, and a rollback undoes it.
    pub fn restart(&self, sequence: &Object, value: i64) -> Result<()> {
        let (_, counter) = sequence.as_sequence().expect("a sequence");
        self.lock_exclusive(sequence.id)?;
        counter.restart(self.write(), value);
        self.state.lock().counters.insert(sequence.id);
        Ok(())
    }

    fn note_counter(&self, sequence: ObjectId) {
        self.state.lock().counters.insert(sequence);
        self.shared.unlogged_counters.note(sequence);
    }

    /// Adds the counters that have moved to a commit's `redo`. Returns what to forget once it is logged.
    pub(super) fn log_counters(
        &self,
        state: &mut State,
        redo: &mut Vec<u8>,
    ) -> Vec<(ObjectId, u64)> {
        let unlogged = self.shared.unlogged_counters.list();
        state.counters.extend(unlogged.iter().map(|(id, _)| *id));
        let committed = self.shared.clock.catalog();
        for &id in &state.counters {
            let object = state.own_version(id).unwrap_or_else(|| committed.get(id).cloned());
            if let Some((_, counter)) = object.as_ref().and_then(|object| object.as_sequence()) {
                redo::counter(redo, id, counter.state_for(self.id));
            }
        }
        unlogged
    }
}
