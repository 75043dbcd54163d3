//! Writing CSV with a header, quoted so that `graphite import` reads each value back as it was.

use std::borrow::Cow;
use std::io::Write;

use anyhow::{Context, Result};
use graphite_types::Type;
use postgres::Client;

use super::Column;
use crate::copy_text::{NULL, for_each_row};
use crate::import::NULL_WORDS;

/// What a formula can start with, in the spreadsheets that are in common use.
const FORMULA_STARTS: [char; 10] = ['=', '+', '-', '@', '\t', '\r', '＝', '＋', '－', '＠'];

fn push_text(text: &str, for_spreadsheet: bool, must_quote: bool, line: &mut String) {
    let is_formula =
        for_spreadsheet && text.trim_start_matches([' ', '\n']).starts_with(FORMULA_STARTS);
    let is_plain = !text.is_empty()
        && !text.contains([',', '"', '\n', '\r', '\t', ';', '|'])
        && !text.starts_with([' ', '#', '%', '\\', '\u{feff}'])
        && !text.ends_with(' ')
        && !NULL_WORDS.contains(&text);
    if is_plain && !is_formula && !must_quote {
        return line.push_str(text);
    }
    line.push_str(if is_formula { "\"'" } else { "\"" });
    line.push_str(&text.replace('"', "\"\""));
    line.push('"');
}

/// Returns how many rows it wrote.
pub(super) fn write(
    client: &mut Client,
    copy: &str,
    columns: &[Column],
    for_spreadsheet: bool,
    mut out: impl Write,
) -> Result<u64> {
    let mut line = String::from(if for_spreadsheet { "\u{feff}" } else { "" });
    // Unless it has words above numbers, only quotes tell a header from a row.
    let is_word = |column: &Column| column.name.starts_with(char::is_alphabetic);
    let quotes_header =
        !columns.iter().any(|column| column.ty.ty.is_number()) || !columns.iter().all(is_word);
    let mut write_line = |fields: &[Option<Cow<str>>], is_header: bool| {
        // A row of nothing but commas would be taken for a blank line.
        if !for_spreadsheet && fields.iter().all(Option::is_none) {
            line.push_str(NULL);
        }
        for (place, (field, column)) in fields.iter().zip(columns).enumerate() {
            line.push_str(if place == 0 { "" } else { "," });
            match (field.as_deref(), column.ty.ty) {
                (None, _) => {}
                (Some(name), _) if is_header => {
                    push_text(name, for_spreadsheet, quotes_header, &mut line)
                }
                (Some(truth), Type::Bool) => {
                    line.push_str(if truth == "t" { "true" } else { "false" })
                }
                (Some(number), ty) if ty.is_number() => line.push_str(number),
                (Some(text), _) => push_text(text, for_spreadsheet, false, &mut line),
            }
        }
        line.push('\n');
        out.write_all(line.as_bytes()).map(|()| line.clear()).context("could not write the file")
    };
    write_line(
        &columns.iter().map(|column| Some(column.name.as_str().into())).collect::<Vec<_>>(),
        true,
    )?;
    let rows = for_each_row(client, copy, |fields| write_line(fields, false))?;
    out.flush().context("could not write the file").map(|()| rows)
}
