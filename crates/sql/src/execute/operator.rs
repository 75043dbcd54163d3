//! Operators, which give batches when they are asked, and how several threads share one's work.
//!
//! An operator that needs all of its input, as a sort does, drains it into a [`Sink`]. If that takes a
//! while and cores are free, each of them gets a fork of the input and a twin of the sink:
//!
//! ```text
//! scan ---+--> filter --> probe --> groups --+--> merged
//!         +--> filter --> probe --> groups --+
//! ```
//!
//! Forks of a scan take its rows a few thousand at a time, so no thread waits for another.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use graphite_storage::Meter;
use graphite_storage::cores::{self, Activity};
use graphite_types::{Result, error};
use parking_lot::Mutex;

use super::Context;
use super::vector::Batch;
use crate::SESSION_STACK_BYTES;

/// Starting a thread costs about a tenth of this.
const LEAST_SHARED_TIME: Duration = Duration::from_micros(500);
const BATCHES_BETWEEN_LOOKS: usize = 8;

pub(super) struct Sizes {
    /// About how many rows a batch has.
    pub batch: usize,
    /// Up to this many rows are not worth setting up a kernel for.
    pub by_row: usize,
    /// What an operator holds before it spills, in place of its share of `query_memory`.
    pub held_bytes: Option<usize>,
}

/// Tests have a debug build use tiny batches, so that few rows cross many boundaries, or spill early.
pub(super) static SIZES: LazyLock<Sizes> = LazyLock::new(|| {
    let setting = |name| std::env::var(name).ok().filter(|_| cfg!(debug_assertions));
    let (batch, by_row) =
        if setting("GRAPHITE_TINY_BATCHES").is_some() { (3, 0) } else { (4096, 4) };
    Sizes {
        batch,
        by_row,
        held_bytes: setting("GRAPHITE_SPILL_BYTES").and_then(|bytes| bytes.parse().ok()),
    }
});

pub(super) trait Operator: Send {
    /// The next rows, which may be none, or `None` at the end and ever after.
    fn next(&mut self) -> Result<Option<Batch>>;

    /// Another that takes a share of the rows still to come, in no set order. It must be read to its end.
    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        None
    }
}

impl<F: FnMut() -> Result<Option<Batch>> + Send> Operator for F {
    fn next(&mut self) -> Result<Option<Batch>> {
        self()
    }
}

/// An operator that cannot be forked, which threads read in turn.
#[derive(Clone)]
struct Turns(Arc<Mutex<Box<dyn Operator>>>);

impl Operator for Turns {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.0.lock().next()
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        Some(Box::new(self.clone()))
    }
}

/// For an operator whose own work is worth sharing, even if that of its input cannot be.
pub(super) fn fork_or_take_turns(input: &mut Box<dyn Operator>) -> Box<dyn Operator> {
    input.fork().unwrap_or_else(|| {
        let turns = Turns(Arc::new(Mutex::new(std::mem::replace(input, Box::new(|| Ok(None))))));
        *input = Box::new(turns.clone());
        Box::new(turns)
    })
}

impl Operator for Box<dyn Operator> {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.as_mut().next()
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        self.as_mut().fork()
    }
}

/// The rows of each operator that `start` gives, in turn.
pub(super) fn one_after_another(
    mut start: impl FnMut() -> Result<Option<Box<dyn Operator>>> + Send + 'static,
) -> Box<dyn Operator> {
    let mut current: Option<Box<dyn Operator>> = None;
    Box::new(move || {
        loop {
            if let Some(batch) = current.as_mut().map_or(Ok(None), Operator::next)? {
                return Ok(Some(batch));
            }
            // What the last one holds goes before the next one starts.
            drop(current.take());
            current = start()?;
            if current.is_none() {
                return Ok(None);
            }
        }
    })
}

/// Rows that are all there, given a batch at a time.
#[derive(Clone)]
pub(super) struct Buffer {
    batch: Arc<Batch>,
    /// The rows to give, if not all in order.
    order: Option<Arc<Vec<u32>>>,
    given: Arc<AtomicUsize>,
}

impl Buffer {
    pub fn new(batch: Batch, order: Option<Vec<u32>>) -> Self {
        Self { batch: Arc::new(batch), order: order.map(Arc::new), given: Arc::default() }
    }
}

impl Operator for Buffer {
    fn next(&mut self) -> Result<Option<Batch>> {
        let (start, len) = (
            self.given.fetch_add(SIZES.batch, Relaxed),
            self.order.as_ref().map_or(self.batch.len, |order| order.len()),
        );
        let rows = start..len.min(start + SIZES.batch);
        Ok((start < len).then(|| match &self.order {
            Some(order) => self.batch.take(&order[rows]),
            None => self.batch.slice(rows),
        }))
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        Some(Box::new(self.clone()))
    }
}

struct Deferred<F, O>(Option<F>, Option<O>);

impl<F: FnOnce() -> Result<O> + Send, O: Operator> Operator for Deferred<F, O> {
    fn next(&mut self) -> Result<Option<Batch>> {
        if let Some(start) = self.0.take() {
            self.1 = Some(start()?);
        }
        self.1.as_mut().map_or(Ok(None), Operator::next)
    }

    fn fork(&mut self) -> Option<Box<dyn Operator>> {
        self.1.as_mut()?.fork()
    }
}

/// An operator that does no work until its first rows are asked for.
pub(super) fn deferred<O: Operator>(start: impl FnOnce() -> Result<O> + Send) -> impl Operator {
    Deferred(Some(start), None)
}

pub(super) trait Sink: Send + Sized {
    fn add(&mut self, batch: Batch) -> Result<()>;

    /// An empty one like it. `None` if the order of its rows matters.
    fn twin(&self) -> Option<Self>;
}

fn step<S: Sink>(context: &Context, input: &mut dyn Operator, sink: &mut S) -> Result<bool> {
    context.check()?;
    match input.next()? {
        Some(batch) if batch.len > 0 => sink.add(batch).map(|()| true),
        batch => Ok(batch.is_some()),
    }
}

/// Gives all of the input to the sink and its twins, and returns them.
pub(super) fn drain<S: Sink>(
    context: &Context,
    mut input: Box<dyn Operator>,
    mut sink: S,
) -> Result<Vec<S>> {
    let (mut started, mut batches) = (None, 0);
    while step(context, input.as_mut(), &mut sink)? {
        batches += 1;
        let started = *started.get_or_insert_with(Instant::now);
        // Sharing changes the order of rows, which tests of tiny tables are free to rely on.
        if batches % BATCHES_BETWEEN_LOOKS == 0
            && SIZES.by_row > 0
            && started.elapsed() >= LEAST_SHARED_TIME
        {
            let helpers: Vec<_> =
                (1..cores::free()).map_while(|_| Some((sink.twin()?, input.fork()?))).collect();
            if !helpers.is_empty() {
                return drain_together(context, (sink, input), helpers);
            }
        }
    }
    Ok(vec![sink])
}

type Share<S> = (S, Box<dyn Operator>);

/// Helpers are threads of their own. In a pool, one that waits inside a traversal could pick up
/// another's job, and wait for a turn that it holds itself.
fn drain_together<S: Sink>(
    context: &Context,
    own: Share<S>,
    helpers: Vec<Share<S>>,
) -> Result<Vec<S>> {
    let (_activity, has_failed) = (Activity::with_helpers(helpers.len()), &AtomicBool::new(false));
    let work = move |(mut sink, mut input): Share<S>| {
        while !has_failed.load(Relaxed)
            && step(context, input.as_mut(), &mut sink)
                .inspect_err(|_| has_failed.store(true, Relaxed))?
        {}
        Ok(sink)
    };
    std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for share in helpers {
            let mut meter = Meter::for_helper();
            let help = move || {
                let metering = meter.start();
                let outcome = work(share);
                drop(metering);
                (outcome, meter)
            };
            let thread = std::thread::Builder::new()
                .name("helper".into())
                .stack_size(SESSION_STACK_BYTES)
                .spawn_scoped(scope, help);
            threads.push(thread.map_err(|cause| {
                has_failed.store(true, Relaxed);
                error!(OutOfMemory, "could not start a thread for the query: {cause}")
            })?);
        }
        let mut outcomes = vec![work(own)];
        for thread in threads {
            let (outcome, meter) =
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            meter.take_over();
            outcomes.push(outcome);
        }
        outcomes.into_iter().collect()
    })
}
