//! The SQL standard's views. Their domains appear as the types beneath: name, varchar and integer.

use graphite_storage::catalog::{SequenceDefinition, TableDefinition};
use graphite_types::{DeclaredType, Type};

use crate::constraint::{Constraint, Rule, action};
use crate::names::{Names, ROLE_NAME};
use crate::relation::{Attribute, Body, Relation};
use crate::system_table::Scope;
use crate::types::format_type;

/// What a modifier adds to a length, or to a precision and scale.
const HEADER: i32 = 4;

fn yes(truth: bool) -> &'static str {
    if truth { "YES" } else { "NO" }
}

fn database(scope: &Scope) -> String {
    scope.host.database().name
}

fn is_listed(relation: &Relation) -> bool {
    matches!(relation.kind(), "r" | "v")
}

fn length(ty: DeclaredType) -> Option<i32> {
    (matches!(ty.ty, Type::Varchar | Type::Bpchar) && ty.modifier >= 0)
        .then(|| ty.modifier - HEADER)
}

fn octets(ty: DeclaredType) -> Option<i32> {
    matches!(ty.ty, Type::Text | Type::Varchar | Type::Bpchar)
        .then(|| length(ty).map_or(1 << 30, |length| 4 * length))
}

/// Precision, radix and scale.
fn digits(ty: DeclaredType) -> [Option<i32>; 3] {
    match ty.ty {
        Type::Int2 | Type::Int4 | Type::Int8 => {
            [Some(8 * i32::from(ty.ty.wire_length())), Some(2), Some(0)]
        }
        Type::Float4 => [Some(24), Some(2), None],
        Type::Float8 => [Some(53), Some(2), None],
        Type::Numeric if ty.modifier < 0 => [None, Some(10), None],
        Type::Numeric => {
            [Some((ty.modifier - HEADER) >> 16), Some(10), Some((ty.modifier - HEADER) & 0xffff)]
        }
        _ => [None; 3],
    }
}

fn second_decimals(ty: DeclaredType) -> Option<i32> {
    match ty.ty {
        Type::Date => Some(0),
        Type::Time | Type::Timestamp | Type::TimestampTz | Type::Interval => {
            Some((ty.modifier & 0xffff).min(6))
        }
        _ => None,
    }
}

fn identity<'a>(names: &'a Names, column: &Attribute) -> Option<&'a SequenceDefinition> {
    Some(names.catalog.get(column.identity()?.0)?.as_sequence()?.0)
}

/// The sequences that are not part of an identity column.
fn sequences(names: &Names) -> impl Iterator<Item = &SequenceDefinition> {
    names.own_relations().filter_map(|relation| {
        let (sequence, _) = relation.sequence()?;
        let owner = sequence
            .owner
            .and_then(|(table, at)| names.relation(table.0)?.attributes().get(at)?.identity());
        owner.is_none_or(|(id, _)| id.0 != relation.oid).then_some(sequence)
    })
}

/// A constraint's table, name and kind, and a check's clause. Here NOT NULL counts as a check.
fn constraints(
    names: &Names,
) -> impl Iterator<Item = (&TableDefinition, String, &'static str, Option<String>)> {
    let named = names.constraints().map(|c| {
        (c.table, c.name.to_owned(), c.kind().1, c.check().map(|check| format!("({check})")))
    });
    named.chain(names.attributes().filter(|(_, column)| column.not_null).filter_map(
        |(table, column)| {
            let name = format!("{}_{}_{}_not_null", table.schema, table.oid, column.number);
            Some((table.table()?, name, "CHECK", Some(format!("{} IS NOT NULL", column.name))))
        },
    ))
}

/// Each column of each key and foreign key, after its place in the key.
fn key_columns(names: &Names) -> impl Iterator<Item = (Constraint<'_>, usize, usize)> {
    let keys = names.constraints().filter(|constraint| !matches!(constraint.rule, Rule::Check(_)));
    keys.flat_map(|key| {
        key.columns().into_iter().zip(1..).map(move |(column, place)| (key, place, column))
    })
}

/// The columns that each constraint uses, which for a foreign key are the parent's.
fn used_columns(names: &Names) -> impl Iterator<Item = (Constraint<'_>, &TableDefinition, usize)> {
    names.constraints().flat_map(|constraint| {
        let parent = constraint.foreign().and_then(|key| {
            Some((names.relation(key.parent.0)?.table()?, key.parent_columns.clone()))
        });
        let (table, columns) = parent.unwrap_or_else(|| (constraint.table, constraint.columns()));
        columns.into_iter().map(move |column| (constraint, table, column))
    })
}

/// Each view with each table or view that it reads.
fn view_tables(names: &Names) -> Vec<(Relation<'_>, Relation<'_>)> {
    let mut pairs = Vec::new();
    for relation in names.own_relations() {
        if let Body::View(view) = relation.body {
            let used = view.uses.iter().filter_map(|used| names.relation(used.object.0));
            pairs.extend(used.filter(is_listed).map(|used| (relation, used)));
        }
    }
    pairs.sort_by_key(|(view, used)| (view.oid, used.oid));
    pairs.dedup_by_key(|(view, used)| (view.oid, used.oid));
    pairs
}

tables! { "information_schema", scope;
    information_schema_catalog_name 13227 (() in [()]) { catalog_name Name = database(scope) }
    schemata 13382 ((_, name) in scope.schemas()) {
        catalog_name Name = database(scope), schema_name Name = name, schema_owner Name = ROLE_NAME,
        default_character_set_catalog Name, default_character_set_schema Name,
        default_character_set_name Name, sql_path Varchar,
    }
    tables 13425 (r in scope.relations().filter(is_listed)) {
        table_catalog Name = database(scope), table_schema Name = scope.schema_name(r.schema),
        table_name Name = r.name,
        table_type Varchar = if r.kind() == "r" { "BASE TABLE" } else { "VIEW" },
        self_referencing_column_name Name, reference_generation Varchar,
        user_defined_type_catalog Name, user_defined_type_schema Name, user_defined_type_name Name,
        is_insertable_into Varchar = yes(r.table().is_some()), is_typed Varchar = "NO",
        commit_action Varchar,
    }
    columns 13295 ((r, a) in scope.attributes().filter(|(r, _)| is_listed(r))) {
        table_catalog Name = database(scope), table_schema Name = scope.schema_name(r.schema),
        table_name Name = r.name, column_name Name = a.name, ordinal_position Int4 = a.number,
        column_default Varchar = a.default_text(scope), is_nullable Varchar = yes(!a.not_null),
        data_type Varchar =
            a.ty.ty.element().map_or_else(|| format_type(a.ty.ty.oid(), None), |_| "ARRAY".into()),
        character_maximum_length Int4 = length(a.ty), character_octet_length Int4 = octets(a.ty),
        numeric_precision Int4 = digits(a.ty)[0], numeric_precision_radix Int4 = digits(a.ty)[1],
        numeric_scale Int4 = digits(a.ty)[2], datetime_precision Int4 = second_decimals(a.ty),
        interval_type Varchar, interval_precision Int4, character_set_catalog Name,
        character_set_schema Name, character_set_name Name, collation_catalog Name,
        collation_schema Name, collation_name Name, domain_catalog Name, domain_schema Name,
        domain_name Name, udt_catalog Name = database(scope), udt_schema Name = "pg_catalog",
        udt_name Name = a.ty.ty.internal_name(), scope_catalog Name, scope_schema Name,
        scope_name Name, maximum_cardinality Int4, dtd_identifier Name = a.number.to_string(),
        is_self_referencing Varchar = "NO", is_identity Varchar = yes(a.identity().is_some()),
        identity_generation Varchar =
            a.identity().map(|(_, always)| if always { "ALWAYS" } else { "BY DEFAULT" }),
        identity_start Varchar = identity(scope, &a).map(|s| s.start.to_string()),
        identity_increment Varchar = identity(scope, &a).map(|s| s.increment.to_string()),
        identity_maximum Varchar = identity(scope, &a).map(|s| s.greatest.to_string()),
        identity_minimum Varchar = identity(scope, &a).map(|s| s.least.to_string()),
        identity_cycle Varchar = yes(identity(scope, &a).is_some_and(|s| s.cycle)),
        is_generated Varchar = "NEVER", generation_expression Varchar,
        is_updatable Varchar = yes(r.table().is_some()),
    }
    views 13483 (r in scope.relations().filter(|r| r.kind() == "v")) {
        table_catalog Name = database(scope), table_schema Name = scope.schema_name(r.schema),
        table_name Name = r.name, view_definition Varchar = scope.listed_view_query(r.oid)?,
        check_option Varchar = "NONE", is_updatable Varchar = "NO",
        is_insertable_into Varchar = "NO", is_trigger_updatable Varchar = "NO",
        is_trigger_deletable Varchar = "NO", is_trigger_insertable_into Varchar = "NO",
    }
    view_table_usage 13478 ((view, table) in view_tables(scope)) {
        view_catalog Name = database(scope), view_schema Name = scope.schema_name(view.schema),
        view_name Name = view.name, table_catalog Name = database(scope),
        table_schema Name = scope.schema_name(table.schema), table_name Name = table.name,
    }
    sequences 13386 (s in sequences(scope)) {
        sequence_catalog Name = database(scope),
        sequence_schema Name = scope.schema_name(s.schema.0), sequence_name Name = &s.name,
        data_type Varchar = format_type(s.type_oid, None),
        numeric_precision Int4 = Type::from_oid(s.type_oid).and_then(|ty| digits(ty.into())[0]),
        numeric_precision_radix Int4 = 2, numeric_scale Int4 = 0,
        start_value Varchar = s.start.to_string(), minimum_value Varchar = s.least.to_string(),
        maximum_value Varchar = s.greatest.to_string(), increment Varchar = s.increment.to_string(),
        cycle_option Varchar = yes(s.cycle),
    }
    table_constraints 13411 ((table, name, kind, _) in constraints(scope)) {
        constraint_catalog Name = database(scope),
        constraint_schema Name = scope.schema_name(table.schema.0), constraint_name Name = name,
        table_catalog Name = database(scope), table_schema Name = scope.schema_name(table.schema.0),
        table_name Name = &table.name, constraint_type Varchar = kind, is_deferrable Varchar = "NO",
        initially_deferred Varchar = "NO", enforced Varchar = "YES",
        nulls_distinct Varchar = (kind == "UNIQUE").then_some("YES"),
    }
    check_constraints 13260 ((table, name, _, clause) in constraints(scope).filter(|c| c.3.is_some())) {
        constraint_catalog Name = database(scope),
        constraint_schema Name = scope.schema_name(table.schema.0), constraint_name Name = name,
        check_clause Varchar = clause,
    }
    key_column_usage 13329 ((c, place, column) in key_columns(scope)) {
        constraint_catalog Name = database(scope),
        constraint_schema Name = scope.schema_name(c.table.schema.0), constraint_name Name = c.name,
        table_catalog Name = database(scope),
        table_schema Name = scope.schema_name(c.table.schema.0), table_name Name = &c.table.name,
        column_name Name = &c.table.columns[column].name, ordinal_position Int4 = place,
        position_in_unique_constraint Int4 = c.foreign().map(|_| place),
    }
    constraint_column_usage 13300 ((c, table, column) in used_columns(scope)) {
        table_catalog Name = database(scope), table_schema Name = scope.schema_name(table.schema.0),
        table_name Name = &table.name, column_name Name = &table.columns[column].name,
        constraint_catalog Name = database(scope),
        constraint_schema Name = scope.schema_name(c.table.schema.0), constraint_name Name = c.name,
    }
    referential_constraints 13339 ((c, key, unique) in scope.constraints().filter_map(|c| {
        let is_key = |r: &Relation| r.index().is_some_and(|index| index.constraint.is_some());
        Some((c, c.foreign()?, scope.index_of(&c).filter(is_key)))
    })) {
        constraint_catalog Name = database(scope),
        constraint_schema Name = scope.schema_name(c.table.schema.0), constraint_name Name = c.name,
        unique_constraint_catalog Name = unique.map(|_| database(scope)),
        unique_constraint_schema Name = unique.and_then(|index| scope.schema_name(index.schema)),
        unique_constraint_name Name = unique.map(|index| index.name),
        match_option Varchar = if key.match_full { "FULL" } else { "NONE" },
        update_rule Varchar = action(key.on_update).1, delete_rule Varchar = action(key.on_delete).1,
    }
    triggers 13440 (() in []) {
        trigger_catalog Name, trigger_schema Name, trigger_name Name, event_manipulation Varchar,
        event_object_catalog Name, event_object_schema Name, event_object_table Name,
        action_order Int4, action_condition Varchar, action_statement Varchar,
        action_orientation Varchar, action_timing Varchar, action_reference_old_table Name,
        action_reference_new_table Name, action_reference_old_row Name,
        action_reference_new_row Name, created TimestampTz,
    }
    domains 13320 (() in []) {
        domain_catalog Name, domain_schema Name, domain_name Name, data_type Varchar,
        character_maximum_length Int4, character_octet_length Int4, character_set_catalog Name,
        character_set_schema Name, character_set_name Name, collation_catalog Name,
        collation_schema Name, collation_name Name, numeric_precision Int4,
        numeric_precision_radix Int4, numeric_scale Int4, datetime_precision Int4,
        interval_type Varchar, interval_precision Int4, domain_default Varchar, udt_catalog Name,
        udt_schema Name, udt_name Name, scope_catalog Name, scope_schema Name, scope_name Name,
        maximum_cardinality Int4, dtd_identifier Name,
    }
}
