//! The manifest, which says what a checkpoint holds, and a table's overlay.

use bytes::Bytes;
use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use super::codec::write_file;
use super::{Decoder, Disk, Encoder, Stored};
use crate::catalog::{CounterState, Definition, ObjectId};
use crate::{Error, Result};

pub(super) const MANIFEST: &str = "manifest";
pub(super) const NEW_MANIFEST: &str = "manifest.new";
pub(super) const MAIN_PREFIX: &str = "main-";
pub(super) const OVERLAY_PREFIX: &str = "overlay-";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub next_object: ObjectId,
    pub next_file: u64,
    /// The segment that replay starts with. Zero while a new directory has none yet.
    pub first_log: u64,
    pub objects: Vec<Entry>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Entry {
    pub id: ObjectId,
    pub definition: Definition,
    pub counter: Option<CounterState>,
    pub main: Option<String>,
    pub overlay: Option<String>,
}

impl Entry {
    pub fn files(&self) -> impl Iterator<Item = &String> {
        self.main.iter().chain(&self.overlay)
    }
}

impl Manifest {
    pub fn empty() -> Self {
        let (id, definition) = (ObjectId::PUBLIC, Definition::public_schema());
        let public = Entry { id, definition, counter: None, main: None, overlay: None };
        Self { next_object: ObjectId::FIRST, next_file: 1, first_log: 0, objects: vec![public] }
    }

    pub fn files(&self) -> impl Iterator<Item = &String> {
        self.objects.iter().flat_map(Entry::files)
    }

    /// About how long its file is.
    pub fn stored_len(&self) -> u64 {
        serde_json::to_vec(self).expect("plain data").len() as u64
    }

    /// Writes the manifest beside the old one, and makes every name so far durable.
    pub fn prepare(&self, disk: &dyn Disk) -> Result<()> {
        write_file(disk, NEW_MANIFEST, self).inspect_err(|_| drop(disk.remove(NEW_MANIFEST)))?;
        disk.sync().map_err(Error::io("sync the directory of", MANIFEST))
    }

    /// Puts the prepared manifest in force. After an error, a restart may find either one.
    pub fn switch(disk: &dyn Disk) -> Result<()> {
        disk.rename(NEW_MANIFEST, MANIFEST)
            .and_then(|()| disk.sync())
            .map_err(Error::io("replace file", MANIFEST))
    }
}

impl Stored for Manifest {
    fn store(&self, out: &mut Encoder) {
        out.json(self);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        input.json()
    }
}

/// How a table differed from its main at a checkpoint.
#[derive(Debug, Default)]
pub(super) struct Overlay {
    pub dead: RoaringBitmap,
    /// The other rows, in the log's row form.
    pub rows: Bytes,
}

impl Stored for Overlay {
    fn store(&self, out: &mut Encoder) {
        let mut dead = Vec::new();
        self.dead.serialize_into(&mut dead).expect("writing to memory");
        out.buffer(&dead.into());
        out.buffer(&self.rows);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        let dead = RoaringBitmap::deserialize_from(&input.buffer()?[..])
            .map_err(|error| input.damaged(error))?;
        Ok(Self { dead, rows: input.buffer()? })
    }
}
