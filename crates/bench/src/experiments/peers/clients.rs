//! Short traversals from many connections: alone, beside a writer, and beside a long traversal.

use std::collections::HashSet;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use postgres::{Client, Statement};
use rand::Rng;

use super::depths::Cell;
use super::files::key;
use super::rivals;
use super::scorecard::Scorecard;
use super::subject::{Subject, count_query};
use crate::baseline::UNBOUNDED;
use crate::graphs::{Edge, Family};
use crate::report::Target;
use crate::servers::Endpoint;
use crate::timing::{median, percentile_99, timed};

const CONNECTIONS: [usize; 3] = [1, 8, 64];
const STARTS: usize = 20_000;
/// The steady writer commits this many edges at each interval.
const WRITTEN_EDGES: usize = 1000;
const WRITE_INTERVAL: Duration = Duration::from_millis(10);

/// Runs a prepared statement once. The number picks its parameters.
pub type Work<'a> = &'a (dyn Fn(&mut Client, &Statement, usize) -> Result<()> + Sync);

/// The time of every run, from `connections` clients that each run `query` without a pause.
fn crowd(
    endpoint: &Endpoint,
    connections: usize,
    span: Duration,
    query: &str,
    work: Work,
) -> Result<Vec<Duration>> {
    let connect = |_| {
        let mut client = endpoint.connect()?;
        Ok((client.prepare(query)?, client))
    };
    let (clients, gate) =
        ((0..connections).map(connect).collect::<Result<Vec<_>>>()?, &Barrier::new(connections));
    thread::scope(|scope| {
        let spawn = |(first, (statement, mut client))| {
            scope.spawn(move || {
                gate.wait();
                let started = Instant::now();
                let numbers = (first..)
                    .step_by(connections)
                    .take_while(|&number| number == first || started.elapsed() < span);
                numbers
                    .map(|number| Ok(timed(|| work(&mut client, &statement, number))?.1))
                    .collect::<Result<Vec<_>>>()
            })
        };
        let threads: Vec<_> = clients.into_iter().enumerate().map(spawn).collect();
        let times = threads.into_iter().map(|thread| thread.join().expect("a client"));
        Ok(times.collect::<Result<Vec<_>>>()?.concat())
    })
}

/// The times on each of two servers, which take turns twice.
pub fn contest(
    sides: [(&Endpoint, &str); 2],
    connections: usize,
    span: Duration,
    work: Work,
) -> Result<[Vec<Duration>; 2]> {
    let mut times = [Vec::new(), Vec::new()];
    for side in [0, 1, 1, 0] {
        times[side].extend(crowd(sides[side].0, connections, span / 2, sides[side].1, work)?);
    }
    Ok(times)
}

pub fn rates(times: &[Vec<Duration>; 2], span: Duration) -> [f64; 2] {
    times.each_ref().map(|times| times.len() as f64 / span.as_secs_f64())
}

/// Runs `work` while `background` runs on another thread, until that is told to stop.
fn beside<T, B: Send>(
    background: impl FnOnce(&AtomicBool) -> Result<B> + Send,
    work: impl FnOnce() -> Result<T>,
) -> Result<(T, B)> {
    let stop = AtomicBool::new(false);
    thread::scope(|scope| {
        let background = scope.spawn(|| background(&stop));
        let outcome = work();
        stop.store(true, Relaxed);
        Ok((outcome?, background.join().expect("a client")?))
    })
}

/// Traversals that visit tens of vertices, with their right answers.
struct Short {
    depth: u32,
    cases: Vec<(i64, i64)>,
}

impl Short {
    fn new(subject: &mut Subject) -> Self {
        let depth = match subject.dataset.family {
            Family::Road => 3,
            Family::Citation => 2,
            Family::Rmat => 1,
        };
        let starts = subject.dataset.graph.starts(STARTS, &mut subject.workload.random());
        let case = |start| (key(start), subject.baseline.count_at(start, depth) as i64);
        Self { depth, cases: starts.into_iter().map(case).collect() }
    }

    fn ask(&self, client: &mut Client, statement: &Statement, number: usize) -> Result<()> {
        let (start, expected) = self.cases[number % STARTS];
        let count: i64 = client.query_one(statement, &[&start])?.get(0);
        ensure!(count == expected, "the count from {start} is {count}, not {expected}");
        Ok(())
    }

    fn run(
        &self,
        endpoint: &Endpoint,
        connections: usize,
        span: Duration,
    ) -> Result<Vec<Duration>> {
        let work: Work = &|client, statement, number| self.ask(client, statement, number);
        crowd(endpoint, connections, span, &count_query("$1", self.depth), work)
    }
}

pub fn beside_a_long_traversal(
    subject: &mut Subject,
    span: Duration,
    card: &mut Scorecard,
) -> Result<()> {
    let (short, (start, reach)) = (Short::new(subject), subject.widest_start());
    let endpoint = &subject.graphite.endpoint;
    let long = |stop: &AtomicBool| {
        let (mut client, mut times) = (endpoint.connect()?, Vec::new());
        let statement = client.prepare(&count_query("$1", UNBOUNDED))?;
        while times.is_empty() || !stop.load(Relaxed) {
            let (row, time) = timed(|| Ok(client.query_one(&statement, &[&key(start)])?))?;
            ensure!(row.get::<_, i64>(0) == reach as i64, "the long traversal's count is wrong");
            times.push(time);
        }
        Ok(median(times))
    };
    let (times, long) = beside(long, || short.run(endpoint, 1, span))?;
    let work = format!(
        "99th percentile beside a whole-graph traversal, {}; that traversal",
        subject.dataset.name
    );
    card.times(work, [percentile_99(&times), long], Target::Below(0.1));
    Ok(())
}

/// Adds copies of `edges`, and edges to them from new vertices, which it then deletes. No answer
/// changes. Returns how many it wrote.
fn write_steadily(
    endpoint: &Endpoint,
    edges: &[Edge],
    mut random: impl Rng,
    stop: &AtomicBool,
) -> Result<usize> {
    let mut client = endpoint.connect()?;
    let insert =
        client.prepare("INSERT INTO edges SELECT * FROM unnest($1::bigint[], $2::bigint[])")?;
    let delete = client.prepare("DELETE FROM edges WHERE src = ANY($1)")?;
    let (started, mut commits) = (Instant::now(), 0);
    while commits == 0 || !stop.load(Relaxed) {
        let copies = (0..WRITTEN_EDGES).map(|_| edges[random.random_range(0..edges.len())]);
        let (mut sources, destinations): (Vec<i64>, Vec<i64>) =
            copies.map(|(from, to)| (key(from), key(to))).unzip();
        let newcomers = WRITTEN_EDGES / 10;
        sources[..newcomers].iter_mut().for_each(|source| *source += 1);
        client.execute(&insert, &[&sources, &destinations])?;
        client.execute(&delete, &[&&sources[..newcomers]])?;
        commits += 1;
        thread::sleep((WRITE_INTERVAL * commits).saturating_sub(started.elapsed()));
    }
    Ok(commits as usize * WRITTEN_EDGES)
}

/// Asks for one merge after another. Left to itself, the server would merge for only part of the time.
/// Returns how many it began.
fn merge_steadily(endpoint: &Endpoint, stop: &AtomicBool) -> Result<usize> {
    let (mut client, mut merges) = (endpoint.connect()?, 0);
    while !stop.load(Relaxed) {
        client.batch_execute("VACUUM edges")?;
        merges += 1;
    }
    Ok(merges)
}

pub fn reading_and_writing(
    subject: &mut Subject,
    span: Duration,
    card: &mut Scorecard,
) -> Result<()> {
    let (short, mut rival) =
        (Short::new(subject), rivals::PostgreSql::connect(subject.postgresql()?)?);
    let fastest = Cell::new(subject, short.depth).fastest_way(&mut rival, &mut HashSet::new())?;
    let ((_, their_query), _) = fastest.context("PostgreSQL timed out")?;
    let (ours, theirs, edges) =
        (&subject.graphite.endpoint, subject.postgresql()?, &subject.dataset.graph.edges);
    let (our_query, mut quiet) = (count_query("$1", short.depth), Vec::new());
    for connections in CONNECTIONS {
        let work: Work = &|client, statement, number| short.ask(client, statement, number);
        let times = quiet.push_mut(contest(
            [(ours, &our_query), (theirs, &their_query)],
            connections,
            span,
            work,
        )?);
        let work = format!("Short traversals, {connections} at a time; PostgreSQL");
        card.rates(work, rates(times, span), Target::Above(1.0));
    }

    let insert: Work = &|client, statement, number| {
        let (from, to) = edges[number % edges.len()];
        ensure!(client.execute(statement, &[&key(from), &key(to)])? == 1, "no row was inserted");
        Ok(())
    };
    let query = "INSERT INTO edges VALUES ($1, $2)";
    let times = contest([(ours, query), (theirs, query)], 8, span, insert)?;
    card.rates(
        "Durable inserts of one edge, 8 at a time; PostgreSQL".to_owned(),
        rates(&times, span),
        Target::AtLeast(1.0),
    );

    for (connections, [quiet, _]) in CONNECTIONS.into_iter().zip(quiet) {
        let random = subject.workload.random();
        let writer = |stop: &AtomicBool| write_steadily(ours, edges, random, stop);
        let read = || beside(writer, || short.run(ours, connections, span));
        let ((times, written), merges) = beside(|stop| merge_steadily(ours, stop), read)?;
        let rate = written as f64 / span.as_secs_f64() / 1e3;
        let work = format!(
            "Median of {connections} at a time beside {merges} merges and a writer ({rate:.0}k edges/s); with neither"
        );
        card.times(
            work,
            [median(times.iter().copied()), median(quiet.iter().copied())],
            Target::AtMost(2.0),
        );
        card.times(
            "The same, 99th percentile".to_owned(),
            [percentile_99(&times), percentile_99(&quiet)],
            Target::None,
        );
    }
    Ok(())
}
