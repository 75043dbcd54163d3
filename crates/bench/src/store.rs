//! Graphite in this process, holding one graph with bigint keys.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result, ensure};
use graphite_optimizer::{Optimizer, Policy};
use graphite_storage::catalog::{
    ColumnDefinition, Definition, EdgeEnd, EdgeTable, GraphDefinition, GraphDesign, GraphIndex,
    KeyDefinition, ObjectId, TableDefinition, VertexTable,
};
use graphite_storage::graph::GraphView;
use graphite_storage::{
    Batch, Database, Datum, DatumRef, Directory, Interrupt, Kind, Maintenance, Outcome,
    RowPosition, Snapshot, Table, TableView, TableWriter,
};
use graphite_traversal::{Configuration, Controller, Profile, Traversal};

use crate::baseline::Reach;
use crate::graphs::{Edge, Graph};

pub const DEFAULT_TGI: GraphIndex =
    GraphIndex::Transitions { fragment_size: GraphIndex::FRAGMENT_SIZE, false_positive_rate: 0.01 };

const BIGINT_OID: u32 = 20;
const SOURCE: usize = 0;
const DESTINATION: usize = 1;

static NEVER_INTERRUPTED: LazyLock<Arc<Interrupt>> = LazyLock::new(Arc::default);

/// How the graph is declared.
#[derive(Clone, Copy, Default)]
pub struct Schema {
    pub vertex_table: bool,
    pub design: GraphDesign,
}

/// Its commits do not wait for the disk, which would hide what is being measured.
pub struct Store {
    database: Database,
    edges: Arc<Table>,
}

impl Store {
    pub fn in_memory(graph: &Graph, schema: Schema) -> Result<Self> {
        Self::load(Database::temporary(Maintenance::Manual), graph, schema)
    }

    pub fn with_design(graph: &Graph, design: GraphDesign) -> Result<Self> {
        Self::in_memory(graph, Schema { design, vertex_table: false })
    }

    pub fn on_disk(path: &Path, graph: &Graph, maintenance: Maintenance) -> Result<Self> {
        let database = Database::open(Arc::new(Directory::create(path)?), maintenance)?;
        let store = Self::load(database, graph, Schema::default())?;
        store.database.checkpoint()?;
        Ok(store)
    }

    fn load(database: Database, graph: &Graph, schema: Schema) -> Result<Self> {
        let edges = define(&database, Definition::Table(table("edges", &["src", "dst"])))?;
        let mut vertex_tables = Vec::new();
        if schema.vertex_table {
            let key = KeyDefinition::new([ObjectId(0); 2], "key".to_owned(), vec![0], true);
            let vertices = TableDefinition { keys: vec![key], ..table("vertices", &["id"]) };
            let id = define(&database, Definition::Table(vertices))?;
            fill(&database, id, (0..graph.vertices as u32).map(|vertex| [vertex]))?;
            vertex_tables.push(VertexTable { table: id, label: "vertices".to_owned(), key: 0 });
        }
        let end = |column| EdgeEnd { column, vertex_table: schema.vertex_table.then_some(0) };
        let edge_tables = vec![EdgeTable {
            table: edges,
            label: "edges".to_owned(),
            key: None,
            source: end(SOURCE),
            destination: end(DESTINATION),
            type_column: None,
        }];
        let (name, design) = ("g".to_owned(), schema.design);
        let definition = GraphDefinition {
            schema: ObjectId::PUBLIC,
            comment: None,
            name,
            vertex_tables,
            edge_tables,
            design,
        };
        define(&database, Definition::Graph(definition))?;
        let edges = fill(&database, edges, graph.edges.iter().map(|&(from, to)| [from, to]))?;
        Ok(Self { database, edges })
    }

    /// The graph in a new snapshot.
    pub fn view(&self) -> GraphView {
        let transaction = self.database.begin(NEVER_INTERRUPTED.clone());
        let snapshot = transaction.start_statement();
        let graph =
            snapshot.catalog().relation(ObjectId::PUBLIC, "g").and_then(|object| object.as_graph());
        GraphView::new(&snapshot, graph.expect("the declared graph"), |_| true).expect("one table")
    }

    /// Runs one statement on the edge table as a transaction.
    fn write<T>(&self, statement: impl FnOnce(&TableWriter, &Snapshot) -> Result<T>) -> Result<T> {
        let transaction = self.database.begin(NEVER_INTERRUPTED.clone());
        let snapshot = transaction.start_statement();
        let result = statement(&transaction.writer(&self.edges)?, &snapshot)?;
        transaction.commit(false)?;
        Ok(result)
    }

    /// Adds edges to the delta.
    pub fn insert(&self, edges: &[Edge]) -> Result<()> {
        self.write(|writer, _| {
            for &(from, to) in edges {
                writer.insert(vec![Datum::Word(from.into()), Datum::Word(to.into())])?;
            }
            Ok(())
        })
    }

    /// Deletes the rows at these positions, and returns the edges that they held.
    pub fn delete_rows(&self, rows: impl Iterator<Item = RowPosition>) -> Result<Vec<Edge>> {
        self.write(|writer, snapshot| {
            let view = snapshot.read_for_write(&self.edges);
            rows.map(|row| delete(writer, &view, row)).collect()
        })
    }

    /// Deletes the edges that leave `source`, and returns them.
    pub fn delete_from(&self, source: u32) -> Result<Vec<Edge>> {
        self.write(|writer, snapshot| {
            let (view, mut rows) = (snapshot.read_for_write(&self.edges), Vec::new());
            view.find(&[SOURCE], &[DatumRef::Word(source.into())], &mut rows);
            rows.into_iter().map(|row| delete(writer, &view, row)).collect()
        })
    }

    pub fn merge(&self) {
        self.database.merge(&self.edges);
    }

    pub fn edge_count(&self) -> usize {
        let graph = self.view();
        let table = graph.edges()[0].edge_table();
        (0..table.positions()).filter(|&row| table.is_visible(RowPosition::new(row))).count()
    }
}

fn table(name: &str, columns: &[&str]) -> TableDefinition {
    let columns = columns.iter().map(|name| ColumnDefinition::new(name, Kind::Word, BIGINT_OID));
    TableDefinition { columns: columns.collect(), ..TableDefinition::new(ObjectId::PUBLIC, name) }
}

fn define(database: &Database, definition: Definition) -> Result<ObjectId> {
    let transaction = database.begin(NEVER_INTERRUPTED.clone());
    transaction.start_statement();
    let id = transaction.new_id();
    transaction.define(id, definition)?;
    transaction.commit(false)?;
    Ok(id)
}

fn fill<const N: usize>(
    database: &Database,
    id: ObjectId,
    rows: impl Iterator<Item = [u32; N]>,
) -> Result<Arc<Table>> {
    let mut batch = Batch::new([Kind::Word; N]);
    for row in rows {
        for (column, key) in row.into_iter().enumerate() {
            batch.push(column, DatumRef::Word(key.into()));
        }
        batch.end_row();
    }
    let transaction = database.begin(NEVER_INTERRUPTED.clone());
    let snapshot = transaction.start_statement();
    let object = snapshot.catalog().get(id).and_then(|object| object.as_table());
    let table = object.context("the table is not defined")?.1.clone();
    transaction.writer(&table)?.load(&[batch])?;
    transaction.commit(false)?;
    Ok(table)
}

fn delete(writer: &TableWriter, view: &TableView, row: RowPosition) -> Result<Edge> {
    ensure!(matches!(writer.delete(&view.version(row))?, Outcome::Done), "a row was not deleted");
    match (view.get(row, SOURCE), view.get(row, DESTINATION)) {
        (DatumRef::Word(from), DatumRef::Word(to)) => Ok((from.try_into()?, to.try_into()?)),
        ends => anyhow::bail!("an edge has the ends {ends:?}"),
    }
}

pub fn configure(controller: impl Controller + 'static, max_depth: u32) -> Configuration {
    let configuration = Configuration::new(Box::new(controller), NEVER_INTERRUPTED.clone());
    Configuration { max_depth, ..configuration }
}

/// As a query runs by default: the optimizer chooses, and may use every core.
pub fn auto(max_depth: u32) -> Configuration {
    configure(Optimizer::new(Policy::Auto, None), max_depth)
}

pub fn traverse(graph: GraphView, start: u32, configuration: Configuration) -> Result<Reach> {
    count(&mut begin(graph, start, configuration))
}

pub fn profile(graph: GraphView, start: u32, configuration: Configuration) -> Result<Profile> {
    let mut traversal = begin(graph, start, Configuration { profile: true, ..configuration });
    count(&mut traversal)?;
    Ok(traversal.profile().clone())
}

fn begin(graph: GraphView, start: u32, configuration: Configuration) -> Traversal {
    let starts = graph.encode(0, DatumRef::Word(start.into())).into_iter().collect();
    Traversal::new(graph, starts, configuration)
}

fn count(traversal: &mut Traversal) -> Result<Reach> {
    let mut reach = Reach::default();
    while traversal.advance()? {
        reach.add_level(traversal.depth(), traversal.vertices().len());
    }
    Ok(reach)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::baseline::{Baseline, UNBOUNDED};

    #[test]
    fn a_loaded_graph_answers_as_the_baseline_does() -> Result<()> {
        for graph in [Graph::road(5000, 1), Graph::rmat(9, 1)] {
            let mut baseline = Baseline::new(&graph);
            for vertex_table in [false, true] {
                let store = Store::in_memory(&graph, Schema { vertex_table, ..Schema::default() })?;
                for start in (0..graph.vertices as u32).step_by(97) {
                    let answer = traverse(store.view(), start, auto(UNBOUNDED))?;
                    assert_eq!(answer, baseline.search(start, UNBOUNDED));
                }
            }
        }
        Ok(())
    }
}
