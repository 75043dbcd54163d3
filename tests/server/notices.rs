//! What the server says about queries that hardly mean what they say.

use crate::messages::{bind, execute, parse};
use crate::process::Server;
use crate::wire::{Connection, Reply};

fn connect_to_a_ring(server: &Server) -> Connection {
    let mut connection = server.connect();
    connection.run(
        "CREATE TABLE n (id integer PRIMARY KEY, tenant integer);
         CREATE TABLE edges (src integer, dst integer);
         INSERT INTO n VALUES (1, 1), (2, 1), (3, 2);
         INSERT INTO edges VALUES (1, 2), (2, 3), (3, 1), (1, 1);
         CREATE PROPERTY GRAPH g VERTEX TABLES (n) EDGE TABLES (edges SOURCE KEY (src) DESTINATION KEY (dst))",
    );
    connection
}

/// Its first value, and the severity of each notice.
fn outline(reply: &Reply) -> String {
    assert_eq!(reply.code(), "ok");
    let severities = reply.notices.iter().map(|notice| notice.field('S').to_owned());
    reply.lines().into_iter().take(1).chain(severities).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_filter_whose_table_hides_the_outer_one_is_warned_of_each_time() {
    let server = Server::start();
    let mut connection = connect_to_a_ring(&server);
    let hidden = "SELECT count(*) FROM n, LATERAL TRAVERSE(g, n.id, vertex_filter => tenant = n.tenant AND n.id > 0)";
    for _ in 0..3 {
        assert_eq!(outline(&connection.run(hidden)), "6 WARNING");
        let prepared =
            connection.batch(&[parse("", hidden, &[]), bind("", "", &[]), execute("", 0)]);
        assert!(prepared.notices[0].field('H').contains("alias"));
    }
    assert_eq!(outline(&connection.run(&format!("CREATE VIEW v AS {hidden}"))), "WARNING");
    for (sql, expected) in [
        ("TABLE v", "6"),
        (
            "SELECT count(*) FROM n o, LATERAL TRAVERSE(g, o.id, vertex_filter => n.tenant = o.tenant)",
            "1",
        ),
        ("SELECT count(*) FROM edges, SHORTEST_PATHS(g, 2, weight => edges.src)", "8 WARNING"),
    ] {
        assert_eq!(outline(&connection.run(sql)), expected, "{sql}");
    }
}

#[test]
fn asking_all_paths_for_a_cycle_gets_a_query_that_finds_them() {
    let server = Server::start();
    let mut connection = connect_to_a_ring(&server);
    let reply = connection.run("SELECT * FROM ALL_PATHS(g, 1, target => 1, max_depth => 5)");
    assert_eq!(outline(&reply), "NOTICE");
    let (_, advice) = reply.notices[0].field('H').split_once(": ").unwrap();
    let advice = advice.replace("=> n", "=> 5").replace("= v.", "= 1");
    let cycles = connection.run(&format!("SELECT path {advice} ORDER BY 1"));
    assert_eq!((cycles.lines(), cycles.notices.len()), (vec!["{1}".into(), "{2,3,1}".into()], 0));
}

#[test]
fn a_function_that_does_not_exist_is_named_with_the_nearest_that_does() {
    let server = Server::start();
    let mut connection = connect_to_a_ring(&server);
    for (sql, code, hint) in [
        ("SELECT * FROM lovain(g)", "42883", "nearest graph function"),
        ("SELECT * FROM travers(g, start => 1)", "42883", "meant TRAVERSE"),
        (
            "SELECT * FROM n, LATERAL shortest_path(g, id, weight => src)",
            "42883",
            "meant SHORTEST_PATHS",
        ),
        ("SELECT * FROM generate_serie(1, 2)", "42883", "meant generate_series"),
        ("SELECT lenght('a')", "42883", "meant length"),
        ("SELECT pagerank(g)", "42883", "FROM PAGERANK"),
        ("SELECT * FROM generate_series(1, missing)", "42703", ""),
        ("SELECT lenght(missing)", "42703", ""),
    ] {
        let report = connection.query(sql).error.unwrap();
        assert!(report.code() == code && report.field('H').contains(hint), "{sql}: {report:?}");
    }
}
