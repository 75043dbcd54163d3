//! What writes cost: in process, on a temporary directory, with commits that do not wait for it.

mod churn;
mod delta;
mod inserts;
mod pauses;

use std::time::Duration;

use anyhow::Result;

use crate::graphs::Workload;

#[derive(clap::Args)]
pub struct Options {
    /// Runs this part alone
    #[arg(long)]
    part: Option<Part>,
    /// How long the churn goes on
    #[arg(long, default_value_t = 18, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    churn_seconds: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Part {
    Churn,
    Inserts,
    Delta,
    Pauses,
}

pub fn run(workload: Workload, options: &Options) -> Result<()> {
    // Churn is first, because memory that the other parts freed would hide its growth.
    let all = [Part::Churn, Part::Inserts, Part::Delta, Part::Pauses];
    for part in all.into_iter().filter(|&part| options.part.is_none_or(|only| only == part)) {
        match part {
            Part::Churn => churn::run(workload, Duration::from_secs(options.churn_seconds))?,
            Part::Inserts => inserts::run(workload)?,
            Part::Delta => delta::run(workload)?,
            Part::Pauses => pauses::run(workload)?,
        }
    }
    Ok(())
}
