//! Graphite as a client sees it, beside plain arrays and other databases.
//!
//! Every answer is checked against the search on plain arrays, or against the other side's.

mod clients;
mod depths;
pub mod files;
mod joins;
mod large;
mod paths;
mod rivals;
mod rows;
mod scorecard;
mod subject;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use scorecard::Scorecard;
use subject::Subject;

use crate::datasets::Datasets;
use crate::graphs::{Family, Workload};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Part {
    /// Counting the vertices at each depth
    Depths,
    /// Many connections, a writer beside them, and many rows
    Clients,
    /// A filtered traversal joined to names, and reads by key
    Joins,
    /// Shortest paths, whole-graph algorithms and lateral traversals
    Paths,
    /// R-MAT with eight times the edges
    Large,
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    datasets: Datasets,
    /// Runs only these parts
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// Measures the depths and the paths against plain arrays alone
    #[arg(long)]
    without_peers: bool,
    /// How long each rate is measured for. A peer gets twice as long for the starts of one cell.
    #[arg(long, default_value_t = 3000)]
    milliseconds: u64,
    /// Writes a chart of the depths to this SVG file
    #[arg(long)]
    chart: Option<PathBuf>,
}

pub fn run(workload: Workload, options: &Options) -> Result<()> {
    let wants = |part| options.only.is_empty() || options.only.contains(&part);
    let (span, mut card) = (Duration::from_millis(options.milliseconds), Scorecard::default());
    if wants(Part::Depths) || wants(Part::Clients) {
        let mut table = depths::Table::start();
        for dataset in options.datasets.all(workload) {
            let dataset = dataset?;
            let is_generated = dataset.name == dataset.family.to_string();
            let with_peers = !options.without_peers;
            let mut subject = Subject::load(dataset, workload, with_peers || wants(Part::Clients))?;
            if wants(Part::Depths) {
                table.add(&mut subject, with_peers, 2 * span)?;
            }
            if is_generated {
                subject.score_load(&mut card)?;
            }
            if is_generated && wants(Part::Clients) {
                clients::beside_a_long_traversal(&mut subject, span, &mut card)?;
            }
            if is_generated && wants(Part::Clients) && subject.dataset.family == Family::Road {
                rows::many(&mut subject, &mut card)?;
                clients::reading_and_writing(&mut subject, span, &mut card)?;
            }
        }
        options.chart.iter().try_for_each(|path| table.chart.save(path))?;
    }
    if wants(Part::Joins) {
        joins::run(workload, span, &mut card)?;
    }
    if wants(Part::Paths) {
        for dataset in options.datasets.all(workload) {
            let dataset = dataset?;
            if dataset.family != Family::Citation {
                paths::run(dataset, workload, !options.without_peers, 2 * span, &mut card)?;
            }
        }
    }
    if wants(Part::Large) {
        large::run(workload, &mut card)?;
    }
    card.print();
    Ok(())
}
