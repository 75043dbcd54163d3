//! Rows on their way into a table, held by column.

use crate::{Bitmap, Datum, DatumRef, Kind};

/// Unencoded rows. Every column has the same length.
#[derive(Clone, Debug)]
pub struct Batch {
    columns: Vec<BatchColumn>,
    len: usize,
}

#[derive(Clone, Debug)]
pub struct BatchColumn {
    kind: Kind,
    /// The values, or where each ends in `bytes`.
    words: Vec<i64>,
    bytes: Vec<u8>,
    /// Only as long as the last NULL needs.
    nulls: Bitmap,
}

impl Batch {
    pub fn new(kinds: impl IntoIterator<Item = Kind>) -> Self {
        let column = |kind| BatchColumn {
            kind,
            words: Vec::new(),
            bytes: Vec::new(),
            nulls: Bitmap::default(),
        };
        Self { columns: kinds.into_iter().map(column).collect(), len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn columns(&self) -> &[BatchColumn] {
        &self.columns
    }

    /// Adds one value of the row being built. Each column gets one before [`Self::end_row`].
    #[inline]
    pub fn push(&mut self, column: usize, value: DatumRef) {
        self.columns[column].push(value);
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.len += 1;
        debug_assert!(self.columns.iter().all(|column| column.words.len() == self.len));
    }

    pub fn push_row(&mut self, row: &[Datum]) {
        for (column, value) in self.columns.iter_mut().zip(row) {
            column.push(value.as_ref());
        }
        self.end_row();
    }

    pub fn row(&self, index: usize) -> Vec<Datum> {
        self.columns.iter().map(|column| column.get(index).to_datum()).collect()
    }
}

impl BatchColumn {
    #[inline]
    fn push(&mut self, value: DatumRef) {
        debug_assert!(
            value.is_null() || matches!(value, DatumRef::Word(_)) == (self.kind == Kind::Word)
        );
        let word = match value {
            DatumRef::Word(word) => word,
            DatumRef::Bytes(bytes) => {
                self.bytes.extend_from_slice(bytes);
                self.bytes.len() as i64
            }
            DatumRef::Null => {
                self.nulls.resize(self.words.len() + 1);
                self.nulls.insert(self.words.len());
                self.bytes.len() as i64
            }
        };
        self.words.push(word);
    }

    #[inline]
    pub fn get(&self, index: usize) -> DatumRef<'_> {
        match self.kind {
            _ if self.nulls.contains(index) => DatumRef::Null,
            Kind::Word => DatumRef::Word(self.words[index]),
            Kind::Bytes => {
                let start = index.checked_sub(1).map_or(0, |previous| self.words[previous]);
                DatumRef::Bytes(&self.bytes[start as usize..self.words[index] as usize])
            }
        }
    }
}
