//! The sample `format-1`: every type and constraint, in the main, the overlay and the log.

use crate::search::assert_traversal;
use crate::wire::Connection;

pub fn assert_contents(connection: &mut Connection) {
    assert_rows(connection);
    assert_other_objects(connection);
    assert_graph(connection);
}

fn assert_rows(connection: &mut Connection) {
    for (columns, expected) in [
        (
            "flag, small, big, single, wide",
            [
                "t -32768 -9223372036854775808 1.5 -2.25",
                "f 32767 9223372036854775807 NaN Infinity",
                "t 0 4294967296 -0.5 1e+100",
            ],
        ),
        (
            "exact, price, note, code",
            [
                "12345678901234567890.125 19.99 café ab",
                "-0.001 -5.00 (empty) abcd",
                "NaN 0.00 雪 é",
            ],
        ),
        (
            "born, seen, sent",
            [
                "1999-12-31 2001-02-03 04:05:06.789 2020-06-01 10:00:00+00",
                "0001-01-01 9999-12-31 23:59:59 1970-01-01 00:00:00+00",
                "2024-02-29 1969-07-20 20:17:40 2038-01-19 03:14:08.5+00",
            ],
        ),
        (
            "token, raw",
            [
                r"00000000-0000-0000-0000-000000000001 \x00ff",
                r"ffffffff-ffff-ffff-ffff-ffffffffffff \x",
                r"01234567-89ab-cdef-0123-456789abcdef \x6772",
            ],
        ),
        (
            "span, tags",
            [
                r#"1 year 2 mons 3 days 04:05:06 {a,NULL,"b c"}"#,
                "-1 days {}",
                r#"00:00:00.000001 {""}"#,
            ],
        ),
    ] {
        // The main, the delta and the log each hold a row of values and then a row of NULLs.
        let nulls = vec!["NULL"; columns.split(',').count()].join(" ");
        let expected: Vec<&str> =
            expected.into_iter().flat_map(|row| [row, nulls.as_str()]).collect();
        assert_eq!(
            connection.lines(&format!("SELECT {columns} FROM samples ORDER BY id")),
            expected
        );
    }
    assert_eq!(
        connection.lines("SELECT * FROM towns ORDER BY id"),
        ["1 Ash 10", "2 Birch 21", "3 Cedar 30", "4 Dogwood NULL", "5 Elm 100", "6 Fir 60"]
    );
    assert_eq!(
        connection.lines("SELECT * FROM roads ORDER BY src, dst"),
        ["1 2 paved", "2 3 paved", "2 NULL NULL", "3 1 dirt", "3 5 paved", "5 4 dirt", "5 6 paved"]
    );
}

fn assert_other_objects(connection: &mut Connection) {
    assert_eq!(
        connection
            .lines("SELECT id, octet_length(padded), written, parsed FROM extra.forms ORDER BY id"),
        [r#"1 3 {"b": 1,"a": 2} {"a": [null, "x"], "b": 1.50}"#, "2 3 [] true", "3 4 null -1000"]
    );
    assert_eq!(
        connection.lines("SELECT clock FROM clocks ORDER BY id"),
        ["04:05:06.7", "24:00:00", "00:00:00"]
    );
    assert_eq!(connection.lines("SELECT obj_description('clocks'::regclass)"), ["times of day"]);
    assert_eq!(connection.lines("SELECT * FROM extra.rewritten"), ["1 2"]);
    assert_eq!(
        connection.lines("SELECT label, count(*), sum(n) FROM extra.loaded GROUP BY 1 ORDER BY 1"),
        ["row 0 341 174933", "row 1 342 175275", "row 2 341 174592"]
    );
}

fn assert_graph(connection: &mut Connection) {
    for graph in ["atlas", "fragments"] {
        let mut check = |arguments: &str, expected: &[_]| {
            assert_traversal(connection, &format!("{graph}, {arguments}"), expected)
        };
        check("1", &[(2, 1), (3, 2), (4, 4), (5, 3), (6, 4)]);
        check("1, kind = 'paved'", &[(2, 1), (3, 2), (5, 3), (6, 4)]);
        check("4, direction => 'backward'", &[(1, 4), (2, 3), (3, 2), (5, 1)]);
    }
    assert_eq!(
        connection.lines(
            "SELECT label, vertex, depth FROM TRAVERSE(realm, 'north', start_label => 'region', direction => 'both')
             WHERE label = 'region' OR depth = 1 ORDER BY depth"
        ),
        ["town 1 1", "region south 4", "region west 5"]
    );
}

pub fn assert_rules(connection: &mut Connection) {
    let next = connection.lines("INSERT INTO towns (name) VALUES ('Gum') RETURNING id, people");
    assert_eq!(next, ["7 100"]);
    for (sql, code) in [
        ("INSERT INTO samples (id) VALUES (1)", "23505"),
        ("INSERT INTO samples (id) VALUES (3)", "23505"),
        ("INSERT INTO samples (id) VALUES (5)", "23505"),
        ("INSERT INTO samples (id) VALUES (90), (91), (92)", "ok"),
        ("INSERT INTO samples (id, code) VALUES (7, 'abcde')", "22001"),
        ("INSERT INTO samples (id, price) VALUES (7, 1000000)", "22003"),
        ("INSERT INTO towns (name) VALUES ('Ash')", "23505"),
        ("INSERT INTO towns (name) VALUES (NULL)", "23502"),
        ("INSERT INTO towns (name, people) VALUES ('Hazel', -1)", "23514"),
        ("INSERT INTO extra.forms (padded) VALUES ('a ')", "23505"),
        ("ALTER TABLE extra.forms DROP hour", "2BP01"),
        ("INSERT INTO roads VALUES (1, 2, 'dirt')", "23505"),
        ("INSERT INTO roads VALUES (1, 99, 'dirt')", "23503"),
    ] {
        assert_eq!(connection.query(sql).code(), code, "{sql}");
    }
    connection.run("DELETE FROM towns WHERE id = 5");
    assert_eq!(connection.lines("SELECT count(*) FROM roads"), ["4"], "the delete cascades");
}
