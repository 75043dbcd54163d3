//! Opening a Parquet file so that two of its older types are read whole.
//!
//! Left to itself, the library reads an INT96 time as nanoseconds, which wrap outside the years
//! 1677 to 2262, and an INTERVAL without its months.

use std::fs::File;
use std::sync::Arc;

use arrow::datatypes::{DataType, FieldRef, Schema, TimeUnit};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::{ConvertedType, Type as PhysicalType};
use parquet::errors::Result;
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

/// Whether the column, or the items of its lists, are of the kind that `is_it` tells.
fn has_leaf(stored: &Type, is_it: fn(&Type) -> bool) -> bool {
    match stored.is_primitive() {
        true => is_it(stored),
        false => stored.get_fields().iter().any(|field| has_leaf(field, is_it)),
    }
}

fn is_interval(leaf: &Type) -> bool {
    leaf.get_basic_info().converted_type() == ConvertedType::INTERVAL
}

fn with_intervals_as_bytes(stored: &TypePtr) -> Result<TypePtr> {
    let info = stored.get_basic_info();
    Ok(Arc::new(match stored.as_ref() {
        Type::GroupType { fields, .. } => Type::GroupType {
            basic_info: info.clone(),
            fields: fields.iter().map(with_intervals_as_bytes).collect::<Result<_>>()?,
        },
        leaf if is_interval(leaf) => {
            Type::primitive_type_builder(info.name(), PhysicalType::FIXED_LEN_BYTE_ARRAY)
                .with_repetition(info.repetition())
                .with_length(12)
                .build()?
        }
        leaf => leaf.clone(),
    }))
}

fn in_microseconds(field: &FieldRef) -> FieldRef {
    let ty = match field.data_type() {
        DataType::Timestamp(_, zone) => DataType::Timestamp(TimeUnit::Microsecond, zone.clone()),
        DataType::List(item) => DataType::List(in_microseconds(item)),
        other => other.clone(),
    };
    Arc::new(field.as_ref().clone().with_data_type(ty))
}

/// The file's description, and for each column whether its bytes are intervals.
pub(super) fn load(file: &File) -> Result<(ArrowReaderMetadata, Vec<bool>)> {
    let mut metadata = ArrowReaderMetadata::load(file, ArrowReaderOptions::new())?;
    let root = metadata.parquet_schema().root_schema_ptr();
    let intervals: Vec<bool> =
        root.get_fields().iter().map(|stored| has_leaf(stored, is_interval)).collect();
    if intervals.contains(&true) {
        let schema = SchemaDescriptor::new(with_intervals_as_bytes(&root)?);
        let options = ArrowReaderOptions::new().with_parquet_schema(Arc::new(schema));
        metadata = ArrowReaderMetadata::load(file, options)?;
    }
    let is_int96 = |leaf: &Type| leaf.get_physical_type() == PhysicalType::INT96;
    if has_leaf(&root, is_int96) {
        let fields = metadata.schema().fields().iter().zip(root.get_fields());
        let fields = fields.map(|(field, stored)| match has_leaf(stored, is_int96) {
            true => in_microseconds(field),
            false => field.clone(),
        });
        let schema = Schema::new(fields.collect::<Vec<_>>());
        let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
        metadata = ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)?;
    }
    Ok((metadata, intervals))
}

/// An interval's twelve bytes as SQL text.
pub(super) fn interval_text(bytes: &[u8]) -> String {
    let (parts, _) = bytes.as_chunks();
    let parts = parts.iter().map(|part| i32::from_le_bytes(*part));
    // Milliseconds are unsigned, and pass 2^31 in an interval of 600 hours.
    let units = ["months", "days", "milliseconds"].into_iter().zip(parts);
    let parts = units.map(|(unit, count)| match unit {
        "milliseconds" => format!("{} {unit}", count.cast_unsigned()),
        _ => format!("{count} {unit}"),
    });
    parts.collect::<Vec<_>>().join(" ")
}
