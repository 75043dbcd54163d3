//! The paper's query at each depth: the floor, Graphite, and every peer in its fastest way.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use postgres::SimpleQueryMessage;

use super::files::key;
use super::rivals::{self, Rival, Way};
use super::subject::{STARTS, Subject, count_query};
use crate::baseline::UNBOUNDED;
use crate::plot::Figure;
use crate::report;
use crate::servers::PostgreSql;
use crate::timing::{median, race, timed};

const DEPTHS: [u32; 7] = [1, 2, 3, 6, 10, 100, UNBOUNDED];
const TIMEOUT: Duration = Duration::from_secs(20);
/// A query that is quicker than this is warmed up, from starts that are not measured.
const QUICK: Duration = Duration::from_millis(20);
const WARM_UP_STARTS: usize = 9;
const SERIES: &[&str] =
    &["Floor", "Graphite", rivals::NAMES[0], rivals::NAMES[1], rivals::NAMES[2]];

/// The starts of one depth, with their right answers.
pub struct Cell {
    depth: u32,
    cases: Vec<(u32, usize)>,
    warm_up: Vec<u32>,
    /// The case that visits the median number of vertices, and that number.
    typical: (usize, usize),
}

impl Cell {
    pub fn new(subject: &mut Subject, depth: u32) -> Self {
        let Subject { baseline, starts, dataset, workload, .. } = subject;
        let (mut cases, mut visits) = (Vec::new(), Vec::new());
        for (case, &start) in starts.iter().enumerate() {
            let reach = baseline.search(start, depth).vertices;
            cases.push((
                start,
                if depth == UNBOUNDED { reach } else { baseline.count_at(start, depth) },
            ));
            visits.push((case, reach));
        }
        visits.sort_by_key(|&(_, reach)| reach);
        let warm_up =
            dataset.graph.starts(STARTS + WARM_UP_STARTS, &mut workload.random()).split_off(STARTS);
        Self { depth, cases, warm_up, typical: visits[STARTS / 2] }
    }

    /// Whether most starts have a vertex at this depth.
    fn is_reached(&self) -> bool {
        self.cases.iter().filter(|(_, count)| *count > 0).count() * 2 > STARTS
    }

    fn ask(
        &self,
        rival: &mut dyn Rival,
        query: &str,
        case: usize,
        limit: Duration,
    ) -> Result<Option<Duration>> {
        let (start, expected) = self.cases[case];
        let Some((count, time)) = rival.ask(query, key(start), limit)? else { return Ok(None) };
        ensure!(count == expected, "{query} from {start} gives {count}, not {expected}");
        Ok(Some(time))
    }

    /// Tries each way from the typical start. One that has timed out at a lesser depth would do
    /// so again, and is `hopeless`.
    pub fn fastest_way(
        &self,
        rival: &mut dyn Rival,
        hopeless: &mut HashSet<&'static str>,
    ) -> Result<Option<(Way, Duration)>> {
        let mut best: Option<(Way, Duration)> = None;
        for way in rival.ways(self.depth) {
            if hopeless.contains(way.0) {
                continue;
            }
            let limit = best.as_ref().map_or(TIMEOUT, |(_, time)| *time + 5 * QUICK);
            let Some(mut time) = self.ask(rival, &way.1, self.typical.0, limit)? else {
                hopeless.extend(best.is_none().then_some(way.0));
                continue;
            };
            if time < QUICK {
                let again = (0..5).map(|_| self.ask(rival, &way.1, self.typical.0, TIMEOUT));
                time = median(again.collect::<Result<Option<Vec<_>>>>()?.context("a timeout")?);
            }
            if best.as_ref().is_none_or(|(_, least)| time < *least) {
                best = Some((way, time));
            }
        }
        Ok(best)
    }

    /// Each case that it had the patience for, and its time. A timeout counts as its limit. There
    /// are none if every way is hopeless.
    fn time_rival(
        &self,
        rival: &mut dyn Rival,
        hopeless: &mut HashSet<&'static str>,
        patience: Duration,
    ) -> Result<Vec<(usize, Duration)>> {
        if rival.ways(self.depth).iter().all(|way| hopeless.contains(way.0)) {
            return Ok(Vec::new());
        }
        let Some(((name, query), trial)) = self.fastest_way(rival, hopeless)? else {
            return Ok(vec![(self.typical.0, TIMEOUT)]);
        };
        eprintln!("  the fastest way is {name}");
        for &start in self.warm_up.iter().filter(|_| trial < QUICK) {
            rival.ask(&query, key(start), 10 * QUICK)?;
        }
        let (mut times, mut spent) = (vec![(self.typical.0, trial)], trial);
        for case in (0..STARTS).filter(|&case| case != self.typical.0) {
            if spent + trial > patience {
                break;
            }
            let time = self.ask(rival, &query, case, TIMEOUT)?.unwrap_or(TIMEOUT);
            times.push((case, time));
            spent += time;
        }
        Ok(times)
    }

    /// The time of each case: on the floor and prepared, then in a pass of their own prepared and as
    /// plain text, since a start that comes again finds its edges in the processor's cache.
    fn time_ours(
        &self,
        subject: &mut Subject,
        round_trips: &PostgreSql,
    ) -> Result<[Vec<Duration>; 4]> {
        let (mut ours, mut theirs) =
            (subject.graphite.endpoint.connect()?, round_trips.endpoint.connect()?);
        let (prepared, nothing) =
            (ours.prepare(&count_query("$1", self.depth))?, theirs.prepare("SELECT 1")?);
        let starts: Vec<u32> =
            self.warm_up.iter().copied().chain(self.cases.iter().map(|case| case.0)).collect();
        let mut run = |case: usize, side: usize| {
            let (start, text) =
                (starts[case], count_query(&key(starts[case]).to_string(), self.depth));
            timed(|| match side {
                0 => {
                    theirs.query_one(&nothing, &[])?;
                    Ok(subject.baseline.count_at(start, self.depth))
                }
                1 => Ok(ours.query_one(&prepared, &[&key(start)])?.get::<_, i64>(0) as usize),
                _ => match &ours.simple_query(&text)?[..] {
                    [.., SimpleQueryMessage::Row(row), _] => {
                        Ok(row.get(0).context("NULL")?.parse()?)
                    }
                    _ => anyhow::bail!("no row from {text}"),
                },
            })
        };
        let mut times = race(starts.len(), 2, Duration::MAX, &mut run)?;
        times.extend(race(starts.len(), 2, Duration::MAX, |case, side| run(case, side + 1))?);
        Ok([0, 1, 2, 3].map(|side| times[side][WARM_UP_STARTS..].to_vec()))
    }
}

/// The median and the maximum, and the number of starts if some were left out.
fn summary(times: &[Duration]) -> String {
    let show =
        |time: Duration| if time >= TIMEOUT { "timeout".to_owned() } else { report::time(time) };
    let (middle, most) =
        (show(median(times.iter().copied())), show(*times.iter().max().expect("a time")));
    match times.len() {
        STARTS => format!("{middle} / {most}"),
        1 => format!("{middle} [1]"),
        starts => format!("{middle} / {most} [{starts}]"),
    }
}

/// A ratio, in bold if it misses its target.
fn judged(ratio: f64, is_met: bool) -> String {
    let text = format!("{ratio:.*}", usize::from(ratio < 100.0) + usize::from(ratio < 10.0));
    if is_met { text } else { format!("**{text}**") }
}

pub struct Table {
    pub chart: Figure,
}

impl Table {
    pub fn start() -> Self {
        let ours = ["Graph", "Hops", "Floor", "Graphite", "Over floor", "Text over prepared"];
        let title = "Counting the vertices at a depth: median / maximum [starts, if fewer]; bold misses its target";
        report::table(title, &[&ours[..], &rivals::NAMES, &["Lead"]].concat());
        Self { chart: Figure::new("Vertices visited", "Milliseconds", SERIES) }
    }

    pub fn add(
        &mut self,
        subject: &mut Subject,
        with_peers: bool,
        patience: Duration,
    ) -> Result<()> {
        let mut rivals = if with_peers { rivals::load(subject)?.into() } else { Vec::new() };
        let (mut hopeless, round_trips) =
            (vec![HashSet::new(); rivals.len()], PostgreSql::start()?);
        self.chart.panel(&subject.dataset.name);
        for depth in DEPTHS {
            let cell = Cell::new(subject, depth);
            if !cell.is_reached() {
                continue;
            }
            let [floor, prepared, again, text] = cell.time_ours(subject, &round_trips)?;
            let over = |times: &[Duration], cases: &[usize]| {
                median(cases.iter().map(|&case| times[case])).as_secs_f64()
            };
            let (all, visited): (Vec<usize>, _) = ((0..STARTS).collect(), cell.typical.1 as f64);
            let [on_floor, ours, again, as_text] =
                [&floor, &prepared, &again, &text].map(|times| over(times, &all));
            let most = |times: &[Duration]| times.iter().max().map_or(0.0, Duration::as_secs_f64);
            let over_floor = [ours / on_floor, most(&prepared) / most(&floor)];
            let mut row = vec![
                subject.dataset.name.clone(),
                if depth == UNBOUNDED { "all".to_owned() } else { depth.to_string() },
                summary(&floor),
                summary(&prepared),
                over_floor.map(|ratio| judged(ratio, ratio <= 1.5)).join(" / "),
                judged(as_text / again, as_text <= 2.0 * again),
            ];
            self.chart.point(0, visited, on_floor * 1e3);
            self.chart.point(1, visited, ours * 1e3);
            // A peer is compared on the starts that it ran: its lead, and its multiple of the floor.
            let mut closest: Option<(f64, f64)> = None;
            for (number, (rival, hopeless)) in rivals.iter_mut().zip(&mut hopeless).enumerate() {
                let (cases, times): (Vec<_>, Vec<_>) =
                    cell.time_rival(&mut **rival, hopeless, patience)?.into_iter().unzip();
                if times.is_empty() {
                    row.push("not run".to_owned());
                    continue;
                }
                let theirs = median(times.iter().copied()).as_secs_f64();
                row.push(summary(&times));
                if theirs < TIMEOUT.as_secs_f64() {
                    self.chart.point(2 + number, visited, theirs * 1e3);
                }
                let ratios = (theirs / over(&prepared, &cases), theirs / over(&floor, &cases));
                closest = closest.filter(|closest| closest.0 < ratios.0).or(Some(ratios));
            }
            row.extend(closest.map(|(lead, floors)| {
                judged(lead, lead >= if floors > 20.0 { 10.0 } else { 1.0 })
            }));
            report::row(&row);
        }
        Ok(())
    }
}
