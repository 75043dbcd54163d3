//! A call of a function that finds paths in a graph, or runs an algorithm on all of it.

use std::sync::Arc;

use graphite_storage::catalog::Object;

use super::{Column, Expr, Scan};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GraphFunction {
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

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    pub fn finds_paths(self) -> bool {
        matches!(self, Self::ShortestPaths | Self::AllPaths)
    }
}

#[derive(Debug)]
pub(crate) struct GraphCall {
    pub function: GraphFunction,
    pub graph: Arc<Object>,
    /// The edge table with its filter, and the vertex table if it has one.
    pub edges: Scan,
    pub vertices: Option<Scan>,
    /// Over the edge table's columns.
    pub weight: Option<Expr>,
    /// The other arguments that were given, by name.
    pub arguments: Vec<(&'static str, Expr)>,
    pub columns: Vec<Column>,
    /// About how many rows it gives.
    pub rows: f64,
}

impl GraphCall {
    pub fn argument(&self, name: &str) -> Option<&Expr> {
        self.arguments.iter().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    pub fn scans(&self) -> impl Iterator<Item = &Scan> {
        [&self.edges].into_iter().chain(&self.vertices)
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.arguments
            .iter()
            .map(|(_, value)| value)
            .chain(&self.weight)
            .chain(self.scans().flat_map(|scan| &scan.filters))
    }
}
