//! Matching against rows that are held, sorted into buckets by their keys.
//!
//! ```text
//! bounds   bucket -> a span of slots      the bucket is a hash, or the key itself if the keys are dense
//! rows     slot -> held row
//! keys     slot -> its key's words        left out where the bucket tells
//! ```
//!
//! With no equality among the conditions there is one bucket, which makes a nested loop.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use graphite_types::ordered::is_word;
use graphite_types::{Result, Type};

use super::{Matcher, Pairs};
use crate::execute::Context;
use crate::execute::kernel::{Kernel, evaluate_all, share};
use crate::execute::keys::{KeyReader, Numbering, mix};
use crate::execute::operator::SIZES;
use crate::execute::vector::{Batch, Words};

/// Keys are their own buckets if that makes no more than this many for each row, or in all.
const MOST_BUCKETS_PER_ROW: u64 = 16;
const ALWAYS_DENSE: u64 = 1 << 12;
const ROWS_BETWEEN_CHECKS: usize = 1 << 16;

#[derive(Clone, Copy)]
enum Addressing {
    /// From this key on.
    Dense(i64),
    Hashed,
}

struct Table {
    batch: Batch,
    numberings: Vec<Numbering>,
    addressing: Addressing,
    /// The last bucket is empty, and is where a key goes that can have no match.
    bounds: Vec<u32>,
    rows: Vec<u32>,
    keys: Vec<i64>,
}

impl Addressing {
    /// Each row's bucket, of `count`. Past them is the one for no match.
    fn buckets(self, keys: &[Arc<Words>], len: usize, count: usize) -> Vec<u32> {
        let mut buckets: Vec<u32> = match (self, keys) {
            (Self::Dense(least), [key]) => key
                .values
                .iter()
                .map(|word| (word.wrapping_sub(least) as u64).min(count as u64) as u32)
                .collect(),
            (_, [key]) => {
                key.values.iter().map(|&word| (mix(0, word) & (count as u64 - 1)) as u32).collect()
            }
            _ => (0..len)
                .map(|row| {
                    (keys.iter().fold(0, |hash, key| mix(hash, key.values[row]))
                        & (count as u64 - 1)) as u32
                })
                .collect(),
        };
        for nulls in keys.iter().filter_map(|key| key.nulls.as_ref()) {
            buckets
                .iter_mut()
                .zip(nulls)
                .filter(|(_, is_null)| **is_null)
                .for_each(|(bucket, _)| *bucket = count as u32);
        }
        buckets
    }
}

impl Table {
    fn new(
        batch: Batch,
        keys: &[Arc<Words>],
        numberings: Vec<Numbering>,
        context: &Context,
    ) -> Result<Self> {
        let spread = |key: &Words| {
            key.values
                .iter()
                .min()
                .zip(key.values.iter().max())
                .map(|(least, most)| (*least, most.abs_diff(*least)))
        };
        let most_buckets = (batch.len as u64 * MOST_BUCKETS_PER_ROW).clamp(ALWAYS_DENSE, 1 << 30);
        let (addressing, count) = match keys {
            [] => (Addressing::Hashed, 1),
            [key]
                if let Some((least, spread)) =
                    spread(key).filter(|(_, spread)| *spread < most_buckets) =>
            {
                (Addressing::Dense(least), spread as usize + 1)
            }
            // Small tables are sparse, so that a key with no match mostly finds its bucket empty.
            _ => (
                Addressing::Hashed,
                (batch.len * if batch.len < 1 << 16 { 8 } else { 2 })
                    .next_power_of_two()
                    .min(1 << 31),
            ),
        };
        let buckets = addressing.buckets(keys, batch.len, count);
        let present = || {
            buckets
                .iter()
                .map(|&bucket| bucket as usize)
                .enumerate()
                .filter(|(_, bucket)| *bucket < count)
        };
        let check = |row: usize| {
            if row.is_multiple_of(ROWS_BETWEEN_CHECKS) { context.check() } else { Ok(()) }
        };
        let mut bounds = vec![0u32; count + 2];
        for (row, bucket) in present() {
            check(row)?;
            bounds[bucket] += 1;
        }
        (1..bounds.len()).for_each(|bucket| bounds[bucket] += bounds[bucket - 1]);
        let width = if let Addressing::Hashed = addressing { keys.len() } else { 0 };
        let mut rows = vec![0; bounds[count] as usize];
        let mut words = vec![0; rows.len() * width];
        // Filled from the back, which leaves each bound at its bucket's start.
        for (row, bucket) in present().rev() {
            check(row)?;
            bounds[bucket] -= 1;
            let slot = bounds[bucket] as usize;
            rows[slot] = row as u32;
            words[slot * width..][..width]
                .iter_mut()
                .zip(keys)
                .for_each(|(word, key)| *word = key.values[row]);
        }
        Ok(Self { batch, numberings, addressing, bounds, rows, keys: words })
    }
}

/// How many of a key's matches count.
#[derive(Clone)]
enum Wanted {
    All,
    First,
    /// All, for the first streamed row that has the key. By slot: whether one has come.
    AllOnce(Arc<Vec<AtomicBool>>),
}

#[derive(Clone)]
struct HashMatcher {
    table: Arc<Table>,
    kernels: Vec<Kernel>,
    readers: Vec<KeyReader>,
    wanted: Wanted,
    keys: Vec<Arc<Words>>,
    /// The batch's rows whose buckets are not empty, each with the slots that are left of it.
    candidates: Vec<(u32, Range<u32>)>,
    next: usize,
}

impl Matcher for HashMatcher {
    fn start(&mut self, batch: &Batch) -> Result<()> {
        let (table, vectors) = (&*self.table, evaluate_all(&mut self.kernels, batch)?);
        let columns = self.readers.iter_mut().zip(&vectors).zip(&table.numberings);
        let keys = columns.map(|((reader, vector), numbering)| {
            reader.read(vector, batch.len, |value| numbering.find(&value))
        });
        self.keys = keys.collect::<Result<_>>()?;
        // A loop of its own, with no branch, lets the processor wait for many buckets at once.
        let (buckets, mut count) =
            (table.addressing.buckets(&self.keys, batch.len, table.bounds.len() - 2), 0);
        self.candidates.resize(batch.len, (0, 0..0));
        for (bucket, row) in buckets.into_iter().zip(0..) {
            let slots = table.bounds[bucket as usize]..table.bounds[bucket as usize + 1];
            let is_candidate = slots.start < slots.end;
            self.candidates[count] = (row, slots);
            count += usize::from(is_candidate);
        }
        self.candidates.truncate(count);
        self.next = 0;
        if let Addressing::Dense(_) = table.addressing {
            self.keys.clear();
        }
        Ok(())
    }

    fn find(&mut self, pairs: &mut Pairs) -> Result<bool> {
        let (table, width, most) = (&*self.table, self.keys.len(), SIZES.batch);
        while let Some((row, slots)) = self.candidates.get_mut(self.next) {
            let is_match = |slot: usize| {
                self.keys
                    .iter()
                    .zip(&table.keys[slot * width..])
                    .all(|(key, word)| key.values[*row as usize] == *word)
            };
            for slot in slots.by_ref().map(|slot| slot as usize).filter(|&slot| is_match(slot)) {
                // Whoever took this slot goes on to the key's later ones.
                if let Wanted::AllOnce(is_taken) = &self.wanted
                    && is_taken[slot].swap(true, Relaxed)
                {
                    break;
                }
                pairs.streamed.push(*row);
                pairs.matched.push(table.rows[slot]);
                match self.wanted {
                    Wanted::First => break,
                    _ if pairs.streamed.len() >= most => return Ok(true),
                    _ => {}
                }
            }
            self.next += 1;
        }
        Ok(false)
    }

    fn pass_over(&mut self, row: u32) {
        self.next +=
            usize::from(self.candidates.get(self.next).is_some_and(|(own, _)| *own == row));
    }

    fn rows(&self, matches: &[u32], is_wanted: &dyn Fn(usize) -> bool) -> Batch {
        self.table.batch.take_some(matches, is_wanted)
    }

    fn twin(&self) -> Option<Box<dyn Matcher>> {
        Some(Box::new(Self { kernels: share(&self.kernels)?, ..self.clone() }))
    }
}

/// Makes the table of `batch`, whose last columns are its keys. `kernels` give the streamed side's.
/// With `asks_if_any`, no pair matters but for whether there is one, for a streamed row or with `of_held` a held one.
pub(super) fn matcher(
    mut batch: Batch,
    types: &[Type],
    kernels: &[Kernel],
    (asks_if_any, of_held): (bool, bool),
    context: &Context,
) -> Result<(impl Matcher + use<>, Batch)> {
    let (mut keys, mut numberings, mut readers) = (Vec::new(), Vec::new(), Vec::new());
    for ((vector, &ty), kernel) in batch
        .columns
        .split_off(batch.columns.len() - kernels.len())
        .into_iter()
        .zip(types)
        .zip(kernels)
    {
        let (numbering, mut reader) =
            (numberings.push_mut(Numbering::default()), KeyReader::new(ty, is_word(kernel.ty())));
        keys.push(reader.read(&vector, batch.len, |value| numbering.add(value))?);
        readers.push(KeyReader::new(kernel.ty(), is_word(ty)));
    }
    let table = Arc::new(Table::new(batch.clone(), &keys, numberings, context)?);
    let wanted = match (asks_if_any, of_held) {
        (false, _) => Wanted::All,
        (true, false) => Wanted::First,
        (true, true) => {
            Wanted::AllOnce(Arc::new(table.rows.iter().map(|_| AtomicBool::new(false)).collect()))
        }
    };
    Ok((
        HashMatcher {
            table,
            kernels: kernels.to_vec(),
            readers,
            wanted,
            keys: Vec::new(),
            candidates: Vec::new(),
            next: 0,
        },
        batch,
    ))
}
