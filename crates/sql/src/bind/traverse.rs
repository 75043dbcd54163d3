//! TRAVERSE, and the functions for paths and whole-graph algorithms.

use std::sync::Arc;

use graphite_types::{Result, Type, Value, bail};
use sqlparser::ast::FunctionArg;

use super::coerce::array_type;
use super::graph_arguments::{Given, vertex_type};
use super::{Binder, Relation};
use crate::datum::table_of;
use crate::plan::{Expr, GraphCall, GraphFunction, Plan, Traverse};

/// The first six may also be given by position.
const TRAVERSE: [&str; 9] = [
    "graph",
    "start",
    "edge_filter",
    "min_depth",
    "max_depth",
    "direction",
    "vertex_filter",
    "edge_labels",
    "start_label",
];
const POSITIONAL: usize = 6;
const PATHS: [&str; 4] = ["target", "target_label", "weight", "max_cost"];
const ALGORITHMS: [&str; 5] = ["graph", "edge_filter", "vertex_filter", "edge_labels", "direction"];
/// The arguments that are one value.
const OPTIONS: [(&str, Type); 7] = [
    ("min_depth", Type::Int8),
    ("max_depth", Type::Int8),
    ("direction", Type::Text),
    ("max_cost", Type::Float8),
    ("damping", Type::Float8),
    ("iterations", Type::Int8),
    ("mode", Type::Text),
];

impl Binder<'_> {
    pub(super) fn traverse(&mut self, arguments: &[FunctionArg]) -> Result<Relation> {
        let given = Given::arrange("TRAVERSE", &TRAVERSE, POSITIONAL, arguments)?;
        let graph = self.graph_argument(&given)?;
        let definition = graph.as_graph().expect("a graph");
        let key = vertex_type(self.catalog(), definition);
        let start = self.keys_argument(&given, "start", key)?;
        let (edges, vertices) =
            (self.edge_arguments(definition, &given)?.0, self.vertex_argument(definition, &given)?);
        let mut option = |name: &str, default: Value, ty: Type| {
            self.option_argument(&given, name, ty)
                .map(|value| value.unwrap_or_else(|| Expr::literal(default, ty)))
        };
        let min_depth = option("min_depth", Value::Int(1), Type::Int8)?;
        let max_depth = option("max_depth", Value::Null, Type::Int8)?;
        let direction = option("direction", Value::text("forward"), Type::Text)?;

        let fields = vec![self.field("vertex", key.into()), self.field("depth", Type::Int4.into())];
        let (vertex, depth) = (fields[0].column, fields[1].column);
        let mut node = Traverse {
            graph,
            start,
            edges,
            vertices,
            min_depth,
            max_depth,
            direction,
            vertex,
            depth,
            rows: 0.0,
        };
        node.rows = crate::execute::expected(&node, self.context, false)?.rows;
        Ok(Relation { plan: Plan::Traverse(Arc::new(node)), fields })
    }

    pub(super) fn graph_call(
        &mut self,
        function: GraphFunction,
        arguments: &[FunctionArg],
    ) -> Result<Relation> {
        use GraphFunction::*;
        let (shared, positional, own): (&[&str], _, &[&str]) = match function {
            ShortestPaths | AllPaths => (&TRAVERSE, 2, &PATHS),
            PageRank => (&ALGORITHMS, 1, &["damping", "iterations"]),
            ConnectedComponents => (&ALGORITHMS, 1, &["mode"]),
            LabelPropagation => (&ALGORITHMS, 1, &["iterations"]),
            ClusteringCoefficient => (&ALGORITHMS, 1, &[]),
        };
        let given =
            Given::arrange(function.name(), &[shared, own].concat(), positional, arguments)?;
        let graph = self.graph_argument(&given)?;
        let definition = graph.as_graph().expect("a graph");
        let (key, mut arguments) = (vertex_type(self.catalog(), definition), Vec::new());
        for name in ["start", "target"] {
            if given.get(name).is_some() || name == "start" && function.finds_paths() {
                arguments.push((name, self.keys_argument(&given, name, key)?));
            }
        }
        for (name, ty) in OPTIONS {
            arguments.extend(self.option_argument(&given, name, ty)?.map(|value| (name, value)));
        }
        if function == AllPaths && given.get("max_depth").is_none() {
            bail!(InvalidParameterValue, "ALL_PATHS needs a max_depth");
        }
        let ((edges, weight), vertices) =
            (self.edge_arguments(definition, &given)?, self.vertex_argument(definition, &given)?);

        let edge_key =
            definition.edge_tables[0].key.map_or(Type::Int8, |column| edges.columns[column].ty);
        let outputs = match function {
            ShortestPaths | AllPaths => vec![
                ("start", key),
                ("target", key),
                ("depth", Type::Int4),
                ("cost", Type::Float8),
                ("path", array_type(key)?),
                ("edges", array_type(edge_key)?),
            ],
            PageRank => vec![("vertex", key), ("rank", Type::Float8)],
            ConnectedComponents => vec![("vertex", key), ("component", key)],
            LabelPropagation => vec![("vertex", key), ("community", key)],
            ClusteringCoefficient => vec![("vertex", key), ("coefficient", Type::Float8)],
        };
        let fields: Vec<_> =
            outputs.into_iter().map(|(name, ty)| self.field(name, ty.into())).collect();
        let rows = match given.get("target") {
            Some(_) => 1.0,
            None => {
                table_of(&edges.table).1.estimated_distinct(definition.edge_tables[0].source.column)
                    as f64
            }
        };
        let columns = fields.iter().map(|field| field.column).collect();
        let call = GraphCall { function, graph, edges, vertices, weight, arguments, columns, rows };
        Ok(Relation { plan: Plan::GraphCall(Arc::new(call)), fields })
    }
}
