//! Which objects need which.

use graphite_storage::catalog::{ColumnDefault, ObjectId};

use super::relations::defaults;
use super::{PG_ATTRDEF, PG_CLASS, PG_CONSTRAINT, PG_NAMESPACE, PG_REWRITE};
use crate::constraint::Rule;
use crate::names::Names;
use crate::relation::Body;

/// An object's catalog and OID, then those of what it needs with a column's number or 0, and how:
/// `n` blocks a drop, `a` is dropped with it, and `i` is a part of it.
type Dependency = ((u32, u32), (u32, u32, usize), &'static str);

fn dependencies(names: &Names) -> Vec<Dependency> {
    let mut all = Vec::new();
    let whole = |id: ObjectId| (PG_CLASS, id.0, 0);
    let column = |table: ObjectId, column: usize| (PG_CLASS, table.0, column + 1);
    for relation in names.own_relations() {
        let (id, this) = (ObjectId(relation.oid), (PG_CLASS, relation.oid));
        if relation.index().is_none() {
            all.push((this, (PG_NAMESPACE, relation.schema, 0), "n"));
        }
        match relation.body {
            Body::Index(index) => match index.constraint {
                Some(key) => all.push((this, (PG_CONSTRAINT, key.0, 0), "i")),
                None => all.extend(index.columns.iter().map(|&at| (this, column(index.table, at), "a"))),
            },
            Body::Sequence(sequence, _) => all.extend(sequence.owner.map(|(table, at)| {
                let owner = names.relation(table.0).and_then(|table| table.table()?.columns.get(at)?.default.as_ref());
                let is_identity = matches!(owner, Some(ColumnDefault::Identity { sequence, .. }) if *sequence == id);
                (this, column(table, at), if is_identity { "i" } else { "a" })
            })),
            Body::View(view) => {
                let rule = (PG_REWRITE, relation.oid);
                all.push((rule, whole(id), "i"));
                for used in &view.uses {
                    let (read, before) = (used.columns.iter().filter(|column| column.read), all.len());
                    all.extend(read.map(|read| (rule, column(used.object, read.number), "n")));
                    if all.len() == before {
                        all.push((rule, whole(used.object), "n"));
                    }
                }
            }
            Body::Graph => {
                let graph = names.catalog.get(id).and_then(|object| object.as_graph()).expect("a graph");
                let vertices = graph.vertex_tables.iter().map(|vertices| vertices.table);
                let tables = vertices.chain(graph.edge_tables.iter().map(|edges| edges.table));
                all.extend(tables.map(|table| (this, whole(table), "n")));
            }
            Body::System(_) | Body::Table(..) => {}
        }
    }
    for (oid, (table, attribute, _)) in defaults(names) {
        all.push(((PG_ATTRDEF, oid), (PG_CLASS, table.oid, attribute.number), "a"));
        if let Some(ColumnDefault::Serial(sequence)) = attribute.default {
            all.push(((PG_ATTRDEF, oid), whole(*sequence), "n"));
        }
    }
    for constraint in names.constraints() {
        let this = (PG_CONSTRAINT, constraint.oid);
        let own = constraint.columns().into_iter().map(|at| column(constraint.table_id, at));
        all.extend(own.clone().map(|own| (this, own, "a")));
        match constraint.rule {
            Rule::Check(_) => all.extend(own.map(|own| (this, own, "n"))),
            Rule::Foreign(key) => {
                all.extend(
                    key.parent_columns.iter().map(|&at| (this, column(key.parent, at), "n")),
                );
                all.extend(
                    names.index_of(&constraint).map(|index| (this, (PG_CLASS, index.oid, 0), "n")),
                );
            }
            Rule::Key(_) => {}
        }
    }
    all.sort_unstable();
    all.dedup();
    all
}

tables! { "pg_catalog", scope;
    pg_depend 2608 ((object, needed, how) in dependencies(scope)) {
        classid Oid = object.0, objid Oid = object.1, objsubid Int4 = 0, refclassid Oid = needed.0,
        refobjid Oid = needed.1, refobjsubid Int4 = needed.2, deptype Char = how,
    }
}
