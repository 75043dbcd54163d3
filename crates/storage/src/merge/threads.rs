//! Merges have their own threads, so that a traversal never queues behind one.

use std::sync::LazyLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::cores::{self, Activity};
use crate::panic_point;

static LOADING: LazyLock<ThreadPool> = LazyLock::new(|| pool("load", 1));
static MERGING: LazyLock<ThreadPool> = LazyLock::new(|| pool("merge", 2));

/// One thread for every `cores_each` cores.
fn pool(name: &'static str, cores_each: usize) -> ThreadPool {
    let threads = cores::all().div_ceil(cores_each);
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(move |number| format!("{name}-{number}"));
    builder.build().expect("threads for merging")
}

/// Runs `work` on every core, unless it is part of a merge in the background.
pub(super) fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_some() { work() } else { run_on(&LOADING, work) }
}

/// Runs a merge that no one waits for on half the cores, and leaves the rest to statements.
pub(crate) fn in_background(merge: impl FnOnce() + Send) {
    run_on(&MERGING, merge);
}

fn run_on<T: Send>(pool: &ThreadPool, work: impl FnOnce() -> T + Send) -> T {
    let _busy = Activity::with_helpers(pool.current_num_threads() - 1);
    pool.install(|| {
        panic_point("a pooled thread");
        work()
    })
}

/// Has every pooled thread, rayon's global ones included, run `chore` when it is next free.
pub fn on_pooled_threads(chore: fn()) {
    [&LOADING, &MERGING].into_iter().for_each(|pool| pool.spawn_broadcast(move |_| chore()));
    rayon::spawn_broadcast(move |_| chore());
}
