//! What the optimizer loses against the better forced operator, through SQL.

use std::time::Duration;

use anyhow::Result;

use crate::datasets::{Dataset, Datasets};
use crate::embedded::Embedded;
use crate::graphs::{Family, Workload};
use crate::report::{self, Target};
use crate::timing::{race, timed};

const DEPTHS: [&str; 8] = ["1", "2", "3", "4", "6", "10", "100", "NULL"];
/// A name, a filter, and whether it starts from one vertex in 1,000. From one alone, a traversal
/// that keeps 1% of the edges ends too soon to be judged.
const FILTERS: [(&str, &str, bool); 5] = [
    ("none", "true", false),
    ("100%", "weight < 100", false),
    ("25%", "weight < 25", false),
    ("1%", "weight < 1", false),
    ("1%, many starts", "weight < 1", true),
];
const OPERATORS: [&str; 3] = ["auto", "ls", "fi"];
const STARTS: usize = 50;
const CELL_TIME: Duration = Duration::from_millis(600);
/// A case is timed by the quickest of this many runs, which leaves out the machine's pauses.
const RUNS: usize = 3;
const LEAST_JUDGED: Duration = Duration::from_millis(1);
const MOST_REGRET: f64 = 1.3;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    datasets: Datasets,
    /// Prints every cell, and not only each graph's worst
    #[arg(long)]
    cells: bool,
    /// Declares the graphs with these options, such as "index = 'tgi'"
    #[arg(long)]
    with: Option<String>,
}

struct Cell {
    name: String,
    /// The mean over the starts, by [`OPERATORS`].
    times: [Duration; 3],
}

impl Cell {
    fn sides(&self) -> [Duration; 2] {
        [self.times[0], self.times[1].min(self.times[2])]
    }

    fn regret(&self) -> f64 {
        let [auto, best] = self.sides();
        auto.div_duration_f64(best)
    }
}

pub fn run(workload: Workload, options: &Options) -> Result<()> {
    let (mut worst, mut social) = (Vec::new(), Vec::new());
    for dataset in options.datasets.all(workload) {
        let Dataset { name, family, graph } = dataset?;
        let (mut engine, starts) =
            (Embedded::load(&graph)?, graph.starts(STARTS, &mut workload.random()));
        engine.declare(
            &options.with.as_ref().map_or(String::new(), |with| format!("WITH ({with})")),
        )?;
        let spread = |start: &u32| {
            format!("(SELECT generate_series({}, {}, 1000))", start % 1000, graph.vertices)
        };
        let (many, starts): (Vec<_>, Vec<_>) =
            starts.iter().map(|start| (spread(start), start.to_string())).unzip();
        if options.cells {
            report::table(&name, &["Cell", "Auto", "LS", "FI", "Regret"]);
        }
        let mut judged = Vec::new();
        for (kept, filter, from_many) in FILTERS {
            for depth in DEPTHS {
                let arguments = format!("edge_filter => {filter}, max_depth => {depth}");
                let times = measure(
                    &mut engine,
                    if from_many { &many } else { &starts },
                    &arguments,
                    CELL_TIME,
                )?;
                let depth = if depth == "NULL" { "unbounded" } else { depth };
                let cell = Cell { name: format!("depth {depth}, filter {kept}"), times };
                if options.cells {
                    let [auto, ls, fi] = times.map(report::time);
                    report::row(&[
                        cell.name.clone(),
                        auto,
                        ls,
                        fi,
                        format!("{:.2}", cell.regret()),
                    ]);
                }
                judged.extend((times[0] > LEAST_JUDGED).then_some(cell));
            }
        }
        let count = judged.len();
        let cell = judged.into_iter().max_by(|a, b| a.regret().total_cmp(&b.regret()));
        worst.extend(cell.map(|cell| (format!("{name}, of {count} cells: {}", cell.name), cell)));
        if family == Family::Rmat {
            let starts = graph.starts(20 * STARTS, &mut workload.random());
            social
                .push((name, measure(&mut engine, &starts, "max_depth => NULL", 20 * CELL_TIME)?));
        }
    }
    report::comparison("The worst cell that takes over 1 ms", "Auto", "Better forced");
    for (name, cell) in worst {
        report::compare_times(&name, cell.sides(), Target::AtMost(MOST_REGRET));
    }
    report::comparison("Unbounded social traversal", "Auto", "Forced");
    for (name, [auto, ls, fi]) in social {
        report::compare_times(&format!("{name}, LS"), [auto, ls], Target::Below(1.0));
        report::compare_times(&format!("{name}, FI"), [auto, fi], Target::Below(1.0));
    }
    Ok(())
}

fn measure(
    engine: &mut Embedded,
    starts: &[impl std::fmt::Display],
    arguments: &str,
    budget: Duration,
) -> Result<[Duration; 3]> {
    let times = race(starts.len(), OPERATORS.len(), budget, |case, side| {
        engine.run(&format!("SET graphite.operator = '{}'", OPERATORS[side]))?;
        let query = format!("SELECT count(*) FROM TRAVERSE(g, {}, {arguments})", starts[case]);
        let runs = (0..RUNS).map(|_| timed(|| engine.count(&query))).collect::<Result<Vec<_>>>()?;
        Ok(runs.into_iter().min_by_key(|run| run.1).expect("a run"))
    })?;
    Ok([0, 1, 2].map(|side| times[side].iter().sum::<Duration>() / times[side].len() as u32))
}
