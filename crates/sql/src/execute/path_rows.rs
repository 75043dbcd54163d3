//! Making a row of a path, with only the columns that are wanted.

use std::sync::Arc;

use graphite_storage::graph::{EdgeId, VertexCode};
use graphite_traversal::Network;
use graphite_traversal::paths::{Arrival, Route};
use graphite_types::{Result, Type, Value};

use super::{Context, Frame, Rows, and_columns};
use graphite_plan::graph_keys::{show_key, vertex_labels};
use graphite_plan::{Column, Expr, GraphCall, GraphOutput};

pub(super) struct Decoder {
    pub context: Arc<Context>,
    pub call: Arc<GraphCall>,
    pub network: Arc<Network>,
    wanted: Vec<(GraphOutput, Column)>,
    /// Over start, target, depth and cost. A path that fails it is not put together.
    screen: Option<Expr>,
    labels: Vec<Value>,
}

/// The parts of `condition` that need no array and can be asked twice.
fn screen(frame: &Frame, call: &GraphCall, condition: &Expr) -> Result<Expr> {
    let (arrays, plain): (Vec<_>, Vec<_>) =
        call.columns.iter().partition(|(output, _)| output.is_along_path());
    let is_plain = |part: &Expr| {
        let read = and_columns(&[], [part]);
        !part.is_volatile() && arrays.iter().all(|(_, column)| !read.contains(column))
    };
    let layout: Vec<Column> = plain.into_iter().map(|(_, column)| column).collect();
    frame.resolve(
        &Expr::all(condition.clone().into_conjuncts().into_iter().filter(is_plain).collect()),
        &layout,
    )
}

fn array<T: Copy>(items: &[T], value: impl Fn(T) -> Result<Value>) -> Result<Value> {
    items.iter().copied().map(value).collect::<Result<_>>().map(Value::Array)
}

impl Decoder {
    pub fn new(
        frame: &Frame,
        call: &Arc<GraphCall>,
        network: Arc<Network>,
        needed: &[Column],
        condition: Option<&Expr>,
    ) -> Result<Self> {
        let wanted = call.wanted(needed);
        let screen = condition
            .filter(|_| wanted.iter().any(|(output, _)| output.is_along_path()))
            .map(|condition| screen(frame, call, condition))
            .transpose()?;
        let labels = vertex_labels(call.graph.definition());
        Ok(Self {
            context: frame.context.clone(),
            call: call.clone(),
            network,
            wanted,
            screen,
            labels,
        })
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = Column> {
        self.wanted.iter().map(|(_, column)| *column)
    }

    pub fn needs_route(&self) -> bool {
        self.wanted.iter().any(|(output, _)| output.is_along_path())
    }

    #[inline]
    fn vertex(&self, code: VertexCode) -> Result<Value> {
        let graph = &self.network.graph;
        self.call.graph.keys.show(
            graph.table_of(code),
            graph.decode(code),
            &self.context.environment,
        )
    }

    fn edge_key(&self, edge: EdgeId, shown: Type) -> Result<Value> {
        let (graph, (table, row)) = (&self.call.graph, self.network.graph.locate_edge(edge));
        let edges = &self.network.graph.edges()[table];
        let Some(column) = graph.edge_key(edges.place()) else { return Ok(Value::Null) };
        let own = graph.edges[edges.place()].columns[column].ty;
        show_key(edges.edge_table().get(row, column), [own, shown], &self.context.environment)
    }

    /// One of the columns that need the whole path.
    fn along(&self, (output, column): (GraphOutput, Column), route: &Route) -> Result<Value> {
        let (graph, tables) = (&self.network.graph, &self.call.graph.definition().edge_tables);
        match output {
            GraphOutput::Path => array(&route.vertices, |code| self.vertex(code)),
            GraphOutput::Labels => {
                array(&route.vertices, |code| Ok(self.labels[graph.table_of(code)].clone()))
            }
            GraphOutput::EdgeLabels => array(&route.edges, |edge| {
                let edges = &graph.edges()[graph.locate_edge(edge).0];
                Ok(Value::text(tables[edges.place()].label.as_str()))
            }),
            _ if (0..tables.len()).all(|place| self.call.graph.edge_key(place).is_none()) => {
                Ok(Value::Null)
            }
            _ => array(&route.edges, |edge| {
                self.edge_key(edge, column.ty.element().unwrap_or(column.ty))
            }),
        }
    }

    #[inline]
    pub fn push(
        &self,
        start: &Value,
        arrival: Arrival,
        route: &Route,
        rows: &mut Rows,
    ) -> Result<()> {
        rows.try_push(self.wanted.iter().map(|&wanted| match wanted.0 {
            GraphOutput::Start => Ok(start.clone()),
            GraphOutput::Vertex => self.vertex(arrival.target),
            GraphOutput::Depth => Ok(Value::Int(arrival.depth.into())),
            GraphOutput::Number => Ok(Value::Float(arrival.cost)),
            _ => self.along(wanted, route),
        }))
    }

    /// A failure is left for the caller's own filter to meet.
    pub fn may_be_kept(&self, start: &Value, arrival: Arrival) -> Result<bool> {
        let Some(screen) = &self.screen else { return Ok(true) };
        let (depth, cost) = (Value::Int(arrival.depth.into()), Value::Float(arrival.cost));
        let row = [start.clone(), self.vertex(arrival.target)?, depth, cost];
        Ok(self.context.holds(screen, &row).unwrap_or(true))
    }

    /// The path of no edges from a start that has no code.
    pub fn push_alone(&self, table: usize, start: &Value, rows: &mut Rows) -> Result<()> {
        rows.try_push(self.wanted.iter().map(|&wanted| match wanted.0 {
            GraphOutput::Start | GraphOutput::Vertex => Ok(start.clone()),
            GraphOutput::Depth => Ok(Value::Int(0)),
            GraphOutput::Number => Ok(Value::Float(0.0)),
            GraphOutput::Path => Ok(Value::Array([start.clone()].into())),
            GraphOutput::Labels => Ok(Value::Array([self.labels[table].clone()].into())),
            _ => self.along(wanted, &Route::default()),
        }))
    }
}
