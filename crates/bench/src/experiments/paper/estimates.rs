//! The costs that EXPLAIN prints, against the times that the levels then take.

use std::time::Duration;

use anyhow::{Context, Result};
use graphite_optimizer::{Optimizer, Outlook, Policy};
use graphite_storage::DatumRef;
use graphite_storage::catalog::GraphDesign;
use graphite_traversal::Heading;

use super::{Figures, STARTS, microseconds};
use crate::baseline::UNBOUNDED;
use crate::datasets::Dataset;
use crate::graphs::Workload;
use crate::plot::{Figure, Marks};
use crate::report;
use crate::store::{Store, configure, profile};

const DEPTHS: [u32; 10] = [1, 2, 3, 4, 5, 6, 10, 30, 100, UNBOUNDED];
const POLICIES: [Policy; 2] = [Policy::Fi, Policy::Ls];
const RUNS: usize = 3;
/// How many starts of each depth are drawn.
const PLOTTED: usize = 5;
const LEAST_FIT: f64 = 0.9;

pub fn run(workload: Workload, datasets: impl Iterator<Item = Result<Dataset>>) -> Result<Figures> {
    let mut figure = Figure {
        marks: Marks::Scatter,
        ..Figure::new("Estimated (µs)", "Measured (µs)", &["FI", "LS"])
    };
    let columns = ["Graph", "Operator", "R²", "Target", "Median of measured / estimated"];
    report::table("Estimated against measured cost, on a log scale", &columns);
    for dataset in datasets {
        let Dataset { name, graph, .. } = dataset?;
        let store = Store::with_design(&graph, GraphDesign::default())?;
        let starts = graph.starts(STARTS * DEPTHS.len(), &mut workload.random());
        figure.panel(&name);
        for (series, policy) in POLICIES.into_iter().enumerate() {
            let mut points = Vec::new();
            for (depth, starts) in DEPTHS.into_iter().zip(starts.chunks(STARTS)) {
                for (index, &start) in starts.iter().enumerate() {
                    let point = estimate_and_measure(&store, start, depth, policy)?;
                    if index < PLOTTED {
                        figure.point(series, point[0], point[1]);
                    }
                    points.push(point.map(f64::ln));
                }
            }
            let mut errors: Vec<f64> =
                points.iter().map(|[estimated, measured]| measured - estimated).collect();
            errors.sort_by(f64::total_cmp);
            let (fit, ratio) = (determination(&points), errors[errors.len() / 2].exp());
            let verdict = report::Target::Above(LEAST_FIT).judge(fit);
            report::row(&[
                name.clone(),
                figure.series[series].to_owned(),
                format!("{fit:.3}"),
                verdict,
                format!("{ratio:.2}"),
            ]);
        }
    }
    Ok(vec![("estimates", figure)])
}

/// In microseconds.
fn estimate_and_measure(store: &Store, start: u32, depth: u32, policy: Policy) -> Result<[f64; 2]> {
    let graph = store.view();
    let outlook = Outlook {
        graph: &graph,
        heading: Heading::Forward,
        depths: 1..=depth,
        filter: None,
        policy,
    };
    let costs = outlook
        .forecast_from(graph.encode(DatumRef::Word(start.into())).into_iter().collect(), None)
        .costs;
    let estimate = if policy == Policy::Ls { costs.ls } else { costs.fi.context("no index")? };
    let mut least = Duration::MAX;
    for _ in 0..RUNS {
        let levels =
            profile(store.view(), start, configure(Optimizer::new(policy, None), depth))?.levels;
        least = least.min(levels.iter().map(|level| level.time).sum());
    }
    Ok([estimate / 1e3, microseconds(least)])
}

/// R² of the least-squares line through the points.
fn determination(points: &[[f64; 2]]) -> f64 {
    let means = [0, 1]
        .map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64);
    let moment = |a: usize, b: usize| {
        points.iter().map(|point| (point[a] - means[a]) * (point[b] - means[b])).sum::<f64>()
    };
    moment(0, 1).powi(2) / (moment(0, 0) * moment(1, 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn determination_is_the_share_of_the_variance_that_a_line_explains() {
        assert_eq!(determination(&[[0.0, 1.0], [1.0, 3.0], [2.0, 5.0]]), 1.0);
        assert_eq!(determination(&[[0.0, 0.0], [1.0, 2.0], [2.0, 1.0]]), 0.25);
    }
}
