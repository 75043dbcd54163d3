//! LS against FI by depth and graph shape, as the paper lays the table out and as we do.

use anyhow::Result;
use graphite_optimizer::{Optimizer, Policy};
use graphite_storage::catalog::{Clustering, GraphDesign, GraphIndex};

use super::{CELL_TIME, Figures, STARTS, medians, microseconds};
use crate::datasets::Dataset;
use crate::graphs::Workload;
use crate::plot::Figure;
use crate::report;
use crate::store::{DEFAULT_TGI, Store, configure, traverse};
use crate::timing::{race, timed};

const SIDES: &[&str] = &["LS, full scan", "FI, TGI", "LS, default", "FI, exact", "Auto"];
const DEPTHS: [u32; 7] = [1, 2, 3, 4, 6, 10, 30];

pub fn run(workload: Workload, datasets: impl Iterator<Item = Dataset>) -> Result<Figures> {
    let mut figure = Figure::new("Depth", "Median time (µs)", SIDES);
    report::table("LS against FI", &[&["Graph", "Depth"], SIDES].concat());
    for Dataset { name, graph, .. } in datasets {
        let load =
            |clustering, index| Store::with_design(&graph, GraphDesign { clustering, index });
        let (plain, tgi) =
            (load(Clustering::None, GraphIndex::None)?, load(Clustering::Edge, DEFAULT_TGI)?);
        let exact = load(Clustering::Edge, GraphIndex::Exact)?;
        let sides = [
            (&plain, Policy::Ls),
            (&tgi, Policy::Fi),
            (&exact, Policy::Ls),
            (&exact, Policy::Fi),
            (&exact, Policy::Auto),
        ];
        let starts = graph.starts(STARTS * DEPTHS.len(), &mut workload.random());
        figure.panel(&name);
        for (depth, starts) in DEPTHS.into_iter().zip(starts.chunks(STARTS)) {
            let times = medians(race(STARTS, sides.len(), 2 * CELL_TIME, |case, side| {
                let (store, policy) = sides[side];
                timed(|| {
                    traverse(
                        store.view(),
                        starts[case],
                        configure(Optimizer::new(policy, None), depth),
                    )
                })
            })?);
            let mut cells = vec![name.clone(), depth.to_string()];
            for (side, time) in times.into_iter().enumerate() {
                figure.point(side, depth.into(), microseconds(time));
                cells.push(report::time(time));
            }
            report::row(&cells);
        }
    }
    Ok(vec![("operators", figure)])
}
