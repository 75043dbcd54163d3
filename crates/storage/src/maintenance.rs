//! Background work: merges, checkpoints, and syncing the commits that did not wait.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::database::Shared;
use crate::durable::Log;
use crate::{Vital, panic_point};

const INTERVAL: Duration = Duration::from_millis(100);
const RETRY_INTERVAL: Duration = Duration::from_secs(5);
/// A checkpoint starts when a restart would replay this much.
const CHECKPOINT_LOG_BYTES: u64 = 16 << 20;

/// Each job has a thread, so that a long one does not hold up the others. Dropping stops them.
pub(crate) struct Workers {
    stop: Arc<(Mutex<bool>, Condvar)>,
    threads: Vec<JoinHandle<()>>,
}

/// Does one round, and says how long to sleep.
type Job = fn(&Shared) -> Duration;

impl Workers {
    pub fn start(shared: &Arc<Shared>) -> Self {
        let stop = Arc::new((Mutex::new(false), Condvar::new()));
        let jobs: [(&str, &str, Job); 3] = [
            ("merge", "the merge thread", merge),
            ("checkpoint", "the checkpoint thread", checkpoint),
            ("log-sync", "the log thread", sync),
        ];
        let spawn = |(name, place, job): (&str, &'static str, Job)| {
            let (shared, stop) = (shared.clone(), stop.clone());
            let run = move || {
                let (_vital, (is_stopped, signal)) = (Vital::new(place), &*stop);
                let mut sleep = INTERVAL;
                while signal.wait_while_for(&mut is_stopped.lock(), |is| !*is, sleep).timed_out() {
                    panic_point(place);
                    sleep = job(&shared);
                }
            };
            std::thread::Builder::new()
                .name(name.to_owned())
                .spawn(run)
                .expect("a background thread")
        };
        Self { threads: jobs.into_iter().map(spawn).collect(), stop }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        *self.stop.0.lock() = true;
        self.stop.1.notify_all();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

fn merge(shared: &Shared) -> Duration {
    for table in shared.clock.catalog().tables() {
        table.tidy();
        let horizon = shared.clock.horizon();
        if table.wants_merge(horizon) {
            crate::merge::in_background(|| table.merge(horizon));
            tracing::debug!(table = table.id().0, "merged");
        }
    }
    INTERVAL
}

fn checkpoint(shared: &Shared) -> Duration {
    let Some(checkpointer) = &shared.checkpointer else {
        return RETRY_INTERVAL;
    };
    let needs_tending = |log: &Log| log.room.needs_tending() && !log.is_stopped();
    if shared.committer.peek(needs_tending) == Some(true) && !shared.tend_room() {
        return RETRY_INTERVAL;
    }
    let due =
        shared.committer.peek(Log::replay_bytes).is_some_and(|bytes| bytes >= CHECKPOINT_LOG_BYTES)
            || checkpointer.lock().is_behind(&shared.clock.catalog());
    if due && let Err(error) = shared.checkpoint() {
        tracing::warn!("a checkpoint failed, and will be tried again: {error}");
        return RETRY_INTERVAL;
    }
    INTERVAL
}

fn sync(shared: &Shared) -> Duration {
    if shared.committer.peek(Log::is_synced) == Some(false) {
        // A failure stops the log, which reports it to every later commit.
        let _ = shared.committer.pause(Log::sync);
    }
    INTERVAL
}
