//! Rows by the column: a [`Batch`] is some rows, and a [`Vector`] one column of them.
//!
//! A scan decodes nothing. It gives the positions of its rows, and filters and joins only pick among
//! those, so a value is read when a kernel or the client asks for it:
//!
//! ```text
//! scan      name = Stored [0 1 2 3]    age = Stored [0 1 2 3]
//! age > 30                             Words [25 41 19 37]
//! filter    name = Stored [1 3]        age = Stored [1 3]
//! reply     Values ["Bo" "Di"]
//! ```

mod stored;
mod words;

use std::ops::Range;
use std::sync::Arc;

use graphite_plan::Column;
use graphite_storage::RowPosition;
use graphite_types::{Result, Type, Value};
pub(super) use stored::{CodeMap, StoredColumn};
pub(super) use words::{Form, Words};

use super::Rows;

pub(super) type Positions = Arc<Vec<RowPosition>>;

/// It does not know its length, which is its batch's.
#[derive(Clone)]
pub(super) enum Vector {
    Constant(Value),
    Words(Arc<Words>),
    Values(Arc<Vec<Value>>),
    Stored(Arc<StoredColumn>, Positions),
}

pub(super) fn pick<T: Clone>(all: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter().map(|&row| all[row as usize].clone()).collect()
}

pub(super) fn bytes_of(value: &Value) -> usize {
    const USUAL_DOCUMENT: usize = 512;
    size_of::<Value>()
        + match value {
            Value::Text(text) | Value::Padded(text) => text.len() + 16,
            Value::Bytes(bytes) => bytes.len() + 16,
            Value::Array(values) | Value::Record(values) => values.iter().map(bytes_of).sum(),
            Value::Jsonb(_) => USUAL_DOCUMENT,
            _ => 0,
        }
}

pub(super) fn numbers(rows: Range<usize>) -> Vec<u32> {
    (rows.start as u32..rows.end as u32).collect()
}

impl From<Words> for Vector {
    fn from(words: Words) -> Self {
        Self::Words(Arc::new(words))
    }
}

impl From<Vec<Value>> for Vector {
    fn from(values: Vec<Value>) -> Self {
        Self::Values(Arc::new(values))
    }
}

impl Vector {
    pub const NULL: Self = Self::Constant(Value::Null);

    pub fn get(&self, row: usize) -> Result<Value> {
        match self {
            Self::Constant(value) => Ok(value.clone()),
            Self::Words(words) => Ok(words.get(row)),
            Self::Values(values) => Ok(values[row].clone()),
            Self::Stored(column, positions) => column.get(positions[row]),
        }
    }

    pub fn take(&self, rows: &[u32]) -> Self {
        match self {
            Self::Constant(_) => self.clone(),
            Self::Words(words) => words.take(rows).into(),
            Self::Values(values) => pick(values, rows).into(),
            Self::Stored(column, positions) => {
                Self::Stored(column.clone(), Arc::new(pick(positions, rows)))
            }
        }
    }

    /// `None` unless `ty` is a word, or a numeric whose values here share a scale and fit one.
    pub fn words(&self, ty: Type, len: usize) -> Result<Option<Arc<Words>>> {
        Ok(match self {
            Self::Words(words) => Some(words.clone()),
            _ if !Form::may_hold(ty) => None,
            Self::Constant(value) => Words::repeating(value, ty, len).map(Arc::new),
            Self::Values(values) => Words::collect(values.iter(), ty).map(Arc::new),
            Self::Stored(column, positions) => column.words(positions)?.map(Arc::new),
        })
    }

    pub fn values(&self, len: usize) -> Result<Arc<Vec<Value>>> {
        Ok(Arc::new(match self {
            Self::Values(values) => return Ok(values.clone()),
            Self::Constant(value) => vec![value.clone(); len],
            Self::Words(words) => (0..len).map(|row| words.get(row)).collect(),
            Self::Stored(column, positions) => column.values(positions)?,
        }))
    }

    /// Which rows are NULL. `None` may stand for none.
    pub fn nulls(&self, len: usize) -> Option<Vec<bool>> {
        match self {
            Self::Constant(value) => value.is_null().then(|| vec![true; len]),
            Self::Words(words) => words.nulls.clone(),
            Self::Values(values) => Some(values.iter().map(Value::is_null).collect()),
            Self::Stored(column, positions) => Some(column.nulls(positions)),
        }
    }

    /// Each part comes with its length.
    fn concat(parts: &[(&Self, usize)], ty: Type) -> Result<Self> {
        let total = parts.iter().map(|(_, len)| len).sum();
        if let Some((Self::Stored(first, _), _)) = parts.first()
            && parts.iter().all(
                |(part, _)| matches!(part, Self::Stored(column, _) if Arc::ptr_eq(column, first)),
            )
        {
            let mut all = Vec::with_capacity(total);
            for (part, _) in parts {
                if let Self::Stored(_, positions) = part {
                    all.extend_from_slice(positions);
                }
            }
            return Ok(Self::Stored(first.clone(), Arc::new(all)));
        }
        let words: Option<Vec<_>> =
            parts.iter().map(|(part, len)| part.words(ty, *len)).collect::<Result<_>>()?;
        if let Some(words) = words.and_then(|words| Words::concat(&words)) {
            return Ok(words.into());
        }
        let mut all = Vec::with_capacity(total);
        for (part, len) in parts {
            all.extend_from_slice(&part.values(*len)?);
        }
        Ok(all.into())
    }
}

/// With no columns, any number of rows is just a count.
#[derive(Clone, Default)]
pub(super) struct Batch {
    pub len: usize,
    pub columns: Vec<Vector>,
}

impl Batch {
    pub fn take(&self, rows: &[u32]) -> Self {
        self.take_some(rows, |_| true)
    }

    /// The columns that are not wanted become NULL. Those of one table go on sharing their positions.
    pub fn take_some(&self, rows: &[u32], is_wanted: impl Fn(usize) -> bool) -> Self {
        let mut taken: Vec<(&Positions, Positions)> = Vec::new();
        let mut columns = Vec::with_capacity(self.columns.len());
        for (slot, vector) in self.columns.iter().enumerate() {
            columns.push(match vector {
                _ if !is_wanted(slot) => Vector::NULL,
                Vector::Stored(column, positions) => {
                    let known = taken
                        .iter()
                        .find(|(from, _)| Arc::ptr_eq(from, positions))
                        .map(|(_, to)| to.clone());
                    let to = known.unwrap_or_else(|| {
                        taken.push_mut((positions, Arc::new(pick(positions, rows)))).1.clone()
                    });
                    Vector::Stored(column.clone(), to)
                }
                _ => vector.take(rows),
            });
        }
        Self { len: rows.len(), columns }
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let of_vector = |vector: &Vector| match vector {
            Vector::Constant(_) | Vector::Words(_) => 8 * self.len,
            Vector::Stored(..) => 4 * self.len,
            Vector::Values(values) => values.iter().map(bytes_of).sum(),
        };
        self.columns.iter().map(of_vector).sum()
    }

    /// Only `rows`, which ascend.
    pub fn keep(self, rows: &[u32]) -> Self {
        if rows.len() == self.len { self } else { self.take(rows) }
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        match rows.len() {
            len if len == self.len || self.columns.is_empty() => {
                Self { len, columns: self.columns.clone() }
            }
            _ => self.take(&numbers(rows)),
        }
    }

    pub fn concat(mut batches: Vec<Self>, types: &[Type]) -> Result<Self> {
        batches.retain(|batch| batch.len > 0);
        if batches.len() < 2 {
            return Ok(batches
                .pop()
                .unwrap_or_else(|| Self { len: 0, columns: vec![Vector::NULL; types.len()] }));
        }
        let len: usize = batches.iter().map(|batch| batch.len).sum();
        if len >= u32::MAX as usize {
            graphite_types::bail!(
                ProgramLimitExceeded,
                "an operator cannot hold more than 4 billion rows"
            );
        }
        let mut columns = Vec::new();
        for (slot, ty) in types.iter().enumerate() {
            let parts: Vec<_> =
                batches.iter().map(|batch| (&batch.columns[slot], batch.len)).collect();
            columns.push(Vector::concat(&parts, *ty)?);
            batches.iter_mut().for_each(|batch| batch.columns[slot] = Vector::NULL);
        }
        Ok(Self { len, columns })
    }

    pub fn from_rows(mut rows: Rows) -> Self {
        let width = rows.width();
        let column =
            |slot| Vector::from(rows.column_mut(slot).map(std::mem::take).collect::<Vec<_>>());
        let columns = (0..width).map(column).collect();
        Self { len: rows.len(), columns }
    }

    pub fn into_rows(self) -> Result<Rows> {
        let mut rows = Rows::nulls(self.columns.len(), self.len);
        for (slot, vector) in self.columns.into_iter().enumerate() {
            let cells = rows.column_mut(slot);
            match vector {
                Vector::Constant(value) => cells.for_each(|cell| cell.clone_from(&value)),
                Vector::Words(words) => {
                    cells.enumerate().for_each(|(row, cell)| *cell = words.get(row))
                }
                Vector::Values(values) => {
                    cells.zip(Arc::unwrap_or_clone(values)).for_each(|(cell, value)| *cell = value)
                }
                Vector::Stored(column, positions) => {
                    cells.zip(column.values(&positions)?).for_each(|(cell, value)| *cell = value)
                }
            }
        }
        Ok(rows)
    }
}

pub(super) fn types_of(columns: &[Column]) -> Vec<Type> {
    columns.iter().map(|column| column.ty).collect()
}
