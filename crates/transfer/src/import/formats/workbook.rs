//! Reading a sheet of an Excel workbook.
//!
//! The sheet is first written to a temporary file as separated values, a row on each line, with
//! quotes around its text cells. So its title and header are found as in any such file.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};

use anyhow::{Context, Result, bail, ensure};
use calamine::{Cell, DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::delimited::Delimited;
use crate::import::MOST_COLUMNS;
use crate::import::record::{Findings, Record, Rows, Spelling};
use crate::import::source::Source;

const DAMAGED: &str = "the workbook is cut short or damaged";
/// Excel's own limit.
const MOST_ROWS: u32 = 1 << 20;
/// All parts but the sheets, chiefly the table of texts, are held in memory.
const MOST_HELD: u64 = 1 << 30;

type Workbook = Xlsx<BufReader<File>>;

/// Unpacks every part once, which verifies its checksum and its size.
fn check(source: &Source, file: &File) -> Result<()> {
    let mut archive = ZipArchive::new(BufReader::new(file)).context(DAMAGED)?;
    let (mut left, mut held) = (source.allowance, 0);
    for index in 0..archive.len() {
        let is_sheet =
            archive.name_for_index(index).context(DAMAGED)??.starts_with("xl/worksheets/");
        let member = archive.by_index(index).context(DAMAGED)?;
        let length = io::copy(&mut left.limit(member), &mut io::sink()).context(DAMAGED)?;
        left.spend(length)?;
        held += if is_sheet { 0 } else { length };
        ensure!(
            held <= MOST_HELD,
            "the workbook's texts take more than {} GiB; save the sheet as CSV",
            MOST_HELD >> 30
        );
    }
    Ok(())
}

/// Visits the cells that hold a value, row by row.
fn for_each_cell(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(&Cell<DataRef>) -> Result<()>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).context(DAMAGED)?;
    while let Some(cell) = cells.next_cell().context(DAMAGED)? {
        if !matches!(cell.get_value(), DataRef::Empty) {
            visit(&cell)?;
        }
    }
    Ok(())
}

fn time_text(time: &ExcelDateTime) -> String {
    let millis = (time.as_f64() * 86_400_000.0).round() as i64;
    let clock = |millis: u64| {
        let (seconds, fraction) = (millis / 1000, millis % 1000);
        let fraction = if fraction == 0 { String::new() } else { format!(".{fraction:03}") };
        format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    if time.is_duration() || time.as_f64() < 1.0 {
        return format!("{}{}", if millis < 0 { "-" } else { "" }, clock(millis.unsigned_abs()));
    }
    // Past the year 9999 Excel shows no date.
    if time.as_f64() >= 2_958_466.0 {
        return time.as_f64().to_string();
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match ((u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second)) * 1000
        + u64::from(milli)
    {
        0 => date,
        millis => format!("{date} {}", clock(millis)),
    }
}

fn write_value(value: &DataRef, out: &mut impl Write) -> io::Result<()> {
    let mut quoted = |text: &str| write!(out, "\"{}\"", text.replace('"', "\"\""));
    match value {
        DataRef::String(text) => quoted(text),
        DataRef::SharedString(text) => quoted(text),
        DataRef::Error(error) => quoted(&error.to_string()),
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Float(number) if *number == 0.0 || (1e-9..1e18).contains(&number.abs()) => {
            write!(out, "{number}")
        }
        DataRef::Float(number) => write!(out, "{number:e}"),
        DataRef::Bool(truth) => write!(out, "{truth}"),
        DataRef::DateTime(time) => write!(out, "{}", time_text(time)),
        DataRef::Empty => Ok(()),
    }
}

/// The sheet with tabs between its cells and CR after its rows, since a cell breaks its lines with
/// LF. `None` if it is empty.
fn write_sheet(workbook: &mut Workbook, sheet: &str) -> Result<Option<File>> {
    let (mut first, mut last) = (u32::MAX, 0);
    for_each_cell(workbook, sheet, |cell| {
        (first, last) = (first.min(cell.get_position().1), last.max(cell.get_position().1));
        Ok(())
    })?;
    let Some(span) = last.checked_sub(first) else { return Ok(None) };
    ensure!(
        (span as usize) < MOST_COLUMNS,
        "the sheet has more than {MOST_COLUMNS} columns, which is a table's limit"
    );
    let merges = workbook.merge_cells_by_sheet_name(sheet).context(DAMAGED)?;
    let last_rows: HashMap<(u32, u32), u32> =
        merges.iter().map(|merge| (merge.start, merge.end.0)).collect();
    let mut out = BufWriter::new(tempfile::tempfile()?);
    // Each column's latest text, and the last row that it fills: pandas merges the cells of a repeated value.
    let mut cells: Vec<(Vec<u8>, u32)> = vec![Default::default(); span as usize + 1];
    let mut previous: Option<(u32, u32)> = None;
    for_each_cell(workbook, sheet, |cell| {
        let (row, column) = cell.get_position();
        ensure!(row < MOST_ROWS && previous < Some((row, column)), DAMAGED);
        let above = previous.replace((row, column)).map(|(above, _)| above);
        if above != Some(row) {
            above.iter().try_for_each(|&above| write_row(&cells, above, &mut out))?;
            out.write_all(&b"\r".repeat((row - above.unwrap_or(0)) as usize))?;
        }
        let (text, last_row) = &mut cells[(column - first) as usize];
        *last_row = last_rows.get(&(row, column)).copied().unwrap_or(row);
        text.clear();
        Ok(write_value(cell.get_value(), text)?)
    })?;
    previous.iter().try_for_each(|&(row, _)| write_row(&cells, row, &mut out))?;
    Ok(Some(out.into_inner()?))
}

fn write_row(cells: &[(Vec<u8>, u32)], row: u32, out: &mut impl Write) -> io::Result<()> {
    let texts = cells.iter().map(|(text, last_row)| if row <= *last_row { &text[..] } else { b"" });
    out.write_all(&texts.collect::<Vec<_>>().join(&b'\t'))
}

/// The sheet that is named, else the first that is shown and has a value: its text, and its name
/// with those of the others.
pub(crate) fn transcribe(source: &Source, named: Option<&str>) -> Result<(Source, String)> {
    let mut file = source.unpacked()?;
    check(source, &file)?;
    file.rewind()?;
    let mut workbook = Xlsx::new(BufReader::new(file)).context(DAMAGED)?;
    let sheets: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .cloned()
        .collect();
    let names: Vec<&String> = sheets.iter().map(|sheet| &sheet.name).collect();
    for sheet in &sheets {
        let is_wanted = named.map_or(sheet.visible == SheetVisible::Visible, |name| {
            name.to_lowercase() == sheet.name.to_lowercase()
        });
        if is_wanted && let Some(text) = write_sheet(&mut workbook, &sheet.name)? {
            let others =
                if names.len() > 1 { format!(" of {names:?} (--sheet)") } else { String::new() };
            return Ok((source.replaced_by(text)?, format!("sheet {:?}{others}", sheet.name)));
        }
    }
    match named {
        Some(name) => bail!("there is no sheet {name:?} with rows in it; the sheets are {names:?}"),
        None => bail!("there are no rows in it"),
    }
}

/// The rows of a transcribed sheet. A text cell may still mean anything, and any other is exact.
pub(crate) struct Sheet(pub Delimited);

impl Rows for Sheet {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        let has_row = self.0.next(record)?;
        for (span, spelling) in &mut record.fields {
            let is_text = *spelling == Spelling::Quoted || span.start == span.end;
            *spelling = if is_text { Spelling::Bare } else { Spelling::Exact };
        }
        Ok(has_row)
    }

    fn names(&self) -> Vec<String> {
        self.0.names()
    }

    fn findings(&self) -> Findings {
        self.0.findings()
    }
}
