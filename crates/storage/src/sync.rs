//! The locks on shared state, and the order in which they are taken.
//!
//! A thread takes them in the order of [`Rank`], so no two can wait for each other. Debug builds
//! check that. A panic while one is held ends the process, as [`crate::Vital`] explains.
//!
//! These are held for a step of work. The locks that last a transaction are in `mvcc/locks.rs`, and
//! a thread that waits for one of those holds none of these but [`Rank::Databases`].

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use parking_lot::{Condvar, MutexGuard, RwLockReadGuard, RwLockWriteGuard};

use crate::{Vital, panic_point};

/// A thread that holds one of these may take only later ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// The server's databases, for the whole of creating or dropping one.
    Databases,
    /// For the whole of a checkpoint.
    Checkpointer,
    /// For the whole of a table's merge or bulk load.
    Merging,
    /// For one row's write, or a merge's last round.
    Latch,
    /// A transaction's own state, which its statement's threads share. Held while it commits.
    Transaction,
    Log,
    CommitQueue,
    Counter,
    /// The tables of those who hold and wait for a transaction's locks.
    LockTable,
    /// The pointers to a table's current and retired generations.
    Generations,
    /// Any map or set under which no other lock is taken but the clock's.
    Leaf,
    /// Last, since dropping a snapshot takes it.
    Clock,
}

impl Rank {
    const fn place(self) -> &'static str {
        match self {
            Self::Databases => "the list of databases",
            Self::Checkpointer => "a checkpoint",
            Self::Merging => "a merge",
            Self::Latch => "a table's latch",
            Self::Transaction => "a transaction's state",
            Self::Log => "the log",
            Self::CommitQueue => "the commit queue",
            Self::Counter => "a sequence's counter",
            Self::LockTable => "the lock table",
            Self::Generations => "a table's generations",
            Self::Leaf => "a shared map",
            Self::Clock => "the clock",
        }
    }
}

thread_local! {
    /// How many locks of each rank this thread holds. Kept only in a debug build.
    static HELD: Cell<[u8; Rank::Clock as usize + 1]> = const { Cell::new([0; _]) };
}

/// Notes that this thread is about to take a lock.
#[inline]
fn enter(rank: Rank) {
    if cfg!(debug_assertions) {
        let mut held = HELD.get();
        // A pooled thread that waits inside one merge may take up another database's.
        let barred = &held[rank as usize + usize::from(rank == Rank::Merging)..];
        assert!(barred.iter().all(|count| *count == 0), "{rank:?} is taken out of order: {held:?}");
        held[rank as usize] += 1;
        HELD.set(held);
    }
}

#[inline]
fn leave(rank: Rank) {
    if cfg!(debug_assertions) {
        let mut held = HELD.get();
        held[rank as usize] -= 1;
        HELD.set(held);
    }
}

/// A lock that is held.
pub struct Held<G> {
    /// Before `guard`, so that it is dropped first and no one sees what a panic left.
    _vital: Vital,
    guard: G,
    rank: Rank,
}

impl<G> Held<G> {
    #[inline]
    fn new(rank: Rank, take: impl FnOnce() -> G) -> Self {
        enter(rank);
        let held = Self { guard: take(), _vital: Vital::new(rank.place()), rank };
        panic_point(rank.place());
        held
    }
}

impl<G> Drop for Held<G> {
    #[inline]
    fn drop(&mut self) {
        leave(self.rank);
    }
}

impl<G: Deref> Deref for Held<G> {
    type Target = G::Target;

    #[inline]
    fn deref(&self) -> &G::Target {
        &self.guard
    }
}

impl<G: DerefMut> DerefMut for Held<G> {
    #[inline]
    fn deref_mut(&mut self) -> &mut G::Target {
        &mut self.guard
    }
}

pub type Locked<'a, T> = Held<MutexGuard<'a, T>>;

impl<T> Locked<'_, T> {
    pub(crate) fn wait(&mut self, signal: &Condvar) {
        signal.wait(&mut self.guard);
    }

    pub(crate) fn wait_for(&mut self, signal: &Condvar, patience: Duration) {
        signal.wait_for(&mut self.guard, patience);
    }

    /// Lets go for the time of `work`.
    pub(crate) fn unlocked<R>(&mut self, work: impl FnOnce() -> R) -> R {
        leave(self.rank);
        MutexGuard::unlocked(&mut self.guard, || {
            let result = work();
            enter(self.rank);
            result
        })
    }
}

#[derive(Debug)]
pub struct Mutex<T>(Rank, parking_lot::Mutex<T>);

impl<T> Mutex<T> {
    pub const fn new(rank: Rank, value: T) -> Self {
        Self(rank, parking_lot::Mutex::new(value))
    }

    #[inline]
    pub fn lock(&self) -> Locked<'_, T> {
        Held::new(self.0, || self.1.lock())
    }

    pub(crate) fn try_lock_for(&self, patience: Duration) -> Option<Locked<'_, T>> {
        self.1.try_lock_for(patience).map(|guard| Held::new(self.0, || guard))
    }
}

#[derive(Debug)]
pub(crate) struct RwLock<T>(Rank, parking_lot::RwLock<T>);

impl<T> RwLock<T> {
    pub const fn new(rank: Rank, value: T) -> Self {
        Self(rank, parking_lot::RwLock::new(value))
    }

    #[inline]
    pub fn read(&self) -> Held<RwLockReadGuard<'_, T>> {
        Held::new(self.0, || self.1.read())
    }

    #[inline]
    pub fn write(&self) -> Held<RwLockWriteGuard<'_, T>> {
        Held::new(self.0, || self.1.write())
    }
}

/// A leaf.
impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(Rank::Leaf, T::default())
    }
}

/// A leaf.
impl<T: Default> Default for RwLock<T> {
    fn default() -> Self {
        Self::new(Rank::Leaf, T::default())
    }
}
