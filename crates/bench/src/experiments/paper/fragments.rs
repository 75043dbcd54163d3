//! The transition graph index by fragment size, false positives and clustering, against the
//! exact index.

use anyhow::Result;
use graphite_storage::catalog::{Clustering, GraphDesign, GraphIndex};
use graphite_traversal::Step;

use super::{CELL_TIME, DEPTH, Figures, STARTS, medians, microseconds};
use crate::datasets::Dataset;
use crate::graphs::Workload;
use crate::plot::Figure;
use crate::report;
use crate::store::{Store, configure, traverse};
use crate::timing::{race, timed};

/// Two bigints.
const RAW_BYTES_AN_EDGE: usize = 16;
const SIZES: [u32; 6] = [1 << 6, 1 << 8, 1 << 10, 1 << 12, 1 << 14, 1 << 16];
const RATES: [f64; 4] = [0.01, 0.05, 0.1, 0.2];
const SERIES: &[&str] =
    &["TGI, 1% false positives", "5%", "10%", "20%", "TGI, not clustered", "Exact index"];

pub fn run(workload: Workload, datasets: impl Iterator<Item = Dataset>) -> Result<Figures> {
    let mut times = Figure::new("Fragment size", "Median time (µs)", SERIES);
    let mut sizes = Figure::new("Fragment size", "Index (% of raw edges)", SERIES);
    let columns = ["Graph", "Fragment size", "Index", "Of raw edges", "Time", "Against exact"];
    report::table(&format!("FI to depth {DEPTH}, by index"), &columns);
    for Dataset { name, graph, .. } in datasets {
        let exact = Store::with_design(&graph, GraphDesign::default())?;
        let (mut random, raw) = (workload.random(), (graph.edges.len() * RAW_BYTES_AN_EDGE) as f64);
        let starts = graph.starts(STARTS, &mut random);
        times.panel(&name);
        sizes.panel(&name);
        for fragment_size in SIZES {
            let designs = RATES
                .map(|rate| (Clustering::Edge, rate))
                .into_iter()
                .chain([(Clustering::None, RATES[0])]);
            let stores = designs.map(|(clustering, false_positive_rate)| {
                let index = GraphIndex::Transitions { fragment_size, false_positive_rate };
                Store::with_design(&graph, GraphDesign { clustering, index })
            });
            let stores = stores.collect::<Result<Vec<_>>>()?;
            let stores: Vec<&Store> = stores.iter().chain([&exact]).collect();
            let medians = medians(race(STARTS, stores.len(), 2 * CELL_TIME, |case, side| {
                let configuration = configure(Step::Fi { select_first: false }, DEPTH);
                timed(|| traverse(stores[side].view(), starts[case], configuration))
            })?);
            for (side, (store, &time)) in stores.iter().zip(&medians).enumerate() {
                let share = 100.0 * store.view().edges()[0].index_bytes() as f64 / raw;
                times.point(side, fragment_size.into(), microseconds(time));
                sizes.point(side, fragment_size.into(), share);
                let ratio = format!("{:.1}", time.div_duration_f64(medians[stores.len() - 1]));
                let (size, index) = (fragment_size.to_string(), SERIES[side].to_owned());
                report::row(&[
                    name.clone(),
                    size,
                    index,
                    format!("{share:.1}%"),
                    report::time(time),
                    ratio,
                ]);
            }
        }
    }
    Ok(vec![("fragment-times", times), ("fragment-sizes", sizes)])
}
