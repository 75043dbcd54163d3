//! Writers that draw on one sequence, and one that keeps restarting it further on.

use std::io;

use super::succeeded;
use crate::wire::Connection;

pub const WRITERS: usize = 3;
pub const SCHEMA: &str = "CREATE TABLE tickets (id bigserial PRIMARY KEY, writer integer)";

pub fn write(connection: &mut Connection, writer: usize) -> io::Result<()> {
    let sql = format!("INSERT INTO tickets (writer) VALUES ({writer})");
    succeeded(connection.try_query(&sql)).map(drop)
}

pub fn restart(connection: &mut Connection, number: i64) -> io::Result<()> {
    let sql = format!("ALTER SEQUENCE tickets_id_seq RESTART WITH {}", number * 1_000_000);
    succeeded(connection.try_query(&sql)).map(drop)
}

pub fn verify(connection: &mut Connection, counts: &[i64], restarts: i64) {
    let stored = connection.pairs("SELECT writer, count(*) FROM tickets GROUP BY 1");
    assert_eq!(stored, (0..).zip(counts.to_vec()).filter(|(_, n)| *n > 0).collect::<Vec<_>>());
    let sql = "SELECT nextval('tickets_id_seq'), coalesce(max(id), 0) FROM tickets";
    let [(next, greatest)] = connection.pairs(sql)[..] else { panic!("one row") };
    assert!(next > greatest, "nextval is {next}, and {greatest} is stored");
    assert_eq!(next / 1_000_000, restarts, "the last restart must hold");
}
