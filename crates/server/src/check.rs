//! `graphite check`: verifies the files of a stopped database.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;

#[derive(clap::Args)]
pub struct Arguments {
    /// The data directory to verify
    #[arg(long, env = "GRAPHITE_DATA_DIR", value_name = "DIR")]
    data_dir: PathBuf,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let directory = arguments.data_dir.display();
    let (files, damage) = graphite_sql::check(&arguments.data_dir)
        .with_context(|| format!("could not check {directory}"))?;
    // The exit status is the verdict, so it stands even if nobody reads the output.
    let mut out = io::stdout().lock();
    if damage.is_empty() {
        let noun = if files == 1 { "file" } else { "files" };
        let _ = writeln!(out, "{directory}: {files} {noun} checked, no damage found");
        return Ok(ExitCode::SUCCESS);
    }
    for error in &damage {
        let _ = writeln!(out, "{error}");
        if let Some(detail) = &error.detail {
            let _ = writeln!(out, "  {detail}");
        }
    }
    Ok(ExitCode::FAILURE)
}
