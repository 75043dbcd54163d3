//! Adding, dropping and changing a table's columns. The caller holds the table's lock.

use graphite_storage::catalog::{
    ColumnDefault, ColumnDefinition, Definition, Object, ObjectId, TableDefinition,
};
use graphite_types::{Error, Result, SqlState, bail, error};

use super::drop::Dropping;
use super::sequence::owned_sequences;
use super::{constraints, graph, literals, objects, respell, rows, sequence, skip, table};
use crate::bind::{assign, bind_default, bind_over, declared_type};
use crate::execute::Context;
use crate::parse::{ColumnChange, ColumnSyntax, Retype, SequenceOptions};
use graphite_plan::datum::type_of;
use graphite_plan::{Expr, Op};

pub(super) fn require_unused(
    columns: &[ColumnDefinition],
    relation: &str,
    name: &str,
) -> Result<()> {
    if columns.iter().any(|column| column.name == name) {
        bail!(DuplicateColumn, "column \"{name}\" of relation \"{relation}\" already exists");
    }
    Ok(())
}

/// The log names rows by their values, so even a column of NULLs means writing each row anew.
pub(super) fn add(id: ObjectId, syntax: &ColumnSyntax, context: &Context) -> Result<()> {
    let mut table = objects::table(context, id);
    table::define_column(syntax, id, &mut table, context)?;
    let default = bind_default(table.columns.last().expect("the new column"), context)?;
    rows::rewrite(context, id, table, Vec::new(), |row| {
        context.constant(&default).map(|value| row.push(value))
    })
}

/// Whether `object` is a view or a graph that cannot do without the column.
fn needs(object: &Object, table: ObjectId, column: usize) -> bool {
    match &object.definition {
        Definition::View(view) => {
            let uses = view.uses.iter().filter(|used| used.object == table);
            uses.flat_map(|used| &used.columns).any(|used| used.read && used.number == column)
        }
        Definition::Graph(graph) => {
            graph::columns_in(&mut graph.clone(), table).into_iter().any(|used| *used == column)
        }
        _ => false,
    }
}

pub(super) fn drop(
    id: ObjectId,
    column: usize,
    cascade: bool,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let mut table = objects::table(context, id);
    let subject = format!("column {} of table {}", table.columns[column].name, table.name);
    let mut dropping = Dropping::new(context, cascade, subject.clone());
    table.columns[column].default = None;
    table.foreign_keys.retain(|key| !key.columns.contains(&column));
    for check in std::mem::take(&mut table.checks) {
        if !constraints::columns_read(&check.expression, &table, context)?.contains(&column) {
            table.checks.push(check);
        }
    }
    table::save(context, id, table)?;
    dropping.references(id, |columns| columns.contains(&column))?;
    let mut doomed = owned_sequences(context, id, Some(column));
    for user in objects::dependents(context, id).into_iter().filter(|user| needs(user, id, column))
    {
        dropping.cascade_to(objects::describe(&user), &subject)?;
        doomed.push(user);
    }
    dropping.objects(doomed.iter().map(|object| object.id).collect())?;
    dropping.report(notices);

    let mut table = objects::table(context, id);
    table.columns.remove(column);
    table.keys.retain(|key| !key.columns.contains(&column));
    table.indexes.retain(|index| !index.columns.contains(&column));
    let close_up = |number: &mut usize| *number -= usize::from(*number > column);
    let keys = table.keys.iter_mut().flat_map(|key| &mut key.columns);
    keys.chain(table.indexes.iter_mut().flat_map(|index| &mut index.columns))
        .chain(table.foreign_keys.iter_mut().flat_map(|key| &mut key.columns))
        .for_each(close_up);
    referenced_columns(&mut table, id).for_each(close_up);
    let mut others = Vec::new();
    for user in objects::dependents(context, id).iter().filter(|user| user.id != id) {
        let mut definition = user.definition.clone();
        match &mut definition {
            Definition::Table(child) => referenced_columns(child, id).for_each(close_up),
            Definition::Graph(graph) => graph::columns_in(graph, id).into_iter().for_each(close_up),
            Definition::Sequence(sequence) => {
                sequence.owner.iter_mut().for_each(|(_, number)| close_up(number))
            }
            Definition::View(view) => {
                for used in view.uses.iter_mut().filter(|used| used.object == id) {
                    // Aliases go by position, so the entry stays. Nothing reads it, and any column can stand in.
                    used.columns
                        .iter_mut()
                        .filter(|used| used.number == column)
                        .for_each(|used| used.number = 0);
                    used.columns.iter_mut().for_each(|used| close_up(&mut used.number));
                }
            }
            Definition::Schema(_) | Definition::Database(_) => {}
        }
        others.push((user.id, definition));
    }
    rows::rewrite(context, id, table, others, |row| {
        row.remove(column);
        Ok(())
    })
}

fn referenced_columns(
    child: &mut TableDefinition,
    parent: ObjectId,
) -> impl Iterator<Item = &mut usize> {
    child
        .foreign_keys
        .iter_mut()
        .filter(move |key| key.parent == parent)
        .flat_map(|key| &mut key.parent_columns)
}

/// Changes several types in one pass, so that each USING sees the old row.
pub(super) fn retype(id: ObjectId, retypes: &[&Retype], context: &Context) -> Result<()> {
    let old = objects::table(context, id);
    let (mut table, mut conversions) = (old.clone(), Vec::<(usize, Expr)>::new());
    for syntax in retypes {
        let number = table::column_number(&old, &syntax.column)?;
        if conversions.iter().any(|(other, _)| *other == number) {
            bail!(FeatureNotSupported, "cannot alter type of column \"{}\" twice", syntax.column);
        }
        table::set_type(&mut table.columns[number], declared_type(&syntax.ty)?)?;
        conversions
            .push((number, conversion(syntax, &old, number, &mut table.columns[number], context)?));
        require_retypable(id, number, &old.columns[number], &table.columns[number], context)?;
        if let Some(ColumnDefault::Identity { sequence, .. }) = table.columns[number].default {
            sequence::alter(
                sequence,
                &SequenceOptions::default(),
                Some(type_of(&table.columns[number]).ty),
                context,
            )?;
        }
    }
    literals::keep_check_types(&old, &mut table, context)?;
    rows::rewrite(context, id, table.clone(), Vec::new(), |row| {
        let values = conversions
            .iter()
            .map(|(_, value)| context.evaluate(value, row))
            .collect::<Result<Vec<_>>>()?;
        conversions.iter().zip(values).for_each(|((column, _), value)| row[*column] = value);
        Ok(())
    })?;
    let changed =
        |columns: &[usize]| conversions.iter().any(|(column, _)| columns.contains(column));
    for (column, _) in conversions.iter().filter(|(column, _)| table.columns[*column].not_null) {
        rows::verify_not_null(context, id, *column)?;
    }
    for check in table.checks.iter().filter(|check| check.validated) {
        if changed(&constraints::columns_read(&check.expression, &table, context)?) {
            rows::verify_check(context, id, check)?;
        }
    }
    let mut tables = objects::dependents(context, id);
    tables.retain(|child| child.id != id);
    tables.push(objects::current(context, id));
    for (child_id, child) in tables.iter().filter_map(|child| Some((child.id, child.as_table()?.0)))
    {
        for key in &child.foreign_keys {
            if child_id == id && changed(&key.columns)
                || key.parent == id && changed(&key.parent_columns)
            {
                constraints::check_types(key, child, &objects::table(context, key.parent))?;
                if key.validated {
                    rows::verify_foreign_key(context, child_id, key)?;
                }
            }
        }
    }
    Ok(())
}

/// A column's new value in terms of the old row. The default of `new` is made to fit too.
fn conversion(
    syntax: &Retype,
    old: &TableDefinition,
    number: usize,
    new: &mut ColumnDefinition,
    context: &Context,
) -> Result<Expr> {
    let (name, from, to) = (&syntax.column, type_of(&old.columns[number]).ty, type_of(new).ty);
    let no_cast = |what: &str, error: Error| match error.state {
        SqlState::DatatypeMismatch => {
            error!(DatatypeMismatch, "{what} \"{name}\" cannot be cast automatically to type {to}")
        }
        _ => error,
    };
    let value = match &syntax.using {
        Some(text) => assign(bind_over(text, &old.name, &old.columns, context)?, new, context)
            .map_err(|error| no_cast("result of USING clause for column", error))?,
        None => assign(Expr::new(Op::Slot(number), Vec::new(), from), new, context).map_err(
            |error| {
                no_cast("column", error)
                    .with_hint(format!("You might need to specify \"USING {name}::{to}\"."))
            },
        )?,
    };
    if value.any(&mut |expr| matches!(expr.op, Op::Subquery(..))) {
        bail!(FeatureNotSupported, "cannot use subquery in transform expression");
    }
    literals::keep_default_type(&old.columns[number], new, context)?;
    bind_default(new, context).map_err(|error| no_cast("default for column", error))?;
    Ok(value)
}

fn require_retypable(
    id: ObjectId,
    number: usize,
    old: &ColumnDefinition,
    new: &ColumnDefinition,
    context: &Context,
) -> Result<()> {
    let (from, to) = (type_of(old).ty, type_of(new).ty);
    for user in objects::dependents(context, id).into_iter().filter(|user| needs(user, id, number))
    {
        objects::lock(context, user.id)?;
        // A view over a graph shows its keys' type.
        let view = if user.as_view().is_some() {
            Some(user.clone())
        } else {
            objects::dependents(context, user.id).pop()
        };
        let same_keys = from == to
            || graph::key_domain(from).is_some_and(|domain| graph::key_domain(to) == Some(domain));
        let (what, user) = match view {
            Some(view) => ("a view or rule", view),
            None if same_keys => continue,
            None => ("a property graph to a type of another kind", user),
        };
        return Err(error!(FeatureNotSupported, "cannot alter type of a column used by {what}")
            .with_detail(format!(
                "{} depends on column \"{}\"",
                objects::describe(&user),
                old.name
            )));
    }
    Ok(())
}

/// A change that leaves the rows as they are. The caller checks them for NULLs.
pub(super) fn change(
    id: ObjectId,
    name: &str,
    change: &ColumnChange,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let mut table = objects::table(context, id);
    let number = table::column_number(&table, name)?;
    let (mut column, place) = (
        table.columns[number].clone(),
        format!("column \"{name}\" of relation \"{}\"", table.name),
    );
    let identity = column
        .sequence()
        .filter(|_| matches!(column.default, Some(ColumnDefault::Identity { .. })));
    let no_identity = || error!(ObjectNotInPrerequisiteState, "{place} is not an identity column");
    let mut unused = None;
    match (change, identity) {
        (ColumnChange::Default(_) | ColumnChange::NotNull(false), Some(_)) => {
            bail!(SyntaxError, "{place} is an identity column")
        }
        (ColumnChange::Default(None), None) => column.default = None,
        (ColumnChange::Default(Some(text)), None) => {
            column.default = respell::new_default(text, context)?;
            literals::fix_default(&mut column, context)?;
        }
        (ColumnChange::NotNull(false), _)
            if table.primary_key().is_some_and(|key| key.columns.contains(&number)) =>
        {
            bail!(InvalidTableDefinition, "column \"{name}\" is in a primary key")
        }
        (ColumnChange::NotNull(not_null), _) => column.not_null = *not_null,
        (ColumnChange::AddIdentity { .. }, Some(_)) => {
            bail!(ObjectNotInPrerequisiteState, "{place} is already an identity column")
        }
        (ColumnChange::AddIdentity { always, options }, None) => {
            let sequence = sequence::create_for_column(id, &table, number, options, context)?;
            if !column.not_null {
                bail!(
                    ObjectNotInPrerequisiteState,
                    "{place} must be declared NOT NULL before identity can be added"
                );
            } else if column
                .default
                .replace(ColumnDefault::Identity { sequence, always: *always })
                .is_some()
            {
                bail!(ObjectNotInPrerequisiteState, "{place} already has a default value");
            }
        }
        (ColumnChange::SetIdentity { .. }, None) => return Err(no_identity()),
        (ColumnChange::SetIdentity { always, options }, Some(sequence)) => {
            sequence::alter(sequence, options, None, context)?;
            column.default = always
                .map(|always| ColumnDefault::Identity { sequence, always })
                .or(column.default);
        }
        (ColumnChange::DropIdentity { if_exists }, None) => {
            return skip(*if_exists, no_identity(), notices);
        }
        (ColumnChange::DropIdentity { .. }, Some(sequence)) => {
            (column.default, unused) = (None, Some(sequence))
        }
        (ColumnChange::Tuning, _) => {}
    }
    table.columns[number] = column;
    table::save(context, id, table)?;
    Dropping::new(context, false, format!("the identity of {place}"))
        .objects(unused.into_iter().collect())
}
