//! Recognising one file's format, and opening a reader for it.

use anyhow::{Result, ensure};
use encoding_rs::Encoding;

use super::MOST_COLUMNS;
use super::formats::delimited::{Delimited, Dialect, Separator};
use super::formats::dialect::{Sniffer, sample};
use super::formats::json_lines::JsonLines;
use super::formats::lines::Lines;
use super::formats::parquet::Parquet;
use super::options::{FormatName, Overrides};
use super::record::Rows;
use super::source::{Source, refuse_text};

#[derive(Clone)]
pub(super) enum Format {
    Delimited(&'static Encoding, Dialect),
    /// With the keys that earlier parts had.
    JsonLines(&'static Encoding, Vec<String>),
    Parquet,
}

/// What is known of a file's columns before it is read.
#[derive(Clone, Copy)]
pub(crate) struct Expected<'a> {
    /// Those of the table, or of the parts before it.
    pub names: &'a [String],
    pub is_later_part: bool,
}

fn is_json(sample: &str) -> bool {
    let is_preamble = |line: &&str| line.trim().is_empty() || line.starts_with(['#', '/', '`']);
    let top = sample[sample.split_inclusive('\n').take_while(is_preamble).map(str::len).sum()..]
        .trim_start();
    let next = top.get(1..).unwrap_or_default().trim_start();
    top.starts_with('{') && next.starts_with(['"', '}'])
        || top.starts_with('[') && next.starts_with(['{', '['])
}

fn name_by_bytes(source: &Source) -> Option<FormatName> {
    let is_parquet = source.head.starts_with(b"PAR1")
        && (source.head.contains(&0) || source.has_extension(".parquet"));
    is_parquet.then_some(FormatName::Parquet)
}

fn name_by_text(sample: &str) -> Result<FormatName> {
    refuse_text(sample)?;
    Ok(if is_json(sample) { FormatName::Jsonl } else { FormatName::Csv })
}

impl Format {
    /// `encoding` is the one to try, should it be text.
    pub fn of(
        source: &Source,
        overrides: &Overrides,
        expected: Expected,
        encoding: &'static Encoding,
    ) -> Result<Self> {
        let name = overrides.format.or_else(|| name_by_bytes(source));
        let sample = &match name {
            Some(FormatName::Parquet) => String::new(),
            _ => sample(Lines::new(source.read(None)?, encoding, overrides.line_end))?,
        };
        Ok(match name.map_or_else(|| name_by_text(sample), Ok)? {
            FormatName::Parquet => Self::Parquet,
            FormatName::Jsonl if expected.is_later_part => {
                Self::JsonLines(encoding, expected.names.to_vec())
            }
            FormatName::Jsonl => Self::JsonLines(encoding, Vec::new()),
            FormatName::Csv => {
                let is_named_csv = source.has_extension(".csv") || source.has_extension(".tsv");
                let dialect = Sniffer { sample, overrides, is_named_csv, expected }.dialect()?;
                ensure!(
                    dialect.width <= MOST_COLUMNS,
                    "the rows have {} values, and a table at most {MOST_COLUMNS} columns",
                    dialect.width
                );
                Self::Delimited(encoding, dialect)
            }
        })
    }

    /// A pass over the rows. `step` names its progress bar.
    pub fn rows(
        &self,
        source: &Source,
        overrides: &Overrides,
        step: Option<&'static str>,
    ) -> Result<Box<dyn Rows>> {
        let lines =
            |encoding| anyhow::Ok(Lines::new(source.read(step)?, encoding, overrides.line_end));
        Ok(match self {
            Self::Delimited(encoding, dialect) => {
                Box::new(Delimited::new(lines(encoding)?, dialect)?)
            }
            Self::JsonLines(encoding, keys) => Box::new(JsonLines::new(lines(encoding)?, keys)),
            Self::Parquet => Box::new(Parquet::open(source.unpacked()?, step)?),
        })
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Delimited(..) => "separated values",
            Self::JsonLines(..) => "JSON Lines",
            Self::Parquet => "Parquet",
        }
    }

    pub fn has_names(&self) -> bool {
        !matches!(self, Self::Delimited(_, dialect) if !dialect.has_header)
    }

    pub fn separator(&self) -> Option<u8> {
        match self {
            Self::Delimited(_, Dialect { separator: Separator::Byte(byte), .. }) => Some(*byte),
            _ => None,
        }
    }

    /// What a record's number counts.
    pub fn unit(&self) -> &'static str {
        if matches!(self, Self::Parquet) { "row" } else { "line" }
    }

    pub fn description(&self) -> String {
        match self {
            Self::Parquet => self.name().to_owned(),
            Self::JsonLines(encoding, _) => format!("{}, {}", self.name(), encoding.name()),
            Self::Delimited(encoding, dialect) => {
                let separator = match dialect.separator {
                    Separator::Blanks => "whitespace".to_owned(),
                    Separator::Byte(b'\t') => "tabs".to_owned(),
                    Separator::Byte(byte) => format!("{:?}", char::from(byte)),
                };
                let header = if dialect.has_header { "a header" } else { "no header" };
                let padding = if dialect.trims { ", spaces trimmed" } else { "" };
                format!("separated by {separator}, {header}, {}{padding}", encoding.name())
            }
        }
    }
}
