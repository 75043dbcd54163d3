//! A new table's keys, checks and foreign keys.

use graphite_storage::catalog::{
    CheckDefinition, ForeignKeyDefinition, KeyDefinition, ObjectId, TableDefinition,
};
use graphite_types::{Error, Result, Type, bail, error};

use super::free_name;
use crate::bind::{bind_check, column_numbers, require};
use crate::datum::{table_of, type_of};
use crate::execute::Context;
use crate::parse::{Constraint, ForeignKey, ObjectKind};
use crate::plan::Op;
use crate::write::is_key_column;

pub(super) fn add_all(
    constraints: &[(Option<String>, Constraint)],
    id: ObjectId,
    table: &mut TableDefinition,
    context: &Context,
) -> Result<()> {
    let mut names: Vec<String> = Vec::new();
    for name in constraints.iter().filter_map(|(name, _)| name.clone()) {
        if names.contains(&name) {
            bail!(
                DuplicateObject,
                "constraint \"{name}\" for relation \"{}\" already exists",
                table.name
            );
        }
        names.push(name);
    }
    let table_name = table.name.clone();
    let mut name_of = |given: &Option<String>, columns: &[String], suffix: &str| {
        let stem = [std::slice::from_ref(&table_name), columns].concat().join("_");
        given.clone().unwrap_or_else(|| {
            names
                .push_mut(free_name(&stem, suffix, |name| names.iter().any(|taken| taken == name)))
                .clone()
        })
    };
    // Keys come first, since a foreign key may refer to its own table.
    for (given, constraint) in constraints {
        if let Constraint::Key { columns, primary } = constraint {
            let name =
                if *primary { name_of(given, &[], "pkey") } else { name_of(given, columns, "key") };
            add_key(
                table,
                KeyDefinition { name, columns: column_numbers(table, columns)?, primary: *primary },
            )?;
        }
    }
    for (given, constraint) in constraints {
        match constraint {
            Constraint::Key { .. } => {}
            Constraint::Check(expression) => {
                let mut read = Vec::new();
                bind_check(expression, &table.name, &table.columns, context)?.any(&mut |expr| {
                    if let Op::Slot(column) = expr.op {
                        read.push(table.columns[column].name.clone());
                    }
                    false
                });
                read.dedup();
                let name = name_of(given, if read.len() == 1 { &read } else { &[] }, "check");
                table.checks.push(CheckDefinition { name, expression: expression.clone() });
            }
            Constraint::ForeignKey(key) => table.foreign_keys.push(foreign_key(
                name_of(given, &key.columns, "fkey"),
                key,
                id,
                table,
                context,
            )?),
        }
    }
    // A key is stored in canonical form, and for these types a reader could tell.
    let changes_form = |ty: Type| ty.has_equal_forms() && !ty.is_number();
    match (0..table.columns.len()).find(|&column| {
        changes_form(type_of(&table.columns[column]).ty) && is_key_column(table, column)
    }) {
        Some(column) => Err(Error::unsupported(format!(
            "a key on a column of type {}",
            type_of(&table.columns[column]).ty
        ))),
        None => Ok(()),
    }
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

fn foreign_key(
    name: String,
    syntax: &ForeignKey,
    id: ObjectId,
    table: &TableDefinition,
    context: &Context,
) -> Result<ForeignKeyDefinition> {
    let other = (syntax.parent.name != table.name)
        .then(|| require(context.snapshot.catalog(), &syntax.parent, ObjectKind::Table))
        .transpose()?;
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
    let Some(key) = parent.keys.iter().find(|key| {
        key.columns.len() == referenced.len()
            && key.columns.iter().all(|column| referenced.contains(column))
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
    for (own, other) in columns
        .iter()
        .zip(&referenced)
        .map(|(&own, &other)| (&table.columns[own], &parent.columns[other]))
    {
        let (a, b) = (type_of(own).ty, type_of(other).ty);
        if a != b && !(a.is_integer() && b.is_integer()) && !(a.is_text() && b.is_text()) {
            return Err(error!(
                DatatypeMismatch,
                "foreign key constraint \"{name}\" cannot be implemented"
            )
            .with_detail(format!(
                "Key columns \"{}\" and \"{}\" are of incompatible types: {a} and {b}.",
                own.name, other.name
            )));
        }
    }
    let in_key_order = key
        .columns
        .iter()
        .filter_map(|wanted| Some(columns[referenced.iter().position(|column| column == wanted)?]));
    let ForeignKey { on_delete, on_update, match_full, .. } = *syntax;
    Ok(ForeignKeyDefinition {
        name,
        columns: in_key_order.collect(),
        parent: parent_id,
        parent_columns: key.columns.clone(),
        on_delete,
        on_update,
        match_full,
    })
}
