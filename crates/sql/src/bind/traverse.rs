//! TRAVERSE, and the functions for paths and whole-graph algorithms.

use std::sync::Arc;

use graphite_types::{Result, Type, Value, bail};
use sqlparser::ast::FunctionArg;

use super::coerce::array_type;
use super::graph_arguments::{Given, common_key};
use super::{Binder, Relation};
use graphite_plan::datum::table_of;
use graphite_plan::{Expr, GraphCall, GraphFunction, GraphOutput, GraphUse, Plan, Traverse};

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
const OPTIONS: [(&str, Type); 6] = [
    ("min_depth", Type::Int8),
    ("max_depth", Type::Int8),
    ("max_cost", Type::Float8),
    ("damping", Type::Float8),
    ("iterations", Type::Int8),
    ("mode", Type::Text),
];

/// The name, the content and the type of each column.
fn outputs(
    function: GraphFunction,
    graph: &GraphUse,
) -> Result<Vec<(&'static str, GraphOutput, Type)>> {
    use GraphOutput::*;
    let (definition, key, texts) = (graph.definition(), graph.keys.shown, Type::Array(&Type::Text));
    let has_labels = definition.vertex_tables.len() > 1;
    let (result, group_label) = match function {
        GraphFunction::ShortestPaths | GraphFunction::AllPaths => {
            let tables = graph.edges.iter().enumerate();
            let keys =
                tables.filter_map(|(place, scan)| Some(scan.columns[graph.edge_key(place)?].ty));
            let edge_keys = common_key(keys).unwrap_or(Type::Int8).array().unwrap_or(texts);
            let mut columns = vec![
                ("start", Start, key),
                ("target", Vertex, key),
                ("depth", Depth, Type::Int4),
                ("cost", Number, Type::Float8),
                ("path", Path, array_type(key)?),
                ("edges", Edges, edge_keys),
            ];
            columns.extend(has_labels.then_some(("labels", Labels, texts)));
            columns.extend((graph.edges.len() > 1).then_some(("edge_labels", EdgeLabels, texts)));
            return Ok(columns);
        }
        GraphFunction::PageRank => (("rank", Number, Type::Float8), None),
        GraphFunction::ConnectedComponents => (("component", Group, key), Some("component_label")),
        GraphFunction::LabelPropagation => (("community", Group, key), Some("community_label")),
        GraphFunction::ClusteringCoefficient => (("coefficient", Number, Type::Float8), None),
    };
    let mut columns = vec![("vertex", Vertex, key), result];
    if has_labels {
        columns.push(("label", Label, Type::Text));
        columns.extend(group_label.map(|name| (name, GroupLabel, Type::Text)));
    }
    Ok(columns)
}

impl Binder<'_> {
    pub(super) fn traverse(&mut self, arguments: &[FunctionArg]) -> Result<Relation> {
        let given = Given::arrange("TRAVERSE", &TRAVERSE, POSITIONAL, arguments)?;
        let graph = self.graph_and_keys(&given)?;
        let (start, start_label) = self.keys_argument(&given, ["start", "start_label"], &graph)?;
        let start_label = start_label.unwrap_or(Expr::literal(Value::Null, Type::Text));
        let graph = self.graph_use(graph, &given)?;
        let mut depth = |name: &str, default: Value| {
            self.option_argument(&given, name, Type::Int8)
                .map(|value| value.unwrap_or_else(|| Expr::literal(default, Type::Int8)))
        };
        let (min_depth, max_depth) =
            (depth("min_depth", Value::Int(1))?, depth("max_depth", Value::Null)?);

        let mut fields = vec![
            self.field("vertex", graph.keys.shown.into()),
            self.field("depth", Type::Int4.into()),
        ];
        if graph.definition().vertex_tables.len() > 1 {
            fields.push(self.field("label", Type::Text.into()));
        }
        let columns = fields.iter().map(|field| field.column).collect();
        let mut node =
            Traverse { graph, start, start_label, min_depth, max_depth, columns, rows: 0.0 };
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
        let (graph, mut arguments) = (self.graph_and_keys(&given)?, Vec::new());
        for names @ [name, label_name] in [["start", "start_label"], ["target", "target_label"]] {
            let label = if given.get(name).is_some() || name == "start" && function.finds_paths() {
                let (keys, label) = self.keys_argument(&given, names, &graph)?;
                arguments.push((name, keys));
                label
            } else {
                self.option_argument(&given, label_name, Type::Text)?
            };
            arguments.extend(label.map(|label| (label_name, label)));
        }
        for (name, ty) in OPTIONS {
            arguments.extend(self.option_argument(&given, name, ty)?.map(|value| (name, value)));
        }
        if function == AllPaths && given.get("max_depth").is_none() {
            bail!(InvalidParameterValue, "ALL_PATHS needs a max_depth");
        }
        let graph = self.graph_use(graph, &given)?;

        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for (name, output, ty) in outputs(function, &graph)? {
            let field = self.field(name, ty.into());
            columns.push((output, field.column));
            fields.push(field);
        }
        let tables = graph.definition().edge_tables.iter().zip(&graph.edges);
        let sources = tables
            .map(|(edges, scan)| table_of(&scan.table).1.estimated_distinct(edges.source.column));
        let rows = if given.get("target").is_some() { 1.0 } else { sources.sum::<usize>() as f64 };
        let call = GraphCall { function, graph, arguments, columns, rows };
        Ok(Relation { plan: Plan::GraphCall(Arc::new(call)), fields })
    }
}
