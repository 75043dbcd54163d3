//! TRAVERSE in the paper's three phases: prepare, traverse on codes, and decode.

use std::sync::Arc;
use std::time::{Duration, Instant};

use graphite_optimizer::Optimizer;
use graphite_storage::graph::VertexCode;
use graphite_traversal::{Configuration, Following, Profile, Traversal};
use graphite_types::{Result, Value};
use smallvec::SmallVec;

use super::forecast::{estimate, require_operator};
use super::network::{Parts, depths};
use super::operator::{Operator, SIZES};
use super::spares::Shelf;
use super::vector::{Batch, Vector, Words};
use super::{Context, Frame, Rows, Source};
use crate::error::OrSql;
use graphite_plan::graph_keys::{Named, vertex_labels};
use graphite_plan::{Column, GraphUse, Traverse};

/// What EXPLAIN ANALYZE shows of a traversal's last run.
#[derive(Clone, Debug, Default)]
pub(crate) struct TraversalReport {
    pub runs: usize,
    pub rows: usize,
    pub preparing: Duration,
    pub decoding: Duration,
    pub profile: Profile,
}

/// A traversal with no starts yet.
fn prepare(frame: &Frame, graph: &GraphUse) -> Result<Box<Traversal>> {
    let (context, policy) = (&frame.context, frame.context.settings.operator);
    let Parts { view, heading, edge_filters, vertex_filters } = Parts::new(frame, graph)?;
    require_operator(graph, policy)?;
    let tables = view.edges().iter().zip(edge_filters).map(|(edges, filter)| {
        let estimate =
            filter.as_ref().map(|filter| estimate(&graph.edges[edges.place()], edges, filter));
        let controller = Box::new(Optimizer::new(policy, estimate));
        Following { filter: filter.map(|filter| Box::new(filter) as _), controller }
    });
    let configuration = Configuration {
        vertex_filters,
        heading,
        profile: context.reports.is_some(),
        ..Configuration::over(tables.collect(), context.interrupt.clone())
    };
    Ok(Box::new(Traversal::new(view, Vec::new(), configuration)))
}

/// One set-up, which can be run from any number of starts in turn.
pub(super) struct TraverseCursor {
    context: Arc<Context>,
    node: Arc<Traverse>,
    /// `None` only while it is being dropped.
    traversal: Option<Box<Traversal>>,
    shelf: Shelf,
    /// Start vertices that have no code, if depth 0 is wanted.
    isolated: Named,
    /// Whether the vertex, the depth and the label are wanted.
    wanted: [bool; 3],
    labels: Vec<Value>,
    /// How much of the current level has been returned. `None` before the first.
    returned: Option<usize>,
    report: Option<TraversalReport>,
}

pub(super) fn open(frame: &Frame, node: &Arc<Traverse>, needed: &[Column]) -> Result<Source> {
    let [start, label, least, greatest] = node.run_arguments().map(|value| frame.constant(value));
    let (arguments, mut cursor) =
        ([start?, label?, least?, greatest?], TraverseCursor::new(frame, node, needed)?);
    cursor.run(&arguments)?;
    Ok(Source::of_batches(node.wanted(needed), cursor))
}

impl TraverseCursor {
    pub fn new(frame: &Frame, node: &Arc<Traverse>, needed: &[Column]) -> Result<Self> {
        let started = frame.context.reports.is_some().then(Instant::now);
        let shelf = Shelf::of(frame, &node.graph);
        let wanted =
            [0, 1, 2].map(|place| node.columns.get(place).is_some_and(|own| needed.contains(own)));
        Ok(Self {
            context: frame.context.clone(),
            node: node.clone(),
            traversal: Some(shelf.take().map_or_else(|| prepare(frame, &node.graph), Ok)?),
            shelf,
            isolated: Named::default(),
            wanted,
            labels: if wanted[2] { vertex_labels(node.graph.definition()) } else { Vec::new() },
            returned: None,
            report: started.map(|started| TraversalReport {
                preparing: started.elapsed(),
                ..TraversalReport::default()
            }),
        })
    }

    /// Begins a run, with the values of [`Traverse::run_arguments`].
    pub fn run(&mut self, [start, label, least, greatest]: &[Value; 4]) -> Result<()> {
        let (started, depths) =
            (self.report.is_some().then(Instant::now), depths(least, greatest)?);
        let mut named = self.node.named_starts(start, label, &self.context.environment)?;
        let traversal = self.traversal.as_mut().expect("a traversal");
        let (graph, mut starts) = (traversal.graph(), SmallVec::<[VertexCode; 4]>::new());
        named.keys.retain(|key| {
            let code = graph.encode(named.table, key.as_ref());
            starts.extend(code);
            code.is_none() && depths.contains(&0) && graph.has_vertex(named.table, key.as_ref())
        });
        traversal.restart(&starts, depths);
        (self.isolated, self.returned) = (named, None);
        if let Some((report, started)) = self.report.as_mut().zip(started) {
            let set_up = if report.runs == 0 { report.preparing } else { Duration::ZERO };
            let (runs, preparing) = (report.runs + 1, set_up + started.elapsed());
            *report = TraversalReport { runs, preparing, ..TraversalReport::default() };
        }
        Ok(())
    }

    /// The rest of the current level, or the next. It never goes further, so that a LIMIT stops the walk.
    fn level_rows(&mut self, width: usize) -> Result<Option<Batch>> {
        let traversal = self.traversal.as_mut().expect("a traversal");
        let returned = match self.returned.filter(|&returned| returned < traversal.vertices().len())
        {
            Some(returned) => self.context.check().map(|()| returned)?,
            None if traversal.advance().or_sql()? => 0,
            None => return Ok(None),
        };
        let started = self.report.is_some().then(Instant::now);
        let (graph, vertices) = (traversal.graph(), &traversal.vertices()[returned..]);
        let vertices =
            if width == 0 { vertices } else { &vertices[..vertices.len().min(SIZES.batch)] };
        let ([wants_vertex, wants_depth, wants_label], keys) = (self.wanted, &self.node.graph.keys);
        let mut rows = Batch { len: vertices.len(), columns: Vec::with_capacity(width) };
        if wants_vertex && keys.shown.is_integer() {
            rows.columns.push(
                Words::of_integers(vertices.iter().map(|&vertex| graph.decode(vertex)), keys.shown)
                    .into(),
            );
        } else if wants_vertex {
            let show = |&vertex| {
                keys.show(graph.table_of(vertex), graph.decode(vertex), &self.context.environment)
            };
            rows.columns.push(vertices.iter().map(show).collect::<Result<Vec<_>>>()?.into());
        }
        rows.columns
            .extend(wants_depth.then(|| Vector::Constant(Value::Int(traversal.depth().into()))));
        let label = |&vertex| self.labels[graph.table_of(vertex)].clone();
        rows.columns
            .extend(wants_label.then(|| vertices.iter().map(label).collect::<Vec<_>>().into()));
        self.returned = Some(returned + rows.len);
        if let Some((report, started)) = self.report.as_mut().zip(started) {
            report.decoding += started.elapsed();
        }
        Ok(Some(rows))
    }

    fn isolated_rows(&mut self, width: usize) -> Result<Rows> {
        let (Named { table, keys }, mut rows) =
            (std::mem::take(&mut self.isolated), Rows::new(width));
        for key in keys {
            let vertex =
                self.node.graph.keys.show(table, key.as_ref(), &self.context.environment)?;
            let row = [vertex, Value::Int(0), self.labels.get(table).cloned().unwrap_or_default()];
            rows.push(
                row.into_iter()
                    .zip(self.wanted)
                    .filter_map(|(value, wanted)| wanted.then_some(value)),
            );
        }
        Ok(rows)
    }
}

impl Operator for TraverseCursor {
    fn next(&mut self) -> Result<Option<Batch>> {
        let width = self.wanted.into_iter().map(usize::from).sum();
        let rows = match self.isolated.keys.is_empty() {
            true => self.level_rows(width)?,
            false => Some(Batch::from_rows(self.isolated_rows(width)?)),
        };
        if let Some((report, rows)) = self.report.as_mut().zip(rows.as_ref()) {
            report.rows += rows.len;
        }
        Ok(rows)
    }
}

impl Drop for TraverseCursor {
    fn drop(&mut self) {
        let Some(traversal) = self.traversal.take() else { return };
        if let (Some(report), Some(reports)) = (self.report.take(), &self.context.reports) {
            let mut reports = reports.lock();
            let last = reports.entry(Arc::as_ptr(&self.node) as usize).or_default();
            *last = TraversalReport {
                runs: last.runs + report.runs,
                profile: traversal.profile().clone(),
                ..report
            };
        }
        self.shelf.put(traversal);
    }
}
