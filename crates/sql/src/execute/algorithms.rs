//! The whole-graph algorithms: checking their arguments, and decoding their results.

use graphite_traversal::Network;
use graphite_traversal::algorithms::{
    Population, clustering_coefficients, pagerank, propagate_labels, strong_components,
    weak_components,
};
use graphite_types::{Result, Value, bail};

use super::network::{self, argument};
use super::rows::CHUNK_ROWS;
use super::{Frame, Rows, Source};
use crate::datum::to_value;
use crate::error::OrSql;
use crate::plan::{GraphCall, GraphFunction};

/// A result for each member.
enum Results {
    Numbers(Vec<f64>),
    /// Another member's number.
    Members(Vec<u32>),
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

fn run(
    network: Network,
    algorithm: Algorithm,
) -> graphite_traversal::Result<(Results, Population)> {
    let population = Population::new(network)?;
    Ok((algorithm(&population)?, population))
}

pub(super) fn open(frame: &Frame, call: &GraphCall) -> Result<Source> {
    let mut waiting = Some((algorithm(frame, call)?, network::open(frame, call)?));
    let (context, ty, mut done, mut next) = (frame.context.clone(), call.columns[0].ty, None, 0);
    Ok(Source::new(call.columns.clone(), move || {
        if let Some((algorithm, network)) = waiting.take() {
            done = Some(run(network, algorithm).or_sql()?);
        }
        context.check()?;
        let Some((results, population)) = &done else { return Ok(None) };
        let key = |member: usize| {
            to_value(population.network.graph.key_of(population.members[member]), ty)
        };
        let mut rows = Rows::new(2);
        for member in (next..population.members.len()).take(CHUNK_ROWS) {
            rows.try_push([
                key(member),
                match results {
                    Results::Numbers(numbers) => Ok(Value::Float(numbers[member])),
                    Results::Members(members) => key(members[member] as usize),
                },
            ])?;
        }
        next += rows.len();
        Ok((!rows.is_empty()).then_some(rows))
    }))
}
