//! Reading Parquet, whose columns come with their types.

use std::fs::File;

use anyhow::{Context, Result, bail, ensure};
use arrow::array::{Array, ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Int32Type, Int64Type, TimeUnit};
use arrow::util::display::{ArrayFormatter, FormatOptions};
use graphite_types::{Environment, Type, Value, to_text};
use indicatif::ProgressBar;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder};
use parquet::basic::LogicalType;

use super::{guarded, parquet_schema};
use crate::import::record::{Findings, Record, Rows, Spelling};
use crate::import::source::progress;

/// Under this key, an exported column notes its SQL type.
pub(crate) const TYPE_KEY: &str = "graphite.type";
/// From 1970, where Parquet counts from, to 2000, where SQL values do.
pub(crate) const EPOCH_DAYS: i32 = 10_957;
pub(crate) const EPOCH_MICROS: i64 = EPOCH_DAYS as i64 * 86_400_000_000;
const DAMAGED: &str = "the Parquet data is cut short or damaged";

pub(crate) struct Parquet {
    batches: ParquetRecordBatchReader,
    names: Vec<String>,
    /// `None` for a column that is declared to hold only NULL.
    types: Vec<Option<String>>,
    /// By column: whether its bytes are intervals.
    intervals: Vec<bool>,
    /// The current batch, by column, and how much of it has been given.
    texts: Vec<Vec<Option<String>>>,
    given: usize,
    row: u64,
    bar: ProgressBar,
}

fn sql_type(ty: &DataType) -> Result<String> {
    use DataType::*;
    Ok(match ty {
        Boolean => "boolean",
        Int8 | Int16 | UInt8 => "smallint",
        Int32 | UInt16 => "integer",
        Int64 | UInt32 => "bigint",
        UInt64 => "numeric",
        Float16 | Float32 => "real",
        Float64 => "double precision",
        Null | Utf8 | LargeUtf8 | Utf8View => "text",
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => "bytea",
        Date32 | Date64 => "date",
        Time32(_) | Time64(_) => "time",
        Timestamp(_, None) => "timestamp",
        Timestamp(_, Some(_)) => "timestamptz",
        Duration(_) => "interval",
        Decimal32(digits, scale)
        | Decimal64(digits, scale)
        | Decimal128(digits, scale)
        | Decimal256(digits, scale) => {
            return Ok(format!("numeric({digits}, {scale})"));
        }
        Dictionary(_, values) => return sql_type(values),
        List(item) | LargeList(item) | FixedSizeList(item, _) if !item.data_type().is_nested() => {
            return Ok(sql_type(item.data_type())? + "[]");
        }
        other => bail!("the type {other} is not supported; flatten it, or write it as JSON text"),
    }
    .to_owned())
}

/// Each value as SQL writes it. A time is rounded down to microseconds.
fn texts(array: &ArrayRef, is_interval: bool) -> Result<Vec<Option<String>>> {
    use DataType::*;
    let environment = Environment::default();
    let micros = |unit: &TimeUnit, write: &dyn Fn(i64) -> String| -> Result<Vec<Option<String>>> {
        let scale = |count: i64| match unit {
            TimeUnit::Second => count.saturating_mul(1_000_000),
            TimeUnit::Millisecond => count.saturating_mul(1000),
            TimeUnit::Microsecond => count,
            TimeUnit::Nanosecond => count.div_euclid(1000),
        };
        Ok(cast(array, &Int64)?
            .as_primitive::<Int64Type>()
            .iter()
            .map(|count| count.map(scale).map(write))
            .collect())
    };
    match array.data_type() {
        Dictionary(_, values) => texts(&cast(array, values)?, is_interval),
        FixedSizeBinary(_) if is_interval => {
            let values = array.as_fixed_size_binary().iter();
            Ok(values.map(|bytes| bytes.map(parquet_schema::interval_text)).collect())
        }
        Timestamp(unit, zone) => micros(unit, &|micros| {
            let time = if micros <= -i64::MAX {
                i64::MIN
            } else if micros == i64::MAX {
                micros
            } else {
                micros.saturating_sub(EPOCH_MICROS)
            };
            to_text(
                &Value::Timestamp(time),
                if zone.is_some() { Type::TimestampTz } else { Type::Timestamp },
                &environment,
            )
        }),
        Time64(unit) => {
            micros(unit, &|micros| to_text(&Value::Time(micros), Type::Time, &environment))
        }
        Duration(unit) => micros(unit, &|micros| format!("{micros} microseconds")),
        Date32 | Date64 => {
            let date = |days: i32| {
                if days <= -i32::MAX {
                    i32::MIN
                } else if days == i32::MAX {
                    days
                } else {
                    days.saturating_sub(EPOCH_DAYS)
                }
            };
            let days = cast(&cast(array, &Date32)?, &Int32)?;
            Ok(days
                .as_primitive::<Int32Type>()
                .iter()
                .map(|days| Some(to_text(&Value::Date(date(days?)), Type::Date, &environment)))
                .collect())
        }
        List(item) | LargeList(item) | FixedSizeList(item, _) => {
            let text = |items: ArrayRef| {
                let items = texts(&items, is_interval)?
                    .into_iter()
                    .map(|item| item.map_or(Value::Null, |item| Value::text(item.as_str())));
                Ok(to_text(&Value::Array(items.collect()), Type::Array(&Type::Text), &environment))
            };
            cast(array, &LargeList(item.clone()))?
                .as_list::<i64>()
                .iter()
                .map(|items| items.map(text).transpose())
                .collect()
        }
        ty => {
            let (formatter, nulls) =
                (ArrayFormatter::try_new(array, &FormatOptions::default())?, array.logical_nulls());
            let prefix = if matches!(ty, Binary | LargeBinary | BinaryView | FixedSizeBinary(_)) {
                "\\x"
            } else {
                ""
            };
            let text = |row: usize| {
                let is_valid = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
                is_valid
                    .then(|| Ok(prefix.to_owned() + &formatter.value(row).try_to_string()?))
                    .transpose()
            };
            (0..array.len()).map(text).collect()
        }
    }
}

impl Parquet {
    pub fn open(file: File, step: Option<&'static str>) -> Result<Self> {
        let (metadata, intervals) =
            guarded(|| parquet_schema::load(&file).context(DAMAGED), DAMAGED)?;
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata);
        let (fields, stored) = (
            builder.schema().fields().clone(),
            builder.parquet_schema().root_schema().get_fields(),
        );
        let type_of = |(column, field): (usize, &Field)| {
            let logical =
                stored.get(column).and_then(|stored| stored.get_basic_info().logical_type_ref());
            match (field.metadata().get(TYPE_KEY), logical) {
                (Some(noted), _) if noted != "record" => {
                    crate::names::type_name(noted).map(str::to_owned)
                }
                (_, Some(LogicalType::Uuid)) => Ok("uuid".to_owned()),
                (_, Some(LogicalType::Json)) => Ok("json".to_owned()),
                _ if intervals.get(column) == Some(&true) => {
                    sql_type(field.data_type()).map(|ty| ty.replace("bytea", "interval"))
                }
                _ => sql_type(field.data_type()),
            }
            .with_context(|| format!("column {:?}", field.name()))
        };
        let types = fields.iter().enumerate().map(|(column, field)| {
            let is_typed = *field.data_type() != DataType::Null;
            is_typed.then(|| type_of((column, field))).transpose()
        });
        let types = types.collect::<Result<_>>()?;
        let rows = builder.metadata().file_metadata().num_rows().unsigned_abs();
        Ok(Self {
            batches: guarded(|| builder.build().context(DAMAGED), DAMAGED)?,
            names: fields.iter().map(|field| field.name().clone()).collect(),
            types,
            intervals,
            texts: Vec::new(),
            given: 0,
            row: 0,
            bar: step.map_or_else(ProgressBar::hidden, |step| progress(step, rows)),
        })
    }
}

impl Rows for Parquet {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        while self.texts.first().is_none_or(|column| self.given == column.len()) {
            let read = || {
                let Some(batch) = self.batches.next() else { return Ok(None) };
                let batch = batch.context(DAMAGED)?;
                let columns = batch.columns().iter().zip(&self.intervals);
                columns.map(|(array, &is_interval)| texts(array, is_interval).map(Some)).collect()
            };
            let Some(texts) = guarded(read, DAMAGED)? else { return Ok(false) };
            (self.texts, self.given) = (texts, 0);
            self.bar.set_position(self.row);
        }
        self.row += 1;
        record.start(self.row);
        for ((column, ty), name) in self.texts.iter().zip(&self.types).zip(&self.names) {
            match column[self.given].as_deref() {
                None => record.push("", Spelling::Null),
                Some(text) => {
                    ensure!(
                        !text.contains('\0'),
                        "row {}, column {name:?}: text cannot hold a NUL",
                        self.row
                    );
                    record.push(
                        if ty.as_deref() == Some("uuid") {
                            text.trim_start_matches("\\x")
                        } else {
                            text
                        },
                        Spelling::Exact,
                    );
                }
            }
        }
        self.given += 1;
        Ok(true)
    }

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn findings(&self) -> Findings {
        Findings { types: self.types.clone(), ..Findings::default() }
    }
}
