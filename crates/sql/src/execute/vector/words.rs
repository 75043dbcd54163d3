//! Values of 64 bits, in the form that storage orders them by, and numerics as scaled integers.

use std::borrow::Borrow;
use std::sync::Arc;

use graphite_storage::DatumRef;
use graphite_types::ordered::{from_word, is_word, to_word};
use graphite_types::{Numeric, Type, Value};

use super::pick;

/// The word of the float -0, which equals 0.
const NEGATIVE_ZERO: i64 = -1;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Word(Type),
    /// Numerics that all have this many decimals.
    Scaled(u32),
}

impl Form {
    pub fn may_hold(ty: Type) -> bool {
        is_word(ty) || ty == Type::Numeric
    }

    /// The word for a value that is not NULL, and its form.
    #[inline]
    pub fn encode(value: &Value, ty: Type) -> Option<(i64, Self)> {
        match value {
            Value::Numeric(numeric) => {
                let (mantissa, scale) = numeric.parts()?;
                Some((mantissa.try_into().ok()?, Self::Scaled(scale)))
            }
            _ => Some((to_word(value).ok()?, Self::Word(ty))),
        }
    }

    fn usual(ty: Type) -> Self {
        if ty == Type::Numeric { Self::Scaled(0) } else { Self::Word(ty) }
    }

    #[inline]
    pub fn decode(self, word: i64) -> Value {
        match self {
            Self::Word(ty) => from_word(word, ty),
            Self::Scaled(scale) => {
                Value::Numeric(Numeric::new(word.into(), scale).expect("19 digits fit"))
            }
        }
    }

    pub fn scale(self) -> u32 {
        if let Self::Scaled(scale) = self { scale } else { 0 }
    }
}

#[derive(Clone)]
pub struct Words {
    pub form: Form,
    /// Any word may stand where a row is NULL.
    pub values: Vec<i64>,
    pub nulls: Option<Vec<bool>>,
}

impl Words {
    pub fn truths(values: Vec<i64>, nulls: Option<Vec<bool>>) -> Self {
        Self { form: Form::Word(Type::Bool), values, nulls }
    }

    /// Stored integers, none of which is NULL.
    pub fn of_integers<'a>(integers: impl Iterator<Item = DatumRef<'a>>, ty: Type) -> Self {
        let values =
            integers.map(|datum| if let DatumRef::Word(word) = datum { word } else { 0 }).collect();
        Self { form: Form::Word(ty), values, nulls: None }
    }

    pub fn repeating(value: &Value, ty: Type, len: usize) -> Option<Self> {
        let (word, form) =
            if value.is_null() { (0, Form::usual(ty)) } else { Form::encode(value, ty)? };
        Some(Self {
            form,
            values: vec![word; len],
            nulls: value.is_null().then(|| vec![true; len]),
        })
    }

    /// `None` if the values have no one form.
    pub fn collect(
        values: impl ExactSizeIterator<Item = impl Borrow<Value>>,
        ty: Type,
    ) -> Option<Self> {
        let (len, mut shared) = (values.len(), None);
        let mut words = Self { form: Form::usual(ty), values: vec![0; len], nulls: None };
        for (row, value) in values.enumerate() {
            if value.borrow().is_null() {
                words.set_null(row);
                continue;
            }
            let (word, form) = Form::encode(value.borrow(), ty)?;
            (shared.get_or_insert(form).scale() == form.scale()).then_some(())?;
            words.values[row] = word;
        }
        Some(Self { form: shared.unwrap_or(words.form), ..words })
    }

    pub fn concat(parts: &[Arc<Self>]) -> Option<Self> {
        let form = parts.first()?.form;
        parts.iter().all(|part| part.form.scale() == form.scale()).then_some(())?;
        let nulls_of =
            |part: &Arc<Self>| part.nulls.clone().unwrap_or_else(|| vec![false; part.values.len()]);
        let nulls = parts
            .iter()
            .any(|part| part.nulls.is_some())
            .then(|| parts.iter().flat_map(nulls_of).collect());
        Some(Self {
            form,
            values: parts.iter().map(|part| &part.values[..]).collect::<Vec<_>>().concat(),
            nulls,
        })
    }

    #[inline]
    pub fn set_null(&mut self, row: usize) {
        self.nulls.get_or_insert_with(|| vec![false; self.values.len()])[row] = true;
    }

    #[inline]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls[row])
    }

    #[inline]
    pub fn get(&self, row: usize) -> Value {
        if self.is_null(row) { Value::Null } else { self.form.decode(self.values[row]) }
    }

    pub fn take(&self, rows: &[u32]) -> Self {
        Self {
            form: self.form,
            values: pick(&self.values, rows),
            nulls: self.nulls.as_ref().map(|nulls| pick(nulls, rows)),
        }
    }

    /// With one word for equal values, so that they can be compared and hashed.
    pub fn comparable(mut self: Arc<Self>) -> Arc<Self> {
        if matches!(self.form, Form::Word(Type::Float4 | Type::Float8))
            && self.values.contains(&NEGATIVE_ZERO)
        {
            Arc::make_mut(&mut self)
                .values
                .iter_mut()
                .filter(|word| **word == NEGATIVE_ZERO)
                .for_each(|word| *word = 0);
        }
        self
    }

    /// With more decimals. `None` if a value would not fit.
    pub fn rescaled(self: Arc<Self>, scale: u32) -> Option<Arc<Self>> {
        if scale == self.form.scale() {
            return Some(self);
        }
        let factor = 10i64.checked_pow(scale - self.form.scale())?;
        let values =
            self.values.iter().map(|word| word.checked_mul(factor)).collect::<Option<_>>()?;
        Some(Arc::new(Self { form: Form::Scaled(scale), values, nulls: self.nulls.clone() }))
    }

    /// The rows that are NULL in either.
    pub fn nulls_with(&self, other: &Self) -> Option<Vec<bool>> {
        match (&self.nulls, &other.nulls) {
            (Some(own), Some(others)) => Some(own.iter().zip(others).map(|(a, b)| a | b).collect()),
            (own, others) => own.clone().or(others.clone()),
        }
    }

    /// The rows of a boolean that are true, and those that are NULL too if `with_nulls`.
    pub fn true_rows(&self, with_nulls: bool) -> Vec<u32> {
        let (mut rows, mut count) = (vec![0; self.values.len()], 0);
        for (row, &word) in self.values.iter().enumerate() {
            rows[count] = row as u32;
            count += usize::from(if self.is_null(row) { with_nulls } else { word != 0 });
        }
        rows.truncate(count);
        rows
    }
}
