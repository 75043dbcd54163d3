//! The second pass: sending the rows, and tracing a refused one back to its line.

use std::io::Write;
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use anyhow::{Result, anyhow};
use postgres::Client;

use super::conversion::Conversion;
use super::counted;
use super::examined::{Examined, Part};
use super::record::Record;
use super::table::Target;
use crate::connection::explain;
use crate::names::quote_identifier;

const MESSAGE_BYTES: usize = 1 << 16;
/// The server stops reading while it parses what it has, and the conversion should go on meanwhile.
const WAITING_MESSAGES: usize = 96;

/// Sends the rows as text. Stops early if they are no longer wanted.
fn convert(
    file: &Examined,
    conversions: &[Conversion],
    messages: SyncSender<String>,
) -> Result<()> {
    let room = || String::with_capacity(MESSAGE_BYTES + MESSAGE_BYTES / 16);
    let (mut text, mut is_first) = (room(), true);
    file.for_each_row(Some("Loading"), |_, record| {
        for (column, conversion) in conversions.iter().enumerate() {
            let (value, spelling) = record.get(column);
            conversion.write(value, spelling, &mut text);
            text.push(if column + 1 == conversions.len() { '\n' } else { '\t' });
        }
        // The server drops a byte order mark at the start, unless it is escaped.
        if std::mem::take(&mut is_first) && text.starts_with('\u{feff}') {
            text.insert(0, '\\');
        }
        text.len() < MESSAGE_BYTES || messages.send(std::mem::replace(&mut text, room())).is_ok()
    })?;
    let _ = messages.send(text);
    Ok(())
}

/// Returns a line for the summary.
pub(super) fn load(
    client: &mut Client,
    Target { table, names, declaration, .. }: &Target,
    conversions: &[Conversion],
    file: &Examined,
) -> Result<String> {
    let columns: Vec<String> = names.iter().map(|name| quote_identifier(name)).collect();
    let mut writer = client
        .copy_in(&format!("COPY {table} ({}) FROM STDIN", columns.join(", ")))
        .map_err(explain)?;
    let sent = thread::scope(|scope| {
        let (sender, messages) = mpsc::sync_channel(WAITING_MESSAGES);
        let converter = scope.spawn(|| convert(file, conversions, sender));
        let sent = messages.into_iter().try_for_each(|text| writer.write_all(text.as_bytes()));
        converter.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map(|()| sent)
    })?;
    // If sending failed, this tells why.
    let count = writer.finish().map_err(|error| locate(error, file, declaration.is_some()))?;
    Ok(sent.map(|()| format!("Imported {} into {table}", counted(count, "row")))?)
}

/// The server counts the rows that it was sent, so the file is read again up to that one.
fn locate(error: postgres::Error, file: &Examined, is_new_table: bool) -> anyhow::Error {
    let place = |report: &postgres::error::DbError| {
        let (_, rest) = report.where_()?.split_once(", line ")?;
        let (number, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let (mut rows_left, mut found) = (number.parse::<u64>().ok()?, None);
        let count_down = |part: &Part, record: &Record| {
            rows_left = rows_left.saturating_sub(1);
            if rows_left == 0 {
                let name = if file.parts.len() > 1 {
                    format!("{}: ", part.source.name)
                } else {
                    String::new()
                };
                found = Some(format!("{name}{} {}", part.format.unit(), record.line));
            }
            found.is_none()
        };
        file.for_each_row(None, count_down).ok()?;
        let column = rest
            .strip_prefix(", column ")
            .map(|rest| rest.split_once(": \"").map_or(rest, |(name, _)| name));
        let column = column.map(|name| format!(", column {name:?}")).unwrap_or_default();
        // Its hints are about COPY's options.
        let detail =
            report.detail().map(|detail| format!("\ndetail: {detail}")).unwrap_or_default();
        let is_misfit = is_new_table && report.code().code().starts_with("22");
        let hint = if is_misfit { "\nhint: --type COL=text takes any value" } else { "" };
        Some(anyhow!(
            "{}{column}: {} ({}){detail}{hint}",
            found?,
            report.message(),
            report.code().code()
        ))
    };
    error.as_db_error().and_then(place).unwrap_or_else(|| explain(error))
}
