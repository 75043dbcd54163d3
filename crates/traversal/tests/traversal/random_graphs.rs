//! Seeded graphs of every design, with their rows in the main, in the delta and in both.

use graphite_storage::{Database, Maintenance};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::graphs::{Design, Model};
use crate::query::Query;
use crate::statements::{Case, begin, merge};

/// Checks `queries` at each stage of a graph's life. Returns how many vertices they found.
fn check_graph(seed: u64, design: Design, edges: usize, queries: usize) -> usize {
    let _case = Case(format!("seed {seed}, {edges} edges, {design:?}"));
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let (database, mut model) = (Database::temporary(Maintenance::Manual), Model::new(design));
    let mut found = 0;
    let mut check = |model: &Model, random: &mut ChaCha8Rng| {
        let snapshot = begin(&database).start_statement();
        for _ in 0..queries {
            found += Query::any(model, random).check(&snapshot, model);
        }
    };

    // Graphs that come first leave a small table's rows in its delta. Later ones merge them.
    let (transaction, graphs_first) = (begin(&database), random.random_bool(0.5));
    design.create_tables(&transaction);
    if graphs_first {
        design.create_graphs(&transaction);
    }
    model.add_vertices(&transaction, if random.random() { 1.0 } else { 0.85 }, random);
    model.add_edges(&transaction, edges, random);
    if !graphs_first {
        design.create_graphs(&transaction);
    }
    transaction.commit(true).unwrap();
    check(&model, random);

    merge(&database, "edges");
    merge(&database, "vertices");
    check(&model, random);

    let transaction = begin(&database);
    model.add_edges(&transaction, (edges / 4).min(1000), random);
    model.add_vertices(&transaction, 0.3, random);
    transaction.commit(true).unwrap();
    check(&model, random);

    let transaction = begin(&database);
    model.delete_edges(&transaction, random);
    model.move_edges(&transaction, random);
    model.delete_vertex(&transaction, random);
    transaction.commit(true).unwrap();
    check(&model, random);
    found
}

#[test]
fn every_operator_agrees_with_a_plain_search_on_every_design() {
    let sizes = [(4, 12), (30, 45), (70, 400), (300, 500), (200, 1500)];
    let mut found = 0;
    for seed in 0..Design::COUNT * sizes.len() as u64 {
        let (vertices, edges) = sizes[(seed / Design::COUNT) as usize];
        found += check_graph(seed, Design::number(seed, vertices), edges, 2);
    }
    assert!(found > 10_000, "the queries found only {found} vertices");
}

#[test]
fn a_graph_without_edges_gives_only_its_starts() {
    let found: usize =
        (0..Design::COUNT).map(|seed| check_graph(seed, Design::number(seed, 5), 0, 2)).sum();
    assert!(found > 0);
}

#[test]
fn every_operator_agrees_on_graphs_of_several_partitions() {
    // Sorted, in runs and in no order; then with no index, and with the transition graph.
    let found: usize = [0, 57, 74, 10, 12, 14]
        .into_iter()
        .map(|seed| check_graph(seed, Design::number(seed, 13_000), 140_000, 1))
        .sum();
    assert!(found > 13_000, "the queries found only {found} vertices");
}
