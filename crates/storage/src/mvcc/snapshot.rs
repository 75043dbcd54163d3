//! What one statement can see.

use std::sync::Arc;

use foldhash::HashSet;

use super::clock::Pin;
use super::{Fate, Time, TransactionId, Write};
use crate::catalog::{Catalog, ObjectId};
use crate::sync::Mutex;
use crate::{Table, TableView};

/// The tables that a serializable transaction has read.
pub(super) type ReadSet = Arc<Mutex<HashSet<ObjectId>>>;

/// The commits up to one time, and the earlier statements of one transaction.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub(super) pin: Arc<Pin>,
    pub(super) catalog: Arc<Catalog>,
    pub(super) transaction: TransactionId,
    pub(super) statement: u64,
    pub(super) reads: Option<ReadSet>,
}

impl Snapshot {
    /// A snapshot that belongs to no transaction.
    pub(crate) fn of_commits(pin: Arc<Pin>) -> Self {
        let catalog = pin.catalog.clone();
        Self { pin, catalog, transaction: TransactionId(0), statement: 0, reads: None }
    }

    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalog
    }

    pub fn read(&self, table: &Table) -> TableView {
        self.note_read(table.id());
        table.view(self.clone(), false)
    }

    /// As [`Self::read`], for rows that will be changed or locked.
    pub fn read_for_write(&self, table: &Table) -> TableView {
        self.note_read(table.id());
        table.view(self.clone(), true)
    }

    pub(crate) fn note_read(&self, table: ObjectId) {
        if let Some(reads) = &self.reads {
            reads.lock().insert(table);
        }
    }

    pub(crate) fn has_read(&self, table: ObjectId) -> bool {
        self.reads.as_ref().is_some_and(|reads| reads.lock().contains(&table))
    }

    pub(crate) fn transaction(&self) -> TransactionId {
        self.transaction
    }

    pub(crate) fn time(&self) -> Time {
        self.pin.time
    }

    #[inline]
    pub(crate) fn sees(&self, write: &Write) -> bool {
        match write.fate() {
            Fate::Aborted => false,
            _ if write.transaction == self.transaction && write.statement != 0 => {
                write.statement < self.statement
            }
            Fate::Committed(time) => time <= self.pin.time,
            Fate::Pending => false,
        }
    }
}
