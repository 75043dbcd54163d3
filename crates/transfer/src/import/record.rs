//! One row of a file, whatever its format.

use std::ops::Range;

use anyhow::Result;

/// How a value was written, which decides what it may mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spelling {
    /// May be anything, NULL included.
    Bare,
    /// May be anything but a word for NULL.
    Quoted,
    /// A JSON string: text, unless it is a time or a uuid in the standard form.
    String,
    /// Already in SQL's form, as JSON's numbers and Parquet's values are.
    Exact,
    /// A JSON object or array.
    Document,
    Null,
}

#[derive(Clone, Default)]
pub(crate) struct Record {
    /// The line that it starts on, or its number if the format has no lines.
    pub line: u64,
    pub text: String,
    pub fields: Vec<(Range<usize>, Spelling)>,
}

impl Record {
    pub fn start(&mut self, line: u64) {
        self.line = line;
        self.text.clear();
        self.fields.clear();
    }

    pub fn push(&mut self, text: &str, spelling: Spelling) {
        self.fields.push((self.text.len()..self.text.len() + text.len(), spelling));
        self.text.push_str(text);
    }

    /// Makes the fields at `places` the only ones, in that order.
    pub fn arrange(&mut self, places: &[usize]) {
        let count = self.len();
        for &place in places {
            let field = self.fields[..count].get(place).cloned();
            self.fields.push(field.unwrap_or((0..0, Spelling::Null)));
        }
        self.fields.drain(..count);
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// NULL past the last field.
    #[inline]
    pub fn get(&self, column: usize) -> (&str, Spelling) {
        self.fields
            .get(column)
            .map_or(("", Spelling::Null), |(span, spelling)| (&self.text[span.clone()], *spelling))
    }

    /// The fields, without the blanks around them.
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        (0..self.len()).map(|column| self.get(column).0.trim())
    }

    /// How many fields there are up to the last that is not blank.
    pub fn filled_width(&self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

/// One pass over a file.
pub(crate) trait Rows {
    /// False at the end.
    fn next(&mut self, record: &mut Record) -> Result<bool>;

    /// The names of the columns that have been met. One that has none is empty.
    fn names(&self) -> Vec<String>;

    fn findings(&self) -> Findings {
        Findings::default()
    }
}

/// What a file has said so far, besides its rows.
#[derive(Default)]
pub(crate) struct Findings {
    /// By column: its SQL type, if the file declares one.
    pub types: Vec<Option<String>>,
    /// What was passed over or assumed, for the summary.
    pub notes: Vec<String>,
}
