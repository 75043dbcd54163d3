//! Rows in chunks, and the cursors that give them.

use graphite_types::{Result, Value};

/// About how many rows a cursor gives at a time.
pub(crate) const CHUNK_ROWS: usize = 2048;

/// Rows of one width, end to end. With no columns, any number of them is just a count.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    width: usize,
    len: usize,
    values: Vec<Value>,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, len: 0, values: Vec::new() }
    }

    /// `len` rows of NULLs, to be filled by column.
    pub fn nulls(width: usize, len: usize) -> Self {
        Self { width, len, values: vec![Value::Null; width * len] }
    }

    pub fn column_mut(&mut self, column: usize) -> impl Iterator<Item = &mut Value> {
        self.values.iter_mut().skip(column).step_by(self.width)
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn row(&self, index: usize) -> &[Value] {
        &self.values[index * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Value]> {
        (0..self.len).map(|index| self.row(index))
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.values.extend(row);
        self.len += 1;
        debug_assert_eq!(self.values.len(), self.len * self.width);
    }

    pub fn try_push(&mut self, row: impl IntoIterator<Item = Result<Value>>) -> Result<()> {
        for value in row {
            let value = value.inspect_err(|_| self.values.truncate(self.len * self.width))?;
            self.values.push(value);
        }
        self.len += 1;
        Ok(())
    }

    pub fn try_retain(&mut self, mut keep: impl FnMut(&[Value]) -> Result<bool>) -> Result<()> {
        let mut kept = 0;
        for index in 0..self.len {
            if keep(self.row(index))? {
                (0..self.width).for_each(|column| {
                    self.values.swap(kept * self.width + column, index * self.width + column)
                });
                kept += 1;
            }
        }
        self.len = kept;
        self.values.truncate(kept * self.width);
        Ok(())
    }
}

pub(crate) trait Cursor: Send {
    /// The next rows, which may be none, or `None` at the end and ever after.
    fn next(&mut self) -> Result<Option<Rows>>;
}

impl<F: FnMut() -> Result<Option<Rows>> + Send> Cursor for F {
    fn next(&mut self) -> Result<Option<Rows>> {
        self()
    }
}

impl dyn Cursor {
    pub fn for_each(&mut self, mut visit: impl FnMut(&[Value]) -> Result<()>) -> Result<()> {
        while let Some(rows) = self.next()? {
            rows.iter().try_for_each(&mut visit)?;
        }
        Ok(())
    }
}
