//! Returning a million vertices, against PostgreSQL returning them from a table.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Result, ensure};

use postgres::{Client, Statement};

use super::files::key;
use super::scorecard::Scorecard;
use super::subject::Subject;
use crate::report::{self, Target};
use crate::timing::{median, race, timed};

const ROWS: usize = 1_000_000;
const ROUNDS: usize = 9;

fn fetch(client: &mut Client, statement: &Statement) -> Result<Vec<i64>> {
    Ok(client.query(statement, &[])?.iter().map(|row| row.get(0)).collect())
}

pub fn many(subject: &mut Subject, card: &mut Scorecard) -> Result<()> {
    let (start, reach) = subject.widest_start();
    let rows = reach.min(ROWS);
    let mut clients = [subject.graphite.endpoint.connect()?, subject.postgresql()?.connect()?];
    let ours = clients[0].prepare(&format!(
        "SELECT vertex FROM TRAVERSE(g, start => {}) LIMIT {rows}",
        key(start)
    ))?;
    let vertices = fetch(&mut clients[0], &ours)?;
    ensure!(
        vertices.iter().collect::<HashSet<_>>().len() == rows,
        "the vertices repeat, or are too few"
    );
    clients[1].execute("CREATE TABLE stored AS SELECT unnest($1::bigint[]) AS id", &[&vertices])?;
    clients[1].batch_execute("VACUUM FREEZE stored")?;
    let statements = [ours, clients[1].prepare("SELECT id FROM stored")?];
    let times = race(ROUNDS, 2, Duration::MAX, |_, side| {
        timed(|| Ok(fetch(&mut clients[side], &statements[side])?.len()))
    })?;
    let work = format!("Returning {} vertices; PostgreSQL's stored rows", report::count(rows));
    card.times(work, [0, 1].map(|side| median(times[side].iter().copied())), Target::AtMost(1.0));
    Ok(())
}
