//! Counting the threads that are at work, so that a traversal takes only cores that are free.

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static BUSY: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_COUNTED: Cell<bool> = const { Cell::new(false) };
}

/// How many threads can run at once.
pub fn all() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// This thread's core, and those that no other is using.
pub fn free() -> usize {
    (all() + usize::from(IS_COUNTED.get())).saturating_sub(BUSY.load(Relaxed)).max(1)
}

/// Changes the count until it is dropped, which must be on the same thread.
#[must_use]
pub struct Activity {
    was_counted: bool,
    helpers: usize,
    on_this_thread: PhantomData<*const ()>,
}

impl Activity {
    /// Counts this thread once, however such calls nest.
    pub fn working() -> Self {
        Self::new(true, 0)
    }

    /// Counts this thread, and others that it has set to work.
    pub fn with_helpers(helpers: usize) -> Self {
        Self::new(true, helpers)
    }

    /// Leaves this thread out, while it waits for a lock, a client or the clock.
    pub fn waiting() -> Self {
        Self::new(false, 0)
    }

    fn new(counted: bool, helpers: usize) -> Self {
        if helpers > 0 {
            BUSY.fetch_add(helpers, Relaxed);
        }
        Self { was_counted: count_this_thread(counted), helpers, on_this_thread: PhantomData }
    }
}

/// Returns whether it was counted before.
fn count_this_thread(counted: bool) -> bool {
    let was_counted = IS_COUNTED.replace(counted);
    match (was_counted, counted) {
        (false, true) => drop(BUSY.fetch_add(1, Relaxed)),
        (true, false) => drop(BUSY.fetch_sub(1, Relaxed)),
        _ => {}
    }
    was_counted
}

impl Drop for Activity {
    fn drop(&mut self) {
        count_this_thread(self.was_counted);
        if self.helpers > 0 {
            BUSY.fetch_sub(self.helpers, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn busy_cores_leave_a_thread_only_its_own() {
        let _everyone = Activity::with_helpers(all());
        assert_eq!(std::thread::spawn(free).join().unwrap(), 1);
        drop(Activity::working());
        assert!(IS_COUNTED.get());
        let waiting = Activity::waiting();
        assert!(!IS_COUNTED.get());
        drop(waiting);
        assert!(IS_COUNTED.get());
    }
}
