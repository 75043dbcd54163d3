//! The view `graphite.graph_tables`: which tables each graph is made of.

use graphite_storage::catalog::{EdgeEnd, GraphDefinition, ObjectId};
use graphite_types::{Result, Type, Value};

use crate::SystemTable;
use crate::system_table::Scope;

const NAMES: Type = Type::Array(&Type::Text);

pub(crate) const TABLE: SystemTable = SystemTable {
    schema: "graphite",
    name: "graph_tables",
    oid: 14004,
    columns: &[
        ("graph", Type::RegClass),
        ("kind", Type::Text),
        ("number", Type::Int4),
        ("relation", Type::RegClass),
        ("label", Type::Text),
        ("key", NAMES),
        ("source_key", NAMES),
        ("source_number", Type::Int4),
        ("destination_key", NAMES),
        ("destination_number", Type::Int4),
    ],
    compute: rows,
};

fn rows(scope: &Scope) -> Result<Vec<Vec<Value>>> {
    let objects = scope.host.snapshot().catalog().objects();
    let graphs = objects.filter_map(|object| Some((object.id, object.as_graph()?)));
    Ok(graphs.flat_map(|(id, graph)| rows_of(id, graph, scope)).collect())
}

fn rows_of(id: ObjectId, graph: &GraphDefinition, scope: &Scope) -> Vec<Vec<Value>> {
    let definition = |table: ObjectId| {
        let table = scope.host.snapshot().catalog().get(table).and_then(|object| object.as_table());
        table.expect("a graph's table").0
    };
    let key = |table: ObjectId, column: usize| {
        Value::Array([cell!(&definition(table).columns[column].name)].into())
    };
    let mut rows = Vec::new();
    for (vertices, number) in graph.vertex_tables.iter().zip(1i32..) {
        let (table, label) = (vertices.table, &vertices.label);
        let mut row =
            vec![cell!(id.0), cell!("vertex"), cell!(number), cell!(table.0), cell!(label)];
        row.push(key(table, vertices.key));
        row.resize(TABLE.columns.len(), Value::Null);
        rows.push(row);
    }
    for (edges, number) in graph.edge_tables.iter().zip(1i32..) {
        let (table, label) = (edges.table, &edges.label);
        let mut row = vec![cell!(id.0), cell!("edge"), cell!(number), cell!(table.0), cell!(label)];
        row.push(edges.key_in(definition(table)).map_or(Value::Null, |column| key(table, column)));
        for EdgeEnd { column, vertex_table } in [edges.source, edges.destination] {
            row.extend([
                key(table, column),
                vertex_table.map_or(Value::Null, |place| cell!(place + 1)),
            ]);
        }
        rows.push(row);
    }
    rows
}
