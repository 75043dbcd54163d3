//! `graphite dump`, and restoring what it prints.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use tempfile::tempdir;

use crate::files::{in_repository, read_text};
use crate::process::{Outcome, Server, graphite};

fn dump(server: &Server) -> String {
    let outcome = Outcome::of(&mut server.client("dump"));
    outcome.assert(0, "\nCOMMIT;\n");
    outcome.stdout
}

fn restore(script: &str) -> Server {
    let folder = tempdir().unwrap();
    let path = folder.path().join("dump.sql");
    fs::write(&path, script).unwrap();
    Server::with(&[("INIT", path.to_str().unwrap())])
}

/// What the catalogs say of every object, without OIDs.
const DESCRIPTIONS: [&str; 7] = [
    "SELECT nspname, obj_description(oid) FROM pg_namespace ORDER BY 1",
    "SELECT oid::regclass::text, relkind, obj_description(oid), pg_get_indexdef(oid) FROM pg_class WHERE oid >= 16384 ORDER BY 1",
    "SELECT attrelid::regclass::text, attnum, attname, atttypid, atttypmod, attnotnull, attidentity, col_description(attrelid, attnum)
     FROM pg_attribute WHERE attrelid >= 16384 ORDER BY 1, 2",
    "SELECT adrelid::regclass::text, adnum, pg_get_expr(adbin, adrelid) FROM pg_attrdef ORDER BY 1, 2",
    "SELECT conrelid::regclass::text, conname, pg_get_constraintdef(oid), obj_description(oid) FROM pg_constraint ORDER BY 1, 2",
    "SELECT * FROM pg_sequences ORDER BY 1, 2",
    "SELECT schema_name, name, vertices, edges, edges_not_followed FROM graphite.graphs ORDER BY 1, 2",
];

#[test]
fn a_restored_dump_has_the_same_objects_and_rows_and_dumps_the_same() {
    for script in ["tests/data/format-1.sql", "tests/data/odd-objects.sql"] {
        let original = Server::start();
        let mut before = original.connect();
        read_text(&in_repository(script))
            .split_terminator(";\n")
            .for_each(|statement| drop(before.run(statement)));
        let text = dump(&original);
        let restored = restore(&text);
        let (mut before, mut after) = (original.connect(), restored.connect());
        assert_eq!(dump(&restored), text, "{script}");
        after.run("VACUUM");
        assert_eq!(dump(&restored), text, "{script}, merged");

        let relations = before.lines(
            "SELECT oid::regclass FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'v')",
        );
        let contents =
            relations.iter().map(|name| format!("SELECT whole::text FROM {name} whole ORDER BY 1"));
        for query in DESCRIPTIONS.map(str::to_owned).into_iter().chain(contents) {
            assert_eq!(after.lines(&query), before.lines(&query), "{query}");
        }
    }
}

#[test]
fn a_dump_under_writes_is_one_snapshot() {
    let server = Server::start();
    server.connect().run("CREATE TABLE a (n serial PRIMARY KEY); CREATE TABLE z (n int REFERENCES a); CREATE TABLE m AS SELECT generate_series(1, 20000) AS n");
    let stop = AtomicBool::new(false);
    let dumps = thread::scope(|scope| {
        scope.spawn(|| {
            let mut writer = server.connect();
            while !stop.load(Relaxed) {
                writer.run("WITH new AS (INSERT INTO a DEFAULT VALUES RETURNING n) INSERT INTO z TABLE new");
            }
        });
        let dumps = [(); 3].map(|()| Outcome::of(&mut server.client("dump")).stdout);
        stop.store(true, Relaxed);
        dumps
    });
    for text in dumps {
        let query = "SELECT count(*) = (SELECT count(*) FROM z), nextval('a_n_seq') > coalesce(max(n), 0), (SELECT count(*) FROM m) FROM a";
        assert_eq!(restore(&text).connect().lines(query), ["t t 20000"]);
    }
}

#[test]
fn a_dump_that_is_cut_short_restores_nothing() {
    let (server, folder) = (Server::start(), tempdir().unwrap());
    server.connect().run("CREATE TABLE t AS SELECT 1 AS n");
    fs::write(folder.path().join("cut.sql"), dump(&server).replace("COMMIT;", "")).unwrap();
    let sql = |flags: [&str; 2]| {
        Outcome::of(
            graphite().current_dir(folder.path()).args(["sql", "--data-dir", "data"]).args(flags),
        )
    };
    sql(["-f", "cut.sql"]).assert(0, "rolled back");
    sql(["-c", "TABLE t"]).assert(1, "42P01");
}
