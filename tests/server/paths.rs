//! SHORTEST_PATHS, ALL_PATHS and vertex filters, held against a list of every path.

use std::collections::BTreeMap;

use rand::Rng;

use crate::process::Server;

use crate::small_graphs::{KEYS, SmallGraph};

#[derive(Clone)]
struct Path {
    vertices: Vec<i64>,
    edges: Vec<i64>,
    cost: i64,
}

impl Path {
    fn ends(&self) -> (i64, i64) {
        (self.vertices[0], self.vertices[self.edges.len()])
    }

    fn row(&self) -> String {
        let list = |keys: &[i64]| keys.iter().map(i64::to_string).collect::<Vec<_>>().join(",");
        let (start, target) = self.ends();
        format!(
            "{start} {target} {} {} {{{}}} {{{}}}",
            self.edges.len(),
            self.cost,
            list(&self.vertices),
            list(&self.edges)
        )
    }
}

fn every_path(graph: &SmallGraph, starts: &[i64], is_weighted: bool) -> Vec<Path> {
    let starts = graph.vertices.iter().filter(|vertex| starts.contains(vertex));
    let mut paths: Vec<Path> =
        starts.map(|&start| Path { vertices: vec![start], edges: Vec::new(), cost: 0 }).collect();
    let (steps, mut next) = (graph.steps(), 0);
    while let Some(path) = paths.get(next).cloned() {
        next += 1;
        for step in steps.iter().filter(|step| {
            step.from == path.ends().1
                && graph.passing.contains(&step.to)
                && !path.vertices.contains(&step.to)
        }) {
            paths.extend((if is_weighted { step.weight } else { Some(1) }).map(|weight| Path {
                vertices: [&path.vertices[..], &[step.to]].concat(),
                edges: [&path.edges[..], &[step.id]].concat(),
                cost: path.cost + weight,
            }));
        }
    }
    paths
}

#[test]
fn paths_are_real_complete_and_cheapest() {
    let server = Server::start();
    let (mut connection, mut found) = (server.connect(), 0);
    for seed in 0..60 {
        let (graph, mut random) = SmallGraph::load(&mut connection, seed);
        for _ in 0..12 {
            let mut keys =
                |count: usize| (0..count).map(|_| random.random_range(0..KEYS)).collect::<Vec<_>>();
            let (starts, targets) = (keys(3), [None, Some(keys(1)), Some(keys(1)), Some(keys(3))]);
            let (targets, is_weighted) =
                (targets[random.random_range(0..4)].clone(), random.random_bool(0.6));
            let (min_depth, max_depth, max_cost) = (
                random.random_range(0..2),
                [1, 2, 3, 99, 99][random.random_range(0..5)],
                [3, 99][random.random_range(0..2)],
            );
            let mut arguments = format!(
                "g, ARRAY{starts:?}, {}, min_depth => {min_depth}, max_depth => {max_depth}, max_cost => {max_cost}",
                graph.arguments
            );
            arguments.extend(targets.iter().map(|targets| format!(", target => ARRAY{targets:?}")));
            arguments.extend(is_weighted.then_some(", weight => w"));
            let mut paths = every_path(&graph, &starts, is_weighted);
            paths.retain(|path| {
                path.edges.len() <= max_depth
                    && path.cost <= max_cost
                    && targets.as_ref().is_none_or(|targets| targets.contains(&path.ends().1))
            });

            let mut rows: Vec<String> =
                paths.iter().filter(|path| path.edges.len() >= min_depth).map(Path::row).collect();
            let mut all = connection.lines(&format!("SELECT * FROM ALL_PATHS({arguments})"));
            rows.sort();
            all.sort();
            assert_eq!(all, rows, "seed {seed}: {arguments}");

            paths.sort_by_key(|path| std::cmp::Reverse((path.cost, path.edges.len())));
            let least: BTreeMap<_, _> = paths.iter().map(|path| (path.ends(), path)).collect();
            let least: Vec<&Path> =
                least.into_values().filter(|path| path.edges.len() >= min_depth).collect();
            let shortest = connection
                .lines(&format!("SELECT * FROM SHORTEST_PATHS({arguments}) ORDER BY 1, 2"));
            let summary = |row: &String| row.split_once('{').unwrap().0.to_owned();
            assert_eq!(
                shortest.iter().map(summary).collect::<Vec<_>>(),
                least.iter().map(|path| summary(&path.row())).collect::<Vec<_>>(),
                "seed {seed}: {arguments}"
            );
            assert!(
                shortest.iter().all(|row| rows.contains(row)),
                "seed {seed}: {arguments}: {shortest:?}"
            );
            found += shortest.len();
        }
        let mut depths = BTreeMap::new();
        for path in every_path(&graph, &[1], false) {
            depths.entry(path.ends().1).or_insert(path.cost);
        }
        let query = format!("SELECT * FROM TRAVERSE(g, 1, min_depth => 0, {})", graph.arguments);
        assert_eq!(BTreeMap::from_iter(connection.pairs(&query)), depths, "seed {seed}");
    }
    assert!(found > 1000, "only {found} paths were compared");
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE e AS SELECT n, n + 1 AS m FROM generate_series(1, 300000) n; CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (n) DESTINATION KEY (m))");
    for (query, expected) in [
        ("cardinality(path) FROM SHORTEST_PATHS(g, 1, target => 300001, weight => 2)", "300001"),
        ("max(cost) FROM SHORTEST_PATHS(g, 1, weight => 2)", "600000"),
        ("cardinality(path) FROM ALL_PATHS(g, 1, target => 300001, max_depth => 300000)", "300001"),
        ("path FROM SHORTEST_PATHS(g, 1) WHERE target = 3 AND path[2] = 2", "{1,2,3}"),
        ("max(component) FROM CONNECTED_COMPONENTS(g)", "1"),
        ("max(component) FROM CONNECTED_COMPONENTS(g, mode => 'strong', direction => 'both')", "1"),
    ] {
        assert_eq!(connection.lines(&format!("SELECT {query}")), [expected], "{query}");
    }
}

#[test]
fn countless_paths_stop_at_a_limit_or_a_timeout() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE e AS SELECT a, b FROM generate_series(1, 30) a, generate_series(1, 30) b; CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (a) DESTINATION KEY (b))");
    assert_eq!(
        connection
            .lines("SELECT depth FROM ALL_PATHS(g, 1, min_depth => 29, max_depth => 29) LIMIT 2"),
        ["29", "29"]
    );
    connection.run("SET statement_timeout = '100ms'");
    assert_eq!(
        connection
            .query("SELECT count(*) FROM ALL_PATHS(g, 1, min_depth => 30, max_depth => 30)")
            .code(),
        "57014"
    );
}

/// Every order of the clique's vertices is a dead end, so a search that tried them would not finish.
#[test]
fn dead_ends_hold_back_no_path_and_a_barred_target_starts_no_search() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE v AS SELECT generate_series(1, 31) AS id; CREATE TABLE e AS SELECT a, b FROM generate_series(1, 30) a, generate_series(1, 30) b; INSERT INTO e VALUES (1, 31), (1, 31)");
    connection.run("CREATE PROPERTY GRAPH g VERTEX TABLES (v KEY (id)) EDGE TABLES (e SOURCE KEY (a) DESTINATION KEY (b))");
    for from in ["ALL_PATHS(g, 1", "(VALUES (1)) o (i), ALL_PATHS(g, i"] {
        let query = format!("SELECT path FROM {from}, max_depth => 29, target => 31) LIMIT 2");
        assert_eq!(connection.lines(&query), ["{1,31}"; 2], "{query}");
    }
    let count = "SELECT count(*) FROM ALL_PATHS(g, 1, max_depth => 29, target => 30";
    for bar in ["vertex_filter => id <> 30", "weight => CASE WHEN b <> 30 THEN 1 END"] {
        assert_eq!(connection.lines(&format!("{count}, {bar})")), ["0"], "{bar}");
    }
    connection.run("DELETE FROM v WHERE id = 30");
    assert_eq!(connection.lines(&format!("{count})")), ["0"]);
}
