//! How many bytes relations and databases take.

use graphite_storage::catalog::ObjectId;
use graphite_types::Type::{Int8, Name, Oid, RegClass, Text};
use graphite_types::{Result, Value, bail};

use super::{Call, Registry};
use crate::DatabaseRow;
use crate::relation::{Body, Relation};
use crate::system_table::Scope;

pub(super) fn register(registry: &mut Registry) {
    registry.add("pg_table_size", &[&[RegClass]], Int8, |call| measure(call, |size| size.own));
    registry
        .add("pg_indexes_size", &[&[RegClass]], Int8, |call| measure(call, |size| size.indexes));
    registry.add("pg_total_relation_size", &[&[RegClass]], Int8, |call| {
        measure(call, |size| size.own + size.indexes)
    });
    registry.add("pg_relation_size", &[&[RegClass], &[RegClass, Text]], Int8, |call| {
        match call.arguments.get(1).map_or(Ok("main"), Value::as_text)? {
            "main" => measure(call, |size| size.own),
            "fsm" | "vm" | "init" => measure(call, |_| 0),
            _ => bail!(InvalidParameterValue, "invalid fork name"),
        }
    });
    // A session can read only its own database.
    registry.add("pg_database_size", &[&[Name], &[Oid]], Int8, |call| {
        let scope = &call.scope;
        let own = database(call, 0)?.filter(|database| database.oid == scope.host.database().oid);
        let tables = scope.own_relations().filter(|relation| relation.table().is_some());
        let sizes = tables.map(|table| size(scope, &table)).map(|size| size.own + size.indexes);
        Ok(cell!(own.map(|_| sizes.sum::<usize>())))
    });
}

/// The database that an argument names. A name must be found, and an OID need not be.
pub(super) fn database(call: &Call, at: usize) -> Result<Option<DatabaseRow>> {
    let wanted = &call.arguments[at];
    let mut all = call.scope.host.databases().into_iter();
    match (all.find(|row| [cell!(row.oid), cell!(&row.name)].contains(wanted)), wanted) {
        (None, Value::Text(name)) => {
            bail!(InvalidCatalogName, "database \"{name}\" does not exist")
        }
        (found, _) => Ok(found),
    }
}

#[derive(Default)]
struct Size {
    own: usize,
    indexes: usize,
}

fn measure(call: &Call, part: fn(Size) -> usize) -> Result<Value> {
    Ok(cell!(call.relation(0)?.map(|relation| part(size(&call.scope, &relation)))))
}

fn size(scope: &Scope, relation: &Relation) -> Size {
    let snapshot = scope.host.snapshot();
    let stored = |id| Some(snapshot.read(snapshot.catalog().get(id)?.as_table()?.1).size());
    let size = match relation.body {
        Body::Table(..) => stored(ObjectId(relation.oid)).map(|size| Size {
            own: size.columns.iter().sum(),
            indexes: size.key_indexes + size.graph_indexes.iter().sum::<usize>(),
        }),
        // Storage measures a table's indexes together, so each is given an equal share.
        Body::Index(index) => stored(index.table).map(|size| Size {
            own: size.key_indexes / index.definition.index_names().count(),
            indexes: 0,
        }),
        _ => None,
    };
    size.unwrap_or_default()
}
