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

/// Each round has tables and settings of its own, and a seed that replays it alone.
const QUERIES_PER_ROUND: u64 = 1000;
const TIME_ZONES: [&str; 3] = ["UTC", "America/New_York", "Asia/Kolkata"];
const EXAMPLES_SHOWN: usize = 3;

fn number_from(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().expect(variable))
}

fn connect(port: u16) -> Client {
    Client::connect(&format!("postgresql://graphite@127.0.0.1:{port}/graphite"), NoTls).unwrap()
}

#[test]
#[ignore = "needs PostgreSQL"]
fn random_queries_give_the_answers_of_postgresql() {
    let (server, reference) = (Server::start(), Reference::start());
    let (mut ours, mut theirs) = (connect(server.port), connect(reference.port()));
    let types = tables::read_types();
    let grammar = Grammar::read(&types);
    let first = number_from("SEED", 1);
    let rounds = number_from("QUERIES", 5000).div_ceil(QUERIES_PER_ROUND);
    let (mut with_rows, mut refusals) = (0, BTreeMap::<String, u64>::new());
    let mut differences: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for seed in first..first + rounds {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let zone = TIME_ZONES.choose(&mut random).unwrap();
        let mut statements = tables::statements(&types, &mut random);
        statements.push(format!("SET timezone = '{zone}'"));
        statements.push(format!("SET graphite.direct_path = {}", ["on", "off"][seed as usize % 2]));
        for sql in &statements {
            theirs.batch_execute(sql).expect(sql);
            ours.batch_execute(sql).unwrap_or_else(|error| panic!("SEED={seed} {error:?}\n{sql}"));
        }
        for number in 0..QUERIES_PER_ROUND {
            let query = grammar.query(&mut random);
            let expected = Answer::fetch(&mut theirs, &query);
            // A query that is sent again may reuse a plan.
            if number % 2 == 0 {
                Answer::fetch(&mut ours, &query);
            }
            match Answer::fetch(&mut ours, &query).judge(&expected, &query) {
                Verdict::SameRows => with_rows += 1,
                Verdict::SameError => {}
                Verdict::Refused(message) => *refusals.entry(message).or_default() += 1,
                Verdict::Differs(how) => {
                    let example = format!("SEED={seed} in {zone}: {}\n{how}", query.sql);
                    differences.entry(query.template).or_default().push(example);
                }
            }
        }
    }
    for (message, count) in &refusals {
        eprintln!("refused {count} times: {message}");
    }
    for (template, examples) in &mut differences {
        eprintln!("DIFFERENT {} times: {template}", examples.len());
        examples.sort_by_key(String::len);
        examples.iter().take(EXAMPLES_SHOWN).for_each(|example| eprintln!("{example}"));
    }
    let total = rounds * QUERIES_PER_ROUND;
    eprintln!("{with_rows} of {total} queries gave the same rows");
    assert!(differences.is_empty(), "answers differ; the shortest of each kind are above");
    assert!(with_rows > total / 2, "too many queries fail or are refused to show anything");
}
