//! Stored values, and the numbers that name rows.

use serde::{Deserialize, Serialize};

/// How a column's values are held and compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Word,
    Bytes,
}

/// One stored value.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Datum {
    #[default]
    Null,
    Word(i64),
    Bytes(Box<[u8]>),
}

/// A [`Datum`] read in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DatumRef<'a> {
    Null,
    Word(i64),
    Bytes(&'a [u8]),
}

impl Datum {
    #[inline]
    pub fn as_ref(&self) -> DatumRef<'_> {
        match self {
            Self::Null => DatumRef::Null,
            Self::Word(word) => DatumRef::Word(*word),
            Self::Bytes(bytes) => DatumRef::Bytes(bytes),
        }
    }
}

impl DatumRef<'_> {
    #[inline]
    pub fn is_null(self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn to_datum(self) -> Datum {
        match self {
            Self::Null => Datum::Null,
            Self::Word(word) => Datum::Word(word),
            Self::Bytes(bytes) => Datum::Bytes(bytes.into()),
        }
    }
}

/// A row's place in one generation of a table: the main's rows first, then the delta's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowPosition(pub u32);

impl RowPosition {
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
