//! The costs that EXPLAIN prints, against the times that the levels then take.

use std::time::Duration;

use anyhow::{Context, Result};
use graphite_optimizer::{Optimizer, Outlook, Policy};
use graphite_storage::DatumRef;
use graphite_storage::catalog::GraphDesign;
use graphite_traversal::Heading;

use super::{Figures, microseconds};
use crate::baseline::UNBOUNDED;
use crate::datasets::Dataset;
use crate::graphs::Workload;
use crate::plot::{Figure, Marks};
use crate::report;
use crate::store::{DEFAULT_TGI, Store, configure, profile};

const DEPTHS: [u32; 10] = [1, 2, 3, 4, 5, 6, 10, 30, 100, UNBOUNDED];
const SERIES: &[&str] = &["FI, exact", "LS", "FI, TGI"];
const RUNS: usize = 3;
/// For each depth.
const STARTS: usize = 15;
/// How many starts of each depth are drawn.
const PLOTTED: usize = 5;
const LEAST_FIT: f64 = 0.9;

pub fn run(workload: Workload, datasets: impl Iterator<Item = Result<Dataset>>) -> Result<Figures> {
    let mut figure = Figure {
        marks: Marks::Scatter,
        ..Figure::new("Estimated (µs)", "Measured (µs)", SERIES)
    };
    let columns = [
        "Graph",
        "Operator",
        "R²",
        "Target",
        "Median of measured / estimated",
        "R² from statistics alone",
    ];
    report::table("Estimated against measured cost, on a log scale", &columns);
    for dataset in datasets {
        let Dataset { name, graph, .. } = dataset?;
        let exact = Store::with_design(&graph, GraphDesign::default())?;
        let tgi = Store::with_design(
            &graph,
            GraphDesign { index: DEFAULT_TGI, ..GraphDesign::default() },
        )?;
        let starts = graph.starts(STARTS * DEPTHS.len(), &mut workload.random());
        figure.panel(&name);
        let sides = [(&exact, Policy::Fi), (&exact, Policy::Ls), (&tgi, Policy::Fi)];
        for (series, (store, policy)) in sides.into_iter().enumerate() {
            let (mut points, mut blind) = (Vec::new(), Vec::new());
            for (depth, starts) in DEPTHS.into_iter().zip(starts.chunks(STARTS)) {
                for (index, &start) in starts.iter().enumerate() {
                    let [explained, planned, measured] =
                        estimate_and_measure(store, start, depth, policy)?;
                    if index < PLOTTED {
                        figure.point(series, explained, measured);
                    }
                    points.push([explained, measured].map(f64::ln));
                    blind.push([planned, measured].map(f64::ln));
                }
            }
            let mut errors: Vec<f64> =
                points.iter().map(|[estimated, measured]| measured - estimated).collect();
            errors.sort_by(f64::total_cmp);
            let (fit, ratio) = (determination(&points), errors[errors.len() / 2].exp());
            let verdict = report::Target::Above(LEAST_FIT).judge(fit);
            report::row(&[
                name.clone(),
                SERIES[series].to_owned(),
                format!("{fit:.3}"),
                verdict,
                format!("{ratio:.2}"),
                format!("{:.3}", determination(&blind)),
            ]);
        }
    }
    Ok(vec![("estimates", figure)])
}

/// In microseconds: what EXPLAIN says, which walks the first edges; what the statistics say of
/// any start; and the time taken.
fn estimate_and_measure(store: &Store, start: u32, depth: u32, policy: Policy) -> Result<[f64; 3]> {
    let graph = store.view();
    let rows_in_range = graph.edges()[0].edge_table().main_len();
    let outlook = Outlook {
        graph: &graph.edges()[0],
        heading: Heading::Forward,
        depths: 1..=depth,
        filter: None,
        rows_in_range,
        policy,
    };
    let starts = graph.encode(0, DatumRef::Word(start.into())).into_iter().collect();
    let [explained, planned] = [outlook.forecast_from(&graph, starts, None), outlook.forecast(1.0)]
        .map(|forecast| {
            if policy == Policy::Ls {
                Ok(forecast.costs.ls)
            } else {
                forecast.costs.fi.context("no index")
            }
        });
    let mut least = Duration::MAX;
    for _ in 0..RUNS {
        let levels =
            profile(store.view(), start, configure(Optimizer::new(policy, None), depth))?.levels;
        least = least.min(levels.iter().map(|level| level.time).sum());
        // A long run hides the machine's pauses by itself.
        if least > Duration::from_millis(5) {
            break;
        }
    }
    Ok([explained? / 1e3, planned? / 1e3, microseconds(least)])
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
