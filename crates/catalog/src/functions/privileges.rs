//! The privilege tests. The one role holds every privilege on everything that exists.

use graphite_types::Type::{Bool, Int2, Name, Oid, Text};
use graphite_types::{ObjectNames, Result, Type, Value, bail};

use super::{Body, Call, Registry};
use crate::names::role_oid;
use crate::pg_catalog::server::TABLESPACE_NAME;

const COLUMN: &str = "select insert update references";

pub(super) fn register(registry: &mut Registry) {
    let mut add = |name, objects: &[&[Type]], body: Body| {
        for role in [&[][..], &[Name], &[Oid]] {
            for object in objects {
                registry.add(name, &[&[role, object, &[Text]].concat()], Bool, body);
            }
        }
    };
    let one: &[&[Type]] = &[&[Text], &[Oid]];
    add("has_table_privilege", one, |call| {
        on_relation(call, "select insert update delete truncate references trigger")
    });
    add("has_any_column_privilege", one, |call| on_relation(call, COLUMN));
    add("has_sequence_privilege", one, |call| match call.relation(object(call))? {
        Some(found) if found.sequence().is_none() => {
            bail!(WrongObjectType, "\"{}\" is not a sequence", found.name)
        }
        found => answer(call, 1, "usage select update", found.is_some()),
    });
    add(
        "has_column_privilege",
        &[&[Text, Text], &[Text, Int2], &[Oid, Text], &[Oid, Int2]],
        on_column,
    );
    add("has_schema_privilege", one, |call| on_named(call, Type::RegNamespace, "create usage"));
    add("has_type_privilege", one, |call| on_named(call, Type::RegType, "usage"));
    add("has_function_privilege", &[&[Oid]], |call| on_named(call, Type::RegProc, "execute"));
    add("has_database_privilege", one, |call| {
        let found = super::sizes::database(call, object(call))?;
        answer(call, 1, "create connect temporary temp", found.is_some())
    });
    add("has_tablespace_privilege", one, |call| match call.text(object(call)) {
        Ok(name) if name != TABLESPACE_NAME => {
            bail!(UndefinedObject, "tablespace \"{name}\" does not exist")
        }
        _ => answer(call, 1, "create", true),
    });
    add("pg_has_role", &[&[Name], &[Oid]], |call| {
        call.text(object(call)).ok().map(role_oid).transpose()?;
        answer(call, 1, "usage member", true)
    });
}

/// The place of the argument before the privileges.
fn object(call: &Call) -> usize {
    call.arguments.len() - 2
}

fn on_relation(call: &Call, known: &str) -> Result<Value> {
    answer(call, 1, known, call.relation(object(call))?.is_some())
}

fn on_named(call: &Call, ty: Type, known: &str) -> Result<Value> {
    let oid = match &call.arguments[object(call)] {
        Value::Text(name) if ty == Type::RegNamespace => call.scope.schema_oid(name)?,
        Value::Text(name) => call.scope.oid(ty, name)?,
        oid => oid.as_int()? as u32,
    };
    answer(call, 1, known, call.scope.name(ty, oid).is_some())
}

fn on_column(call: &Call) -> Result<Value> {
    let Some(table) = call.relation(object(call) - 1)? else {
        return answer(call, 2, COLUMN, false);
    };
    let columns = table.attributes();
    match &call.arguments[object(call)] {
        Value::Text(name) if columns.iter().all(|column| column.name != &**name) => {
            bail!(
                UndefinedColumn,
                "column \"{name}\" of relation \"{}\" does not exist",
                table.name
            )
        }
        Value::Int(number) => answer(call, 2, COLUMN, (1..=columns.len() as i64).contains(number)),
        _ => answer(call, 2, COLUMN, true),
    }
}

/// Checks the role, which comes before the `object_arguments`, and the privileges, which come last.
fn answer(call: &Call, object_arguments: usize, known: &str, exists: bool) -> Result<Value> {
    if call.arguments.len() > object_arguments + 1 {
        match &call.arguments[0] {
            Value::Text(role) if &**role == "public" => {
                bail!(FeatureNotSupported, "the privileges of PUBLIC are not supported")
            }
            Value::Text(role) => _ = role_oid(role)?,
            role if call.scope.name(Type::RegRole, role.as_int()? as u32).is_none() => {
                return Ok(cell!(false));
            }
            _ => {}
        }
    }
    for written in call.text(call.arguments.len() - 1)?.split(',').map(str::trim) {
        let lower = written.to_ascii_lowercase();
        let privilege =
            lower.trim_end_matches(" with grant option").trim_end_matches(" with admin option");
        if !known.split(' ').any(|known| known == privilege) {
            bail!(InvalidParameterValue, "unrecognized privilege type: \"{written}\"");
        }
    }
    Ok(cell!(exists.then_some(true)))
}
