//! A disk in memory that fails on demand, and loses or tears what was not synced.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::sync::Arc;

use bytes::Bytes;
use graphite_storage::{Database, Disk, DiskFile, Maintenance};
use parking_lot::{Mutex, MutexGuard};
use rand::Rng;

pub type Files = BTreeMap<String, Vec<u8>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// This step and all later ones fail.
    PowerCut,
    /// Only this step fails.
    Once,
    /// From this step on, no file can be created or grow.
    Full,
    /// From this step on, every sync fails.
    Syncs,
}

#[derive(Clone, Copy, PartialEq)]
enum Action {
    Grow,
    Sync,
    Other,
}

enum Change {
    Write(usize, Vec<u8>),
    Resize(usize),
}

impl Change {
    fn apply(&self, file: &mut Vec<u8>) {
        match self {
            Self::Write(offset, bytes) => {
                file.resize(file.len().max(offset + bytes.len()), 0);
                file[*offset..offset + bytes.len()].copy_from_slice(bytes);
            }
            Self::Resize(len) => file.resize(*len, 0),
        }
    }

    /// Applies some pieces of a write. The file may grow to hold the others, as zeros or noise.
    fn tear(&self, file: &mut Vec<u8>, random: &mut impl Rng) {
        let Self::Write(offset, bytes) = self else { return self.apply(file) };
        if random.random() {
            let filler = if random.random() { 0 } else { random.random() };
            file.resize(file.len().max(offset + bytes.len()), filler);
        }
        // Pieces double in size, so that a short frame before a long run of zeros is torn too.
        let mut start = 0;
        while start < bytes.len() {
            let end = bytes.len().min(start + random.random_range(1..=start + 32));
            if random.random_bool(0.7) {
                Self::Write(offset + start, bytes[start..end].to_vec()).apply(file);
            }
            start = end;
        }
    }
}

#[derive(Default)]
struct Inode {
    bytes: Vec<u8>,
    synced: Vec<u8>,
    unsynced: Vec<Change>,
}

impl Inode {
    fn change(&mut self, change: Change) {
        change.apply(&mut self.bytes);
        self.unsynced.push(change);
    }
}

/// One atomic change of the directory. A rename has both parts.
struct Relink {
    unlink: Option<String>,
    link: Option<(String, usize)>,
}

impl Relink {
    fn apply(&self, names: &mut BTreeMap<String, usize>) {
        if let Some(name) = &self.unlink {
            names.remove(name);
        }
        names.extend(self.link.clone());
    }
}

#[derive(Default)]
struct State {
    inodes: Vec<Inode>,
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    unsynced_names: Vec<Relink>,
    steps: usize,
    fault: Option<(usize, Fault)>,
    /// The most bytes that the files can hold together.
    capacity: Option<usize>,
}

impl State {
    fn step(&mut self, action: Action) -> io::Result<()> {
        self.steps += 1;
        match self.fault.filter(|(at, _)| self.steps > *at) {
            Some((_, Fault::PowerCut)) => Err(io::Error::other("the power is off")),
            Some((at, Fault::Once)) if self.steps == at + 1 => Err(io::Error::other("a fault")),
            Some((_, Fault::Full)) if action == Action::Grow => Err(ErrorKind::StorageFull.into()),
            Some((_, Fault::Syncs)) if action == Action::Sync => Err(io::Error::other("no sync")),
            _ => Ok(()),
        }
    }

    fn used(&self) -> usize {
        self.names.values().map(|&inode| self.inodes[inode].bytes.len()).sum()
    }

    fn inode(&self, name: &str) -> io::Result<usize> {
        self.names.get(name).copied().ok_or_else(|| ErrorKind::NotFound.into())
    }

    fn relink(&mut self, unlink: Option<&str>, link: Option<(&str, usize)>) {
        let link = link.map(|(name, inode)| (name.to_owned(), inode));
        let relink = Relink { unlink: unlink.map(str::to_owned), link };
        relink.apply(&mut self.names);
        self.unsynced_names.push(relink);
    }
}

/// Clones are the same disk.
#[derive(Clone, Default)]
pub struct FakeDisk(Arc<Mutex<State>>);

impl FakeDisk {
    /// A disk on which `files` are durable.
    pub fn holding(files: Files) -> Self {
        let mut state = State::default();
        for (name, bytes) in files {
            state.names.insert(name, state.inodes.len());
            state.inodes.push(Inode { synced: bytes.clone(), bytes, unsynced: Vec::new() });
        }
        state.synced_names = state.names.clone();
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn database(&self) -> graphite_storage::Result<Database> {
        Database::open(Arc::new(self.clone()), Maintenance::Manual)
    }

    /// The files as a running process reads them.
    pub fn files(&self) -> Files {
        let state = self.0.lock();
        state
            .names
            .iter()
            .map(|(name, &at)| (name.clone(), state.inodes[at].bytes.clone()))
            .collect()
    }

    /// Lets `steps` more steps succeed before `fault` begins.
    pub fn fail_after(&self, steps: usize, fault: Fault) {
        let mut state = self.0.lock();
        state.fault = Some((state.steps + steps, fault));
    }

    /// Leaves room for so many more bytes. Removing a file makes more.
    pub fn leave_room(&self, bytes: usize) {
        let mut state = self.0.lock();
        state.capacity = Some(state.used() + bytes);
    }

    /// Ends the fault, and says whether it had begun.
    pub fn repair(&self) -> bool {
        let mut state = self.0.lock();
        state.fault.take().is_some_and(|(at, _)| state.steps > at)
    }

    /// What a loss of power leaves: each unsynced change is kept, lost or torn by itself.
    pub fn crash(&self, random: &mut impl Rng) -> Self {
        let state = self.0.lock();
        let mut names = state.synced_names.clone();
        for relink in state.unsynced_names.iter().filter(|_| random.random()) {
            relink.apply(&mut names);
        }
        let mut files = Files::new();
        for (name, inode) in names {
            let mut file = state.inodes[inode].synced.clone();
            for change in &state.inodes[inode].unsynced {
                match random.random_range(0..3) {
                    0 => change.apply(&mut file),
                    1 => change.tear(&mut file, random),
                    _ => {}
                }
            }
            files.insert(name, file);
        }
        Self::holding(files)
    }

    fn step(&self, action: Action) -> io::Result<MutexGuard<'_, State>> {
        let mut state = self.0.lock();
        state.step(action)?;
        Ok(state)
    }
}

impl Disk for FakeDisk {
    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.step(Action::Other)?.names.keys().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Bytes> {
        let state = self.step(Action::Other)?;
        Ok(state.inodes[state.inode(name)?].bytes.clone().into())
    }

    fn open(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        let mut state = self.0.lock();
        let (found, new) = (state.inode(name).ok(), state.inodes.len());
        state.step(if found.is_some() { Action::Other } else { Action::Grow })?;
        if found.is_none() {
            state.inodes.push(Inode::default());
            state.relink(None, Some((name, new)));
        }
        Ok(Box::new(FakeFile { disk: self.clone(), inode: found.unwrap_or(new) }))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut state = self.step(Action::Other)?;
        let inode = state.inode(from)?;
        state.relink(Some(from), Some((to, inode)));
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let mut state = self.step(Action::Other)?;
        state.inode(name)?;
        state.relink(Some(name), None);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.step(Action::Sync)?;
        state.synced_names = state.names.clone();
        state.unsynced_names.clear();
        Ok(())
    }
}

struct FakeFile {
    disk: FakeDisk,
    inode: usize,
}

impl DiskFile for FakeFile {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let (mut state, offset) = (self.disk.0.lock(), offset as usize);
        let growth = (offset + bytes.len()).saturating_sub(state.inodes[self.inode].bytes.len());
        if state.capacity.is_some_and(|capacity| state.used() + growth > capacity) {
            return Err(ErrorKind::StorageFull.into());
        }
        let outcome = state.step(if growth > 0 { Action::Grow } else { Action::Other });
        // A write that fails has still done its first half.
        let len = if outcome.is_ok() { bytes.len() } else { bytes.len() / 2 };
        state.inodes[self.inode].change(Change::Write(offset, bytes[..len].to_vec()));
        outcome
    }

    fn truncate(&mut self, len: u64) -> io::Result<()> {
        self.disk.step(Action::Other)?.inodes[self.inode].change(Change::Resize(len as usize));
        Ok(())
    }

    fn sync(&mut self) -> io::Result<()> {
        let mut state = self.disk.step(Action::Sync)?;
        let Inode { synced, unsynced, .. } = &mut state.inodes[self.inode];
        unsynced.drain(..).for_each(|change| change.apply(synced));
        Ok(())
    }
}
