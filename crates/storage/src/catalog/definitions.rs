//! What users declare: databases, schemas, tables, views, graphs and sequences.
//!
//! These are stored as JSON, so a field's name is part of the disk format. Types and
//! expressions are opaque here: only the SQL layer reads them.

use serde::{Deserialize, Serialize};

use super::{Clustering, EdgeLayout, GraphDefinition};
use crate::Kind;

/// Names an object for life. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ObjectId(pub u32);

impl ObjectId {
    /// PostgreSQL leaves the numbers from here on to users' objects, and clients expect that.
    pub const FIRST: Self = Self(16384);
    /// The schema that a new database has.
    pub const PUBLIC: Self = Self(2200);
}

/// Where a name must be unique.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Namespace {
    Databases,
    Schemas,
    /// One schema's tables, views, graphs, sequences and indexes.
    Relations(ObjectId),
}

/// What an object asks of a table: something for its writers to enforce, or for its layout to hold.
#[derive(PartialEq)]
enum Demand {
    /// By the constraint's id. Its other parts matter only to a writer who locks the child too.
    ForeignKey(ObjectId),
    VertexKey(usize),
    Edges(EdgeLayout, Clustering),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Definition {
    Table(TableDefinition),
    Graph(GraphDefinition),
    Sequence(SequenceDefinition),
    View(ViewDefinition),
    Schema(SchemaDefinition),
    Database(DatabaseDefinition),
}

impl Definition {
    pub fn public_schema() -> Self {
        let comment = Some("standard public schema".to_owned());
        Self::Schema(SchemaDefinition { name: "public".to_owned(), comment })
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Table(TableDefinition { name, .. })
            | Self::Graph(GraphDefinition { name, .. })
            | Self::Sequence(SequenceDefinition { name, .. })
            | Self::View(ViewDefinition { name, .. })
            | Self::Schema(SchemaDefinition { name, .. })
            | Self::Database(DatabaseDefinition { name, .. }) => name,
        }
    }

    pub fn schema(&self) -> Option<ObjectId> {
        match self {
            Self::Table(TableDefinition { schema, .. })
            | Self::Graph(GraphDefinition { schema, .. })
            | Self::Sequence(SequenceDefinition { schema, .. })
            | Self::View(ViewDefinition { schema, .. }) => Some(*schema),
            Self::Schema(_) | Self::Database(_) => None,
        }
    }

    pub(crate) fn namespace(&self) -> Namespace {
        match self {
            Self::Database(_) => Namespace::Databases,
            _ => self.schema().map_or(Namespace::Schemas, Namespace::Relations),
        }
    }

    fn as_table(&self) -> Option<&TableDefinition> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }

    /// Its own name, then those of its indexes.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let indexes = self.as_table().into_iter().flat_map(TableDefinition::index_names);
        [self.name()].into_iter().chain(indexes)
    }

    /// The greatest id among its constraints and indexes.
    pub(crate) fn last_inner_id(&self) -> Option<ObjectId> {
        let table = self.as_table()?;
        let keys = table.keys.iter().flat_map(|key| [key.id, key.index_id]);
        keys.chain(table.checks.iter().map(|check| check.id))
            .chain(table.foreign_keys.iter().map(|key| key.id))
            .chain(table.indexes.iter().map(|index| index.id))
            .max()
    }

    fn demands(&self) -> Vec<(ObjectId, Demand)> {
        match self {
            Self::Table(table) => {
                let keys = table.foreign_keys.iter();
                keys.map(|key| (key.parent, Demand::ForeignKey(key.id))).collect()
            }
            Self::Graph(graph) => {
                let vertices = graph.vertex_tables.iter();
                let edges = graph.edge_tables.iter().map(|edges| {
                    let layout = EdgeLayout::of(graph, edges);
                    (edges.table, Demand::Edges(layout, graph.design.clustering))
                });
                vertices
                    .map(|vertices| (vertices.table, Demand::VertexKey(vertices.key)))
                    .chain(edges)
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// The tables whose writers must know of this object.
    pub(crate) fn constrained_tables(&self) -> Vec<ObjectId> {
        self.demands().into_iter().map(|(table, _)| table).collect()
    }

    /// The tables whose writers must know that this definition has taken the place of `old`.
    pub(crate) fn tables_affected(&self, old: Option<&Self>) -> Vec<ObjectId> {
        let (before, after) = (old.map(Self::demands).unwrap_or_default(), self.demands());
        let lost = before.iter().filter(|demand| !after.contains(demand));
        let gained = after.iter().filter(|demand| !before.contains(demand));
        lost.chain(gained).map(|(table, _)| *table).collect()
    }

    /// Every object that this one refers to, its schema included.
    pub fn dependencies(&self) -> Vec<ObjectId> {
        let mut ids = self.constrained_tables();
        ids.extend(self.schema());
        match self {
            Self::Table(table) => {
                ids.extend(table.columns.iter().filter_map(ColumnDefinition::sequence));
                ids.extend(&table.mentions);
            }
            Self::View(view) => ids.extend(view.uses.iter().map(|used| used.object)),
            Self::Sequence(sequence) => ids.extend(sequence.owner.map(|(table, _)| table)),
            _ => {}
        }
        ids
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DatabaseDefinition {
    pub name: String,
    pub comment: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SchemaDefinition {
    pub name: String,
    pub comment: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ViewDefinition {
    pub schema: ObjectId,
    pub name: String,
    pub columns: Vec<ColumnDefinition>,
    pub query: String,
    /// What the names in `query` mean, whatever has been renamed since.
    pub uses: Vec<ViewUse>,
    pub comment: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ViewUse {
    /// The schema, if the query gives one, and the name.
    pub written: (Option<String>, String),
    pub object: ObjectId,
    pub columns: Vec<ViewColumn>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ViewColumn {
    /// What the query calls it.
    pub name: String,
    pub number: usize,
    pub read: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TableDefinition {
    pub schema: ObjectId,
    pub name: String,
    pub columns: Vec<ColumnDefinition>,
    pub keys: Vec<KeyDefinition>,
    pub checks: Vec<CheckDefinition>,
    pub foreign_keys: Vec<ForeignKeyDefinition>,
    pub indexes: Vec<IndexDefinition>,
    /// The relations that strings in its defaults and checks name.
    pub mentions: Vec<ObjectId>,
    pub comment: Option<String>,
}

impl TableDefinition {
    pub fn new(schema: ObjectId, name: &str) -> Self {
        let (columns, keys, checks, foreign_keys, indexes, mentions, comment) = Default::default();
        let name = name.to_owned();
        Self { schema, name, columns, keys, checks, foreign_keys, indexes, mentions, comment }
    }

    /// A key's index has the key's name.
    pub fn index_names(&self) -> impl Iterator<Item = &str> {
        let keys = self.keys.iter().map(|key| key.name.as_str());
        keys.chain(self.indexes.iter().map(|index| index.name.as_str()))
    }

    /// The name and columns of each key, and then of each unique index.
    pub fn unique_keys(&self) -> impl Iterator<Item = (&str, &[usize])> {
        let indexes = self.indexes.iter().filter(|index| index.unique);
        let keys = self.keys.iter().map(|key| (key.name.as_str(), &key.columns[..]));
        keys.chain(indexes.map(|index| (index.name.as_str(), &index.columns[..])))
    }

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
    pub comment: Option<String>,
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
            comment: None,
        }
    }

    /// The sequence whose next value is the default.
    pub fn sequence(&self) -> Option<ObjectId> {
        match self.default {
            Some(ColumnDefault::Serial(sequence) | ColumnDefault::Identity { sequence, .. }) => {
                Some(sequence)
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ColumnDefault {
    Expression(String),
    /// The next value of a sequence, which the column need not own.
    Serial(ObjectId),
    Identity {
        sequence: ObjectId,
        always: bool,
    },
}

/// A primary key or unique constraint.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyDefinition {
    pub id: ObjectId,
    pub index_id: ObjectId,
    pub name: String,
    pub columns: Vec<usize>,
    pub primary: bool,
    pub comment: Option<String>,
    pub index_comment: Option<String>,
}

impl KeyDefinition {
    /// `ids` are those of the constraint and of its index.
    pub fn new(
        [id, index_id]: [ObjectId; 2],
        name: String,
        columns: Vec<usize>,
        primary: bool,
    ) -> Self {
        Self { id, index_id, name, columns, primary, comment: None, index_comment: None }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct IndexDefinition {
    pub id: ObjectId,
    pub name: String,
    pub columns: Vec<usize>,
    /// This and the next two are kept only to be shown: an index serves lookups, and no order.
    pub descending: Vec<bool>,
    pub nulls_first: Vec<bool>,
    pub hash: bool,
    pub unique: bool,
    /// False if equal values can differ in their bytes, so that a lookup would miss rows.
    pub built: bool,
    pub comment: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CheckDefinition {
    pub id: ObjectId,
    pub name: String,
    pub expression: String,
    /// False while the rows that are older than it have not been checked.
    pub validated: bool,
    pub comment: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ForeignKeyDefinition {
    pub id: ObjectId,
    pub name: String,
    pub columns: Vec<usize>,
    pub parent: ObjectId,
    /// In step with `columns`, and in the order of the parent's key.
    pub parent_columns: Vec<usize>,
    pub on_delete: ReferentialAction,
    pub on_update: ReferentialAction,
    /// Whether a key must be all NULL or have no NULL.
    pub match_full: bool,
    /// False while the rows that are older than it have not been checked.
    pub validated: bool,
    pub comment: Option<String>,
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
pub struct SequenceDefinition {
    pub schema: ObjectId,
    pub name: String,
    pub type_oid: u32,
    pub start: i64,
    pub increment: i64,
    pub least: i64,
    pub greatest: i64,
    pub cycle: bool,
    /// The table and column that this sequence is dropped with.
    pub owner: Option<(ObjectId, usize)>,
    pub comment: Option<String>,
}
