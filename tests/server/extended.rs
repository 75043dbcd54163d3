//! The extended query protocol: statements, portals, pipelines, binary values and cached plans.

use std::io::Write;

use crate::link::Link;
use crate::messages::*;
use crate::process::Server;
use crate::wire::{Connection, Reply, Report};

fn start() -> (Server, Connection) {
    let server = Server::start();
    let mut connection = server.connect();
    connection.run("CREATE TABLE t (id integer PRIMARY KEY, name varchar(9))");
    connection.run("INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'c')");
    (server, connection)
}

fn run(connection: &mut Connection, name: &str, texts: &[&str]) -> Reply {
    connection.batch(&[bind("", name, texts), execute("", 0)])
}

#[test]
fn the_status_follows_a_transaction_that_fails() {
    let (_server, mut connection) = start();
    for (sql, code, tags, status) in [
        ("BEGIN", "ok", "BEGIN", 'T'),
        ("SELECT 1/0", "22012", "", 'E'),
        ("SELECT 1", "25P02", "", 'E'),
        ("COMMIT", "ok", "ROLLBACK", 'I'),
    ] {
        let reply = connection.batch(&[statement(sql, &[])]);
        assert_eq!(
            (reply.code(), reply.tags.concat().as_str(), connection.status),
            (code, tags, status)
        );
    }
}

#[test]
fn parameter_types_are_inferred() {
    let (_server, mut connection) = start();
    connection.run("CREATE TABLE e (a bigint, b bigint, kind text)");
    connection.run("CREATE PROPERTY GRAPH g EDGE TABLES (e SOURCE KEY (a) DESTINATION KEY (b))");
    for (sql, declared, types) in [
        ("SELECT $1", &[][..], &[25][..]),
        ("SELECT $1 + 40", &[], &[23]),
        ("SELECT $1 + $2", &[0, 20], &[20, 20]),
        ("SELECT * FROM t WHERE id = $1 LIMIT $2", &[], &[23, 20]),
        ("SELECT * FROM t WHERE id = ANY($1)", &[], &[1007]),
        ("INSERT INTO t VALUES ($1, $2) RETURNING id", &[], &[23, 1043]),
        ("SELECT * FROM TRAVERSE(g, start => $1, edge_filter => kind = $2)", &[], &[20, 25]),
        ("SELECT * FROM TRAVERSE(g, $1::bigint[])", &[], &[1016]),
    ] {
        connection.send_all(&[parse("", sql, declared), describe('S', ""), sync()]);
        assert_eq!(connection.expect("1tTZ")[1], list(types, u32::to_be_bytes), "{sql}");
    }
}

#[test]
fn flush_brings_what_is_ready_and_only_sync_brings_ready_for_query() {
    let (_server, mut connection) = start();
    connection.send_all(&[
        parse("", "DELETE FROM t WHERE id = $1", &[]),
        describe('S', ""),
        flush(),
    ]);
    connection.expect("1tn");
    connection.send_all(&[
        parse("", "SELECT id FROM t", &[]),
        bind("", "", &[]),
        execute("", 2),
        flush(),
    ]);
    connection.expect("12DDs");
    connection.send_all(&[execute("", 2), flush()]);
    assert_eq!(connection.expect("DC")[1], b"SELECT 1\0");
    assert_eq!(connection.batch(&[]).messages, "");
}

#[test]
fn a_portal_lasts_as_long_as_its_transaction() {
    let (_server, mut connection) = start();
    connection.batch(&[parse("s", "SELECT id FROM t ORDER BY id", &[])]);
    assert_eq!(connection.batch(&[bind("p", "s", &[]), execute("p", 1)]).messages, "2Ds");
    assert_eq!(connection.batch(&[execute("p", 1)]).code(), "34000");

    connection.run("BEGIN");
    assert_eq!(
        connection.batch(&[bind("p", "s", &[]), bind("q", "s", &[]), execute("p", 1)]).lines(),
        ["1"]
    );
    connection.run("DELETE FROM t");
    assert_eq!(connection.batch(&[execute("q", 2), execute("p", 0)]).lines(), ["1", "2", "2", "3"]);
    assert_eq!(connection.batch(&[execute("p", 0)]).tags, ["SELECT 0"]);
    let reply = connection.batch(&[close('P', "q"), close('S', "unknown"), execute("q", 0)]);
    assert_eq!((reply.messages.as_str(), reply.code()), ("33E", "34000"));
}

#[test]
fn a_fetch_size_streams_a_result_too_large_to_compute() {
    let (_server, mut connection) = start();
    let endless = parse("", "SELECT n FROM generate_series(1, 1000000000000) s(n)", &[]);
    let reply = connection.batch(&[endless, bind("", "", &[]), execute("", 2), execute("", 1)]);
    assert_eq!(reply.messages, "12DDsDs");
}

#[test]
fn a_write_with_a_row_limit_is_done_whole_and_once() {
    let (_server, mut connection) = start();
    let update = parse("", "UPDATE t SET id = id + 10 RETURNING id", &[]);
    let reply = connection.batch(&[update, bind("", "", &[]), execute("", 1), execute("", 1)]);
    assert_eq!(reply.messages, "12DsDs");
    assert_eq!(connection.lines("SELECT sum(id) FROM t"), ["36"]);
}

#[test]
fn an_empty_statement_is_answered_as_empty() {
    let (_server, mut connection) = start();
    for sql in ["", ";", "-- nothing"] {
        let messages = [parse("", sql, &[]), bind("", "", &[]), describe('P', ""), execute("", 0)];
        assert_eq!(connection.batch(&messages).messages, "12nI");
    }
}

#[test]
fn an_error_comes_at_once_and_undoes_and_skips_its_batch() {
    let (_server, mut connection) = start();
    let insert = |id: &str| statement("INSERT INTO t VALUES ($1)", &[id]);
    connection.send_all(&[insert("4"), insert("1"), insert("5")]);
    connection.expect("12C12E");
    connection.send_query("DELETE FROM t").unwrap();
    connection.send_all(&[flush(), sync(), insert("6"), sync()]);
    connection.expect("Z12CZ");
    assert_eq!(connection.lines("SELECT id FROM t ORDER BY id"), ["1", "2", "3", "6"]);
}

#[test]
fn a_long_pipeline_is_answered_in_order() {
    const COUNT: usize = 20_000;
    let server = Server::start();
    let link = Link::plain(server.port);
    let mut writer = link.socket.try_clone().unwrap();
    let mut connection = Connection::over(link, "graphite");
    connection.batch(&[parse("s", "SELECT $1::integer, repeat('x', 500)", &[])]);
    let step = |n: usize| [bind("", "s", &[&n.to_string()]), execute("", 0)].concat();
    let pipeline: Vec<u8> = (0..COUNT).flat_map(step).chain(sync()).collect();
    let writing = std::thread::spawn(move || writer.write_all(&pipeline));
    // The answers outgrow the socket's buffers meanwhile.
    std::thread::sleep(std::time::Duration::from_millis(300));
    let rows = connection.receive().unwrap().values();
    assert!(rows.iter().map(|row| row[0].parse::<usize>().unwrap()).eq(0..COUNT));
    writing.join().unwrap().unwrap();
}

#[test]
fn a_statement_takes_up_to_65535_parameters() {
    let (_server, mut connection) = start();
    let texts: Vec<String> = (1..=65_535).map(|n: u32| n.to_string()).collect();
    let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
    let sql = format!("SELECT count(*) FROM t WHERE id IN (${})", texts.join(", $"));
    let reply = connection.batch(&[statement(&sql, &texts), describe('S', "")]);
    assert_eq!((reply.code(), reply.lines().concat().as_str()), ("ok", "3"));
}

#[test]
fn values_go_both_ways_in_binary() {
    let (_server, mut connection) = start();
    for (literal, ty, bytes) in [
        ("3e4", "numeric", &b"\0\x01\0\x01\0\0\0\0\0\x03"[..]),
        ("-2", "smallint", b"\xff\xfe"),
        ("1.5", "real", b"\x3f\xc0\0\0"),
        ("true", "boolean", b"\x01"),
        ("2000-01-02", "date", b"\0\0\0\x01"),
        ("00:00:00.000002", "time", b"\0\0\0\0\0\0\0\x02"),
        ("1 month 2 days", "interval", b"\0\0\0\0\0\0\0\0\0\0\0\x02\0\0\0\x01"),
        ("[1]", "jsonb", b"\x01[1]"),
        (
            "{NULL}",
            "integer[]",
            b"\0\0\0\x01\0\0\0\x01\0\0\0\x17\0\0\0\x01\0\0\0\x01\xff\xff\xff\xff",
        ),
    ] {
        let sql = format!("SELECT '{literal}'::{ty}, $1::{ty} = '{literal}', $2::{ty}");
        let bind = bind_as("", "", &[1], &[Some(bytes), None], &[1, 0, 1]);
        connection.send_all(&[parse("", &sql, &[]), bind, execute("", 0), sync()]);
        assert_eq!(connection.expect("12DCZ")[2], values(&[Some(bytes), Some(b"t"), None]), "{ty}");
    }
}

#[test]
fn a_row_description_gives_each_columns_origin_type_and_format() {
    let (_server, mut connection) = start();
    let table: u32 = connection.lines("SELECT 't'::regclass::oid")[0].parse().unwrap();
    let select = parse("", "SELECT name, id + 1 AS n FROM t", &[]);
    connection.send_all(&[select, bind_as("", "", &[], &[], &[0, 1]), describe('P', ""), sync()]);
    let expected = [
        &b"\0\x02name\0"[..],
        &table.to_be_bytes(),
        b"\0\x02\0\0\x04\x13\xff\xff\0\0\0\x0d\0\0",
        b"n\0\0\0\0\0\0\0\0\0\0\x17\0\x04\xff\xff\xff\xff\0\x01",
    ];
    assert_eq!(connection.expect("12TZ")[2], expected.concat());
}

#[test]
fn copy_runs_inside_execute_in_binary() {
    let (_server, mut connection) = start();
    connection.send_all(&[statement("COPY t TO STDOUT (FORMAT binary)", &[]), sync()]);
    assert_eq!(connection.expect("12H")[2], b"\x01\0\x02\0\x01\0\x01");
    let pieces = std::iter::repeat_with(|| connection.message().unwrap());
    let data: Vec<u8> =
        pieces.take_while(|(kind, _)| *kind == b'd').flat_map(|(_, body)| body).collect();
    assert_eq!(connection.receive().unwrap().tags, ["COPY 3"]);

    connection.run("DELETE FROM t");
    // The first Sync is ignored, as the protocol says. The second load breaks the key.
    for code in ["ok", "23505"] {
        connection.send_all(&[statement("COPY t FROM STDIN (FORMAT binary)", &[]), sync()]);
        assert_eq!(connection.expect("12G")[2], b"\x01\0\x02\0\x01\0\x01");
        assert_eq!(connection.batch(&[frame(b'd', &data), frame(b'c', b"")]).code(), code);
    }
    assert_eq!(connection.lines("SELECT * FROM t ORDER BY id"), ["1 a", "2 b", "3 c"]);
}

#[test]
fn a_cached_plan_sees_writes_and_follows_definitions() {
    let (server, mut connection) = start();
    let mut other = server.connect();
    connection.batch(&[parse("s", "SELECT * FROM t WHERE id = $1", &[])]);
    assert_eq!(run(&mut connection, "s", &["1"]).lines(), ["1 a"]);
    for (change, expected) in [
        ("UPDATE t SET name = 'new'", "1 new"),
        ("VACUUM t", "1 new"),
        ("CREATE INDEX ON t (name)", "1 new"),
        (
            "DROP TABLE t; CREATE TABLE t (id integer, name varchar(9)); INSERT INTO t VALUES (1, 'z')",
            "1 z",
        ),
    ] {
        other.run(change);
        assert_eq!(run(&mut connection, "s", &["1"]).lines(), [expected], "{change}");
    }
    // Drivers know by the routine that they should prepare it again.
    other.run("ALTER TABLE t ADD COLUMN more integer");
    let error: Report = run(&mut connection, "s", &["1"]).error.unwrap();
    assert_eq!((error.code(), error.field('R')), ("0A000", "RevalidateCachedQuery"));
    other.run("DROP TABLE t");
    assert_eq!(run(&mut connection, "s", &["1"]).code(), "42P01");
}

#[test]
fn a_changed_setting_is_reported_by_sync() {
    let (_server, mut connection) = start();
    connection.batch(&[statement("SET TimeZone = 'Asia/Tokyo'", &[])]);
    assert_eq!(connection.settings["TimeZone"], "Asia/Tokyo");
}

#[test]
fn a_definition_takes_no_parameter() {
    let (_server, mut connection) = start();
    for sql in [
        "CREATE TABLE d (a int DEFAULT $1)",
        "CREATE TABLE d (a int CHECK (a > $1))",
        "CREATE VIEW v AS SELECT $1",
    ] {
        let reply =
            connection.batch(&[parse("", sql, &[23]), bind("", "", &["1"]), execute("", 0)]);
        assert_eq!(reply.code(), "42P02", "{sql}");
    }
}

#[test]
fn the_unnamed_portal_keeps_the_snapshot_of_its_bind() {
    let (_server, mut connection) = start();
    let reply = connection.batch(&[
        parse("read", "SELECT id FROM t", &[]),
        bind("", "read", &[]),
        parse("empty", "DELETE FROM t", &[]),
        bind("p", "empty", &[]),
        execute("p", 0),
        execute("", 0),
    ]);
    assert_eq!(reply.tags, ["DELETE 3", "SELECT 3"]);
}
