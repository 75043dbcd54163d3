//! Group commit: commits queue up, and whichever finds no leader logs them all with one sync.

use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};
use parking_lot::Condvar;

use super::{Clock, Time, Write};
use crate::catalog::{Change, ObjectId};
use crate::durable::{Log, redo};
use crate::fatal::COMMIT_POINT;
use crate::sync::{Locked, Mutex, Rank};
use crate::{Error, Result, Vital, panic_point};

pub(super) struct Commit {
    pub writes: Vec<Arc<Write>>,
    pub changes: Vec<Change>,
    pub redo: Vec<u8>,
    pub synchronous: bool,
    /// The objects that it drops or empties.
    pub discarded: Vec<ObjectId>,
}

struct Queued {
    commit: Commit,
    time: Time,
    outcome: Arc<OnceLock<Result<()>>>,
}

#[derive(Default)]
struct Queue {
    commits: Vec<Queued>,
    has_leader: bool,
    /// Threads that wait to use the log alone. They go before the next leader.
    pausing: usize,
    last_time: Time,
    last_write: HashMap<ObjectId, Time>,
}

pub(crate) struct Committer {
    clock: Arc<Clock>,
    queue: Mutex<Queue>,
    led: Condvar,
    /// Used only by the leader. A temporary database has none.
    log: Option<Mutex<Log>>,
}

impl Committer {
    pub fn new(clock: Arc<Clock>, log: Option<Log>) -> Self {
        let queue = Mutex::new(Rank::CommitQueue, Queue::default());
        Self { clock, queue, led: Condvar::new(), log: log.map(|log| Mutex::new(Rank::Log, log)) }
    }

    pub fn is_logged(&self) -> bool {
        self.log.is_some()
    }

    /// When the last commit that wrote to `table` was queued.
    pub fn last_write(&self, table: ObjectId) -> Time {
        self.queue.lock().last_write.get(&table).copied().unwrap_or_default()
    }

    /// Returns once the commit is logged and visible.
    ///
    /// `reads` is a serializable transaction's snapshot time and the tables that it read. If
    /// none has changed since, it read what it would have read at its place in the commit order.
    pub(super) fn commit(
        &self,
        commit: Commit,
        written: &HashSet<ObjectId>,
        reads: Option<(Time, &HashSet<ObjectId>)>,
    ) -> Result<()> {
        let mut queue = self.queue.lock();
        if let Some((since, tables)) = reads
            && tables
                .iter()
                .any(|table| queue.last_write.get(table).is_some_and(|time| *time > since))
        {
            return Err(Error::Serialization("read/write dependencies among transactions"));
        }
        queue.last_time.0 += 1;
        let time = queue.last_time;
        queue.last_write.extend(written.iter().map(|table| (*table, time)));
        let outcome = Arc::new(OnceLock::new());
        queue.commits.push(Queued { commit, time, outcome: outcome.clone() });
        loop {
            if let Some(outcome) = outcome.get() {
                return outcome.clone();
            }
            if queue.has_leader || queue.pausing > 0 {
                queue.wait(&self.led);
            } else {
                let group = std::mem::take(&mut queue.commits);
                self.lead(&mut queue, || self.finish(group));
            }
        }
    }

    fn lead<T>(&self, queue: &mut Locked<Queue>, work: impl FnOnce() -> T) -> T {
        queue.has_leader = true;
        let result = queue.unlocked(work);
        queue.has_leader = false;
        self.led.notify_all();
        result
    }

    fn finish(&self, group: Vec<Queued>) {
        let _vital = Vital::new(COMMIT_POINT);
        let logged = self.log.as_ref().map_or(Ok(()), |log| {
            let records: Vec<&[u8]> = group.iter().map(|queued| &queued.commit.redo[..]).collect();
            log.lock().append(&records, group.iter().any(|queued| queued.commit.synchronous))
        });
        for Queued { commit, time, outcome } in group {
            panic_point(COMMIT_POINT);
            let logged = match &self.log {
                Some(log) if !commit.discarded.is_empty() => {
                    log_discard(&mut log.lock(), &commit, logged.clone())
                }
                _ => logged.clone(),
            };
            match logged {
                Ok(()) => self.clock.publish(time, &commit.writes, &commit.changes),
                // Time moves on even so, or serializable readers of these tables would never pass.
                Err(_) => self.clock.publish(time, &[], &[]),
            }
            let _ = outcome.set(logged);
        }
    }

    /// Runs `work` between two groups: all that is logged is visible, and nothing else is.
    pub fn pause<T>(&self, work: impl FnOnce(&mut Log) -> T) -> Option<T> {
        let log = self.log.as_ref()?;
        let mut queue = self.queue.lock();
        queue.pausing += 1;
        while queue.has_leader {
            queue.wait(&self.led);
        }
        queue.pausing -= 1;
        Some(self.lead(&mut queue, || work(&mut log.lock())))
    }

    /// Reads the log's counters, unless it is busy.
    pub fn peek<T>(&self, read: impl FnOnce(&Log) -> T) -> Option<T> {
        Some(read(&*self.log.as_ref()?.try_lock_for(std::time::Duration::from_millis(50))?))
    }
}

/// `logged` is how its group fared. One that only frees room is tried again if the disk is full.
fn log_discard(log: &mut Log, commit: &Commit, logged: Result<()>) -> Result<()> {
    match logged {
        Err(error) if error.is_disk_full() && !redo::has_rows(&commit.redo) => {
            log.append_from_reserve(&commit.redo)
        }
        other => other,
    }
    .map(|()| log.note_discarded(&commit.discarded))
}
