//! Sharing the cores among traversals.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static BUSY: AtomicUsize = AtomicUsize::new(0);

/// How many threads can run at once.
pub fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// Counts threads as busy with a traversal until it is dropped.
pub(crate) struct Busy {
    threads: usize,
    others: usize,
}

impl Busy {
    pub fn new(threads: usize) -> Self {
        Self { threads, others: BUSY.fetch_add(threads, Relaxed) }
    }

    /// How many threads this traversal could have had.
    pub fn free_threads(&self) -> usize {
        cores().saturating_sub(self.others).max(1)
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        BUSY.fetch_sub(self.threads, Relaxed);
    }
}

/// Runs `work` once for each of `workers`: the first on this thread, the rest on rayon's.
pub(crate) fn run_each<W: Send>(workers: &mut [W], work: impl Fn(&mut W) + Sync) {
    match workers {
        [] => {}
        [only] => work(only),
        [first, rest @ ..] => {
            let _busy = Busy::new(rest.len());
            rayon::in_place_scope(|scope| {
                rest.iter_mut().for_each(|worker| scope.spawn(|_| work(worker)));
                work(first);
            });
        }
    }
}
