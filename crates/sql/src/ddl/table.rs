//! Creating tables, and the rules that every table's definition keeps.

use std::sync::Arc;

use graphite_storage::catalog::{
    ColumnDefault, ColumnDefinition, Definition, Object, ObjectId, TableDefinition,
};
use graphite_types::{DeclaredType, Error, Result, Type, bail, error};

use super::{MOST_COLUMNS, constraints, literals, objects, respell, sequence};
use crate::bind::{Body, Bound, declared_type};
use crate::execute::Context;
use crate::parse::{ColumnSyntax, CreateTable, DefaultSyntax, Name, SequenceOptions};
use crate::write::{Changer, is_key_column};
use graphite_plan::datum::{kind_of, needs_canonical_key, table_of, type_of};

pub(super) fn add_column(
    columns: &mut Vec<ColumnDefinition>,
    name: &str,
    ty: DeclaredType,
) -> Result<()> {
    if columns.len() == MOST_COLUMNS {
        bail!(TooManyColumns, "tables can have at most {MOST_COLUMNS} columns");
    } else if columns.iter().any(|column| column.name == name) {
        bail!(DuplicateColumn, "column \"{name}\" specified more than once");
    }
    set_type(columns.push_mut(ColumnDefinition::new(name, kind_of(ty.ty), ty.ty.oid())), ty)
}

/// Adds a query's output. In PostgreSQL a relation's row has a type that a column can take, and
/// `ROW(...)`, whose fields are only numbered, does not.
pub(super) fn add_output(
    columns: &mut Vec<ColumnDefinition>,
    name: &str,
    ty: DeclaredType,
) -> Result<()> {
    let fields = ty.ty.element().unwrap_or(ty.ty).fields().unwrap_or_default();
    if fields.iter().zip(1..).any(|((field, _), number)| *field != format!("f{number}")) {
        return Err(Error::unsupported(format!("a whole-row value as column \"{name}\""))
            .with_hint("Select its fields, or convert it with to_jsonb."));
    }
    add_column(columns, name, ty)
}

pub(super) fn set_type(column: &mut ColumnDefinition, ty: DeclaredType) -> Result<()> {
    if ty.ty.is_pseudo() {
        bail!(InvalidTableDefinition, "column \"{}\" has pseudo-type {}", column.name, ty.ty);
    }
    (column.kind, column.type_oid, column.type_modifier) =
        (kind_of(ty.ty), ty.ty.oid(), ty.modifier);
    Ok(())
}

pub(super) fn column_number(table: &TableDefinition, name: &str) -> Result<usize> {
    table.column(name).ok_or_else(|| {
        error!(UndefinedColumn, "column \"{name}\" of relation \"{}\" does not exist", table.name)
    })
}

/// Checks the types of a table's keys, and works out the parts of its definition that follow from the rest.
pub(super) fn complete(table: &mut TableDefinition, context: &Context) -> Result<()> {
    let mut searchable = Vec::new();
    for (number, ty) in table.columns.iter().map(type_of).enumerate() {
        let is_key = is_key_column(table, number);
        if !ty.ty.is_comparable()
            && (is_key || table.indexes.iter().any(|index| index.columns.contains(&number)))
        {
            bail!(
                UndefinedObject,
                "data type {} has no default operator class for access method \"btree\"",
                ty.ty
            );
        }
        // A key is stored in canonical form, which few values of these types are written in.
        if is_key
            && needs_canonical_key(ty)
            && !ty.ty.is_number()
            && !matches!(ty.ty, Type::Bpchar | Type::Jsonb)
        {
            return Err(Error::unsupported(format!("a key on a column of type {}", ty.ty)));
        }
        searchable.push(is_key || !needs_canonical_key(ty));
    }
    for index in &mut table.indexes {
        index.built = index.columns.iter().all(|&column| searchable[column]);
    }
    literals::fix_new_checks(table, context)?;
    let mut mentions = Vec::new();
    for text in respell::expressions(table) {
        mentions.extend(respell::mentions(text, context)?);
    }
    table.mentions = mentions;
    Ok(())
}

/// Creates a table, or changes one whose columns keep their types and places.
pub(super) fn save(context: &Context, id: ObjectId, mut table: TableDefinition) -> Result<()> {
    let becomes_canonical = |old: &Object| {
        let before = table_of(old).0;
        before.columns.iter().enumerate().any(|(number, column)| {
            needs_canonical_key(type_of(column))
                && is_key_column(&table, number)
                && !is_key_column(before, number)
        })
    };
    if context.transaction.catalog().get(id).is_some_and(|old| becomes_canonical(old)) {
        return super::rows::rewrite(context, id, table, Vec::new(), |_| Ok(()));
    }
    complete(&mut table, context)?;
    objects::define(context, id, Definition::Table(table))
}

fn serial_type(column: &ColumnSyntax) -> Option<Type> {
    match column.ty.to_string().to_ascii_lowercase().as_str() {
        "smallserial" | "serial2" => Some(Type::Int2),
        "serial" | "serial4" => Some(Type::Int4),
        "bigserial" | "serial8" => Some(Type::Int8),
        _ => None,
    }
}

pub(super) fn define_column(
    syntax: &ColumnSyntax,
    id: ObjectId,
    table: &mut TableDefinition,
    context: &Context,
) -> Result<()> {
    let serial = serial_type(syntax);
    let ty = serial.map_or_else(|| declared_type(&syntax.ty), |ty| Ok(ty.into()))?;
    let number = table.columns.len();
    add_column(&mut table.columns, &syntax.name, ty)?;
    let own_sequence = |options: &SequenceOptions| {
        sequence::create_for_column(id, table, number, options, context)
    };
    let default = match (&syntax.default, serial) {
        (None, None) => None,
        (None, Some(_)) => Some(ColumnDefault::Serial(own_sequence(&SequenceOptions::default())?)),
        (Some(DefaultSyntax::Expression(text)), None) => respell::new_default(text, context)?,
        (Some(DefaultSyntax::Identity { always, options }), None) => {
            Some(ColumnDefault::Identity { sequence: own_sequence(options)?, always: *always })
        }
        (Some(_), Some(_)) => {
            bail!(SyntaxError, "multiple default values specified for column \"{}\"", syntax.name)
        }
    };
    let column = &mut table.columns[number];
    column.not_null = syntax.not_null
        || serial.is_some()
        || matches!(default, Some(ColumnDefault::Identity { .. }));
    column.default = default;
    literals::fix_default(column, context)
}

pub(super) fn create(syntax: &CreateTable, context: &Context) -> Result<()> {
    let (id, mut table) = (
        context.transaction.new_id(),
        TableDefinition::new(context.schema_for_new(&syntax.name)?, &syntax.name.name),
    );
    syntax.columns.iter().try_for_each(|column| define_column(column, id, &mut table, context))?;
    constraints::add_all(&syntax.constraints.iter().collect::<Vec<_>>(), id, &mut table, context)?;
    // There are no rows for NOT VALID to spare.
    table.checks.iter_mut().for_each(|check| check.validated = true);
    table.foreign_keys.iter_mut().for_each(|key| key.validated = true);
    save(context, id, table)
}

/// Returns how many rows the table was given.
pub(super) fn create_as(
    name: &Name,
    names: &[String],
    query: Bound,
    with_data: bool,
    context: &Arc<Context>,
) -> Result<usize> {
    if matches!(query.body, Body::Modify(_)) {
        return Err(Error::unsupported("CREATE TABLE AS with anything but a query"));
    } else if names.len() > query.outputs.len() {
        bail!(SyntaxError, "too many column names were specified");
    }
    let (id, mut table) = (
        context.transaction.new_id(),
        TableDefinition::new(context.schema_for_new(name)?, &name.name),
    );
    for (index, output) in query.outputs.iter().enumerate() {
        add_output(&mut table.columns, names.get(index).unwrap_or(&output.name), output.ty)?;
    }
    save(context, id, table)?;
    let changer = Changer::new(
        context,
        context.transaction.catalog().get(id).expect("just defined").clone(),
    )?;
    let mut batch = changer.target.new_batch();
    if with_data && let (Some(mut rows), _) = crate::query::run(&query, context)? {
        rows.for_each(|row| changer.target.push(&mut row.to_vec(), &mut batch))?;
    }
    let count = batch.len();
    changer.load_only(&[batch], &|error, _| error).map(|()| count)
}
