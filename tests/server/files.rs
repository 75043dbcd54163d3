//! Finding the repository's files, and reading and writing whole data directories.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// A data directory's files, by name.
pub type Image = BTreeMap<String, Vec<u8>>;

pub fn in_repository(path: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2);
    root.expect("the package is in crates/").join(path)
}

pub fn name_of(path: &Path) -> String {
    path.file_name().unwrap().to_string_lossy().into_owned()
}

/// A folder's entries, in order of name.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let listing = fs::read_dir(folder).unwrap_or_else(|e| panic!("{}: {e}", folder.display()));
    let mut paths: Vec<_> = listing.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// Fails if there are none, so that a test over them cannot pass by doing nothing.
pub fn with_extension(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut paths = entries(folder);
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    assert!(!paths.is_empty(), "{} has no .{extension} files", folder.display());
    paths
}

pub fn read_text(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|e| panic!("{}: {e}", path.display()))
}

pub fn read_image(directory: &Path) -> Image {
    entries(directory).iter().map(|path| (name_of(path), fs::read(path).unwrap())).collect()
}

pub fn write_image(image: &Image, directory: &Path) {
    fs::create_dir_all(directory).unwrap();
    for (name, bytes) in image {
        fs::write(directory.join(name), bytes).unwrap();
    }
}
