//! Shortest paths, whole-graph algorithms and lateral traversals, on road and social graphs.

mod sides;

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Result, ensure};
use rand::seq::IndexedRandom;
use sides::{Answer, Sides, TIMEOUT, ask_python};

use super::files::key;
use super::rivals::LADYBUG_DEPTH;
use super::scorecard::Scorecard;
use crate::baseline::Baseline;
use crate::datasets::Dataset;
use crate::graphs::{Graph, Workload};
use crate::report::Target;
use crate::timing::{median, timed};

const CASES: usize = 21;
const LEAST_CASES: usize = 3;
const LATERAL_STARTS: usize = 10_000;
const PLAIN: &str = "plain arrays";
const EXACTLY: f64 = 1e-9;
/// igraph's PageRank runs until it has converged. After this many rounds ours is within 10^-6.
const CONVERGED_ROUNDS: u32 = 85;

/// The answers that a side may give.
type Expected = RangeInclusive<f64>;

fn about(right: f64, tolerance: f64) -> Expected {
    right * (1.0 - tolerance)..=right * (1.0 + tolerance)
}

fn no_keys(_case: usize) -> Vec<i64> {
    Vec::new()
}

struct Contest<'a> {
    sides: Sides,
    name: &'a str,
    patience: Duration,
    card: &'a mut Scorecard,
}

impl Contest<'_> {
    /// Runs Graphite (side 0) and one other in turn on each case, for as long as patience lasts.
    fn run(
        &mut self,
        (work, other, target): (&str, &str, Target),
        (ours, keys): (&str, &dyn Fn(usize) -> Vec<i64>),
        expected: &dyn Fn(usize, usize) -> Expected,
        mut theirs: impl FnMut(&mut Sides, usize) -> Result<Answer>,
    ) -> Result<()> {
        if other != PLAIN && self.sides.peers.is_none() {
            return Ok(());
        }
        let (mut times, mut stopped) = ([Vec::new(), Vec::new()], 0);
        for case in 0..CASES {
            let spent: Duration = times.iter().flatten().sum();
            if spent > self.patience && (case >= LEAST_CASES || stopped == case) {
                break;
            }
            for side in [case % 2, 1 - case % 2] {
                let (answer, time) = match side {
                    0 => self.sides.graphite.ask(ours, &keys(case))?,
                    _ => theirs(&mut self.sides, case)?,
                };
                let right = expected(case, side);
                ensure!(
                    answer.map_or(side == 1, |answer| right.contains(&answer)),
                    "{work}, {}: side {side} against {other} gives {answer:?}, not {right:?}",
                    self.name
                );
                stopped += usize::from(answer.is_none());
                times[side].push(time.min(TIMEOUT));
            }
        }
        let note = if 2 * stopped > times[1].len() { " (timeout)" } else { "" };
        self.card.times(format!("{work}, {}; {other}{note}", self.name), times.map(median), target);
        Ok(())
    }

    /// Each side finds the path itself, and not only its cost.
    fn pairs(&mut self, cases: &[(u32, u32, f64)], is_weighted: bool) -> Result<()> {
        let (work, weight, cost, cypher) = match is_weighted {
            true => ("Cheapest path", ", weight => w", "w", ["WSHORTEST(w)", "cost"]),
            false => ("Shortest path", "", "1", ["SHORTEST", "length"]),
        };
        let ours = format!("SELECT cost, path FROM SHORTEST_PATHS(g, $1, target => $2{weight})");
        let pgrouting = |function: &str| {
            format!(
                "SELECT max(agg_cost) FROM {function}('SELECT id, src AS source, dst AS target, \
                 {cost}::float8 AS cost FROM edges', $1::bigint, $2::bigint)"
            )
        };
        let ladybug = format!(
            "MATCH (a:V {{id: $key1}})-[e:E* {} 1..{LADYBUG_DEPTH}]->(b:V {{id: $key2}}) RETURN {}(e)",
            cypher[0], cypher[1]
        );
        let keys = |case: usize| vec![key(cases[case].0), key(cases[case].1)];
        let expected = |case: usize, _| about(cases[case].2, EXACTLY);
        let mut ways = Vec::new();
        for way in ["pgr_dijkstra", "pgr_bdDijkstra"].map(pgrouting) {
            ways.push((self.sides.peers().postgresql.ask(&way, &keys(0))?.1, way));
        }
        let (_, fastest) = ways.into_iter().min().expect("a way");
        // pgr_bdDijkstra can give a path that is not the cheapest. Its time counts all the same.
        let lenient = |case: usize, side: usize| match side == 1 && fastest.contains("bdDijkstra") {
            true => cases[case].2..=f64::MAX,
            false => expected(case, side),
        };
        self.run(
            (work, "pgRouting", Target::AtMost(0.1)),
            (&ours, &keys),
            &lenient,
            |sides, case| sides.peers().postgresql.ask(&fastest, &keys(case)),
        )?;
        self.run((work, "Ladybug", Target::Below(1.0)), (&ours, &keys), &expected, |sides, case| {
            ask_python(&mut sides.peers().ladybug, &ladybug, &keys(case))
        })
    }

    /// `ours` against the plain version, which gives the right answer, and then against igraph.
    fn whole(
        &mut self,
        (work, ours, igraph): (&str, &str, &str),
        starts: Option<&[u32]>,
        plain: impl Fn(&Sides, u32) -> f64,
    ) -> Result<()> {
        let start = |case: usize| starts.map(|starts| starts[case]);
        let keys = |case: usize| Vec::from_iter(start(case).map(key));
        let right: Vec<f64> = match starts {
            Some(starts) => starts.iter().map(|&start| plain(&self.sides, start)).collect(),
            None => vec![plain(&self.sides, 0); CASES],
        };
        let exact = |case: usize, _| about(right[case], EXACTLY);
        self.run((work, PLAIN, Target::AtMost(2.0)), (ours, &keys), &exact, |sides, case| {
            timed(|| Ok(Some(plain(sides, start(case).unwrap_or(0)))))
        })?;
        // Twenty rounds of PageRank leave an error of up to 0.85^20.
        let off = if igraph == "pagerank" { 0.1 } else { EXACTLY };
        let expected = |case: usize, side: usize| about(right[case], [EXACTLY, off][side]);
        self.run((work, "igraph", Target::Below(1.0)), (ours, &keys), &expected, |sides, case| {
            ask_python(&mut sides.peers().igraph, igraph, &keys(case))
        })
    }

    fn algorithms(&mut self, starts: &[u32]) -> Result<()> {
        let costs = "SELECT coalesce(sum(cost), 0) FROM SHORTEST_PATHS(g, $1, weight => w)";
        self.whole(("Costs from one start", costs, "costs"), Some(starts), |sides, start| {
            sides.plain.costs(start, true).into_iter().filter(|cost| cost.is_finite()).sum()
        })?;
        let greatest =
            |sides: &Sides, rounds| sides.plain.ranks(rounds).into_iter().fold(0.0, f64::max);
        let ranks = |rounds| format!("SELECT max(rank) FROM PAGERANK(g, iterations => {rounds})");
        self.whole(("PageRank", &ranks(20), "pagerank"), None, |sides, _| greatest(sides, 20))?;
        let converged = about(greatest(&self.sides, CONVERGED_ROUNDS), 1e-4);
        let work = format!("PageRank, {CONVERGED_ROUNDS} rounds");
        self.run(
            (&work, "igraph", Target::None),
            (&ranks(CONVERGED_ROUNDS), &no_keys),
            &|_, _| converged.clone(),
            |sides, _| ask_python(&mut sides.peers().igraph, "pagerank", &[]),
        )?;
        let last = "SELECT max(component)::float8 FROM CONNECTED_COMPONENTS(g)";
        let plain =
            |sides: &Sides, _| key(sides.plain.components().into_iter().max().unwrap_or(0)) as f64;
        self.whole(("Components", last, "components"), None, plain)?;
        // igraph remembers that a graph is connected, and then reads no edge.
        let right = about(plain(&self.sides, 0), EXACTLY);
        self.run(
            ("Components after a change", "igraph", Target::None),
            (last, &no_keys),
            &|_, _| right.clone(),
            |sides, _| ask_python(&mut sides.peers().igraph, "components after a change", &[]),
        )
    }

    /// PostgreSQL is spared the dropping of repeats, so it counts walks and Graphite vertices.
    fn lateral(&mut self, graph: &Graph, starts: &[u32]) -> Result<()> {
        let mut baseline = Baseline::new(graph);
        let vertices: usize = starts.iter().map(|&start| baseline.search(start, 2).vertices).sum();
        let walks: usize = starts.iter().map(|&start| self.sides.plain.two_edge_walks(start)).sum();
        let ours = "SELECT count(*)::float8 FROM starts s, LATERAL TRAVERSE(g, start => s.id, max_depth => 2)";
        let joins = "SELECT count(*)::float8 FROM starts s JOIN edges a ON a.src = s.id JOIN edges b ON b.src = a.dst";
        let work =
            (&format!("{} lateral 2-hops", starts.len())[..], "PostgreSQL", Target::Below(1.0));
        let expected = |_, side: usize| about([vertices, walks][side] as f64, 0.0);
        self.run(work, (ours, &no_keys), &expected, |sides, _| {
            sides.peers().postgresql.ask(joins, &[])
        })
    }
}

pub fn run(
    dataset: Dataset,
    workload: Workload,
    with_peers: bool,
    patience: Duration,
    card: &mut Scorecard,
) -> Result<()> {
    eprintln!("Loading {} with weights", dataset.name);
    let (graph, mut random) = (dataset.graph.without_lone_vertices(), workload.random());
    let starts = graph.starts(CASES.max(LATERAL_STARTS / workload.divisor), &mut random);
    let mut contest = Contest {
        sides: Sides::load(&graph, &starts, with_peers)?,
        name: &dataset.name,
        patience,
        card,
    };
    for is_weighted in [false, true].into_iter().filter(|_| with_peers) {
        let pair = |&start: &u32| {
            let costs = (0..).zip(contest.sides.plain.costs(start, is_weighted));
            let reached: Vec<_> =
                costs.filter(|&(far, cost)| far != start && cost.is_finite()).collect();
            let &(target, cost) = reached.choose(&mut random).expect("a start leads somewhere");
            (start, target, cost)
        };
        let cases: Vec<_> = starts[..CASES].iter().map(pair).collect();
        contest.pairs(&cases, is_weighted)?;
    }
    contest.algorithms(&starts[..CASES])?;
    contest.lateral(&graph, &starts)
}
