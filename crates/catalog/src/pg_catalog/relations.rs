//! Schemas, relations, and their columns, indexes and constraints.

use graphite_types::{Type, Value};

use super::{BTREE, HASH, HEAP};
use crate::constraint::action;
use crate::names::{Names, ROLE, ROLE_NAME};
use crate::relation::{Attribute, Body, Relation};
use crate::system_table::array;
use crate::types::{operator_class, row_of};

/// A default has no id of its own, so defaults are counted from here, far above any object.
const FIRST_DEFAULT: u32 = 1 << 31;

/// Each default with its OID and text.
pub(super) fn defaults(
    names: &Names,
) -> impl Iterator<Item = (u32, (Relation<'_>, Attribute<'_>, String))> {
    let texts = names
        .attributes()
        .filter_map(|(table, column)| Some((table, column, column.default_text(names)?)));
    (FIRST_DEFAULT..).zip(texts)
}

fn numbers(columns: &[usize]) -> Value {
    array(columns.iter().map(|column| column + 1))
}

fn access_method(relation: &Relation) -> u32 {
    match relation.index() {
        Some(index) if index.hash => HASH,
        Some(_) => BTREE,
        None if relation.kind() == "r" => HEAP,
        None => 0,
    }
}

/// -1 is "not known".
fn estimated_rows(names: &Names, relation: &Relation) -> f32 {
    match relation.body {
        Body::Table(_, rows) => rows.estimated_rows() as f32,
        Body::Index(index) => {
            names.relation(index.table.0).map_or(-1.0, |table| estimated_rows(names, &table))
        }
        Body::Sequence(..) => 1.0,
        _ => -1.0,
    }
}

tables! { "pg_catalog", scope;
    pg_namespace 2615 ((oid, name) in scope.schemas()) {
        oid Oid = oid, nspname Name = name, nspowner Oid = ROLE, nspacl [Text],
    }
    pg_class 1259 (r in scope.relations()) {
        oid Oid = r.oid, relname Name = r.name, relnamespace Oid = r.schema, reltype Oid = 0,
        reloftype Oid = 0, relowner Oid = ROLE, relam Oid = access_method(&r), relfilenode Oid = 0,
        reltablespace Oid = 0, relpages Int4 = 0, reltuples Float4 = estimated_rows(scope, &r),
        relallvisible Int4 = 0, reltoastrelid Oid = 0, relhasindex Bool = r.has_indexes(),
        relisshared Bool = false, relpersistence Char = "p", relkind Char = r.kind(),
        relnatts Int2 = r.attributes().len(),
        relchecks Int2 = r.table().map_or(0, |table| table.checks.len()),
        relhasrules Bool = r.kind() == "v", relhastriggers Bool = scope.has_triggers(&r),
        relhassubclass Bool = false, relrowsecurity Bool = false, relforcerowsecurity Bool = false,
        relispopulated Bool = true, relreplident Char = if r.table().is_some() { "d" } else { "n" },
        relispartition Bool = false, relrewrite Oid = 0, relfrozenxid Oid = 0, relminmxid Oid = 0,
        relacl [Text], reloptions [Text], relpartbound Text,
    }
    pg_attribute 1249 ((r, a, ty) in scope.attributes().map(|(r, a)| (r, a, row_of(a.ty.ty)))) {
        attrelid Oid = r.oid, attname Name = a.name, atttypid Oid = ty.oid, attstattarget Int4 = -1,
        attlen Int2 = ty.length, attnum Int2 = a.number,
        attndims Int4 = i32::from(matches!(a.ty.ty, Type::Array(_))), attcacheoff Int4 = -1,
        atttypmod Int4 = a.ty.modifier, attbyval Bool = ty.by_value(), attalign Char = ty.alignment,
        attstorage Char = ty.storage, attcompression Char = "", attnotnull Bool = a.not_null,
        atthasdef Bool = a.default_text(scope).is_some(), atthasmissing Bool = false,
        attidentity Char = a.identity().map_or("", |(_, always)| if always { "a" } else { "d" }),
        attgenerated Char = "", attisdropped Bool = false, attislocal Bool = true,
        attinhcount Int4 = 0, attcollation Oid = ty.collation, attacl [Text], attoptions [Text],
        attfdwoptions [Text], attmissingval Text,
    }
    pg_attrdef 2604 ((oid, (table, column, text)) in defaults(scope)) {
        oid Oid = oid, adrelid Oid = table.oid, adnum Int2 = column.number, adbin Text = text,
    }
    pg_index 2610 ((r, i) in scope.own_relations().filter_map(|r| Some((r, r.index()?)))) {
        indexrelid Oid = r.oid, indrelid Oid = i.table, indnatts Int2 = i.columns.len(),
        indnkeyatts Int2 = i.columns.len(), indisunique Bool = i.unique,
        indnullsnotdistinct Bool = false, indisprimary Bool = i.primary,
        indisexclusion Bool = false, indimmediate Bool = true, indisclustered Bool = false,
        indisvalid Bool = true, indcheckxmin Bool = false, indisready Bool = true,
        indislive Bool = true, indisreplident Bool = false, indkey Int2Vector = numbers(i.columns),
        indcollation OidVector = array(r.attributes().iter().map(|a| row_of(a.ty.ty).collation)),
        indclass OidVector = array(r.attributes().iter().map(|a| operator_class(a.ty.ty))),
        indoption Int2Vector = array((0..i.columns.len()).map(|place| {
            let (descending, nulls_first) = i.order(place);
            i32::from(descending) + 2 * i32::from(nulls_first)
        })),
        indexprs Text, indpred Text,
    }
    pg_constraint 2606 ((c, foreign) in scope.constraints().map(|c| (c, c.foreign()))) {
        oid Oid = c.oid, conname Name = c.name, connamespace Oid = c.table.schema,
        contype Char = c.kind().0, condeferrable Bool = false, condeferred Bool = false,
        convalidated Bool = c.validated, conrelid Oid = c.table_id, contypid Oid = 0,
        conindid Oid = scope.index_of(&c).map_or(0, |index| index.oid), conparentid Oid = 0,
        confrelid Oid = foreign.map_or(0, |key| key.parent.0),
        confupdtype Char = foreign.map_or(" ", |key| action(key.on_update).0),
        confdeltype Char = foreign.map_or(" ", |key| action(key.on_delete).0),
        confmatchtype Char = foreign.map_or(" ", |key| if key.match_full { "f" } else { "s" }),
        conislocal Bool = true, coninhcount Int4 = 0, connoinherit Bool = c.kind().0 != "c",
        conkey [Int2] = Some(c.columns()).filter(|all| !all.is_empty()).map(|all| numbers(&all)),
        confkey [Int2] = foreign.map(|key| numbers(&key.parent_columns)),
        conpfeqop [Oid], conppeqop [Oid], conffeqop [Oid], confdelsetcols [Int2], conexclop [Oid],
        conbin Text = c.check(),
    }
    pg_sequence 2224 ((r, s) in scope.own_relations().filter_map(|r| Some((r, r.sequence()?.0)))) {
        seqrelid Oid = r.oid, seqtypid Oid = s.type_oid, seqstart Int8 = s.start,
        seqincrement Int8 = s.increment, seqmax Int8 = s.greatest, seqmin Int8 = s.least,
        seqcache Int8 = 1, seqcycle Bool = s.cycle,
    }
    // A view's one rule shares its OID.
    pg_rewrite 2618 ((r, query) in scope.own_relations().filter_map(|r| Some((r, r.stored_query()?)))) {
        oid Oid = r.oid, rulename Name = "_RETURN", ev_class Oid = r.oid, ev_type Char = "1",
        ev_enabled Char = "O", is_instead Bool = true, ev_qual Text = "<>", ev_action Text = query,
    }
    pg_views 12028 (r in scope.relations().filter(|r| r.kind() == "v")) {
        schemaname Name = scope.schema_name(r.schema), viewname Name = r.name,
        viewowner Name = ROLE_NAME, definition Text = scope.listed_view_query(r.oid)?,
    }
    pg_tables 12033 (r in scope.relations().filter(|r| r.kind() == "r")) {
        schemaname Name = scope.schema_name(r.schema), tablename Name = r.name,
        tableowner Name = ROLE_NAME, tablespace Name, hasindexes Bool = r.has_indexes(),
        hasrules Bool = false, hastriggers Bool = scope.has_triggers(&r), rowsecurity Bool = false,
    }
    pg_indexes 12043 ((r, i) in scope.own_relations().filter_map(|r| Some((r, r.index()?)))) {
        schemaname Name = scope.schema_name(r.schema), tablename Name = &i.definition.name,
        indexname Name = r.name, tablespace Name, indexdef Text = scope.index_definition(&r, false),
    }
    pg_sequences 12048
    ((r, (s, counter)) in scope.own_relations().filter_map(|r| Some((r, r.sequence()?)))) {
        schemaname Name = scope.schema_name(r.schema), sequencename Name = r.name,
        sequenceowner Name = ROLE_NAME, data_type RegType = s.type_oid, start_value Int8 = s.start,
        min_value Int8 = s.least, max_value Int8 = s.greatest, increment_by Int8 = s.increment,
        cycle Bool = s.cycle, cache_size Int8 = 1,
        last_value Int8 = Some(counter.state(scope.host.snapshot())).filter(|state| state.used).map(|state| state.value),
    }
}
