//! Parquet, as pandas, Spark and DuckDB write it.

use std::io::Write;
use std::process::Stdio;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, DictionaryArray, ListArray, RecordBatch, TimestampNanosecondArray, UInt64Array,
};
use arrow::datatypes::{Int8Type, Int32Type};
use parquet::arrow::ArrowWriter;
use parquet::data_type::{DataType, DoubleType, FixedLenByteArrayType, Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::{Importer, gzip};

#[test]
fn parquet_from_a_pipe_keeps_its_types() {
    let columns: [(&str, ArrayRef); 4] = [
        ("n", Arc::new(UInt64Array::from(vec![Some(u64::MAX), None]))),
        ("kind", Arc::new(DictionaryArray::<Int8Type>::from_iter([Some("NULL"), None]))),
        (
            "seen",
            Arc::new(
                TimestampNanosecondArray::from(vec![1_500_000_000, 0]).with_timezone("Asia/Tokyo"),
            ),
        ),
        (
            "parts",
            Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>([
                Some(vec![Some(1), None]),
                None,
            ])),
        ),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();

    let mut importer = Importer::new();
    let mut command = importer.server.client("import");
    let mut child = command
        .args(["-", "--table", "t"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(&gzip(&writer.into_inner().unwrap())).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(
        importer.connection.lines("SELECT n, kind IS NULL, seen, parts FROM t"),
        [
            "18446744073709551615 f 1970-01-01 00:00:01.5+00 {1,NULL}",
            "NULL t 1970-01-01 00:00:00+00 NULL"
        ]
    );
}

/// A file whose columns, given in Parquet's own notation, are all of one physical type.
pub fn stored<T: DataType>(fields: &str, columns: &[&[T::T]]) -> Vec<u8> {
    let schema = parse_message_type(&format!("message m {{ {fields} }}")).unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema.into(), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for values in columns {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<T>().write_batch(values, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn floats_that_are_whole_can_be_keys() {
    let (mut importer, graph) = (Importer::new(), ["--graph", "g"]);
    let fields = "required double src; required double dst;";
    let file = stored::<DoubleType>(fields, &[&[1.0, 2.0], &[2.0, 3.0]]);
    importer.assert_gives(file, &graph, "src bigint, dst bigint", "1 2; 2 3");
    let file = stored::<DoubleType>(fields, &[&[1.0, 2.0], &[2.0, 3.5]]);
    importer.assert_refuses(&file, &graph, "--type");
    importer.assert_refuses(file, &graph, "row 2, column \"dst\"");
    let file = stored::<DoubleType>("required double id;", &[&[1.0, 2.0]]);
    importer.import(&file, &[]).assert(0, "--type id=bigint");
    importer.assert_gives(file, &["--type", "id=bigint"], "id bigint", "1; 2");
}

#[test]
fn int96_times_reach_from_year_1_to_9999() {
    let julian_days = [1_721_427, 2_460_370, 5_373_484];
    let times = julian_days.map(|day| Int96::from(vec![1_000_000_000, 0, day]));
    Importer::new().assert_gives(
        stored::<Int96Type>("required int96 seen;", &[&times]),
        &[],
        "seen timestamp",
        "0001-01-02 00:00:01; 2024-02-29 00:00:01; 9999-12-31 00:00:01",
    );
}

#[test]
fn an_interval_keeps_its_months_days_and_time() {
    let span = [14u32, 3, 3_600_500].map(u32::to_le_bytes).concat();
    let field = "required fixed_len_byte_array(12) span (INTERVAL);";
    let file = stored::<FixedLenByteArrayType>(field, &[&[span.into()]]);
    Importer::new().assert_gives(file, &[], "span interval", "1 year 2 mons 3 days 01:00:00.5");
}
