//! Runs `tests/isolation/*.txt`, scripts of who does what and what they see, at each level.
//!
//! ```text
//! setup: CREATE TABLE t (n integer); INSERT INTO t VALUES (0)
//! a: BEGIN ISOLATION LEVEL {level}
//! b: BEGIN ISOLATION LEVEL {level}
//! a: UPDATE t SET n = n + 1 => UPDATE 1
//! b: UPDATE t SET n = n + 1 => waits
//! a: COMMIT
//! b resumes => UPDATE 1 | error 40001 | error 40001
//! ```
//!
//! After `=>` come rows (`1 x; 2 y`, or `no rows`), a command tag, an error or `waits`: one for
//! all levels, or one for each. A step without `=>` must succeed.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::files::{in_repository, name_of, read_text, with_extension};
use crate::process::Server;
use crate::wire::{Connection, Reply};

const LEVELS: [&str; 3] = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"];
/// A statement that has not answered after this long counts as waiting.
const WAITING: Duration = Duration::from_millis(150);
/// A statement that should not wait, and has not answered after this long, never will.
const STUCK: Duration = Duration::from_secs(20);

struct Step<'a> {
    who: &'a str,
    /// None when the step collects the answer to a statement that was waiting.
    sql: Option<&'a str>,
    expected: Option<&'a str>,
}

impl<'a> Step<'a> {
    fn parse(line: &'a str, level: usize) -> Result<Self, String> {
        let (action, expected) = split_expectation(line);
        let choices: Vec<&str> = expected.into_iter().flat_map(|all| all.split(" | ")).collect();
        let expected = match choices.len() {
            0 => None,
            1 => Some(choices[0].trim()),
            3 => Some(choices[level].trim()),
            _ => return Err("give one outcome, or three".to_owned()),
        };
        let (who, sql) = match action.split_once(": ") {
            Some((who, sql)) => (who, Some(sql)),
            None => (action.trim_end().strip_suffix(" resumes").unwrap_or(action), None),
        };
        if !["setup", "a", "b", "c"].contains(&who) {
            return Err("a step starts with setup, a, b or c".to_owned());
        }
        Ok(Self { who, sql, expected })
    }
}

/// Splits at the last arrow, unless that one is inside parentheses and so names an argument.
fn split_expectation(line: &str) -> (&str, Option<&str>) {
    match line.rsplit_once(" => ") {
        Some((action, expected))
            if expected.matches(')').count() <= expected.matches('(').count() =>
        {
            (action, Some(expected))
        }
        _ => (line, None),
    }
}

fn describe(reply: &Reply) -> String {
    match &reply.error {
        Some(report) => format!("error {}", report.code()),
        None if !reply.rows.is_empty() => reply.lines().join("; "),
        None if reply.messages.contains('T') => "no rows".to_owned(),
        None => reply.tags.last().cloned().unwrap_or_default(),
    }
}

/// One script being played at one level.
struct Play {
    server: Server,
    connections: BTreeMap<String, Connection>,
    waiting: BTreeSet<String>,
}

impl Play {
    /// Gives a complaint if the outcome is wrong, and an error if the script cannot go on.
    fn take(&mut self, step: &Step<'_>) -> Result<Option<String>, String> {
        let connection =
            self.connections.entry(step.who.to_owned()).or_insert_with(|| self.server.connect());
        connection.set_patience(STUCK);
        match (step.sql, self.waiting.remove(step.who)) {
            (Some(sql), false) => connection.send_query(sql).map_err(|error| error.to_string())?,
            (Some(_), true) => return Err(format!("{} is still waiting", step.who)),
            (None, false) => return Err(format!("{} is not waiting", step.who)),
            (None, true) => {}
        }
        if step.expected == Some("waits") && !connection.has_answered_after(WAITING) {
            self.waiting.insert(step.who.to_owned());
            return Ok(None);
        }
        let reply = connection.receive().map_err(|error| format!("no answer: {error}"))?;
        let found = describe(&reply);
        let right = match step.expected {
            None => reply.error.is_none(),
            Some(expected) => {
                found == expected
                    || (reply.error.is_none()
                        && reply.tags.last().is_some_and(|tag| tag == expected))
            }
        };
        let cause = reply.error.as_ref().map_or("", |report| report.field('M'));
        let expected = step.expected.unwrap_or("success");
        Ok((!right).then(|| format!("expected `{expected}`, found `{found}` {cause}")))
    }
}

fn play(script: &str, level: usize) -> Vec<String> {
    let (connections, waiting) = Default::default();
    let mut play = Play { server: Server::start(), connections, waiting };
    let mut complaints = Vec::new();
    let script = script.replace("{level}", LEVELS[level]);
    for (number, line) in (1..).zip(script.lines().map(str::trim)) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        match Step::parse(line, level).and_then(|step| play.take(&step)) {
            Ok(None) => {}
            Ok(Some(complaint)) => complaints.push(format!("line {number}: {line}\n  {complaint}")),
            Err(reason) => {
                complaints.push(format!("line {number}: {line}\n  {reason}"));
                return complaints;
            }
        }
    }
    complaints.extend(play.waiting.iter().map(|who| format!("{who} never resumes")));
    complaints
}

fn play_every_script(level: usize) {
    let mut failures = Vec::new();
    for path in with_extension(&in_repository("tests/isolation"), "txt") {
        for complaint in play(&read_text(&path), level) {
            failures.push(format!("tests/isolation/{}, {complaint}", name_of(&path)));
        }
    }
    assert!(failures.is_empty(), "at {}:\n{}", LEVELS[level], failures.join("\n"));
}

#[test]
fn scripts_hold_at_read_committed() {
    play_every_script(0);
}

#[test]
fn scripts_hold_at_repeatable_read() {
    play_every_script(1);
}

#[test]
fn scripts_hold_at_serializable() {
    play_every_script(2);
}
