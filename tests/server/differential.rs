//! Sends seeded random queries to Graphite and to a real PostgreSQL, and compares the answers.
//!
//! ```text
//! types.txt   --> tables  --+--> Graphite   --> answer --+--> the same, or an allowed difference
//! grammar.txt --> queries --+--> PostgreSQL --> answer --+
//! ```
//!
//! `SEED=7 QUERIES=50000 cargo test --test server differential -- --ignored` looks further than
//! the default run does.

mod answer;
mod grammar;
mod large;
mod tables;

use std::collections::BTreeMap;

use postgres::{Client, NoTls};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::postgresql::Reference;
use crate::process::Server;
use answer::{Answer, Verdict};
use grammar::Grammar;

const TIME_ZONES: [&str; 3] = ["UTC", "America/New_York", "Asia/Kolkata"];
const EXAMPLES_SHOWN: usize = 3;

fn number_from(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().expect(variable))
}

fn connect(port: u16) -> Client {
    Client::connect(&format!("postgresql://graphite@127.0.0.1:{port}/graphite"), NoTls).unwrap()
}

/// What the queries so far came to.
#[derive(Default)]
struct Tally<'a> {
    total: u64,
    with_rows: u64,
    /// By the template that they came from.
    differences: BTreeMap<&'a str, Vec<String>>,
}

impl Tally<'_> {
    fn assert_agrees(mut self) {
        for (template, examples) in &mut self.differences {
            eprintln!("DIFFERENT {} times: {template}", examples.len());
            examples.sort_by_key(String::len);
            examples.iter().take(EXAMPLES_SHOWN).for_each(|example| eprintln!("{example}"));
        }
        eprintln!("{} of {} queries gave the same rows", self.with_rows, self.total);
        assert!(self.differences.is_empty(), "answers differ; the shortest of each kind are above");
        assert!(
            self.with_rows > self.total / 2,
            "too many queries fail or are refused to show anything"
        );
    }
}

/// `kinds` are rules of the grammar. Each round has tables and settings of its own, and a seed that
/// replays it alone.
fn compare(
    kinds: &[&str],
    queries: u64,
    per_round: u64,
    has_large_tables: bool,
    settings: &[(&str, &str)],
) {
    let (server, reference) = (Server::with(settings), Reference::start());
    let (mut ours, mut theirs) = (connect(server.port), connect(reference.port()));
    let types = tables::read_types();
    let (grammar, refusals) = (Grammar::read(&types), answer::documented_refusals());
    let (first, mut tally) = (number_from("SEED", 1), Tally::default());
    for seed in first..first + number_from("QUERIES", queries).div_ceil(per_round) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let zone = TIME_ZONES.choose(&mut random).unwrap();
        let mut statements = tables::statements(&types, &mut random);
        statements.push(format!("SET timezone = '{zone}'"));
        statements.push(format!("SET graphite.direct_path = {}", ["on", "off"][seed as usize % 2]));
        for sql in &statements {
            theirs.batch_execute(sql).expect(sql);
            ours.batch_execute(sql).unwrap_or_else(|error| panic!("SEED={seed} {error:?}\n{sql}"));
        }
        if has_large_tables {
            large::fill(&types, [&mut ours, &mut theirs], &mut random);
            large::assert_split_between_main_and_delta(&mut ours);
        }
        for number in 0..per_round {
            let query = grammar.query(kinds, &mut random);
            let expected = Answer::fetch(&mut theirs, &query);
            // A query that is sent again may reuse a plan.
            if number % 2 == 0 && !has_large_tables {
                Answer::fetch(&mut ours, &query);
            }
            tally.total += 1;
            match Answer::fetch(&mut ours, &query).judge(&expected, &query, &refusals) {
                Verdict::SameRows => tally.with_rows += 1,
                Verdict::SameError | Verdict::Refused => {}
                Verdict::Differs(how) => {
                    let example = format!("SEED={seed} in {zone}: {}\n{how}", query.sql);
                    tally.differences.entry(query.template).or_default().push(example);
                }
            }
        }
    }
    tally.assert_agrees();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn random_queries_give_the_answers_of_postgresql() {
    let kinds = ["operation", "operation", "function", "function", "unordered", "ordered"];
    compare(&kinds, 5000, 1000, false, &[]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn random_queries_on_large_tables_give_the_answers_of_postgresql() {
    let kinds = ["unordered large", "unordered large", "unordered large", "ordered large"];
    compare(&kinds, 200, 100, true, &[]);
    compare(&kinds, 100, 100, true, &[("SPILL_BYTES", "60000")]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn kernels_and_spills_on_tiny_batches_give_the_answers_of_postgresql() {
    let kinds = ["operation", "function", "unordered", "unordered", "ordered"];
    compare(&kinds, 2000, 500, false, crate::sql_files::TINY);
}
