//! The bytes to import, which can be read from the start any number of times.

use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use flate2::bufread::MultiGzDecoder;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// How files that cannot be read begin, and what to do about each.
const FOREIGN: [(&[u8], &str); 9] = [
    (b"PK\x03\x04", "is a ZIP archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "is a spreadsheet; save it as CSV"),
    (b"\xfd7zXZ\0", "is compressed with xz; use: xz -dc FILE | graphite import - ..."),
    (b"\x28\xb5\x2f\xfd", "is compressed with zstd; use: zstd -dc FILE | graphite import - ..."),
    (b"BZh91AY", "is compressed with bzip2; use: bzip2 -dc FILE | graphite import - ..."),
    (b"\xff\xfe\0\0", "is UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "is UTF-32; save it as UTF-8"),
    (b"%PDF-", "is a PDF document, not a table"),
    (b"SQLite format 3", "is an SQLite database; export a table of it as CSV"),
];

pub(crate) struct Source {
    pub name: String,
    pub is_gzip: bool,
    /// The first bytes, unpacked.
    pub head: Vec<u8>,
    file: File,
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

fn spool(mut input: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut input, &mut file).map(|_| file)
}

impl Source {
    /// A pipe can be read only once, so it is copied to a temporary file.
    pub fn open(path: &Path) -> Result<Self> {
        let is_piped = path == Path::new("-");
        let name = if is_piped { "standard input".to_owned() } else { path.display().to_string() };
        ensure!(
            !is_piped || !io::stdin().is_terminal(),
            "standard input is a terminal; name a file, or pipe one in"
        );
        let open = || match is_piped {
            true => spool(io::stdin().lock()),
            false if path.metadata()?.is_file() => File::open(path),
            false => spool(File::open(path)?),
        };
        let file = open().with_context(|| format!("could not read {name}"))?;
        let mut source = Self { name, is_gzip: false, head: Vec::new(), file };
        source.read_head()?;
        if source.head.starts_with(b"\x1f\x8b") {
            source.is_gzip = true;
            source.read_head()?;
        }
        if let Some((_, advice)) = FOREIGN.iter().find(|(start, _)| source.head.starts_with(start))
        {
            bail!("{} {advice}", source.name);
        }
        Ok(source)
    }

    fn read_head(&mut self) -> Result<()> {
        let mut head = Vec::new();
        self.read(None)?
            .take(4096)
            .read_to_end(&mut head)
            .with_context(|| format!("could not read {}", self.name))?;
        self.head = head;
        Ok(())
    }

    /// Reads from the start, and ends any earlier reader's turn. `step` names a progress bar.
    pub fn read(&self, step: Option<&'static str>) -> Result<Box<dyn Read>> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        let len = file.metadata()?.len();
        let input =
            step.map_or_else(ProgressBar::hidden, |step| progress(step, len)).wrap_read(file);
        Ok(match self.is_gzip {
            true => Box::new(Gzip(MultiGzDecoder::new(BufReader::with_capacity(1 << 16, input)))),
            false => Box::new(input),
        })
    }

    /// The unpacked bytes as a file, for a format that is not read in order.
    pub fn unpacked(&self) -> Result<File> {
        Ok(if self.is_gzip {
            spool(self.read(Some("Unpacking"))?)?
        } else {
            self.file.try_clone()?
        })
    }

    pub fn has_extension(&self, extension: &str) -> bool {
        self.name.to_ascii_lowercase().trim_end_matches(".gz").ends_with(extension)
    }
}

/// Says in its errors that the trouble is with the compression.
struct Gzip<R>(R);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| {
            io::Error::other(format!("the gzip data is cut short or damaged: {cause}"))
        })
    }
}
