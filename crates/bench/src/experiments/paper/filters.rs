//! How much a selective edge filter speeds each operator up.

use anyhow::Result;

use super::{CELL_TIME, DEPTH, Figures, STARTS, exactly};
use crate::datasets::Dataset;
use crate::embedded::Embedded;
use crate::graphs::Workload;
use crate::plot::Figure;
use crate::report;
use crate::timing::{median, timed};

const SERIES: &[&str] = &["LS, full scan", "LS, by type", "FI, TGI", "FI, exact"];
/// The graph's options and the operator, by [`SERIES`]. Only the first needs unsorted rows.
const DESIGNS: [(&str, &str); 4] = [
    ("WITH (clustering = 'none', index = 'none')", "ls"),
    ("WITH (clustering = 'type', type_column = 'weight', index = 'none')", "ls"),
    ("WITH (index = 'tgi')", "fi"),
    ("", "fi"),
];
const PERCENTAGES: [u32; 5] = [1, 5, 25, 50, 100];

pub fn run(workload: Workload, datasets: impl Iterator<Item = Dataset>) -> Result<Figures> {
    let mut figure = Figure::new("Edges kept (%)", "Speed-up over no filter", SERIES);
    let columns = ["Graph", "Operator", "No filter", "1%", "5%", "25%", "50%", "100%"];
    report::table(&format!("Speed-up from a filter, to depth {DEPTH}"), &columns);
    let filters = PERCENTAGES.map(|percentage| format!("weight < {percentage}"));
    for Dataset { name, graph, .. } in datasets {
        let (mut engine, starts) =
            (Embedded::load(&graph)?, graph.starts(STARTS, &mut workload.random()));
        figure.panel(&name);
        for (series, (options, operator)) in DESIGNS.into_iter().enumerate() {
            engine.declare(options)?;
            engine.run(&format!("SET graphite.operator = '{operator}'"))?;
            let mut times = vec![Vec::new(); filters.len() + 1];
            let started = std::time::Instant::now();
            for &start in starts.iter().take_while(|_| started.elapsed() < 4 * CELL_TIME) {
                for (times, filter) in
                    times.iter_mut().zip(filters.iter().map(String::as_str).chain(["true"]))
                {
                    let query = format!("SELECT count(*) FROM {}", exactly(start, DEPTH, filter));
                    times.push(timed(|| engine.count(&query))?.1);
                }
            }
            let unfiltered = median(times.pop().expect("the times without a filter"));
            let mut cells = vec![name.clone(), SERIES[series].to_owned(), report::time(unfiltered)];
            for (percentage, times) in PERCENTAGES.into_iter().zip(times) {
                let gain = unfiltered.div_duration_f64(median(times));
                figure.point(series, percentage.into(), gain);
                cells.push(format!("{gain:.2}"));
            }
            report::row(&cells);
        }
    }
    Ok(vec![("filters", figure)])
}
