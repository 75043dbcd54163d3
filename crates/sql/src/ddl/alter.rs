//! ALTER: which kinds of object an action suits, and the order in which a table's actions run.

use graphite_storage::catalog::ObjectId;
use graphite_types::{Error, Result, bail};

use super::drop::Dropping;
use super::{columns, constraints, objects, rename, rows, schema, sequence, skip, table};
use crate::execute::Context;
use crate::parse::{Alter, Alteration, ColumnChange, ObjectKind};

pub(super) fn alter(syntax: &Alter, context: &Context, notices: &mut Vec<Error>) -> Result<()> {
    use ObjectKind::{Index, Table, View};
    let Alter { kind, name, if_exists, actions } = syntax;
    let found = match objects::find(name, *kind, "relation", context)? {
        // ALTER TABLE serves for every kind of relation, and pg_dump uses it so.
        Ok(found) if *kind == Table => found,
        Ok(found) => found.require(name, *kind)?,
        Err(missing) => return skip(*if_exists, missing, notices),
    };
    let id = found.object.id;
    if let [Alteration::Owner(owner)] = &actions[..] {
        return schema::check_owner(owner);
    }
    objects::lock(context, id)?;
    match (&actions[..], found.kind) {
        ([Alteration::Rename(new)], Index) => rename::index(id, &name.name, new, context),
        ([Alteration::Rename(new)], _) => rename::object(id, new, context),
        ([Alteration::SetSchema(schema)], kind) if kind != Index => {
            rename::set_schema(id, schema, context)
        }
        ([Alteration::RenameColumn { old, new }], Table | View) => {
            rename::column(id, old, new, context)
        }
        ([Alteration::RenameConstraint { old, new }], Table) => {
            rename::constraint(id, old, new, context)
        }
        ([Alteration::Sequence(options)], _) => sequence::alter(id, options, None, context),
        (_, Table) => alter_table(id, actions, context, notices),
        ([Alteration::Column(_, ColumnChange::Default(_))], View) => {
            Err(Error::unsupported("a default on a view"))
        }
        _ => bail!(WrongObjectType, "\"{}\" is not a table", name.name),
    }
}

/// As in PostgreSQL, the actions run by kind and not in the order written: drops, types, new
/// columns, then the rest.
fn alter_table(
    id: ObjectId,
    actions: &[Alteration],
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let takes_away = |change: &ColumnChange| {
        matches!(
            change,
            ColumnChange::Default(None)
                | ColumnChange::NotNull(false)
                | ColumnChange::DropIdentity { .. }
        )
    };
    let (mut retypes, mut added) = (Vec::new(), Vec::new());
    for action in actions {
        match action {
            Alteration::DropColumn { name, if_exists, cascade } => {
                match table::column_number(&objects::table(context, id), name) {
                    Ok(column) => columns::drop(id, column, *cascade, context, notices)?,
                    Err(missing) => skip(*if_exists, missing, notices)?,
                }
            }
            Alteration::DropConstraint { name, if_exists, cascade } => {
                drop_constraint(id, name, *if_exists, *cascade, context, notices)?
            }
            Alteration::Column(name, change) if takes_away(change) => {
                columns::change(id, name, change, context, notices)?
            }
            Alteration::Retype(retype) => retypes.push(retype),
            Alteration::Owner(owner) => schema::check_owner(owner)?,
            _ => {}
        }
    }
    if !retypes.is_empty() {
        columns::retype(id, &retypes, context)?;
    }
    let before = objects::table(context, id);
    for action in actions {
        match action {
            Alteration::AddColumn { column, constraints, if_not_exists } => {
                match columns::require_unused(
                    &objects::table(context, id).columns,
                    &before.name,
                    &column.name,
                ) {
                    Ok(()) => {
                        columns::add(id, column, context).map(|()| added.extend(constraints))?
                    }
                    Err(taken) => skip(*if_not_exists, taken, notices)?,
                }
            }
            Alteration::AddConstraint(constraint) => added.push(constraint),
            _ => {}
        }
    }
    for action in actions {
        if let Alteration::Column(name, change) = action
            && !takes_away(change)
        {
            columns::change(id, name, change, context, notices)?;
        }
    }
    let mut table = objects::table(context, id);
    constraints::add_all(&added, id, &mut table, context)?;
    for action in actions {
        let Alteration::Validate(name) = action else { continue };
        let checks = table.checks.iter_mut().map(|check| (&check.name, &mut check.validated));
        let keys = table.foreign_keys.iter_mut().map(|key| (&key.name, &mut key.validated));
        let found = checks
            .chain(keys)
            .find(|(own, _)| *own == name)
            .map(|(_, validated)| *validated = true);
        match found {
            Some(()) => {}
            None if constraints::has(&table, name) => {
                bail!(
                    WrongObjectType,
                    "constraint \"{name}\" of relation \"{}\" is not a foreign key or check constraint",
                    table.name
                )
            }
            None => return Err(constraints::missing(&table, name)),
        }
    }
    table::save(context, id, table)?;
    rows::verify_new_rules(context, id, &before)
}

fn drop_constraint(
    id: ObjectId,
    name: &str,
    if_exists: bool,
    cascade: bool,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let mut table = objects::table(context, id);
    if !constraints::has(&table, name) {
        return skip(if_exists, constraints::missing(&table, name), notices);
    } else if table.keys.iter().any(|key| key.name == name) {
        let mut dropping =
            Dropping::new(context, cascade, format!("constraint {name} on table {}", table.name));
        return dropping.index(id, name).map(|()| dropping.report(notices));
    }
    table.checks.retain(|check| check.name != name);
    table.foreign_keys.retain(|key| key.name != name);
    table::save(context, id, table)
}
