//! A table's physical design, worked out from its definition and the graphs over it.

use serde::{Deserialize, Serialize};

use super::{Clustering, EdgeTable, GraphDefinition, GraphIndex, ObjectId, TableDefinition};
use crate::Kind;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub columns: Vec<Kind>,
    /// The columns that the main's rows are sorted by.
    pub order: Vec<usize>,
    pub indexes: Vec<IndexLayout>,
    pub edges: Vec<EdgeLayout>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct IndexLayout {
    pub columns: Vec<usize>,
    pub unique: bool,
}

/// The two columns that hold edges' ends. They share a dictionary unless they are apart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EdgeLayout {
    pub source: usize,
    pub destination: usize,
    pub type_column: Option<usize>,
    pub index: GraphIndex,
    /// Whether the ends are keys of different vertex tables.
    #[serde(default)]
    pub apart: bool,
}

impl EdgeLayout {
    pub fn of(graph: &GraphDefinition, edges: &EdgeTable) -> Self {
        Self {
            source: edges.source.column,
            destination: edges.destination.column,
            type_column: edges.type_column,
            index: graph.design.index,
            apart: edges.source.vertex_table != edges.destination.vertex_table,
        }
    }
}

impl Layout {
    /// `graphs` come oldest first: the first with edges in the table decides its order.
    pub(super) fn of<'a>(
        id: ObjectId,
        table: &TableDefinition,
        graphs: impl Iterator<Item = &'a GraphDefinition>,
    ) -> Self {
        let columns = table.columns.iter().map(|column| column.kind).collect();
        let mut layout = Self { columns, ..Self::default() };
        for (_, columns) in table.unique_keys() {
            layout.add_index(columns, true);
        }
        for graph in graphs {
            for vertices in graph.vertex_tables.iter().filter(|vertices| vertices.table == id) {
                layout.add_index(&[vertices.key], true);
            }
            for edges in graph.edge_tables.iter().filter(|edges| edges.table == id) {
                layout.add_edges(EdgeLayout::of(graph, edges), graph.design.clustering);
            }
        }
        let prefixes = table.keys.iter().map(|key| &key.columns[..1]);
        let built = table.indexes.iter().filter(|index| index.built);
        let declared = built.flat_map(|index| [&index.columns[..], &index.columns[..1]]);
        let references = table.foreign_keys.iter().map(|key| &key.columns[..]);
        for columns in prefixes.chain(references).chain(declared) {
            if !layout.is_indexed_end(columns) {
                layout.add_index(columns, false);
            }
        }
        layout
    }

    fn add_index(&mut self, columns: &[usize], unique: bool) {
        if self.index_on(columns).is_none() {
            self.indexes.push(IndexLayout { columns: columns.to_vec(), unique });
        }
    }

    fn add_edges(&mut self, edges: EdgeLayout, clustering: Clustering) {
        if self.edges.is_empty() {
            self.order = match clustering {
                Clustering::Edge => edges.type_column.into_iter().chain([edges.source]).collect(),
                Clustering::Type => edges.type_column.into_iter().collect(),
                Clustering::None => Vec::new(),
            };
        }
        if !self.edges.contains(&edges) {
            self.edges.push(edges);
        }
    }

    fn is_indexed_end(&self, columns: &[usize]) -> bool {
        let is_end =
            |edges: &EdgeLayout| columns == [edges.source] || columns == [edges.destination];
        self.edges.iter().any(|edges| edges.index == GraphIndex::Exact && is_end(edges))
    }

    pub fn index_on(&self, columns: &[usize]) -> Option<usize> {
        self.indexes.iter().position(|index| index.columns == columns)
    }

    /// Every list of columns that rows can be found by without a scan, unique keys first.
    pub fn lookups(&self) -> impl Iterator<Item = IndexLayout> {
        let exact = self.edges.iter().filter(|edges| edges.index == GraphIndex::Exact);
        let ends = exact.flat_map(|edges| [edges.source, edges.destination]);
        let ends = ends.map(|column| IndexLayout { columns: vec![column], unique: false });
        self.indexes.iter().cloned().chain(ends)
    }

    /// Whether `column` must have a sorted dictionary with no unused entry.
    pub(crate) fn is_keyed(&self, column: usize) -> bool {
        let in_edges = |edges: &EdgeLayout| {
            [edges.source, edges.destination].contains(&column) || edges.type_column == Some(column)
        };
        self.edges.iter().any(in_edges)
            || self.indexes.iter().any(|index| index.columns.contains(&column))
    }

    /// Every column once, in groups that share a dictionary.
    pub(crate) fn dictionary_groups(&self) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> =
            (0..self.columns.len()).map(|column| vec![column]).collect();
        for edges in self.edges.iter().filter(|edges| !edges.apart) {
            let [source, destination] = [edges.source, edges.destination].map(|column| {
                groups.iter().position(|group| group.contains(&column)).expect("a grouped column")
            });
            let moved = std::mem::take(&mut groups[destination]);
            groups[source].extend(moved);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }
}
