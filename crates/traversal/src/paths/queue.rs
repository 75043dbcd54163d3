//! The labels that wait in Dijkstra's algorithm, in a radix heap.
//!
//! Nothing is added that is less than what was last taken. So an entry is filed under the highest
//! bit in which it differs from that, and is only looked at again when all lower buckets are empty.

/// A bucket for each bit of a cost and a depth, and one for no difference.
const BUCKETS: usize = 64 + 32 + 1;

/// Cost, depth and label in one number, which orders as they do in turn.
type Entry = u128;

#[derive(Clone, Default)]
struct Bucket {
    entries: Vec<Entry>,
    least: Entry,
}

#[derive(Default)]
pub(super) struct Queue {
    buckets: Vec<Bucket>,
    /// A bit for each bucket that has entries.
    used: u128,
    last: Entry,
    len: usize,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.len
    }

    /// `cost` is not negative, and with `depth` no less than those of the last label taken.
    #[inline]
    pub fn push(&mut self, cost: f64, depth: u32, label: u32) {
        if self.buckets.is_empty() {
            self.buckets.resize(BUCKETS, Bucket::default());
        }
        self.len += 1;
        self.file(
            Entry::from(cost.to_bits()) << 64 | Entry::from(depth) << 32 | Entry::from(label),
        );
    }

    #[inline]
    fn file(&mut self, entry: Entry) {
        let number = Entry::BITS - ((entry ^ self.last) >> 32).leading_zeros();
        let bucket = &mut self.buckets[number as usize];
        bucket.least = if bucket.entries.is_empty() { entry } else { bucket.least.min(entry) };
        bucket.entries.push(entry);
        self.used |= 1 << number;
    }

    /// A label with the least cost, and of those the least depth.
    #[inline]
    pub fn peek(&self) -> Option<u32> {
        let entry = match self.used.trailing_zeros() {
            0 => *self.buckets[0].entries.last()?,
            number => self.buckets.get(number as usize)?.least,
        };
        Some(entry as u32)
    }

    /// Takes what [`Self::peek`] shows.
    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        let number = self.used.trailing_zeros() as usize;
        let bucket = self.buckets.get_mut(number)?;
        self.len -= 1;
        if number == 0 {
            self.used &= !u128::from(bucket.entries.len() == 1);
            return bucket.entries.pop().map(|entry| entry as u32);
        }
        let (least, mut entries) = (bucket.least, std::mem::take(&mut bucket.entries));
        (self.last, self.used) = (least, self.used & !(1 << number));
        entries.drain(..).filter(|&entry| entry != least).for_each(|entry| self.file(entry));
        self.buckets[number].entries = entries;
        Some(least as u32)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{Rng, SeedableRng};

    use super::Queue;

    #[test]
    fn labels_come_in_the_order_of_a_sorted_set() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..50 {
            let (mut queue, mut labels) = (Queue::default(), vec![(0.0f64, 0)]);
            let mut waiting = BTreeSet::from([(0, 0, 0)]);
            queue.push(0.0, 0, 0);
            while let Some(&(least_cost, least_depth, _)) = waiting.first() {
                assert_eq!(queue.len(), waiting.len());
                let label = queue.peek().unwrap();
                assert_eq!(queue.pop(), Some(label));
                assert!(waiting.remove(&(least_cost, least_depth, label)));
                let (cost, depth) = labels[label as usize];
                for _ in 0..if labels.len() < 500 { random.random_range(1..4) } else { 0 } {
                    let weights = [0.0, 1.0, 2.0, random.random(), 1e300, f64::INFINITY];
                    let (cost, new) = (cost + weights[random.random_range(0..6)], labels.len());
                    queue.push(cost, depth + 1, new as u32);
                    waiting.insert((cost.to_bits(), depth + 1, new as u32));
                    labels.push((cost, depth + 1));
                }
            }
            assert_eq!((queue.peek(), queue.pop(), queue.len()), (None, None, 0));
        }
    }
}
