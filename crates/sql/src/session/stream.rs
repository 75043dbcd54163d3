//! A statement's result, read as far as the client asks.

use std::sync::Arc;

use graphite_storage::Meter;
use graphite_storage::cores::Activity;
use graphite_types::{Environment, Result, Type, Value};

use crate::OutputColumn;
use crate::execute::{Context, Cursor, Rows};

pub(super) struct Reply {
    pub rows: Option<Stream>,
    pub tag: Tag,
}

#[derive(Clone)]
pub(super) enum Tag {
    Fixed(String),
    /// This word, and then the number of rows that were sent.
    Counted(&'static str),
}

impl Tag {
    pub fn text(&self, rows: usize) -> String {
        match self {
            Self::Fixed(text) => text.clone(),
            Self::Counted(word) => format!("{word} {rows}"),
        }
    }
}

impl Reply {
    pub fn done(tag: impl Into<String>) -> Self {
        Self { rows: None, tag: Tag::Fixed(tag.into()) }
    }

    /// Rows of text, `outputs.len()` values to each.
    pub fn of_text(
        tag: &str,
        outputs: Arc<[OutputColumn]>,
        values: impl IntoIterator<Item = String>,
    ) -> Self {
        let (mut rows, values) = (Rows::new(outputs.len()), Vec::from_iter(values));
        values
            .chunks(outputs.len())
            .for_each(|row| rows.push(row.iter().map(|text| Value::text(text.as_str()))));
        let stream = Stream { chunk: rows, ..Stream::new(outputs, None, Meter::default()) };
        Self { rows: Some(stream), tag: Tag::Fixed(tag.to_owned()) }
    }
}

pub(super) fn text_columns(names: &[&str]) -> Arc<[OutputColumn]> {
    names.iter().map(|name| OutputColumn::new((*name).to_owned(), Type::Text.into())).collect()
}

pub(super) struct Stream {
    pub outputs: Arc<[OutputColumn]>,
    /// `None` once it has ended, which lets go of the snapshot.
    cursor: Option<Box<dyn Cursor>>,
    context: Option<Arc<Context>>,
    environment: Environment,
    chunk: Rows,
    /// How much of `chunk` has been taken.
    taken: usize,
    meter: Meter,
}

impl Stream {
    pub fn new(
        outputs: Arc<[OutputColumn]>,
        source: Option<(Box<dyn Cursor>, Arc<Context>)>,
        meter: Meter,
    ) -> Self {
        let (cursor, context) = source.unzip();
        let environment = context
            .as_ref()
            .map_or_else(Environment::default, |context| context.environment.clone());
        Self { outputs, cursor, context, environment, chunk: Rows::default(), taken: 0, meter }
    }

    /// Computes rows until there is one to take. False at the end.
    pub fn fill(&mut self) -> Result<bool> {
        while self.taken == self.chunk.len() {
            let Some((cursor, context)) = self.cursor.as_mut().zip(self.context.as_ref()) else {
                return Ok(false);
            };
            let (_busy, _metering) = (Activity::working(), self.meter.start());
            context.check()?;
            // The last chunk is freed on the meter that it was allocated on.
            (self.chunk, self.taken) = (Rows::default(), 0);
            match cursor.next()? {
                Some(rows) => self.chunk = rows,
                None => (self.cursor, self.context) = (None, None),
            }
        }
        Ok(true)
    }

    /// Visits up to `most` rows, and says how many there were.
    pub fn take(
        &mut self,
        most: usize,
        mut visit: impl FnMut(&[Value], &Environment) -> Result<()>,
    ) -> Result<usize> {
        let mut count = 0;
        while count < most && self.fill()? {
            let rows = self.taken..self.chunk.len().min(self.taken.saturating_add(most - count));
            (count, self.taken) = (count + rows.len(), rows.end);
            rows.into_iter()
                .try_for_each(|index| visit(self.chunk.row(index), &self.environment))?;
        }
        Ok(count)
    }

    /// Computes all the rest now, so that it can be read after its transaction has ended.
    pub fn detach(&mut self) -> Result<()> {
        let Some(mut cursor) = self.cursor.take() else { return Ok(()) };
        let (_metering, mut rest) = (self.meter.start(), Rows::new(self.outputs.len()));
        (self.taken..self.chunk.len())
            .for_each(|index| rest.push(self.chunk.row(index).iter().cloned()));
        let context = self.context.take();
        cursor.for_each(|row| {
            rest.push(row.iter().cloned());
            context.iter().try_for_each(|context| context.check())
        })?;
        (self.chunk, self.taken) = (rest, 0);
        Ok(())
    }
}

/// The one column of EXPLAIN.
pub(super) fn plan_column(is_json: bool) -> Arc<[OutputColumn]> {
    let ty = if is_json { Type::Json } else { Type::Text };
    [OutputColumn::new("QUERY PLAN".to_owned(), ty.into())].into()
}
