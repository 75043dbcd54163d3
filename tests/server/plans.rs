//! The plans that the optimizer picks, as EXPLAIN shows them.

use crate::process::Server;

const TABLES: &str = "
    CREATE TABLE v AS SELECT n AS id, n % 20 AS grp FROM generate_series(1, 2000) n;
    CREATE TABLE e AS SELECT n AS id, n % 2000 AS src, n * 7 % 1999 AS dst, n % 2 AS kind, 'n' || n AS name
        FROM generate_series(1, 20000) n;
    ALTER TABLE v ADD PRIMARY KEY (id);
    ALTER TABLE e ADD PRIMARY KEY (id);
    CREATE INDEX ON e (kind); CREATE INDEX ON e (src); CREATE INDEX ON e (dst); CREATE INDEX ON e (name)";

#[test]
fn an_index_serves_ranges_alternatives_and_orders() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(TABLES);
    for (sql, step) in [
        ("SELECT * FROM e WHERE id BETWEEN 5 AND 9", "Index Range on e (id)"),
        ("SELECT * FROM e WHERE name LIKE 'n123%'", "Index Range on e (name)"),
        ("SELECT * FROM e WHERE src = 7 OR dst = 7", "Index Lookup on e (src) or (dst)"),
        ("SELECT * FROM e WHERE kind = 1 AND src = 7", "Index Lookup on e (src)"),
        ("SELECT * FROM e ORDER BY id DESC LIMIT 5", "Index Scan Backward on e (id)"),
        ("SELECT * FROM e ORDER BY src, name LIMIT 5", "Index Scan on e (src)"),
        ("SELECT min(id), max(name) FROM e", "Index Scan Backward on e (name)"),
        ("SELECT * FROM v JOIN e ON kind = grp AND src = v.id WHERE v.id < 9", "Lookup on e (src)"),
        ("SELECT * FROM v JOIN e ON src = v.id OR dst = v.id WHERE v.id < 9", "(src) or (dst)"),
        (
            "DELETE FROM e WHERE id = (SELECT id FROM v LIMIT 1 FOR UPDATE)",
            "Index Lookup on e (id)",
        ),
        ("SELECT * FROM e JOIN v ON v.id = src", "On: (v.id = e.src)"),
    ] {
        let plan = connection.lines(&format!("EXPLAIN {sql}")).join("\n");
        assert!(plan.contains(step), "{sql}\n{plan}");
    }
}

#[test]
fn no_join_makes_far_more_rows_than_it_must() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(TABLES);
    let sql = "SELECT count(*) FROM v a, v b, e WHERE a.grp = b.grp AND a.id = src AND b.id = dst";
    let json = connection.lines(&format!("EXPLAIN (ANALYZE, FORMAT JSON) {sql}")).concat();
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    let (mut nodes, mut most) = (vec![&json[0]["Plan"]], 0);
    while let Some(node) = nodes.pop() {
        most = most.max(node["Actual Rows"].as_u64().unwrap());
        nodes.extend(node["Plans"].as_array().into_iter().flatten());
    }
    assert_eq!(most, 20_000, "{json:#}");
}

#[test]
fn a_shared_subquery_is_planned_once() {
    let server = Server::start();
    let chain = (1..=40)
        .map(|n| format!(", c{n} AS (SELECT id FROM c{0} a JOIN c{0} b USING (id))", n - 1));
    let sql = format!(
        "WITH c0 (id) AS (VALUES (1), (2)){} SELECT sum(id) FROM c40",
        chain.collect::<String>()
    );
    assert_eq!(server.connect().lines(&sql), ["3"]);
}
