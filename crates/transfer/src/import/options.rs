//! The flags of `graphite import`.

use std::path::PathBuf;

use encoding_rs::Encoding;

use super::dates::DateOrder;
use super::formats::delimited::Separator;
use super::formats::lines::LineEnd;
use super::numbers::Mark;
use crate::Address;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum FormatName {
    /// Text with any separator
    #[value(alias = "tsv")]
    Csv,
    Jsonl,
    Parquet,
    Xlsx,
    Graphml,
    Pajek,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, folders or archives, all of one shape; - is standard input
    #[arg(value_name = "FILE", required = true)]
    pub(crate) files: Vec<PathBuf>,
    /// The table to add the rows to; created if it does not exist
    #[arg(long)]
    pub(crate) table: String,
    /// Declare a graph of this name, whose edges are the rows
    #[arg(long)]
    pub(crate) graph: Option<String>,
    /// The column, by name or number, that an edge leaves from [default: by its name, else the first]
    #[arg(long, value_name = "COL", requires_all = ["graph", "destination"])]
    pub(crate) source: Option<String>,
    /// The column that an edge leads to [default: by its name, else the second]
    #[arg(long, value_name = "COL", requires_all = ["graph", "source"])]
    pub(crate) destination: Option<String>,
    #[command(flatten)]
    pub address: Address,
    #[command(flatten)]
    pub(crate) overrides: Overrides,
}

impl Arguments {
    /// The columns that the flags name.
    pub(super) fn named_columns(&self) -> Vec<String> {
        let typed = self.overrides.types.iter().map(|(column, _)| column);
        typed.chain(&self.source).chain(&self.destination).cloned().collect()
    }
}

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Worked out from the file, unless given")]
pub(crate) struct Overrides {
    /// The kind of file
    #[arg(long)]
    pub format: Option<FormatName>,
    /// The sheet of a workbook [default: the first that has rows]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// Such as utf-8, utf-16le, windows-1252 or shift_jis
    #[arg(long, value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// The only line end; any other is data
    #[arg(long)]
    pub line_end: Option<LineEnd>,
    /// One character, tab, or whitespace for any run of spaces and tabs
    #[arg(long, visible_alias = "delimiter", value_parser = separator)]
    pub separator: Option<Separator>,
    /// The character around a quoted value, or none
    #[arg(long, value_parser = quote)]
    pub quote: Option<Quote>,
    /// The characters that start a comment line; '' for none
    #[arg(long, value_name = "CHARACTERS")]
    pub comment: Option<String>,
    /// How many lines to pass over at the top
    #[arg(long, value_name = "LINES")]
    pub skip: Option<u64>,
    /// The first row holds the columns' names
    #[arg(long, conflicts_with = "no_header")]
    pub header: bool,
    /// The first row is data
    #[arg(long)]
    pub no_header: bool,
    /// Names for the file's columns, in order
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub columns: Vec<String>,
    /// Whether to drop the spaces around text that is not quoted
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub trim: Option<bool>,
    /// A spelling of NULL, in every column; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub null: Vec<String>,
    /// The decimal mark
    #[arg(long)]
    pub decimal: Option<Mark>,
    /// Whether 03/04/2025 has the day or the month first
    #[arg(long)]
    pub date_order: Option<DateOrder>,
    /// A new column's SQL type, such as zip=text; may be repeated
    #[arg(long = "type", value_name = "COL=TYPE", value_parser = column_type)]
    pub types: Vec<(String, String)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Quote(pub Option<u8>);

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or("no encoding has this name")
}

fn separator(text: &str) -> Result<Separator, &'static str> {
    match text.as_bytes() {
        b"whitespace" | b"space" | b" " => Ok(Separator::Blanks),
        b"tab" | b"\\t" => Ok(Separator::Byte(b'\t')),
        [byte] if !b"\r\n\"".contains(byte) => Ok(Separator::Byte(*byte)),
        _ => Err("give one ASCII character, tab or whitespace"),
    }
}

fn quote(text: &str) -> Result<Quote, &'static str> {
    match text.as_bytes() {
        b"none" | b"" => Ok(Quote(None)),
        [byte] if byte.is_ascii_punctuation() => Ok(Quote(Some(*byte))),
        _ => Err("give one punctuation mark, or none"),
    }
}

fn column_type(text: &str) -> Result<(String, String), String> {
    let (column, ty) = text.rsplit_once('=').ok_or("write it as zip=text")?;
    let ty = crate::names::type_name(ty).map_err(|error| error.to_string())?;
    Ok((column.to_owned(), ty.to_owned()))
}
