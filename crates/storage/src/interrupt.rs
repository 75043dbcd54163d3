//! The signal that stops a statement, checked by every wait and every long loop.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Why a statement was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interruption {
    Cancel = 1,
    /// The session is ending: its client left or the server is stopping.
    Terminate = 2,
    StatementTimeout,
    LockTimeout,
    OutOfMemory,
}

/// One session's stop signal and time limits.
#[derive(Debug, Default)]
pub struct Interrupt {
    raised: AtomicU8,
    /// Microseconds after [`EPOCH`]. Zero is no limit.
    deadline: AtomicU64,
    /// Microseconds. Zero is no limit.
    lock_timeout: AtomicU64,
    /// When a wait for a lock last looked up, in microseconds after [`EPOCH`].
    waited: AtomicU64,
}

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

impl Interrupt {
    /// Stops the running statement.
    pub fn cancel(&self) {
        self.raised.fetch_max(Interruption::Cancel as u8, Relaxed);
    }

    /// Stops the running statement and every later one.
    pub fn terminate(&self) {
        self.raised.fetch_max(Interruption::Terminate as u8, Relaxed);
    }

    /// Forgets a cancel that was meant for an earlier statement.
    pub fn forget_cancel(&self) {
        let _ = self.raised.compare_exchange(Interruption::Cancel as u8, 0, Relaxed, Relaxed);
    }

    /// Starts a statement's clocks.
    pub fn set_limits(&self, statement: Option<Duration>, lock: Option<Duration>) {
        let micros = |duration: Duration| duration.as_micros() as u64;
        self.deadline.store(statement.map_or(0, |limit| micros(EPOCH.elapsed() + limit)), Relaxed);
        self.lock_timeout.store(lock.map_or(0, micros), Relaxed);
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        crate::check_memory()?;
        let cause = match (self.raised.load(Relaxed), self.deadline.load(Relaxed)) {
            (0, 0) => return Ok(()),
            (0, deadline) if (EPOCH.elapsed().as_micros() as u64) < deadline => return Ok(()),
            (0, _) => Interruption::StatementTimeout,
            (1, _) => Interruption::Cancel,
            _ => Interruption::Terminate,
        };
        Err(Error::Interrupted(cause))
    }

    /// Whether the statement is waiting for a lock. A waiter looks up every few milliseconds.
    pub fn is_waiting(&self) -> bool {
        const RECENTLY: u64 = 50_000;
        let waited = self.waited.load(Relaxed);
        waited != 0 && EPOCH.elapsed().as_micros() as u64 <= waited + RECENTLY
    }

    pub(crate) fn check_wait(&self, since: Instant) -> Result<()> {
        self.waited.store(EPOCH.elapsed().as_micros() as u64 + 1, Relaxed);
        let limit = self.lock_timeout.load(Relaxed);
        if limit != 0 && since.elapsed().as_micros() as u64 >= limit {
            return Err(Error::Interrupted(Interruption::LockTimeout));
        }
        self.check()
    }
}

/// Spaces out the checks of a loop whose turns are shorter than a look at the clock.
#[derive(Debug, Default)]
pub struct Pace {
    left: usize,
}

impl Pace {
    const WORK_BETWEEN_CHECKS: usize = 256;

    /// Counts so many vertices or edges as read. The first call checks.
    #[inline]
    pub fn spend(&mut self, work: usize, interrupt: &Interrupt) -> Result<()> {
        self.left = self.left.saturating_sub(work);
        if self.left == 0 {
            interrupt.check()?;
            self.left = Self::WORK_BETWEEN_CHECKS;
        }
        Ok(())
    }
}
