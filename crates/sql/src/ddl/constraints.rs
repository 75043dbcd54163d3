//! Adding keys, checks and foreign keys to a table's definition.

use graphite_storage::catalog::{
    CheckDefinition, ForeignKeyDefinition, KeyDefinition, ObjectId, TableDefinition,
};
use graphite_types::{CastContext, Error, Result, bail, cast_context, error};

use super::objects::{current, is_taken};
use super::{free_name, index, respell};
use crate::bind::{bind_check, column_numbers};
use crate::execute::Context;
use crate::parse::{Constraint, ForeignKey, ObjectKind, Rule};
use graphite_plan::Op;
use graphite_plan::datum::{table_of, type_of};

/// Each constraint's name and comment.
pub(super) fn labels(
    table: &mut TableDefinition,
) -> impl Iterator<Item = (&mut String, &mut Option<String>)> {
    let keys = table.keys.iter_mut().map(|key| (&mut key.name, &mut key.comment));
    keys.chain(table.checks.iter_mut().map(|check| (&mut check.name, &mut check.comment)))
        .chain(table.foreign_keys.iter_mut().map(|key| (&mut key.name, &mut key.comment)))
}

pub(super) fn has(table: &TableDefinition, name: &str) -> bool {
    table.keys.iter().any(|key| key.name == name)
        || table.checks.iter().any(|check| check.name == name)
        || table.foreign_keys.iter().any(|key| key.name == name)
}

pub(super) fn require_unused(table: &TableDefinition, name: &str) -> Result<()> {
    if has(table, name) {
        bail!(
            DuplicateObject,
            "constraint \"{name}\" for relation \"{}\" already exists",
            table.name
        );
    }
    Ok(())
}

pub(super) fn missing(table: &TableDefinition, name: &str) -> Error {
    error!(UndefinedObject, "constraint \"{name}\" of relation \"{}\" does not exist", table.name)
}

/// The columns that a check reads, in order.
pub(super) fn columns_read(
    check: &str,
    table: &TableDefinition,
    context: &Context,
) -> Result<Vec<usize>> {
    let mut read = Vec::new();
    bind_check(check, &table.name, &table.columns, context)?.any(&mut |expr| {
        if let Op::Slot(column) = expr.op {
            read.push(column);
        }
        false
    });
    read.sort_unstable();
    read.dedup();
    Ok(read)
}

/// The caller checks the rows, if the table has any.
pub(super) fn add_all(
    constraints: &[&Constraint],
    id: ObjectId,
    table: &mut TableDefinition,
    context: &Context,
) -> Result<()> {
    // Keys come first, since a foreign key may refer to its own table.
    let mut ordered = constraints.to_vec();
    ordered.sort_by_key(|constraint| match constraint.rule {
        Rule::Key { primary, .. } | Rule::KeyOfIndex { primary, .. } => u8::from(!primary),
        _ => 2,
    });
    let (new_id, mut new_keys) = (|| context.transaction.new_id(), Vec::new());
    for Constraint { name: given, rule, not_valid } in ordered {
        let name_for = |table: &TableDefinition, columns: &[String], suffix: &str| {
            let taken = |name: &str| {
                has(table, name)
                    || constraints.iter().any(|other| other.name.as_deref() == Some(name))
                    || matches!(rule, Rule::Key { .. })
                        && (name == table.name || is_taken(context, table.schema, name))
            };
            let name =
                given.clone().unwrap_or_else(|| free_name(&table.name, columns, suffix, taken));
            require_unused(table, &name).map(|()| name)
        };
        match rule {
            Rule::Key { columns, primary: false }
                if given.is_none() && new_keys.contains(&columns) => {}
            Rule::Key { columns, primary } => {
                new_keys.push(columns);
                let name = if *primary {
                    name_for(table, &[], "pkey")?
                } else {
                    name_for(table, columns, "key")?
                };
                let key = KeyDefinition::new(
                    [new_id(), new_id()],
                    name,
                    column_numbers(table, columns)?,
                    *primary,
                );
                add_key(table, key)?;
            }
            Rule::KeyOfIndex { index, primary } => {
                let index = index::take_for_key(table, index)?;
                let name = given.clone().unwrap_or(index.name);
                require_unused(table, &name)?;
                let key = KeyDefinition::new([new_id(), index.id], name, index.columns, *primary);
                add_key(table, KeyDefinition { index_comment: index.comment, ..key })?;
            }
            Rule::Check(text) => {
                let expression = respell::new_check(text, &table.name, context)?;
                let name = match columns_read(&expression, table, context)?[..] {
                    [only] => {
                        name_for(table, std::slice::from_ref(&table.columns[only].name), "check")?
                    }
                    _ => name_for(table, &[], "check")?,
                };
                table.checks.push(CheckDefinition {
                    id: new_id(),
                    name,
                    expression,
                    validated: !not_valid,
                    comment: None,
                });
            }
            Rule::ForeignKey(key) => {
                let key =
                    foreign_key(name_for(table, &key.columns, "fkey")?, key, id, table, context)?;
                table.foreign_keys.push(ForeignKeyDefinition { validated: !not_valid, ..key });
            }
        }
    }
    Ok(())
}

fn add_key(table: &mut TableDefinition, key: KeyDefinition) -> Result<()> {
    if key.primary {
        if table.primary_key().is_some() {
            bail!(
                InvalidTableDefinition,
                "multiple primary keys for table \"{}\" are not allowed",
                table.name
            );
        }
        key.columns.iter().for_each(|&column| table.columns[column].not_null = true);
    }
    table.keys.insert(if key.primary { 0 } else { table.keys.len() }, key);
    Ok(())
}

/// Fails unless the values of each of the key's columns can be looked for in its parent's.
pub(super) fn check_types(
    key: &ForeignKeyDefinition,
    child: &TableDefinition,
    parent: &TableDefinition,
) -> Result<()> {
    for (&own, &other) in key.columns.iter().zip(&key.parent_columns) {
        let (own, other) = (&child.columns[own], &parent.columns[other]);
        let (a, b) = (type_of(own).ty, type_of(other).ty);
        if a == b || a.is_integer() && b.is_integer() || a.is_text() && b.is_text() {
            continue;
        } else if cast_context(a, b) == Some(CastContext::Implicit) {
            return Err(Error::unsupported(format!("a foreign key from type {a} to type {b}")));
        }
        return Err(error!(
            DatatypeMismatch,
            "foreign key constraint \"{}\" cannot be implemented", key.name
        )
        .with_detail(format!(
            "Key columns \"{}\" and \"{}\" are of incompatible types: {a} and {b}.",
            own.name, other.name
        )));
    }
    Ok(())
}

fn foreign_key(
    name: String,
    syntax: &ForeignKey,
    id: ObjectId,
    table: &TableDefinition,
    context: &Context,
) -> Result<ForeignKeyDefinition> {
    // A table that is being created is not in the catalog yet.
    let candidates = super::objects::schemas_for(&syntax.parent, context);
    let has_it = |schema: &&ObjectId| {
        is_taken(context, **schema, &syntax.parent.name)
            || (**schema, &syntax.parent.name) == (table.schema, &table.name)
    };
    let is_own =
        syntax.parent.name == table.name && candidates.iter().find(has_it) == Some(&table.schema);
    let other =
        (!is_own).then(|| context.require(&syntax.parent, ObjectKind::Table)).transpose()?;
    let other = other.map(|other| current(context, other.id));
    let (parent_id, parent) =
        other.as_ref().map_or((id, table), |other| (other.id, table_of(other).0));
    let columns = column_numbers(table, &syntax.columns)?;
    let referenced = match parent.primary_key() {
        _ if !syntax.parent_columns.is_empty() => column_numbers(parent, &syntax.parent_columns)?,
        Some(key) => key.columns.clone(),
        None => bail!(
            UndefinedObject,
            "there is no primary key for referenced table \"{}\"",
            parent.name
        ),
    };
    let Some((_, key)) = parent.unique_keys().find(|(_, key)| {
        key.len() == referenced.len() && referenced.iter().all(|column| key.contains(column))
    }) else {
        bail!(
            InvalidForeignKey,
            "there is no unique constraint matching given keys for referenced table \"{}\"",
            parent.name
        );
    };
    if columns.len() != referenced.len() {
        bail!(
            InvalidForeignKey,
            "number of referencing and referenced columns for foreign key disagree"
        );
    }
    let in_key_order = key
        .iter()
        .filter_map(|wanted| Some(columns[referenced.iter().position(|column| column == wanted)?]));
    let ForeignKey { on_delete, on_update, match_full, .. } = *syntax;
    let key = ForeignKeyDefinition {
        id: context.transaction.new_id(),
        name,
        columns: in_key_order.collect(),
        parent: parent_id,
        parent_columns: key.to_vec(),
        on_delete,
        on_update,
        match_full,
        validated: true,
        comment: None,
    };
    check_types(&key, table, parent).map(|()| key)
}
