//! Moving rows to disk when an operator holds more than its share of `query_memory`.
//!
//! A sort writes sorted runs and merges them. A join or a grouping splits its rows into [`Parts`] by
//! their keys, and then does its whole job on each part, splitting again if it must.
//!
//! Each operator has one file, which has no name, so it cannot outlive its statement or a crash.

mod bytes;

use std::collections::VecDeque;
use std::fs::File;
use std::hash::BuildHasher;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use foldhash::fast::FixedState;
use graphite_types::ordered::is_word;
use graphite_types::{Error, Result, Type, error};
use parking_lot::Mutex;

use super::Context;
use super::keys::mix;
use super::operator::{Operator, SIZES};
use super::vector::{Batch, StoredColumn, Vector};

/// An operator spills past one part in so many of `query_memory`. It needs as much again to finish,
/// and a statement has several.
const SHARES: usize = 8;
const PARTS: usize = 16;
/// Rows that so many splits leave together mostly have one key.
const DEEPEST: u32 = 3;

fn failure(cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
            error!(DiskFull, "could not spill rows to disk: {cause}")
        }
        _ => error!(IoError, "could not spill rows to disk: {cause}"),
    }
}

/// What one operator may hold, on all its threads, and its file for the rest.
pub(super) struct Room {
    context: Arc<Context>,
    /// How many times its rows have been split.
    depth: u32,
    limit: usize,
    held: AtomicUsize,
    file: OnceLock<io::Result<File>>,
    written: AtomicU64,
    /// The tables' columns whose rows are in the file, as positions.
    columns: Mutex<Vec<Arc<StoredColumn>>>,
}

impl Room {
    pub fn new(context: &Arc<Context>) -> Arc<Self> {
        Self::with(
            context,
            0,
            SIZES
                .held_bytes
                .unwrap_or(context.connection.engine.limits().query_memory_bytes / SHARES),
        )
    }

    /// For an operator that spilling would not help.
    pub fn boundless(context: &Arc<Context>) -> Arc<Self> {
        Self::with(context, 0, usize::MAX)
    }

    fn with(context: &Arc<Context>, depth: u32, limit: usize) -> Arc<Self> {
        let (held, file, written, columns) = Default::default();
        Arc::new(Self { context: context.clone(), depth, limit, held, file, written, columns })
    }

    /// For the work on one part.
    pub fn inner(&self) -> Arc<Self> {
        Self::with(
            &self.context,
            self.depth + 1,
            if self.depth + 1 < DEEPEST { self.limit } else { usize::MAX },
        )
    }

    pub fn hold(&self, bytes: usize) {
        self.held.fetch_add(bytes, Relaxed);
    }

    pub fn release(&self, bytes: usize) {
        self.held.fetch_sub(bytes, Relaxed);
    }

    pub fn is_full(&self) -> bool {
        self.held.load(Relaxed) > self.limit
    }

    /// Whether a thread that holds this much has at least its part of the room.
    pub fn is_large_part(&self, bytes: usize) -> bool {
        bytes >= self.limit / graphite_storage::cores::all()
    }

    fn file(&self) -> Result<&File> {
        let create = || {
            self.context
                .connection
                .engine
                .directory()
                .map_or_else(tempfile::tempfile, tempfile::tempfile_in)
        };
        self.file
            .get_or_init(create)
            .as_ref()
            .map_err(|cause| failure(io::Error::new(cause.kind(), cause.to_string())))
    }
}

/// Batches in a room's file, which are read back in order.
pub(super) struct Spilled {
    room: Arc<Room>,
    types: Arc<[Type]>,
    pieces: VecDeque<Range<u64>>,
}

impl Spilled {
    pub fn new(room: &Arc<Room>, types: &Arc<[Type]>) -> Self {
        Self { room: room.clone(), types: types.clone(), pieces: VecDeque::new() }
    }

    pub fn write(&mut self, batch: &Batch) -> Result<()> {
        let (room, bytes) =
            (&self.room, bytes::encode(batch, &self.types, &mut self.room.columns.lock())?);
        room.context.check()?;
        let (start, length) =
            (room.written.fetch_add(bytes.len() as u64, Relaxed), bytes.len() as u64);
        room.file()?.write_all_at(&bytes, start).map_err(failure)?;
        room.context.spilled_bytes.fetch_add(length, Relaxed);
        self.pieces.push_back(start..start + length);
        Ok(())
    }
}

impl Operator for Spilled {
    fn next(&mut self) -> Result<Option<Batch>> {
        let Some(piece) = self.pieces.pop_front() else { return Ok(None) };
        self.room.context.check()?;
        let mut bytes = vec![0; (piece.end - piece.start) as usize];
        self.room.file()?.read_exact_at(&mut bytes, piece.start).map_err(failure)?;
        bytes::decode(&bytes, &self.types, &self.room.columns.lock()).map(Some)
    }
}

/// Rows split by their keys, so that equal keys are in one part.
pub(super) struct Parts {
    room: Arc<Room>,
    types: Arc<[Type]>,
    /// Empty until a row comes.
    parts: Vec<Spilled>,
}

impl Parts {
    pub fn new(room: &Arc<Room>, types: Arc<[Type]>) -> Self {
        Self { room: room.clone(), types, parts: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    fn hashes(&self, keys: &[Vector], types: &[Type], len: usize) -> Result<Vec<u64>> {
        let mut hashes = vec![u64::from(self.room.depth) + 1; len];
        for (key, &ty) in keys.iter().zip(types) {
            let hashes = hashes.iter_mut().enumerate();
            match if is_word(ty) { key.words(ty, len)? } else { None }
                .map(|words| words.comparable())
            {
                Some(words) => hashes.for_each(|(row, hash)| {
                    *hash = mix(*hash, if words.is_null(row) { 0 } else { words.values[row] })
                }),
                None => hashes.zip(key.values(len)?.iter()).for_each(|((_, hash), value)| {
                    *hash = mix(*hash, FixedState::default().hash_one(value) as i64)
                }),
            }
        }
        Ok(hashes)
    }

    /// `keys` are those of the batch's rows, and of these `types`.
    pub fn add(&mut self, batch: &Batch, keys: &[Vector], types: &[Type]) -> Result<()> {
        let mut rows = vec![Vec::new(); PARTS];
        for (hash, row) in self.hashes(keys, types, batch.len)?.into_iter().zip(0..) {
            rows[(hash >> 32) as usize % PARTS].push(row);
        }
        self.parts.resize_with(PARTS, || Spilled::new(&self.room, &self.types));
        let mut filled = self.parts.iter_mut().zip(rows).filter(|(_, rows)| !rows.is_empty());
        filled.try_for_each(|(part, rows)| part.write(&batch.take(&rows)))
    }

    /// Takes all the parts out, always as many.
    pub fn take(&mut self) -> Vec<Spilled> {
        self.parts.resize_with(PARTS, || Spilled::new(&self.room, &self.types));
        std::mem::take(&mut self.parts)
    }
}
