//! The views `graphite.graphs` and `graphite.columns`.

use graphite_storage::catalog::GraphDefinition;
use graphite_storage::graph::GraphView;
use graphite_storage::{DatumRef, RowPosition};
use graphite_types::{Result, Type, Value, cast, ordered};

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

/// The counts are exact for the snapshot. The rest is as of the last merge.
fn graph_row(definition: &GraphDefinition, scope: &Scope) -> Result<Vec<Value>> {
    let snapshot = scope.host.snapshot();
    let table = |id| {
        snapshot.catalog().get(id).and_then(|object| object.as_table()).expect("a graph's table")
    };
    let graph = GraphView::new(snapshot, definition);
    let (census, statistics) = (graph.census(), graph.statistics());
    let vertices = definition.vertex_tables.first().map_or(census.ends, |vertices| {
        let view = snapshot.read(table(vertices.table).1);
        view.visibility(0..view.positions())
            .ones()
            .filter(|&row| !view.get(RowPosition::new(row), vertices.key).is_null())
            .count()
    });
    let edges = &definition.edge_tables[0];
    let names = |column: usize, entries: &[(u32, usize)]| {
        let (values, ty) = (
            &graph.edge_table().main_column(column).values,
            declared(&table(edges.table).0.columns[column]).ty,
        );
        // The ends share a dictionary, so a key may be wider than this column.
        let ty = if ty.is_integer() { Type::Int8 } else { ty };
        let name = |&(code, _): &(u32, usize)| {
            let value = match values.decode(code) {
                DatumRef::Null => Value::Null,
                DatumRef::Word(word) => ordered::from_word(word, ty),
                DatumRef::Bytes(bytes) => ordered::from_bytes(bytes, ty)?,
            };
            cast(value, ty, Type::Text, scope.host.environment())
        };
        entries.iter().map(name).collect::<Result<_>>().map(Value::Array)
    };
    let [out, into] = &statistics.degrees;
    let counts = |counts: &[usize]| Value::Array(counts.iter().copied().map(count).collect());
    let type_counts: Vec<usize> = statistics.types.iter().map(|&(_, rows)| rows).collect();
    Ok(vec![
        Value::text(definition.name.as_str()),
        count(vertices),
        count(census.edges),
        count(census.edges - census.followed),
        Value::Float(census.followed as f64 / vertices.max(1) as f64),
        count(statistics.degrees[0].greatest),
        count(statistics.degrees[1].greatest),
        count(statistics.diameter),
        count(graph.index_bytes()),
        counts(&out.histogram),
        counts(&into.histogram),
        names(edges.source.column, &out.hubs)?,
        names(edges.destination.column, &into.hubs)?,
        edges.type_column.map_or(Ok(Value::Null), |column| names(column, &statistics.types))?,
        edges.type_column.map_or(Value::Null, |_| counts(&type_counts)),
        cell!(scope.schema_name(definition.schema.0)),
    ])
}
