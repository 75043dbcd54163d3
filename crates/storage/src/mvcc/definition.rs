//! Creating, changing and dropping objects inside a transaction.
//!
//! A change that alters a table's layout builds a new [`Table`] beside the old one. Other
//! transactions go on reading the old one, and a rollback only has to forget the new.

use std::sync::Arc;

use super::locks::Target;
use super::{LockMode, Transaction};
use crate::catalog::{Change, Contents, Counter, Definition, Object, ObjectId};
use crate::durable::redo;
use crate::{Error, Result, Table, TableView};

impl Transaction {
    /// An id that no object has had.
    pub fn new_id(&self) -> ObjectId {
        self.shared.new_id()
    }

    /// Creates or replaces the object `id`. The caller has checked that its names are free.
    pub fn define(&self, id: ObjectId, definition: Definition) -> Result<()> {
        self.define_together(vec![(id, definition)], None)
    }

    /// As [`Self::define`], for objects that agree only once all have changed. The table
    /// `emptied` loses its rows, and is the only one whose columns may change in number or kind.
    pub fn define_together(
        &self,
        definitions: Vec<(ObjectId, Definition)>,
        emptied: Option<ObjectId>,
    ) -> Result<()> {
        let ids: Vec<ObjectId> = definitions.iter().map(|(id, _)| *id).collect();
        let mut related = Vec::new();
        for (id, definition) in &definitions {
            for name in definition.names() {
                self.lock(
                    Target::Name(definition.namespace(), name.to_owned()),
                    LockMode::Exclusive,
                )?;
            }
            let catalog = self.catalog();
            related.extend(definition.tables_affected(catalog.get(*id).map(|old| &old.definition)));
        }
        let related = self.lock_all(&ids, related)?;
        for used in definitions.iter().flat_map(|(_, definition)| definition.dependencies()) {
            self.lock(Target::Object(used), LockMode::Shared)?;
        }
        for (id, definition) in definitions {
            let old = self.catalog().get(id).cloned();
            let contents = match (&old, &definition) {
                (Some(old), _) => old.contents.clone(),
                (None, Definition::Table(table)) => {
                    Contents::Rows(Table::empty(id, self.catalog().layout(id, table)))
                }
                (None, Definition::Sequence(sequence)) => {
                    Contents::Counter(Arc::new(Counter::new(sequence.start)))
                }
                (None, _) => Contents::None,
            };
            self.record(id, |log| redo::define(log, id, &definition));
            self.change((id, Some(Arc::new(Object { id, definition, contents }))));
        }
        emptied.into_iter().try_for_each(|table| self.truncate(table))?;
        related.into_iter().chain(ids).try_for_each(|table| self.refresh(table))
    }

    /// Drops objects together. The caller has dealt with all that refer to them.
    pub fn remove(&self, ids: &[ObjectId]) -> Result<()> {
        let catalog = self.catalog();
        let objects = ids.iter().filter_map(|id| catalog.get(*id));
        let related = objects.flat_map(|object| object.definition.constrained_tables()).collect();
        drop(catalog);
        let related = self.lock_all(ids, related)?;
        for &id in ids {
            self.record(id, |log| redo::remove(log, id));
            self.change((id, None));
        }
        related.into_iter().try_for_each(|table| self.refresh(table))
    }

    /// Locks a table and sees all its rows. They cannot change before the commit, so the read
    /// counts against no serializable transaction.
    pub fn read_exclusively(&self, table: &Table) -> Result<TableView> {
        self.lock_exclusive(table.id())?;
        Ok(table.view(self.latest_snapshot(), false))
    }

    /// Sees all of a parent's rows, for a caller that has locked the child exclusively. The
    /// parent's writers go on, since one who gives up a key must then wait for the child.
    pub fn read_referenced(&self, parent: &Table) -> Result<TableView> {
        self.lock(Target::Object(parent.id()), LockMode::Shared)?;
        Ok(parent.view(self.latest_snapshot(), false))
    }

    /// Fails if the transaction has one snapshot, and a commit that it does not see wrote to
    /// the locked table. Rows that are written anew become the transaction's own, so nothing
    /// later could tell that it overwrites that commit. Rows that keep their versions could
    /// show the snapshot what the new layout rules out, such as a key twice.
    fn require_unwritten(&self, table: ObjectId) -> Result<()> {
        match self.fixed_snapshot() {
            Some(snapshot) if self.shared.committer.last_write(table) > snapshot.time() => {
                Err(Error::Serialization("a concurrent write to a table that is being rebuilt"))
            }
            _ => Ok(()),
        }
    }

    /// Empties a table.
    pub fn truncate(&self, id: ObjectId) -> Result<()> {
        self.lock_exclusive(id)?;
        self.require_unwritten(id)?;
        let object = self.catalog().get(id).cloned().expect("a locked table");
        let layout = self.catalog().layout(id, object.as_table().expect("a table").0);
        self.record(id, |log| redo::truncate(log, id));
        self.replace_rows(&object, Table::empty(id, layout));
        Ok(())
    }

    /// Locks in id order, and returns those of `related` that are not among `ids`.
    fn lock_all(&self, ids: &[ObjectId], mut related: Vec<ObjectId>) -> Result<Vec<ObjectId>> {
        related.extend(ids);
        related.sort_unstable();
        related.dedup();
        related.iter().try_for_each(|id| self.lock_exclusive(*id))?;
        related.retain(|id| !ids.contains(id));
        Ok(related)
    }

    /// Brings a table's layout up to date. Its object is replaced even if the layout is not,
    /// so that writers who waited for the lock plan again and see what now refers to it.
    fn refresh(&self, id: ObjectId) -> Result<()> {
        let catalog = self.catalog();
        let Some(object) = catalog.get(id).cloned() else {
            return Ok(());
        };
        let Some((definition, table)) = object.as_table() else {
            return Ok(());
        };
        let layout = catalog.layout(id, definition);
        drop(catalog);
        let table = if layout == *table.layout() {
            table.clone()
        } else {
            self.require_unwritten(id)?;
            table.reshape(layout, self.shared.clock.horizon())?
        };
        self.replace_rows(&object, table);
        Ok(())
    }

    fn replace_rows(&self, object: &Object, table: Arc<Table>) {
        let (id, definition) = (object.id, object.definition.clone());
        self.change((
            id,
            Some(Arc::new(Object { id, definition, contents: Contents::Rows(table) })),
        ));
    }

    fn change(&self, change: Change) {
        let mut state = self.state.lock();
        Arc::make_mut(state.catalog.as_mut().expect("a started statement")).apply(&change);
        state.changes.push(change);
    }
}
