//! Versions, snapshots, locks and commits.
//!
//! A row is never changed. It is born by one [`Write`] and may die by another, and an update
//! is a death and a birth. A write is what one statement of one transaction did:
//!
//! ```text
//!            birth             death
//! row 7  ──▶ committed at 10   committed at 14     seen by snapshots 10 to 13
//! row 9  ──▶ committed at 14   pending             seen from 14, except by its deleter
//! row 12 ──▶ aborted                               seen by no one
//! ```
//!
//! Rows point to their writes, so a commit or rollback sets one word for each statement and
//! touches no row, and a merge moves rows without asking their transactions. A pending death
//! is also the row's lock. Every other lock belongs to a write too, and ends with it.

mod clock;
mod commit;
mod definition;
mod locks;
mod sequences;
mod snapshot;
mod stamps;
mod transaction;
mod write;

pub(crate) use clock::Clock;
pub(crate) use commit::Committer;
pub(crate) use locks::LockMode;
pub(crate) use locks::{Holders, Locks};
pub use snapshot::Snapshot;
pub(crate) use stamps::{Stamp, Stamps};
pub use transaction::{Isolation, Savepoint, Transaction};
pub(crate) use write::{Fate, Time, TransactionId, Write};
