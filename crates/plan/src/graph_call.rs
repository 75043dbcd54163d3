//! A call of TRAVERSE, of a function that finds paths, or of an algorithm on a whole graph.

use std::sync::Arc;

use graphite_storage::catalog::{GraphDefinition, Object};
use graphite_types::Type;

use crate::datum::table_of;
use crate::{Column, Expr, Scan};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphFunction {
    ShortestPaths,
    AllPaths,
    PageRank,
    ConnectedComponents,
    LabelPropagation,
    ClusteringCoefficient,
}

impl GraphFunction {
    const NAMES: [(Self, &str); 6] = [
        (Self::ShortestPaths, "SHORTEST_PATHS"),
        (Self::AllPaths, "ALL_PATHS"),
        (Self::PageRank, "PAGERANK"),
        (Self::ConnectedComponents, "CONNECTED_COMPONENTS"),
        (Self::LabelPropagation, "LABEL_PROPAGATION"),
        (Self::ClusteringCoefficient, "CLUSTERING_COEFFICIENT"),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMES
            .into_iter()
            .find(|(_, known)| known.eq_ignore_ascii_case(name))
            .map(|(function, _)| function)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::NAMES.into_iter().map(|(_, name)| name)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    pub fn finds_paths(self) -> bool {
        matches!(self, Self::ShortestPaths | Self::AllPaths)
    }
}

/// What a column of a path or an algorithm holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphOutput {
    Start,
    /// A path's target, or the vertex that a result is for.
    Vertex,
    Label,
    Depth,
    /// A cost, a rank or a coefficient.
    Number,
    Path,
    Labels,
    Edges,
    EdgeLabels,
    /// The vertex that names a component or a community.
    Group,
    GroupLabel,
}

impl GraphOutput {
    /// Whether it is an array, for which a path has to be put together.
    pub fn is_along_path(self) -> bool {
        matches!(self, Self::Path | Self::Labels | Self::Edges | Self::EdgeLabels)
    }
}

/// The types of a graph's vertex keys.
#[derive(Clone, Debug)]
pub struct KeyTypes {
    /// That of results: the widest, or text if they are of different kinds.
    pub shown: Type,
    /// The widest of each vertex table's kind. With no such table there is still one.
    pub own: Vec<Type>,
}

/// Which of a graph's edges and vertices a call walks on.
#[derive(Debug)]
pub struct GraphUse {
    pub object: Arc<Object>,
    pub keys: KeyTypes,
    /// Each edge table, with the edge filter.
    pub edges: Vec<Scan>,
    /// Each vertex table, if there is a vertex filter.
    pub vertices: Vec<Scan>,
    /// The weight over each edge table's columns, if there is one.
    pub weights: Vec<Expr>,
    pub edge_labels: Option<Expr>,
    pub direction: Expr,
}

impl GraphUse {
    pub fn definition(&self) -> &GraphDefinition {
        self.object.as_graph().expect("a graph")
    }

    /// The key column of the edge table in this place.
    pub fn edge_key(&self, place: usize) -> Option<usize> {
        self.definition().edge_tables[place].key_in(table_of(&self.edges[place].table).0)
    }

    pub fn scans(&self) -> impl Iterator<Item = &Scan> {
        self.edges.iter().chain(&self.vertices)
    }

    fn choices(&self) -> impl Iterator<Item = &Expr> {
        self.edge_labels.iter().chain([&self.direction])
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.choices().chain(&self.weights).chain(self.scans().flat_map(|scan| &scan.filters))
    }

    /// Whether it is the same for every outer row, so that it need be set up only once.
    pub fn is_fixed(&self) -> bool {
        let mut read = Vec::new();
        self.exprs().for_each(|expr| expr.add_columns(&mut read));
        !self.choices().any(Expr::is_volatile)
            && read.iter().all(|column| self.scans().any(|scan| scan.columns.contains(column)))
    }
}

#[derive(Debug)]
pub struct Traverse {
    pub graph: GraphUse,
    /// One key, or an array of them.
    pub start: Expr,
    pub start_label: Expr,
    pub min_depth: Expr,
    pub max_depth: Expr,
    /// The vertex, its depth and, with several vertex tables, its label.
    pub columns: Vec<Column>,
    /// About how many rows it gives, where that matters.
    pub rows: f64,
}

impl Traverse {
    /// Its columns that are among `needed`.
    pub fn wanted(&self, needed: &[Column]) -> Vec<Column> {
        self.columns.iter().copied().filter(|own| needed.contains(own)).collect()
    }

    /// What may change from one run to the next without any new set-up.
    pub fn run_arguments(&self) -> [&Expr; 4] {
        [&self.start, &self.start_label, &self.min_depth, &self.max_depth]
    }
}

#[derive(Debug)]
pub struct GraphCall {
    pub function: GraphFunction,
    pub graph: GraphUse,
    /// The other arguments that were given, by name.
    pub arguments: Vec<(&'static str, Expr)>,
    pub columns: Vec<(GraphOutput, Column)>,
    /// About how many rows it gives.
    pub rows: f64,
}

impl GraphCall {
    pub fn argument(&self, name: &str) -> Option<&Expr> {
        self.arguments.iter().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Its columns that are among `needed`.
    pub fn wanted(&self, needed: &[Column]) -> Vec<(GraphOutput, Column)> {
        self.columns.iter().copied().filter(|(_, own)| needed.contains(own)).collect()
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.arguments.iter().map(|(_, value)| value).chain(self.graph.exprs())
    }
}
