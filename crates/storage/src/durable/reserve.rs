//! Room that is set aside on the disk, because freeing room takes some.
//!
//! A DROP must be logged, and a new manifest written, before a table's files can go. On a full disk
//! the reserve is given up for the time of those writes, and then taken again.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use super::Disk;

pub(super) const RESERVE: &str = "reserve";
/// For the log and the small tables' files. Room for a manifest comes on top.
const LEAST_BYTES: u64 = 2 << 20;
const STEP_BYTES: u64 = 1 << 16;

pub(super) struct Reserve {
    disk: Arc<dyn Disk>,
    /// How much of the file this process has written.
    held: u64,
    wanted: u64,
}

impl Reserve {
    /// It takes no room before [`Self::fill`].
    pub fn new(disk: Arc<dyn Disk>) -> Self {
        Self { disk, held: 0, wanted: LEAST_BYTES }
    }

    pub fn allow_for(&mut self, manifest_bytes: u64) {
        self.wanted = LEAST_BYTES + manifest_bytes / STEP_BYTES * STEP_BYTES;
    }

    pub fn is_filled(&self) -> bool {
        self.held >= self.wanted
    }

    /// Takes as much as it wants, or as much as there is.
    pub fn fill(&mut self) {
        let Ok(mut file) = self.disk.open(RESERVE) else { return };
        while !self.is_filled() {
            // Zeros would take no room on a file system that compresses.
            let noise = RandomState::new();
            let bytes: Vec<u8> =
                (0..STEP_BYTES / 8).flat_map(|word| noise.hash_one(word).to_le_bytes()).collect();
            if file.write_at(self.held, &bytes).is_err() {
                return;
            }
            self.held += STEP_BYTES;
        }
    }

    pub fn give_up(&mut self) {
        // If this fails, so will the write that needs the room, and that is reported.
        let _ = self.disk.remove(RESERVE).and_then(|()| self.disk.sync());
        self.held = 0;
    }
}
