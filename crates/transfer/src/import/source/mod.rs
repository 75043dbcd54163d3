//! The bytes to import, which can be read from the start any number of times.
//!
//! [`Input::gather`] turns the names on the command line into a flat list of [`Source`]s:
//!
//! ```text
//! a.csv.gz           a.csv.gz             unpacked anew at each reading
//! parts/             parts/0.csv, ...     opened anew at each reading
//! b.tar.xz, c.zip    b.tar.xz/x.csv, ...  unpacked once, end to end, into a temporary file
//! ```

mod compression;
mod foreign;
mod gather;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
pub(super) use compression::Allowance;
use compression::Compression;
pub(super) use foreign::refuse_text;
pub(super) use gather::Input;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

enum Place {
    Path(PathBuf),
    /// A stretch of a temporary file.
    Spooled(Arc<File>, Range<u64>),
}

pub(crate) struct Source {
    pub name: String,
    /// The compressions and archives around it, outermost first.
    pub wrappers: Vec<&'static str>,
    /// The first bytes, unpacked.
    pub head: Vec<u8>,
    pub allowance: Allowance,
    place: Place,
    compression: Option<Compression>,
}

/// A bar that is drawn only on a terminal.
pub(crate) fn progress(step: &'static str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% {eta}")
        .expect("a valid template");
    ProgressBar::new(total)
        .with_style(style)
        .with_message(step)
        .with_finish(ProgressFinish::AndClear)
}

struct Stretch(Arc<File>, Range<u64>);

impl Read for Stretch {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(file, range) = self;
        let room = buffer.len().min((range.end - range.start) as usize);
        file.read_at(&mut buffer[..room], range.start).inspect(|&read| range.start += read as u64)
    }
}

impl Source {
    fn read_head(&mut self) -> Result<()> {
        let mut head = Vec::new();
        let read = self.read(None)?.take(4096).read_to_end(&mut head);
        read.with_context(|| format!("could not read {}", self.name))?;
        self.head = head;
        Ok(())
    }

    /// Reads from the start. `step` names a progress bar.
    pub fn read(&self, step: Option<&'static str>) -> Result<Box<dyn Read>> {
        let stretch = match &self.place {
            Place::Spooled(file, range) => Stretch(file.clone(), range.clone()),
            Place::Path(path) => {
                let file =
                    File::open(path).with_context(|| format!("could not read {}", self.name))?;
                let length = file.metadata()?.len();
                Stretch(Arc::new(file), 0..length)
            }
        };
        let length = stretch.1.end - stretch.1.start;
        let input =
            step.map_or_else(ProgressBar::hidden, |step| progress(step, length)).wrap_read(stretch);
        let Some(compression) = self.compression else { return Ok(Box::new(input)) };
        let unpacked = compression.unpack(BufReader::with_capacity(1 << 16, input))?;
        Ok(Box::new(self.allowance.limit(unpacked)))
    }

    /// The unpacked bytes as a file, for a format that is not read in order.
    pub fn unpacked(&self) -> Result<File> {
        if let (Place::Path(path), None) = (&self.place, self.compression) {
            return Ok(File::open(path)?);
        }
        let mut file = tempfile::tempfile()?;
        io::copy(&mut self.read(Some("Unpacking"))?, &mut file)?;
        file.rewind()?;
        Ok(file)
    }

    /// A source of the same name, whose bytes are those of a temporary file.
    pub fn replaced_by(&self, file: File) -> Result<Self> {
        let length = file.metadata()?.len();
        let (name, place) = (self.name.clone(), Place::Spooled(Arc::new(file), 0..length));
        Ok(Self {
            name,
            wrappers: Vec::new(),
            head: Vec::new(),
            allowance: self.allowance,
            place,
            compression: None,
        })
    }

    /// Whether the name ends so, before any ending of a compression.
    pub fn has_extension(&self, extension: &str) -> bool {
        let name = self.name.to_ascii_lowercase();
        let endings = [".gz", ".bz2", ".xz", ".zst", ".zstd"];
        endings.iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name).ends_with(extension)
    }
}
