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
    /// The name of a vertex: text, unless it is an integer or a uuid as SQL writes one.
    Key,
    /// A JSON object or array.
    Document,
    Null,
}

/// Which rows to read, of a file that has both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Element {
    Vertex,
    Edge,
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

    /// Gives any field a value. Those before it that have none are NULL.
    pub fn set(&mut self, column: usize, text: &str, spelling: Spelling) {
        self.fields.resize(self.len().max(column + 1), (0..0, Spelling::Null));
        self.fields[column] = (self.text.len()..self.text.len() + text.len(), spelling);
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
    /// Columns that the reader keeps a place for, and that the file turned out not to have.
    pub unused: Vec<usize>,
    pub directions: Directions,
    /// Labels for the sources and the destinations, if a key means one vertex as the first and
    /// another as the second.
    pub sides: Option<[String; 2]>,
}

/// Whether a file has said that some edges have a direction, and that some have none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Directions {
    pub some_directed: bool,
    pub some_undirected: bool,
}

impl Directions {
    pub fn see(&mut self, is_directed: bool) {
        self.some_directed |= is_directed;
        self.some_undirected |= !is_directed;
    }

    pub fn are_mixed(self) -> bool {
        self.some_directed && self.some_undirected
    }
}
