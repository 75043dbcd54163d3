//! The data directory: a checkpoint, and a log of the commits since.
//!
//! ```text
//! manifest    the catalog, each table's files, and the first log segment; replaced by rename
//! main-N      a table's main, as it is in memory
//! overlay-N   which of that main's rows are dead, and the delta's live rows
//! log-N       commits, one frame each
//! reserve     noise, which holds room for freeing room on a full disk
//! ```
//!
//! The log names rows by their values, never by position. Equal rows can stand for each other,
//! so replay gives the same table however it was laid out, and a merge needs no log record.
//! `docs/storage-format.md` gives the bytes.

mod checkpoint;
mod codec;
mod disk;
mod log;
mod manifest;
mod mapped;
mod recovery;
pub(crate) mod redo;
mod replay;
mod reserve;
mod room;

pub(crate) use checkpoint::Checkpointer;
pub(crate) use codec::{Decoder, Encoder, Stored};
pub use disk::{Directory, Disk, DiskFile};
pub(crate) use log::Log;
pub(crate) use recovery::recover;
pub use recovery::{INIT_MARKER, check};
