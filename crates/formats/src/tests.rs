//! Examples of files as people save them, and of what each option does.

use graphite_types::Result;

use crate::{Chunk, CopyDirection, CopyFormat, OptionValue, Splitter};

pub(crate) type Row = Vec<Option<String>>;
pub(crate) type Options<'a> = &'a [(&'a str, &'a str)];

const CSV: Options<'static> = &[("format", "csv")];

/// A format for the columns `a` and `b`.
pub(crate) fn format(options: Options<'_>, direction: CopyDirection) -> Result<CopyFormat> {
    let option = |&(name, value): &(&str, &str)| {
        let value = if name.starts_with("force") {
            OptionValue::Columns(vec![value.to_owned()])
        } else {
            OptionValue::Text(value.to_owned())
        };
        (name.to_owned(), value)
    };
    let options: Vec<_> = options.iter().map(option).collect();
    CopyFormat::new(&options, direction, &["a".to_owned(), "b".to_owned()])
}

/// Reads `data` in pieces of `size` bytes, into chunks about as small.
pub(crate) fn read_in_pieces(
    options: Options<'_>,
    data: &[u8],
    size: usize,
) -> Result<Vec<(u64, Row)>> {
    let format = format(options, CopyDirection::From)?;
    let mut splitter = Splitter::with_chunk_bytes(&format, size);
    let mut chunks: Vec<Chunk> = Vec::new();
    for piece in data.chunks(size) {
        chunks.extend(splitter.push(piece)?);
    }
    chunks.extend(splitter.finish()?);
    let mut rows: Vec<(u64, Row)> = Vec::new();
    for chunk in &chunks {
        format.read("t", chunk, |line, fields| {
            rows.push((line, fields.iter().map(|field| field.map(str::to_owned)).collect()));
            Ok(())
        })?;
    }
    Ok(rows)
}

pub(crate) fn write(options: Options<'_>, rows: &[Row]) -> Result<Vec<u8>> {
    let format = format(options, CopyDirection::To)?;
    let mut out = Vec::new();
    if format.write_header(&mut out)? {
        out.push(b'\n');
    }
    for row in rows {
        for (column, field) in row.iter().enumerate() {
            format.write_field(column, field.as_deref().map(str::as_bytes), &mut out)?;
        }
        out.push(b'\n');
    }
    Ok(out)
}

/// Each row as `line:a/b`.
fn read(options: Options<'_>, data: &[u8]) -> Vec<String> {
    let show = |(line, row): (u64, Row)| {
        let fields: Vec<_> = row.iter().map(|field| field.as_deref().unwrap_or("NULL")).collect();
        format!("{line}:{}", fields.join("/"))
    };
    read_in_pieces(options, data, 4096).unwrap().into_iter().map(show).collect()
}

#[track_caller]
fn assert_refused(options: Options<'_>, data: &[u8], code: &str, line: u64, hint: &str) {
    let error = read_in_pieces(options, data, 4096).unwrap_err();
    assert_eq!(error.state.code(), code, "{error:?}");
    let context = error.context.as_deref().unwrap();
    assert!(context.starts_with(&format!("COPY t, line {line}")), "{error:?}");
    assert!(error.hint.as_deref().unwrap_or_default().contains(hint), "{error:?}");
}

#[test]
fn every_line_end_and_a_byte_order_mark_give_the_same_rows() {
    for data in ["1,x\n2,y\n", "1,x\r\n2,y\r\n", "1,x\r2,y\r", "1,x\n2,y", "\u{feff}1,x\r\n2,y"] {
        assert_eq!(read(CSV, data.as_bytes()), ["1:1/x", "2:2/y"], "{data:?}");
    }
}

#[test]
fn csv_tells_null_from_empty_and_counts_physical_lines() {
    let rows = read(CSV, b"\"\",\n\"x\n\"\"y\",NA\np\"q,\"r,s\n");
    assert_eq!(rows, ["1:/NULL", "2:x\n\"y/NA", "4:pq,r/s"]);
}

#[test]
fn text_undoes_escapes() {
    assert_eq!(
        read(&[], b"\\N\t\\\\N\n\\101\\x42\\t\t\\303\\251\\q\n"),
        ["1:NULL/\\N", "2:AB\t/éq"]
    );
    assert_refused(&[], b"\\377\tx\n", "22021", 1, "");
    assert_refused(&[], b"\\0\tx\n", "22021", 1, "");
}

#[test]
fn data_stops_at_the_end_marker() {
    assert_eq!(read(&[], b"1\t2\n\\.\n\xff"), ["1:1/2"]);
    assert_eq!(read(CSV, b"\\.,\\.\r\n\\.\r\nrest"), ["1:\\./\\."]);
    assert_refused(&[], b"1\t2\n\\.x\n", "22P04", 2, "");
}

#[test]
fn force_options_change_what_is_null() {
    let options = [("format", "csv"), ("force_not_null", "a"), ("force_null", "b")];
    assert_eq!(read(&options, b",\"\"\n"), ["1:/NULL"]);
}

#[test]
fn a_header_is_skipped_or_matched() {
    assert_eq!(read(&[("header", "on")], b"anything\n1\t2\n"), ["2:1/2"]);
    assert_eq!(read(&[("header", "match")], b"a\tb\n1\t2\n"), ["2:1/2"]);
    assert_refused(&[("header", "match")], b"b\ta\n", "22P04", 1, "");
}

#[test]
fn a_wrong_encoding_is_named() {
    assert_refused(CSV, b"\xff\xfe1\0,\0x\0", "22021", 1, "UTF-16");
    assert_refused(CSV, b"1\0,\0x\0", "22021", 1, "UTF-16");
    assert_refused(CSV, b"1,x\n2,caf\xe9\n", "22021", 2, "WIN1252");
}

#[test]
fn single_byte_encodings_are_converted_both_ways() {
    let (windows, latin) = ([("encoding", "win1252")], [("encoding", "LATIN1")]);
    assert_eq!(read(&windows, b"\x80\t\xe9\n"), ["1:€/é"]);
    assert_eq!(read(&latin, b"\x80\t\xe9\n"), ["1:\u{80}/é"]);
    let rows = [vec![Some("€".to_owned()), Some("é".to_owned())]];
    assert_eq!(write(&windows, &rows).unwrap(), b"\x80\t\xe9\n");
    assert!(write(&latin, &rows).is_err());
}

#[test]
fn a_record_that_does_not_fit_gets_a_hint() {
    assert_refused(CSV, b"1,x\n\n", "22P04", 2, "blank");
    assert_refused(CSV, b"1;x\n", "22P04", 1, "DELIMITER ';'");
    assert_refused(CSV, b"1,5;2,5\n", "22P04", 1, "DELIMITER ';'");
    assert_refused(&[], b"1,x\n", "22P04", 1, "FORMAT csv");
    assert_refused(CSV, b"1,x\n2,\"y\n3,z\n", "22P04", 2, "never closed");
    assert_refused(CSV, b"1,x\n2,y\r\n", "22P04", 2, "End every line");
}

#[test]
fn bad_options_have_the_codes_of_postgresql() {
    let code =
        |options: Options<'_>| format(options, CopyDirection::From).unwrap_err().state.code();
    assert_eq!(code(&[("format", "binary"), ("header", "true")]), "0A000");
    assert_eq!(code(&[("format", "binary"), ("delimiter", ",")]), "42601");
    assert_eq!(code(&[("format", "json")]), "22023");
    assert_eq!(code(&[("encoding", "SJIS")]), "0A000");
    assert_eq!(code(&[("colour", "red")]), "42601");
    assert_eq!(code(&[("null", ""), ("null", "")]), "42601");
    assert_eq!(code(&[("delimiter", "n")]), "22023");
    assert_eq!(code(&[("quote", "'")]), "0A000");
    assert_eq!(code(&[("format", "csv"), ("force_quote", "a")]), "0A000");
    assert_eq!(code(&[("format", "csv"), ("force_null", "c")]), "42P10");
}
