//! A graph as CSV files, with sparse keys.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use tempfile::TempDir;

use crate::graphs::Graph;

/// Keys lie about this many bits apart.
const GAP_BITS: u32 = 38;

/// A vertex's key. Keys keep the order of the vertices, as ids made from a clock do, so the
/// floor and the databases have the same locality.
pub fn key(vertex: u32) -> i64 {
    let jitter = u64::from(vertex).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - GAP_BITS);
    (u64::from(vertex) << GAP_BITS | jitter) as i64
}

pub struct Files(TempDir);

impl Files {
    pub fn new() -> Result<Self> {
        Ok(Self(tempfile::tempdir()?))
    }

    /// Each line is its keys, then its text unless that is empty. The file is synced, so that
    /// writing it back does not slow a load.
    pub fn write<const N: usize>(
        &self,
        name: &str,
        lines: impl Iterator<Item = ([u32; N], impl AsRef<str>)>,
    ) -> Result<PathBuf> {
        let path = self.0.path().join(name);
        let mut file = BufWriter::with_capacity(1 << 20, File::create(&path)?);
        for (vertices, text) in lines {
            for (place, vertex) in vertices.into_iter().enumerate() {
                file.write_all(&b","[..place.min(1)])?;
                file.write_all(itoa::Buffer::new().format(key(vertex)).as_bytes())?;
            }
            if !text.as_ref().is_empty() {
                write!(file, ",{}", text.as_ref())?;
            }
            file.write_all(b"\n")?;
        }
        file.into_inner()?.sync_all()?;
        Ok(path)
    }

    pub fn edges(&self, graph: &Graph) -> Result<PathBuf> {
        self.write("edges.csv", graph.edges.iter().map(|&(from, to)| ([from, to], "")))
    }
}

/// A path as a string in SQL or Cypher. The two escape differently, so none that needs it is taken.
pub fn quoted(path: &Path) -> Result<String> {
    let text = path.display().to_string();
    anyhow::ensure!(
        !text.contains(['\'', '\\']),
        "set TMPDIR to a path with no quote or backslash"
    );
    Ok(format!("'{text}'"))
}
