//! The choice between LS and FI, on a graph where it matters: a long chain.

use crate::process::Server;
use crate::wire::Connection;

/// Makes the graph `chain`, from vertex 0 to vertex `edges`.
fn load_chain(connection: &mut Connection, edges: usize) {
    connection.run("CREATE TABLE e (src integer, dst integer)");
    let lines: Vec<String> = (0..edges).map(|from| format!("{from}\t{}\n", from + 1)).collect();
    assert_eq!(
        connection.copy("COPY e FROM STDIN", lines.concat()).tags,
        [format!("COPY {edges}")]
    );
    connection
        .run("CREATE PROPERTY GRAPH chain EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst))");
}

#[track_caller]
fn assert_short_hop_uses(connection: &mut Connection, operator: &str) {
    let query = "SELECT vertex FROM TRAVERSE(chain, start => 50, max_depth => 2)";
    for direct_path in ["on", "off"] {
        connection.run(&format!("SET graphite.direct_path = {direct_path}"));
        let plan = connection.lines(&format!("EXPLAIN {query}")).join("\n");
        assert!(plan.contains(&format!("operator={operator}")), "{plan}");
        assert_eq!(connection.lines(&format!("{query} ORDER BY 1")), ["51", "52"]);
    }
}

#[test]
fn explain_shows_the_forced_operator() {
    let server = Server::start();
    let mut connection = server.connect();
    load_chain(&mut connection, 100);
    for (setting, shown) in [("ls", "LS"), ("fi", "FI")] {
        connection.run(&format!("SET graphite.operator = '{setting}'"));
        assert_short_hop_uses(&mut connection, shown);
    }
}

#[test]
fn a_long_chain_is_hopped_with_fi_and_walked_to_its_end() {
    let server = Server::start();
    let mut connection = server.connect();
    load_chain(&mut connection, 100_000);
    assert_short_hop_uses(&mut connection, "FI");
    for (start, direction, last) in
        [(0, "forward", "100000 100000"), (100_000, "backward", "0 100000")]
    {
        let sql = format!(
            "SELECT vertex, depth
             FROM TRAVERSE(chain, {start}, min_depth => 100000, direction => '{direction}')"
        );
        assert_eq!(connection.lines(&sql), [last]);
    }
    assert_eq!(connection.lines("SELECT count(*) FROM TRAVERSE(chain, 0)"), ["100000"]);
}

/// The value of `name` on each level's line of EXPLAIN ANALYZE.
fn by_level(connection: &mut Connection, arguments: &str, name: &str) -> Vec<String> {
    let plan = connection.lines(&format!("EXPLAIN ANALYZE SELECT * FROM TRAVERSE({arguments})"));
    let levels = plan.iter().filter(|line| line.trim_start().starts_with("Level"));
    levels
        .map(|line| line.split(name).nth(1).unwrap().split(' ').next().unwrap().to_owned())
        .collect()
}

#[test]
fn one_traversal_switches_to_ls_and_back() {
    let server = Server::start();
    let mut connection = server.connect();
    // A tail, a dense core, and a tail again.
    connection.run(
        "CREATE TABLE e AS SELECT n % 1000 AS src, (n::bigint * 7919 % 100003 % 1000)::int AS dst
         FROM generate_series(1, 100000) n
         UNION ALL VALUES (-1, 0), (999, 1000) UNION ALL SELECT n, n + 1 FROM generate_series(1000, 1004) n",
    );
    connection
        .run("CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst))");
    let mut operators = by_level(&mut connection, "g, -1", ": ");
    operators.dedup();
    assert_eq!(operators, ["FI", "LS", "FI"]);
}

#[test]
fn a_filter_on_the_type_reads_only_those_types() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE e AS SELECT 0 AS src, n AS dst, n % 2000 AS k FROM generate_series(1, 8000) n");
    connection.run(
        "CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst))
         WITH (type_column = 'k')",
    );
    connection.run("SET graphite.operator = 'fi'");
    for (filter, read, found) in [
        ("k = 3", "4", "4"),
        ("k IN (3, 4, 900, NULL)", "12", "12"),
        ("dst > src AND (k = 7 OR k <= 1 OR k = 0)", "12", "12"),
        ("k = 3 AND dst < 10 OR k = 5 AND dst > 10", "8", "4"),
    ] {
        let arguments = format!("g, 0, {filter}, 1, 1");
        assert_eq!(by_level(&mut connection, &arguments, "edges="), [read], "{filter}");
        for operator in ["ls", "fi"] {
            connection.run(&format!("SET graphite.operator = '{operator}'"));
            assert_eq!(
                connection.lines(&format!("SELECT count(*) FROM TRAVERSE({arguments})")),
                [found]
            );
        }
    }
}

#[test]
fn explain_runs_no_subquery() {
    let server = Server::start();
    let mut connection = server.connect();
    load_chain(&mut connection, 10);
    let explain = "EXPLAIN SELECT * FROM TRAVERSE(chain, (SELECT 1 / src FROM e))";
    assert_eq!(connection.query(explain).code(), "ok");
}
