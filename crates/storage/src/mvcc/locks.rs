//! Waiting for other transactions, finding deadlocks, and locks on tables and names.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use parking_lot::Condvar;
use smallvec::SmallVec;

use super::{TransactionId, Write};
use crate::catalog::{Namespace, ObjectId};
use crate::sync::{Mutex, Rank};
use crate::{Error, Interrupt, Result};

/// How often a waiter looks for a cancel or a timeout.
const POLL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LockMode {
    Shared,
    Exclusive,
}

/// Writers of a table share its lock, and a change of its definition excludes them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Target {
    Object(ObjectId),
    Name(Namespace, String),
}

/// Who holds one lock. A hold ends when its write stops being pending.
#[derive(Clone, Debug, Default)]
pub(crate) struct Holders(SmallVec<[(Arc<Write>, LockMode); 1]>);

fn conflicting<'a>(
    holds: impl Iterator<Item = &'a (Arc<Write>, LockMode)>,
    transaction: TransactionId,
    mode: LockMode,
) -> Vec<Arc<Write>> {
    let blocks = |(write, held): &&(Arc<Write>, LockMode)| {
        write.transaction != transaction
            && mode.max(*held) == LockMode::Exclusive
            && write.is_pending()
    };
    holds.filter(blocks).map(|(write, _)| write.clone()).collect()
}

impl Holders {
    /// The other transactions' holds that rule out `mode`.
    pub fn blocking(&self, transaction: TransactionId, mode: LockMode) -> Vec<Arc<Write>> {
        conflicting(self.0.iter(), transaction, mode)
    }

    pub fn add(&mut self, write: &Arc<Write>, mode: LockMode) {
        self.prune();
        if !self
            .0
            .iter()
            .any(|(holder, held)| holder.transaction == write.transaction && *held >= mode)
        {
            self.0.push((write.clone(), mode));
        }
    }

    /// Joins the queue: at its end, or for a holder's upgrade ahead of those who wait for it.
    fn enqueue(&mut self, write: &Arc<Write>, mode: LockMode) {
        self.prune();
        let upgrades = self.0.iter().any(|(holder, _)| holder.transaction == write.transaction);
        let first_waiter =
            self.0.iter().position(|(_, held)| upgrades && *held == LockMode::Exclusive);
        self.0.insert(first_waiter.unwrap_or(self.0.len()), (write.clone(), mode));
    }

    /// The holds that rule out `mode` and are before `write`'s in the queue.
    fn ahead_of(&self, write: &Arc<Write>, mode: LockMode) -> Vec<Arc<Write>> {
        let is_other =
            |(holder, held): &&(Arc<Write>, LockMode)| !Arc::ptr_eq(holder, write) || *held != mode;
        conflicting(self.0.iter().take_while(is_other), write.transaction, mode)
    }

    /// Forgets ended holds, and says whether any is left.
    pub fn prune(&mut self) -> bool {
        self.0.retain(|(write, _)| write.is_pending());
        !self.0.is_empty()
    }
}

#[derive(Debug)]
pub(crate) struct Locks {
    targets: Mutex<HashMap<Target, Holders>>,
    /// What each waiting transaction waits for.
    waiting: Mutex<HashMap<TransactionId, Vec<Arc<Write>>>>,
    ended: Condvar,
}

impl Locks {
    pub fn new() -> Self {
        Self {
            targets: Mutex::new(Rank::LockTable, HashMap::default()),
            waiting: Mutex::new(Rank::LockTable, HashMap::default()),
            ended: Condvar::new(),
        }
    }

    /// Joins the holders at once and then waits for the earlier ones, so that a stream of
    /// shared requests cannot starve an exclusive one. After an error, `write` must be aborted.
    pub(super) fn acquire(
        &self,
        target: &Target,
        mode: LockMode,
        write: &Arc<Write>,
        interrupt: &Interrupt,
    ) -> Result<()> {
        let mut targets = self.targets.lock();
        targets.entry(target.clone()).or_default().enqueue(write, mode);
        loop {
            let blocking = targets[target].ahead_of(write, mode);
            drop(targets);
            if blocking.is_empty() {
                return Ok(());
            }
            self.wait(write.transaction, blocking, interrupt)?;
            // An upgrade may have stepped in ahead meanwhile.
            targets = self.targets.lock();
        }
    }

    /// Returns once none of `writes` is pending.
    pub fn wait(
        &self,
        waiter: TransactionId,
        writes: Vec<Arc<Write>>,
        interrupt: &Interrupt,
    ) -> Result<()> {
        if writes.is_empty() {
            return Ok(());
        }
        let since = Instant::now();
        let _idle = crate::cores::Activity::waiting();
        let mut waiting = self.waiting.lock();
        waiting.insert(waiter, writes.clone());
        // A cycle can only be closed by a new wait, so one look is enough.
        let mut outcome =
            if closes_cycle(&waiting, waiter) { Err(Error::Deadlock) } else { Ok(()) };
        while outcome.is_ok() && writes.iter().any(|write| write.is_pending()) {
            waiting.wait_for(&self.ended, POLL);
            outcome = interrupt.check_wait(since);
        }
        waiting.remove(&waiter);
        outcome
    }

    /// Called after writes have committed or aborted.
    pub(super) fn wake(&self) {
        if !self.waiting.lock().is_empty() {
            self.ended.notify_all();
        }
    }

    pub(super) fn forget<'a>(&self, released: impl Iterator<Item = &'a Target>) {
        let mut targets = self.targets.lock();
        for target in released {
            if targets.get_mut(target).is_some_and(|holders| !holders.prune()) {
                targets.remove(target);
            }
        }
    }
}

fn closes_cycle(waiting: &HashMap<TransactionId, Vec<Arc<Write>>>, start: TransactionId) -> bool {
    let (mut stack, mut seen) = (vec![start], HashSet::default());
    while let Some(transaction) = stack.pop() {
        for write in
            waiting.get(&transaction).into_iter().flatten().filter(|write| write.is_pending())
        {
            if write.transaction == start {
                return true;
            }
            if seen.insert(write.transaction) {
                stack.push(write.transaction);
            }
        }
    }
    false
}
