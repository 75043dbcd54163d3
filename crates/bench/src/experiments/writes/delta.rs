//! What a delta and deleted rows cost a traversal, against the same table merged.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use graphite_storage::{Maintenance, RowPosition};
use rand::Rng;
use rand::seq::index::sample;

use crate::baseline::{Baseline, UNBOUNDED};
use crate::graphs::{Edge, Family, Graph, Workload};
use crate::report::{self, Target};
use crate::store::{Store, auto, traverse};
use crate::timing::{SHORT_DEPTH, SHORT_STARTS, WHOLE_GRAPH_STARTS, interleave};

/// Three hops cover much of an R-MAT, so it gets fewer starts than a road graph.
const SHORT_RMAT_STARTS: usize = 45;

pub fn run(workload: Workload) -> Result<()> {
    report::comparison("1% of the edges in the delta and 1% deleted", "Unmerged", "Merged");
    workload.families().try_for_each(|family| run_on(workload, family))
}

fn run_on(workload: Workload, family: Family) -> Result<()> {
    let (mut graph, mut random) = (workload.generate(family), workload.random());
    let changes = graph.edges.len() / 100;
    let late = hold_back(&mut graph, changes, &mut random);
    let directory = tempfile::tempdir()?;
    let store = Store::on_disk(directory.path(), &graph, Maintenance::Manual)?;
    let rows = sample(&mut random, graph.edges.len(), changes).into_iter().map(RowPosition::new);
    remove(&mut graph, store.delete_rows(rows)?);
    store.insert(&late)?;
    graph.edges.extend(late);

    // A view keeps its generation through a merge, so both can be timed in turn.
    let unmerged = store.view();
    store.merge();
    let merged = store.view();
    ensure!(unmerged.edges()[0].delta_len() == changes, "the inserts are not in the delta");
    ensure!(merged.edges()[0].delta_len() == 0, "the merge left a delta");
    ensure!(
        merged.edges()[0].edge_table().positions() == graph.edges.len(),
        "the merge left dead rows"
    );

    let mut baseline = Baseline::new(&graph);
    let short_starts = if family == Family::Road { SHORT_STARTS } else { SHORT_RMAT_STARTS };
    let cases =
        [("whole graph", UNBOUNDED, WHOLE_GRAPH_STARTS), ("3 hops", SHORT_DEPTH, short_starts)];
    for (name, depth, count) in cases {
        let starts = graph.starts(count, &mut random);
        let sides = interleave(
            count,
            [&mut |case| traverse(unmerged.clone(), starts[case], auto(depth)), &mut |case| {
                traverse(merged.clone(), starts[case], auto(depth))
            }],
        )?;
        let expected = baseline.answers(&starts, depth);
        sides.iter().try_for_each(|side| side.check(&expected))?;
        let times = sides.map(|side| side.median);
        report::compare_times(&format!("{family}, {name}"), times, Target::AtMost(2.0));
    }
    Ok(())
}

/// Takes random edges out of the graph, so that putting them back keeps its shape.
fn hold_back(graph: &mut Graph, count: usize, random: &mut impl Rng) -> Vec<Edge> {
    let take = |_| {
        let index = random.random_range(0..graph.edges.len());
        graph.edges.swap_remove(index)
    };
    (0..count).map(take).collect()
}

/// Removes one copy for each time that an edge is named.
fn remove(graph: &mut Graph, edges: Vec<Edge>) {
    let mut copies = HashMap::<Edge, usize>::new();
    for edge in edges {
        *copies.entry(edge).or_default() += 1;
    }
    graph.edges.retain(|edge| match copies.get_mut(edge) {
        Some(left) if *left > 0 => {
            *left -= 1;
            false
        }
        _ => true,
    });
}
