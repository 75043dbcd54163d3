//! Arrays that one writer grows while readers take no lock.
//!
//! Each is a row of buckets that double in size and never move.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicU32, AtomicUsize};

const FIRST_BUCKET_BITS: u32 = 6;
const BUCKETS: usize = 33 - FIRST_BUCKET_BITS as usize;

/// The bucket of `index`, its place there, and the bucket's size.
#[inline]
fn locate(index: usize) -> (usize, usize, usize) {
    let shifted = index + (1 << FIRST_BUCKET_BITS);
    let bits = shifted.ilog2();
    ((bits - FIRST_BUCKET_BITS) as usize, shifted - (1 << bits), 1 << bits)
}

/// A 32-bit number for every index, zero until it is set.
#[derive(Debug, Default)]
pub(crate) struct Cells {
    buckets: [OnceLock<Box<[AtomicU32]>>; BUCKETS],
}

impl Cells {
    #[inline]
    pub fn get(&self, index: usize) -> u32 {
        let (bucket, place, _) = locate(index);
        self.buckets[bucket].get().map_or(0, |cells| cells[place].load(Acquire))
    }

    #[inline]
    pub fn set(&self, index: usize, value: u32) {
        let (bucket, place, size) = locate(index);
        self.buckets[bucket].get_or_init(|| zeroed(size))[place].store(value, Release);
    }
}

/// Zeroed pages come from the system untouched, so a large bucket costs only what is used.
#[allow(unsafe_code)]
pub(crate) fn zeroed(len: usize) -> Box<[AtomicU32]> {
    // SAFETY: all zero bits are a valid `AtomicU32`.
    unsafe { Box::new_zeroed_slice(len).assume_init() }
}

/// A list that only grows. Callers let one thread push at a time.
#[derive(Debug)]
pub(crate) struct AppendList<T> {
    buckets: [OnceLock<Box<[OnceLock<T>]>>; BUCKETS],
    len: AtomicUsize,
}

impl<T> Default for AppendList<T> {
    fn default() -> Self {
        Self { buckets: Default::default(), len: AtomicUsize::new(0) }
    }
}

impl<T> AppendList<T> {
    #[inline]
    pub fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    #[inline]
    pub fn get(&self, index: usize) -> &T {
        let (bucket, place, _) = locate(index);
        self.buckets[bucket].get().and_then(|items| items[place].get()).expect("a pushed item")
    }

    /// Returns the item's index.
    pub fn push(&self, item: T) -> usize {
        let index = self.len();
        let (bucket, place, size) = locate(index);
        let items =
            self.buckets[bucket].get_or_init(|| (0..size).map(|_| OnceLock::new()).collect());
        assert!(items[place].set(item).is_ok(), "one writer at a time");
        self.len.store(index + 1, Release);
        index
    }
}
