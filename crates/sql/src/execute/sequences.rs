//! Drawing on sequences, and what a session remembers of that.

use std::sync::Arc;

use graphite_storage::catalog::{CounterState, Object, ObjectId};
use graphite_types::{Result, Value, bail, error};

use super::Context;
use crate::error::OrSql;

impl Context {
    pub(super) fn sequence(&self, oid: &Value) -> Result<Arc<Object>> {
        let id = ObjectId(oid.as_int()? as u32);
        match self.transaction.catalog().get(id) {
            Some(object) if object.as_sequence().is_some() => Ok(object.clone()),
            Some(object) => bail!(WrongObjectType, "\"{}\" is not a sequence", object.name()),
            None => bail!(UndefinedTable, "sequence with OID {} does not exist", id.0),
        }
    }

    pub(super) fn next_value(&self, sequence: &Arc<Object>) -> Result<i64> {
        self.require_writable("nextval()")?;
        let Some(value) = self.transaction.next_value(sequence).or_sql()? else {
            bail!(
                SequenceGeneratorLimitExceeded,
                "nextval: reached the end of sequence \"{}\"",
                sequence.name()
            );
        };
        let mut memory = self.connection.sequences.lock();
        memory.current.insert(sequence.id, value);
        memory.last = Some(sequence.id);
        Ok(value)
    }

    pub(super) fn set_value(&self, sequence: &Arc<Object>, value: i64, used: bool) -> Result<i64> {
        self.require_writable("setval()")?;
        let sequence = &self.transaction.newest(sequence);
        let (definition, _) = sequence.as_sequence().expect("a sequence");
        let (least, greatest) = (definition.least, definition.greatest);
        if !(least..=greatest).contains(&value) {
            bail!(
                NumericValueOutOfRange,
                "setval: value {value} is out of bounds for sequence \"{}\" ({least}..{greatest})",
                sequence.name()
            );
        }
        self.transaction.set_value(sequence, value, used).or_sql()?;
        self.connection.sequences.lock().current.extend(used.then_some((sequence.id, value)));
        Ok(value)
    }

    pub(super) fn sequence_state(&self, sequence: &Object) -> CounterState {
        sequence.as_sequence().expect("a sequence").1.state(&self.snapshot)
    }

    pub(super) fn current_value(&self, sequence: &Object) -> Result<i64> {
        self.connection.sequences.lock().current.get(&sequence.id).copied().ok_or_else(|| {
            error!(
                ObjectNotInPrerequisiteState,
                "currval of sequence \"{}\" is not yet defined in this session",
                sequence.name()
            )
        })
    }

    pub(super) fn last_value(&self) -> Result<i64> {
        let memory = self.connection.sequences.lock();
        let sequence = memory.last.filter(|id| self.transaction.catalog().get(*id).is_some());
        sequence.and_then(|id| memory.current.get(&id).copied()).ok_or_else(|| {
            error!(ObjectNotInPrerequisiteState, "lastval is not yet defined in this session")
        })
    }
}
