//! Checking and rewriting the rows that a table has when its definition changes.
//!
//! The table's exclusive lock is held, so the latest snapshot sees every row that there will be
//! at the commit, whatever the transaction's own snapshot sees. Storage refuses a rewrite if a
//! snapshot that lasts the transaction has missed any of them.

use graphite_storage::catalog::{
    CheckDefinition, Definition, ForeignKeyDefinition, Object, ObjectId, TableDefinition,
};
use graphite_storage::{Datum, RowPosition, TableView};
use graphite_types::{Error, Result, Type, Value, error, to_text};

use super::{objects, table};
use crate::bind::bind_check;
use crate::error::OrSql;
use crate::execute::Context;
use crate::write::{Target, check_reference, is_key_column};
use graphite_plan::datum::{needs_canonical_key, table_of, to_datum, to_value, type_of};

const BATCH_ROWS: usize = 1 << 16;

fn latest(context: &Context, table: &Object) -> Result<TableView> {
    context.transaction.read_exclusively(table_of(table).1).or_sql()
}

fn each_row(
    context: &Context,
    view: &TableView,
    mut visit: impl FnMut(RowPosition) -> Result<()>,
) -> Result<()> {
    let mut rows = (0..view.positions()).map(RowPosition::new).filter(|&row| view.is_visible(row));
    rows.try_for_each(|row| context.check().and_then(|()| visit(row)))
}

fn each_decoded(
    context: &Context,
    view: &TableView,
    table: &TableDefinition,
    mut visit: impl FnMut(&mut Vec<Value>) -> Result<()>,
) -> Result<()> {
    let (types, mut values): (Vec<_>, _) =
        (table.columns.iter().map(type_of).collect(), Vec::new());
    each_row(context, view, |row| {
        values.clear();
        for (column, ty) in types.iter().enumerate() {
            values.push(to_value(view.get(row, column), ty.ty)?);
        }
        visit(&mut values)
    })
}

/// The columns of `new` that have become part of a key, and so must be stored in canonical form.
fn newly_canonical(old: &TableDefinition, new: &TableDefinition) -> Vec<usize> {
    let is_new = |&number: &usize| {
        let column = &new.columns[number];
        needs_canonical_key(type_of(column))
            && is_key_column(new, number)
            && old.column(&column.name).is_some_and(|before| !is_key_column(old, before))
    };
    (0..new.columns.len()).filter(is_new).collect()
}

/// The refusal, if a key would store one of the row's `columns` in another form than it has.
fn changed_by_key(target: &Target, columns: &[usize], row: &[Value]) -> Result<Option<Error>> {
    for &column in columns {
        let (ty, value) = (target.types[column].ty, &row[column]);
        let canonical = value.clone().canonical();
        // A numeric with no scale is allowed to lose its trailing zeros.
        if ty != Type::Numeric && to_datum(&canonical, ty)? != to_datum(value, ty)? {
            let (table, environment) = (target.definition(), &target.context.environment);
            let name = &table.columns[column].name;
            let error = Error::unsupported(format!(
                "a key that would change a value stored in column \"{name}\""
            ))
            .with_detail(format!(
                "A key stores {} as {}.",
                to_text(value, ty, environment),
                to_text(&canonical, ty, environment)
            ))
            .with_hint("Update such values to the form that a key stores, then add the key.");
            return Ok(Some(error.in_column(&table.name, name)));
        }
    }
    Ok(None)
}

/// Gives a table a new definition, and its rows as `convert` leaves them. `others` change with
/// it. Of the constraints, only the keys are checked.
pub(super) fn rewrite(
    context: &Context,
    id: ObjectId,
    mut table: TableDefinition,
    mut others: Vec<(ObjectId, Definition)>,
    mut convert: impl FnMut(&mut Vec<Value>) -> Result<()>,
) -> Result<()> {
    let old = objects::current(context, id);
    let view = latest(context, &old)?;
    table::complete(&mut table, context)?;
    let new_keys = newly_canonical(table_of(&old).0, &table);
    let definition = Definition::Table(table);
    objects::require_free(context, id, &definition)?;
    // To define an object is to lock it.
    others.retain(|(other, new)| objects::current(context, *other).definition != *new);
    others.push((id, definition));
    context.transaction.define_together(others, Some(id)).or_sql()?;
    let target = Target::new(context, objects::current(context, id))?.unchecked();
    let (mut batches, mut refusal) = (vec![target.new_batch()], None);
    each_decoded(context, &view, table_of(&old).0, |row| {
        convert(row)?;
        if refusal.is_none() {
            refusal = changed_by_key(&target, &new_keys, row)?;
        }
        let batch = batches.last_mut().expect("one at least");
        target.push(row, batch)?;
        if batch.len() == BATCH_ROWS {
            batches.push(target.new_batch());
        }
        Ok(())
    })?;
    batches.retain(|batch| !batch.is_empty());
    let writer = context.transaction.writer(target.table()).or_sql()?.ignoring_snapshot();
    writer.load(&batches).map_err(|error| objects::explain(error, target.definition(), context))?;
    // A duplicate is reported first, since no change of form would cure it.
    refusal.map_or(Ok(()), Err)
}

pub(super) fn verify_not_null(context: &Context, id: ObjectId, column: usize) -> Result<()> {
    let object = objects::current(context, id);
    let (view, table, name) =
        (latest(context, &object)?, object.name(), &table_of(&object).0.columns[column].name);
    each_row(context, &view, |row| match view.get(row, column).is_null() {
        true => Err(error!(
            NotNullViolation,
            "column \"{name}\" of relation \"{table}\" contains null values"
        )
        .in_column(table, name)),
        false => Ok(()),
    })
}

pub(super) fn verify_check(context: &Context, id: ObjectId, check: &CheckDefinition) -> Result<()> {
    let object = objects::current(context, id);
    let table = table_of(&object).0;
    let condition = bind_check(&check.expression, &table.name, &table.columns, context)?;
    each_decoded(context, &latest(context, &object)?, table, |row| {
        match context.evaluate(&condition, row)? {
            Value::Bool(false) => Err(error!(
                CheckViolation,
                "check constraint \"{}\" of relation \"{}\" is violated by some row",
                check.name,
                table.name
            )
            .in_constraint(&table.name, &check.name)),
            _ => Ok(()),
        }
    })
}

pub(super) fn verify_foreign_key(
    context: &Context,
    id: ObjectId,
    key: &ForeignKeyDefinition,
) -> Result<()> {
    let (child, parent) = (objects::current(context, id), objects::current(context, key.parent));
    let children = latest(context, &child)?;
    let parents = context.transaction.read_referenced(table_of(&parent).1).or_sql()?;
    each_row(context, &children, |row| {
        let reference: Vec<Datum> =
            key.columns.iter().map(|&column| children.get(row, column).to_datum()).collect();
        let is_there = |wanted: &[Datum]| {
            let mut rows = Vec::new();
            parents.find(
                &key.parent_columns,
                &wanted.iter().map(Datum::as_ref).collect::<Vec<_>>(),
                &mut rows,
            );
            Ok(!rows.is_empty())
        };
        check_reference(context, &child, key, &parent, &reference, is_there)?.map_or(Ok(()), Err)
    })
}

/// Checks the rows against each rule that the table has now and did not have `before`.
pub(super) fn verify_new_rules(
    context: &Context,
    id: ObjectId,
    before: &TableDefinition,
) -> Result<()> {
    let table = objects::table(context, id);
    for (number, column) in table.columns.iter().enumerate() {
        if column.not_null && !before.columns.get(number).is_some_and(|old| old.not_null) {
            verify_not_null(context, id, number)?;
        }
    }
    let mut checks =
        table.checks.iter().filter(|check| check.validated && !before.checks.contains(check));
    checks.try_for_each(|check| verify_check(context, id, check))?;
    let mut keys =
        table.foreign_keys.iter().filter(|key| key.validated && !before.foreign_keys.contains(key));
    keys.try_for_each(|key| verify_foreign_key(context, id, key))
}
