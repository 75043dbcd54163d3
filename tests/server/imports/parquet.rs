//! Parquet, as pandas, Spark and DuckDB write it.

use std::io::Write;
use std::process::Stdio;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, DictionaryArray, ListArray, RecordBatch, TimestampNanosecondArray, UInt64Array,
};
use arrow::datatypes::{Int8Type, Int32Type};
use parquet::arrow::ArrowWriter;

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
