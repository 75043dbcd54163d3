//! The time of each phase of LS, as EXPLAIN ANALYZE reports it.

use anyhow::{Context, Result};

use super::{Figures, STARTS, exactly};
use crate::datasets::Dataset;
use crate::embedded::Embedded;
use crate::graphs::Workload;
use crate::plot::Figure;
use crate::report;

const PHASES: &[&str] = &["prepare", "traverse", "decode"];
const DEPTHS: [u32; 5] = [1, 2, 3, 6, 10];

pub fn run(workload: Workload, datasets: impl Iterator<Item = Dataset>) -> Result<Figures> {
    let mut figure = Figure::new("Depth", "Mean time (µs)", PHASES);
    report::table("Share of LS's time by phase", &[&["Graph", "Filter", "Depth"], PHASES].concat());
    for Dataset { name, graph, .. } in datasets {
        let (mut engine, starts) =
            (Embedded::load(&graph)?, graph.starts(STARTS / 5, &mut workload.random()));
        engine.declare("WITH (clustering = 'none', index = 'none')")?;
        for filter in ["true", "weight < 100"] {
            figure.panel(&format!("{name}, filter: {filter}"));
            for depth in DEPTHS {
                let mut totals = [0.0; 3];
                for &start in &starts {
                    let plan = engine.run(&format!(
                        "EXPLAIN ANALYZE SELECT vertex FROM {}",
                        exactly(start, depth, filter)
                    ))?;
                    let plan =
                        plan.iter().map(|line| line.as_text()).collect::<Result<String, _>>()?;
                    for (total, phase) in totals.iter_mut().zip(PHASES) {
                        let (_, after) =
                            plan.split_once(&format!("{phase}=")).context("no phases")?;
                        *total += after.split(' ').next().unwrap_or_default().parse::<f64>()?;
                    }
                }
                let mut cells = vec![name.clone(), filter.to_owned(), depth.to_string()];
                for (phase, total) in totals.into_iter().enumerate() {
                    figure.point(phase, depth.into(), total * 1e3 / starts.len() as f64);
                    cells.push(format!("{:.1}%", 100.0 * total / totals.iter().sum::<f64>()));
                }
                report::row(&cells);
            }
        }
    }
    // Panels without the filter go in the first row.
    figure.panels.sort_by_key(|(title, _)| !title.ends_with("true"));
    Ok(vec![("phases", figure)])
}
