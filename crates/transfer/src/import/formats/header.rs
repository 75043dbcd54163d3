//! Judging whether a row holds the columns' names.

use std::collections::HashSet;

use crate::import::ends;
use crate::import::record::{Record, Spelling};
use crate::import::survey::{NULL_WORDS, looks_typed};

/// Words that are far more often a column's name than a value.
const NAMES: &str = "account actor airport amount category child city code column comment company component \
    country date dependency dependent depends description dest destination dst edge email employee end follower \
    followee friend from group head id item key kind label manager member name node object package parent part \
    person predicate receiver recipient relation role sender source src start status subject tail target title to \
    type user value vertex weight";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Header,
    /// It is only written in another style than the rows under it.
    LikelyHeader,
    Data,
    /// Some columns say one thing, and some the other.
    Mixed,
    NoSign,
}

fn is_value(cell: &&str) -> bool {
    !cell.is_empty() && !NULL_WORDS.contains(cell)
}

/// The words of `userId`, `from_node` or `Node 1` that are in [`NAMES`].
fn usual_names(cell: &str) -> impl Iterator<Item = &'static str> {
    let (mut spaced, mut after_lower) = (String::new(), false);
    for letter in cell.chars() {
        spaced.extend((after_lower && letter.is_uppercase()).then_some(' '));
        spaced.push(if letter.is_alphabetic() { letter.to_ascii_lowercase() } else { ' ' });
        after_lower = letter.is_lowercase();
    }
    NAMES.split_whitespace().filter(move |name| spaced.split_whitespace().any(|word| word == *name))
}

/// Whether it is a header beyond doubt, so that a row of words above it can only be a title.
pub(crate) fn is_plainly_header(row: &Record, body: &[Record]) -> bool {
    let heads_typed = |(column, cell): (usize, &str)| {
        usual_names(cell).next().is_some()
            && body.iter().all(|row| looks_typed(row.get(column).0.trim()))
    };
    !body.is_empty() && !row.cells().any(looks_typed) && row.cells().enumerate().any(heads_typed)
}

/// Which kinds of character it has.
fn style(cell: &str) -> [bool; 5] {
    let has = |holds: fn(char) -> bool| cell.chars().any(holds);
    [
        has(char::is_uppercase),
        has(char::is_lowercase),
        has(char::is_numeric),
        cell.contains('@'),
        cell.contains('/'),
    ]
}

fn without_digits(cell: &str) -> String {
    cell.replace(char::is_numeric, "")
}

pub(crate) fn judge(row: &Record, body: &[Record], known_names: &[String]) -> Verdict {
    let is_known = |cell: &str| known_names.iter().any(|name| name.eq_ignore_ascii_case(cell));
    if row.cells().all(is_known) {
        return Verdict::Header;
    }
    let values =
        |column: usize| body.iter().map(move |row| row.get(column).0.trim()).filter(is_value);
    let cells = || row.cells().enumerate().filter(|(_, cell)| is_value(cell));
    let is_typed_below = |column| {
        values(column).filter(|value| looks_typed(value)).count() * 2 > values(column).count()
    };
    let has_typed_cell = cells().any(|(_, cell)| looks_typed(cell));
    let names_typed_column = cells().any(|(column, cell)| {
        !looks_typed(cell)
            && is_typed_below(column)
            && !(has_typed_cell && values(column).any(|value| value == cell))
    });

    // A vertex of the first edge mostly comes again, and `user1` is no name if `user2` is under it.
    let below: HashSet<&str> =
        body.iter().filter(|other| other.cells().ne(row.cells())).flat_map(Record::cells).collect();
    let names: Vec<String> = row.cells().map(str::to_owned).collect();
    if let Some(ends) = ends::named(&names, &|_| true)
        && !has_typed_cell
        && ends.iter().all(|&end| !names[end].contains(char::is_numeric))
        && !row.cells().any(|cell| below.contains(cell))
    {
        return Verdict::Header;
    }
    let is_like_below = |&(column, cell): &(usize, &str)| {
        below.contains(cell)
            || values(column).any(|value| without_digits(value) == without_digits(cell))
    };
    let is_name = |&(column, cell): &(usize, &str)| {
        let is_in_values = |word: &str| {
            values(column).take(50).any(|value| usual_names(value).any(|other| other == word))
        };
        !is_like_below(&(column, cell)) && usual_names(cell).any(|word| !is_in_values(word))
    };
    let names = cells().filter(is_name).count();
    let years: Vec<u32> = cells().filter_map(|(_, cell)| cell.parse().ok()).collect();
    let has_years = years.len() > 1
        && (1900..2100).contains(&years[0])
        && years.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    // Quotes that it does not need, and that the rows under it do not have, set a row apart.
    let is_word = |text: &str| {
        is_value(&text) && text.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
    };
    let quotes_a_word = |row: &Record| {
        (0..row.len())
            .map(|column| row.get(column))
            .any(|(text, spelling)| spelling == Spelling::Quoted && is_word(text))
    };
    let is_all_quoted = row.fields.iter().all(|(_, spelling)| *spelling == Spelling::Quoted);
    // pandas numbers the columns that have no names, and leaves its index without one.
    let is_numbered = row.len() > 1
        && row.get(0).0.is_empty()
        && values(0).count() == body.len()
        && row.cells().skip(1).zip(0..).all(|(cell, number)| cell.parse() == Ok(number));
    if !body.is_empty()
        && (is_numbered || is_all_quoted && quotes_a_word(row) && !body.iter().any(quotes_a_word))
    {
        return Verdict::Header;
    }
    let stands_out = |(column, cell): (usize, &str)| {
        values(column).next().is_some() && values(column).all(|value| style(value) != style(cell))
    };
    match (names_typed_column, has_typed_cell) {
        (true, false) => Verdict::Header,
        (true, true) if names > 0 => Verdict::Header,
        (true, true) => Verdict::Mixed,
        (false, true) if has_years && years.len() < cells().count() => Verdict::Mixed,
        // A name for one column, beside numbers that may be names too.
        (false, true)
            if cells().any(|cell| {
                NAMES.split_whitespace().any(|name| name.eq_ignore_ascii_case(cell.1))
                    && !is_like_below(&cell)
            }) =>
        {
            Verdict::Mixed
        }
        (false, true) => Verdict::Data,
        (false, false) if names * 2 > cells().count() => Verdict::Header,
        (false, false) if cells().any(|cell| is_like_below(&cell)) => {
            if names == 0 {
                Verdict::Data
            } else {
                Verdict::Mixed
            }
        }
        (false, false)
            if names > 0
                || cells().filter(|cell| stands_out(*cell)).count() * 2
                    >= cells().count().max(1) =>
        {
            Verdict::LikelyHeader
        }
        (false, false) => Verdict::NoSign,
    }
}
