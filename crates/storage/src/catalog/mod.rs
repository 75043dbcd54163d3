//! The catalog: an immutable map of the objects that a snapshot can name.
//!
//! A transaction that changes definitions works on its own copy, and its commit applies
//! the same changes to the newest one.

mod definitions;
mod graph;
mod layout;
mod sequence;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use definitions::*;
use foldhash::HashMap;
pub use graph::*;
pub use layout::{EdgeLayout, IndexLayout, Layout};
pub use sequence::{Counter, CounterState};
pub(crate) use sequence::{Draw, UnloggedCounters};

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

    pub fn schema(&self) -> Option<ObjectId> {
        self.definition.schema()
    }

    pub fn as_view(&self) -> Option<&ViewDefinition> {
        if let Definition::View(view) = &self.definition { Some(view) } else { None }
    }

    pub fn as_schema(&self) -> Option<&SchemaDefinition> {
        if let Definition::Schema(schema) = &self.definition { Some(schema) } else { None }
    }

    pub fn as_database(&self) -> Option<&DatabaseDefinition> {
        if let Definition::Database(database) = &self.definition { Some(database) } else { None }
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
    /// An index's name leads to its table.
    names: HashMap<Namespace, HashMap<Arc<str>, ObjectId>>,
    /// Pairs of an object and one that refers to it.
    references: BTreeSet<(ObjectId, ObjectId)>,
}

impl Catalog {
    /// What a new database holds.
    pub(crate) fn initial() -> Self {
        let (id, mut catalog) = (ObjectId::PUBLIC, Self::default());
        let public =
            Object { id, definition: Definition::public_schema(), contents: Contents::None };
        catalog.apply(&(id, Some(Arc::new(public))));
        catalog
    }

    /// Two catalogs with the same version hold the same objects.
    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn get(&self, id: ObjectId) -> Option<&Arc<Object>> {
        self.objects.get(&id)
    }

    pub(crate) fn holder(&self, namespace: Namespace, name: &str) -> Option<&Arc<Object>> {
        self.get(*self.names.get(&namespace)?.get(name)?)
    }

    /// A table, view, graph or sequence.
    pub fn relation(&self, schema: ObjectId, name: &str) -> Option<&Arc<Object>> {
        self.holder(Namespace::Relations(schema), name).filter(|object| object.name() == name)
    }

    /// The table that has an index or key of this name.
    pub fn index_table(&self, schema: ObjectId, name: &str) -> Option<&Arc<Object>> {
        self.holder(Namespace::Relations(schema), name).filter(|object| object.name() != name)
    }

    pub fn schema(&self, name: &str) -> Option<&Arc<Object>> {
        self.holder(Namespace::Schemas, name)
    }

    pub fn database(&self, name: &str) -> Option<&Arc<Object>> {
        self.holder(Namespace::Databases, name)
    }

    /// Every object, oldest first.
    pub fn objects(&self) -> impl Iterator<Item = &Arc<Object>> {
        self.objects.values()
    }

    pub fn tables(&self) -> impl Iterator<Item = &Arc<Table>> {
        self.objects().filter_map(|object| Some(object.as_table()?.1))
    }

    /// The objects that refer to `id`, oldest first. For a schema, those are its members.
    pub fn dependents(&self, id: ObjectId) -> impl Iterator<Item = &Arc<Object>> {
        let range = (id, ObjectId(0))..=(id, ObjectId(u32::MAX));
        self.references.range(range).filter_map(|(_, dependent)| self.get(*dependent))
    }

    pub(crate) fn layout(&self, id: ObjectId, table: &TableDefinition) -> Layout {
        Layout::of(id, table, self.dependents(id).filter_map(|object| object.as_graph()))
    }

    pub(crate) fn apply(&mut self, (id, object): &Change) {
        static VERSIONS: AtomicU64 = AtomicU64::new(1);
        self.version = VERSIONS.fetch_add(1, Relaxed);
        if let Some(old) = self.objects.remove(id) {
            let namespace = old.definition.namespace();
            let names = self.names.entry(namespace).or_default();
            for name in old.definition.names() {
                if names.get(name) == Some(id) {
                    names.remove(name);
                }
            }
            if names.is_empty() {
                self.names.remove(&namespace);
            }
            for used in old.definition.dependencies() {
                self.references.remove(&(used, *id));
            }
        }
        if let Some(new) = object {
            let names = self.names.entry(new.definition.namespace()).or_default();
            names.extend(new.definition.names().map(|name| (name.into(), *id)));
            self.references
                .extend(new.definition.dependencies().into_iter().map(|used| (used, *id)));
            self.objects.insert(*id, new.clone());
        }
    }
}
