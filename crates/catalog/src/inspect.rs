//! The views `graphite.graphs` and `graphite.columns`.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use graphite_storage::DatumRef;
use graphite_storage::catalog::{GraphDefinition, ObjectId};
use graphite_storage::graph::{EdgeStatistics, EdgeView, GraphView};
use graphite_types::{Result, Type, Value, cast, error, ordered};

use crate::SystemTable;
use crate::system_table::Scope;
use crate::types::declared;

pub(crate) const TABLES: &[SystemTable] = &[
    SystemTable {
        schema: "graphite",
        name: "graphs",
        oid: 14001,
        columns: GRAPHS,
        compute: graphs,
    },
    SystemTable {
        schema: "graphite",
        name: "columns",
        oid: 14002,
        columns: COLUMNS,
        compute: columns,
    },
    crate::graph_tables::TABLE,
];

const GRAPHS: &[(&str, Type)] = &[
    ("name", Type::Text),
    ("vertices", Type::Int8),
    ("edges", Type::Int8),
    ("edges_not_followed", Type::Int8),
    ("mean_out_degree", Type::Float8),
    ("max_out_degree", Type::Int8),
    ("max_in_degree", Type::Int8),
    ("diameter", Type::Int8),
    ("index_bytes", Type::Int8),
    ("out_degrees", Type::Array(&Type::Int8)),
    ("in_degrees", Type::Array(&Type::Int8)),
    ("out_hubs", Type::Array(&Type::Text)),
    ("in_hubs", Type::Array(&Type::Text)),
    ("edge_types", Type::Array(&Type::Text)),
    ("edge_type_counts", Type::Array(&Type::Int8)),
    ("schema_name", Type::Text),
];

const COLUMNS: &[(&str, Type)] = &[
    ("table_name", Type::Text),
    ("column_name", Type::Text),
    ("encoding", Type::Text),
    ("bytes", Type::Int8),
    ("main_rows", Type::Int8),
    ("delta_rows", Type::Int8),
    ("schema_name", Type::Text),
];

fn count(count: usize) -> Value {
    Value::Int(count as i64)
}

fn graphs(scope: &Scope) -> Result<Vec<Vec<Value>>> {
    let graphs = scope.host.snapshot().catalog().objects().filter_map(|object| object.as_graph());
    graphs.map(|graph| graph_row(graph, scope)).collect()
}

fn columns(scope: &Scope) -> Result<Vec<Vec<Value>>> {
    let (snapshot, mut rows) = (scope.host.snapshot(), Vec::new());
    for (definition, table) in snapshot.catalog().objects().filter_map(|object| object.as_table()) {
        let view = snapshot.read(table);
        for ((number, column), bytes) in
            definition.columns.iter().enumerate().zip(view.size().columns)
        {
            rows.push(vec![
                cell!(&definition.name),
                cell!(&column.name),
                cell!(view.main_column(number).encoding_name()),
                count(bytes),
                count(view.main_len()),
                count(view.positions() - view.main_len()),
                cell!(scope.schema_name(definition.schema.0)),
            ]);
        }
    }
    Ok(rows)
}

fn counts(counts: impl IntoIterator<Item = usize>) -> Value {
    Value::Array(counts.into_iter().map(count).collect())
}

/// Values as text, each with a count.
type Counted = Vec<(Value, usize)>;

/// Decodes entries of a column of an edge table.
fn named(
    scope: &Scope,
    (table, edges): (ObjectId, &EdgeView),
    column: usize,
    entries: &[(u32, usize)],
) -> Result<Counted> {
    let table = scope.host.snapshot().catalog().get(table).and_then(|object| object.as_table());
    let ty = declared(&table.expect("a graph's table").0.columns[column]).ty;
    // The ends may share a dictionary, so a key may be wider than this column.
    let ty = if ty.is_integer() { Type::Int8 } else { ty };
    let name = |&(code, count): &(u32, usize)| {
        let value = match edges.edge_table().main_column(column).values.decode(code) {
            DatumRef::Null => Value::Null,
            DatumRef::Word(word) => ordered::from_word(word, ty),
            DatumRef::Bytes(bytes) => ordered::from_bytes(bytes, ty)?,
        };
        Ok((cast(value, ty, Type::Text, scope.host.environment())?, count))
    };
    entries.iter().map(name).collect()
}

/// The `most` values with the greatest counts, added up over the edge tables' lists. Each list
/// comes with the vertex table that its values are keys of, if any.
fn greatest(lists: Vec<(Option<usize>, Counted)>, most: usize) -> (Value, Value) {
    let (mut entries, mut places) = (Counted::new(), BTreeMap::new());
    for (table, list) in lists {
        for (value, count) in list {
            let place = *places.entry((table, value.clone())).or_insert_with(|| {
                entries.push((value, 0));
                entries.len() - 1
            });
            entries[place].1 += count;
        }
    }
    entries.sort_by_key(|(_, count)| Reverse(*count));
    let (names, numbers): (Vec<_>, Vec<_>) = entries.into_iter().take(most).unzip();
    (Value::Array(names.into()), counts(numbers))
}

/// The counts are exact for the snapshot. The rest is as of the last merge, and within one edge table.
fn graph_row(definition: &GraphDefinition, scope: &Scope) -> Result<Vec<Value>> {
    let graph = GraphView::new(scope.host.snapshot(), definition, |_| true)
        .map_err(|cause| error!(ProgramLimitExceeded, "{cause}"))?;
    let vertices = graph.members(0..definition.vertex_tables.len()).codes.len();
    let (mut edges, mut followed) = (0, 0);
    for census in graph.edges().iter().map(EdgeView::census) {
        (edges, followed) = (edges + census.edges, followed + census.followed);
    }
    let tables = || definition.edge_tables.iter().zip(graph.edges());
    let degrees =
        |side: usize| graph.edges().iter().map(move |edges| &edges.statistics().degrees[side]);
    let most = |side| count(degrees(side).map(|own| own.greatest).max().unwrap_or(0));
    let histogram = |side| {
        let buckets = degrees(side).map(|own| own.histogram.len()).max().unwrap_or(0);
        counts(
            (0..buckets)
                .map(|bucket| degrees(side).filter_map(|own| own.histogram.get(bucket)).sum()),
        )
    };
    let hubs = |side: usize| {
        let lists = tables().map(|(own, edges)| {
            let (end, hubs) =
                ([own.source, own.destination][side], &edges.statistics().degrees[side].hubs);
            Ok((end.vertex_table, named(scope, (own.table, edges), end.column, hubs)?))
        });
        lists.collect::<Result<_>>().map(|lists| greatest(lists, EdgeStatistics::HUBS).0)
    };
    let types = tables().filter_map(|(own, edges)| {
        let list = named(scope, (own.table, edges), own.type_column?, &edges.statistics().types);
        Some(list.map(|list| (None, list)))
    });
    let types = Some(types.collect::<Result<Vec<_>>>()?).filter(|lists| !lists.is_empty());
    let (types, type_counts) =
        types.map(|lists| greatest(lists, EdgeStatistics::TYPES)).unwrap_or_default();
    Ok(vec![
        Value::text(definition.name.as_str()),
        count(vertices),
        count(edges),
        count(edges - followed),
        Value::Float(followed as f64 / vertices.max(1) as f64),
        most(0),
        most(1),
        if let [only] = graph.edges() { count(only.statistics().diameter) } else { Value::Null },
        count(graph.edges().iter().map(EdgeView::index_bytes).sum()),
        histogram(0),
        histogram(1),
        hubs(0)?,
        hubs(1)?,
        types,
        type_counts,
        cell!(scope.schema_name(definition.schema.0)),
    ])
}
