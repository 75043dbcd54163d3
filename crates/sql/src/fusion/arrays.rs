//! Between values and Arrow arrays.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, BinaryViewBuilder, BooleanArray, BooleanBuilder, Float64Builder,
    Int64Builder, RecordBatch,
};
use arrow::datatypes::{DataType, Field, Float64Type, Int64Type, Schema, SchemaRef};
use datafusion_common::ScalarValue;
use graphite_storage::{DatumRef, check_memory};
use graphite_types::{Error, Result, Type, Value, ordered};

use crate::error::OrSql;
use crate::execute::Rows;
use graphite_plan::Column;

/// Stands in a layout for a column that only DataFusion reads.
pub(super) fn hidden(ty: Type) -> Column {
    Column { id: u32::MAX, ty }
}

/// Bytes are held in views, so that a join which repeats a long value does not copy it.
pub(super) fn data_type(ty: Type) -> DataType {
    match ty {
        Type::Bool => DataType::Boolean,
        Type::Float4 | Type::Float8 => DataType::Float64,
        _ if ty.is_held_as_text() => DataType::Utf8View,
        _ if ordered::is_word(ty) => DataType::Int64,
        _ => DataType::BinaryView,
    }
}

pub(super) fn schema_of(columns: &[Column]) -> SchemaRef {
    let fields = columns
        .iter()
        .enumerate()
        .map(|(index, column)| Field::new(format!("c{index}"), data_type(column.ty), true));
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

pub(crate) struct ArrayMaker {
    ty: Type,
    builder: Builder,
}

enum Builder {
    Bool(BooleanBuilder),
    Int(Int64Builder),
    Float(Float64Builder),
    /// With room to encode one value.
    Bytes(BinaryViewBuilder, Vec<u8>),
}

#[inline]
fn append(builder: &mut BinaryViewBuilder, bytes: &[u8]) -> Result<()> {
    builder.try_append_value(bytes).map_err(Error::internal)?;
    check_memory().or_sql()
}

impl ArrayMaker {
    pub fn new(ty: Type, rows: usize) -> Self {
        let builder = match data_type(ty) {
            DataType::Boolean => Builder::Bool(BooleanBuilder::with_capacity(rows)),
            DataType::Int64 => Builder::Int(Int64Builder::with_capacity(rows)),
            DataType::Float64 => Builder::Float(Float64Builder::with_capacity(rows)),
            _ => Builder::Bytes(BinaryViewBuilder::with_capacity(rows), Vec::new()),
        };
        Self { ty, builder }
    }

    #[inline]
    pub fn push_datum(&mut self, datum: DatumRef) -> Result<()> {
        match (&mut self.builder, datum) {
            (Builder::Int(builder), DatumRef::Word(word)) => builder.append_value(word),
            (Builder::Bytes(builder, _), DatumRef::Bytes(bytes)) => append(builder, bytes)?,
            _ => return self.push(&graphite_plan::datum::to_value(datum, self.ty)?),
        }
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, value: &Value) -> Result<()> {
        let value = Some(value).filter(|value| !value.is_null());
        match (&mut self.builder, value) {
            (Builder::Bool(builder), _) => {
                builder.append_option(value.map(Value::as_bool).transpose()?)
            }
            (Builder::Int(builder), _) => {
                builder.append_option(value.map(ordered::to_word).transpose()?)
            }
            (Builder::Float(builder), _) => {
                builder.append_option(value.map(Value::as_float).transpose()?)
            }
            (Builder::Bytes(builder, _), None) => builder.append_null(),
            (Builder::Bytes(builder, bytes), Some(value)) => {
                bytes.clear();
                ordered::write_bytes(value, bytes)?;
                append(builder, bytes)?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<ArrayRef> {
        Ok(match self.builder {
            Builder::Bool(mut builder) => Arc::new(builder.finish()),
            Builder::Int(mut builder) => Arc::new(builder.finish()),
            Builder::Float(mut builder) => Arc::new(builder.finish()),
            Builder::Bytes(mut builder, _) if data_type(self.ty) == DataType::BinaryView => {
                Arc::new(builder.finish())
            }
            Builder::Bytes(mut builder, _) => {
                Arc::new(builder.finish().to_string_view().map_err(Error::internal)?)
            }
        })
    }
}

pub(super) fn to_scalar(value: &Value, ty: Type) -> Result<ScalarValue> {
    let mut array = ArrayMaker::new(ty, 1);
    array.push(value)?;
    ScalarValue::try_from_array(&array.finish()?, 0).or_sql()
}

/// With no arrays, the batch gets the one filler column that such a schema has.
pub(crate) fn batch_of(
    mut arrays: Vec<ArrayRef>,
    rows: usize,
    schema: &SchemaRef,
) -> Result<RecordBatch> {
    if arrays.is_empty() {
        arrays.push(Arc::new(BooleanArray::new_null(rows)));
    }
    RecordBatch::try_new(schema.clone(), arrays).map_err(Error::internal)
}

pub(crate) fn to_batch(rows: &Rows, columns: &[Column], schema: &SchemaRef) -> Result<RecordBatch> {
    let array = |(index, column): (usize, &Column)| {
        let mut array = ArrayMaker::new(column.ty, rows.len());
        rows.iter().try_for_each(|row| array.push(&row[index]))?;
        array.finish()
    };
    batch_of(columns.iter().enumerate().map(array).collect::<Result<_>>()?, rows.len(), schema)
}

/// The rows of arrays that are `len` long, each with its type.
pub(super) fn to_rows<'a>(
    arrays: impl ExactSizeIterator<Item = (&'a ArrayRef, Type)>,
    len: usize,
) -> Result<Rows> {
    fn fill<'a, T>(
        cells: impl Iterator<Item = &'a mut Value>,
        items: impl IntoIterator<Item = Option<T>>,
        value: impl Fn(T) -> Result<Value>,
    ) -> Result<()> {
        cells.zip(items).try_for_each(|(cell, item)| {
            item.map_or(Ok(()), |item| value(item).map(|value| *cell = value))
        })
    }
    let mut rows = Rows::nulls(arrays.len(), len);
    for (index, (array, ty)) in arrays.enumerate() {
        let cells = rows.column_mut(index);
        match array.data_type() {
            DataType::Boolean => fill(cells, array.as_boolean(), |truth| Ok(Value::Bool(truth)))?,
            DataType::Int64 => fill(cells, array.as_primitive::<Int64Type>(), |word| {
                Ok(ordered::from_word(word, ty))
            })?,
            DataType::Float64 => {
                fill(cells, array.as_primitive::<Float64Type>(), |number| Ok(Value::Float(number)))?
            }
            DataType::Utf8View => fill(cells, array.as_string_view(), |text| {
                check_memory().or_sql().map(|()| Value::text(text))
            })?,
            DataType::BinaryView => fill(cells, array.as_binary_view(), |bytes| {
                check_memory().or_sql().and_then(|()| ordered::from_bytes(bytes, ty))
            })?,
            other => return Err(Error::internal(format!("an array of {other}"))),
        }
    }
    Ok(rows)
}
