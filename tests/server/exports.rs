//! `graphite export`, and importing what it wrote.

use std::fs;

use tempfile::tempdir;

use crate::files::read_text;
use crate::process::{Outcome, Server};

const TABLE: &str = r#"
CREATE TABLE t (id int, "odd, ""name""" text, ok boolean, small smallint, single real, wide float8, exact numeric,
    price numeric(8, 2), day date, clock time, seen timestamp, sent timestamptz, span interval, token uuid,
    raw bytea, tags text[], document jsonb, code char(3));
INSERT INTO t VALUES
    (1, E'a,"b"\r\n\t\\.', true, -1, 0.1, 1e+300, 1.50, -12.3, '0044-03-15 BC', '24:00', '1969-12-31 23:59:59.000001',
     '2024-01-01 00:00+05', '1 year -2 days', '00000000-0000-0000-0000-00000000000a', '\x00ff', '{"a b",NULL}', '{"a": [1]}', 'x'),
    (2, '', false, 2, 'NaN', '-Infinity', 3, 0, 'infinity', '00:00', '-infinity', 'infinity', '0', NULL, '', '{}', '"NULL"', '');
INSERT INTO t (id, "odd, ""name""") VALUES (3, 'NULL'), (4, '\N'), (5, ' NA '), (6, '# x'), (7, NULL), (NULL, NULL);
"#;

#[test]
fn export_then_import_gives_the_same_rows() {
    let (server, folder) = (Server::start(), tempdir().unwrap());
    let mut connection = server.connect();
    connection.run(TABLE);
    connection.run("CREATE TABLE declared AS SELECT * FROM t LIMIT 0");
    let rows = "SELECT t::text FROM ? t ORDER BY id, ok";
    let types =
        "SELECT attname, atttypid, atttypmod FROM pg_attribute WHERE attrelid = '?'::regclass";
    for (name, table, queries) in [
        ("t.parquet", "typed", &[rows, types][..]),
        ("t.csv", "declared", &[rows]),
        (
            "t.csv",
            "guessed",
            &[
                "SELECT id, \"odd, \"\"name\"\"\", ok, wide, exact, price, day, sent, raw, tags, document FROM ? ORDER BY id",
            ],
        ),
    ] {
        let path = folder.path().join(name);
        Outcome::of(server.client("export").arg(&path).args(["--table", "t"])).assert(0, "8 rows");
        Outcome::of(server.client("import").arg(&path).args(["--table", table]))
            .assert(0, "8 rows");
        for query in queries {
            assert_eq!(
                connection.lines(&query.replace('?', table)),
                connection.lines(&query.replace('?', "t")),
                "{table}"
            );
        }
    }
}

#[test]
fn csv_for_a_spreadsheet_has_no_formula() {
    let server = Server::start();
    let query = "SELECT '=1+1' AS \"@a\", -1 AS n, ' -x' AS b, 'ok;=1' AS c; ";
    let export = |flags: &[&str]| {
        Outcome::of(server.client("export").args(["-", "--query", query]).args(flags)).stdout
    };
    assert_eq!(export(&[]), "\"@a\",\"n\",\"b\",\"c\"\n=1+1,-1,\" -x\",\"ok;=1\"\n");
    assert_eq!(
        export(&["--for-spreadsheet"]),
        "\u{feff}\"'@a\",\"n\",\"b\",\"c\"\n\"'=1+1\",-1,\"' -x\",\"ok;=1\"\n"
    );
}

#[test]
fn a_failed_export_leaves_the_old_file() {
    let (server, folder) = (Server::start(), tempdir().unwrap());
    let path = folder.path().join("old.csv");
    fs::write(&path, "old").unwrap();
    let query = "SELECT 1 / (9999 - n) FROM generate_series(1, 9999) n";
    Outcome::of(server.client("export").arg(&path).args(["--query", query])).assert(1, "22012");
    Outcome::of(server.client("export").args(["t.xlsx", "--table", "t"])).assert(1, ".parquet");
    assert_eq!(
        (read_text(&path).as_str(), fs::read_dir(folder.path()).unwrap().count()),
        ("old", 1)
    );
}

#[test]
fn a_graph_goes_out_as_graphml_and_comes_back() {
    let (server, folder) = (Server::start(), tempdir().unwrap());
    let (mut connection, path) = (server.connect(), folder.path().join("g.graphml"));
    connection.run(
        r#"CREATE TABLE people (id int PRIMARY KEY, "a<b" text, ok boolean);
        CREATE TABLE films (id int PRIMARY KEY, "a<b" int);
        CREATE TABLE likes (fan int, film int, stars numeric);
        INSERT INTO people VALUES (1, E'</data> & "x"\r\n', true), (2, '', NULL);
        INSERT INTO films VALUES (1, 7);
        INSERT INTO likes VALUES (1, 1, 4.5), (2, 1, NULL), (1, 9, 1), (NULL, 1, 1);
        CREATE PROPERTY GRAPH g VERTEX TABLES (people, films) EDGE TABLES (
            likes SOURCE KEY (fan) REFERENCES people DESTINATION KEY (film) REFERENCES films);
        CREATE PROPERTY GRAPH bare EDGE TABLES (likes SOURCE KEY (fan) DESTINATION KEY (film))"#,
    );
    let export =
        |graph: &str| Outcome::of(server.client("export").arg(&path).args(["--graph", graph]));
    export("bare").assert(0, "3 vertices and 3 edges (not the 1 with");
    export("g").assert(0, "3 vertices and 2 edges (not the 2 with");
    Outcome::of(server.client("import").arg(&path).args(["--table", "t"])).assert(0, "Imported 2");
    assert_eq!(
        connection.lines("SELECT * FROM t ORDER BY 1"),
        ["people:1 films:1 4.5", "people:2 films:1 NULL"]
    );
    assert_eq!(
        connection.lines("SELECT * FROM t_vertices ORDER BY 1"),
        [
            "films:1 films 7 NULL",
            "people:1 people </data> & \"x\"\r\n t",
            "people:2 people (empty) NULL"
        ]
    );
    export("likes").assert(1, "not a graph");
    export("nothing").assert(1, "42P01");
    connection.run("UPDATE people SET \"a<b\" = chr(7)");
    export("g").assert(1, "XML cannot hold");
}
