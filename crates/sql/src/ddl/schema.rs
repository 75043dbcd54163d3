//! CREATE SCHEMA, and the names that a schema or an owner may have.

use graphite_storage::catalog::{Definition, SchemaDefinition};
use graphite_types::{Error, Result, bail, error};

use super::{objects, skip};
use crate::execute::Context;

pub(super) fn check_owner(owner: &Option<String>) -> Result<()> {
    match owner.as_deref() {
        None | Some(crate::DEFAULT_NAME) => Ok(()),
        Some(other) => bail!(UndefinedObject, "role \"{other}\" does not exist"),
    }
}

/// The inner error says that a schema has the name already.
pub(super) fn check_name(name: &str, context: &Context) -> Result<Result<()>> {
    if name.starts_with("pg_") {
        return Err(error!(ReservedName, "unacceptable schema name \"{name}\"")
            .with_detail("The prefix \"pg_\" is reserved for system schemas."));
    }
    let taken = graphite_catalog::is_system_schema(name)
        || context.snapshot.catalog().schema(name).is_some();
    Ok(if taken {
        Err(error!(DuplicateSchema, "schema \"{name}\" already exists"))
    } else {
        Ok(())
    })
}

pub(super) fn create(
    name: &str,
    if_not_exists: bool,
    owner: &Option<String>,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    check_owner(owner)?;
    if let Err(taken) = check_name(name, context)? {
        return skip(if_not_exists, taken, notices);
    }
    let schema = SchemaDefinition { name: name.to_owned(), comment: None };
    objects::define(context, context.transaction.new_id(), Definition::Schema(schema))
}
