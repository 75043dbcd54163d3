//! The command line of the benchmark. Each subcommand prints Markdown tables.

mod baseline;
mod datasets;
mod embedded;
mod experiments;
mod footprint;
mod graphs;
mod plain;
mod plot;
mod report;
mod servers;
mod store;
mod timing;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::experiments::{
    calibrate, import, levels, load, paper, peers, questions, regret, traversal, writes,
};
use crate::graphs::{Family, Workload};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Measures Graphite on generated graphs. Files go under TMPDIR, which should be on a real disk.
#[derive(Parser)]
#[command(name = "graphite-bench", version)]
struct Arguments {
    #[command(subcommand)]
    experiment: Experiment,
    /// Divides the size of every graph, for a quick run
    #[arg(long, global = true, default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1000))]
    scale: u32,
    /// Seeds the graphs, the starts and the writes
    #[arg(long, global = true, default_value_t = 1)]
    seed: u64,
    /// Leaves out the measurements on the other kinds of graph
    #[arg(long, global = true)]
    graph: Option<Family>,
}

#[derive(Subcommand)]
enum Experiment {
    /// Through the wire, against plain arrays, PostgreSQL, DuckDB and Ladybug
    Peers(peers::Options),
    /// A social network, TPC-H and short queries, against DuckDB and PostgreSQL
    Questions(questions::Options),
    /// Traversals in process, against a search on plain adjacency arrays
    Traversal(traversal::Options),
    /// What each level costs under each operator, for tuning the cost model
    Levels,
    /// Fits the cost model's unit costs to this machine
    Calibrate,
    /// The optimizer's choice against the better forced operator
    Regret(regret::Options),
    /// The experiments of the GRAPHITE paper, with charts
    Paper(paper::Options),
    /// Loading through psql against PostgreSQL, then restarting
    Load(load::Options),
    /// `graphite import` against COPY
    Import,
    /// What writes and merges cost
    Writes(writes::Options),
}

fn main() -> Result<()> {
    let Arguments { experiment, scale, seed, graph } = Arguments::parse();
    let workload = Workload { divisor: scale as usize, seed, only: graph };
    println!("Scale 1/{scale}, seed {seed}, {} cores.", graphite_storage::cores::all());
    if cfg!(debug_assertions) {
        println!("\nThis is a debug build. Use `--release` for times that can be compared.");
    }
    match experiment {
        Experiment::Peers(options) => peers::run(workload, &options),
        Experiment::Questions(options) => questions::run(workload, &options),
        Experiment::Traversal(options) => traversal::run(workload, &options),
        Experiment::Levels => levels::run(workload),
        Experiment::Calibrate => calibrate::run(workload),
        Experiment::Regret(options) => regret::run(workload, &options),
        Experiment::Paper(options) => paper::run(workload, &options),
        Experiment::Load(options) => load::run(workload, &options),
        Experiment::Import => import::run(workload),
        Experiment::Writes(options) => writes::run(workload, &options),
    }
}
