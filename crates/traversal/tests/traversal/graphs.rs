//! Seeded graphs, written to a database and to a model at once.

use graphite_storage::catalog::{
    Clustering, Definition, GraphDefinition, GraphDesign, GraphIndex, ObjectId, VertexTable,
};
use graphite_storage::{Datum, Kind, Transaction};
use rand::Rng;

use crate::statements::{
    Row, create_table, define, edge_table, edit_both, insert, table, text, word,
};

/// The columns of the table `edges`.
pub const SOURCE: usize = 0;
pub const DESTINATION: usize = 1;
pub const TYPE: usize = 2;
pub const WEIGHT: usize = 3;

pub const TYPES: i64 = 3;
pub const WEIGHTS: i64 = 100;

/// Two graphs on that table, with the columns that each takes for source and destination.
pub const GRAPHS: [(&str, [usize; 2]); 2] =
    [("graph", [SOURCE, DESTINATION]), ("reversed", [DESTINATION, SOURCE])];

#[derive(Clone, Copy, Debug)]
pub enum Keys {
    Dense,
    Sparse,
    Bytes,
}

#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub keys: Keys,
    pub vertices: i64,
    pub clustering: Clustering,
    pub typed: bool,
    pub index: GraphIndex,
    pub has_vertex_table: bool,
}

impl Design {
    /// How many designs [`Self::number`] goes through before it repeats.
    pub const COUNT: u64 = 108;

    pub fn number(number: u64, vertices: i64) -> Self {
        let digit = |unit: u64, base: u64| (number / unit % base) as usize;
        let transitions = GraphIndex::Transitions {
            fragment_size: [1, 2, 3, 16, 100][digit(1, 5)],
            false_positive_rate: [0.2, 0.2, 0.01, 0.000001][digit(1, 4)],
        };
        Self {
            clustering: [Clustering::Edge, Clustering::Type, Clustering::None][digit(1, 3)],
            typed: digit(3, 2) == 1,
            index: [GraphIndex::Exact, GraphIndex::None, transitions][digit(6, 3)],
            has_vertex_table: digit(18, 2) == 1,
            keys: [Keys::Dense, Keys::Sparse, Keys::Bytes][digit(36, 3)],
            vertices,
        }
    }

    pub fn key(&self, vertex: i64) -> Datum {
        match self.keys {
            Keys::Dense => Datum::Word(vertex - 3),
            Keys::Sparse => Datum::Word(vertex.wrapping_mul(0x1E37_79B9_7F4A_7C15)),
            Keys::Bytes => text(vertex),
        }
    }

    /// Some ends are NULL, and some are hubs.
    pub fn any_end(&self, random: &mut impl Rng) -> Datum {
        match random.random_range(0..30) {
            0 => Datum::Null,
            1..4 => self.key(random.random_range(0..3)),
            _ => self.key(random.random_range(0..self.vertices)),
        }
    }

    pub fn create_tables(&self, transaction: &Transaction) {
        let kind = if matches!(self.keys, Keys::Bytes) { Kind::Bytes } else { Kind::Word };
        create_table(transaction, "edges", &[kind, kind, Kind::Word, Kind::Word], &[]);
        create_table(transaction, "vertices", &[kind], &[&[0]]);
    }

    pub fn create_graphs(&self, transaction: &Transaction) {
        let snapshot = transaction.start_statement();
        let id = |name: &str| -> ObjectId { table(snapshot.catalog(), name).id() };
        for (name, ends) in GRAPHS {
            let (mut edges, mut vertex_tables) = (edge_table(id("edges"), ends), Vec::new());
            edges.type_column = self.typed.then_some(TYPE);
            if self.has_vertex_table {
                let label = "vertex".to_owned();
                vertex_tables.push(VertexTable { table: id("vertices"), label, key: 0 });
                (edges.source.vertex_table, edges.destination.vertex_table) = (Some(0), Some(0));
            }
            let graph = GraphDefinition {
                schema: ObjectId::PUBLIC,
                comment: None,
                name: name.to_owned(),
                vertex_tables,
                edge_tables: vec![edges],
                design: GraphDesign { clustering: self.clustering, index: self.index },
            };
            define(transaction, Definition::Graph(graph));
        }
    }
}

/// The rows that the two tables should hold.
#[derive(Clone, Debug)]
pub struct Model {
    pub design: Design,
    pub edges: Vec<Row>,
    pub vertices: Vec<Row>,
}

impl Model {
    pub fn new(design: Design) -> Self {
        Self { design, edges: Vec::new(), vertices: Vec::new() }
    }

    /// Adds about `share` of the vertices, where they are missing.
    pub fn add_vertices(&mut self, transaction: &Transaction, share: f64, random: &mut impl Rng) {
        self.vertices.sort_unstable();
        let rows: Vec<Row> = (0..self.design.vertices)
            .map(|vertex| vec![self.design.key(vertex)])
            .filter(|row| random.random_bool(share) && self.vertices.binary_search(row).is_err())
            .collect();
        insert(transaction, "vertices", &rows).unwrap();
        self.vertices.extend(rows);
    }

    pub fn delete_vertex(&mut self, transaction: &Transaction, random: &mut impl Rng) {
        let key = self.design.any_end(random);
        edit_both(transaction, "vertices", &mut self.vertices, |row| row[0] == key, |_| None);
    }

    /// Among them are self-loops, parallel edges, two-cycles and paths.
    pub fn add_edges(&mut self, transaction: &Transaction, count: usize, random: &mut impl Rng) {
        let (mut rows, mut last) = (Vec::new(), [self.design.key(0), self.design.key(1)]);
        for _ in 0..count {
            let [source, destination] = last;
            last = match random.random_range(0..16) {
                0 => [source, destination],
                1 => [destination, source],
                2 => [source.clone(), source],
                3..7 => [destination, self.design.any_end(random)],
                _ => [self.design.any_end(random), self.design.any_end(random)],
            };
            let labels = [TYPES, WEIGHTS].map(|count| Datum::Word(random.random_range(0..count)));
            rows.push([last.clone(), labels].concat());
        }
        insert(transaction, "edges", &rows).unwrap();
        self.edges.extend(rows);
    }

    /// Deletes about a tenth of the edges.
    pub fn delete_edges(&mut self, transaction: &Transaction, random: &mut impl Rng) {
        let digit = random.random_range(0..10i64);
        let matches = |row: &[Datum]| word(&row[WEIGHT]) % 10 == digit;
        edit_both(transaction, "edges", &mut self.edges, matches, |_| None);
    }

    /// Gives about one edge in twenty a new end.
    pub fn move_edges(&mut self, transaction: &Transaction, random: &mut impl Rng) {
        let (band, end) = (random.random_range(0..WEIGHTS / 5), self.design.any_end(random));
        let column = random.random_range(SOURCE..=DESTINATION);
        let matches = |row: &[Datum]| word(&row[WEIGHT]) / 5 == band;
        edit_both(transaction, "edges", &mut self.edges, matches, |row| {
            let mut row = row.to_vec();
            row[column] = end.clone();
            Some(row)
        });
    }
}
