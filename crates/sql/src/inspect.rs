//! The views `graphite.graphs` and `graphite.columns`.

use graphite_storage::RowPosition;
use graphite_storage::catalog::GraphDefinition;
use graphite_storage::graph::GraphView;
use graphite_types::{Result, Type, Value, cast};

use crate::datum::{table_of, to_value, type_of};
use crate::execute::Context;

pub(crate) type View = (&'static [(&'static str, Type)], Vec<Vec<Value>>);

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
];

const COLUMNS: &[(&str, Type)] = &[
    ("table_name", Type::Text),
    ("column_name", Type::Text),
    ("encoding", Type::Text),
    ("bytes", Type::Int8),
    ("main_rows", Type::Int8),
    ("delta_rows", Type::Int8),
];

fn count(count: usize) -> Value {
    Value::Int(count as i64)
}

/// A view's columns and its rows as of now. `None` if there is no such view.
pub(crate) fn view(name: &str, context: &Context) -> Result<Option<View>> {
    let objects = context.snapshot.catalog().objects();
    Ok(match name {
        "graphs" => Some((
            GRAPHS,
            objects
                .filter_map(|object| object.as_graph())
                .map(|graph| graph_row(graph, context))
                .collect::<Result<_>>()?,
        )),
        "columns" => {
            let mut rows = Vec::new();
            for (definition, table) in objects.filter_map(|object| object.as_table()) {
                let view = context.snapshot.read(table);
                for ((number, column), bytes) in
                    definition.columns.iter().enumerate().zip(view.size().columns)
                {
                    let names =
                        [&definition.name, &column.name, view.main_column(number).encoding_name()]
                            .map(Value::text);
                    rows.push(
                        names
                            .into_iter()
                            .chain(
                                [bytes, view.main_len(), view.positions() - view.main_len()]
                                    .map(count),
                            )
                            .collect(),
                    );
                }
            }
            Some((COLUMNS, rows))
        }
        _ => None,
    })
}

/// The counts are exact for the snapshot. The rest is as of the last merge.
fn graph_row(definition: &GraphDefinition, context: &Context) -> Result<Vec<Value>> {
    let graph = GraphView::new(&context.snapshot, definition);
    let (census, statistics) = (graph.census(), graph.statistics());
    context.check()?;
    let vertices = definition.vertex_tables.first().map_or(census.ends, |vertices| {
        let view = context.snapshot.read(
            table_of(context.snapshot.catalog().get(vertices.table).expect("a graph's table")).1,
        );
        view.visibility(0..view.positions())
            .ones()
            .filter(|&row| !view.get(RowPosition::new(row), vertices.key).is_null())
            .count()
    });
    let edges = &definition.edge_tables[0];
    let table = context.snapshot.catalog().get(edges.table).expect("a graph's table");
    let names = |column: usize, entries: &[(u32, usize)]| {
        let (values, ty) = (
            &graph.edge_table().main_column(column).values,
            type_of(&table_of(table).0.columns[column]).ty,
        );
        // The ends share a dictionary, so a key may be wider than this column.
        let ty = if ty.is_integer() { Type::Int8 } else { ty };
        let name = |&(code, _): &(u32, usize)| {
            cast(to_value(values.decode(code), ty)?, ty, Type::Text, &context.environment)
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
    ])
}
