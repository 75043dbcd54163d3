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
fn zeroed(len: usize) -> Box<[AtomicU32]> {
    // SAFETY: all zero bits are a valid `AtomicU32`.
    unsafe { Box::new_zeroed_slice(len).assume_init() }
}

/// A set of numbers below a bound that only gains members. It takes no room until the first.
#[derive(Debug, Default)]
pub(crate) struct Marks {
    bound: usize,
    words: OnceLock<Box<[AtomicU32]>>,
}

/// [`Marks`] as of some moment, for a tight loop.
#[derive(Clone, Copy, Debug)]
pub struct MarkSlice<'a>(&'a [AtomicU32]);

impl Marks {
    pub(crate) fn new(bound: usize) -> Self {
        Self { bound, words: OnceLock::new() }
    }

    pub(crate) fn insert(&self, index: usize) {
        let words = self.words.get_or_init(|| zeroed(self.bound.div_ceil(32)));
        words[index / 32].fetch_or(1 << (index % 32), Release);
    }

    #[inline]
    pub fn slice(&self) -> MarkSlice<'_> {
        MarkSlice(self.words.get().map_or(&[], |words| words))
    }
}

impl MarkSlice<'_> {
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// The 32 marks from `32 * index` on.
    #[inline]
    pub fn word(self, index: usize) -> u32 {
        self.0.get(index).map_or(0, |word| word.load(Acquire))
    }

    #[inline]
    pub fn contains(self, index: usize) -> bool {
        self.word(index / 32) >> (index % 32) & 1 == 1
    }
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
