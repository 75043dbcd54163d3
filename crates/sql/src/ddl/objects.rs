//! Finding, locking and storing the objects that a statement changes.

use std::sync::Arc;

use foldhash::HashSet;
use graphite_storage::catalog::{Definition, Object, ObjectId, TableDefinition};
use graphite_types::{Error, Result, bail, error};

use crate::error::{OrSql, from_storage};
use crate::execute::{Context, Parameters};
use crate::names::kind_of;
use crate::parse::{Name, ObjectKind};
use crate::session::StatementState;
use crate::write::describe_key;
use graphite_plan::datum::table_of;

/// What a name leads to.
pub(super) struct Found {
    /// For an index, its table.
    pub object: Arc<Object>,
    pub kind: ObjectKind,
}

impl Found {
    pub fn require(self, name: &Name, kind: ObjectKind) -> Result<Self> {
        let a = |kind: ObjectKind| {
            format!("{} {}", if kind == ObjectKind::Index { "an" } else { "a" }, kind.noun())
        };
        if self.kind != kind {
            bail!(WrongObjectType, "\"{}\" is {}, not {}", name.name, a(self.kind), a(kind));
        }
        Ok(self)
    }
}

/// The schemas in which `name` is looked for.
pub(super) fn schemas_for(name: &Name, context: &Context) -> Vec<ObjectId> {
    match &name.schema {
        Some(schema) => {
            context.snapshot.catalog().schema(schema).map(|schema| schema.id).into_iter().collect()
        }
        None => context.search_path(),
    }
}

/// Finds a schema if `kind` asks for one, and else a relation or an index of any kind. The inner
/// error says that there is none, and calls it a `noun`.
pub(super) fn find(
    name: &Name,
    kind: ObjectKind,
    noun: &str,
    context: &Context,
) -> Result<Result<Found>> {
    let catalog = context.snapshot.catalog();
    let schema = if kind == ObjectKind::Schema { Some(&name.name) } else { name.schema.as_ref() };
    if schema.is_some_and(|schema| {
        graphite_catalog::is_system_schema(schema) && catalog.schema(schema).is_none()
    }) || kind != ObjectKind::Schema && context.system_table(name).is_some()
    {
        bail!(InsufficientPrivilege, "permission denied: \"{}\" is a system catalog", name.name);
    }
    match schema.map(|schema| (schema, catalog.schema(schema))) {
        Some((schema, None)) => {
            return Ok(Err(error!(InvalidSchemaName, "schema \"{schema}\" does not exist")));
        }
        Some((_, Some(object))) if kind == ObjectKind::Schema => {
            return Ok(Ok(Found { object: object.clone(), kind }));
        }
        _ => {}
    }
    let within = |schema| match catalog.relation(schema, &name.name) {
        Some(object) => Some(Found { object: object.clone(), kind: kind_of(object) }),
        None => Some(Found {
            object: catalog.index_table(schema, &name.name)?.clone(),
            kind: ObjectKind::Index,
        }),
    };
    Ok(schemas_for(name, context).into_iter().find_map(within).ok_or_else(|| match noun {
        "index" => error!(UndefinedObject, "index \"{}\" does not exist", name.name),
        _ => error!(UndefinedTable, "{noun} \"{}\" does not exist", name.name),
    }))
}

pub(super) fn lock(context: &Context, id: ObjectId) -> Result<()> {
    context.transaction.lock_exclusive(id).or_sql()
}

/// An object as the statement's earlier steps have left it.
pub(super) fn current(context: &Context, id: ObjectId) -> Arc<Object> {
    context.transaction.catalog().get(id).expect("an object that has not been dropped").clone()
}

/// A context to bind queries in, where every object is as [`current`] has it.
pub(super) fn preview(context: &Context) -> Arc<Context> {
    let state = StatementState {
        transaction: Arc::new(context.transaction.preview()),
        environment: context.environment.clone(),
        settings: context.settings.clone(),
        read_only: true,
        connection: context.connection.clone(),
    };
    Context::new(state, Parameters::default(), false)
}

/// A copy of a table's definition, to change.
pub(super) fn table(context: &Context, id: ObjectId) -> TableDefinition {
    table_of(&current(context, id)).0.clone()
}

pub(super) fn dependents(context: &Context, id: ObjectId) -> Vec<Arc<Object>> {
    context.transaction.catalog().dependents(id).cloned().collect()
}

fn holder(context: &Context, schema: ObjectId, name: &str) -> Option<ObjectId> {
    let catalog = context.transaction.catalog();
    catalog.relation(schema, name).or(catalog.index_table(schema, name)).map(|holder| holder.id)
}

pub(super) fn is_taken(context: &Context, schema: ObjectId, name: &str) -> bool {
    holder(context, schema, name).is_some()
}

pub(super) fn duplicate(name: &str) -> Error {
    error!(DuplicateTable, "relation \"{name}\" already exists")
}

/// Such as `view v`.
pub(super) fn describe(object: &Object) -> String {
    format!("{} {}", kind_of(object).noun(), object.name())
}

/// Fails unless each of the definition's names is free, or is the object's own.
pub(super) fn require_free(context: &Context, id: ObjectId, definition: &Definition) -> Result<()> {
    let (Some(schema), mut seen) = (definition.schema(), HashSet::default()) else { return Ok(()) };
    let clashes = |name: &&str| {
        !seen.insert(name.to_string())
            || holder(context, schema, name).is_some_and(|holder| holder != id)
    };
    definition.names().find(clashes).map_or(Ok(()), |name| Err(duplicate(name)))
}

pub(super) fn define(context: &Context, id: ObjectId, definition: Definition) -> Result<()> {
    require_free(context, id, &definition)?;
    context.transaction.define(id, definition.clone()).map_err(|error| match &definition {
        Definition::Table(table) => explain(error, table, context),
        _ => from_storage(error),
    })
}

/// Names the key that a table's rows turned out not to keep.
pub(super) fn explain(
    error: graphite_storage::Error,
    table: &TableDefinition,
    context: &Context,
) -> Error {
    let graphite_storage::Error::Duplicate { columns, key, .. } = error else {
        return from_storage(error);
    };
    let error = match table.unique_keys().find(|(_, key)| *key == columns) {
        Some((name, _)) => error!(UniqueViolation, "could not create unique index \"{name}\"")
            .in_constraint(&table.name, name),
        None => error!(UniqueViolation, "the key of vertex table \"{}\" is not unique", table.name),
    };
    error.with_detail(format!(
        "Key {} is duplicated.",
        describe_key(table, &columns, &key, &context.environment)
    ))
}
