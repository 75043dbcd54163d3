//! The sample `format-1-renames`: definitions whose columns were renamed, and every kind of graph.

use crate::wire::Connection;

const TABLES: [(&str, &str); 3] = [
    (
        "SELECT id, caption, high, low, made, \"odd, too\", title FROM shop.parts WHERE id > 3",
        "4 part 515 60 61 2020-02-29 NULL late; 5 part 520 1 9 2020-02-29 NULL late; \
         70 part 525 1 9 2020-02-29 NULL late",
    ),
    (
        "SELECT id, outer_part, part, joint, kind, note FROM shop.uses WHERE id > 2",
        "3 1 3 glue 9 NULL; 4 3 4 bolt 1 NULL; 5 2 5 bolt 4 NULL; 6 5 70 bolt 1 new",
    ),
    ("SELECT * FROM shop.firms", "acme 1; bolts 5; idle NULL"),
];

const VIEWS: [(&str, &str); 5] = [
    ("SELECT id, span FROM ranges", "1 1; 2 8; 3 27; 4 1; 5 8; 70 8"),
    ("SELECT whole, kind, amount, * FROM every_use WHERE id = 6", "5 bolt 1 6 5 70 bolt 1"),
    ("SELECT title, span FROM wide", "part 505 8; part 510 27; part 520 8; part 525 8"),
    ("SELECT * FROM bolted", "2 1; 3 2; 5 2; 70 3"),
    ("SELECT * FROM cheapest", "2 2 {1}; 3 2.5 {1,2}; 4 3.5 {1,2,4}; 5 6 {1,5}; 70 7 {1,5,6}"),
];

const TRAVERSALS: [(&str, &str); 9] = [
    ("shop.build, 1, joint = 'bolt'", "2 1; 3 2; 4 3; 5 2; 70 3"),
    ("by_fragments, 70, direction => 'backward'", "1 3; 2 2; 5 1"),
    ("by_scans, 'be'", "not 2; or 1; to 3"),
    ("backwards, 'be'", "not 2; or 3; to 1"),
    ("by_type, 4", "10 1; 20 2; 30 3; 99 3"),
    ("by_serial, 10", "20 1; 30 2"),
    (
        "ancestry, '00000000-0000-0000-0000-000000000003'",
        "00000000-0000-0000-0000-000000000001 2; 00000000-0000-0000-0000-000000000002 1",
    ),
    ("both_lists, 3", "4 1; 10 2; 20 3; 30 4; 99 4"),
    ("market, 'bolts', start_label => 'maker'", "5 1 item; 70 2 item"),
];

#[track_caller]
fn assert_gives(connection: &mut Connection, sql: &str, rows: &str) {
    assert_eq!(connection.lines(&format!("{sql} ORDER BY 1")).join("; "), rows, "{sql}");
}

pub fn assert_contents(connection: &mut Connection) {
    for (sql, rows) in TABLES.into_iter().chain(VIEWS) {
        assert_gives(connection, sql, rows);
    }
    for (arguments, rows) in TRAVERSALS {
        assert_gives(connection, &format!("SELECT * FROM TRAVERSE({arguments})"), rows);
    }
    assert_gives(connection, "SELECT obj_description('market'::regclass)", "who likes what");
}

pub fn assert_rules(connection: &mut Connection) {
    assert_eq!(
        connection.lines("INSERT INTO shop.parts DEFAULT VALUES RETURNING *"),
        ["71 part 530 1 9 2020-02-29 NULL late"]
    );
    for (sql, code) in [
        // The check was written as `low < high`, before the two traded names.
        ("INSERT INTO shop.parts (high, low) VALUES (1, 2)", "ok"),
        ("INSERT INTO shop.parts (high, low) VALUES (2, 1)", "23514"),
        ("INSERT INTO shop.parts (\"odd, too\") VALUES ('low')", "23514"),
        ("INSERT INTO shop.parts (\"odd, too\") VALUES ('high')", "ok"),
        ("INSERT INTO shop.parts (made) VALUES ('1999-12-31')", "23514"),
        ("INSERT INTO shop.uses (id, kind) VALUES (7, 0)", "23514"),
        ("INSERT INTO shop.uses (id, outer_part) VALUES (7, 999)", "23503"),
        ("INSERT INTO tokens VALUES (gen_random_uuid(), NULL, 30)", "23505"),
        ("ALTER TABLE shop.parts DROP caption", "2BP01"),
        ("ALTER TABLE shop.parts DROP title", "ok"),
        ("ALTER TABLE shop.uses DROP kind", "2BP01"),
        ("DROP SEQUENCE shop.stubs", "2BP01"),
        ("DROP PROPERTY GRAPH shop.build", "2BP01"),
    ] {
        assert_eq!(connection.query(sql).code(), code, "{sql}");
    }
}
