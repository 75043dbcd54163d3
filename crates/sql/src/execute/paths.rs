//! SHORTEST_PATHS and ALL_PATHS: checking their arguments, and decoding each path as it is found.

use std::sync::Arc;

use graphite_storage::graph::VertexCode;
use graphite_storage::{Datum, RowPosition, TableView};
use graphite_traversal::paths::{
    Arrival, Paths, Question, Route, Weight, all_paths, shortest_paths,
};
use graphite_types::{Result, Type, Value, bail, cast};
use smallvec::SmallVec;

use super::network::{self, argument};
use super::rows::CHUNK_ROWS;
use super::traverse::{depths, start_keys};
use super::{Cursor, Frame, Rows, Source, and_columns};
use crate::datum::{table_of, to_value, type_of};
use crate::error::OrSql;
use crate::plan::{Column, Expr, GraphCall, GraphFunction};

/// The places of the columns that need the whole path.
const PATH: usize = 4;
const EDGES: usize = 5;

type Finder = Box<dyn Fn(&Question, VertexCode) -> Box<dyn Paths> + Send>;

struct PathCursor {
    call: Arc<GraphCall>,
    question: Question,
    find: Finder,
    /// The places of the columns that are wanted.
    wanted: Vec<usize>,
    min_depth: u32,
    /// Sorted. `None` is every vertex.
    targets: Option<Vec<Datum>>,
    starts: std::vec::IntoIter<Datum>,
    current: Option<(Value, Box<dyn Paths>)>,
    /// Chunks start small, so that a LIMIT waits for few more paths than it takes.
    chunk_rows: usize,
}

fn weight(frame: &Frame, call: &GraphCall, expr: &Expr, table: TableView) -> Result<Weight> {
    let read = and_columns(&[], [expr]);
    let (numbers, columns): (Vec<usize>, Vec<Column>) = call
        .edges
        .columns
        .iter()
        .copied()
        .enumerate()
        .filter(|(_, column)| read.contains(column))
        .unzip();
    let (context, expr) = (frame.context.clone(), frame.resolve(expr, &columns)?);
    let weigh = move |row: RowPosition| {
        let values = numbers
            .iter()
            .zip(&columns)
            .map(|(&number, column)| to_value(table.get(row, number), column.ty));
        let weight = match context
            .evaluate(&expr, &values.collect::<Result<SmallVec<[Value; 2]>>>()?)?
        {
            Value::Int(whole) => Value::Float(whole as f64),
            exact @ Value::Numeric(_) => cast(exact, expr.ty, Type::Float8, &context.environment)?,
            other => other,
        };
        match weight {
            Value::Null => Ok(None),
            Value::Float(weight @ 0.0..) => Ok(Some(weight)),
            _ => bail!(InvalidParameterValue, "weight must not be negative or NaN"),
        }
    };
    Ok(Box::new(move |row| Ok(weigh(row)?)))
}

pub(super) fn open(frame: &Frame, call: &Arc<GraphCall>, needed: &[Column]) -> Result<Source> {
    let keys = |name: &str| {
        let mut keys = argument(frame, call, name)?
            .map(|value| start_keys(&value, call.columns[0].ty, &frame.context))
            .transpose()?;
        keys.iter_mut().for_each(|keys| {
            keys.sort_unstable();
            keys.dedup();
        });
        Result::Ok(keys)
    };
    let (starts, targets) = (keys("start")?.unwrap_or_default(), keys("target")?);
    let is_shortest = call.function == GraphFunction::ShortestPaths;
    let least = Value::Int((!is_shortest || targets.is_none()).into());
    let min_depth =
        argument(frame, call, "min_depth")?.filter(|depth| !depth.is_null()).unwrap_or(least);
    let max_depth = argument(frame, call, "max_depth")?.unwrap_or_default();
    if !is_shortest && max_depth.is_null() {
        bail!(InvalidParameterValue, "ALL_PATHS needs a max_depth");
    }
    let depths = depths(&min_depth, &max_depth)?;
    let max_cost = match argument(frame, call, "max_cost")?.unwrap_or_default() {
        Value::Null => f64::INFINITY,
        Value::Float(cost @ 0.0..) => cost,
        _ => bail!(InvalidParameterValue, "max_cost must not be negative or NaN"),
    };

    let network = network::open(frame, call)?;
    let question = Question {
        weight: call
            .weight
            .as_ref()
            .map(|expr| weight(frame, call, expr, network.graph.edge_table().clone()))
            .transpose()?,
        targets: targets
            .as_ref()
            .map(|keys| keys.iter().filter_map(|key| network.graph.encode(key.as_ref())).collect()),
        max_depth: *depths.end(),
        max_cost,
        network,
    };
    let find: Finder = if is_shortest {
        Box::new(shortest_paths)
    } else {
        Box::new(all_paths(&question).or_sql()?)
    };
    let (wanted, columns) = call
        .columns
        .iter()
        .copied()
        .enumerate()
        .filter(|(_, column)| needed.contains(column))
        .unzip();
    let (call, starts, min_depth) = (call.clone(), starts.into_iter(), *depths.start());
    Ok(Source::new(
        columns,
        PathCursor {
            call,
            question,
            find,
            wanted,
            min_depth,
            targets,
            starts,
            current: None,
            chunk_rows: 1,
        },
    ))
}

impl PathCursor {
    /// `None` for the path of a start that no edge names, which has no code.
    fn push(&self, start: &Value, path: Option<(Arrival, &Route)>, rows: &mut Rows) -> Result<()> {
        let (graph, key) = (&self.question.network.graph, self.call.columns[0].ty);
        let vertex = |code: &VertexCode| to_value(graph.decode(*code), key);
        let edge_key = self.call.graph.as_graph().expect("a graph").edge_tables[0].key;
        let edges = |column: usize| {
            let ty = type_of(&table_of(&self.call.edges.table).0.columns[column]).ty;
            let rows = path.iter().flat_map(|(_, route)| &route.edges);
            rows.map(|&row| to_value(graph.edge_table().get(row, column), ty))
                .collect::<Result<_>>()
                .map(Value::Array)
        };
        rows.try_push(self.wanted.iter().map(|&place| match (place, path) {
            (1, Some((arrival, _))) => vertex(&arrival.target),
            (0 | 1, _) => Ok(start.clone()),
            (2, _) => Ok(Value::Int(path.map_or(0, |(arrival, _)| arrival.depth.into()))),
            (3, _) => Ok(Value::Float(path.map_or(0.0, |(arrival, _)| arrival.cost))),
            (PATH, Some((_, route))) => {
                route.vertices.iter().map(vertex).collect::<Result<_>>().map(Value::Array)
            }
            (PATH, None) => Ok(Value::Array([start.clone()].into())),
            _ => edge_key.map_or(Ok(Value::Null), edges),
        }))
    }

    /// False if there is no further start.
    fn begin_next_start(&mut self, rows: &mut Rows) -> Result<bool> {
        let Some(key) = self.starts.next() else { return Ok(false) };
        let (network, start) =
            (&self.question.network, to_value(key.as_ref(), self.call.columns[0].ty)?);
        let is_own_target =
            || self.targets.as_ref().is_none_or(|targets| targets.binary_search(&key).is_ok());
        match network.graph.encode(key.as_ref()) {
            Some(code) if network.is_vertex(code) => {
                self.current = Some((start, (self.find)(&self.question, code)))
            }
            None if self.min_depth == 0
                && network.graph.has_vertex(key.as_ref())
                && is_own_target() =>
            {
                self.push(&start, None, rows)?
            }
            _ => {}
        }
        Ok(true)
    }
}

impl Cursor for PathCursor {
    fn next(&mut self) -> Result<Option<Rows>> {
        let needs_route = self.wanted.iter().any(|place| matches!(*place, PATH | EDGES));
        let (mut rows, mut vertices) = (Rows::new(self.wanted.len()), 0);
        while rows.len() < self.chunk_rows && vertices < 16 * CHUNK_ROWS {
            let Some((start, mut paths)) = self.current.take() else {
                if self.begin_next_start(&mut rows)? { continue } else { break }
            };
            let Some(arrival) = paths.next(&self.question).or_sql()? else { continue };
            if arrival.depth >= self.min_depth {
                let route = if needs_route { paths.route() } else { Route::default() };
                vertices += route.vertices.len();
                self.push(&start, Some((arrival, &route)), &mut rows)?;
            }
            self.current = Some((start, paths));
        }
        self.chunk_rows = CHUNK_ROWS.min(self.chunk_rows + self.chunk_rows / 8 + 1);
        Ok((!rows.is_empty()).then_some(rows))
    }
}
