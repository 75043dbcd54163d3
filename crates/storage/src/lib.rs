//! Tables as column groups, with transactions, indexes, merge and durability.
//!
//! This crate knows nothing of SQL. A value is a [`Datum`]: NULL, a word or bytes, which
//! order as the SQL value that they stand for.

mod batch;
mod bitmap;
pub mod catalog;
pub mod cores;
mod database;
mod datum;
mod delta;
mod durable;
pub mod encoding;
mod error;
mod fatal;
pub mod graph;
mod interrupt;
mod main_store;
mod maintenance;
mod memory;
mod merge;
mod mvcc;
pub mod sync;
mod table;

pub use batch::{Batch, BatchColumn};
pub use bitmap::Bitmap;
pub use database::{Database, Maintenance};
pub use datum::{Datum, DatumRef, Kind, RowPosition};
pub use delta::MarkSlice;
pub use durable::{Directory, Disk, DiskFile, INIT_MARKER, check};
pub use error::{Error, Result};
pub use fatal::{Vital, panic_point};
pub use interrupt::{Interrupt, Interruption, Pace};
pub use memory::{Account, Meter, Metered, check_memory};
pub use merge::on_pooled_threads;
pub use mvcc::{Isolation, Savepoint, Snapshot, Transaction};
pub use table::{
    Insertion, KeyRange, Outcome, RowLock, RowVersion, Table, TableSize, TableView, TableWriter,
    Walk, WhenLocked,
};
