//! Writers of rows.
//!
//! A writer's transaction number n hangs a tree from the vertex 0, and removes the tree that it hung
//! `KEPT` transactions before. So the data stays the same size however many rounds there are.

use std::io;

use super::succeeded;
use crate::search::{Edge, assert_same, assert_traversal, distances};
use crate::wire::Connection;

pub const WRITERS: usize = 3;
const KEPT: i64 = 3;
/// The writer that loads by COPY. Every third load is large enough to go straight to columns.
const LOADER: usize = 0;
const BULK_ROWS: i64 = 2100;

pub const SCHEMA: &str = "
    CREATE TABLE v (id bigint PRIMARY KEY, tree bigint);
    INSERT INTO v VALUES (0, 0);
    CREATE TABLE e (src bigint, dst bigint, tree bigint);
    CREATE PROPERTY GRAPH g VERTEX TABLES (v) EDGE TABLES (
      e SOURCE KEY (src) REFERENCES v (id) DESTINATION KEY (dst) REFERENCES v (id))";

fn tree_id(writer: usize, number: i64) -> i64 {
    number * WRITERS as i64 + writer as i64
}

fn tree(writer: usize, number: i64) -> Vec<Edge> {
    let size = if writer == LOADER && number % 3 == 2 { BULK_ROWS } else { 3 + number % 5 };
    let vertex = |node: i64| if node == 0 { 0 } else { tree_id(writer, number) * 10_000 + node };
    (1..=size).map(|node| (vertex(node / 2), vertex(node))).collect()
}

pub fn write(connection: &mut Connection, writer: usize, number: i64) -> io::Result<()> {
    let (id, edges) = (tree_id(writer, number), tree(writer, number));
    let vertex_rows: Vec<_> = edges.iter().map(|(_, dst)| format!("{dst},{id}")).collect();
    let edge_rows: Vec<_> = edges.iter().map(|(src, dst)| format!("{src},{dst},{id}")).collect();
    for (table, rows) in [("v", vertex_rows), ("e", edge_rows)] {
        succeeded(if writer == LOADER {
            let sql = format!("COPY {table} FROM STDIN CSV");
            connection.try_copy(&sql, rows.join("\n").as_bytes(), 8192)
        } else {
            connection.try_query(&format!("INSERT INTO {table} VALUES ({})", rows.join("), (")))
        })?;
        if number > KEPT {
            let old = tree_id(writer, number - KEPT);
            succeeded(connection.try_query(&format!("DELETE FROM {table} WHERE tree = {old}")))?;
        }
    }
    Ok(())
}

/// `counts` are how many transactions each writer has stored.
pub fn verify(connection: &mut Connection, counts: &[i64]) {
    let (mut vertices, mut edges) = (vec![(0_i64, 0_i64)], Vec::<Edge>::new());
    for (writer, &done) in counts.iter().enumerate() {
        for number in (done - KEPT + 1).max(1)..=done {
            let hung = tree(writer, number);
            vertices.extend(hung.iter().map(|&(_, vertex)| (vertex, tree_id(writer, number))));
            edges.extend(hung);
        }
    }
    vertices.sort_unstable();
    edges.sort_unstable();
    for (sql, rows) in [("SELECT id, tree FROM v", &vertices), ("SELECT src, dst FROM e", &edges)] {
        assert_same(&connection.pairs(sql), rows, sql);
    }
    let leaf = edges.last().unwrap().1;
    for (start, direction) in [(0, "forward"), (leaf, "backward")] {
        let arguments = format!("g, {start}, min_depth => 0, direction => '{direction}'");
        assert_traversal(connection, &arguments, &distances(&edges, &[start], direction));
    }
}
