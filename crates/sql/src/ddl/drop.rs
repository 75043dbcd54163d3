//! DROP and TRUNCATE, and what depends on their objects.

use std::sync::Arc;

use graphite_storage::catalog::{Catalog, ColumnDefault, Definition, Object, ObjectId};
use graphite_types::{Error, Result, Value, bail, error};

use crate::bind::{bind_default, find, require};
use crate::error::OrSql;
use crate::execute::Context;
use crate::parse::{Name, ObjectKind, parse_name};
use crate::plan::{Expr, Op, SessionFunction};

fn owned_sequences<'a>(
    catalog: &'a Catalog,
    table: &'a Object,
) -> impl Iterator<Item = &'a Arc<Object>> {
    let columns = table.as_table().into_iter().flat_map(|(table, _)| &table.columns);
    columns.filter_map(|column| match column.default {
        Some(ColumnDefault::Serial(id) | ColumnDefault::Identity { sequence: id, .. }) => {
            catalog.get(id)
        }
        _ => None,
    })
}

/// The columns whose defaults draw on `sequence`, apart from those of the `dropped` tables.
fn defaults_using(
    sequence: &Object,
    dropped: &[ObjectId],
    context: &Context,
) -> Result<Vec<(ObjectId, usize)>> {
    let names_it = |expr: &Expr| {
        let named = |name: &Value| {
            name.as_text().and_then(parse_name).is_ok_and(|name| name.name == sequence.name())
        };
        expr.op == Op::Session(SessionFunction::NextValue)
            && expr.arguments[0].as_literal().is_some_and(named)
    };
    let tables = context
        .snapshot
        .catalog()
        .objects()
        .filter(|object| sequence.as_sequence().is_some() && !dropped.contains(&object.id));
    let mut found = Vec::new();
    for (id, table) in tables.filter_map(|object| Some((object.id, object.as_table()?.0))) {
        for (number, column) in table.columns.iter().enumerate() {
            let uses = match column.default {
                Some(ColumnDefault::Identity { sequence: own, .. }) if own == sequence.id => {
                    bail!(
                        DependentObjectsStillExist,
                        "cannot drop sequence {} because column {} of table {} requires it",
                        sequence.name(),
                        column.name,
                        table.name
                    );
                }
                Some(ColumnDefault::Serial(own)) => own == sequence.id,
                Some(ColumnDefault::Expression(_)) => {
                    bind_default(column, context)?.any(&mut |expr| names_it(expr))
                }
                _ => false,
            };
            found.extend(uses.then_some((id, number)));
        }
    }
    Ok(found)
}

pub(super) fn drop(
    kind: ObjectKind,
    names: &[Name],
    if_exists: bool,
    cascade: bool,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let (catalog, transaction, mut objects) =
        (context.snapshot.catalog(), &context.transaction, Vec::new());
    for name in names {
        match find(catalog, name)? {
            Some(_) => objects.push(require(catalog, name, kind)?),
            None if if_exists => notices.push(error!(
                SuccessfulCompletion,
                "{} \"{}\" does not exist, skipping",
                kind.noun(),
                name.name
            )),
            None => {
                return Err(error!(
                    UndefinedTable,
                    "{} \"{}\" does not exist",
                    kind.noun(),
                    name.name
                ));
            }
        }
    }
    let named: Vec<ObjectId> = objects.iter().map(|object| object.id).collect();
    let mut dropped = named.clone();
    for object in &objects {
        // Under the lock, nothing new can come to depend on it.
        transaction.lock_exclusive(object.id).or_sql()?;
        dropped.extend(owned_sequences(catalog, object).map(|sequence| sequence.id));
        let defaults = defaults_using(object, &named, context)?;
        let users =
            catalog.objects().filter(|table| defaults.iter().any(|(id, _)| *id == table.id));
        for dependent in catalog
            .dependents(object.id)
            .chain(users)
            .filter(|dependent| !named.contains(&dependent.id))
        {
            let what = match (dependent.as_graph(), object.as_sequence()) {
                (Some(_), _) => format!("property graph {}", dependent.name()),
                (_, Some(_)) => format!("a default of table {}", dependent.name()),
                _ => format!("a foreign key of table {}", dependent.name()),
            };
            if !cascade {
                return Err(error!(
                    DependentObjectsStillExist,
                    "cannot drop {} {} because other objects depend on it",
                    kind.noun(),
                    object.name()
                )
                .with_detail(format!("{what} depends on {} {}", kind.noun(), object.name()))
                .with_hint("Use DROP ... CASCADE to drop the dependent objects too."));
            }
            notices.push(error!(SuccessfulCompletion, "drop cascades to {what}"));
            let current = transaction.catalog().get(dependent.id).expect("not yet dropped").clone();
            let Some(mut table) = current.as_table().map(|(table, _)| table.clone()) else {
                dropped.push(dependent.id);
                continue;
            };
            table.foreign_keys.retain(|key| key.parent != object.id);
            for (_, column) in defaults.iter().filter(|(id, _)| *id == dependent.id) {
                table.columns[*column].default = None;
            }
            transaction.define(dependent.id, Definition::Table(table)).or_sql()?;
        }
    }
    dropped.sort_unstable();
    dropped.dedup();
    transaction.remove(&dropped).or_sql()
}

pub(super) fn truncate(
    names: &[Name],
    restart_identity: bool,
    cascade: bool,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let (catalog, transaction) = (context.snapshot.catalog(), &context.transaction);
    let mut tables = names
        .iter()
        .map(|name| require(catalog, name, ObjectKind::Table))
        .collect::<Result<Vec<_>>>()?;
    let mut next = 0;
    while let Some(table) = tables.get(next).cloned() {
        next += 1;
        transaction.lock_exclusive(table.id).or_sql()?;
        for child in catalog.dependents(table.id).filter(|child| child.as_table().is_some()) {
            if tables.iter().any(|known| known.id == child.id) {
                continue;
            } else if !cascade {
                return Err(error!(
                    FeatureNotSupported,
                    "cannot truncate a table referenced in a foreign key constraint"
                )
                .with_detail(format!("Table \"{}\" references \"{}\".", child.name(), table.name()))
                .with_hint(format!(
                    "Truncate table \"{}\" at the same time, or use TRUNCATE ... CASCADE.",
                    child.name()
                )));
            }
            notices.push(error!(
                SuccessfulCompletion,
                "truncate cascades to table \"{}\"",
                child.name()
            ));
            tables.push(child.clone());
        }
    }
    for table in &tables {
        transaction.truncate(table.id).or_sql()?;
        for sequence in owned_sequences(catalog, table).filter(|_| restart_identity) {
            transaction.restart(sequence.id).or_sql()?;
        }
    }
    Ok(())
}
