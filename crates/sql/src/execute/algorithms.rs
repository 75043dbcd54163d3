//! The whole-graph algorithms: checking their arguments, and decoding their results.

use std::ops::Range;
use std::sync::Arc;

use graphite_storage::graph::VertexCode;
use graphite_traversal::Network;
use graphite_traversal::algorithms::{
    Population, clustering_coefficients, pagerank, propagate_labels, strong_components,
    weak_components,
};
use graphite_types::{Result, Value, bail};

use super::network::{self, argument};
use super::operator::{Operator, SIZES};
use super::vector::{Batch, Vector, Words};
use super::{Context, Frame, Source};
use crate::error::OrSql;
use graphite_plan::graph_keys::vertex_labels;
use graphite_plan::{Column, GraphCall, GraphFunction, GraphOutput};

/// A result for each member, by its code.
enum Results {
    Numbers(Vec<f64>),
    Members(Vec<VertexCode>),
}

type Algorithm = Box<dyn FnOnce(&Population) -> graphite_traversal::Result<Results> + Send>;

fn algorithm(frame: &Frame, call: &GraphCall) -> Result<Algorithm> {
    let iterations = |default: u32| match argument(frame, call, "iterations")? {
        None => Ok(default),
        Some(Value::Int(count)) if let Ok(count) = u32::try_from(count) => Ok(count),
        Some(_) => bail!(InvalidParameterValue, "iterations must be from 0 to {}", u32::MAX),
    };
    Ok(match call.function {
        GraphFunction::PageRank => {
            let (Value::Float(damping @ 0.0..=1.0), iterations) =
                (argument(frame, call, "damping")?.unwrap_or(Value::Float(0.85)), iterations(20)?)
            else {
                bail!(InvalidParameterValue, "damping must be from 0 to 1");
            };
            Box::new(move |population| {
                pagerank(population, damping, iterations).map(Results::Numbers)
            })
        }
        GraphFunction::ConnectedComponents => {
            let mode = argument(frame, call, "mode")?.unwrap_or(Value::text("weak"));
            let find = match mode.as_text().map(str::to_ascii_lowercase).as_deref() {
                Ok("weak") => weak_components,
                Ok("strong") => strong_components,
                _ => bail!(InvalidParameterValue, "mode must be 'weak' or 'strong'"),
            };
            Box::new(move |population| find(population).map(Results::Members))
        }
        GraphFunction::LabelPropagation => {
            let iterations = iterations(10)?;
            Box::new(move |population| {
                propagate_labels(population, iterations).map(Results::Members)
            })
        }
        GraphFunction::ClusteringCoefficient => {
            Box::new(|population| clustering_coefficients(population).map(Results::Numbers))
        }
        GraphFunction::ShortestPaths | GraphFunction::AllPaths => {
            unreachable!("paths have their own cursor")
        }
    })
}

/// Makes rows of the results.
struct Finished {
    context: Arc<Context>,
    call: Arc<GraphCall>,
    population: Population,
    results: Results,
    labels: Vec<Value>,
}

impl Finished {
    fn new(cursor: &AlgorithmCursor, algorithm: Algorithm, network: Network) -> Result<Self> {
        let (context, call) = (cursor.context.clone(), cursor.call.clone());
        let labels = vertex_labels(call.graph.definition());
        let mut tables: Vec<usize> = (0..labels.len()).collect();
        tables.sort_by_key(|&table| &labels[table]);
        let population = Population::new(network, &tables).or_sql()?;
        let results = algorithm(&population).or_sql()?;
        Ok(Self { context, call, population, results, labels })
    }

    /// The vertex that a column of a member's row names.
    #[inline]
    fn named(&self, output: GraphOutput, member: VertexCode) -> VertexCode {
        match (output, &self.results) {
            (GraphOutput::Group | GraphOutput::GroupLabel, Results::Members(groups)) => {
                groups[member.index()]
            }
            _ => member,
        }
    }

    fn value(&self, output: GraphOutput, member: VertexCode) -> Result<Value> {
        let (Population { network, members, .. }, named) =
            (&self.population, self.named(output, member));
        let table = members.table(&network.graph, named);
        match (output, &self.results) {
            (GraphOutput::Number, Results::Numbers(numbers)) => {
                Ok(Value::Float(numbers[member.index()]))
            }
            (GraphOutput::Label | GraphOutput::GroupLabel, _) => Ok(self.labels[table].clone()),
            _ => self.call.graph.keys.show(
                table,
                members.key(&network.graph, named),
                &self.context.environment,
            ),
        }
    }

    /// As [`Self::value`], for many members.
    fn vector(
        &self,
        (output, column): (GraphOutput, Column),
        codes: &[VertexCode],
    ) -> Result<Vector> {
        let Population { network, members, .. } = &self.population;
        match output {
            GraphOutput::Vertex | GraphOutput::Group if column.ty.is_integer() => {
                let keys =
                    codes.iter().map(|&own| members.key(&network.graph, self.named(output, own)));
                Ok(Words::of_integers(keys, column.ty).into())
            }
            _ => Ok(codes
                .iter()
                .map(|&own| self.value(output, own))
                .collect::<Result<Vec<_>>>()?
                .into()),
        }
    }
}

struct AlgorithmCursor {
    context: Arc<Context>,
    call: Arc<GraphCall>,
    wanted: Vec<(GraphOutput, Column)>,
    waiting: Option<(Algorithm, Network)>,
    finished: Option<Finished>,
    returned: usize,
}

impl AlgorithmCursor {
    /// The places of up to `most` further members. The algorithm runs at the first call.
    fn advance(&mut self, most: usize) -> Result<Range<usize>> {
        if let Some((algorithm, network)) = self.waiting.take() {
            self.finished = Some(Finished::new(self, algorithm, network)?);
        }
        self.context.check()?;
        let len = self.finished.as_ref().map_or(0, |done| done.population.members.codes.len());
        let end = len.min(self.returned + most);
        Ok(std::mem::replace(&mut self.returned, end)..end)
    }
}

impl Operator for AlgorithmCursor {
    fn next(&mut self) -> Result<Option<Batch>> {
        let places = self.advance(SIZES.batch)?;
        let Some(done) = self.finished.as_ref().filter(|_| !places.is_empty()) else {
            return Ok(None);
        };
        let codes = &done.population.members.codes[places];
        let columns =
            self.wanted.iter().map(|&wanted| done.vector(wanted, codes)).collect::<Result<_>>()?;
        Ok(Some(Batch { len: codes.len(), columns }))
    }
}

pub(super) fn open(frame: &Frame, call: &Arc<GraphCall>, needed: &[Column]) -> Result<Source> {
    let waiting = Some((algorithm(frame, call)?, network::open(frame, &call.graph)?));
    let wanted = call.wanted(needed);
    let (context, call) = (frame.context.clone(), call.clone());
    let columns = wanted.iter().map(|(_, column)| *column).collect();
    Ok(Source::of_batches(
        columns,
        AlgorithmCursor { context, call, wanted, waiting, finished: None, returned: 0 },
    ))
}
