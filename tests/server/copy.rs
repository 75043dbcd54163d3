//! COPY FROM STDIN and TO STDOUT, with good data and bad.

use crate::process::Server;

const NOTES: &str = "CREATE TABLE t (a integer PRIMARY KEY, b text)";
const IN_ORDER: &str = "SELECT * FROM t ORDER BY a";

#[test]
fn text_format_keeps_escapes_and_nulls_both_ways() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(NOTES);
    let data = "1\ttab\\there\n2\t\\N\n3\t\n4\tline\\nbreak\n5\t\\\\N\n";
    assert_eq!(connection.copy("COPY t FROM STDIN", data).tags, ["COPY 5"]);
    assert_eq!(
        connection.lines(IN_ORDER),
        ["1 tab\there", "2 NULL", "3 (empty)", "4 line\nbreak", "5 \\N"]
    );
    let reply = connection.run(&format!("COPY ({IN_ORDER}) TO STDOUT"));
    assert_eq!((reply.copied.as_str(), reply.messages.as_str()), (data, "HdddddcC"));
}

#[test]
fn csv_tells_empty_from_null_after_export_and_reload() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(NOTES);
    let mut data = "a,b\n1,\"\"\n2,\n3,NA\n".to_owned();
    for _ in 0..2 {
        connection.run("TRUNCATE t");
        let reply = connection.copy("COPY t FROM STDIN (FORMAT csv, HEADER on)", &data);
        assert_eq!(reply.tags, ["COPY 3"], "{reply:?}");
        assert_eq!(connection.lines(IN_ORDER), ["1 (empty)", "2 NULL", "3 NA"]);
        data = connection.run("COPY t TO STDOUT WITH CSV HEADER").copied;
    }
}

#[test]
fn a_column_list_leaves_the_rest_to_their_defaults() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE t (a serial, b text, c text DEFAULT 'unset', d integer)");
    assert_eq!(connection.copy("COPY t (d, b) FROM STDIN", "7\tx\n8\ty").tags, ["COPY 2"]);
    assert_eq!(connection.lines(IN_ORDER), ["1 x unset 7", "2 y unset 8"]);
}

#[test]
fn data_may_be_split_inside_a_row_a_quote_or_a_character() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(NOTES);
    for (format, data) in [
        ("csv", "1,\"say \"\"é\"\"\"\r\n2,\"two\nlines, 🦀\"\r\n3,\r\n"),
        ("text", "1\tsay \"é\"\n2\ttwo\\nlines, 🦀\n3\t\\N\n\\.\n"),
    ] {
        for piece in [1, 2, 3, 7] {
            connection.run("TRUNCATE t");
            let sql = format!("COPY t FROM STDIN (FORMAT {format})");
            let reply = connection.try_copy(&sql, data.as_bytes(), piece).unwrap();
            assert_eq!(reply.tags, ["COPY 3"], "{format} in pieces of {piece}: {reply:?}");
            assert_eq!(connection.lines(IN_ORDER), ["1 say \"é\"", "2 two\nlines, 🦀", "3 NULL"]);
        }
    }
}

/// Loads `rows` lines, of which number `line` is bad in each way in turn.
fn assert_bad_rows_are_named(rows: usize, line: usize) {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE t (a integer PRIMARY KEY, b integer NOT NULL)");
    connection.run("INSERT INTO t VALUES (0, 0)");
    let good: Vec<String> = (1..=rows).map(|number| format!("{number},7\n")).collect();
    for (bad, code, column) in [
        ("-1,seven", "22P02", ", column b"),
        ("-1,3000000000", "22003", ", column b"),
        ("-1,", "23502", ", column b"),
        ("0,7", "23505", ", column a"),
        ("1,7", "23505", ", column a"),
        ("-1", "22P04", ""),
        ("-1,7,7", "22P04", ""),
    ] {
        let mut lines = good.clone();
        lines[line - 1] = format!("{bad}\n");
        let report = connection.copy("COPY t FROM STDIN CSV", lines.concat()).error.expect(bad);
        assert_eq!(report.code(), code, "{bad}: {report:?}");
        let after = report.field('W').strip_prefix(&format!("COPY t, line {line}{column}"));
        let named = after.is_some_and(|rest| !rest.starts_with(char::is_alphanumeric));
        assert!(named, "{bad} on line {line}: {report:?}");
        assert_eq!(connection.lines(IN_ORDER), ["0 0"], "{bad}");
    }
    // No key of a failed load may linger in the index.
    let reply = connection.copy("COPY t FROM STDIN CSV", good.concat());
    assert_eq!(reply.tags, [format!("COPY {rows}")], "{reply:?}");
}

#[test]
fn a_bad_row_in_a_small_load_is_named_and_changes_nothing() {
    assert_bad_rows_are_named(5, 3);
}

#[test]
fn a_bad_row_in_a_bulk_load_is_named_and_changes_nothing() {
    assert_bad_rows_are_named(5000, 4321);
}

#[test]
fn malformed_data_is_refused() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(NOTES);
    for (data, code) in [(&b"1,x\n2,\xff\n"[..], "22021"), (&b"1,x\n2,\"open"[..], "22P04")] {
        assert_eq!(connection.copy("COPY t FROM STDIN CSV", data).code(), code);
        assert_eq!(connection.lines("SELECT count(*) FROM t"), ["0"]);
    }
}

#[test]
fn data_that_follows_an_early_error_is_discarded() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(NOTES);
    let data = format!("x\t{}\n", "y".repeat(1000)).repeat(4000);
    assert_eq!(connection.copy("COPY t FROM STDIN", data).code(), "22P02");
    assert_eq!(connection.lines("SELECT count(*) FROM t"), ["0"]);
}

#[test]
fn a_load_that_the_client_gives_up_changes_nothing() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(NOTES);
    connection.send_query("COPY t FROM STDIN").unwrap();
    let reply = connection.receive_copying(|connection| {
        connection.send(b'd', b"1\tx\n")?;
        connection.send(b'f', b"the file could not be read\0")
    });
    assert_eq!(reply.unwrap().code(), "57014");
    assert_eq!(connection.lines("SELECT count(*) FROM t"), ["0"]);
}

#[test]
fn a_bulk_load_is_private_until_commit_and_rolls_back() {
    let server = Server::start();
    let (mut loader, mut reader) = (server.connect(), server.connect());
    loader.run(NOTES);
    let lines: Vec<String> = (1..=3000).map(|number| format!("{number}\tx\n")).collect();
    for (end, count) in [("ROLLBACK", "0"), ("COMMIT", "3000")] {
        loader.run("BEGIN");
        assert_eq!(loader.copy("COPY t FROM STDIN", lines.concat()).tags, ["COPY 3000"]);
        assert_eq!(loader.lines("SELECT count(*) FROM t"), ["3000"]);
        assert_eq!(reader.lines("SELECT count(*) FROM t"), ["0"]);
        loader.run(end);
        assert_eq!(reader.lines("SELECT count(*) FROM t"), [count]);
    }
}

#[test]
fn copy_never_reaches_the_servers_files() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run(NOTES);
    let folder = tempfile::tempdir().unwrap();
    let (source, target) = (folder.path().join("source"), folder.path().join("target"));
    std::fs::write(&source, "1\tx\n").unwrap();
    for sql in
        [format!("COPY t FROM '{}'", source.display()), format!("COPY t TO '{}'", target.display())]
    {
        assert!(connection.query(&sql).error.is_some(), "{sql}");
    }
    assert!(!target.exists());
    assert_eq!(connection.lines("SELECT count(*) FROM t"), ["0"]);
}
