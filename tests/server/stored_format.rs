//! Opens the data directories in `tests/data`, one for each version of the stored format.
//!
//! A released sample is never replaced. For a new format, add a script, raise `NEWEST` and run
//! `GRAPHITE_WRITE_SAMPLE=1 cargo test --test server -- --ignored write_the_stored_format_sample`.

use std::fs;

use tempfile::tempdir;

use crate::files::{Image, entries, in_repository, name_of, read_image, read_text, write_image};
use crate::process::Server;
use crate::search::assert_traversal;
use crate::wire::Connection;

const NEWEST: &str = "format-1";
/// A log is padded with zeros. This many are kept, since its last commit may itself end in some.
const KEPT_ZEROS: usize = 64;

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

fn assert_constraints(connection: &mut Connection) {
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

/// Opens a copy, since a server writes to its directory.
fn assert_opens_whole(sample: &Image) {
    let directory = tempdir().unwrap();
    write_image(sample, directory.path());
    let server = Server::open(directory.path());
    let mut connection = server.connect();
    assert_rows(&mut connection);
    assert_other_objects(&mut connection);
    assert_graph(&mut connection);

    // An old directory must also bear being rewritten by this release.
    connection.run("VACUUM");
    connection.run("CHECKPOINT");
    server.kill();
    let server = Server::open(directory.path());
    let mut connection = server.connect();
    assert_rows(&mut connection);
    assert_other_objects(&mut connection);
    assert_graph(&mut connection);
    assert_constraints(&mut connection);
}

#[test]
fn every_stored_format_opens_whole() {
    let mut samples = entries(&in_repository("tests/data"));
    samples.retain(|path| path.is_dir() && name_of(path).starts_with("format-"));
    assert!(samples.iter().any(|path| name_of(path) == NEWEST), "tests/data/{NEWEST} is missing");
    for sample in samples {
        eprintln!("opening {}", name_of(&sample));
        assert_opens_whole(&read_image(&sample));
    }
}

#[test]
#[ignore = "makes a sample, and replaces the one in tests/data if GRAPHITE_WRITE_SAMPLE is set"]
fn write_the_stored_format_sample() {
    let directory = tempdir().unwrap();
    let server = Server::open(directory.path());
    let mut connection = server.connect();
    let script = read_text(&in_repository(&format!("tests/data/{NEWEST}.sql")));
    for statement in script.split_terminator(";\n") {
        connection.run(statement);
    }
    // A clean stop would checkpoint, and leave nothing in the log.
    server.kill();

    let mut sample = read_image(directory.path());
    for prefix in ["main-", "overlay-", "log-"] {
        assert!(sample.keys().any(|name| name.starts_with(prefix)), "no {prefix} file was written");
    }
    for (_, log) in sample.iter_mut().filter(|(name, _)| name.starts_with("log-")) {
        let used = log.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        log.truncate(used + KEPT_ZEROS);
    }
    assert_opens_whole(&sample);

    if std::env::var_os("GRAPHITE_WRITE_SAMPLE").is_some() {
        let target = in_repository("tests/data").join(NEWEST);
        if target.exists() {
            fs::remove_dir_all(&target).unwrap();
        }
        write_image(&sample, &target);
    }
}
