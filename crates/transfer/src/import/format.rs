//! Recognising one file's format, and opening a reader for it.

use std::io::Read;

use anyhow::{Result, ensure};
use encoding_rs::{Encoding, UTF_8};

use super::MOST_COLUMNS;
use super::formats::delimited::{Delimited, Dialect, Separator};
use super::formats::dialect::{Sniffer, sample};
use super::formats::graphml::GraphMl;
use super::formats::guarded;
use super::formats::json_lines::JsonLines;
use super::formats::lines::{LineEnd, Lines};
use super::formats::pajek::{Pajek, is_pajek};
use super::formats::parquet::Parquet;
use super::formats::workbook::{Sheet, transcribe};
use super::options::{FormatName, Overrides};
use super::record::{Element, Rows};
use super::source::{Source, refuse_text};

const MARKUP_SAMPLE: u64 = 1 << 20;

pub(super) enum Format {
    Delimited(&'static Encoding, Dialect),
    /// With the keys that earlier parts had.
    JsonLines(&'static Encoding, Vec<String>),
    Parquet,
    /// A sheet's text, its layout, and its description.
    Workbook(Source, Dialect, String),
    GraphMl(&'static Encoding, Element),
    Pajek(&'static Encoding, Element),
}

/// What is known of a file's columns before it is read.
#[derive(Clone, Copy)]
pub(crate) struct Expected<'a> {
    /// Those of the table, or of the parts before it.
    pub names: &'a [String],
    pub is_later_part: bool,
    /// Whether the parts before it had no header, or nothing else.
    pub lacks_header: bool,
}

fn is_json(sample: &str) -> bool {
    let is_preamble = |line: &&str| line.trim().is_empty() || line.starts_with(['#', '/', '`']);
    let top = sample[sample.split_inclusive('\n').take_while(is_preamble).map(str::len).sum()..]
        .trim_start();
    let next = top.get(1..).unwrap_or_default().trim_start();
    top.starts_with('{') && next.starts_with(['"', '}'])
        || top.starts_with('[') && next.starts_with(['{', '['])
}

/// Whether it starts with a tag, and so may all be one line.
fn is_markup(source: &Source, encoding: &'static Encoding) -> bool {
    let (head, ..) = encoding.decode(&source.head);
    ["<?xml", "<graphml", "<!"].iter().any(|start| head.trim_start().starts_with(start))
}

fn name_by_bytes(source: &Source) -> Option<FormatName> {
    let is_parquet = source.head.starts_with(b"PAR1")
        && (source.head.contains(&0) || source.has_extension(".parquet"));
    // Any other ZIP archive has been unpacked by now.
    let workbook = source.head.starts_with(b"PK\x03\x04").then_some(FormatName::Xlsx);
    is_parquet.then_some(FormatName::Parquet).or(workbook)
}

fn name_by_text(sample: &str) -> Result<FormatName> {
    if sample.trim_start().starts_with('<')
        && ["<graphml", ":graphml "].iter().any(|tag| sample.contains(tag))
    {
        return Ok(FormatName::Graphml);
    } else if is_pajek(sample) {
        return Ok(FormatName::Pajek);
    }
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
            Some(FormatName::Parquet | FormatName::Xlsx | FormatName::Graphml) => String::new(),
            None if is_markup(source, encoding) => {
                let mut top = Vec::new();
                source.read(None)?.take(MARKUP_SAMPLE).read_to_end(&mut top)?;
                encoding.decode(&top).0.into_owned()
            }
            _ => sample(Lines::new(source.read(None)?, encoding, overrides.line_end))?,
        };
        let name = name.map_or_else(|| name_by_text(sample), Ok)?;
        ensure!(
            overrides.sheet.is_none() || name == FormatName::Xlsx,
            "--sheet is for a workbook, and this is none"
        );
        Ok(match name {
            FormatName::Xlsx => Self::of_workbook(source, overrides, expected)?,
            FormatName::Graphml => Self::GraphMl(encoding, Element::Edge),
            FormatName::Pajek => Self::Pajek(encoding, Element::Edge),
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

    fn of_workbook(source: &Source, overrides: &Overrides, expected: Expected) -> Result<Self> {
        let (text, description) =
            guarded(|| transcribe(source, overrides.sheet.as_deref()), "the workbook is damaged")?;
        let overrides = &Overrides {
            separator: Some(Separator::Byte(b'\t')),
            line_end: Some(LineEnd::Cr),
            quote: None,
            comment: overrides.comment.clone().or(Some(String::new())),
            ..overrides.clone()
        };
        let sample = &sample(Lines::new(text.read(None)?, UTF_8, overrides.line_end))?;
        let dialect = Sniffer { sample, overrides, is_named_csv: true, expected }.dialect()?;
        Ok(Self::Workbook(text, dialect, description))
    }

    /// The format of the same file's vertices, if it lists them too.
    pub fn of_vertices(&self) -> Option<Self> {
        match *self {
            Self::GraphMl(encoding, Element::Edge) => {
                Some(Self::GraphMl(encoding, Element::Vertex))
            }
            Self::Pajek(encoding, Element::Edge) => Some(Self::Pajek(encoding, Element::Vertex)),
            _ => None,
        }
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
            Self::Workbook(text, dialect, _) => {
                let lines = Lines::new(text.read(step)?, UTF_8, Some(LineEnd::Cr));
                Box::new(Sheet(Delimited::new(lines, dialect)?))
            }
            Self::GraphMl(encoding, element) => Box::new(GraphMl::new(lines(encoding)?, *element)),
            Self::Pajek(encoding, element) => Box::new(Pajek::new(lines(encoding)?, *element)),
        })
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Delimited(..) => "separated values",
            Self::JsonLines(..) => "JSON Lines",
            Self::Parquet => "Parquet",
            Self::Workbook(..) => "an Excel workbook",
            Self::GraphMl(..) => "GraphML",
            Self::Pajek(..) => "a Pajek network",
        }
    }

    pub fn has_names(&self) -> bool {
        !matches!(self, Self::Delimited(_, dialect) | Self::Workbook(_, dialect, _) if !dialect.has_header)
    }

    /// Whether the values after an edge's ends are numbers, however they are written.
    pub fn has_numeric_weights(&self) -> bool {
        matches!(self, Self::Delimited(_, dialect) if dialect.banner.is_some() && !dialect.has_header)
    }

    pub fn separator(&self) -> Option<u8> {
        match self {
            Self::Delimited(_, Dialect { separator: Separator::Byte(byte), .. }) => Some(*byte),
            _ => None,
        }
    }

    /// What a record's number counts.
    pub fn unit(&self) -> &'static str {
        if matches!(self, Self::Parquet | Self::Workbook(..)) { "row" } else { "line" }
    }

    pub fn description(&self) -> String {
        match self {
            Self::Parquet => self.name().to_owned(),
            Self::Workbook(_, dialect, sheet) => {
                format!(
                    "{}, {sheet}, {} header",
                    self.name(),
                    if dialect.has_header { "a" } else { "no" }
                )
            }
            Self::JsonLines(encoding, _)
            | Self::GraphMl(encoding, _)
            | Self::Pajek(encoding, _) => format!("{}, {}", self.name(), encoding.name()),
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
