//! The experiments of the GRAPHITE paper, as tables and charts.

mod estimates;
mod filters;
mod fragments;
mod joins;
mod operators;
mod phases;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::ValueEnum;

use crate::datasets::{Datasets, generated};
use crate::graphs::Workload;
use crate::timing::median;

/// The paper reports the median over this many starts. A slow cell stops early.
const STARTS: usize = 50;
const CELL_TIME: Duration = Duration::from_secs(1);
/// The depth of the paper's representative query.
const DEPTH: u32 = 3;

#[derive(clap::Args)]
pub struct Options {
    /// Where the charts go
    #[arg(long, default_value = "plots")]
    out: PathBuf,
    /// Runs this part alone
    #[arg(long)]
    part: Option<Part>,
    #[command(flatten)]
    datasets: Datasets,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    Operators,
    Phases,
    Fragments,
    Filters,
    Estimates,
    Joins,
}

pub fn run(workload: Workload, options: &Options) -> Result<()> {
    std::fs::create_dir_all(&options.out)?;
    for part in
        Part::value_variants().iter().filter(|&&part| options.part.is_none_or(|only| only == part))
    {
        let graphs = generated(workload);
        let figures = match part {
            Part::Operators => operators::run(workload, graphs)?,
            Part::Phases => phases::run(workload, graphs)?,
            Part::Fragments => fragments::run(workload, graphs)?,
            Part::Filters => filters::run(workload, graphs)?,
            Part::Estimates => estimates::run(workload, options.datasets.all(workload))?,
            Part::Joins => joins::run(workload, graphs)?,
        };
        for (name, figure) in figures {
            figure.save(&options.out.join(name).with_extension("svg"))?;
        }
    }
    Ok(())
}

/// Charts, with their files' names.
type Figures = Vec<(&'static str, crate::plot::Figure)>;

fn medians(times: Vec<Vec<Duration>>) -> Vec<Duration> {
    times.into_iter().map(median).collect()
}

fn microseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e6
}

/// The paper's query: the vertices exactly `depth` hops from `start`.
fn exactly(start: u32, depth: u32, filter: &str) -> String {
    format!("TRAVERSE(g, {start}, {filter}, {depth}, {depth})")
}
