//! One statement's writes, and what became of them.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

/// A place in the order of commits. It starts from zero at each start of the process.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TransactionId(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Pending,
    Committed(Time),
    Aborted,
}

#[derive(Debug)]
pub(crate) struct Write {
    pub transaction: TransactionId,
    /// Counts the transaction's statements.
    pub statement: u64,
    fate: AtomicU64,
}

const PENDING: u64 = u64::MAX;
const ABORTED: u64 = u64::MAX - 1;

impl Write {
    pub fn pending(transaction: TransactionId, statement: u64) -> Arc<Self> {
        Arc::new(Self { transaction, statement, fate: AtomicU64::new(PENDING) })
    }

    /// Stands for everything that was committed before the process started.
    pub fn recovered() -> Arc<Self> {
        Arc::new(Self { transaction: TransactionId(0), statement: 0, fate: AtomicU64::new(0) })
    }

    #[inline]
    pub fn fate(&self) -> Fate {
        match self.fate.load(Acquire) {
            PENDING => Fate::Pending,
            ABORTED => Fate::Aborted,
            time => Fate::Committed(Time(time)),
        }
    }

    pub fn is_pending(&self) -> bool {
        self.fate() == Fate::Pending
    }

    pub fn is_aborted(&self) -> bool {
        self.fate() == Fate::Aborted
    }

    pub fn is_committed_by(&self, time: Time) -> bool {
        self.fate.load(Acquire) <= time.0
    }

    pub fn commit(&self, time: Time) {
        self.fate.store(time.0, Release);
    }

    pub fn abort(&self) {
        self.fate.store(ABORTED, Release);
    }
}
