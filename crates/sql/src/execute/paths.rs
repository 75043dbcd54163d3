//! SHORTEST_PATHS and ALL_PATHS: checking their arguments, and running a search from each start.

use std::ops::RangeInclusive;
use std::sync::Arc;

use graphite_storage::Datum;
use graphite_storage::graph::VertexCode;
use graphite_traversal::Network;
use graphite_traversal::paths::{
    Paths, Progress, Question, Route, Weights, all_paths, shortest_paths,
};
use graphite_types::{Error, Result, Value, bail, error};

use super::network::{self, argument, depths};
use super::path_rows::Decoder;
use super::rows::CHUNK_ROWS;
use super::spares::Shelf;
use super::weight::weight;
use super::{Cursor, Frame, Rows, Source};
use crate::Severity;
use crate::error::OrSql;
use graphite_plan::graph_keys::{Named, vertex_table};
use graphite_plan::{Column, Expr, GraphCall, GraphFunction, GraphUse};

type Finder = Box<dyn Fn(&Question, VertexCode) -> Box<dyn Paths> + Send>;
type SetUp = (Arc<Network>, Option<Weights>);

struct PathCursor {
    decoder: Decoder,
    question: Question,
    find: Finder,
    min_depth: u32,
    start_table: usize,
    starts: std::vec::IntoIter<Datum>,
    /// Where paths must end, if not anywhere: in this vertex table, and at these keys.
    target_table: Option<usize>,
    target_keys: Option<Vec<Datum>>,
    current: Option<(Value, Box<dyn Paths>)>,
    /// Chunks start small, so that a LIMIT waits for few more paths than it takes.
    chunk_rows: usize,
}

fn set_up(frame: &Frame, graph: &GraphUse) -> Result<SetUp> {
    let shelf = Shelf::of(frame, graph);
    let set_up = shelf.take::<SetUp>().map_or_else(
        || {
            let network = network::open(frame, graph)?;
            let weights = network.graph.edges().iter().map(|edges| {
                let place = edges.place();
                weight(
                    frame,
                    &graph.edges[place],
                    &graph.weights[place],
                    edges.edge_table().clone(),
                )
            });
            let weights = (!graph.weights.is_empty()).then(|| weights.collect()).transpose()?;
            Result::Ok((Arc::new(network), weights))
        },
        |kept| Ok(*kept),
    )?;
    shelf.put(Box::new(set_up.clone()));
    Ok(set_up)
}

/// The depths and the greatest cost.
fn limits(frame: &Frame, call: &GraphCall) -> Result<(RangeInclusive<u32>, f64)> {
    let is_shortest = call.function == GraphFunction::ShortestPaths;
    let least = Value::Int((!is_shortest || call.argument("target").is_none()).into());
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
    Ok((depths, max_cost))
}

fn no_cycles() -> Error {
    error!(SuccessfulCompletion, "ALL_PATHS repeats no vertex, so it finds no cycle back to its start").with_hint(
        "To find the cycles through v, take each edge that leaves it and search back from there: \
         FROM edges e, ALL_PATHS(g, e.dst, target => e.src, min_depth => 0, max_depth => n) WHERE e.src = v.",
    )
}

/// The caller drops the rows that fail `condition`. Some of them may be left out here.
pub(super) fn open(
    frame: &Frame,
    call: &Arc<GraphCall>,
    needed: &[Column],
    condition: Option<&Expr>,
) -> Result<Source> {
    let (definition, context) = (call.graph.definition(), &frame.context);
    let named = |names @ [name, label]: [&str; 2]| {
        let given = call.argument(name).map(|keys| {
            let (label, keys) = (argument(frame, call, label)?, (&frame.constant(keys)?, keys.ty));
            call.graph.keys.named(
                (definition, &context.environment),
                names,
                keys,
                &label.unwrap_or_default(),
            )
        });
        given.transpose()
    };
    let (starts, targets) =
        (named(["start", "start_label"])?.unwrap_or_default(), named(["target", "target_label"])?);
    let target_table = match &targets {
        Some(targets) => Some(targets.table),
        None => argument(frame, call, "target_label")?
            .filter(|label| !label.is_null())
            .map(|label| vertex_table(definition, "target_label", &label))
            .transpose()?,
    };
    let ((depths, max_cost), (network, weights)) =
        (limits(frame, call)?, set_up(frame, &call.graph)?);
    let is_round_trip = |targets: &Named| {
        targets.keys.len() == 1 && targets.table == starts.table && targets.keys == starts.keys
    };
    if call.function == GraphFunction::AllPaths
        && *depths.start() > 0
        && targets.as_ref().is_some_and(is_round_trip)
    {
        context.notify(Severity::Notice, no_cycles());
    }
    let codes = |Named { table, keys }: &Named| {
        keys.iter().filter_map(|key| network.graph.encode(*table, key.as_ref())).collect()
    };
    let question = Question {
        network: network.clone(),
        weights,
        targets: targets.as_ref().map(codes),
        max_depth: *depths.end(),
        max_cost,
    };
    let find: Finder = match call.function {
        GraphFunction::ShortestPaths => Box::new(shortest_paths),
        _ => Box::new(all_paths(&question).or_sql()?),
    };
    let decoder = Decoder::new(frame, call, network, needed, condition)?;
    let columns = decoder.columns().collect();
    let cursor = PathCursor {
        decoder,
        question,
        find,
        min_depth: *depths.start(),
        start_table: starts.table,
        starts: starts.keys.into_iter(),
        target_table,
        target_keys: targets.map(|targets| targets.keys),
        current: None,
        chunk_rows: 1,
    };
    Ok(Source::new(columns, cursor))
}

impl PathCursor {
    /// False if there is no further start.
    fn begin_next_start(&mut self, rows: &mut Rows) -> Result<bool> {
        let Some(key) = self.starts.next() else { return Ok(false) };
        let (Decoder { context, call, network, .. }, table) = (&self.decoder, self.start_table);
        context.check()?;
        let start = call.graph.keys.show(table, key.as_ref(), &context.environment)?;
        let is_own_target = || {
            self.target_table.is_none_or(|own| own == table)
                && self.target_keys.as_ref().is_none_or(|keys| keys.binary_search(&key).is_ok())
        };
        match network.graph.encode(table, key.as_ref()) {
            Some(code) if network.is_vertex(code) => {
                self.current = Some((start, (self.find)(&self.question, code)))
            }
            None if self.min_depth == 0
                && network.graph.has_vertex(table, key.as_ref())
                && is_own_target() =>
            {
                self.decoder.push_alone(table, &start, rows)?
            }
            _ => {}
        }
        Ok(true)
    }
}

impl Cursor for PathCursor {
    fn next(&mut self) -> Result<Option<Rows>> {
        let (needs_route, mut route) = (self.decoder.needs_route(), Route::default());
        let (mut rows, mut vertices) = (Rows::new(self.decoder.columns().len()), 0);
        let mut found = 0;
        while found.max(rows.len()) < self.chunk_rows && vertices < 16 * CHUNK_ROWS {
            let Some((start, paths)) = &mut self.current else {
                if self.begin_next_start(&mut rows)? {
                    continue;
                }
                return Ok((!rows.is_empty()).then_some(rows));
            };
            let arrival = match paths.next(&self.question).or_sql()? {
                Progress::Found(arrival) => arrival,
                Progress::Searching => break,
                Progress::Finished => {
                    self.current = None;
                    continue;
                }
            };
            let is_in = |table| self.question.network.graph.table_of(arrival.target) == table;
            found += 1;
            if arrival.depth >= self.min_depth
                && self.target_table.is_none_or(is_in)
                && self.decoder.may_be_kept(start, arrival)?
            {
                if needs_route {
                    route = paths.route();
                    vertices += route.vertices.len();
                }
                self.decoder.push(start, arrival, &route, &mut rows)?;
            }
        }
        self.chunk_rows = CHUNK_ROWS.min(self.chunk_rows + self.chunk_rows / 8 + 1);
        Ok(Some(rows))
    }
}
