//! A property graph's definition. It is stored as JSON, so a field's name is part of the disk format.

use serde::{Deserialize, Serialize};

use super::{ObjectId, TableDefinition};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GraphDefinition {
    pub schema: ObjectId,
    pub name: String,
    pub vertex_tables: Vec<VertexTable>,
    pub edge_tables: Vec<EdgeTable>,
    pub design: GraphDesign,
    pub comment: Option<String>,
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

impl EdgeTable {
    /// Its key column: the declared one, or else a primary key that `table` has been given since.
    pub fn key_in(&self, table: &TableDefinition) -> Option<usize> {
        let primary = table.primary_key().filter(|key| key.columns.len() == 1);
        self.key.or(primary.map(|key| key.columns[0]))
    }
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

impl GraphIndex {
    /// The fragment size of a transition graph index, unless the graph names one.
    pub const FRAGMENT_SIZE: u32 = 4096;
    /// A start vertex is probed against every fragment's synopsis, so there must not be too many.
    pub const MOST_FRAGMENTS: usize = 1 << 20;
}
