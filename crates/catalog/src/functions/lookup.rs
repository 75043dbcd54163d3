//! Functions that find objects by name, and say where the session is.

use graphite_types::Type::{
    Bool, Name, Oid, RegClass, RegNamespace, RegProc, RegRole, RegType, Text,
};
use graphite_types::{ObjectNames, Result, SqlState, Type, Value, bail};

use super::{Call, Registry};
use crate::names::{Names, ROLE, ROLE_NAME};
use crate::pg_catalog::procedures::procedure;
use crate::pg_catalog::server::TABLESPACE;
use crate::system_table::array;
use crate::types::{C_COLLATION, DEFAULT_COLLATION, OPERATOR_CLASSES, POSIX_COLLATION, type_row};

pub(super) fn register(registry: &mut Registry) {
    for (name, ty) in [
        ("to_regclass", RegClass),
        ("to_regtype", RegType),
        ("to_regnamespace", RegNamespace),
        ("to_regproc", RegProc),
        ("to_regrole", RegRole),
    ] {
        registry.add(name, &[&[Text]], ty, oid_or_null);
    }
    registry.add("pg_table_is_visible", &[&[Oid]], Bool, |call| {
        Ok(cell!(call.relation(0)?.map(|relation| call.scope.is_visible(&relation))))
    });
    // All objects of these kinds are in pg_catalog, where nothing hides them.
    registry.add("pg_type_is_visible", &[&[Oid]], Bool, |call| {
        Ok(cell!(type_row(call.oid(0)?).map(|_| true)))
    });
    registry.add("pg_function_is_visible", &[&[Oid]], Bool, |call| {
        Ok(cell!(procedure(call.oid(0)?).map(|_| true)))
    });
    registry.add("pg_collation_is_visible", &[&[Oid]], Bool, |call| {
        Ok(cell!(
            [DEFAULT_COLLATION, C_COLLATION, POSIX_COLLATION]
                .contains(&call.oid(0)?)
                .then_some(true)
        ))
    });
    registry.add("pg_opclass_is_visible", &[&[Oid]], Bool, |call| {
        Ok(cell!(OPERATOR_CLASSES.map(|class| class.0).contains(&call.oid(0)?).then_some(true)))
    });
    registry.add("pg_opfamily_is_visible", &[&[Oid]], Bool, |call| {
        Ok(cell!(OPERATOR_CLASSES.map(|class| class.2).contains(&call.oid(0)?).then_some(true)))
    });
    for name in [
        "pg_conversion_is_visible",
        "pg_statistics_obj_is_visible",
        "pg_ts_config_is_visible",
        "pg_ts_dict_is_visible",
        "pg_ts_parser_is_visible",
        "pg_ts_template_is_visible",
    ] {
        registry.add(name, &[&[Oid]], Bool, |_| Ok(Value::Null));
    }
    registry.add("pg_relation_is_publishable", &[&[RegClass]], Bool, |call| {
        Ok(cell!(call.relation(0)?.map(|relation| relation.table().is_some())))
    });
    registry.add("pg_get_userbyid", &[&[Oid]], Name, |call| {
        Ok(match call.oid(0)? {
            ROLE => cell!(ROLE_NAME),
            oid => cell!(format!("unknown (OID={oid})")),
        })
    });

    registry
        .add("current_database", &[&[]], Name, |call| Ok(cell!(call.scope.host.database().name)));
    registry.add("current_schema", &[&[]], Name, |call| Ok(cell!(path(call).next())));
    registry.add("current_schemas", &[&[Bool]], Type::Array(&Name), |call| {
        let is_implied = call.flag(0) && path(call).all(|schema| schema != "pg_catalog");
        Ok(array(is_implied.then_some("pg_catalog").into_iter().chain(path(call))))
    });
    registry.add("pg_my_temp_schema", &[&[]], Oid, |_| Ok(cell!(0)));
    registry.add("pg_is_other_temp_schema", &[&[Oid]], Bool, |_| Ok(cell!(false)));
    registry.add("pg_is_in_recovery", &[&[]], Bool, |_| Ok(cell!(false)));
    registry.add("pg_tablespace_location", &[&[Oid]], Text, |call| match call.oid(0)? {
        0 | TABLESPACE => Ok(cell!("")),
        oid => bail!(UndefinedObject, "tablespace with OID {oid} does not exist"),
    });
}

fn path<'a>(call: &'a Call) -> impl Iterator<Item = &'a str> {
    let names: &Names = &call.scope;
    names.search_path.iter().filter_map(|schema| names.schema_name(schema.0))
}

/// A name that is badly written is still an error.
fn oid_or_null(call: &Call) -> Result<Value> {
    use SqlState::{FeatureNotSupported, InvalidName, SyntaxError};
    match call.scope.oid(call.function.returns, call.text(0)?) {
        Err(error) if matches!(error.state, InvalidName | SyntaxError | FeatureNotSupported) => {
            Err(error)
        }
        found => Ok(cell!(found.ok())),
    }
}
