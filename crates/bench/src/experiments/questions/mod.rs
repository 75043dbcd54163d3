//! Whole questions, through the wire, beside DuckDB and PostgreSQL.
//!
//! A [`suite::Suite`] is tables and questions. Each engine loads the same files, and gets each question
//! in every wording that it can run. Its fastest wording counts, and all answers must agree.

mod answer;
mod engines;
mod race;
mod short;
mod social;
mod suite;
mod tpch;

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use engines::{Engines, Kind};
use race::{Time, race};
use suite::Suite;

use crate::graphs::Workload;
use crate::report::{self, Target};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Part {
    /// Questions around traversals, on a social network
    Social,
    /// TPC-H at scale factor 1
    Tpch,
    /// The short queries that applications send
    Short,
}

#[derive(clap::Args)]
pub struct Options {
    /// Runs only these parts
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// Runs only the questions whose names hold this
    #[arg(long, default_value = "")]
    matching: String,
    /// Also runs Graphite with a delta, on one core, and with little memory
    #[arg(long)]
    handicaps: bool,
    /// How long an engine repeats one question for
    #[arg(long, default_value_t = 2000)]
    milliseconds: u64,
    /// How many seconds one query may take
    #[arg(long, default_value_t = 60)]
    limit: u64,
}

/// Each question's name, and each engine's time for it.
type Times = Vec<(String, BTreeMap<Kind, Time>)>;

fn measure(title: &str, suite: &Suite, kinds: &[Kind], options: &Options) -> Result<Times> {
    eprintln!("Loading: {title}");
    let (budget, limit) =
        (Duration::from_millis(options.milliseconds), Duration::from_secs(options.limit));
    let mut engines = Engines::load(suite, kinds, limit)?;
    let mut columns = vec!["Question"];
    columns.extend(kinds.iter().map(|kind| kind.name()));
    report::table(title, &columns);
    let mut times = Times::new();
    for question in
        suite.questions.iter().filter(|question| question.name.contains(&options.matching))
    {
        let found = race(&mut engines, question, budget)?;
        let cells = kinds.iter().map(|kind| found[kind].to_string());
        report::row(&[question.name.clone()].into_iter().chain(cells).collect::<Vec<_>>());
        times.push((question.name.clone(), found));
    }
    Ok(times)
}

/// One engine's time over another's, for each question. A query that was stopped counts as the limit.
fn ratios(times: &Times, first: Kind, second: Kind) -> Vec<(&str, f64)> {
    times
        .iter()
        .map(|(name, times)| (name.as_str(), times[&first].seconds() / times[&second].seconds()))
        .collect()
}

fn print_mean(what: &str, ratios: &[(&str, f64)], target: Target) {
    if !ratios.is_empty() {
        let mean =
            (ratios.iter().map(|(_, ratio)| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        report::row(&[format!("{what}, geometric mean"), format!("{mean:.2}"), target.judge(mean)]);
    }
}

fn print_worst(what: &str, ratios: &[(&str, f64)], target: Target) {
    if let Some((name, worst)) = ratios.iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
        report::row(&[
            format!("{what}, worst ({name})"),
            format!("{worst:.2}"),
            target.judge(*worst),
        ]);
    }
}

/// `aim` is the most that the mean over DuckDB's time should be.
fn run_long(title: &str, suite: &Suite, aim: f64, options: &Options) -> Result<()> {
    let mut kinds = vec![Kind::Graphite, Kind::DuckDb, Kind::PostgreSql];
    if options.handicaps {
        kinds.extend([Kind::WithDelta, Kind::OneCore, Kind::LittleMemory]);
    }
    let times = measure(title, suite, &kinds, options)?;
    report::table(&format!("{title}: ratios"), &["Measure", "Ratio", "Target"]);
    print_mean("Over DuckDB", &ratios(&times, Kind::Graphite, Kind::DuckDb), Target::AtMost(aim));
    let over_postgresql = ratios(&times, Kind::Graphite, Kind::PostgreSql);
    print_mean("Over PostgreSQL", &over_postgresql, Target::None);
    print_worst("Over PostgreSQL", &over_postgresql, Target::AtMost(1.0));
    if options.handicaps {
        print_mean(
            "With a delta",
            &ratios(&times, Kind::WithDelta, Kind::Graphite),
            Target::AtMost(1.5),
        );
        print_mean(
            "With little memory",
            &ratios(&times, Kind::LittleMemory, Kind::Graphite),
            Target::AtMost(3.0),
        );
        let long: Times =
            times.into_iter().filter(|(_, times)| times[&Kind::Graphite].seconds() > 0.1).collect();
        print_mean(
            "On one core, over 100 ms",
            &ratios(&long, Kind::OneCore, Kind::Graphite),
            Target::AtLeast(1.6),
        );
    }
    Ok(())
}

fn run_short(workload: Workload, options: &Options) -> Result<()> {
    let kinds = [Kind::Graphite, Kind::PostgreSql];
    let tenth = short::suite(Workload { divisor: workload.divisor * 10, ..workload })?;
    let smaller = measure("Short queries, on a tenth of the rows", &tenth, &kinds, options)?;
    let times = measure("Short queries", &short::suite(workload)?, &kinds, options)?;
    report::table("Short queries: ratios", &["Measure", "Ratio", "Target"]);
    let over_postgresql = ratios(&times, Kind::Graphite, Kind::PostgreSql);
    print_mean("Over PostgreSQL", &over_postgresql, Target::None);
    print_worst("Over PostgreSQL", &over_postgresql, Target::AtMost(1.5));
    let mut growth = Vec::new();
    for ((name, large), (_, small)) in times.iter().zip(&smaller) {
        if tenth.questions.iter().any(|question| question.name == *name && question.is_indexed) {
            growth.push((
                name.as_str(),
                large[&Kind::Graphite].seconds() / small[&Kind::Graphite].seconds(),
            ));
        }
    }
    print_worst("By index, over the same on a tenth of the rows", &growth, Target::AtMost(1.5));
    Ok(())
}

pub fn run(workload: Workload, options: &Options) -> Result<()> {
    let wants = |part| options.only.is_empty() || options.only.contains(&part);
    if wants(Part::Social) {
        run_long("Social network", &social::suite(workload)?, 1.0, options)?;
    }
    if wants(Part::Tpch) {
        run_long("TPC-H", &tpch::suite(workload)?, 1.5, options)?;
    }
    if wants(Part::Short) {
        run_short(workload, options)?;
    }
    Ok(())
}
