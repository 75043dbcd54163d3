//! A social network of about ten million rows.
//!
//! A few people have thousands of friends and messages, and most have a handful. Half of all
//! friendships are between neighbours, so there are many triangles. Keys are sparse.

use std::collections::BTreeSet;

use anyhow::Result;
use graphite_types::{Environment, Type, Value, to_text};
use rand::Rng;
use rand::seq::SliceRandom;

use super::suite::Suite;
use crate::experiments::peers::files::key;
use crate::graphs::Workload;

const PEOPLE: usize = 100_000;
// For each person.
const FRIENDSHIPS: u32 = 10;
const MESSAGES: u32 = 30;
const LIKES: u32 = 30;
const TAGGINGS: u32 = 15;
const MEMBERSHIPS: u32 = 4;

const CITIES: u32 = 500;
const TAGS: u32 = 2000;
/// People this close in number are neighbours.
const NEIGHBOURHOOD: u32 = 100;
const LANGUAGES: [&str; 6] = ["en", "es", "zh", "de", "pt", "fi"];
/// Times lie in the four years from 2020, counted in seconds from 2000.
const FIRST_SECOND: i64 = 631_152_000;
const SECONDS: i64 = 126_230_400;

/// Below `count`, and most often small.
fn skewed(count: u32, random: &mut impl Rng) -> u32 {
    (random.random::<f64>().powi(2) * f64::from(count)) as u32
}

/// Distinct pairs, in order.
fn pairs(count: u32, draw: impl FnMut() -> (u32, u32)) -> BTreeSet<(u32, u32)> {
    std::iter::repeat_with(draw).take(count as usize).collect()
}

pub fn suite(workload: Workload) -> Result<Suite> {
    let mut suite = Suite::parse(include_str!("../../../sql/social.sql"))?;
    let (mut random, environment) = (workload.random(), Environment::default());
    let (random, people) = (&mut random, (PEOPLE / workload.divisor) as u32);
    let (messages, forums) = (people * MESSAGES, people / 5);
    let time = |second: i64| {
        to_text(
            &Value::Timestamp((FIRST_SECOND + second) * 1_000_000),
            Type::Timestamp,
            &environment,
        )
    };
    // People by fame, so that a key says nothing of a degree.
    let mut famous: Vec<u32> = (0..people).collect();
    famous.shuffle(random);
    let someone = |random: &mut _| famous[skewed(people, random) as usize];

    suite.add_table(
        "cities",
        "id",
        (0..CITIES).map(|city| format!("{city},City {city},Country {}", city % 40)),
    )?;
    suite.add_table(
        "tags",
        "id",
        (0..TAGS).map(|tag| format!("{tag},Tag {tag},Topic {}", tag % 25)),
    )?;
    let lines = (0..people).map(|person| {
        let city = (person / NEIGHBOURHOOD + skewed(4, random)) % CITIES;
        let (name, born) = (skewed(3000, random), random.random_range(1950..2008));
        format!(
            "{},Name {name},{born},{city},{}",
            key(person),
            time(random.random_range(0..SECONDS))
        )
    });
    suite.add_table("people", "id", lines)?;

    let friendships = pairs(people * FRIENDSHIPS, || {
        let one = someone(random);
        let neighbour = (one + random.random_range(1..NEIGHBOURHOOD)) % people;
        let other = if random.random() { neighbour } else { someone(random) };
        (one.min(other), one.max(other))
    });
    let lines = friendships.into_iter().filter(|(one, other)| one != other).map(|(one, other)| {
        let rest =
            format!("{},{}", time(random.random_range(0..SECONDS)), random.random_range(1..=100));
        format!("{0},{1},{rest}\n{1},{0},{rest}", key(one), key(other))
    });
    suite.add_table("knows", "dst", lines)?;

    let lines =
        (0..forums).map(|forum| format!("{},Forum {forum},{}", key(forum), key(someone(random))));
    suite.add_table("forums", "id", lines)?;
    let members =
        pairs(people * MEMBERSHIPS, || (skewed(forums, random), random.random_range(0..people)));
    let lines =
        members.into_iter().map(|(forum, person)| format!("{},{}", key(forum), key(person)));
    suite.add_table("members", "person", lines)?;

    let lines = (0..messages).map(|message| {
        // Most replies answer a recent message.
        let parent = (message > 0 && random.random_bool(0.6))
            .then(|| message - 1 - skewed(message.min(5000), random));
        let parent = parent.map(|parent| key(parent).to_string()).unwrap_or_default();
        let (author, forum) = (key(someone(random)), key(skewed(forums, random)));
        let sent = time(SECONDS * i64::from(message) / i64::from(messages));
        let (language, length) = (LANGUAGES[skewed(6, random) as usize], 1 + skewed(2000, random));
        format!("{},{author},{forum},{parent},{sent},{language},{length}", key(message))
    });
    suite.add_table("messages", "id", lines)?;
    let likes =
        pairs(people * LIKES, || (someone(random), messages - 1 - skewed(messages, random)));
    let lines =
        likes.into_iter().map(|(person, message)| format!("{},{}", key(person), key(message)));
    suite.add_table("likes", "message", lines)?;
    let taggings =
        pairs(people * TAGGINGS, || (random.random_range(0..messages), skewed(TAGS, random)));
    suite.add_table(
        "tagged",
        "message",
        taggings.into_iter().map(|(message, tag)| format!("{},{tag}", key(message))),
    )?;
    Ok(suite)
}
