//! The one door to the file system, so that tests can put a faulty disk behind it.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, FileExt};
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::mapped::Mapped;
use crate::{Error, Result};

/// One flat directory. Nothing is durable before the matching sync returns.
pub trait Disk: Send + Sync {
    fn list(&self) -> io::Result<Vec<String>>;
    /// The whole file. It is not changed while the bytes are in use.
    fn read(&self, name: &str) -> io::Result<Bytes>;
    /// Opens a file for writing, and creates it if need be.
    fn open(&self, name: &str) -> io::Result<Box<dyn DiskFile>>;
    /// Replaces `to` in one step.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn remove(&self, name: &str) -> io::Result<()>;
    /// Makes the directory's names durable.
    fn sync(&self) -> io::Result<()>;
}

pub trait DiskFile: Send {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn truncate(&mut self, len: u64) -> io::Result<()>;
    /// Makes the file's bytes and length durable.
    fn sync(&mut self) -> io::Result<()>;
}

/// A real directory, locked against other processes for as long as this one lives.
#[derive(Debug)]
pub struct Directory {
    path: PathBuf,
    handle: File,
}

impl Directory {
    /// As [`Self::open`], after creating the directory if it is missing.
    pub fn create(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        if !path.exists() {
            let created = || {
                fs::DirBuilder::new().recursive(true).mode(0o700).create(path)?;
                let absolute = path.canonicalize()?;
                absolute.parent().map_or(Ok(()), |parent| File::open(parent)?.sync_all())
            };
            created().map_err(Error::io("create directory", &name))?;
        }
        Self::open(path)
    }

    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let handle = File::open(path).map_err(Error::io("open directory", &name))?;
        if !path.is_dir() {
            return Err(Error::Refused(format!("\"{name}\" is not a directory")));
        }
        // The lock is on the directory itself, so a folder that is not ours gains no file.
        match handle.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), handle }),
            Err(TryLockError::WouldBlock) => Err(Error::Refused(format!(
                "data directory \"{name}\" is in use by another process; stop that process, or name another directory"
            ))),
            Err(TryLockError::Error(error)) => Err(Error::io("lock directory", &name)(error)),
        }
    }
}

impl Disk for Directory {
    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.path)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect()
    }

    fn read(&self, name: &str) -> io::Result<Bytes> {
        // A process may have only so many mappings, and a small file gains nothing from one.
        const LEAST_MAPPED: u64 = 1 << 20;
        let path = self.path.join(name);
        let file = File::open(&path)?;
        if file.metadata()?.len() < LEAST_MAPPED {
            return Ok(fs::read(path)?.into());
        }
        Mapped::new(&file, path).map(Bytes::from_owner)
    }

    fn open(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        Ok(Box::new(
            OpenOptions::new()
                .write(true)
                .create(true)
                .truncate(false)
                .open(self.path.join(name))?,
        ))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path.join(from), self.path.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name))
    }

    fn sync(&self) -> io::Result<()> {
        self.handle.sync_all()
    }
}

impl DiskFile for File {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn truncate(&mut self, len: u64) -> io::Result<()> {
        self.set_len(len)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}
