//! Functions that print an object's definition or comment.

use graphite_storage::catalog::ObjectId;
use graphite_types::Type::{Bool, Int4, Name, Oid, Text};
use graphite_types::{Result, Value, bail};

use super::{Call, Registry};
use crate::expression;
use crate::pg_catalog::PG_DATABASE;
use crate::pg_catalog::comments::comment_on;
use crate::pg_catalog::procedures::procedure;
use crate::types::format_type;

pub(super) fn register(registry: &mut Registry) {
    registry.add("format_type", &[&[Oid, Int4]], Text, |call| {
        Ok(cell!(format_type(call.oid(0)?, call.int(1).ok().map(|modifier| modifier as i32))))
    });
    registry.0.last_mut().expect("format_type").strict = 1;
    registry.add("pg_get_expr", &[&[Text, Oid], &[Text, Oid, Bool]], Text, |call| {
        Ok(if call.flag(2) { cell!(expression::bare(call.text(0)?)) } else { cell!(call.text(0)?) })
    });
    registry.add("pg_get_constraintdef", &[&[Oid], &[Oid, Bool]], Text, |call| {
        let constraint = call.scope.constraint(call.oid(0)?);
        Ok(cell!(
            constraint.and_then(|constraint| constraint.definition(&call.scope, call.flag(1)))
        ))
    });
    registry.add("pg_get_indexdef", &[&[Oid], &[Oid, Int4, Bool]], Text, index_definition);
    registry.add(
        "pg_get_viewdef",
        &[&[Text], &[Text, Bool], &[Oid], &[Oid, Bool], &[Oid, Int4]],
        Text,
        |call| {
            let Some(view) = call.relation(0)? else { return Ok(Value::Null) };
            Ok(cell!(call.scope.view_query(view.oid)?))
        },
    );
    registry.add("pg_get_ruledef", &[&[Oid], &[Oid, Bool]], Text, |call| {
        let Some(view) = call.relation(0)? else { return Ok(Value::Null) };
        let name = call.scope.qualified(&view);
        Ok(cell!(call.scope.view_query(view.oid)?.map(|query| {
            format!("CREATE RULE \"_RETURN\" AS\n    ON SELECT TO {name} DO INSTEAD {query}")
        })))
    });
    registry.add("pg_get_serial_sequence", &[&[Text, Text]], Text, serial_sequence);
    for name in ["pg_get_function_arguments", "pg_get_function_identity_arguments"] {
        registry.add(name, &[&[Oid]], Text, |call| {
            let list = |types: &[u32]| {
                types.iter().map(|&oid| format_type(oid, None)).collect::<Vec<_>>().join(", ")
            };
            Ok(cell!(procedure(call.oid(0)?).map(|function| list(&function.parameters))))
        });
    }
    registry.add("pg_get_function_result", &[&[Oid]], Text, |call| {
        Ok(cell!(procedure(call.oid(0)?).map(|function| {
            format!(
                "{}{}",
                if function.returns_set { "SETOF " } else { "" },
                format_type(function.returns, None)
            )
        })))
    });
    // No OID names an object of these kinds.
    registry.add("pg_get_triggerdef", &[&[Oid], &[Oid, Bool]], Text, |_| Ok(Value::Null));
    for name in [
        "pg_get_partkeydef",
        "pg_get_partition_constraintdef",
        "pg_get_statisticsobjdef",
        "pg_get_statisticsobjdef_columns",
        "pg_get_function_sqlbody",
    ] {
        registry.add(name, &[&[Oid]], Text, |_| Ok(Value::Null));
    }

    registry.add("obj_description", &[&[Oid], &[Oid, Name]], Text, |call| {
        let comment = comment_on(&call.scope, call.oid(0)?);
        Ok(cell!(comment.filter(|(class, _)| is_in(call, *class)).map(|(_, comment)| comment)))
    });
    registry.add("shobj_description", &[&[Oid, Name]], Text, |call| {
        let oid = call.oid(0)?;
        let database = call.scope.host.databases().into_iter().find(|database| database.oid == oid);
        Ok(cell!(
            database.filter(|_| is_in(call, PG_DATABASE)).and_then(|database| database.comment)
        ))
    });
    registry.add("col_description", &[&[Oid, Int4]], Text, |call| {
        let number = call.int(1)?;
        Ok(cell!(call.relation(0)?.and_then(|relation| match number {
            0 => relation.comment,
            _ =>
                relation.attributes().iter().find(|column| column.number as i64 == number)?.comment,
        })))
    });
}

/// Whether the second argument, if there is one, names the catalog `class`.
fn is_in(call: &Call, class: u32) -> bool {
    let Some(Value::Text(name)) = call.arguments.get(1) else { return true };
    crate::table("pg_catalog", name).is_some_and(|table| table.oid == class)
}

/// The whole statement, or with a number only that column.
fn index_definition(call: &Call) -> Result<Value> {
    let Some(relation) = call.relation(0)? else { return Ok(Value::Null) };
    Ok(match call.arguments.get(1) {
        None | Some(Value::Int(0)) => cell!(call.scope.index_definition(&relation, call.flag(2))),
        Some(number) => {
            let place = usize::try_from(number.as_int()? - 1).unwrap_or(usize::MAX);
            cell!(relation.index().map(|index| index.column_name(place).unwrap_or_default()))
        }
    })
}

fn serial_sequence(call: &Call) -> Result<Value> {
    let (table, name) = (call.scope.named(call.text(0)?)?, call.text(1)?);
    let Some(column) = table.attributes().iter().position(|column| column.name == name) else {
        bail!(UndefinedColumn, "column \"{name}\" of relation \"{}\" does not exist", table.name);
    };
    let id = ObjectId(table.oid);
    let owned = call.scope.catalog.dependents(id).find(|object| {
        object.as_sequence().is_some_and(|(sequence, _)| sequence.owner == Some((id, column)))
    });
    let sequence = owned.and_then(|object| call.scope.relation(object.id.0));
    Ok(cell!(sequence.map(|sequence| call.scope.qualified(&sequence))))
}
