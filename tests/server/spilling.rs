//! Joins, groups, sorts and windows on more rows than `query_memory` holds.

use crate::process::Server;

const TABLE: &str = "CREATE TABLE t AS
    SELECT n::bigint * 7919 % 1000003 AS k, n % 1000 AS g, 'row ' || n AS s FROM generate_series(1, 120000) n";

#[test]
fn a_query_that_spills_gives_the_same_rows() {
    let servers = [Server::start(), Server::with(&[("QUERY_MEMORY", "16MB")])];
    let [mut ample, mut tight] = servers.each_ref().map(Server::connect);
    ample.run(TABLE);
    tight.run(TABLE);
    for sql in [
        "SELECT count(*), sum(n), max(s) FROM (SELECT s, count(*) AS n FROM t GROUP BY s) x",
        "SELECT count(*), sum(length(l)) FROM (SELECT string_agg(s, '') AS l FROM t GROUP BY k % 50000) x",
        "SELECT count(*), count(a.k), sum(b.g) FROM t a FULL JOIN t b ON a.k = b.k + 1",
        "SELECT count(*) FROM t a WHERE NOT EXISTS (SELECT FROM t b WHERE b.s = a.s || '0')",
        "SELECT s FROM t ORDER BY g DESC, s OFFSET 119990",
        "SELECT sum(r * k) FROM (SELECT k, rank() OVER (PARTITION BY g ORDER BY s) AS r FROM t) x",
    ] {
        assert_eq!(tight.lines(sql), ample.lines(sql), "{sql}");
        let plan = tight.lines(&format!("EXPLAIN ANALYZE {sql}")).join("\n");
        assert!(plan.contains("spilled="), "{plan}");
    }
}
