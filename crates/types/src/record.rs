//! The types of rows held as values. They are interned, so that a [`Type`] stays `Copy`.

use std::collections::HashMap;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use crate::{Result, Type, bail, error};

/// Interned types are never freed, so all of them together may take this much.
const MOST_INTERNED_BYTES: usize = 64 << 20;
const MOST_FIELDS: usize = 1664;
/// Counting those of the records inside, which can share one value and so cost nothing to make.
const MOST_NESTED_FIELDS: usize = 1 << 16;
/// Each record or array around a value doubles the quotes in its text form.
const DEEPEST: usize = 12;

type Field = (String, Type);

/// The names and types of a record's fields. Equal types are at the same address.
pub struct RecordType {
    fields: &'static [Field],
    /// What an array of these records points to.
    element: OnceLock<Type>,
    // Kept, because a type can name another many times over and a walk would visit each.
    depth: usize,
    nested_fields: usize,
    pub(crate) is_comparable: bool,
    pub(crate) has_equal_forms: bool,
}

/// Also stands for `record` itself, whose fields are not known.
pub(crate) static NO_FIELDS: RecordType = RecordType {
    fields: &[],
    element: OnceLock::new(),
    depth: 1,
    nested_fields: 0,
    is_comparable: true,
    has_equal_forms: false,
};

#[derive(Default)]
struct Interned {
    types: HashMap<&'static [Field], &'static RecordType>,
    bytes: usize,
}

static INTERNED: LazyLock<Mutex<Interned>> = LazyLock::new(Mutex::default);

fn depth_of(ty: Type) -> usize {
    match ty {
        Type::Record(record) => record.depth,
        Type::Array(element) => 1 + depth_of(*element),
        _ => 0,
    }
}

fn nested_fields_of(ty: Type) -> usize {
    match ty.element().unwrap_or(ty) {
        Type::Record(record) => record.nested_fields,
        _ => 0,
    }
}

impl Type {
    /// The type of a record with these fields.
    pub fn record(fields: &[(String, Type)]) -> Result<Type> {
        if fields.is_empty() {
            return Ok(Type::Record(&NO_FIELDS));
        }
        if fields.len() > MOST_FIELDS {
            bail!(TooManyColumns, "ROW expressions can have at most {MOST_FIELDS} entries");
        }
        let depth = 1 + fields.iter().map(|(_, ty)| depth_of(*ty)).max().unwrap_or(0);
        if depth > DEEPEST {
            bail!(ProgramLimitExceeded, "records and arrays nest at most {DEEPEST} levels deep");
        }
        let nested_fields = fields.iter().map(|(_, ty)| 1 + nested_fields_of(*ty)).sum();
        if nested_fields > MOST_NESTED_FIELDS {
            bail!(ProgramLimitExceeded, "nested records hold at most {MOST_NESTED_FIELDS} fields");
        }
        let mut interned = INTERNED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(record) = interned.types.get(fields) {
            return Ok(Type::Record(record));
        }
        let names: usize = fields.iter().map(|(name, _)| name.len()).sum();
        let bytes = interned.bytes + size_of::<RecordType>() + size_of_val(fields) + names;
        if bytes > MOST_INTERNED_BYTES {
            return Err(error!(ProgramLimitExceeded, "too many different record types")
                .with_hint("Record types are kept until the server restarts."));
        }
        let record: &'static RecordType = Box::leak(Box::new(RecordType {
            fields: fields.to_vec().leak(),
            element: OnceLock::new(),
            depth,
            nested_fields,
            is_comparable: fields.iter().all(|(_, ty)| ty.is_comparable()),
            has_equal_forms: fields.iter().any(|(_, ty)| ty.has_equal_forms()),
        }));
        interned.bytes = bytes;
        interned.types.insert(record.fields, record);
        Ok(Type::Record(record))
    }

    pub fn fields(self) -> Option<&'static [(String, Type)]> {
        match self {
            Type::Record(record) => Some(record.fields),
            _ => None,
        }
    }

    /// The types of a record's fields, and then [`Type::Unknown`] for ever.
    pub(crate) fn field_types(self) -> impl Iterator<Item = Type> {
        let known = self.fields().unwrap_or_default().iter().map(|(_, ty)| *ty);
        known.chain(std::iter::repeat(Type::Unknown))
    }
}

impl RecordType {
    pub(crate) fn fields(&self) -> &'static [Field] {
        self.fields
    }

    /// The fields to read a value by, which plain `record` does not have.
    pub(crate) fn input_fields(&self) -> Result<&'static [Field]> {
        if self.fields.is_empty() {
            bail!(FeatureNotSupported, "input of anonymous composite types is not implemented");
        }
        Ok(self.fields)
    }

    pub(crate) fn array(&'static self) -> Type {
        Type::Array(self.element.get_or_init(|| Type::Record(self)))
    }
}

impl PartialEq for RecordType {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for RecordType {}

impl Hash for RecordType {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self, state);
    }
}

impl fmt::Debug for RecordType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields = self.fields.iter().map(|(name, ty)| (name, ty.internal_name()));
        formatter.debug_map().entries(fields).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_fields_give_one_type_and_nesting_is_bounded() {
        let wrap = |ty| Type::record(&[("a".to_owned(), ty), ("b".to_owned(), ty)]);
        assert_eq!(wrap(Type::Int4).unwrap(), wrap(Type::Int4).unwrap());
        assert_ne!(wrap(Type::Int4).unwrap(), wrap(Type::Int8).unwrap());
        let deepest = (0..DEEPEST).try_fold(Type::Json, |ty, _| wrap(ty)).unwrap();
        assert!(!deepest.is_comparable());
        assert_eq!(wrap(deepest).unwrap_err().state.code(), "54000");
        let widen = |ty| Type::record(&vec![("a".to_owned(), ty); 1000]);
        assert_eq!(widen(Type::Int4).and_then(widen).unwrap_err().state.code(), "54000");
    }
}
