//! A batch as bytes: its length, and then each column after a number that says its form.
//!
//! Only the process that wrote them reads them, so a table's column is written as its rows' positions.

use std::sync::Arc;

use graphite_plan::datum::{to_datum, to_value};
use graphite_storage::{Datum, DatumRef, RowPosition};
use graphite_types::{Error, Result, Type, Value};

use crate::execute::vector::{Batch, Form, StoredColumn, Vector, Words};

const STORED: i64 = 0;
const WORDS: i64 = 1;
const CONSTANT: i64 = 2;
const VALUES: i64 = 3;
// In place of a value's length.
const NULL: i64 = -1;
const WORD: i64 = -2;

struct Writer(Vec<u8>);

impl Writer {
    fn numbers(&mut self, numbers: &[i64]) {
        self.0.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    }

    fn value(&mut self, value: &Value, ty: Type) -> Result<()> {
        match to_datum(value, ty)? {
            Datum::Null => self.numbers(&[NULL]),
            Datum::Word(word) => self.numbers(&[WORD, word]),
            Datum::Bytes(bytes) => {
                self.numbers(&[bytes.len() as i64]);
                self.0.extend_from_slice(&bytes);
            }
        }
        Ok(())
    }
}

/// `columns` gets those of the tables' columns that it lacks.
pub(super) fn encode(
    batch: &Batch,
    types: &[Type],
    columns: &mut Vec<Arc<StoredColumn>>,
) -> Result<Vec<u8>> {
    let mut out = Writer(Vec::new());
    out.numbers(&[batch.len as i64]);
    for (vector, &ty) in batch.columns.iter().zip(types) {
        match vector {
            Vector::Stored(column, positions) => {
                let place = columns
                    .iter()
                    .position(|known| Arc::ptr_eq(known, column))
                    .unwrap_or(columns.len());
                columns.extend((place == columns.len()).then(|| column.clone()));
                out.numbers(&[STORED, place as i64]);
                out.0.extend(positions.iter().flat_map(|row| row.0.to_le_bytes()));
            }
            Vector::Words(words) => {
                out.numbers(&[WORDS, words.form.scale().into(), words.nulls.is_some().into()]);
                out.numbers(&words.values);
                out.0.extend(words.nulls.iter().flatten().map(|&is_null| u8::from(is_null)));
            }
            Vector::Constant(value) => {
                out.numbers(&[CONSTANT]);
                out.value(value, ty)?;
            }
            Vector::Values(values) => {
                out.numbers(&[VALUES]);
                values.iter().try_for_each(|value| out.value(value, ty))?;
            }
        }
    }
    Ok(out.0)
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| Error::internal("spilled rows are damaged"))
    }

    fn number(&mut self) -> Result<i64> {
        Ok(i64::from_le_bytes(self.bytes(8)?.as_chunks().0[0]))
    }

    fn value(&mut self, ty: Type) -> Result<Value> {
        let datum = match self.number()? {
            NULL => DatumRef::Null,
            WORD => DatumRef::Word(self.number()?),
            length => DatumRef::Bytes(self.bytes(length as usize)?),
        };
        to_value(datum, ty)
    }

    fn vector(&mut self, len: usize, ty: Type, columns: &[Arc<StoredColumn>]) -> Result<Vector> {
        Ok(match self.number()? {
            STORED => {
                let column = columns[self.number()? as usize].clone();
                let positions = self
                    .bytes(4 * len)?
                    .as_chunks()
                    .0
                    .iter()
                    .map(|bytes| RowPosition(u32::from_le_bytes(*bytes)));
                Vector::Stored(column, Arc::new(positions.collect()))
            }
            WORDS => {
                let (scale, has_nulls) = (self.number()? as u32, self.number()? != 0);
                let values = self
                    .bytes(8 * len)?
                    .as_chunks()
                    .0
                    .iter()
                    .copied()
                    .map(i64::from_le_bytes)
                    .collect();
                let nulls = has_nulls
                    .then(|| self.bytes(len))
                    .transpose()?
                    .map(|bytes| bytes.iter().map(|&byte| byte != 0).collect());
                Words {
                    form: if ty == Type::Numeric { Form::Scaled(scale) } else { Form::Word(ty) },
                    values,
                    nulls,
                }
                .into()
            }
            CONSTANT => Vector::Constant(self.value(ty)?),
            _ => (0..len).map(|_| self.value(ty)).collect::<Result<Vec<_>>>()?.into(),
        })
    }
}

pub(super) fn decode(bytes: &[u8], types: &[Type], columns: &[Arc<StoredColumn>]) -> Result<Batch> {
    let mut reader = Reader(bytes);
    let len = reader.number()? as usize;
    Ok(Batch {
        len,
        columns: types.iter().map(|&ty| reader.vector(len, ty, columns)).collect::<Result<_>>()?,
    })
}
