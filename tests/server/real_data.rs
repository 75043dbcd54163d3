//! Public data sets, loaded through psql and held against a plain search or published answers.
//!
//! `GRAPHITE_DATA=DIR cargo test --test server -- --ignored real_data` runs them. They need
//! `psql` and `xz`, and the folders `openflights`, `roads`, `snap`, `graphalytics`, `ldbc-snb`,
//! `northwind` and `csv-spectrum` in `DIR`.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use flate2::read::GzDecoder;

use crate::files::{name_of, read_text, with_extension};
use crate::process::Server;
use crate::search::{DIRECTIONS, Edge, OPERATORS, assert_traversal, distances};

pub fn data(path: &str) -> PathBuf {
    let folder = std::env::var_os("GRAPHITE_DATA").expect("GRAPHITE_DATA names the data folder");
    Path::new(&folder).join(path)
}

fn stdout_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn psql_command(server: &Server) -> Command {
    let url = format!("postgresql://graphite@127.0.0.1:{}/graphite", server.port);
    let mut command = Command::new("psql");
    // Variables such as PGHOSTADDR would win over the URL.
    command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
    command.env("PGCLIENTENCODING", "UTF8").args(["-XAtw", "-v", "ON_ERROR_STOP=1", "-d", &url]);
    command
}

fn psql_reading(server: &Server, sql: &str, input: Stdio) -> String {
    stdout_of(psql_command(server).args(["-c", sql]).stdin(input))
}

fn psql(server: &Server, sql: &str) -> String {
    psql_reading(server, sql, Stdio::null())
}

/// Loads `text` with psql's `\copy`, and returns the number of rows that it reports.
fn load(server: &Server, table: &str, options: &str, text: &str) -> usize {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), text).unwrap();
    let sql = format!("\\copy {table} FROM pstdin WITH ({options})");
    let tag = psql_reading(server, &sql, file.reopen().unwrap().into());
    tag.trim().strip_prefix("COPY ").expect(&tag).parse().unwrap()
}

fn numbers(line: &str) -> Vec<i64> {
    line.split_whitespace().map_while(|word| word.parse().ok()).collect()
}

/// The first two numbers of each line.
fn pairs(text: &str) -> Vec<(i64, i64)> {
    text.lines().map(numbers).map(|line| (line[0], line[1])).collect()
}

/// Holds every direction and operator against the plain search, to the end and for two hops.
fn assert_agrees(server: &Server, graph: &str, edges: &[Edge], starts: &[i64]) {
    let mut connection = server.connect();
    for direction in DIRECTIONS {
        let mut expected = distances(edges, starts, direction);
        let arguments = format!("{graph}, ARRAY{starts:?}, direction => '{direction}'");
        assert_traversal(&mut connection, &format!("{arguments}, min_depth => 0"), &expected);
        expected.retain(|(_, depth)| (1..=2).contains(depth));
        assert!(!expected.is_empty(), "the starts lead nowhere {direction}");
        assert_traversal(&mut connection, &format!("{arguments}, max_depth => 2"), &expected);
    }
}

fn assert_edge_list_agrees(text: &str, options: &str, count: usize) {
    let server = Server::start();
    psql(&server, "CREATE TABLE e (src integer, dst integer)");
    assert_eq!(load(&server, "e", options, text), count);
    psql(&server, "CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst))");
    let edges = pairs(text);
    assert_agrees(&server, "g", &edges, &[edges[0].0, edges[count / 2].1]);
}

#[test]
#[ignore = "needs GRAPHITE_DATA"]
fn new_york_roads_agree_with_a_plain_search() {
    let text = stdout_of(Command::new("xz").arg("-dc").arg(data("roads/NY.gr.xz")));
    let (_summary, edges) = text.split_once('\n').unwrap();
    assert_edge_list_agrees(edges, "DELIMITER ' '", 365_050);
}

#[test]
#[ignore = "needs GRAPHITE_DATA"]
fn snap_citations_agree_with_a_plain_search() {
    let mut text = String::new();
    let file = fs::File::open(data("snap/cit-HepPh.txt.gz")).unwrap();
    GzDecoder::new(file).read_to_string(&mut text).unwrap();
    let edges: String = text.split_inclusive('\n').filter(|line| !line.starts_with('#')).collect();
    assert_edge_list_agrees(&edges, "FORMAT text", 421_578);
}

#[test]
#[ignore = "needs GRAPHITE_DATA"]
fn snap_friendships_agree_with_a_plain_search() {
    let text = read_text(&data("snap/facebook_combined.txt"));
    assert_edge_list_agrees(&text, "FORMAT csv, DELIMITER ' '", 88_234);
}

const FLIGHT_TABLES: &str = "
    CREATE TABLE airports (
      id integer PRIMARY KEY, name text NOT NULL, city text, country text, iata text, icao text,
      latitude double precision, longitude double precision, altitude integer, utc_offset numeric,
      dst text, time_zone text, type text, source text);
    CREATE TABLE routes (
      airline text, airline_id integer, src_code text, src_id integer, dst_code text,
      dst_id integer, codeshare text, stops integer, equipment text)";

const FLIGHT_GRAPH: &str = "
    CREATE PROPERTY GRAPH flights
      VERTEX TABLES (airports KEY (id))
      EDGE TABLES (routes SOURCE KEY (src_id) REFERENCES airports (id)
                          DESTINATION KEY (dst_id) REFERENCES airports (id))";

const TWO_FLIGHTS_FROM_HEATHROW: &str = "
    SELECT a.name, t.depth
    FROM TRAVERSE(flights, start => (SELECT id FROM airports WHERE iata = 'LHR'),
                  edge_filter => airline = 'BA', max_depth => 2) t
    JOIN airports a ON a.id = t.vertex ORDER BY 2, 1";

const HEATHROW: i64 = 507;

fn airport_id_and_name(line: &str) -> (i64, String) {
    let (id, rest) = line.split_once(",\"").unwrap();
    (id.parse().unwrap(), rest.split_once("\",").unwrap().0.replace("\"\"", "\""))
}

#[test]
#[ignore = "needs GRAPHITE_DATA"]
fn openflights_agrees_with_a_plain_search() {
    let airports = read_text(&data("openflights/airports.dat"));
    let routes = read_text(&data("openflights/routes.dat"));
    let server = Server::start();
    psql(&server, FLIGHT_TABLES);
    assert_eq!(load(&server, "airports", r"FORMAT csv, NULL '\N'", &airports), 7698);
    assert_eq!(load(&server, "routes", r"FORMAT csv, NULL '\N'", &routes), 67_663);
    psql(&server, FLIGHT_GRAPH);

    let names: HashMap<i64, String> = airports.lines().map(airport_id_and_name).collect();
    let airport = |field: &str| field.parse::<i64>().ok().filter(|id| names.contains_key(id));
    let (mut all, mut british) = (Vec::<Edge>::new(), Vec::<Edge>::new());
    for line in routes.lines() {
        let fields: Vec<&str> = line.split(',').collect();
        let edge = airport(fields[3]).zip(airport(fields[5]));
        all.extend(edge);
        british.extend(edge.filter(|_| fields[0] == "BA"));
    }
    assert_agrees(&server, "flights", &all, &[HEATHROW]);

    let mut reached = distances(&british, &[HEATHROW], "forward");
    reached.retain(|(_, depth)| (1..=2).contains(depth));
    reached.sort_by_key(|&(id, depth)| (depth, names[&id].clone()));
    let expected: Vec<_> =
        reached.iter().map(|(id, depth)| format!("{}|{depth}", names[id])).collect();
    assert!(expected.len() > 100);
    for operator in OPERATORS {
        let sql = format!("SET graphite.operator = '{operator}'; {TWO_FLIGHTS_FROM_HEATHROW}");
        let printed = psql(&server, &sql);
        let found: Vec<&str> = printed.lines().filter(|&line| line != "SET").collect();
        assert_eq!(found, expected, "under {operator}");
    }
}

#[test]
#[ignore = "needs GRAPHITE_DATA"]
fn graphalytics_searches_match_the_published_depths() {
    for (input, output, start, direction) in [
        ("bfs/dir-input", "bfs/dir-output", 1, "forward"),
        ("bfs/undir-input", "bfs/undir-output", 1, "both"),
        ("example/example-directed.e", "example/example-directed-BFS", 1, "forward"),
        ("example/example-undirected.e", "example/example-undirected-BFS", 2, "both"),
    ] {
        // A line is a vertex and its neighbours. In `.e` files that is one neighbour and a weight.
        let neighbours = if input.ends_with(".e") { 1 } else { usize::MAX };
        let mut edges: Vec<String> = Vec::new();
        for line in read_text(&data("graphalytics").join(input)).lines().map(numbers) {
            edges.extend(line[1..].iter().take(neighbours).map(|to| format!("{},{to}\n", line[0])));
        }
        let server = Server::start();
        psql(&server, "CREATE TABLE e (src bigint, dst bigint)");
        assert_eq!(load(&server, "e", "FORMAT csv", &edges.concat()), edges.len());
        psql(
            &server,
            "CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst))",
        );

        let mut expected = pairs(&read_text(&data("graphalytics").join(output)));
        expected.retain(|&(_, depth)| depth != i64::MAX);
        expected.sort_unstable();
        let arguments = format!("g, {start}, min_depth => 0, direction => '{direction}'");
        assert_traversal(&mut server.connect(), &arguments, &expected);
    }
}

#[test]
#[ignore = "needs GRAPHITE_DATA"]
fn csv_spectrum_files_give_their_rows() {
    let server = Server::start();
    let mut connection = server.connect();
    for path in with_extension(&data("csv-spectrum/csvs"), "csv") {
        let name = name_of(&path).replace(".csv", "");
        let mut text = read_text(&path);
        // Git may have normalised the line ends that these files are about.
        if name.ends_with("_crlf") && !text.contains('\r') {
            text = text.replace('\n', "\r\n");
        }
        let columns: Vec<&str> = text.lines().next().unwrap().split(',').collect();
        let declared: Vec<_> = columns.iter().map(|column| format!("\"{column}\" text")).collect();
        connection.run(&format!("CREATE TABLE t ({})", declared.join(", ")));
        load(&server, "t", "FORMAT csv, HEADER", &text);
        let mut found = connection.run("SELECT * FROM t").rows;
        connection.run("DROP TABLE t");

        let json = read_text(&data(&format!("csv-spectrum/json/{name}.json")));
        let records: Vec<BTreeMap<String, String>> = serde_json::from_str(&json).unwrap();
        let mut expected: Vec<Vec<Option<String>>> = records
            .iter()
            .map(|record| columns.iter().map(|&column| record.get(column).cloned()).collect())
            .collect();
        found.sort();
        expected.sort();
        assert_eq!(found, expected, "{name}");
    }
}

#[test]
#[ignore = "needs GRAPHITE_DATA"]
fn northwind_restores_unchanged_and_its_employees_form_a_graph() {
    let script = data("northwind/northwind.sql");
    let server = Server::start();
    stdout_of(psql_command(&server).arg("-f").arg(&script));

    let text = read_text(&script);
    let mut counts = BTreeMap::<&str, usize>::new();
    for rest in text.lines().filter_map(|line| line.strip_prefix("INSERT INTO ")) {
        *counts.entry(rest.split(' ').next().unwrap()).or_default() += 1;
    }
    assert_eq!(counts["order_details"], 2155);
    let mut connection = server.connect();
    for (table, count) in counts {
        assert_eq!(connection.lines(&format!("SELECT count(*) FROM {table}")), [count.to_string()]);
    }
    assert_eq!(connection.query("DELETE FROM employees WHERE employee_id = 5").code(), "23503");

    connection.run(
        "CREATE PROPERTY GRAPH staff VERTEX TABLES (employees) EDGE TABLES (employees AS reports
           SOURCE KEY (employee_id) REFERENCES employees (employee_id)
           DESTINATION KEY (reports_to) REFERENCES employees (employee_id))",
    );
    let managers = "SELECT last_name, depth FROM TRAVERSE(staff, start => 9) t
        JOIN employees ON employee_id = t.vertex ORDER BY depth";
    assert_eq!(connection.lines(managers), ["Buchanan 1", "Fuller 2"]);
    let under_fuller = [(1, 1), (3, 1), (4, 1), (5, 1), (6, 2), (7, 2), (8, 1), (9, 2)];
    assert_traversal(&mut connection, "staff, 2, direction => 'backward'", &under_fuller);
}
