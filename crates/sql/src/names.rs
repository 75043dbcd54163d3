//! Finding objects by name, along the search path.

use std::sync::Arc;

use graphite_catalog::{SystemTable, is_system_schema};
use graphite_storage::catalog::{Object, ObjectId};
use graphite_types::{Error, Result, bail, error};

use crate::execute::Context;
use crate::parse::{Name, ObjectKind};

pub(crate) fn kind_of(object: &Object) -> ObjectKind {
    match object {
        _ if object.as_table().is_some() => ObjectKind::Table,
        _ if object.as_graph().is_some() => ObjectKind::Graph,
        _ if object.as_view().is_some() => ObjectKind::View,
        _ if object.as_sequence().is_some() => ObjectKind::Sequence,
        _ => ObjectKind::Schema,
    }
}

impl Context {
    /// The schemas of the search path that exist.
    pub fn search_path(&self) -> Vec<ObjectId> {
        self.settings.schemas(self.snapshot.catalog()).collect()
    }

    /// Finds a table, view, graph or sequence.
    pub fn find(&self, name: &Name) -> Result<Option<Arc<Object>>> {
        let catalog = self.snapshot.catalog();
        let within = |schema: ObjectId| catalog.relation(schema, &name.name).cloned();
        Ok(match &name.schema {
            Some(schema) => catalog.schema(schema).and_then(|schema| within(schema.id)),
            None => self.settings.schemas(catalog).find_map(within),
        })
    }

    /// Finds an object that must exist and be of one kind.
    pub fn require(&self, name: &Name, kind: ObjectKind) -> Result<Arc<Object>> {
        if self.system_table(name).is_some() {
            bail!(
                InsufficientPrivilege,
                "permission denied: \"{}\" is a system catalog",
                name.name
            );
        }
        let Some(object) = self.find(name)? else {
            if name.schema.as_deref().map_or(name.name.starts_with("pg_"), |schema| {
                schema == "pg_catalog" || schema == "information_schema"
            }) {
                return Err(Error::unsupported(format!("the system catalog {}", name.name)));
            }
            let noun = if kind == ObjectKind::Graph { kind.noun() } else { "relation" };
            let schema = name.schema.as_ref().map_or(String::new(), |schema| format!("{schema}."));
            bail!(UndefinedTable, "{noun} \"{schema}{}\" does not exist", name.name);
        };
        match kind_of(&object) {
            found if found == kind => Ok(object),
            found => bail!(
                WrongObjectType,
                "\"{}\" is a {}, not a {}",
                name.name,
                found.noun(),
                kind.noun()
            ),
        }
    }

    /// `pg_catalog` comes before the search path, and the other system schemas after it.
    pub fn system_table(&self, name: &Name) -> Option<&'static SystemTable> {
        let within = |schema: &str| graphite_catalog::table(schema, &name.name);
        match &name.schema {
            Some(schema) => within(schema),
            None => within("pg_catalog").or_else(|| {
                let table = self.settings.search_path.iter().find_map(|schema| within(schema))?;
                matches!(self.find(name), Ok(None)).then_some(table)
            }),
        }
    }

    /// The schema in which an object of this name would be created.
    pub fn schema_for_new(&self, name: &Name) -> Result<ObjectId> {
        let catalog = self.transaction.catalog();
        match &name.schema {
            Some(schema) => match catalog.schema(schema) {
                Some(schema) => Ok(schema.id),
                None if is_system_schema(schema) => {
                    bail!(
                        InsufficientPrivilege,
                        "permission denied to create \"{schema}.{}\"",
                        name.name
                    )
                }
                None => bail!(InvalidSchemaName, "schema \"{schema}\" does not exist"),
            },
            None => {
                let first = self.settings.schemas(&catalog).find(|id| catalog.get(*id).is_some());
                first.ok_or_else(|| {
                    error!(InvalidSchemaName, "no schema has been selected to create in")
                })
            }
        }
    }
}
