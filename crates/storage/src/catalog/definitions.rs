//! What users declare: tables, graphs and sequences.
//!
//! These are stored as JSON, so a field's name is part of the disk format. Types and
//! expressions are opaque here: only the SQL layer reads them.

use serde::{Deserialize, Serialize};

use crate::Kind;

/// Names an object for life. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ObjectId(pub u32);

impl ObjectId {
    /// PostgreSQL leaves the numbers from here on to users' objects, and clients expect that.
    pub const FIRST: Self = Self(16384);
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Definition {
    Table(TableDefinition),
    Graph(GraphDefinition),
    Sequence(SequenceDefinition),
}

impl Definition {
    pub fn name(&self) -> &str {
        match self {
            Self::Table(table) => &table.name,
            Self::Graph(graph) => &graph.name,
            Self::Sequence(sequence) => &sequence.name,
        }
    }

    /// The tables that this object refers to.
    pub fn dependencies(&self) -> Vec<ObjectId> {
        match self {
            Self::Table(table) => table.foreign_keys.iter().map(|key| key.parent).collect(),
            Self::Graph(graph) => {
                let vertices = graph.vertex_tables.iter().map(|vertices| vertices.table);
                vertices.chain(graph.edge_tables.iter().map(|edges| edges.table)).collect()
            }
            Self::Sequence(_) => Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TableDefinition {
    pub name: String,
    pub columns: Vec<ColumnDefinition>,
    pub keys: Vec<KeyDefinition>,
    pub checks: Vec<CheckDefinition>,
    pub foreign_keys: Vec<ForeignKeyDefinition>,
}

impl TableDefinition {
    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }

    pub fn primary_key(&self) -> Option<&KeyDefinition> {
        self.keys.iter().find(|key| key.primary)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ColumnDefinition {
    pub name: String,
    pub kind: Kind,
    pub type_oid: u32,
    pub type_modifier: i32,
    pub not_null: bool,
    pub default: Option<ColumnDefault>,
}

impl ColumnDefinition {
    pub fn new(name: &str, kind: Kind, type_oid: u32) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            type_oid,
            type_modifier: -1,
            not_null: false,
            default: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ColumnDefault {
    Expression(String),
    Serial(ObjectId),
    Identity { sequence: ObjectId, always: bool },
}

/// A primary key or unique constraint.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyDefinition {
    pub name: String,
    pub columns: Vec<usize>,
    pub primary: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CheckDefinition {
    pub name: String,
    pub expression: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ForeignKeyDefinition {
    pub name: String,
    pub columns: Vec<usize>,
    pub parent: ObjectId,
    /// In step with `columns`, and in the order of the parent's key.
    pub parent_columns: Vec<usize>,
    pub on_delete: ReferentialAction,
    pub on_update: ReferentialAction,
    /// Whether a key must be all NULL or have no NULL.
    pub match_full: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ReferentialAction {
    NoAction,
    Restrict,
    Cascade,
    SetNull,
    SetDefault,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GraphDefinition {
    pub name: String,
    pub vertex_tables: Vec<VertexTable>,
    pub edge_tables: Vec<EdgeTable>,
    pub design: GraphDesign,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VertexTable {
    pub table: ObjectId,
    pub label: String,
    pub key: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EdgeTable {
    pub table: ObjectId,
    pub label: String,
    pub key: Option<usize>,
    pub source: EdgeEnd,
    pub destination: EdgeEnd,
    pub type_column: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EdgeEnd {
    pub column: usize,
    /// Which of the graph's vertex tables is this end's key domain.
    pub vertex_table: Option<usize>,
}

/// A graph's physical design. It never changes a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct GraphDesign {
    pub clustering: Clustering,
    pub index: GraphIndex,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Clustering {
    /// By type, then by source.
    #[default]
    Edge,
    Type,
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GraphIndex {
    #[default]
    Exact,
    /// The paper's transition graph index.
    Transitions {
        fragment_size: u32,
        false_positive_rate: f64,
    },
    None,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SequenceDefinition {
    pub name: String,
    pub type_oid: u32,
    pub start: i64,
    pub increment: i64,
    pub least: i64,
    pub greatest: i64,
    pub cycle: bool,
    /// The table that this sequence is dropped with.
    pub owner: Option<ObjectId>,
}

impl GraphIndex {
    /// The fragment size of a transition graph index, unless the graph names one.
    pub const FRAGMENT_SIZE: u32 = 4096;
    /// A start vertex is probed against every fragment's synopsis, so there must not be too many.
    pub const MOST_FRAGMENTS: usize = 1 << 20;
}
