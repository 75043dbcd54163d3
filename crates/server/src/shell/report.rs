//! Lays out errors and notices as psql does, with a caret under the place of an error.

use std::io::{self, Write};
use std::ops::Range;

use graphite_sql::Severity;
use graphite_types::Error;
use unicode_width::UnicodeWidthStr;

use super::script::Script;

/// How many characters of a long line are shown on each side of the caret.
const EXCERPT_REACH: usize = 60;

/// Writes to standard error. If that is closed, there is nowhere to say so.
pub fn print(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub fn notice(severity: Severity, notice: &Error) -> String {
    let severity = match severity {
        Severity::Notice => "NOTICE",
        Severity::Warning => "WARNING",
    };
    format!("{severity}:  {notice}\n{}", further_lines(notice))
}

/// `statement` is where the failed statement is in the script. Lines count from the script's top.
pub fn error(error: &Error, script: &Script, statement: Range<usize>) -> String {
    let sql = &script.text[statement.clone()];
    let place = error.position.map(|position| {
        let found = sql.char_indices().nth(position.saturating_sub(1));
        statement.start + found.map_or(sql.trim_end().len(), |(offset, _)| offset)
    });
    let line = script.text[..place.unwrap_or(statement.start)].split('\n').count();
    let origin =
        script.file_name.as_ref().map(|name| format!("{name}:{line}: ")).unwrap_or_default();
    let excerpt = place.map(|place| excerpt(&script.text, place, line)).unwrap_or_default();
    format!("{origin}ERROR:  {}: {error}\n{excerpt}{}", error.state.code(), further_lines(error))
}

fn further_lines(report: &Error) -> String {
    [("DETAIL", &report.detail), ("HINT", &report.hint), ("CONTEXT", &report.context)]
        .into_iter()
        .filter_map(|(label, text)| text.as_ref().map(|text| format!("{label}:  {text}\n")))
        .collect()
}

fn excerpt(text: &str, place: usize, line: usize) -> String {
    let before = text[..place].rsplit(['\n', '\r']).next().unwrap_or_default();
    let after = text[place..].split(['\n', '\r']).next().unwrap_or_default();
    let before = match before.char_indices().nth_back(EXCERPT_REACH) {
        Some((cut, _)) => format!("...{}", &before[cut..]),
        None => before.to_owned(),
    };
    let after = match after.char_indices().nth(EXCERPT_REACH) {
        Some((cut, _)) => format!("{}...", &after[..cut]),
        None => after.to_owned(),
    };
    // A tab's width is the terminal's choice, which would move the text but not the caret.
    let lead = format!("LINE {line}: {before}").replace('\t', " ");
    format!("{lead}{after}\n{}^\n", " ".repeat(lead.width()))
}

#[cfg(test)]
mod tests {
    use graphite_types::{Error, SqlState};

    use super::Script;

    #[test]
    fn the_caret_stands_under_the_error_after_wide_characters() {
        let script = Script::from_command("END;\nSELECT '東', x;");
        let error = Error::new(SqlState::UndefinedColumn, "no x").at(Some(13)).with_hint("Try y.");
        let text = super::error(&error, &script, 5..script.text.len());
        let caret = format!("{}^", " ".repeat(21));
        let expected =
            ["ERROR:  42703: no x", "LINE 2: SELECT '東', x;", caret.as_str(), "HINT:  Try y."];
        assert_eq!(text.lines().collect::<Vec<_>>(), expected);
    }
}
