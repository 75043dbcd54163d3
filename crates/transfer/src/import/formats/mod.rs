//! A reader for each format. All give their rows as [`Rows`](super::record::Rows).

pub(super) mod delimited;
pub(super) mod dialect;
mod header;
pub(super) mod json_lines;
pub(super) mod lines;
pub(super) mod parquet;
mod parquet_schema;
