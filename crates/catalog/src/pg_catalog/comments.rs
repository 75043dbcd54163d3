//! What COMMENT ON has said.

use graphite_storage::catalog::ObjectId;

use super::{PG_CLASS, PG_CONSTRAINT, PG_DATABASE, PG_NAMESPACE};
use crate::names::Names;

/// The comment on an object, with the catalog that lists the object.
pub(crate) fn comment_on(names: &Names, oid: u32) -> Option<(u32, &str)> {
    if let Some(schema) = names.catalog.get(ObjectId(oid)).and_then(|object| object.as_schema()) {
        return Some((PG_NAMESPACE, schema.comment.as_deref()?));
    }
    match names.relation(oid) {
        Some(relation) => Some((PG_CLASS, relation.comment?)),
        None => Some((PG_CONSTRAINT, names.constraint(oid)?.comment?)),
    }
}

/// The object, its catalog, the column's number or 0, and the comment.
fn comments(names: &Names) -> impl Iterator<Item = (u32, u32, usize, Option<&str>)> {
    let schemas = names.catalog.objects().filter_map(|object| {
        Some((object.id.0, PG_NAMESPACE, 0, object.as_schema()?.comment.as_deref()))
    });
    schemas
        .chain(names.own_relations().map(|relation| (relation.oid, PG_CLASS, 0, relation.comment)))
        .chain(
            names
                .attributes()
                .map(|(relation, column)| (relation.oid, PG_CLASS, column.number, column.comment)),
        )
        .chain(
            names
                .constraints()
                .map(|constraint| (constraint.oid, PG_CONSTRAINT, 0, constraint.comment)),
        )
        .filter(|(.., comment)| comment.is_some())
}

tables! { "pg_catalog", scope;
    pg_description 2609 ((oid, class, column, comment) in comments(scope)) {
        objoid Oid = oid, classoid Oid = class, objsubid Int4 = column, description Text = comment,
    }
    pg_shdescription 2396 (d in scope.host.databases().into_iter().filter(|d| d.comment.is_some())) {
        objoid Oid = d.oid, classoid Oid = PG_DATABASE, description Text = d.comment,
    }
}
