//! Every key word of PostgreSQL and of sqlparser, in every place for a name, against PostgreSQL.
//!
//! Where PostgreSQL refuses a word, Graphite may take it. `WORDS='set top'` tries only those.

use std::collections::{BTreeMap, BTreeSet};
use std::thread;

use crate::files::{in_repository, read_text};
use crate::messages::frame;
use crate::postgresql::Reference;
use crate::process::Server;
use crate::wire::{Connection, Reply};

/// The columns' names and the rows, or the error.
type Answer = Result<(Vec<String>, Vec<String>), String>;

/// Each statement starts from one savepoint. They are sent at once, which halves the time.
fn answers(connection: &mut Connection, statements: &[String]) -> Vec<Answer> {
    let message =
        |sql: &String| frame(b'Q', format!("ROLLBACK TO \"the start\"; {sql}\0").as_bytes());
    connection.send_all(&statements.iter().map(message).collect::<Vec<_>>());
    let answer = |_| match connection.receive().unwrap() {
        Reply { error: Some(report), .. } => Err(report.to_string()),
        reply => Ok((reply.columns.clone(), reply.lines())),
    };
    statements.iter().map(answer).collect()
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_key_word_is_a_name_wherever_postgresql_takes_it_for_one() {
    let (server, reference) = (Server::start(), Reference::start());
    let (mut ours, mut theirs) = (server.connect(), reference.connect());
    let mut words: BTreeSet<String> =
        theirs.lines("SELECT word FROM pg_get_keywords()").into_iter().collect();
    words.extend(sqlparser::keywords::ALL_KEYWORDS.iter().map(|word| word.to_ascii_lowercase()));
    let wanted = std::env::var("WORDS").unwrap_or_default();
    words.retain(|word| {
        !word.contains('-') && (wanted.is_empty() || wanted.split(' ').any(|it| it == word))
    });
    let places = read_text(&in_repository("tests/server/key_words.txt"));
    let places: Vec<&str> =
        places.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    let (setup, places) = places.split_first().unwrap();

    let (mut accepted, mut faults) = (0, BTreeMap::<&str, Vec<String>>::new());
    for word in &words {
        let statements: Vec<String> = places.iter().map(|place| place.replace('@', word)).collect();
        let ask = |connection: &mut Connection| {
            connection.run(&format!(
                "ROLLBACK; BEGIN; {}; SAVEPOINT \"the start\"",
                setup.replace('@', word)
            ));
            answers(connection, &statements)
        };
        let (found, expected) = thread::scope(|scope| {
            let expected = scope.spawn(|| ask(&mut theirs));
            (ask(&mut ours), expected.join().unwrap())
        });
        for ((place, found), expected) in places.iter().zip(found).zip(expected) {
            accepted += usize::from(expected.is_ok());
            // A word that is syntax there may ask for something that Graphite lacks or has its own of.
            let quoted = place.replace("\"@\"", "@").replace('@', &format!("\"{word}\""));
            if expected.is_ok()
                && found != expected
                && answers(&mut theirs, &[quoted]) == [expected]
            {
                faults.entry(place).or_default().push(format!("{word}: {found:?}"));
            }
        }
    }
    for (place, words) in &faults {
        eprintln!("{} words differ in {place}", words.len());
        words.iter().take(8).for_each(|word| eprintln!("    {word:.150}"));
    }
    assert!(faults.is_empty(), "the places are above");
    assert!(accepted > words.len() * places.len() * 3 / 4, "PostgreSQL took only {accepted}");
}
