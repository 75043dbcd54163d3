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
