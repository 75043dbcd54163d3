//! CREATE INDEX.

use graphite_storage::catalog::{IndexDefinition, TableDefinition};
use graphite_types::{Error, Result, Type, bail, error};

use super::{free_name, objects, skip, table};
use crate::execute::Context;
use crate::parse::{CreateIndex, ObjectKind};
use crate::write::is_key_column;
use graphite_plan::datum::{needs_canonical_key, type_of};

const MOST_INDEX_COLUMNS: usize = 32;

pub(super) fn create(
    syntax: &CreateIndex,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let id = context.require(&syntax.table, ObjectKind::Table)?.id;
    let mut table = objects::table(context, id);
    let names: Vec<String> = syntax.columns.iter().map(|column| column.name.clone()).collect();
    let number = |name: &String| {
        table
            .column(name)
            .ok_or_else(|| error!(UndefinedColumn, "column \"{name}\" does not exist"))
    };
    let columns = names.iter().map(number).collect::<Result<Vec<_>>>()?;
    let is_ordered = syntax.columns.iter().any(|column| column.descending || column.nulls_first);
    if columns.len() > MOST_INDEX_COLUMNS {
        bail!(TooManyColumns, "cannot use more than {MOST_INDEX_COLUMNS} columns in an index");
    } else if syntax.hash && (syntax.unique || columns.len() > 1 || is_ordered) {
        bail!(
            FeatureNotSupported,
            "access method \"hash\" does not support unique, ordered or multicolumn indexes"
        );
    } else if (1..columns.len()).any(|index| columns[..index].contains(&columns[index])) {
        return Err(Error::unsupported("an index with the same column twice"));
    }
    for &column in columns.iter().filter(|&&column| syntax.unique && !is_key_column(&table, column))
    {
        let ty = type_of(&table.columns[column]);
        if ty.ty.is_number() && needs_canonical_key(ty) {
            let kind = if ty.ty == Type::Numeric { " with no scale" } else { "" };
            return Err(Error::unsupported(format!(
                "a unique index on a column of type {}{kind}",
                ty.ty
            ))
            .with_hint("Use a UNIQUE constraint. It stores a new 1.50 as 1.5, and -0 as 0."));
        }
    }
    let is_taken = |name: &str| objects::is_taken(context, table.schema, name);
    let name =
        syntax.name.clone().unwrap_or_else(|| free_name(&table.name, &names, "idx", is_taken));
    if is_taken(&name) {
        return skip(syntax.if_not_exists, objects::duplicate(&name), notices);
    }
    table.indexes.push(IndexDefinition {
        id: context.transaction.new_id(),
        name,
        columns,
        descending: syntax.columns.iter().map(|column| column.descending).collect(),
        nulls_first: syntax.columns.iter().map(|column| column.nulls_first).collect(),
        hash: syntax.hash,
        unique: syntax.unique,
        built: true,
        comment: None,
    });
    table::save(context, id, table)
}

/// Removes the index that a key is to take the place of.
pub(super) fn take_for_key(table: &mut TableDefinition, name: &str) -> Result<IndexDefinition> {
    match table.indexes.extract_if(.., |index| index.name == name).next() {
        None => bail!(UndefinedObject, "index \"{name}\" does not exist"),
        Some(index) if !index.unique => bail!(WrongObjectType, "\"{name}\" is not a unique index"),
        Some(index) if index.descending.contains(&true) || index.nulls_first.contains(&true) => {
            bail!(WrongObjectType, "index \"{name}\" does not have default sorting behavior")
        }
        Some(index) => Ok(index),
    }
}

/// The name and comment of an index that the table has, be it a key's.
pub(super) fn label<'a>(
    table: &'a mut TableDefinition,
    name: &str,
) -> (&'a mut String, &'a mut Option<String>) {
    let keys = table.keys.iter_mut().map(|key| (&mut key.name, &mut key.index_comment));
    let indexes = table.indexes.iter_mut().map(|index| (&mut index.name, &mut index.comment));
    keys.chain(indexes).find(|(own, _)| *own == name).expect("an index of the table")
}
