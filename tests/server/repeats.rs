//! A query that is sent again as plain text reuses a plan, and must answer as a new one would.

use crate::process::Server;
use crate::wire::Connection;

fn with_tables(server: &Server) -> Connection {
    let mut connection = server.connect();
    connection.run(
        "CREATE TABLE e (src bigint, dst bigint, kind text, code char(3));
         INSERT INTO e VALUES (1, 2, 'a', 'x'), (2, 3, 'a', 'y'), (3, 5000000000, 'it''s', 'x'),
             (5000000000, 1, 'x = 1', NULL);
         CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (src) DESTINATION KEY (dst))",
    );
    connection
}

#[test]
fn a_repeated_shape_gives_each_constant_its_own_rows_and_errors() {
    let server = Server::start();
    let (mut reusing, mut plain) = (with_tables(&server), server.connect());
    plain.run("SET graphite.direct_path = off");
    let constants = [
        "1",
        "2",
        "0",
        "003",
        "5000000000",
        "99999999999999999999",
        "-1",
        "1.0",
        "1e0",
        "'1'",
        "' 2'",
        "'a'",
        "'x '",
        "''",
        "'it''s'",
        "'x = 1'",
        "'99999999999999999999'",
        "'a'\n'b'",
        "NULL",
    ];
    for shape in [
        "SELECT vertex, depth FROM TRAVERSE(g, start => ?) ORDER BY 1",
        "SELECT vertex FROM TRAVERSE(g, 1, max_depth=>?) ORDER BY 1;",
        "SELECT vertex FROM TRAVERSE(g, 1, min_depth => ?, max_depth => 1) WHERE false",
        "SELECT vertex FROM TRAVERSE(g, 1, edge_filter => kind = ?) ORDER BY 1",
        "SELECT dst FROM e WHERE src >= ? AND src != ? ORDER BY 1",
        "SELECT dst FROM e WHERE code = ? ORDER BY 1",
        "SELECT src = ?, count(*) FROM e GROUP BY src = ? ORDER BY 1",
        "SELECT $$x = ? or$$, 1 AS \"y = ? z\" -- = ? more",
        "SELECT 1 AS \"y = ? z\" /* = ? more */",
        "SELECT src = ?, count(*) FROM e GROUP BY ROLLUP (src = ?, src) ORDER BY 1, 2",
        "SELECT CASE WHEN false THEN (SELECT count(*) FROM TRAVERSE(g, 1, direction => ?)) END",
        "SELECT 'x = ' || ? || ' z'",
        "SELECT 1 = ?; SELECT 2 = ?",
    ] {
        for constant in constants.iter().chain(&constants).chain(&constants) {
            let sql = shape.replace('?', constant);
            let [got, expected] = [&mut reusing, &mut plain].map(|session| session.query(&sql));
            assert_eq!((got.code(), got.lines()), (expected.code(), expected.lines()), "{sql}");
        }
    }
}

#[test]
fn a_repeated_query_follows_changes_to_definitions_and_settings() {
    let server = Server::start();
    let (mut reader, mut writer) = (server.connect(), server.connect());
    let mut assert_gives = |change: &str, by_reader: bool, expected: &[&str]| {
        if by_reader { &mut reader } else { &mut writer }.run(change);
        for _ in 0..4 {
            assert_eq!(reader.lines("SELECT * FROM t WHERE k = '01'"), expected, "{change}");
        }
    };
    assert_gives("CREATE TABLE t AS SELECT '1'::text AS k", false, &[]);
    assert_gives("ALTER TABLE t ALTER k TYPE integer USING k::integer", false, &["1"]);
    assert_gives("ALTER TABLE t ADD n integer DEFAULT 7", false, &["1 7"]);
    assert_gives("CREATE SCHEMA s; CREATE TABLE s.t AS SELECT '01'::text AS k", false, &["1 7"]);
    assert_gives("SET search_path = s", true, &["01"]);
    assert_gives("BEGIN; DROP TABLE t; CREATE TABLE t AS SELECT 1 AS k", true, &["1"]);
    assert_gives("ROLLBACK", true, &["01"]);
}

#[test]
fn a_repeated_query_reads_the_clock_anew() {
    let server = Server::start();
    let mut connection = server.connect();
    for _ in 0..4 {
        assert_eq!(connection.lines("SELECT timestamptz 'Now' = transaction_timestamp()"), ["t"]);
    }
}
