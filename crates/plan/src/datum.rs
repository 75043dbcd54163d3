//! Between SQL values and what storage holds.

use graphite_storage::catalog::{ColumnDefinition, Object, TableDefinition};
use graphite_storage::{Batch, Datum, DatumRef, Kind, Table};
use graphite_types::{CastContext, DeclaredType, Result, Type, Value, ordered};
use std::sync::Arc;

pub fn kind_of(ty: Type) -> Kind {
    if ordered::is_word(ty) { Kind::Word } else { Kind::Bytes }
}

pub fn type_of(column: &ColumnDefinition) -> DeclaredType {
    let ty = Type::from_oid(column.type_oid).expect("a type that this format version has");
    DeclaredType { ty, modifier: column.type_modifier }
}

/// The parts of an object that the binder has found to be a table.
pub fn table_of(object: &Object) -> (&TableDefinition, &Arc<Table>) {
    object.as_table().expect("a table")
}

#[inline]
pub fn to_value(datum: DatumRef, ty: Type) -> Result<Value> {
    match datum {
        DatumRef::Null => Ok(Value::Null),
        DatumRef::Word(word) => Ok(ordered::from_word(word, ty)),
        DatumRef::Bytes(bytes) => {
            // One long entry of a dictionary can stand for any number of rows.
            graphite_storage::check_memory().map_err(crate::from_storage)?;
            ordered::from_bytes(bytes, ty)
        }
    }
}

#[inline]
fn with_datum<T>(value: &Value, ty: Type, take: impl FnOnce(DatumRef) -> T) -> Result<T> {
    Ok(match value {
        Value::Null => take(DatumRef::Null),
        Value::Int(word) => take(DatumRef::Word(*word)),
        Value::Text(text) => take(DatumRef::Bytes(text.as_bytes())),
        _ if ordered::is_word(ty) => take(DatumRef::Word(ordered::to_word(value)?)),
        _ => {
            let mut bytes = Vec::new();
            ordered::write_bytes(value, &mut bytes)?;
            take(DatumRef::Bytes(&bytes))
        }
    })
}

pub fn to_datum(value: &Value, ty: Type) -> Result<Datum> {
    with_datum(value, ty, |datum| datum.to_datum())
}

#[inline]
pub fn push_value(batch: &mut Batch, column: usize, value: &Value, ty: Type) -> Result<()> {
    with_datum(value, ty, |datum| batch.push(column, datum))
}

/// Whether equal values in a column of this type can differ in their stored bytes. In a key
/// they are stored in canonical form, since storage compares bytes.
pub fn needs_canonical_key(ty: DeclaredType) -> bool {
    // A scale or a length already leaves each value one form.
    ty.ty.has_equal_forms() && !(matches!(ty.ty, Type::Numeric | Type::Bpchar) && ty.modifier >= 0)
}

/// How a key column of type `ty` would store `value`. `None` if no row can equal it.
pub fn to_key(value: &Value, ty: DeclaredType) -> Result<Option<Datum>> {
    let stored = match value {
        Value::Null => return Ok(None),
        _ if needs_canonical_key(ty) => value.clone().canonical(),
        Value::Numeric(_) | Value::Padded(_) => {
            match ty.apply(value.clone(), CastContext::Assignment) {
                Ok(fitted) if fitted == *value => fitted,
                _ => return Ok(None),
            }
        }
        _ => return to_datum(value, ty.ty).map(Some),
    };
    to_datum(&stored, ty.ty).map(Some)
}
