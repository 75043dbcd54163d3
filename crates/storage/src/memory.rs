//! Counting the memory that statements hold, at the allocator, so that no operator can miss any.
//!
//! Each thread keeps a running difference. [`crate::Interrupt::check`] charges it to the thread's
//! [`Meter`] once it passes a mebibyte, so a short statement touches nothing shared.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use crate::{Error, Interruption, Result};

const STEP: isize = 1 << 20;

/// What all sessions hold, and how many hold anything.
static TOTAL: AtomicIsize = AtomicIsize::new(0);
static HOLDERS: AtomicIsize = AtomicIsize::new(0);

thread_local! {
    /// Bytes allocated less bytes freed, since they were last charged.
    static UNCHARGED: Cell<isize> = const { Cell::new(0) };
    static METER: RefCell<Option<Meter>> = const { RefCell::new(None) };
}

/// An allocator that counts. Without it as the global one, no [`Meter`] ever runs out.
pub struct Metered<A>(pub A);

#[inline]
fn count(bytes: isize) {
    UNCHARGED.set(UNCHARGED.get().wrapping_add(bytes));
}

// SAFETY: every call is passed on unchanged, and counting neither allocates nor unwinds.
unsafe impl<A: GlobalAlloc> GlobalAlloc for Metered<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { self.0.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { self.0.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller keeps the same contract.
        unsafe { self.0.dealloc(pointer, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { self.0.realloc(pointer, layout, size) }
    }
}

/// What one session holds, in its running statement and its open cursors.
#[derive(Debug)]
pub struct Account {
    held: AtomicIsize,
    limit: isize,
}

impl Account {
    /// `limit` is for all of the process's accounts together.
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { held: AtomicIsize::new(0), limit: limit.try_into().unwrap_or(isize::MAX) })
    }

    /// When all together hold too much, those that hold more than their share must stop.
    pub fn check(&self) -> Result<()> {
        let held = self.held.load(Relaxed);
        if held > 0
            && TOTAL.load(Relaxed) > self.limit
            && held > self.limit / HOLDERS.load(Relaxed).max(1)
        {
            return Err(Error::Interrupted(Interruption::OutOfMemory));
        }
        Ok(())
    }
}

/// One statement's part of an account, given back when this is dropped. The default has no limit.
#[derive(Debug, Default)]
pub struct Meter {
    account: Option<Arc<Account>>,
    held: isize,
}

/// While this lives, its thread's allocations go to one meter.
pub struct Metering<'a> {
    meter: &'a mut Meter,
    outer: (Option<Meter>, isize),
}

impl Meter {
    pub fn new(account: Arc<Account>) -> Self {
        Self { account: Some(account), held: 0 }
    }

    /// One for a thread that helps this one, on the same account.
    pub fn for_helper() -> Self {
        Self { account: METER.with_borrow(|meter| meter.as_ref()?.account.clone()), held: 0 }
    }

    /// Counts what a helper still holds as this thread's.
    pub fn take_over(self) {
        count(self.held);
    }

    pub fn start(&mut self) -> Metering<'_> {
        Metering {
            outer: (METER.replace(Some(std::mem::take(self))), UNCHARGED.replace(0)),
            meter: self,
        }
    }

    fn charge(&mut self, bytes: isize) {
        let bytes = bytes.max(-self.held);
        let Some(account) = self.account.as_ref().filter(|_| bytes != 0) else { return };
        let before = account.held.fetch_add(bytes, Relaxed);
        TOTAL.fetch_add(bytes, Relaxed);
        HOLDERS.fetch_add(isize::from(before + bytes > 0) - isize::from(before > 0), Relaxed);
        self.held += bytes;
    }
}

impl Drop for Metering<'_> {
    fn drop(&mut self) {
        *self.meter = METER.replace(self.outer.0.take()).expect("its own meter");
        let uncharged = UNCHARGED.replace(self.outer.1);
        if self.meter.held > 0 || uncharged > STEP / 16 {
            self.meter.charge(uncharged);
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.charge(-self.held);
    }
}

/// Fails if this thread's statement holds more than it may.
#[inline]
pub fn check_memory() -> Result<()> {
    if UNCHARGED.get().unsigned_abs() > STEP as usize { settle() } else { Ok(()) }
}

#[cold]
fn settle() -> Result<()> {
    let uncharged = UNCHARGED.replace(0);
    METER.with_borrow_mut(|meter| {
        let Some(meter) = meter else { return Ok(()) };
        meter.charge(uncharged);
        meter.account.iter().try_for_each(|account| account.check()).inspect_err(|_| {
            // Left uncharged, so that the next check fails too.
            meter.charge(-2 * STEP);
            UNCHARGED.set(2 * STEP);
        })
    })
}
