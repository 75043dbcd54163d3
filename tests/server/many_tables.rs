//! Graphs over many tables, held against the same graph copied into one table of each kind.
//!
//! The copy's keys are a label and a key together, as `a12`, which sort as the originals do.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::process::Server;
use crate::search::DIRECTIONS;
use crate::wire::Connection;

const KEYS: std::ops::Range<i64> = 10..22;
/// Each edge table's label, table, ends and the labels of those. `c` is both vertices and edges.
const ROLES: [[&str; 6]; 6] = [
    ["aa", "e", "src", "dst", "a", "a"],
    ["ab", "e", "dst", "src", "a", "b"],
    ["bc", "f", "src", "dst", "b", "c"],
    ["ca", "c", "id", "a_id", "c", "a"],
    ["bb", "h", "src", "dst", "b", "b"],
    ["aa", "h", "src", "dst", "a", "a"],
];

fn write_rows(connection: &mut Connection, random: &mut ChaCha8Rng, round: i64) {
    let mut script = String::new();
    for number in 0..7 {
        let [a, b, c, d, e, f] = [(); 6].map(|()| match random.random_bool(0.95) {
            true => format!("'{}'", random.random_range(KEYS)),
            false => "NULL".to_owned(),
        });
        let (id, w) = (round * 10 + number, random.random_range(0..4));
        script += &format!(
            "INSERT INTO e VALUES ({id}, {a}, {b}, {w}); INSERT INTO f VALUES ({id}, {c}, {d}, {w});
             INSERT INTO h VALUES ({id}, {e}, {f});"
        );
        for table in ["a", "b", "c"] {
            let (key, own) = (random.random_range(KEYS), if table == "c" { &a[..] } else { "1" });
            script +=
                &format!("INSERT INTO {table} VALUES ('{key}', {own}) ON CONFLICT DO NOTHING;");
        }
    }
    let [gone, moved] = [(); 2].map(|()| random.random_range(KEYS));
    connection.run(&format!(
        "{script} DELETE FROM b WHERE id = {gone}; DELETE FROM e WHERE src = {gone};
         UPDATE a SET mark = mark + 1 WHERE id = {moved}"
    ));
    for table in ["a", "b", "c", "e", "f", "h"] {
        if random.random_bool(0.5) {
            connection.run(&format!("VACUUM {table}"));
        }
    }
}

/// Makes the graphs `many` and `one`, and with no vertex tables `bare` and `bare_one`.
fn load(connection: &mut Connection, random: &mut ChaCha8Rng, index: &str) {
    let role = |(number, [label, table, src, dst, from, to]): (usize, [&str; 6])| {
        format!(
            "{table} AS r{number} SOURCE KEY ({src}) REFERENCES {from} DESTINATION KEY ({dst}) REFERENCES {to} LABEL {label}"
        )
    };
    let roles: Vec<_> = ROLES.into_iter().enumerate().map(role).collect();
    connection.run(&format!(
        "DROP TABLE IF EXISTS a, b, c, e, f, h, vertices, edges, bare_edges CASCADE;
         CREATE TABLE a (id int PRIMARY KEY, mark int); CREATE TABLE b (id bigint PRIMARY KEY, mark bigint);
         CREATE TABLE c (id text PRIMARY KEY, a_id int);
         CREATE TABLE e (id int PRIMARY KEY, src int, dst smallint, w int);
         CREATE TABLE f (id int PRIMARY KEY, src int, dst text, w float8);
         CREATE TABLE h (id int PRIMARY KEY, src int, dst int);
         CREATE PROPERTY GRAPH many VERTEX TABLES (c, a, b) EDGE TABLES ({}) WITH ({index});
         CREATE PROPERTY GRAPH bare EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst) LABEL aa,
           h SOURCE KEY (src) DESTINATION KEY (dst) LABEL bb, f SOURCE KEY (id) DESTINATION KEY (src) LABEL bc) WITH ({index})",
        roles.join(", ")
    ));
    (0..3).for_each(|round| write_rows(connection, random, round));
    let copy = |[label, table, src, dst, from, to]: [&str; 6]| {
        let w = if matches!(table, "e" | "f") { "w" } else { "NULL" };
        format!(
            "SELECT '{label}' AS kind, id::text, '{from}' || {src} AS src, '{to}' || {dst} AS dst, {w}::float8 AS w FROM {table}"
        )
    };
    connection.run(&format!(
        "CREATE TABLE vertices AS SELECT 'a' || id AS id, mark FROM a UNION ALL SELECT 'b' || id, mark FROM b
           UNION ALL SELECT 'c' || id, NULL FROM c;
         CREATE TABLE edges AS {};
         CREATE PROPERTY GRAPH one VERTEX TABLES (vertices KEY (id)) EDGE TABLES (edges KEY (id) SOURCE KEY (src) DESTINATION KEY (dst));
         CREATE TABLE bare_edges AS SELECT 'aa' AS kind, id, src, dst::int, w::float8 FROM e
           UNION ALL SELECT 'bb', id, src, dst, NULL FROM h UNION ALL SELECT 'bc', id, id, src, w FROM f;
         CREATE PROPERTY GRAPH bare_one EDGE TABLES (bare_edges KEY (id) SOURCE KEY (src) DESTINATION KEY (dst))",
        ROLES.map(copy).join(" UNION ALL ")
    ));
}

/// The arguments that choose what is walked on: for the many tables, and for the copy.
fn choices(random: &mut ChaCha8Rng, labels: &[&str], has_vertices: bool) -> [String; 2] {
    let filter = ["true", "true", "w > 0", "w IS NULL OR w < 3"].choose(random).unwrap();
    let count = [1, 2, 9, 9][random.random_range(0..4)];
    let labels: Vec<_> =
        labels.choose_multiple(random, count).map(|own| format!("'{own}'")).collect();
    let mut shared = format!("direction => '{}'", DIRECTIONS.choose(random).unwrap());
    if has_vertices && random.random_bool(0.3) {
        shared += ", vertex_filter => mark IS DISTINCT FROM 2";
    }
    let labels = labels.join(", ");
    let filter =
        if *filter == "true" { String::new() } else { format!(", edge_filter => {filter}") };
    let condition = filter.strip_prefix(", edge_filter => ").unwrap_or("true");
    [
        format!("{shared}, edge_labels => ARRAY[{labels}]{filter}"),
        format!("{shared}, edge_filter => kind IN ({labels}) AND ({condition})"),
    ]
}

/// Returns how many rows each gives.
#[track_caller]
fn assert_alike(connection: &mut Connection, many: &str, one: &str) -> usize {
    let [found, expected] = [many, one].map(|query| {
        let mut rows = connection.lines(&format!("SELECT {query}"));
        rows.sort();
        rows
    });
    assert_eq!(found, expected, "{many}\n{one}");
    found.len()
}

/// `key` is the SQL that makes a key of the copy from a label and a key.
fn check_algorithms(
    connection: &mut Connection,
    calls: [String; 2],
    key: fn(&str, &str) -> String,
) {
    let ([many, one], vertex) = (calls, key("label", "vertex"));
    for (function, more, result) in [
        ("PAGERANK", "", "rank"),
        ("CLUSTERING_COEFFICIENT", "", "coefficient"),
        ("CONNECTED_COMPONENTS", "", "component"),
        ("CONNECTED_COMPONENTS", ", mode => 'strong'", "component"),
        ("LABEL_PROPAGATION", "", "community"),
    ] {
        let [ours, theirs] = match result {
            "rank" | "coefficient" => [(); 2].map(|()| format!("round({result} * 1e9 + 0.123)")),
            _ => [key(&format!("{result}_label"), result), result.to_owned()],
        };
        assert_alike(
            connection,
            &format!("{vertex}, {ours} FROM {function}({many}{more})"),
            &format!("vertex, {theirs} FROM {function}({one}{more})"),
        );
    }
}

fn check_labelled(
    connection: &mut Connection,
    random: &mut ChaCha8Rng,
    operators: &[&str],
) -> usize {
    let [many, one] = choices(random, &["aa", "ab", "bc", "ca", "bb"], true);
    let [from, to] = [(); 2].map(|()| *["a", "b", "c"].choose(random).unwrap());
    let [first, second, target] = [(); 3].map(|()| random.random_range(KEYS));
    let calls = [format!("many, {many}"), format!("one, {one}")];
    check_algorithms(connection, calls, |label, key| format!("{label} || {key}"));
    let many = format!(
        "many, ARRAY['{first}', '{second}'], start_label => '{from}', min_depth => 0, {many}"
    );
    let (one, mut rows) =
        (format!("one, ARRAY['{from}{first}', '{from}{second}'], min_depth => 0, {one}"), 0);
    for operator in operators {
        connection.run(&format!("SET graphite.operator = '{operator}'"));
        rows += assert_alike(
            connection,
            &format!("label || vertex, depth FROM TRAVERSE({many})"),
            &format!("vertex, depth FROM TRAVERSE({one})"),
        );
    }
    let targets = [
        format!(", target => '{target}', target_label => '{to}'"),
        format!(", target => '{to}{target}'"),
    ];
    for [ours, theirs] in [Default::default(), targets] {
        let weight = ["", ", weight => coalesce(w, 2)", ", weight => w"].choose(random).unwrap();
        let (many, one) = (format!("{many}{ours}{weight}"), format!("{one}{theirs}{weight}"));
        let path = "ARRAY(SELECT l || k FROM unnest(labels, path) AS u (l, k))";
        rows += assert_alike(
            connection,
            &format!("cost, {path}, edges FROM ALL_PATHS({many}, max_depth => 3)"),
            &format!("cost, path, edges FROM ALL_PATHS({one}, max_depth => 3)"),
        );
        rows += assert_alike(
            connection,
            &format!(
                "labels[1] || start, labels[depth + 1] || target, depth, cost FROM SHORTEST_PATHS({many})"
            ),
            &format!("start, target, depth, cost FROM SHORTEST_PATHS({one})"),
        );
        let unreal = format!(
            "SELECT * FROM SHORTEST_PATHS({many}) WHERE depth <= 3 EXCEPT SELECT * FROM ALL_PATHS({many}, max_depth => 3)"
        );
        assert_eq!(connection.lines(&unreal), [""; 0], "{unreal}");
    }
    rows
}

fn check_bare(connection: &mut Connection, random: &mut ChaCha8Rng) -> usize {
    let ([many, one], start) =
        (choices(random, &["aa", "bb", "bc"], false), random.random_range(KEYS));
    check_algorithms(
        connection,
        [format!("bare, {many}"), format!("bare_one, {one}")],
        |_, key| key.to_owned(),
    );
    let calls = [
        "* FROM TRAVERSE(@)",
        "target, depth, cost FROM SHORTEST_PATHS(@, weight => w)",
        "path, edges FROM ALL_PATHS(@, max_depth => 3)",
    ];
    let compare = |call: &str| {
        let [many, one] = [("bare", &many), ("bare_one", &one)].map(|(graph, own)| {
            call.replace('@', &format!("{graph}, {start}, min_depth => 0, {own}"))
        });
        assert_alike(connection, &many, &one)
    };
    calls.map(compare).iter().sum()
}

#[test]
fn many_tables_give_what_one_table_gives() {
    let server = Server::start();
    let (mut connection, mut rows) = (server.connect(), 0);
    for seed in 0..12 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (index, operators): (_, &[&str]) = match seed % 3 {
            0 => ("index = 'exact'", &["ls", "fi", "auto"]),
            1 => ("index = 'tgi', fragment_size = 2, type_column = 'w'", &["ls", "fi", "auto"]),
            _ => ("index = 'none'", &["auto"]),
        };
        load(&mut connection, &mut random, index);
        for _ in 0..6 {
            rows += check_labelled(&mut connection, &mut random, operators);
            rows += check_bare(&mut connection, &mut random);
        }
        let counts = |graph| {
            format!(
                "vertices, edges, edges_not_followed FROM graphite.graphs WHERE name = '{graph}'"
            )
        };
        assert_alike(&mut connection, &counts("many"), &counts("one"));
        assert_alike(&mut connection, &counts("bare"), &counts("bare_one"));
    }
    assert!(rows > 5000, "only {rows} rows were compared");
}

/// Large enough for LS to scan from both sides, over ends whose codes differ greatly in number.
#[test]
fn wide_levels_cross_between_tables_of_different_sizes() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(
        "CREATE TABLE few AS SELECT n AS id FROM generate_series(0, 299) n;
         CREATE TABLE lots AS SELECT n AS id, n % 300 AS own, n * 7 / 3 % 300 AS other FROM generate_series(0, 19999) n;
         CREATE PROPERTY GRAPH many VERTEX TABLES (few KEY (id), lots KEY (id)) EDGE TABLES (
           lots AS up SOURCE KEY (id) REFERENCES lots DESTINATION KEY (own) REFERENCES few,
           lots AS down SOURCE KEY (other) REFERENCES few DESTINATION KEY (id) REFERENCES lots);
         INSERT INTO lots VALUES (50000, 300, 1); INSERT INTO few VALUES (300); DELETE FROM lots WHERE id % 97 = 5;
         CREATE TABLE e AS SELECT 'lots' || id AS src, 'few' || own AS dst FROM lots UNION ALL SELECT 'few' || other, 'lots' || id FROM lots;
         CREATE PROPERTY GRAPH one EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst))",
    );
    for (operator, direction) in
        ["ls", "fi", "auto"].into_iter().flat_map(|own| DIRECTIONS.map(|way| (own, way)))
    {
        connection.run(&format!("SET graphite.operator = '{operator}'"));
        let rows = assert_alike(
            &mut connection,
            &format!(
                "label || vertex, depth FROM TRAVERSE(many, 1, start_label => 'few', direction => '{direction}')"
            ),
            &format!("vertex, depth FROM TRAVERSE(one, 'few1', direction => '{direction}')"),
        );
        assert!(rows > 10_000, "only {rows} vertices were reached");
    }
}

/// A scalar subquery sets its traversal up anew for each row, so it is the plain way.
#[test]
fn lateral_traversals_give_what_separate_ones_give() {
    let server = Server::start();
    let (mut connection, mut rows) = (server.connect(), 0);
    for seed in 0..4 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        load(
            &mut connection,
            &mut random,
            ["index = 'exact'", "index = 'tgi', fragment_size = 2"][seed as usize % 2],
        );
        let outer = "(SELECT id, left(id, 1) AS l, substr(id, 2) AS k, ascii(right(id, 1)) % 4 AS n FROM vertices UNION ALL SELECT NULL, NULL, NULL, 0) o";
        for call in [
            "TRAVERSE(one, o.id, min_depth => 0, max_depth => o.n)",
            "TRAVERSE(one, o.id, w <> o.n, direction => 'both')",
            "TRAVERSE(many, o.k, start_label => o.l, edge_filter => w > 0, vertex_filter => mark = 1, direction => 'both')",
            "TRAVERSE(many, o.k, start_label => o.l, max_depth => 2, direction => (ARRAY['forward', 'backward'])[o.n % 2 + 1])",
            "SHORTEST_PATHS(many, o.k, start_label => o.l, weight => w)",
            "SHORTEST_PATHS(one, o.id, weight => w + o.n)",
        ] {
            let separate =
                |condition: &str| format!("(SELECT count(*) FROM {call} t WHERE {condition})");
            for (lateral, plain) in [
                (
                    format!("o.id, t::text FROM {outer}, {call} t"),
                    format!("o.id, unnest(ARRAY(SELECT t::text FROM {call} t)) FROM {outer}"),
                ),
                (
                    format!("count(*) FROM {outer}, {call}"),
                    format!("sum({}) FROM {outer}", separate("true")),
                ),
                (
                    format!(
                        "o.id, count(depth) FROM {outer} LEFT JOIN {call} t ON depth > 1 GROUP BY 1"
                    ),
                    format!("o.id, {} FROM {outer}", separate("depth > 1")),
                ),
                (
                    format!(
                        "o.id, found FROM {outer}, LATERAL (SELECT count(*) AS found FROM (SELECT FROM {call} LIMIT 2) t) c"
                    ),
                    format!("o.id, least(2, {}) FROM {outer}", separate("true")),
                ),
            ] {
                rows += assert_alike(&mut connection, &lateral, &plain);
            }
        }
    }
    assert!(rows > 3000, "only {rows} rows were compared");
}
