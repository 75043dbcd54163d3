//! How much memory and disk are in use.

use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result};

/// Of this process, mapped files included. Needs Linux.
pub fn resident_bytes() -> Result<u64> {
    resident_bytes_of(std::process::id())
}

pub fn resident_bytes_of(process: u32) -> Result<u64> {
    status_bytes(process, "VmRSS:")
}

/// The most that has ever been resident.
pub fn peak_bytes_of(process: u32) -> Result<u64> {
    status_bytes(process, "VmHWM:")
}

fn status_bytes(process: u32, field: &str) -> Result<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))
        .context("reading resident memory")?;
    let line = status.lines().find_map(|line| line.strip_prefix(field));
    let kibibytes =
        line.and_then(|line| line.split_whitespace().next()).context("no such field")?;
    Ok(kibibytes.parse::<u64>()? * 1024)
}

pub fn directory_bytes(path: &Path) -> Result<u64> {
    let mut bytes = 0;
    for entry in std::fs::read_dir(path)? {
        let entry = entry?;
        bytes += match entry.metadata() {
            Ok(metadata) if metadata.is_dir() => directory_bytes(&entry.path())?,
            Ok(metadata) => metadata.len(),
            // A checkpoint may remove a file after it is listed.
            Err(error) if error.kind() == ErrorKind::NotFound => 0,
            Err(error) => return Err(error.into()),
        };
    }
    Ok(bytes)
}
