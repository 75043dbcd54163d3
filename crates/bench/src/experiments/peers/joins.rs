//! Two filtered hops joined to the vertices' names, at two sizes, and reads by key.

use std::time::Duration;

use anyhow::{Result, ensure};
use tempfile::TempDir;

use super::clients::{Work, contest, rates};
use super::files::{Files, key};
use super::scorecard::Scorecard;
use crate::embedded::weight;
use crate::graphs::{Family, Workload};
use crate::report::{self, Target};
use crate::servers::{Endpoint, Graphite, PostgreSql, copy_file};
use crate::timing::{median, race, timed};

const STARTS: usize = 2000;
const QUERIES: [&str; 2] = [
    "SELECT name FROM TRAVERSE(g, start => $1, edge_filter => kind = 'cites', max_depth => 2) t \
     JOIN papers ON id = t.vertex",
    "WITH near AS (SELECT dst FROM links WHERE src = $1 AND kind = 'cites') \
     SELECT name FROM papers JOIN (SELECT dst FROM near UNION SELECT l.dst FROM near \
     JOIN links l ON l.src = near.dst AND kind = 'cites') t ON id = t.dst WHERE id <> $1",
];
const AFTER_LOADING: [&[&str]; 2] = [
    &[
        "ALTER TABLE papers ADD PRIMARY KEY (id)",
        "CREATE PROPERTY GRAPH g VERTEX TABLES (papers) EDGE TABLES (links \
         SOURCE KEY (src) REFERENCES papers (id) DESTINATION KEY (dst) REFERENCES papers (id))",
        "CHECKPOINT",
    ],
    &[
        "ALTER TABLE papers ADD PRIMARY KEY (id) INCLUDE (name)",
        "CREATE INDEX ON links (src) INCLUDE (kind, dst)",
        "VACUUM ANALYZE",
        "CHECKPOINT",
    ],
];

fn name(vertex: u32) -> String {
    format!("Paper number {vertex}")
}

/// A citation graph in both databases. Half of its edges pass the filter.
struct Tables {
    graphite: Graphite,
    postgresql: PostgreSql,
    starts: Vec<u32>,
    edges: String,
    _data: TempDir,
}

impl Tables {
    fn load(workload: Workload) -> Result<Self> {
        let (graph, files, data) =
            (workload.generate(Family::Citation), Files::new()?, tempfile::tempdir()?);
        let papers = files.write(
            "papers.csv",
            (0..graph.vertices as u32).map(|vertex| ([vertex], name(vertex))),
        )?;
        let kind = |edge| if weight(edge) < 50 { "cites" } else { "mentions" };
        let links =
            graph.edges.iter().enumerate().map(|(edge, &(from, to))| ([from, to], kind(edge)));
        let links = files.write("links.csv", links)?;
        let tables = Self {
            graphite: Graphite::start(data.path())?,
            postgresql: PostgreSql::start()?,
            starts: graph.starts(STARTS, &mut workload.random()),
            edges: report::count(graph.edges.len()),
            _data: data,
        };
        for (endpoint, statements) in tables.endpoints().into_iter().zip(AFTER_LOADING) {
            let mut client = endpoint.connect()?;
            client.batch_execute("BEGIN; CREATE TABLE papers (id bigint, name text); CREATE TABLE links (src bigint, dst bigint, kind text)")?;
            copy_file(&mut client, "COPY papers FROM STDIN (FORMAT csv)", &papers)?;
            copy_file(&mut client, "COPY links FROM STDIN (FORMAT csv)", &links)?;
            ["COMMIT"]
                .iter()
                .chain(statements)
                .try_for_each(|statement| client.batch_execute(statement))?;
        }
        Ok(tables)
    }

    fn endpoints(&self) -> [&Endpoint; 2] {
        [&self.graphite.endpoint, &self.postgresql.endpoint]
    }
}

pub fn run(workload: Workload, span: Duration, card: &mut Scorecard) -> Result<()> {
    eprintln!("Loading the tables to join");
    let sizes = [
        Tables::load(Workload { divisor: workload.divisor * 10, ..workload })?,
        Tables::load(workload)?,
    ];
    let mut clients = Vec::new();
    for (endpoint, query) in
        sizes.iter().flat_map(|tables| tables.endpoints().into_iter().zip(QUERIES))
    {
        let mut client = endpoint.connect()?;
        clients.push((client.prepare(query)?, client));
    }
    // The two sizes take turns. The first half of the starts warms up.
    let times = race(2 * STARTS, 2, Duration::MAX, |case, side| {
        let ((statement, client), start) =
            (&mut clients[case % 2 * 2 + side], sizes[case % 2].starts[case / 2]);
        let (rows, time) = timed(|| Ok(client.query(&*statement, &[&key(start)])?))?;
        let mut names: Vec<String> = rows.iter().map(|row| row.get(0)).collect();
        names.sort();
        Ok((names, time))
    })?;
    let medians = [0, 1].map(|size| {
        [0, 1].map(|side| median(times[side][STARTS + size..].iter().step_by(2).copied()))
    });
    for (tables, sides) in sizes.iter().zip(medians) {
        card.times(
            format!("2 filtered hops joined to names, {} edges; PostgreSQL", tables.edges),
            sides,
            Target::Below(1.0),
        );
    }
    card.times(
        "The same on the larger tables; on the smaller".to_owned(),
        [medians[1][0], medians[0][0]],
        Target::AtMost(1.5),
    );

    let read: Work = &|client, statement, number| {
        let vertex = sizes[1].starts[number % STARTS];
        let row = client.query_one(statement, &[&key(vertex)])?;
        ensure!(row.get::<_, &str>(0) == name(vertex), "the name of {vertex} is wrong");
        Ok(())
    };
    let sides =
        sizes[1].endpoints().map(|endpoint| (endpoint, "SELECT name FROM papers WHERE id = $1"));
    let times = contest(sides, 8, span, read)?;
    card.rates(
        "Reads by key, 8 at a time; PostgreSQL".to_owned(),
        rates(&times, span),
        Target::AtLeast(1.0),
    );
    Ok(())
}
