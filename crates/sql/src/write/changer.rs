//! One statement's changes to one table, with a note of the keys that they touch.

use std::sync::Arc;

use foldhash::HashMap;
use graphite_storage::catalog::Object;
use graphite_storage::{Batch, Datum, DatumRef, Insertion, Outcome, RowVersion, TableWriter};
use graphite_types::{Error, Result, Value};

use super::Target;
use super::foreign_keys::{Pending, Referenced, Unchecked};
use crate::error::OrSql;
use crate::execute::Context;

/// Adds the place of a loaded row to an error about it.
pub(crate) type Locate<'a> = &'a dyn Fn(Error, usize) -> Error;

pub(crate) struct Changer<'a> {
    pub target: Target<'a>,
    pub(super) writer: TableWriter<'a>,
    /// For each of the table's foreign keys: the keys that rows now hold, each with the number of
    /// a loaded row that has it.
    new_references: Vec<HashMap<Vec<Datum>, Option<usize>>>,
    /// For each foreign key to the table: the keys that rows gave up.
    referenced: Vec<Referenced>,
}

impl<'a> Changer<'a> {
    pub fn new(context: &'a Context, table: Arc<Object>) -> Result<Self> {
        let target = Target::new(context, table)?;
        let (writer, catalog) =
            (context.transaction.writer(target.table()).or_sql()?, context.transaction.catalog());
        let mut referenced = Vec::new();
        for child in catalog.dependents(target.object.id) {
            let keys = child.as_table().into_iter().flat_map(|(table, _)| &table.foreign_keys);
            let keys = keys.filter(|key| key.parent == target.object.id);
            referenced.extend(keys.map(|key| Referenced {
                parent: target.object.clone(),
                child: child.clone(),
                key: key.clone(),
                changes: Vec::new(),
            }));
        }
        Ok(Self {
            new_references: vec![HashMap::default(); target.definition().foreign_keys.len()],
            target,
            writer,
            referenced,
        })
    }

    /// Notes the foreign keys of a new row, except those that `old` had too.
    fn note_new<'d>(
        &mut self,
        new: impl Fn(usize) -> DatumRef<'d>,
        old: Option<&RowVersion>,
        number: Option<usize>,
    ) {
        for (key, seen) in
            self.target.definition().foreign_keys.iter().zip(&mut self.new_references)
        {
            if old
                .is_none_or(|old| key.columns.iter().any(|&column| old.get(column) != new(column)))
            {
                seen.entry(key.columns.iter().map(|&column| new(column).to_datum()).collect())
                    .or_insert(number);
            }
        }
    }

    fn note_old(&mut self, old: &RowVersion, new: Option<&[Datum]>) {
        for Referenced { key, changes, .. } in &mut self.referenced {
            let before: Vec<Datum> =
                key.parent_columns.iter().map(|&column| old.get(column).to_datum()).collect();
            let after = new
                .map(|new| key.parent_columns.iter().map(|&column| new[column].clone()).collect());
            if Some(&before) != after.as_ref() {
                changes.push((before, after));
            }
        }
    }

    /// Inserts rows that [`Target::push`] has checked.
    pub fn load(&mut self, batches: &[Batch], locate: Locate) -> Result<()> {
        self.writer.load(batches).map_err(|error| match error {
            graphite_storage::Error::Duplicate { batch_row: Some(row), .. } => {
                locate(self.target.explain(error), row)
            }
            _ => self.target.explain(error),
        })?;
        if !self.new_references.is_empty() {
            let rows =
                batches.iter().flat_map(|batch| (0..batch.len()).map(move |row| (batch, row)));
            rows.enumerate().for_each(|(number, (batch, row))| {
                self.note_new(|column| batch.columns()[column].get(row), None, Some(number))
            });
        }
        Ok(())
    }

    pub fn insert_unless_conflict(
        &mut self,
        row: &mut [Value],
        arbiters: &[usize],
    ) -> Result<Insertion> {
        let new = self.target.encode(row)?;
        let insertion = self
            .writer
            .insert_unless_conflict(new.clone(), arbiters)
            .map_err(|error| self.target.explain(error))?;
        if let Insertion::Done = insertion {
            self.note_new(|column| new[column].as_ref(), None, None);
        }
        Ok(insertion)
    }

    pub fn update(&mut self, old: &RowVersion, row: &mut [Value]) -> Result<Outcome> {
        let new = match self.target.encode(row) {
            Ok(new) => new,
            // Values computed from a version that is out of date prove nothing.
            Err(error) => {
                return match self.lock(old)? {
                    Outcome::Done => Err(error),
                    other => Ok(other),
                };
            }
        };
        let outcome = self.writer.update(old, new.clone()).or_sql()?;
        if let Outcome::Done = outcome {
            self.note_new(|column| new[column].as_ref(), Some(old), None);
            self.note_old(old, Some(&new));
        }
        Ok(outcome)
    }

    pub fn delete(&mut self, old: &RowVersion) -> Result<Outcome> {
        let outcome = self.writer.delete(old).or_sql()?;
        if let Outcome::Done = outcome {
            self.note_old(old, None);
        }
        Ok(outcome)
    }

    pub fn lock(&self, row: &RowVersion) -> Result<Outcome> {
        self.writer
            .lock(row, graphite_storage::RowLock::NoKeyUpdate, graphite_storage::WhenLocked::Wait)
            .or_sql()
    }

    /// Completes the updates, and adds what the foreign keys have yet to look at to `pending`.
    pub fn close(mut self, pending: &mut Pending) -> Result<()> {
        self.writer.finish().map_err(|error| self.target.explain(error))?;
        pending.referenced.extend(
            self.referenced.into_iter().filter(|referenced| !referenced.changes.is_empty()),
        );
        pending
            .unchecked
            .push(Unchecked { child: self.target.object, references: self.new_references });
        Ok(())
    }

    /// A whole statement that only loads rows.
    pub fn load_only(mut self, batches: &[Batch], locate: Locate) -> Result<()> {
        let (context, mut pending) = (self.target.context, Pending::default());
        self.load(batches, locate)?;
        self.close(&mut pending)?;
        pending.enforce(context, locate)
    }
}
