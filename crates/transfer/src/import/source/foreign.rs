//! Formats that are known and not read, so that each is refused by its name.

use anyhow::{Result, bail};

const AS_TABLE: &str = "write it as CSV or Parquet";
const AS_GRAPH: &str = "save it as GraphML, or as a table of edges";

/// How each begins, what it is, and what to do about it.
const BY_FIRST_BYTES: [(&[u8], &str, &str); 22] = [
    (
        b"\xd0\xcf\x11\xe0",
        "an old .xls spreadsheet, or one with a password",
        "save it as plain .xlsx",
    ),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive", "unpack it first"),
    (b"Rar!\x1a\x07", "a RAR archive", "unpack it first"),
    (b"\x04\x22\x4d\x18", "compressed with lz4", "use: lz4 -dc FILE | graphite import - ..."),
    (b"\x1f\x9d", "compressed with compress", "use: gzip -dc FILE | graphite import - ..."),
    (b"LZIP\x01", "compressed with lzip", "use: lzip -dc FILE | graphite import - ..."),
    (b"\x5d\0\0", "compressed with lzma", "use: xz -dc FILE | graphite import - ..."),
    (b"\xff\x06\0\0sNaPpY", "compressed with Snappy", "unpack it first"),
    (b"\xff\xfe\0\0", "UTF-32", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32", "save it as UTF-8"),
    (b"%PDF-", "a PDF document", "save its table as CSV"),
    (b"SQLite format 3", "an SQLite database", "export a table of it as CSV"),
    (b"PGDMP", "an archive of pg_dump", "restore it to PostgreSQL, and copy its tables from there"),
    (b"ARROW1\0", "an Arrow or Feather file", AS_TABLE),
    (b"Obj\x01", "an Avro file", AS_TABLE),
    (b"ORC\n", "an ORC file", AS_TABLE),
    (b"\x89HDF", "an HDF5 file", AS_TABLE),
    (b"\x93NUMPY", "a NumPy array", AS_TABLE),
    (b"MATLAB ", "a MATLAB file", "write it as Matrix Market"),
    (b"\x80\x04\x95", "a Python pickle", AS_TABLE),
    (b"\x80\x05\x95", "a Python pickle", AS_TABLE),
    (b"RDX3\n", "an R workspace", AS_TABLE),
];

/// A member that gives a ZIP archive away as a document.
const BY_MEMBER: [(&str, &str, &str); 4] = [
    ("content.xml", "an OpenDocument file, such as an .ods spreadsheet", "save it as .xlsx or CSV"),
    ("xl/workbook.bin", "a binary .xlsb spreadsheet", "save it as .xlsx or CSV"),
    ("Index/Document.iwa", "a Numbers spreadsheet", "export it as .xlsx or CSV"),
    ("word/document.xml", "a Word document", "save its table as CSV"),
];

pub(super) fn refuse_binary(name: &str, head: &[u8]) -> Result<()> {
    let has_binary = head.contains(&0);
    // A header may well start with the same letters.
    let is_it = |start: &[u8]| {
        head.starts_with(start) && (has_binary || !start.is_ascii() || start.starts_with(b"%"))
    };
    match BY_FIRST_BYTES.iter().find(|(start, ..)| is_it(start)) {
        Some((_, kind, advice)) => bail!("{name} is {kind}, which is not read; {advice}"),
        None if has_binary && head.get(8..12) == Some(b"DUCK") => {
            bail!("{name} is a DuckDB database, which is not read; {AS_TABLE}")
        }
        None => Ok(()),
    }
}

pub(super) fn refuse_zipped(name: &str, has_member: impl Fn(&str) -> bool) -> Result<()> {
    match BY_MEMBER.iter().find(|(member, ..)| has_member(member)) {
        Some((_, kind, advice)) => bail!("{name} is {kind}, which is not read; {advice}"),
        None => Ok(()),
    }
}

/// `sample` is the top of a text that is not GraphML.
pub(crate) fn refuse_text(sample: &str) -> Result<()> {
    let is_content = |line: &&str| !line.is_empty() && !line.starts_with(['#', '/']);
    let lines: Vec<&str> =
        sample.split(['\r', '\n']).map(str::trim).filter(is_content).take(6).collect();
    let top = lines.join("\n");
    let top = top[..top.floor_char_boundary(2048)].to_ascii_lowercase();
    let first = top.lines().next().unwrap_or_default();
    let squeezed: String = top.split_whitespace().collect();
    let is_one_document = lines.len() == 1 || first == "{";
    let has_key = |key: &str| {
        let after = sample.split_once(&format!("\"{key}\":"));
        after.is_some_and(|(_, value)| value.trim_start().starts_with(['[', '{']))
    };
    let starts_dot = |word: &str| matches!(word, "digraph" | "graph" | "strict");

    let (kind, advice) = if top.starts_with('<') && top.contains("<gexf") {
        ("GEXF", AS_GRAPH)
    } else if top.starts_with("<!doctype html") || top.starts_with("<html") {
        ("a web page", "download the file itself")
    } else if top.starts_with("<?xml") {
        ("XML other than GraphML", AS_GRAPH)
    } else if squeezed.starts_with("graph[")
        || squeezed.starts_with("creator\"") && squeezed.contains("graph[")
    {
        ("GML", AS_GRAPH)
    } else if first.split([' ', '{']).next().is_some_and(starts_dot)
        && (first.contains('{') || top.lines().nth(1) == Some("{"))
    {
        ("Graphviz's DOT", AS_GRAPH)
    } else if first.starts_with("nodedef>") {
        ("GDF", AS_GRAPH)
    } else if first.starts_with("dl n=") || first.starts_with("dl n =") {
        ("UCINET's DL", AS_GRAPH)
    } else if first.starts_with("@prefix ") || first.starts_with("@base ") {
        ("RDF in Turtle", "save its triples as a table")
    } else if first.starts_with('{')
        && is_one_document
        && has_key("nodes")
        && (has_key("links") || has_key("edges"))
    {
        ("a graph in node-link JSON", AS_GRAPH)
    } else if top.starts_with("--")
        && ["database dump", "mysql dump", "dump of a graphite"]
            .iter()
            .any(|words| top.contains(words))
    {
        ("a SQL script", "run it with graphite sql -f")
    } else {
        return Ok(());
    };
    bail!("it is {kind}, which is not read; {advice}, or give --format if it is something else")
}
