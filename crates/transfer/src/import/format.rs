//! Recognising a file's format, and the first pass over it.

use anyhow::{Result, ensure};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::MOST_COLUMNS;
use super::formats::delimited::{Delimited, Dialect, Separator};
use super::formats::dialect::{Sniffer, sample};
use super::formats::json_lines::JsonLines;
use super::formats::lines::{Lines, Undecodable, evident_encoding, has_utf8};
use super::formats::parquet::Parquet;
use super::options::{FormatName, Overrides};
use super::record::{Record, Rows};
use super::source::Source;
use super::survey::{Habits, Survey, Tools};

enum Format {
    Delimited(&'static Encoding, Dialect),
    JsonLines(&'static Encoding),
    Parquet(std::fs::File),
}

/// A file, and all that is known of it before any row is sent.
pub(super) struct Examined<'a> {
    source: &'a Source,
    overrides: &'a Overrides,
    format: Format,
    /// For each column: its name, which may be empty or repeat, and what its values are like.
    pub names: Vec<String>,
    pub surveys: Vec<Survey>,
    /// The columns' types, if the file declares them.
    pub declared: Option<Vec<String>>,
    pub habits: Habits,
    pub notes: Vec<String>,
}

fn is_json(sample: &str) -> bool {
    let is_preamble = |line: &&str| line.trim().is_empty() || line.starts_with(['#', '/', '`']);
    let top = sample[sample.split_inclusive('\n').take_while(is_preamble).map(str::len).sum()..]
        .trim_start();
    let next = top.get(1..).unwrap_or_default().trim_start();
    top.starts_with('{') && next.starts_with(['"', '}'])
        || top.starts_with('[') && next.starts_with(['{', '['])
}

impl<'a> Examined<'a> {
    /// `known_names` are the columns of the table, if it exists.
    pub fn of(
        source: &'a Source,
        overrides: &'a Overrides,
        known_names: &[String],
    ) -> Result<Self> {
        let is_parquet = source.head.starts_with(b"PAR1")
            && (source.head.contains(&0) || source.has_extension(".parquet"));
        if overrides.format.map_or(is_parquet, |format| format == FormatName::Parquet) {
            let file = source.unpacked()?;
            let rows = Parquet::open(file.try_clone()?, None)?;
            let (names, surveys) = (rows.names(), vec![Survey::UNSEEN; rows.types.len()]);
            return Ok(Self {
                names,
                surveys,
                declared: Some(rows.types),
                ..Self::new(source, overrides, Format::Parquet(file))
            });
        }
        let evident = overrides.encoding.or_else(|| evident_encoding(&source.head));
        match Self::of_text(source, overrides, known_names, evident.unwrap_or(UTF_8)) {
            Err(error)
                if evident.is_none()
                    && error.is::<Undecodable>()
                    && !has_utf8(source.read(None)?)? =>
            {
                Self::of_text(source, overrides, known_names, WINDOWS_1252)
            }
            outcome => outcome,
        }
    }

    fn new(source: &'a Source, overrides: &'a Overrides, format: Format) -> Self {
        let separator = match &format {
            Format::Delimited(_, Dialect { separator: Separator::Byte(byte), .. }) => Some(*byte),
            _ => None,
        };
        let habits = Habits {
            given_mark: overrides.decimal,
            given_order: overrides.date_order,
            separator,
            ..Habits::default()
        };
        Self {
            source,
            overrides,
            format,
            names: Vec::new(),
            surveys: Vec::new(),
            declared: None,
            habits,
            notes: Vec::new(),
        }
    }

    fn of_text(
        source: &'a Source,
        overrides: &'a Overrides,
        known_names: &[String],
        encoding: &'static Encoding,
    ) -> Result<Self> {
        let sample = &sample(Lines::new(source.read(None)?, encoding, overrides.line_end))?;
        let format = if overrides
            .format
            .map_or_else(|| is_json(sample), |format| format == FormatName::Jsonl)
        {
            Format::JsonLines(encoding)
        } else {
            let is_named_csv = source.has_extension(".csv") || source.has_extension(".tsv");
            let dialect = Sniffer { sample, overrides, is_named_csv, known_names }.dialect()?;
            ensure!(
                dialect.width <= MOST_COLUMNS,
                "the rows have {} values, and a table at most {MOST_COLUMNS} columns",
                dialect.width
            );
            Format::Delimited(encoding, dialect)
        };
        let mut file = Self::new(source, overrides, format);
        let (mut rows, mut record, mut tools) =
            (file.rows(Some("Reading"))?, Record::default(), Tools::new(&overrides.null));
        let mut count = 0u64;
        while rows.next(&mut record)? {
            count += 1;
            if file.surveys.len() < record.len() {
                file.surveys.resize(record.len().min(MOST_COLUMNS), Survey::EMPTY);
            }
            for (column, survey) in file.surveys.iter_mut().enumerate().take(record.len()) {
                let (text, spelling) = record.get(column);
                survey.see(text, spelling, record.line, &mut tools);
            }
        }
        (file.names, file.notes) = (rows.names(), rows.notes());
        ensure!(
            !file.names.is_empty() && (count > 0 || file.has_names()),
            "there are no rows in it"
        );
        file.surveys.resize(file.names.len(), Survey::EMPTY);
        file.habits.learn(&file.surveys);
        Ok(file)
    }

    /// A pass over the rows. `step` names its progress bar.
    pub fn rows(&self, step: Option<&'static str>) -> Result<Box<dyn Rows>> {
        let lines = |encoding| {
            anyhow::Ok(Lines::new(self.source.read(step)?, encoding, self.overrides.line_end))
        };
        Ok(match &self.format {
            Format::Delimited(encoding, dialect) => {
                Box::new(Delimited::new(lines(encoding)?, dialect)?)
            }
            Format::JsonLines(encoding) => Box::new(JsonLines::new(lines(encoding)?)),
            Format::Parquet(file) => Box::new(Parquet::open(file.try_clone()?, step)?),
        })
    }

    pub fn has_names(&self) -> bool {
        !matches!(&self.format, Format::Delimited(_, dialect) if !dialect.has_header)
    }

    pub fn can_be_key(&self, column: usize) -> bool {
        let declared = self.declared.as_ref().map(|types| &types[column]);
        let is_time = declared.is_some_and(|ty| ty.starts_with("time") || ty == "date");
        !is_time && self.surveys[column].can_be_key()
    }

    /// What a record's number counts.
    pub fn unit(&self) -> &'static str {
        if matches!(self.format, Format::Parquet(_)) { "row" } else { "line" }
    }

    pub fn description(&self) -> String {
        let text = match &self.format {
            Format::Parquet(_) => "Parquet".to_owned(),
            Format::JsonLines(encoding) => format!("JSON Lines, {}", encoding.name()),
            Format::Delimited(encoding, dialect) => {
                let separator = match dialect.separator {
                    Separator::Blanks => "whitespace".to_owned(),
                    Separator::Byte(b'\t') => "tabs".to_owned(),
                    Separator::Byte(byte) => format!("{:?}", char::from(byte)),
                };
                let header = if dialect.has_header { "a header" } else { "no header" };
                let padding = if dialect.trims { ", spaces trimmed" } else { "" };
                format!("separated by {separator}, {header}, {}{padding}", encoding.name())
            }
        };
        if self.source.is_gzip { text + ", gzip" } else { text }
    }
}
