//! The second pass: sending the rows, and tracing a refused one back to its line.

use std::io::Write;

use anyhow::{Result, anyhow};
use postgres::Client;

use super::conversion::Conversion;
use super::format::Examined;
use super::record::Record;
use crate::connection::explain;
use crate::names::quote_identifier;

const MESSAGE_BYTES: usize = 1 << 16;

/// Returns how many rows were loaded.
pub(super) fn load(
    client: &mut Client,
    table: &str,
    names: &[String],
    conversions: &[Conversion],
    file: &Examined,
) -> Result<u64> {
    let columns: Vec<String> = names.iter().map(|name| quote_identifier(name)).collect();
    let mut writer = client
        .copy_in(&format!("COPY {table} ({}) FROM STDIN", columns.join(", ")))
        .map_err(explain)?;
    let (mut rows, mut record, mut text) =
        (file.rows(Some("Loading"))?, Record::default(), String::new());
    // The server drops a byte order mark at the start, unless it is escaped.
    let mut is_first = true;
    while rows.next(&mut record)? {
        for (column, conversion) in conversions.iter().enumerate() {
            let (value, spelling) = record.get(column);
            conversion.write(value, spelling, &mut text);
            text.push(if column + 1 == conversions.len() { '\n' } else { '\t' });
        }
        if std::mem::take(&mut is_first) && text.starts_with('\u{feff}') {
            text.insert(0, '\\');
        }
        if text.len() >= MESSAGE_BYTES {
            // A refusal shows when the COPY is finished.
            if writer.write_all(text.as_bytes()).is_err() {
                break;
            }
            text.clear();
        }
    }
    drop(rows);
    let sent = writer.write_all(text.as_bytes());
    let count = writer.finish().map_err(|error| locate(error, file))?;
    Ok(sent.map(|()| count)?)
}

/// The server counts the rows that it was sent, so the file is read again up to that one.
fn locate(error: postgres::Error, file: &Examined) -> anyhow::Error {
    let place = |report: &postgres::error::DbError| {
        let (_, rest) = report.where_()?.split_once(", line ")?;
        let (number, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let (mut rows, mut record) = (file.rows(None).ok()?, Record::default());
        (0..number.parse::<u64>().ok()?).try_for_each(|_| rows.next(&mut record).ok().map(drop))?;
        let column = rest
            .strip_prefix(", column ")
            .map(|rest| rest.split_once(": \"").map_or(rest, |(name, _)| name));
        let column = column.map(|name| format!(", column {name:?}")).unwrap_or_default();
        // Its hints are about COPY's options.
        let detail =
            report.detail().map(|detail| format!("\ndetail: {detail}")).unwrap_or_default();
        Some(anyhow!(
            "{} {}{column}: {} ({}){detail}",
            file.unit(),
            record.line,
            report.message(),
            report.code().code()
        ))
    };
    error.as_db_error().and_then(place).unwrap_or_else(|| explain(error))
}
