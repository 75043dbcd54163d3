//! Putting users' names into SQL, where they must stay text.

use anyhow::{Result, ensure};
pub(crate) use graphite_functions::quote_identifier;
use graphite_types::LONGEST_NAME;

/// The name that `text` starts with, read as SQL does, and the rest.
fn take_identifier(text: &str) -> Option<(String, &str)> {
    let Some(mut rest) = text.strip_prefix('"') else {
        let is_part = |letter: char| letter.is_alphanumeric() || letter == '_' || letter == '$';
        let (name, rest) =
            text.split_at(text.find(|letter| !is_part(letter)).unwrap_or(text.len()));
        return (!name.is_empty()).then(|| (name.to_ascii_lowercase(), rest));
    };
    let mut name = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        name.push_str(part);
        let Some(after) = after.strip_prefix('"') else { return Some((name, after)) };
        name.push('"');
        rest = after;
    }
}

/// A table's or graph's name from the command line, ready for SQL. It is read as SQL would read
/// it, and taken as it stands if SQL could not.
pub(crate) fn relation(text: &str) -> String {
    let (schema, name) = split(text);
    schema + &quote_identifier(&name)
}

/// The name of a table that goes with the one in `text`, such as `roads_vertices`.
pub(crate) fn companion(text: &str, suffix: &str) -> Result<String> {
    let (schema, name) = split(text);
    let name = format!("{name}_{suffix}");
    ensure!(
        name.len() <= LONGEST_NAME,
        "the name {name:?} is longer than {LONGEST_NAME} bytes; shorten --table"
    );
    Ok(schema + &quote_identifier(&name))
}

/// The schema, if any, as SQL with its dot, and the bare name.
fn split(text: &str) -> (String, String) {
    let as_sql = || match take_identifier(text)? {
        (name, "") => Some((String::new(), name)),
        (schema, rest) => {
            let (name, rest) = take_identifier(rest.strip_prefix('.')?)?;
            rest.is_empty().then(|| (quote_identifier(&schema) + ".", name))
        }
    };
    as_sql().unwrap_or_else(|| (String::new(), text.to_owned()))
}

/// Checks that a type's name, such as `numeric(8, 2)`, can be nothing more than that.
pub(crate) fn type_name(text: &str) -> Result<&str> {
    let words = |text: &str| {
        text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" _[]".contains(&byte))
    };
    let is_plain = match text.split_once('(').map(|(name, rest)| (name, rest.split_once(')'))) {
        None => words(text) || text == "\"char\"",
        Some((name, Some((size, rest)))) => {
            words(name) && words(rest) && size.bytes().all(|byte| b"0123456789, -".contains(&byte))
        }
        Some((_, None)) => false,
    };
    ensure!(is_plain && !text.trim().is_empty(), "{text:?} is not the name of a type");
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_read_as_sql_or_else_taken_whole() {
        for (given, sql) in [
            ("Edges", "edges"),
            ("order", "\"order\""),
            ("s.\"A\"\"b\"", "s.\"A\"\"b\""),
            ("My Table", "\"My Table\""),
            ("t\"; DROP TABLE t; --", "\"t\"\"; DROP TABLE t; --\""),
        ] {
            assert_eq!(relation(given), sql);
        }
    }

    #[test]
    fn a_type_cannot_hold_more_sql() {
        assert!(type_name("timestamp(3) with time zone[]").is_ok());
        assert!(
            ["int); DROP TABLE t; --", "int, b int", "int(1", ""]
                .iter()
                .all(|text| type_name(text).is_err())
        );
    }
}
