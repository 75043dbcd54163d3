//! One traversal level by level under every operator, beside what the optimizer chose.

use anyhow::{Result, ensure};
use graphite_traversal::{LevelProfile, Scan, Step};

use crate::baseline::{Baseline, UNBOUNDED};
use crate::graphs::{Family, Workload};
use crate::report;
use crate::store::{Schema, Store, auto, configure, profile, traverse};
use crate::timing::{check, median};

/// LS scans the whole table at each level, and a road graph has thousands of them.
const MOST_LS_LEVELS: u32 = 20;
/// Past those levels, one in this many is printed.
const DEEP_LEVEL_STRIDE: usize = 100;
const ROUNDS: usize = 5;

const FORCED: [Step; 5] = [
    Step::Fi { select_first: false },
    Step::Ls { scan: Scan::Frontier, threads: 1 },
    Step::Ls { scan: Scan::Frontier, threads: 2 },
    Step::Ls { scan: Scan::Unvisited, threads: 1 },
    Step::Ls { scan: Scan::Unvisited, threads: 2 },
];

pub fn run(workload: Workload) -> Result<()> {
    workload.families().try_for_each(|family| run_on(workload, family))
}

fn run_on(workload: Workload, family: Family) -> Result<()> {
    let graph = workload.generate(family);
    let (store, mut baseline) =
        (Store::in_memory(&graph, Schema::default())?, Baseline::new(&graph));
    // A start on a small island would show nothing.
    let starts = graph.starts(5, &mut workload.random()).into_iter();
    let start = starts.max_by_key(|&start| baseline.search(start, UNBOUNDED).vertices);
    let start = start.expect("five starts");
    let steps: Vec<Option<Step>> = FORCED.into_iter().map(Some).chain([None]).collect();
    let configuration = |step: Option<Step>| match step {
        Some(step @ Step::Ls { .. }) => configure(step, MOST_LS_LEVELS),
        Some(step) => configure(step, UNBOUNDED),
        None => auto(UNBOUNDED),
    };
    // Checking the answers also warms up.
    for &step in &steps {
        let expected = baseline.search(start, configuration(step).max_depth);
        check(traverse(store.view(), start, configuration(step))?, expected)?;
    }
    let mut runs = vec![Vec::new(); steps.len()];
    for _ in 0..ROUNDS {
        for (runs, &step) in runs.iter_mut().zip(&steps) {
            runs.push(profile(store.view(), start, configuration(step))?.levels);
        }
    }
    let columns = runs.iter().map(|runs| with_median_times(runs)).collect::<Result<Vec<_>>>()?;
    let title = format!("{family} from vertex {start}: time (edges read)");
    print_levels(&title, &columns[..FORCED.len()], &columns[FORCED.len()]);
    Ok(())
}

fn with_median_times(runs: &[Vec<LevelProfile>]) -> Result<Vec<LevelProfile>> {
    let mut levels = runs[0].clone();
    ensure!(runs.iter().all(|run| run.len() == levels.len()), "the runs differ in depth");
    for (index, level) in levels.iter_mut().enumerate() {
        level.time = median(runs.iter().map(|run| run[index].time));
    }
    Ok(levels)
}

fn print_levels(title: &str, forced: &[Vec<LevelProfile>], chosen: &[LevelProfile]) {
    let names = FORCED.map(name);
    let mut columns = vec!["Depth", "Frontier"];
    columns.extend(names.iter().map(String::as_str));
    columns.extend(["Auto", "Auto chose"]);
    report::table(title, &columns);
    let cost = |level: &LevelProfile| {
        format!("{} ({})", report::time(level.time), report::count(level.reads.edges))
    };
    for (index, level) in chosen.iter().enumerate() {
        if index < MOST_LS_LEVELS as usize || (index + 1).is_multiple_of(DEEP_LEVEL_STRIDE) {
            let mut cells = vec![level.depths.start().to_string(), report::count(level.frontier)];
            cells.extend(
                forced.iter().map(|levels| levels.get(index).map(cost).unwrap_or_default()),
            );
            cells.extend([cost(level), name(level.step)]);
            report::row(&cells);
        }
    }
    let total = |levels: &[LevelProfile]| {
        let time = report::time(levels.iter().map(|level| level.time).sum());
        format!("{time} in {} levels", levels.len())
    };
    let mut cells = vec!["All".to_owned(), String::new()];
    cells.extend(forced.iter().map(|levels| total(levels)));
    cells.extend([total(chosen), String::new()]);
    report::row(&cells);
}

fn name(step: Step) -> String {
    match step {
        Step::Fi { .. } => "FI".to_owned(),
        Step::Ls { scan: Scan::Frontier, threads } => format!("LS frontier ×{threads}"),
        Step::Ls { scan: Scan::Unvisited, threads } => format!("LS unvisited ×{threads}"),
    }
}
