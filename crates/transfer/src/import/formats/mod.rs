//! A reader for each format. All give their rows as [`Rows`](super::record::Rows).

pub(super) mod banner;
pub(super) mod delimited;
pub(super) mod dialect;
pub(super) mod graphml;
mod header;
pub(super) mod json_lines;
pub(super) mod lines;
pub(super) mod neo4j;
pub(super) mod pajek;
pub(super) mod parquet;
mod parquet_schema;
pub(super) mod workbook;
pub(super) mod xml;

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow};

/// Gives the error `damaged` if a library panics, as some do on some kinds of damage.
pub(super) fn guarded<T>(read: impl FnOnce() -> Result<T>, damaged: &'static str) -> Result<T> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let outcome = catch_unwind(AssertUnwindSafe(read));
    std::panic::set_hook(hook);
    outcome.unwrap_or_else(|_| Err(anyhow!(damaged)))
}
