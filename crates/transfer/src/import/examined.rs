//! The first pass: reading the parts of one table, to learn its columns before any row is sent.

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::ends::is_key_name;
use super::format::{Expected, Format};
use super::formats::lines::{Undecodable, evident_encoding, has_utf8};
use super::formats::neo4j;
use super::formats::xml::declared_encoding;
use super::options::Overrides;
use super::record::{Findings, Record, Rows};
use super::source::Source;
use super::survey::{Habits, Survey, Tools};
use super::table::{by_name, common_type, unique_names};
use super::{MOST_COLUMNS, counted};

const MOST_NOTES: usize = 20;

pub(super) struct Part<'a> {
    pub source: &'a Source,
    pub format: Format,
    /// Where each of the table's columns is in this part, if not in its own place.
    places: Option<Vec<usize>>,
}

impl Part<'_> {
    /// Reads the next row, with its columns in the table's order.
    #[inline]
    pub fn next(&self, rows: &mut dyn Rows, record: &mut Record) -> Result<bool> {
        let has_row = rows.next(record)?;
        if let Some(places) = &self.places {
            record.arrange(places);
        }
        Ok(has_row)
    }
}

pub(super) struct Examined<'a> {
    pub parts: Vec<Part<'a>>,
    pub overrides: &'a Overrides,
    /// For each column: its name, which may be empty or repeat, and what its values are like.
    pub names: Vec<String>,
    pub surveys: Vec<Survey>,
    pub found: Findings,
    pub habits: Habits,
    /// Whether the first part is a header and no rows.
    is_header_apart: bool,
}

impl<'a> Examined<'a> {
    /// `known_names` are the columns of the table, if it exists, and `flagged` those that flags name.
    pub fn of(
        sources: &'a [Source],
        overrides: &'a Overrides,
        known_names: &[String],
        flagged: &[String],
    ) -> Result<Self> {
        let (mut file, mut count) = (Self::empty(overrides), 0);
        for source in sources {
            let names =
                if file.parts.is_empty() { known_names.to_vec() } else { file.names.clone() };
            let is_later_part = !file.parts.is_empty();
            let lacks_header = is_later_part && (!file.has_names() || file.is_header_apart);
            let expected = Expected { names: &names, is_later_part, lacks_header };
            count += blame(file.add_source(source, expected), source, sources.len())?;
            file.is_header_apart |= count == 0;
        }
        ensure!(
            !file.names.is_empty() && (count > 0 || file.has_names()),
            "there are no rows in it"
        );
        let separator = file.parts[0].format.separator();
        if let Some(other) = file.parts.iter().find(|part| part.format.separator() != separator) {
            ensure!(
                overrides.decimal.is_some() || !file.surveys.iter().any(Survey::has_grouped_digits),
                "{} has another separator than the first file, and may have another decimal mark; add --decimal, or import it by itself",
                other.source.name
            );
        }
        // A table or a flag that has the header's names as they are written keeps them so.
        let is_as_written = known_names
            .iter()
            .chain(flagged)
            .any(|name| name.contains(':') && file.names.contains(name));
        if !is_as_written
            && overrides.columns.is_empty()
            && matches!(file.parts[0].format, Format::Delimited(..))
        {
            file.habits.has_lists = neo4j::interpret(&mut file.names, &mut file.found);
        }
        file.finish();
        Ok(file)
    }

    /// The same file's vertices, if it lists them too.
    pub fn vertices(&self) -> Result<Option<Self>> {
        let Some(format) = self.parts[0].format.of_vertices() else { return Ok(None) };
        let mut file = Self::empty(self.overrides);
        file.add_part(self.parts[0].source, format)?;
        file.finish();
        Ok(Some(file))
    }

    fn empty(overrides: &'a Overrides) -> Self {
        let habits = Habits {
            given_mark: overrides.decimal,
            given_order: overrides.date_order,
            ..Habits::default()
        };
        let (parts, names, surveys) = Default::default();
        Self {
            parts,
            overrides,
            names,
            surveys,
            found: Findings::default(),
            habits,
            is_header_apart: false,
        }
    }

    /// Returns how many rows it saw.
    fn add_source(&mut self, source: &'a Source, expected: Expected) -> Result<u64> {
        let (overrides, surveys) = (self.overrides, self.surveys.clone());
        let add = |file: &mut Self, encoding: &'static Encoding| {
            file.add_part(source, Format::of(source, overrides, expected, encoding)?)
        };
        let evident = overrides
            .encoding
            .or_else(|| evident_encoding(&source.head))
            .or_else(|| declared_encoding(&source.head));
        match add(self, evident.unwrap_or(UTF_8)) {
            Err(error)
                if evident.is_none()
                    && error.is::<Undecodable>()
                    && !has_utf8(source.read(None)?)? =>
            {
                self.surveys = surveys;
                add(self, WINDOWS_1252)
            }
            outcome => outcome,
        }
    }

    fn add_part(&mut self, source: &'a Source, format: Format) -> Result<u64> {
        let mut rows = format.rows(source, self.overrides, Some("Reading"))?;
        let part = Part { places: self.places_of(&format, &rows.names())?, source, format };
        let count = self.survey(&part, rows.as_mut())?;
        if self.parts.is_empty() || matches!(part.format, Format::JsonLines(..)) {
            self.names = rows.names();
        }
        self.surveys.resize(self.names.len(), Survey::EMPTY);
        self.add_findings(&part, rows.findings())?;
        self.parts.push(part);
        Ok(count)
    }

    /// Matches a part's columns to the first's: by name, or in order if it has no header.
    fn places_of(&self, format: &Format, names: &[String]) -> Result<Option<Vec<usize>>> {
        let Some(first) = self.parts.first() else { return Ok(None) };
        let (kind, other) = (first.format.name(), &first.source.name);
        ensure!(
            format.name() == kind,
            "it holds {}, and {other} holds {kind}; import each by itself",
            format.name()
        );
        ensure!(
            format.of_vertices().is_none(),
            "{kind} holds a whole graph, so import each such file by itself"
        );
        if names == self.names || names.len() == self.names.len() && !format.has_names() {
            return Ok(None);
        }
        let [own, wanted] =
            [names, &self.names].map(|names| unique_names(names.iter().map(String::as_str)));
        let places: Option<Vec<usize>> = wanted.iter().map(|name| by_name(&own, name)).collect();
        let is_whole = |places: &Vec<usize>| (0..own.len()).all(|place| places.contains(&place));
        match places.filter(is_whole) {
            None => bail!(
                "it has the columns {own:?}, and {other} has {wanted:?}; files of one table must have one shape"
            ),
            places => Ok(places),
        }
    }

    fn survey(&mut self, part: &Part, rows: &mut dyn Rows) -> Result<u64> {
        let (mut record, mut tools, mut count) =
            (Record::default(), Tools::new(&self.overrides.null), 0);
        if let Format::Parquet = part.format {
            // Its types are declared, so all that is left to learn is whether floats are keys.
            if self.parts.is_empty() {
                let survey = |(name, ty): (String, Option<String>)| match ty.as_deref() {
                    Some("real" | "double precision") if is_key_name(&name) => Survey::EMPTY,
                    _ => Survey::UNSEEN,
                };
                self.surveys =
                    rows.names().into_iter().zip(rows.findings().types).map(survey).collect();
            }
            if self.surveys.iter().all(|survey| survey.is_unseen) {
                return Ok(0);
            }
        }
        while part.next(rows, &mut record)? {
            count += 1;
            if self.surveys.len() < record.len() {
                self.surveys.resize(record.len().min(MOST_COLUMNS), Survey::EMPTY);
            }
            for (column, survey) in self.surveys.iter_mut().enumerate().take(record.len()) {
                let (text, spelling) = record.get(column);
                if !survey.is_unseen {
                    survey.see(text, spelling, record.line, &mut tools);
                }
            }
        }
        Ok(count)
    }

    fn add_findings(&mut self, part: &Part, mut found: Findings) -> Result<()> {
        found.types.resize(self.names.len(), None);
        self.found.types.resize(self.names.len(), None);
        for (column, known) in self.found.types.iter_mut().enumerate() {
            let place = part.places.as_ref().map_or(column, |places| places[column]);
            *known = match (known.take(), found.types[place].take()) {
                (Some(earlier), Some(own)) => {
                    Some(common_type(&earlier, &own).with_context(|| {
                        format!(
                            "its column {:?} is {own}, and was {earlier} in the files before it",
                            self.names[column]
                        )
                    })?)
                }
                (earlier, own) => earlier.or(own),
            };
        }
        self.found.directions.some_directed |= found.directions.some_directed;
        self.found.directions.some_undirected |= found.directions.some_undirected;
        self.found.sides = self.found.sides.take().or(found.sides);
        let notes = &mut self.found.notes;
        let source = &part.source.name;
        match self.parts.first() {
            None => (*notes, self.found.unused) = (found.notes, found.unused),
            Some(first) => {
                let lacks_header = first.format.has_names() && !part.format.has_names();
                found.notes.extend(lacks_header.then(|| "Found no header".to_owned()));
                let new: Vec<String> =
                    found.notes.into_iter().filter(|note| !notes.contains(note)).collect();
                notes.extend(new.iter().map(|note| format!("{source}: {note}")));
            }
        }
        Ok(())
    }

    fn finish(&mut self) {
        if let Some(more @ 1..) = self.found.notes.len().checked_sub(MOST_NOTES) {
            self.found.notes.truncate(MOST_NOTES);
            self.found.notes.push(format!("Left out {} like these", counted(more as u64, "note")));
        }
        self.drop_unused();
        self.habits.separator = self.parts[0].format.separator();
        self.habits.learn(&self.surveys);
        // A cell that is a number says nothing of how the text cells write theirs.
        if let Format::Workbook(..) = self.parts[0].format {
            self.habits.mark = None;
        }
    }

    fn drop_unused(&mut self) {
        let unused = std::mem::take(&mut self.found.unused);
        if unused.is_empty() {
            return;
        }
        let kept: Vec<usize> =
            (0..self.names.len()).filter(|column| !unused.contains(column)).collect();
        fn pick<T: Clone>(all: &[T], kept: &[usize]) -> Vec<T> {
            kept.iter().map(|&column| all[column].clone()).collect()
        }
        (self.names, self.surveys) = (pick(&self.names, &kept), pick(&self.surveys, &kept));
        self.found.types = pick(&self.found.types, &kept);
        for part in &mut self.parts {
            part.places =
                Some(part.places.as_ref().map_or(kept.clone(), |places| pick(places, &kept)));
        }
    }

    /// A pass over the rows of all the parts. `visit` returns false to end it. `step` names its
    /// progress bar.
    pub fn for_each_row(
        &self,
        step: Option<&'static str>,
        mut visit: impl FnMut(&Part, &Record) -> bool,
    ) -> Result<()> {
        let mut record = Record::default();
        for part in &self.parts {
            let mut read = || {
                let mut rows = part.format.rows(part.source, self.overrides, step)?;
                while part.next(rows.as_mut(), &mut record)? {
                    if !visit(part, &record) {
                        return Ok(false);
                    }
                }
                Ok(true)
            };
            if !blame(read(), part.source, self.parts.len())? {
                break;
            }
        }
        Ok(())
    }

    pub fn has_names(&self) -> bool {
        self.parts[0].format.has_names()
    }

    /// The column's type, if the file declares it.
    pub fn declared(&self, column: usize) -> Option<&str> {
        self.found.types[column].as_deref()
    }

    pub fn can_be_key(&self, column: usize) -> bool {
        let is_time =
            self.declared(column).is_some_and(|ty| ty.starts_with("time") || ty == "date");
        !is_time && self.surveys[column].can_be_key()
    }

    pub fn description(&self) -> String {
        let first = &self.parts[0];
        let count = (self.parts.len() > 1).then(|| format!("{} parts", self.parts.len()));
        let wrappers = first.source.wrappers.iter().rev().map(|wrapper| (*wrapper).to_owned());
        count
            .into_iter()
            .chain([first.format.description()])
            .chain(wrappers)
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// Names the file in an error, if it is one of several.
fn blame<T>(outcome: Result<T>, source: &Source, sources: usize) -> Result<T> {
    if sources > 1 { outcome.with_context(|| source.name.clone()) } else { outcome }
}
