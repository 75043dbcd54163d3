//! Giving the room of dropped and emptied tables back, even on a full disk.
//!
//! ```text
//! DROP is logged ─▶ a manifest without its files ─▶ they are removed ─▶ if the disk is full, a
//!                                                                       checkpoint, so the log goes
//! ```
//!
//! The manifest is the one in force, less those files. That is sound because replay starts where it
//! did before, and so still meets the DROP, which makes the table's earlier rows needless.

use std::sync::Arc;

use foldhash::HashMap;

use super::reserve::Reserve;
use super::{Checkpointer, Disk, Log};
use crate::catalog::ObjectId;
use crate::database::Shared;
use crate::{Error, Result};

/// What the log knows about room on the disk.
pub(crate) struct Room {
    pub(super) reserve: Reserve,
    /// The objects whose rows were discarded and whose files may remain, each with the segment that says so.
    pub(super) discarded: HashMap<ObjectId, u64>,
    /// Whether the log holds a discard that no checkpoint has been tried for.
    pub(super) holds_waste: bool,
    /// Whether a write has found the disk full, and none has found room since.
    pub(super) is_short: bool,
}

impl Room {
    pub(super) fn new(disk: Arc<dyn Disk>, discarded: HashMap<ObjectId, u64>) -> Self {
        let holds_waste = !discarded.is_empty();
        Self { reserve: Reserve::new(disk), discarded, holds_waste, is_short: false }
    }

    pub(super) fn note(&mut self, error: &Error) {
        self.is_short |= error.is_disk_full();
    }

    /// Whether the disk is full, and something can be done about it.
    pub fn can_be_relieved(&self) -> bool {
        self.is_short && self.holds_waste
    }

    pub fn needs_tending(&self) -> bool {
        self.can_be_relieved() || !self.discarded.is_empty() || !self.reserve.is_filled()
    }
}

impl Log {
    /// Notes that the commit just appended has dropped or emptied `objects`.
    pub fn note_discarded(&mut self, objects: &[ObjectId]) {
        let segment = self.number();
        self.room.discarded.extend(objects.iter().map(|id| (*id, segment)));
        self.room.holds_waste |= !objects.is_empty();
    }

    /// Lets `work` use the reserve. No commit can take it meanwhile, since the caller has the log.
    pub(super) fn with_reserve<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.room.reserve.give_up();
        let result = work(self);
        self.room.reserve.fill();
        result
    }
}

impl Checkpointer {
    /// Frees what can be freed, and fills the reserve. Commits wait meanwhile.
    pub fn tend_room(&mut self, shared: &Shared, log: &mut Log) -> Result<()> {
        if !log.room.can_be_relieved() {
            let removed = self.remove_discarded(log).inspect_err(|error| log.room.note(error));
            log.room.reserve.fill();
            if !log.room.can_be_relieved() {
                return removed;
            }
        }
        log.room.holds_waste = false;
        log.with_reserve(|log| {
            self.remove_discarded(log)?;
            self.run_alone(shared, log)
        })
    }

    fn remove_discarded(&mut self, log: &mut Log) -> Result<()> {
        // A discard in an earlier segment came before this manifest, whose files hold later rows.
        let is_discarded = |id: &ObjectId| {
            log.room.discarded.get(id).is_some_and(|segment| *segment >= self.manifest.first_log)
        };
        let stored = self.manifest.objects.iter().filter(|entry| entry.files().next().is_some());
        let gone: Vec<ObjectId> = stored.map(|entry| entry.id).filter(is_discarded).collect();
        if !gone.is_empty() {
            let mut manifest = self.manifest.clone();
            for entry in manifest.objects.iter_mut().filter(|entry| is_discarded(&entry.id)) {
                (entry.main, entry.overlay) = (None, None);
            }
            log.sync()?;
            manifest.prepare(&*self.disk)?;
            self.put_in_force(manifest).map_err(|error| log.stop(error))?;
            for id in &gone {
                self.saved.remove(id);
            }
        }
        log.room.discarded.clear();
        Ok(())
    }
}
