//! A writer of definitions.
//!
//! Its transaction number n makes `part_n` with a view and a graph, and drops those of n - 2. It also
//! rebuilds `shape`, whose one row and one column then say which transaction that was.

use std::io;

use super::succeeded;
use crate::wire::Connection;

pub const SCHEMA: &str = "
    CREATE SCHEMA parts;
    CREATE TABLE shape (id serial, c0 bigint);
    INSERT INTO shape (c0) VALUES (0)";

pub fn write(connection: &mut Connection, n: i64) -> io::Result<()> {
    let (last, old) = (n - 1, n - 2);
    let sql = format!(
        "CREATE TABLE parts.new (id serial, src bigint DEFAULT {n}, dst bigint CHECK (dst > src));
         INSERT INTO parts.new (dst) VALUES ({n} + 1), ({n} + 2);
         CREATE PROPERTY GRAPH parts.graph_{n} EDGE TABLES (parts.new SOURCE KEY (src) DESTINATION KEY (dst));
         CREATE VIEW parts.view_{n} AS SELECT vertex FROM TRAVERSE(parts.graph_{n}, {n}, dst > src + 1);
         ALTER TABLE parts.new RENAME TO part_{n};
         ALTER TABLE parts.part_{n} RENAME dst TO far;
         DROP TABLE IF EXISTS parts.\"part_{old}\" CASCADE;
         TRUNCATE shape RESTART IDENTITY;
         INSERT INTO shape DEFAULT VALUES;
         ALTER TABLE shape DROP c{last}, ADD c{n} bigint DEFAULT {n}"
    );
    succeeded(connection.try_query(&sql)).map(drop)
}

pub fn verify(connection: &mut Connection, done: i64) {
    let kept = || (done - 1).max(1)..=done;
    let mut expected: Vec<String> =
        kept().flat_map(|n| ["graph", "part", "view"].map(|kind| format!("{kind}_{n}"))).collect();
    expected.sort();
    let listed = "SELECT relname FROM pg_class
        WHERE relnamespace = 'parts'::regnamespace AND relkind <> 'S' ORDER BY 1";
    assert_eq!(connection.lines(listed), expected);
    for n in kept() {
        let sql = format!(
            "SELECT vertex - {n}, count(far) FROM parts.view_{n}, parts.part_{n} GROUP BY 1"
        );
        assert_eq!(connection.lines(&sql), ["2 2"]);
    }
    let shape = format!(
        "SELECT c{done}, *, last_value FROM shape,
        (SELECT last_value FROM pg_sequences WHERE sequencename = 'shape_id_seq') AS s"
    );
    assert_eq!(connection.lines(&shape), [format!("{done} 1 {done} 1 1")]);
}
