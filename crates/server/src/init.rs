//! Opening the data directory, and running `--init` scripts if it is new.
//!
//! A database that is half set up must never be served as if it were whole. So a failure removes
//! it, and a marker file outlasts a crash.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use graphite_sql::{Engine, INIT_MARKER, Limits};
use tracing::info;

use crate::shell::{self, Script};

fn entries(folder: &Path) -> io::Result<HashSet<PathBuf>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
}

/// One file, or a folder's `.sql` files in the order of their names.
fn read_scripts(path: &Path) -> Result<Vec<Script>> {
    if !path.is_dir() {
        return Ok(vec![shell::read_file(path)?]);
    }
    let mut paths = Vec::from_iter(
        entries(path).with_context(|| format!("could not read {}", path.display()))?,
    );
    paths.retain(|path| {
        !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    });
    paths.sort();
    let read = |path: &PathBuf| {
        ensure!(
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sql")),
            "{} is not a .sql file, and only those can be run",
            path.display()
        );
        shell::read_file(path)
    };
    paths.iter().map(read).collect()
}

pub fn open(directory: &Path, limits: Limits, init: Option<&Path>) -> Result<Arc<Engine>> {
    let (shown, marker) = (directory.display(), directory.join(INIT_MARKER));
    let open =
        || Engine::open(directory, limits).with_context(|| format!("could not open {shown}"));
    ensure!(
        !marker.exists(),
        "the --init scripts for {shown} are running or were cut short; empty it to run them again, or delete {} to keep what they did",
        marker.display()
    );
    let init = init.filter(|_| !directory.join("manifest").exists());
    let scripts = init.map(read_scripts).transpose()?.unwrap_or_default();
    if scripts.is_empty() {
        return open();
    }

    let sync = |folder: &Path| File::open(folder)?.sync_all();
    let mark = || {
        if !directory.exists() {
            fs::DirBuilder::new().recursive(true).mode(0o700).create(directory)?;
            sync(&directory.join(".."))?;
        }
        File::create_new(&marker).and_then(|_| sync(directory)).and_then(|()| entries(directory))
    };
    let before = mark().with_context(|| format!("could not write {}", marker.display()))?;
    let unmark = || {
        fs::remove_file(&marker)
            .and_then(|()| sync(directory))
            .with_context(|| format!("could not remove {}", marker.display()))
    };
    let engine = open().inspect_err(|_| drop(unmark()))?;
    info!("running the --init scripts");
    if shell::run_to_commit(&engine, &scripts)? {
        engine.checkpoint()?;
        return unmark().map(|()| engine);
    }
    let _ = engine.close();
    for path in entries(directory)?.difference(&before) {
        if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }?;
    }
    unmark()?;
    bail!("the --init scripts did not finish, so {shown} is left empty; mend them and start again")
}
