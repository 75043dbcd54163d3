//! Working out a file's separator, title and header from its first lines.

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use super::banner::Banner;
use super::delimited::{Comments, Dialect, Separator, Splitter, has_comment_mark};
use super::header::{Verdict, is_plainly_header, judge};
use super::lines::Lines;
use crate::import::format::Expected;
use crate::import::numbers::looks_numeric;
use crate::import::options::Overrides;
use crate::import::record::{Record, Spelling};

const SAMPLE_LINES: usize = 1000;
const SAMPLE_BYTES: usize = 4 << 20;
const MOST_TITLE_ROWS: usize = 20;
/// Of those that fit equally well, the last is taken.
const SEPARATORS: [u8; 4] = [b',', b'|', b';', b'\t'];

/// The top of a file.
pub(crate) fn sample(mut lines: Lines) -> Result<String> {
    let (mut text, mut count) = (String::new(), 0);
    while count < SAMPLE_LINES
        && (text.len() < SAMPLE_BYTES || lines.number < 3)
        && let Some((line, end)) = lines.next()?
    {
        count += usize::from(!has_comment_mark(line) && !line.is_empty());
        text.extend([line, end]);
    }
    Ok(text)
}

/// Whether the first row has a name for every column but one that counts 1, 2, 3.
fn has_row_numbers(rows: &[Record]) -> bool {
    let [header, body @ ..] = rows else { return false };
    let is_numbered = |(row, number): (&Record, u32)| {
        row.filled_width() == header.len() + 1 && row.get(0).0.parse() == Ok(number)
    };
    header.len() > 1
        && body.len() > 1
        && !header.cells().any(looks_numeric)
        && body.iter().zip(1..).all(is_numbered)
}

pub(crate) struct Sniffer<'a> {
    pub sample: &'a str,
    pub overrides: &'a Overrides,
    /// Whether the file's name says that spaces do not separate its values.
    pub is_named_csv: bool,
    pub expected: Expected<'a>,
}

/// How well one separator fits.
struct Fit {
    separator: Separator,
    /// The commonest number of fields, and the share of the rows that have it.
    width: usize,
    share: f64,
    /// The share of the fields that hold no other separator.
    clean: f64,
    is_numeric: bool,
    /// Whether the rows have a form that no other separator would give by chance.
    is_distinctive: bool,
    starts_with_numbers: bool,
}

impl Sniffer<'_> {
    /// The sample may end inside a row, and a wrong separator may leave a quote open, so an error
    /// only ends it.
    fn rows(&self, dialect: &Dialect) -> Vec<Record> {
        let splitter =
            Splitter::new(Lines::of_text(self.sample, self.overrides.line_end), dialect.clone());
        let (Ok(mut splitter), mut record) = (splitter, Record::default()) else {
            return Vec::new();
        };
        std::iter::from_fn(|| splitter.next(&mut record).ok()?.then(|| record.clone())).collect()
    }

    fn fit(&self, base: &Dialect, separator: Separator) -> Fit {
        let rows_without = |marks: &str| {
            let comments =
                Comments::Given(self.overrides.comment.as_deref().unwrap_or(marks).to_owned());
            self.rows(&Dialect { separator, comments, ..base.clone() })
        };
        let rows = Some(rows_without("#%"))
            .filter(|rows| !rows.is_empty())
            .unwrap_or_else(|| rows_without(""));
        let mut counts = BTreeMap::new();
        rows.iter().for_each(|row| *counts.entry(row.len()).or_insert(0) += 1);
        let (width, count) = counts.into_iter().max_by_key(|(_, count)| *count).unwrap_or((0, 0));
        let share = |rows: &[Record], holds: &dyn Fn(&Record) -> bool| {
            rows.iter().filter(|row| holds(row)).count() as f64 / rows.len().max(1) as f64
        };
        let cells = rows.iter().flat_map(Record::cells);
        let is_clean = |cell: &&str| {
            !cell.bytes().any(|byte| SEPARATORS.contains(&byte)) || looks_numeric(cell)
        };
        let body = &rows[usize::from(rows.len() > 1)..];
        Fit {
            separator,
            width,
            share: f64::from(count) / rows.len().max(1) as f64,
            clean: cells.clone().filter(is_clean).count() as f64 / cells.count().max(1) as f64,
            is_distinctive: has_row_numbers(&rows)
                || width == 3
                    && share(&rows, &|row| {
                        row.get(2).0.starts_with('{') && !row.get(1).0.contains([',', ';', '|'])
                    }) == 1.0,
            is_numeric: share(body, &|row| row.cells().all(looks_numeric)) > 0.5,
            starts_with_numbers: share(body, &|row| row.cells().take(1).all(looks_numeric)) > 0.9,
        }
    }

    fn best_fit(&self, base: &Dialect) -> Fit {
        let fits = SEPARATORS.into_iter().map(|byte| self.fit(base, Separator::Byte(byte)));
        let best = fits
            .filter(|fit| fit.width > 1)
            .max_by(|a, b| a.share.total_cmp(&b.share).then(a.clean.total_cmp(&b.clean)));
        let blanks = self.fit(base, Separator::Blanks);
        let blanks_win = blanks.width > 1
            && match &best {
                other
                    if blanks.is_distinctive
                        && other.as_ref().is_none_or(|other| !other.is_distinctive) =>
                {
                    true
                }
                None => blanks.is_numeric || !self.is_named_csv && blanks.share > 0.8,
                Some(tabs) if tabs.separator == Separator::Byte(b'\t') => {
                    blanks.share > tabs.share && (blanks.is_numeric || blanks.share == 1.0)
                        || blanks.is_numeric
                            && blanks.share == tabs.share
                            && blanks.width < tabs.width
                }
                Some(other) => {
                    (blanks.is_numeric || blanks.clean == 1.0 && blanks.width > other.width)
                        && blanks.share >= other.share
                        && !self.is_named_csv
                }
            };
        if blanks_win {
            blanks
        } else {
            best.unwrap_or_else(|| self.fit(base, Separator::Byte(b',')))
        }
    }

    pub fn dialect(&self) -> Result<Dialect> {
        let (overrides, top) =
            (self.overrides, self.sample.split(['\r', '\n']).next().unwrap_or_default());
        // Spreadsheets read and write a first line that names the separator.
        let named = match top.trim_matches('"').as_bytes() {
            [b's', b'e', b'p', b'=', byte] => Some(Separator::Byte(*byte)),
            _ => None,
        };
        let banner = Banner::of(self.sample)?;
        let size_line = banner.as_ref().map_or(0, |banner| banner.size_line);
        let mut dialect = Dialect {
            separator: Separator::Blanks,
            quote: overrides.quote.map_or(Some(b'"'), |quote| quote.0),
            comments: Comments::Given(String::new()),
            skipped_lines: overrides.skip.unwrap_or(size_line.max(named.is_some().into())),
            has_header: false,
            has_row_numbers: false,
            width: 0,
            trims: false,
            banner,
        };
        let fit = overrides
            .separator
            .or(named)
            .map_or_else(|| self.best_fit(&dialect), |separator| self.fit(&dialect, separator));
        let guessed = Comments::Guessed { rows_start_with_numbers: fit.starts_with_numbers };
        dialect.comments = overrides.comment.clone().map_or(guessed, Comments::Given);
        (dialect.separator, dialect.width) = (fit.separator, fit.width);

        let rows = self.rows(&dialect);
        if !overrides.no_header && has_row_numbers(&rows) {
            return Ok(Dialect {
                has_header: true,
                has_row_numbers: true,
                trims: overrides.trim == Some(true),
                ..dialect
            });
        }
        let first = match overrides.skip {
            Some(_) => 0,
            None if dialect.banner.is_some() => 0,
            None => self.title_rows(&rows, &dialect),
        };
        let Some((row, body)) = rows.get(first..).and_then(<[Record]>::split_first) else {
            return Ok(dialect);
        };
        if first > 0 {
            dialect.skipped_lines = row.line - 1;
        }
        // Such a file has no header, and KONECT may leave out a row's last values.
        if dialect.banner.is_some() && !overrides.header && row.cells().take(2).all(looks_numeric) {
            return Ok(Dialect {
                width: rows.iter().map(Record::filled_width).max().unwrap_or(0),
                ..dialect
            });
        }
        dialect.has_header = match self.verdict(row, body) {
            Verdict::Header | Verdict::LikelyHeader => true,
            Verdict::Data => false,
            Verdict::NoSign if fit.separator == Separator::Blanks || self.expected.lacks_header => {
                false
            }
            Verdict::NoSign | Verdict::Mixed => bail!(
                "line {} could be the columns' names or a row of data; add --header or --no-header, or --skip if it is a title",
                row.line
            ),
        };
        if dialect.has_header || row.filled_width() > fit.width || row.len() < fit.width {
            dialect.width = if row.len() == fit.width { row.len() } else { row.filled_width() };
        }
        let is_padded = |row: &&Record| {
            row.len() > 1
                && (1..row.len()).all(|column| {
                    row.get(column).0.starts_with(' ')
                        || row.get(column - 1).0.ends_with(' ')
                        || row.get(column).0.is_empty()
                })
                && row.fields.iter().any(|(span, spelling)| {
                    *spelling == Spelling::Bare && row.text[span.clone()].contains(' ')
                })
                && row.filled_width() > 1
        };
        dialect.trims = overrides
            .trim
            .unwrap_or(rows[first..].iter().filter(is_padded).count() * 2 > rows.len() - first);
        Ok(dialect)
    }

    fn verdict(&self, row: &Record, body: &[Record]) -> Verdict {
        match (self.overrides.header, self.overrides.no_header) {
            (true, _) => Verdict::Header,
            (_, true) => Verdict::Data,
            _ => judge(row, body, self.expected.names),
        }
    }

    /// How many rows stand above the table. One that could be damaged data is never among them.
    fn title_rows(&self, rows: &[Record], dialect: &Dialect) -> usize {
        let filled = |row: &Record| row.cells().filter(|cell| !cell.is_empty()).count();
        let widest =
            rows.iter().filter(|row| row.len() == dialect.width).map(Record::filled_width).max();
        let fits =
            |row: &Record| row.filled_width() <= dialect.width && row.len() >= widest.unwrap_or(0);
        // A spreadsheet pads a title with empty cells.
        let is_sparse = |row: &Record| {
            filled(row) * 2 <= dialect.width
                && row.cells().next().is_some_and(|cell| !cell.is_empty())
        };
        let first_that = |holds: &dyn Fn(&Record) -> bool| {
            rows.iter().take(MOST_TITLE_ROWS).position(holds).unwrap_or(0)
        };

        let full = first_that(&|row| fits(row) && !is_sparse(row));
        let is_all_words = |row: &Record| !row.cells().any(looks_numeric);
        if let Some([title, header, body @ ..]) = rows.get(full..)
            && !self.overrides.no_header
            && is_all_words(title)
            && header.cells().ne(title.cells())
            && fits(header)
            && is_plainly_header(header, body)
        {
            return full + 1;
        }
        let is_lone_title = |row: &Record| filled(row) == 1 && row.text.trim().contains(' ');
        match (full > 0).then(|| self.verdict(&rows[full], &rows[full + 1..])) {
            Some(Verdict::Header) => return full,
            Some(Verdict::LikelyHeader) if rows[..full].iter().all(is_lone_title) => return full,
            _ => {}
        }
        let first = first_that(&fits);
        let is_title = |row: &Record| {
            let numbers = row.cells().filter(|cell| looks_numeric(cell)).count();
            let is_summary = numbers > 0
                && !row.cells().rev().take(1).chain(row.cells().take(1)).all(looks_numeric);
            // `weight` over `1,5` may be one column's name.
            let may_be_name = row.len() == 1
                && !row.text.trim().contains(' ')
                && dialect.width == 2
                && dialect.separator == Separator::Byte(b',');
            !may_be_name
                && numbers < filled(row)
                && (filled(row) == 1 || is_summary || dialect.separator == Separator::Blanks)
        };
        let heads_a_table = first > 0
            && (rows[first].cells().all(looks_numeric)
                || self.verdict(&rows[first], &rows[first + 1..]) == Verdict::LikelyHeader);
        if heads_a_table && rows[..first].iter().all(is_title) { first } else { 0 }
    }
}
