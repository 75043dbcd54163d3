//! What can go wrong in storage.

use crate::{Datum, Interruption};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("interrupted: {0:?}")]
    Interrupted(Interruption),
    #[error("deadlock detected")]
    Deadlock,
    #[error("the row is locked")]
    Locked,
    #[error("could not serialize access due to {0}")]
    Serialization(&'static str),
    /// A definition changed while the statement waited for a lock. Run it again.
    #[error("the catalog changed")]
    StaleCatalog,
    #[error("duplicate key")]
    Duplicate {
        columns: Vec<usize>,
        key: Vec<Datum>,
        /// Which row of a batch has the key.
        batch_row: Option<usize>,
    },
    #[error("a table holds at most {} row versions", crate::table::MAX_ROWS)]
    TableFull,
    #[error(
        "a graph's edge tables, and its vertex tables, hold at most {} row versions together",
        crate::table::MAX_ROWS
    )]
    GraphTooLarge,
    #[error("could not {action} \"{file}\": {cause}")]
    Io { action: &'static str, file: String, cause: String, disk_full: bool },
    #[error("file \"{file}\" is damaged: {reason}")]
    Damaged { file: String, reason: String },
    /// The directory is in use, is not ours, or has a newer format.
    #[error("{0}")]
    Refused(String),
    /// A sync failed, so what the disk holds is unknown until a restart reads it.
    #[error("writes are stopped until the server restarts: {0}")]
    WritesStopped(String),
}

impl Error {
    pub(crate) fn io(action: &'static str, file: &str) -> impl FnOnce(std::io::Error) -> Self {
        use std::io::ErrorKind::{QuotaExceeded, StorageFull};
        move |cause| Self::Io {
            action,
            file: file.to_owned(),
            disk_full: matches!(cause.kind(), StorageFull | QuotaExceeded),
            cause: cause.to_string(),
        }
    }

    pub(crate) fn is_disk_full(&self) -> bool {
        matches!(self, Self::Io { disk_full: true, .. })
    }

    pub(crate) fn damaged(file: &str, reason: impl ToString) -> Self {
        Self::Damaged { file: file.to_owned(), reason: reason.to_string() }
    }
}
