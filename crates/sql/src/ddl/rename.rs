//! Renaming objects and their parts, and moving objects between schemas. The caller holds the
//! object's lock. Definitions refer to each other by id and number, so only stored text must follow.

use graphite_storage::catalog::{Definition, ObjectId};
use graphite_types::{Error, Result, bail, error};

use super::respell::{self, FullName};
use super::{columns, constraints, objects, schema, sequence, table};
use crate::bind::bind_check;
use crate::execute::Context;
use crate::parse::Name;

pub(super) fn object(id: ObjectId, new: &str, context: &Context) -> Result<()> {
    let object = objects::current(context, id);
    let Some(old) = object.as_schema() else {
        if new == object.name() {
            return Err(objects::duplicate(new));
        }
        return relocate(id, object.schema().expect("a relation"), new, context);
    };
    schema::check_name(new, context)??;
    let mut renamed = old.clone();
    renamed.name = new.to_owned();
    objects::define(context, id, Definition::Schema(renamed))?;
    objects::dependents(context, id).iter().try_for_each(|member| {
        objects::lock(context, member.id)?;
        follow(member.id, (&old.name, member.name()), (new, member.name()), context)
    })
}

pub(super) fn set_schema(id: ObjectId, schema: &str, context: &Context) -> Result<()> {
    let object = objects::current(context, id);
    let schema = context.schema_for_new(&Name {
        schema: Some(schema.to_owned()),
        name: object.name().to_owned(),
    })?;
    if sequence::owner_of(&object).is_some() {
        bail!(FeatureNotSupported, "cannot move an owned sequence into another schema");
    }
    let mut moved = sequence::owned_sequences(context, id, None);
    moved.push(object);
    moved.iter().try_for_each(|object| relocate(object.id, schema, object.name(), context))
}

fn relocate(id: ObjectId, schema: ObjectId, name: &str, context: &Context) -> Result<()> {
    let old = objects::current(context, id);
    let mut definition = old.definition.clone();
    let (own_schema, own_name) = match &mut definition {
        Definition::Table(table) => (&mut table.schema, &mut table.name),
        Definition::Graph(graph) => (&mut graph.schema, &mut graph.name),
        Definition::Sequence(sequence) => (&mut sequence.schema, &mut sequence.name),
        Definition::View(view) => (&mut view.schema, &mut view.name),
        Definition::Schema(_) | Definition::Database(_) => {
            return Err(Error::internal("only a relation has a schema"));
        }
    };
    let (from, to) = (objects::current(context, *own_schema), objects::current(context, schema));
    (*own_schema, *own_name) = (schema, name.to_owned());
    objects::define(context, id, definition)?;
    follow(id, (from.name(), old.name()), (to.name(), name), context)
}

/// Brings the text that names a relation up to date.
fn follow(id: ObjectId, old: FullName, new: FullName, context: &Context) -> Result<()> {
    for user in objects::dependents(context, id) {
        let mut definition = user.definition.clone();
        match &mut definition {
            Definition::Table(table) => respell::expressions(table)
                .try_for_each(|text| respell::rename_mentions(text, old, new))?,
            Definition::View(view) => {
                respell::rename_mentions(&mut view.query, old, new)?;
                respell::relation_in_view(view, id, new, context)?;
            }
            _ => {}
        }
        if definition != user.definition {
            objects::define(context, user.id, definition)?;
        }
    }
    Ok(())
}

pub(super) fn index(id: ObjectId, old: &str, new: &str, context: &Context) -> Result<()> {
    let mut table = objects::table(context, id);
    if objects::is_taken(context, table.schema, new) {
        return Err(objects::duplicate(new));
    } else if table.keys.iter().any(|key| key.name == old) {
        constraints::require_unused(&table, new)?;
    }
    *super::index::label(&mut table, old).0 = new.to_owned();
    table::save(context, id, table)
}

pub(super) fn constraint(id: ObjectId, old: &str, new: &str, context: &Context) -> Result<()> {
    let mut table = objects::table(context, id);
    if table.keys.iter().any(|key| key.name == old) {
        return index(id, old, new, context);
    } else if !constraints::has(&table, old) {
        return Err(constraints::missing(&table, old));
    }
    constraints::require_unused(&table, new)?;
    constraints::labels(&mut table)
        .filter(|(name, _)| *name == old)
        .for_each(|(name, _)| *name = new.to_owned());
    table::save(context, id, table)
}

pub(super) fn column(id: ObjectId, old: &str, new: &str, context: &Context) -> Result<()> {
    let object = objects::current(context, id);
    let (mut definition, relation) = (object.definition.clone(), object.name());
    let (columns, checks) = match &mut definition {
        Definition::Table(table) => (&mut table.columns, &mut table.checks[..]),
        Definition::View(view) => (&mut view.columns, &mut [][..]),
        _ => bail!(WrongObjectType, "\"{relation}\" is not a table or view"),
    };
    let number = columns.iter().position(|column| column.name == old);
    let number =
        number.ok_or_else(|| error!(UndefinedColumn, "column \"{old}\" does not exist"))?;
    columns::require_unused(columns, relation, new)?;
    let before = columns.clone();
    columns[number].name = new.to_owned();
    for check in checks {
        // The new text must mean exactly what the old one did.
        let meaning = bind_check(&check.expression, relation, &before, context)?;
        check.expression = respell::column_in_check(&check.expression, old, new)?;
        if !bind_check(&check.expression, relation, columns, context)
            .is_ok_and(|now| now == meaning)
        {
            return Err(Error::unsupported(format!(
                "renaming a column that check \"{}\" also uses as a keyword",
                check.name
            ))
            .with_hint("Drop the constraint, rename the column, and add the constraint again."));
        }
    }
    objects::define(context, id, definition)?;
    for user in objects::dependents(context, id) {
        if let Some(mut view) = user.as_view().cloned()
            && respell::column_in_view(&mut view, number, new)?
        {
            objects::define(context, user.id, Definition::View(view))?;
        }
    }
    Ok(())
}
