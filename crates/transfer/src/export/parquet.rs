//! Writing Parquet. A type that it lacks is written as text, and every column notes its SQL type.

use std::collections::HashMap;
use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch,
    StringArray, StringBuilder, Time64MicrosecondArray, TimestampMicrosecondArray,
};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, Schema, TimeUnit};
use graphite_types::{Environment, Type, Value, parse_text};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use postgres::Client;

use super::Column;
use crate::copy_text::for_each_row;
use crate::import::{EPOCH_DAYS, EPOCH_MICROS, TYPE_KEY, unique_names};

const BATCH_ROWS: usize = 8192;
const BATCH_BYTES: usize = 16 << 20;
/// A row group is held in memory until it is written.
const ROW_GROUP_BYTES: usize = 64 << 20;

fn data_type(column: &Column) -> DataType {
    match column.ty.ty {
        Type::Bool => DataType::Boolean,
        Type::Int2 => DataType::Int16,
        Type::Int4 => DataType::Int32,
        Type::Int8 => DataType::Int64,
        Type::Float4 => DataType::Float32,
        Type::Float8 => DataType::Float64,
        Type::Bytea => DataType::Binary,
        Type::Date => DataType::Date32,
        Type::Time => DataType::Time64(TimeUnit::Microsecond),
        Type::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        Type::TimestampTz => DataType::Timestamp(TimeUnit::Microsecond, Some("+00:00".into())),
        // The modifier holds the precision above the scale, plus 4.
        Type::Numeric => {
            match ((column.ty.modifier - 4) >> 16, (column.ty.modifier - 4) & 0xFFFF) {
                (precision @ 1..=38, scale) if scale <= precision => {
                    DataType::Decimal128(precision as u8, scale as i8)
                }
                _ => DataType::Utf8,
            }
        }
        _ => DataType::Utf8,
    }
}

/// Infinite dates and times are the greatest numbers and their negatives, as DuckDB writes them.
fn array(texts: StringArray, ty: Type, wanted: &DataType) -> Result<ArrayRef> {
    let strictly = CastOptions { safe: false, ..CastOptions::default() };
    if matches!(wanted, DataType::Utf8 | DataType::Decimal128(..)) {
        return Ok(cast_with_options(&texts, wanted, &strictly)?);
    }
    let environment = Environment::default();
    let values = texts
        .iter()
        .map(|text| text.map_or(Ok(Value::Null), |text| parse_text(text, ty, &environment)));
    let values = values.collect::<Result<Vec<_>, _>>()?;
    macro_rules! each {
        ($array:ty, $variant:ident($content:ident) => $value:expr) => {
            <$array>::from_iter(values.iter().map(|value| match value {
                Value::$variant($content) => Some($value),
                _ => None,
            }))
        };
    }
    let array: ArrayRef = match wanted {
        DataType::Boolean => Arc::new(each!(BooleanArray, Bool(truth) => *truth)),
        DataType::Int16 | DataType::Int32 | DataType::Int64 => {
            Arc::new(each!(Int64Array, Int(number) => *number))
        }
        DataType::Float32 | DataType::Float64 => {
            Arc::new(each!(Float64Array, Float(number) => *number))
        }
        DataType::Binary => Arc::new(each!(BinaryArray, Bytes(bytes) => &bytes[..])),
        DataType::Date32 => Arc::new(each!(Date32Array, Date(days) => match *days {
            i32::MIN => -i32::MAX,
            days => days.saturating_add(EPOCH_DAYS),
        })),
        DataType::Time64(_) => Arc::new(each!(Time64MicrosecondArray, Time(micros) => *micros)),
        DataType::Timestamp(_, zone) => {
            let is_too_late = |value: &Value| matches!(value, Value::Timestamp(micros) if (i64::MAX - EPOCH_MICROS..i64::MAX).contains(micros));
            if values.iter().any(is_too_late) {
                bail!("a timestamp is later than Parquet can hold");
            }
            let times = each!(TimestampMicrosecondArray, Timestamp(micros) => match *micros {
                i64::MIN => -i64::MAX,
                micros => micros.saturating_add(EPOCH_MICROS),
            });
            Arc::new(times.with_timezone_opt(zone.clone()))
        }
        other => unreachable!("no column is given the type {other}"),
    };
    Ok(cast_with_options(&array, wanted, &strictly)?)
}

/// Returns how many rows it wrote.
pub(super) fn write(
    client: &mut Client,
    copy: &str,
    columns: &[Column],
    file: impl Write + Send,
) -> Result<u64> {
    let names = unique_names(columns.iter().map(|column| column.name.as_str()));
    let field = |(name, column): (String, &Column)| {
        let note = HashMap::from([(TYPE_KEY.to_owned(), column.type_name.clone())]);
        Field::new(name, data_type(column), true).with_metadata(note)
    };
    let schema =
        Arc::new(Schema::new(names.into_iter().zip(columns).map(field).collect::<Vec<_>>()));
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = ArrowWriter::try_new(file, schema.clone(), Some(properties))?;
    let mut write_batch = |texts: &mut [StringBuilder]| -> Result<()> {
        let arrays =
            texts.iter_mut().zip(columns).zip(schema.fields()).map(|((texts, column), field)| {
                array(texts.finish(), column.ty.ty, field.data_type()).with_context(|| {
                    format!(
                        "column {:?} does not fit Parquet; cast it to text in --query",
                        column.name
                    )
                })
            });
        writer.write(&RecordBatch::try_new(schema.clone(), arrays.collect::<Result<_>>()?)?)?;
        if writer.memory_size() > ROW_GROUP_BYTES {
            writer.flush()?;
        }
        Ok(())
    };

    let mut texts: Vec<StringBuilder> = columns.iter().map(|_| StringBuilder::new()).collect();
    let (mut rows, mut bytes) = (0, 0);
    let count = for_each_row(client, copy, |fields| {
        texts
            .iter_mut()
            .zip(fields)
            .for_each(|(texts, field)| texts.append_option(field.as_deref()));
        rows += 1;
        bytes += fields.iter().flatten().map(|field| field.len()).sum::<usize>();
        if rows == BATCH_ROWS || bytes >= BATCH_BYTES {
            (rows, bytes) = (0, 0);
            write_batch(&mut texts)?;
        }
        Ok(())
    })?;
    write_batch(&mut texts)?;
    writer.close()?;
    Ok(count)
}
