//! The catalog: an immutable map of the objects that a snapshot can name.
//!
//! A transaction that changes definitions works on its own copy, and its commit applies
//! the same changes to the newest one.

mod definitions;
mod layout;
mod sequence;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use definitions::*;
use foldhash::HashMap;
pub use layout::{EdgeLayout, IndexLayout, Layout};
pub(crate) use sequence::UnloggedCounters;
pub use sequence::{Counter, CounterState};

use crate::Table;

/// A definition with the data that belongs to it.
#[derive(Debug)]
pub struct Object {
    pub id: ObjectId,
    pub definition: Definition,
    pub(crate) contents: Contents,
}

#[derive(Clone, Debug)]
pub(crate) enum Contents {
    None,
    Rows(Arc<Table>),
    Counter(Arc<Counter>),
}

impl Object {
    pub fn name(&self) -> &str {
        self.definition.name()
    }

    pub fn as_table(&self) -> Option<(&TableDefinition, &Arc<Table>)> {
        match (&self.definition, &self.contents) {
            (Definition::Table(definition), Contents::Rows(table)) => Some((definition, table)),
            _ => None,
        }
    }

    pub fn as_graph(&self) -> Option<&GraphDefinition> {
        match &self.definition {
            Definition::Graph(graph) => Some(graph),
            _ => None,
        }
    }

    pub fn as_sequence(&self) -> Option<(&SequenceDefinition, &Arc<Counter>)> {
        match (&self.definition, &self.contents) {
            (Definition::Sequence(definition), Contents::Counter(counter)) => {
                Some((definition, counter))
            }
            _ => None,
        }
    }
}

/// An object's new state. `None` drops it.
pub(crate) type Change = (ObjectId, Option<Arc<Object>>);

#[derive(Clone, Debug, Default)]
pub struct Catalog {
    version: u64,
    objects: BTreeMap<ObjectId, Arc<Object>>,
    names: HashMap<Arc<str>, ObjectId>,
    /// Pairs of a table and an object that refers to it.
    references: BTreeSet<(ObjectId, ObjectId)>,
}

impl Catalog {
    /// Two catalogs with the same version hold the same objects.
    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn get(&self, id: ObjectId) -> Option<&Arc<Object>> {
        self.objects.get(&id)
    }

    pub fn named(&self, name: &str) -> Option<&Arc<Object>> {
        self.get(*self.names.get(name)?)
    }

    /// Every object, oldest first.
    pub fn objects(&self) -> impl Iterator<Item = &Arc<Object>> {
        self.objects.values()
    }

    pub fn tables(&self) -> impl Iterator<Item = &Arc<Table>> {
        self.objects().filter_map(|object| Some(object.as_table()?.1))
    }

    /// The graphs over `table` and the tables with a foreign key to it, oldest first.
    pub fn dependents(&self, table: ObjectId) -> impl Iterator<Item = &Arc<Object>> {
        let range = (table, ObjectId(0))..=(table, ObjectId(u32::MAX));
        self.references.range(range).filter_map(|(_, dependent)| self.get(*dependent))
    }

    pub(crate) fn layout(&self, id: ObjectId, table: &TableDefinition) -> Layout {
        Layout::of(id, table, self.dependents(id).filter_map(|object| object.as_graph()))
    }

    pub(crate) fn apply(&mut self, (id, object): &Change) {
        static VERSIONS: AtomicU64 = AtomicU64::new(1);
        self.version = VERSIONS.fetch_add(1, Relaxed);
        if let Some(old) = self.objects.remove(id) {
            self.names.remove(old.name());
            for table in old.definition.dependencies() {
                self.references.remove(&(table, *id));
            }
        }
        if let Some(new) = object {
            self.names.insert(new.name().into(), *id);
            self.references
                .extend(new.definition.dependencies().into_iter().map(|table| (table, *id)));
            self.objects.insert(*id, new.clone());
        }
    }
}
