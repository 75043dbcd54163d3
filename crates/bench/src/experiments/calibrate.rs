//! Fitting the cost model's unit costs to timed levels of every operator.

use std::sync::{Arc, Mutex};

use anyhow::Result;
use graphite_optimizer::{FilterEstimate, LevelLoad, MEASURED, Optimizer, Policy, Unit, UnitCosts};
use graphite_storage::catalog::{Clustering, GraphDesign, GraphIndex};
use graphite_storage::{Bitmap, RowPosition};
use graphite_traversal::{Controller, EdgeFilter, FilterError, Scan, Situation, Step};

use crate::baseline::UNBOUNDED;
use crate::datasets::generated;
use crate::embedded::weight;
use crate::graphs::Workload;
use crate::report;
use crate::store::{DEFAULT_TGI, Store, configure, profile};

const STARTS: usize = 6;
const RUNS: usize = 3;
/// LS reads the whole table at each level, and a road graph has thousands of them.
const LS_LEVELS: u32 = 14;
/// Past those levels, one in this many is a sample.
const DEEP_LEVEL_STRIDE: usize = 150;
const FI: Step = Step::Fi { select_first: true };
const FROM_FRONTIER: [Step; 2] = [ls(Scan::Frontier, 1), ls(Scan::Frontier, 2)];
const EXACT_STEPS: &[Step] =
    &[FI, FROM_FRONTIER[0], FROM_FRONTIER[1], ls(Scan::Unvisited, 1), ls(Scan::Unvisited, 2)];
/// Each design, with the steps and the filters' percentages that it is timed under.
const DESIGNS: [(Clustering, GraphIndex, &[Step], &[usize]); 3] = [
    (Clustering::Edge, GraphIndex::Exact, EXACT_STEPS, &[100, 99, 25, 5]),
    (Clustering::None, GraphIndex::Exact, &FROM_FRONTIER, &[100]),
    (Clustering::Edge, DEFAULT_TGI, &[FI], &[100]),
];

const fn ls(scan: Scan, threads: usize) -> Step {
    Step::Ls { scan, threads }
}

struct Sample {
    load: LevelLoad,
    step: Step,
    nanoseconds: f64,
}

/// Takes one step at every level, and notes how the optimizer saw each.
struct Recorder {
    optimizer: Optimizer,
    step: Step,
    loads: Arc<Mutex<Vec<LevelLoad>>>,
}

impl Controller for Recorder {
    fn choose(&mut self, situation: &Situation) -> Step {
        // A level's time leaves out evaluating the filter.
        let situation = Situation { selected: true, ..*situation };
        self.loads.lock().expect("no panic").push(self.optimizer.load(&situation));
        self.optimizer.choose(&situation);
        self.step
    }
}

struct Selection(Bitmap);

impl EdgeFilter for Selection {
    fn accepts(&self, row: RowPosition) -> Result<bool, FilterError> {
        Ok(self.0.contains(row.index()))
    }

    fn select(&self) -> Option<Bitmap> {
        Some(self.0.clone())
    }
}

pub fn run(workload: Workload) -> Result<()> {
    // Other graphs and starts than the experiments that judge the model.
    let workload = Workload { seed: !workload.seed, ..workload };
    let mut samples = Vec::new();
    for divisor in [workload.divisor, workload.divisor * 16] {
        for dataset in generated(Workload { divisor, ..workload }) {
            let starts = dataset.graph.starts(STARTS, &mut workload.random());
            for (clustering, index, steps, percentages) in DESIGNS {
                let store = Store::with_design(&dataset.graph, GraphDesign { clustering, index })?;
                for &percentage in percentages {
                    let mut selected = Bitmap::empty(dataset.graph.edges.len());
                    (0..selected.len())
                        .filter(|&row| weight(row) < percentage)
                        .for_each(|row| selected.insert(row));
                    let filter =
                        (percentage < 100).then_some((&selected, percentage as f64 / 100.0));
                    for (&start, &step) in
                        starts.iter().flat_map(|start| steps.iter().map(move |step| (start, step)))
                    {
                        samples.extend(measure(&store, start, step, filter)?);
                    }
                }
            }
        }
    }
    let mut fitted = fit(&samples);
    super::filter_costs::measure(workload, &mut fitted)?;
    report::table(
        &format!("Unit costs from {} levels", samples.len()),
        &["Unit", "In use", "Fitted"],
    );
    for &unit in Unit::ALL {
        report::row(&[
            format!("{unit:?}"),
            MEASURED[unit].to_string(),
            format!("{:.2}", fitted[unit]),
        ]);
    }
    let [before, after] =
        [MEASURED, fitted].map(|costs| format!("{:.2}", error(&samples, &costs).exp()));
    report::row(&["Typical error, as a factor".to_owned(), before, after]);
    Ok(())
}

fn measure(
    store: &Store,
    start: u32,
    step: Step,
    filter: Option<(&Bitmap, f64)>,
) -> Result<Vec<Sample>> {
    let estimate = filter.map(|(_, selectivity)| FilterEstimate {
        selectivity,
        edge_cost: 0.0,
        bulk_cost: 0.0,
    });
    let (loads, mut runs) = (Arc::new(Mutex::new(Vec::new())), Vec::new());
    for _ in 0..RUNS {
        let recorder = Recorder {
            optimizer: Optimizer::new(Policy::Ls, estimate),
            step,
            loads: loads.clone(),
        };
        let mut configuration = configure(recorder, if step == FI { UNBOUNDED } else { LS_LEVELS });
        configuration.tables[0].filter =
            filter.map(|(selected, _)| Box::new(Selection(selected.clone())) as _);
        runs.push(profile(store.view(), start, configuration)?.levels);
    }
    let loads = loads.lock().expect("no panic");
    let sampled = (0..runs[0].len())
        .filter(|level| *level < LS_LEVELS as usize || level % DEEP_LEVEL_STRIDE == 0);
    let sample = |level: usize| {
        let time = runs.iter().map(|run| run[level].time).min().expect("a run");
        Sample { load: loads[level], step, nanoseconds: time.as_nanos() as f64 }
    };
    Ok(sampled.map(sample).collect())
}

/// The mean distance of the estimates from the times, on a log scale. A wrong choice costs more
/// on a long level, so those count for more.
fn error(samples: &[Sample], costs: &UnitCosts) -> f64 {
    let weight = |sample: &Sample| sample.nanoseconds.powf(0.25);
    let distance =
        |sample: &Sample| (sample.load.price(sample.step, costs) / sample.nanoseconds).ln().abs();
    samples.iter().map(|sample| distance(sample) * weight(sample)).sum::<f64>()
        / samples.iter().map(weight).sum::<f64>()
}

/// Moves one unit cost at a time, by ever smaller factors, while that lowers the error.
fn fit(samples: &[Sample]) -> UnitCosts {
    const ROUNDS: usize = 25;
    const LEAST_COST: f64 = 0.05;
    let (mut costs, mut least) = (MEASURED, error(samples, &MEASURED));
    for factor in [1.5, 1.15, 1.03].into_iter().flat_map(|factor| [factor; ROUNDS]) {
        for (&unit, factor) in Unit::ALL
            .iter()
            .filter(|&&unit| unit != Unit::HandOff)
            .flat_map(|unit| [(unit, factor), (unit, 1.0 / factor)])
        {
            let mut tried = costs;
            tried[unit] = (tried[unit] * factor).max(LEAST_COST);
            let error = error(samples, &tried);
            if error < least {
                (costs, least) = (tried, error);
            }
        }
    }
    costs
}
