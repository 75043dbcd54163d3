//! The whole-graph algorithms, held against their definitions and LDBC Graphalytics' answers.

use std::collections::{BTreeMap, BTreeSet};

use crate::files::read_text;
use crate::process::Server;
use crate::real_data::data;
use crate::small_graphs::SmallGraph;
use crate::wire::Connection;

type Answer = BTreeMap<i64, f64>;
type Pair = (i64, i64);

fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> Answer {
    lines
        .filter_map(|line| line.split_once(' '))
        .map(|(key, value)| (key.parse().unwrap(), value.trim().parse().unwrap()))
        .collect()
}

#[track_caller]
fn assert_gives(connection: &mut Connection, query: &str, expected: &Answer, tolerance: f64) {
    let rows = connection.lines(query);
    let answer = parse(rows.iter().map(String::as_str));
    let is_close = |(key, value): (&i64, &f64)| {
        answer.get(key).is_some_and(|own| (own - value).abs() <= tolerance * value)
    };
    assert!(
        rows.len() == expected.len() && expected.iter().all(is_close),
        "{query}\n{answer:?}\n{expected:?}"
    );
}

fn each(vertices: &[i64], value: impl Fn(i64) -> f64) -> Answer {
    vertices.iter().map(|&vertex| (vertex, value(vertex))).collect()
}

fn far_ends(pairs: &[Pair], vertex: i64) -> impl Iterator<Item = i64> {
    pairs.iter().filter(move |pair| pair.0 == vertex).map(|pair| pair.1)
}

fn reaches(pairs: &[Pair], from: i64, to: i64) -> bool {
    let mut seen = BTreeSet::from([from]);
    for _ in pairs {
        seen.extend(
            pairs
                .iter()
                .filter(|pair| seen.contains(&pair.0))
                .map(|pair| pair.1)
                .collect::<Vec<_>>(),
        );
    }
    seen.contains(&to)
}

#[test]
fn each_algorithm_follows_its_definition() {
    let server = Server::start();
    let mut connection = server.connect();
    for seed in 0..48 {
        let (graph, _) = SmallGraph::load(&mut connection, seed);
        let vertices = &graph.passing;
        let is_inside = |pair: &Pair| vertices.contains(&pair.0) && vertices.contains(&pair.1);
        let steps: Vec<Pair> =
            graph.steps().iter().map(|step| (step.from, step.to)).filter(is_inside).collect();
        let both: Vec<Pair> = graph
            .edges
            .iter()
            .flat_map(|edge| [(edge.from, edge.to), (edge.to, edge.from)])
            .filter(is_inside)
            .collect();
        let mut check = |call: &str, expected: &Answer| {
            assert_gives(
                &mut connection,
                &format!("SELECT * FROM {call}, {}) AS seed_{seed}", graph.arguments),
                expected,
                1e-12,
            );
        };

        for (mode, pairs) in [("weak", &both), ("strong", &steps)] {
            let first = |vertex| {
                *vertices
                    .iter()
                    .find(|&&other| reaches(pairs, vertex, other) && reaches(pairs, other, vertex))
                    .unwrap()
            };
            check(
                &format!("CONNECTED_COMPONENTS(g, mode => '{mode}'"),
                &each(vertices, |vertex| first(vertex) as f64),
            );
        }

        let count = vertices.len() as f64;
        let (mut ranks, mut labels) =
            (each(vertices, |_| 1.0 / count), each(vertices, |vertex| vertex as f64));
        for _ in 0..3 {
            let share = |from: i64, to: i64| match far_ends(&steps, from).count() {
                0 => 1.0 / count,
                degree => {
                    far_ends(&steps, from).filter(|far| *far == to).count() as f64 / degree as f64
                }
            };
            ranks = each(vertices, |to| {
                0.25 / count
                    + 0.75 * ranks.iter().map(|(&from, rank)| rank * share(from, to)).sum::<f64>()
            });
            labels = each(vertices, |vertex| {
                let heard: Vec<i64> =
                    far_ends(&both, vertex).map(|far| labels[&far] as i64).collect();
                let commonest = heard.iter().max_by_key(|&&label| {
                    (heard.iter().filter(|other| **other == label).count(), -label)
                });
                commonest.map_or(labels[&vertex], |label| *label as f64)
            });
        }
        check("PAGERANK(g, damping => 0.75, iterations => 3", &ranks);
        check("LABEL_PROPAGATION(g, iterations => 3", &labels);

        let coefficient = |vertex| {
            let near: BTreeSet<i64> =
                far_ends(&both, vertex).filter(|far| *far != vertex).collect();
            let links: BTreeSet<&Pair> = steps
                .iter()
                .filter(|(a, b)| a != b && near.contains(a) && near.contains(b))
                .collect();
            links.len() as f64 / (near.len() * near.len().saturating_sub(1)).max(1) as f64
        };
        check("CLUSTERING_COEFFICIENT(g", &each(vertices, coefficient));
    }
}

/// Loads an edge list with weights, or else adjacency lists, which give an undirected edge twice.
fn load_graphalytics(connection: &mut Connection, path: &str, is_directed: bool) {
    let (text, mut vertices, mut edges) =
        (read_text(&data(path)), BTreeSet::new(), BTreeSet::new());
    if let Some(stem) = path.strip_suffix(".e") {
        vertices
            .extend(read_text(&data(&format!("{stem}.v"))).lines().map(|line| format!("({line})")));
        edges.extend(text.lines().map(|line| format!("({})", line.replace(' ', ","))));
    } else {
        for line in text.lines() {
            let keys: Vec<i64> = line.split_whitespace().map(|key| key.parse().unwrap()).collect();
            vertices.extend(keys.iter().map(|key| format!("({key})")));
            let ends = keys.iter().skip(1).map(|&far| {
                if is_directed { (keys[0], far) } else { (keys[0].min(far), keys[0].max(far)) }
            });
            edges.extend(ends.map(|(from, to)| format!("({from},{to},1)")));
        }
    }
    connection.run(&format!(
        "DROP TABLE IF EXISTS v, e CASCADE; CREATE TABLE v (id int PRIMARY KEY); CREATE TABLE e (src int, dst int, w float8);
         INSERT INTO v VALUES {}; INSERT INTO e VALUES {};
         CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (e SOURCE KEY (src) REFERENCES v DESTINATION KEY (dst) REFERENCES v)",
        Vec::from_iter(vertices).join(","),
        Vec::from_iter(edges).join(","),
    ));
}

#[test]
#[ignore = "needs GRAPHITE_DATA"]
fn graphalytics_results_match() {
    let server = Server::start();
    let mut connection = server.connect();
    for (name, example, direction, example_start, pagerank_rounds) in
        [("dir", "directed", "forward", 1, 14), ("undir", "undirected", "both", 2, 26)]
    {
        for algorithm in ["sssp", "wcc", "pr", "cdlp", "lcc"] {
            let (own, example) = (
                format!("graphalytics/{algorithm}/{name}"),
                format!("graphalytics/example/example-{example}"),
            );
            let own_rounds = if algorithm == "pr" { pagerank_rounds } else { 5 };
            for (input, output, start, rounds) in [
                (
                    format!("{own}-input{}", if algorithm == "sssp" { ".e" } else { "" }),
                    format!("{own}-output"),
                    1,
                    own_rounds,
                ),
                (
                    format!("{example}.e"),
                    format!("{example}-{}", algorithm.to_uppercase()),
                    example_start,
                    2,
                ),
            ] {
                load_graphalytics(&mut connection, &input, name == "dir");
                let (call, tolerance) = match algorithm {
                    "sssp" => (
                        format!(
                            "target, cost FROM SHORTEST_PATHS(g, {start}, weight => w, min_depth => 0"
                        ),
                        1e-4,
                    ),
                    "wcc" => ("* FROM CONNECTED_COMPONENTS(g".to_owned(), 0.0),
                    "pr" => (format!("* FROM PAGERANK(g, iterations => {rounds}"), 1e-4),
                    "cdlp" => (format!("* FROM LABEL_PROPAGATION(g, iterations => {rounds}"), 0.0),
                    _ => ("* FROM CLUSTERING_COEFFICIENT(g".to_owned(), 1e-5),
                };
                let mut expected = parse(read_text(&data(&output)).lines());
                expected.retain(|_, value| value.is_finite());
                assert_gives(
                    &mut connection,
                    &format!("SELECT {call}, direction => '{direction}') AS \"{output}\""),
                    &expected,
                    tolerance,
                );
            }
        }
    }
}
