//! Reading a table's column at given positions, and working on its codes in place of its values.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use graphite_plan::datum::to_value;
use graphite_storage::encoding::{Codes, Values};
use graphite_storage::{DatumRef, RowPosition, TableView};
use graphite_types::{Result, Type, Value};

use super::{Form, Vector, Words, pick};

/// In place of a code, for a row that has none.
const IN_DELTA: u32 = u32::MAX;
/// The most bytes of a dictionary that are decoded ahead, to values or to scaled integers.
const MOST_VALUE_BYTES: usize = 256 << 10;
const MOST_NUMERIC_BYTES: usize = 32 << 20;

pub struct StoredColumn {
    view: TableView,
    number: usize,
    ty: Type,
    /// How many rows have been decoded. Once that is as many as the dictionary has entries, those are
    /// decoded instead, and kept by their codes.
    decoded: AtomicUsize,
    entries: OnceLock<Option<Vector>>,
}

impl StoredColumn {
    pub fn new(view: TableView, number: usize, ty: Type) -> Arc<Self> {
        Arc::new(Self { view, number, ty, decoded: AtomicUsize::new(0), entries: OnceLock::new() })
    }

    fn dictionary(&self) -> Option<&Values> {
        self.view.main_column(self.number).dictionary()
    }

    pub fn get(&self, row: RowPosition) -> Result<Value> {
        to_value(self.view.get(row, self.number), self.ty)
    }

    fn codes(&self, rows: &[RowPosition]) -> Vec<u32> {
        let (codes, main_len) = (&self.view.main_column(self.number).codes, self.view.main_len());
        let rows = rows.iter().map(|row| row.index());
        if let Codes::Packed(packed) = codes {
            let packed = packed.slice();
            return rows
                .map(|row| if row < main_len { packed.get(row) as u32 } else { IN_DELTA })
                .collect();
        }
        // Runs are searched onward from the last row, as long as the rows ascend.
        let (mut cursor, mut last) = (None, 0);
        let code_of = |row: usize| {
            if row >= main_len {
                return IN_DELTA;
            } else if row < std::mem::replace(&mut last, row) {
                cursor = None;
            }
            cursor.get_or_insert_with(|| codes.cursor(row)).advance_to(row)
        };
        rows.map(code_of).collect()
    }

    #[inline(always)]
    fn datum<'a>(&'a self, values: &'a Values, code: u32, row: RowPosition) -> DatumRef<'a> {
        if code == IN_DELTA { self.view.get(row, self.number) } else { values.decode(code) }
    }

    pub fn nulls(&self, rows: &[RowPosition]) -> Vec<bool> {
        let is_null = |(code, &row)| {
            code == 0 || code == IN_DELTA && self.view.get(row, self.number).is_null()
        };
        self.codes(rows).into_iter().zip(rows).map(is_null).collect()
    }

    /// Numbers that order as the rows' values do, if all have a code in a dictionary.
    pub fn ranks(&self, rows: &[RowPosition]) -> Option<Words> {
        self.dictionary().filter(|_| !self.ty.has_equal_forms())?;
        let codes = Some(self.codes(rows)).filter(|codes| !codes.contains(&IN_DELTA))?;
        let nulls = codes.contains(&0).then(|| codes.iter().map(|&code| code == 0).collect());
        Some(Words {
            form: Form::Word(Type::Int8),
            values: codes.into_iter().map(i64::from).collect(),
            nulls,
        })
    }

    /// The decoded dictionary, if it pays by now. `more` rows are about to be read.
    fn entries(&self, more: usize) -> Option<&Vector> {
        let dictionary = self.dictionary()?;
        let Values::Bytes { bytes, .. } = dictionary else { return None };
        if self.entries.get().is_none()
            && self.decoded.fetch_add(more, Relaxed) + more <= dictionary.len().max(64)
        {
            return None;
        }
        let decode = || {
            let all = || {
                (0..dictionary.len() as u32 + 1)
                    .map(|code| to_value(dictionary.decode(code), self.ty))
            };
            if self.ty == Type::Numeric && bytes.len() <= MOST_NUMERIC_BYTES {
                // A value that is no number ends the attempt.
                let words = Words::collect(
                    all().map(|value| value.unwrap_or_else(|_| Value::text(""))),
                    self.ty,
                );
                return words.map(Vector::from);
            }
            (bytes.len() <= MOST_VALUE_BYTES)
                .then(|| all().collect::<Result<Vec<_>>>().ok().map(Vector::from))?
        };
        self.entries.get_or_init(decode).as_ref()
    }

    pub fn words(&self, rows: &[RowPosition]) -> Result<Option<Words>> {
        if self.ty == Type::Numeric {
            return self.scaled(rows);
        }
        let values = &self.view.main_column(self.number).values;
        let (codes, mut has_nulls) = (self.codes(rows), false);
        let word = |(&code, &row)| match self.datum(values, code, row) {
            DatumRef::Word(word) => word,
            _ => {
                has_nulls = true;
                0
            }
        };
        let values = codes.iter().zip(rows).map(word).collect();
        Ok(Some(Words {
            form: Form::Word(self.ty),
            values,
            nulls: has_nulls.then(|| self.nulls(rows)),
        }))
    }

    fn scaled(&self, rows: &[RowPosition]) -> Result<Option<Words>> {
        let Some(Vector::Words(entries)) = self.entries(rows.len()) else {
            return Ok(Words::collect(self.decode(rows)?.into_iter(), self.ty));
        };
        let codes = self.codes(rows);
        let values = codes
            .iter()
            .map(|&code| entries.values.get(code as usize).copied().unwrap_or(0))
            .collect();
        let mut words = Words { form: entries.form, values, nulls: None };
        for (place, _) in
            codes.iter().enumerate().filter(|(_, code)| matches!(**code, 0 | IN_DELTA))
        {
            match self.get(rows[place])? {
                Value::Null => words.set_null(place),
                value => match Form::encode(&value, self.ty) {
                    Some((word, form)) if form == words.form => words.values[place] = word,
                    _ => return Ok(None),
                },
            }
        }
        Ok(Some(words))
    }

    fn decode(&self, rows: &[RowPosition]) -> Result<Vec<Value>> {
        if let [row] = rows {
            return Ok(vec![self.get(*row)?]);
        }
        let (values, mut all) =
            (&self.view.main_column(self.number).values, Vec::with_capacity(rows.len()));
        for (code, &row) in self.codes(rows).into_iter().zip(rows) {
            all.push(to_value(self.datum(values, code, row), self.ty)?);
        }
        Ok(all)
    }

    pub fn values(&self, rows: &[RowPosition]) -> Result<Vec<Value>> {
        let Some(entries) = self.entries(rows.len()) else { return self.decode(rows) };
        let codes = self.codes(rows);
        if let (Vector::Values(entries), false) = (entries, codes.contains(&IN_DELTA)) {
            return Ok(pick(entries, &codes));
        }
        let value = |(code, &row)| {
            if code == IN_DELTA { self.get(row) } else { entries.get(code as usize) }
        };
        codes.into_iter().zip(rows).map(value).collect()
    }
}

/// Remembers a number for each code of one column, so that a function of its values runs once for each.
#[derive(Clone, Default)]
pub struct CodeMap {
    column: Option<Arc<StoredColumn>>,
    rows_seen: usize,
    /// By code, each one more than its number.
    known: Vec<u32>,
}

impl CodeMap {
    /// A dictionary pays only if each entry stands for this many rows.
    const LEAST_ROWS_PER_ENTRY: usize = 3;

    /// `compute` gives a value's number, and is told whether that will be remembered. `None` if the
    /// vector has no codes, or too few rows have come for them to pay.
    pub fn map(
        &mut self,
        vector: &Vector,
        mut compute: impl FnMut(Value, bool) -> Result<u32>,
    ) -> Result<Option<Vec<u32>>> {
        let Vector::Stored(column, rows) = vector else { return Ok(None) };
        let Some(dictionary) = column.dictionary() else { return Ok(None) };
        if !self.column.as_ref().is_some_and(|own| Arc::ptr_eq(own, column)) {
            *self = Self { column: Some(column.clone()), ..Self::default() };
        }
        self.rows_seen += rows.len();
        let repeats = column.view.main_len().max(self.rows_seen)
            >= dictionary.len() * Self::LEAST_ROWS_PER_ENTRY;
        if !repeats || self.rows_seen * 16 < dictionary.len() {
            return Ok(None);
        }
        self.known.resize(dictionary.len() + 1, 0);
        let mut numbers = column.codes(rows);
        for (number, &row) in numbers.iter_mut().zip(rows.iter()) {
            *number = match self.known.get_mut(*number as usize) {
                Some(known @ 0) => {
                    *known = compute(column.get(row)?, true)? + 1;
                    *known - 1
                }
                Some(known) => *known - 1,
                None => compute(column.get(row)?, false)?,
            };
        }
        Ok(Some(numbers))
    }
}
