//! Bitmaps over all vertices that cost only what a traversal touches.
//!
//! They come from a pool and go back to it empty, so a short traversal neither allocates nor
//! clears one.

use std::ops::{Deref, DerefMut};

use graphite_storage::Bitmap;
use graphite_storage::graph::VertexCode;
use parking_lot::Mutex;

const MOST_POOLED: usize = 64;
const MOST_POOLED_BITS: usize = 1 << 31;

static POOL: Mutex<Vec<Bitmap>> = Mutex::new(Vec::new());

/// A bitmap of at least the length asked for. Dropped without [`Self::recycle`], it is freed.
#[derive(Debug, Default)]
pub(crate) struct Scratch(Bitmap);

impl Scratch {
    pub fn new(len: usize) -> Self {
        let mut bitmap = POOL.lock().pop().unwrap_or_default();
        if bitmap.len() < len {
            // With room to spare, so that a growing graph does not grow it at every query.
            bitmap = Bitmap::empty((len + len / 8).next_multiple_of(64));
        }
        Self(bitmap)
    }

    /// Empties the bitmap, whose members are all in `members`, and returns it to the pool.
    pub fn recycle_members(mut self, members: &[VertexCode]) {
        let words = self.words_mut();
        members.iter().for_each(|member| words[member.index() / 64] = 0);
        self.recycle();
    }

    /// Returns the bitmap, which must be empty, to the pool.
    pub fn recycle(self) {
        let mut pool = POOL.lock();
        if pool.len() < MOST_POOLED && (pool.len() + 1) * self.len() <= MOST_POOLED_BITS {
            pool.push(self.0);
        }
    }
}

impl Deref for Scratch {
    type Target = Bitmap;

    fn deref(&self) -> &Bitmap {
        &self.0
    }
}

impl DerefMut for Scratch {
    fn deref_mut(&mut self) -> &mut Bitmap {
        &mut self.0
    }
}
