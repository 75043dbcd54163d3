//! TRAVERSE in the paper's three phases: prepare, traverse on codes, and decode.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::time::{Duration, Instant};

use graphite_optimizer::{FilterEstimate, Forecast, Optimizer, Outlook, Policy};
use graphite_storage::Datum;
use graphite_storage::catalog::GraphIndex;
use graphite_storage::graph::{GraphView, VertexCode};
use graphite_traversal::{Configuration, EdgeFilter, Heading, Profile, Traversal};
use graphite_types::{Error, Result, SqlState, Type, Value, bail, parse_text};

use super::row_filter::RowFilter;
use super::rows::CHUNK_ROWS;
use super::{Context, Cursor, Frame, Rows, Source};
use crate::datum::{to_datum, to_value};
use crate::error::OrSql;
use crate::plan::{Column, Expr, Op, Traverse};

/// What EXPLAIN ANALYZE shows of a traversal's last run.
#[derive(Clone, Debug, Default)]
pub(crate) struct TraversalReport {
    pub runs: usize,
    pub rows: usize,
    pub preparing: Duration,
    pub decoding: Duration,
    pub profile: Profile,
}

pub(super) fn depths(min_depth: &Value, max_depth: &Value) -> Result<RangeInclusive<u32>> {
    let least = if min_depth.is_null() { 1 } else { min_depth.as_int()? };
    let greatest = if max_depth.is_null() { i64::MAX } else { max_depth.as_int()? };
    if least < 0 || greatest < 0 {
        bail!(
            InvalidParameterValue,
            "{} must not be negative",
            if least < 0 { "min_depth" } else { "max_depth" }
        );
    } else if least > greatest {
        let error = graphite_types::error!(
            InvalidParameterValue,
            "min_depth ({least}) must not be greater than max_depth ({greatest})"
        );
        return Err(if greatest == 0 {
            error.with_hint("min_depth is 1 unless it is given.")
        } else {
            error
        });
    }
    let narrow = |depth: i64| u32::try_from(depth).unwrap_or(u32::MAX);
    Ok(narrow(least)..=narrow(greatest))
}

pub(super) fn heading(direction: &Value) -> Result<Heading> {
    let Value::Text(name) = direction else {
        bail!(InvalidParameterValue, "direction must not be NULL");
    };
    let headings =
        [("forward", Heading::Forward), ("backward", Heading::Backward), ("both", Heading::Both)];
    match headings.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some((_, heading)) => Ok(heading),
        None => bail!(
            InvalidParameterValue,
            "direction must be 'forward', 'backward' or 'both', not \"{name}\""
        ),
    }
}

/// The start values that a key of type `key` can equal.
pub(super) fn start_keys(start: &Value, key: Type, context: &Context) -> Result<Vec<Datum>> {
    let mut keys = Vec::new();
    for value in start.as_array().unwrap_or(std::slice::from_ref(start)) {
        let value = match value {
            Value::Text(text) => match parse_text(text, key, &context.environment) {
                Err(error) if error.state == SqlState::NumericValueOutOfRange => Value::Null,
                parsed => parsed?,
            },
            Value::Numeric(number) => number
                .to_i64()
                .ok()
                .filter(|whole| *number == (*whole).into())
                .map_or(Value::Null, Value::Int),
            Value::Float(number) if number.fract() == 0.0 && number.abs() < 2f64.powi(63) => {
                Value::Int(*number as i64)
            }
            Value::Float(_) => Value::Null,
            other => other.clone(),
        };
        let fits = match (&value, key) {
            (Value::Int(number), Type::Int2) => i16::try_from(*number).is_ok(),
            (Value::Int(number), Type::Int4) => i32::try_from(*number).is_ok(),
            (value, _) => !value.is_null(),
        };
        if fits {
            keys.push(to_datum(&value, key)?);
        }
    }
    Ok(keys)
}

fn estimate(node: &Traverse, graph: &GraphView, filter: &RowFilter) -> FilterEstimate {
    let (edge_cost, bulk_cost) = filter.costs();
    let selectivity = filter.selectivity(graph.statistics());
    FilterEstimate {
        selectivity: selectivity.unwrap_or_else(|| node.edges.selectivity()),
        edge_cost,
        bulk_cost,
    }
}

fn require_operator(graph: &GraphView, node: &Traverse, policy: Policy) -> Result<()> {
    if policy == Policy::Fi && graph.layout().index == GraphIndex::None {
        return Err(Error::unsupported(format!(
            "the FI operator on graph \"{}\", which has no index,",
            node.graph.name()
        ))
        .with_hint("Set graphite.operator to 'auto' or 'ls'."));
    }
    Ok(())
}

/// What a traversal is expected to find and cost. No subquery is run for this. With `closely`,
/// the first edges are walked.
pub(crate) fn expected(node: &Traverse, context: &Context, closely: bool) -> Result<Forecast> {
    /// Those who compute a depth bound mostly want a near neighbourhood.
    const UNKNOWN_DEPTH: Value = Value::Int(3);
    let (frame, policy) = (Frame::new(context.shared()), context.settings.operator);
    let known = |expr: &Expr, assumed: bool| {
        let is_unknown = expr.any(&mut |expr| match expr.op {
            Op::Parameter(index) if assumed => context.parameters.assume(index).is_none(),
            Op::Parameter(index) => context.parameters.value(index).is_err(),
            _ => matches!(expr.op, Op::Column(_) | Op::Subquery(..)) || expr.op.is_volatile(),
        });
        (!is_unknown).then(|| frame.constant(expr)).transpose()
    };
    // Depths and direction are checked here and decide how the rows are best joined, so a plan is
    // good for one choice of them only.
    let depths = match (known(&node.min_depth, true)?, known(&node.max_depth, true)?) {
        (Some(least), Some(greatest)) => depths(&least, &greatest)?,
        (_, greatest) => depths(&Value::Int(0), &greatest.unwrap_or(UNKNOWN_DEPTH))?,
    };
    let heading =
        known(&node.direction, true)?.as_ref().map(heading).transpose()?.unwrap_or_default();
    let graph = GraphView::new(&context.snapshot, node.graph.as_graph().expect("a graph"));
    if closely {
        require_operator(&graph, node, policy)?;
    }
    let filters = &node.edges.filters;
    let is_harmless = |filter: &Expr| {
        !filter.any(&mut |expr| matches!(expr.op, Op::Subquery(..)) || expr.op.is_volatile())
    };
    // One that reads an outer query's columns cannot be built yet.
    let built = (!filters.is_empty() && filters.iter().all(is_harmless))
        .then(|| RowFilter::new(&frame, graph.edge_table(), &node.edges).ok())
        .flatten();
    let filter = (!filters.is_empty()).then(|| match &built {
        Some(filter) => estimate(node, &graph, filter),
        None => FilterEstimate {
            selectivity: node.edges.selectivity(),
            edge_cost: 50.0,
            bulk_cost: 1.0,
        },
    });
    let ranges = built.as_ref().and_then(EdgeFilter::ranges);
    let rows_in_range =
        ranges.map_or(graph.edge_table().main_len(), |ranges| ranges.iter().map(Range::len).sum());
    let outlook = Outlook { graph: &graph, heading, depths, filter, rows_in_range, policy };
    Ok(match known(&node.start, false)? {
        Some(start) if closely => {
            let keys = start_keys(&start, node.vertex.ty, context)?;
            let starts = keys.iter().filter_map(|key| graph.encode(key.as_ref())).collect();
            outlook.forecast_from(starts, built.map(|filter| Box::new(filter) as _))
        }
        Some(Value::Array(starts)) => outlook.forecast(starts.len() as f64),
        _ => outlook.forecast(match &node.start.op {
            Op::Subquery(_, starts) => starts.optimized().estimated_rows(),
            _ => 1.0,
        }),
    })
}

struct TraverseCursor {
    context: Arc<Context>,
    node: Arc<Traverse>,
    traversal: Traversal,
    /// Start vertices that no edge names, if depth 0 is wanted.
    isolated: Vec<Datum>,
    wants_vertex: bool,
    wants_depth: bool,
    /// How much of the current level has been returned. `None` before the first.
    returned: Option<usize>,
    report: Option<TraversalReport>,
}

pub(super) fn open(frame: &Frame, node: &Arc<Traverse>, needed: &[Column]) -> Result<Source> {
    let (context, policy) = (&frame.context, frame.context.settings.operator);
    let depths = depths(&frame.constant(&node.min_depth)?, &frame.constant(&node.max_depth)?)?;
    let (heading, start) =
        (heading(&frame.constant(&node.direction)?)?, frame.constant(&node.start)?);
    let started = context.reports.is_some().then(Instant::now);
    let graph = GraphView::new(&context.snapshot, node.graph.as_graph().expect("a graph"));
    require_operator(&graph, node, policy)?;
    let (mut starts, mut isolated) = (Vec::<VertexCode>::new(), Vec::new());
    for key in start_keys(&start, node.vertex.ty, context)? {
        match graph.encode(key.as_ref()) {
            Some(code) => starts.push(code),
            None if depths.contains(&0) && graph.has_vertex(key.as_ref()) => isolated.push(key),
            None => {}
        }
    }
    isolated.sort_unstable();
    isolated.dedup();
    let filter = (!node.edges.filters.is_empty())
        .then(|| RowFilter::new(frame, graph.edge_table(), &node.edges))
        .transpose()?;
    let controller = Box::new(Optimizer::new(
        policy,
        filter.as_ref().map(|filter| estimate(node, &graph, filter)),
    ));
    let configuration = Configuration {
        filter: filter.map(|filter| Box::new(filter) as _),
        vertex_filter: super::network::vertex_filter(frame, &graph, node.vertices.as_ref())?,
        min_depth: *depths.start(),
        max_depth: *depths.end(),
        heading,
        profile: started.is_some(),
        ..Configuration::new(controller, context.interrupt.clone())
    };
    let cursor = TraverseCursor {
        context: context.clone(),
        node: node.clone(),
        traversal: Traversal::new(graph, starts, configuration),
        isolated,
        wants_vertex: needed.contains(&node.vertex),
        wants_depth: needed.contains(&node.depth),
        returned: None,
        report: started.map(|started| TraversalReport {
            preparing: started.elapsed(),
            ..TraversalReport::default()
        }),
    };
    Ok(Source::new(
        [node.vertex, node.depth].into_iter().filter(|column| needed.contains(column)).collect(),
        cursor,
    ))
}

impl Cursor for TraverseCursor {
    /// Never goes past the end of a level, so that a LIMIT stops the walk.
    fn next(&mut self) -> Result<Option<Rows>> {
        let (ty, wants_vertex, wants_depth) =
            (self.node.vertex.ty, self.wants_vertex, self.wants_depth);
        let mut rows = Rows::new(usize::from(wants_vertex) + usize::from(wants_depth));
        let depth_value = |depth: u32| wants_depth.then_some(Ok(Value::Int(depth.into())));
        for key in std::mem::take(&mut self.isolated) {
            rows.try_push(
                wants_vertex.then(|| to_value(key.as_ref(), ty)).into_iter().chain(depth_value(0)),
            )?;
        }
        let started;
        if rows.is_empty() {
            let returned = match self
                .returned
                .filter(|&returned| returned < self.traversal.vertices().len())
            {
                Some(returned) => self.context.check().map(|()| returned)?,
                None if self.traversal.advance().or_sql()? => 0,
                None => return Ok(None),
            };
            started = self.report.is_some().then(Instant::now);
            let (graph, vertices) =
                (self.traversal.graph(), &self.traversal.vertices()[returned..]);
            if wants_vertex || wants_depth {
                for &vertex in vertices.iter().take(CHUNK_ROWS) {
                    rows.try_push(
                        wants_vertex
                            .then(|| to_value(graph.decode(vertex), ty))
                            .into_iter()
                            .chain(depth_value(self.traversal.depth())),
                    )?;
                }
            } else {
                rows = Rows::nulls(0, vertices.len());
            }
            self.returned = Some(returned + rows.len());
        } else {
            started = None;
        }
        if let Some(report) = &mut self.report {
            report.rows += rows.len();
            report.decoding += started.map_or(Duration::ZERO, |started| started.elapsed());
        }
        Ok(Some(rows))
    }
}

impl Drop for TraverseCursor {
    fn drop(&mut self) {
        if let (Some(report), Some(reports)) = (self.report.take(), &self.context.reports) {
            let mut reports = reports.lock();
            let last = reports.entry(Arc::as_ptr(&self.node) as usize).or_default();
            *last = TraversalReport {
                runs: last.runs + 1,
                profile: self.traversal.profile().clone(),
                ..report
            };
        }
    }
}
