//! Traversal speed: against the baseline, as the graph grows, and with SIMD and threads.

use anyhow::Result;
use graphite_optimizer::{Optimizer, Policy};
use graphite_storage::catalog::{Clustering, GraphDesign, GraphIndex};
use graphite_storage::cores;
use graphite_traversal::{Configuration, Kernel};

use crate::baseline::{Baseline, Reach, UNBOUNDED};
use crate::graphs::{Family, Graph, ROAD_EDGES, Workload};
use crate::report::{self, Target};
use crate::store::{Schema, Store, auto, configure, traverse};
use crate::timing::{SHORT_DEPTH, SHORT_STARTS, WHOLE_GRAPH_STARTS, interleave};

#[derive(clap::Args)]
pub struct Options {
    /// Also runs the short traversal on a road graph of 50M edges
    #[arg(long)]
    large: bool,
}

/// A graph, loaded with the default layout, and what to ask of it.
struct Subject {
    family: Family,
    graph: Graph,
    store: Store,
    baseline: Baseline,
    starts: Vec<u32>,
}

pub fn run(workload: Workload, options: &Options) -> Result<()> {
    let mut rmat = None;
    report::comparison("Whole-graph traversal", "Graphite", "Baseline (1 thread)");
    for family in workload.families() {
        let graph = workload.generate(family);
        let mut subject = Subject {
            family,
            store: Store::in_memory(&graph, Schema::default())?,
            baseline: Baseline::new(&graph),
            starts: graph.starts(WHOLE_GRAPH_STARTS, &mut workload.random()),
            graph,
        };
        let answers = whole_graph(&mut subject)?;
        rmat = (family == Family::Rmat).then_some((subject, answers));
    }
    if let Some((subject, answers)) = rmat {
        report::comparison("What speeds up forced LS on R-MAT", "Without", "With");
        forced_ls("default layout", &subject.store, &subject.starts, &answers)?;
        let design = GraphDesign { clustering: Clustering::None, index: GraphIndex::None };
        let store = Store::with_design(&subject.graph, design)?;
        forced_ls("no clustering, no index", &store, &subject.starts, &answers)?;
    }
    if workload.includes(Family::Road) {
        report::comparison("3-hop road traversal as the graph grows", "Larger", "Smaller");
        let edges = ROAD_EDGES / workload.divisor;
        growth(workload, [edges, edges / 10])?;
        if options.large {
            growth(workload, [edges * 10, edges])?;
        }
    }
    Ok(())
}

/// Returns the answer for each start.
fn whole_graph(subject: &mut Subject) -> Result<Vec<Reach>> {
    let Subject { family, graph, store, baseline, starts } = subject;
    let joined = Store::in_memory(graph, Schema { vertex_table: true, ..Schema::default() })?;
    let run = |store: &Store, threads: usize, case: usize| {
        let optimizer = Optimizer::new(Policy::Auto, None).with_most_threads(threads);
        traverse(store.view(), starts[case], configure(optimizer, UNBOUNDED))
    };
    let [expected, ours @ ..] = interleave(
        starts.len(),
        [
            &mut |case| Ok(baseline.search(starts[case], UNBOUNDED)),
            &mut |case| run(store, cores::all(), case),
            &mut |case| run(store, 1, case),
            &mut |case| run(&joined, cores::all(), case),
            &mut |case| run(&joined, 1, case),
        ],
    )?;
    let names = ["all threads", "1 thread", "vertex table, all threads", "vertex table, 1 thread"];
    for (name, timed) in names.into_iter().zip(ours) {
        timed.check(&expected.answers)?;
        let case = format!("{family}, {} edges, {name}", report::count(graph.edges.len()));
        report::compare_times(&case, [timed.median, expected.median], Target::AtMost(3.0));
    }
    Ok(expected.answers)
}

fn forced_ls(layout: &str, store: &Store, starts: &[u32], expected: &[Reach]) -> Result<()> {
    let run = |kernel: Kernel, threads: usize, case: usize| {
        let optimizer = Optimizer::new(Policy::Ls, None).with_most_threads(threads);
        let configuration = Configuration { kernel, ..configure(optimizer, UNBOUNDED) };
        traverse(store.view(), starts[case], configuration)
    };
    let sides = interleave(
        starts.len(),
        [
            &mut |case| run(Kernel::Portable, 1, case),
            &mut |case| run(Kernel::Simd, 1, case),
            &mut |case| run(Kernel::Simd, 2, case),
        ],
    )?;
    sides.iter().try_for_each(|side| side.check(expected))?;
    let [portable, simd, two_threads] = sides.map(|side| side.median);
    let faster = Target::Above(1.0);
    report::compare_times(&format!("SIMD (on 1 thread), {layout}"), [portable, simd], faster);
    report::compare_times(&format!("A second thread, {layout}"), [simd, two_threads], faster);
    Ok(())
}

fn growth(workload: Workload, sizes: [usize; 2]) -> Result<()> {
    let graphs = sizes.map(|edges| Graph::road(edges, workload.seed));
    let starts = graphs.each_ref().map(|graph| graph.starts(SHORT_STARTS, &mut workload.random()));
    let larger = Store::in_memory(&graphs[0], Schema::default())?;
    let smaller = Store::in_memory(&graphs[1], Schema::default())?;
    let sides = interleave(
        SHORT_STARTS,
        [&mut |case| traverse(larger.view(), starts[0][case], auto(SHORT_DEPTH)), &mut |case| {
            traverse(smaller.view(), starts[1][case], auto(SHORT_DEPTH))
        }],
    )?;
    for ((side, graph), starts) in sides.iter().zip(&graphs).zip(&starts) {
        side.check(&Baseline::new(graph).answers(starts, SHORT_DEPTH))?;
    }
    let [more, fewer] = graphs.map(|graph| report::count(graph.edges.len()));
    let case = format!("{more} against {fewer} edges");
    report::compare_times(&case, sides.map(|side| side.median), Target::AtMost(2.0));
    Ok(())
}
