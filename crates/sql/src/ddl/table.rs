//! CREATE TABLE and CREATE TABLE AS.

use std::sync::Arc;

use graphite_storage::catalog::{
    ColumnDefault, ColumnDefinition, Definition, ObjectId, TableDefinition,
};
use graphite_types::{DeclaredType, Error, Result, Type, bail};

use super::{MOST_COLUMNS, constraints, free_name, sequence};
use crate::bind::{Body, Bound, bind_default, declared_type};
use crate::datum::kind_of;
use crate::error::OrSql;
use crate::execute::Context;
use crate::parse::{ColumnSyntax, CreateTable, DefaultSyntax, Name, SequenceOptions};
use crate::write::Changer;

fn add_column<'a>(
    table: &'a mut TableDefinition,
    name: &str,
    ty: DeclaredType,
) -> Result<&'a mut ColumnDefinition> {
    if table.columns.len() == MOST_COLUMNS {
        bail!(TooManyColumns, "tables can have at most {MOST_COLUMNS} columns");
    } else if table.column(name).is_some() {
        bail!(DuplicateColumn, "column \"{name}\" specified more than once");
    }
    Ok(table.columns.push_mut(ColumnDefinition {
        type_modifier: ty.modifier,
        ..ColumnDefinition::new(name, kind_of(ty.ty), ty.ty.oid())
    }))
}

fn serial_type(column: &ColumnSyntax) -> Option<Type> {
    match column.ty.to_string().to_ascii_lowercase().as_str() {
        "smallserial" | "serial2" => Some(Type::Int2),
        "serial" | "serial4" => Some(Type::Int4),
        "bigserial" | "serial8" => Some(Type::Int8),
        _ => None,
    }
}

fn define_column(
    syntax: &ColumnSyntax,
    id: ObjectId,
    table: &mut TableDefinition,
    context: &Context,
) -> Result<()> {
    let serial = serial_type(syntax);
    let ty = serial.map_or_else(|| declared_type(&syntax.ty), |ty| Ok(ty.into()))?;
    let own_sequence = |options: &SequenceOptions| {
        let is_taken =
            |name: &str| name == table.name || context.transaction.catalog().named(name).is_some();
        sequence::create(
            free_name(&format!("{}_{}", table.name, syntax.name), "seq", is_taken),
            options,
            Some((id, ty.ty)),
            context,
        )
    };
    let default = match (&syntax.default, serial) {
        (None, None) => None,
        (None, Some(_)) => Some(ColumnDefault::Serial(own_sequence(&SequenceOptions::default())?)),
        (Some(DefaultSyntax::Expression(text)), None) => {
            Some(ColumnDefault::Expression(text.clone()))
        }
        (Some(DefaultSyntax::Identity { always, options }), None) => {
            Some(ColumnDefault::Identity { sequence: own_sequence(options)?, always: *always })
        }
        (Some(_), Some(_)) => {
            bail!(SyntaxError, "multiple default values specified for column \"{}\"", syntax.name)
        }
    };
    let column = add_column(table, &syntax.name, ty)?;
    column.not_null = syntax.not_null
        || matches!(default, Some(ColumnDefault::Serial(_) | ColumnDefault::Identity { .. }));
    column.default = default;
    bind_default(column, context).map(drop)
}

pub(super) fn create(syntax: &CreateTable, context: &Context) -> Result<()> {
    let (id, mut table) = (
        context.transaction.new_id(),
        TableDefinition { name: syntax.name.name.clone(), ..TableDefinition::default() },
    );
    syntax.columns.iter().try_for_each(|column| define_column(column, id, &mut table, context))?;
    constraints::add_all(&syntax.constraints, id, &mut table, context)?;
    context.transaction.define(id, Definition::Table(table)).or_sql()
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
        TableDefinition { name: name.name.clone(), ..TableDefinition::default() },
    );
    for (index, output) in query.outputs.iter().enumerate() {
        add_column(&mut table, names.get(index).unwrap_or(&output.name), output.ty)?;
    }
    context.transaction.define(id, Definition::Table(table)).or_sql()?;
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
