//! Finding a column's distinct values in order, and each row's place among them.
//!
//! One hash table for millions of values misses the cache at every row. So a sample first cuts
//! the values into ranges, each with a table that fits. The ranges ascend, so their sorted values
//! need only be laid end to end.

use std::hash::Hash;
use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::input::Input;
use crate::DatumRef;
use crate::encoding::Values;

const PIECE_ROWS: usize = 1 << 16;
const SAMPLE_ROWS: usize = 1 << 12;
/// Ranges are numbered in a byte, and this number is NULL's.
const NULL_RANGE: usize = 255;

/// A value of either kind, in a form that is quick to hash and compare.
pub(super) trait Key<'a>: Copy + Default + Ord + Hash + Send + Sync {
    fn of(value: DatumRef<'a>) -> Option<Self>;
    fn dictionary(sorted: &[Self]) -> Values;
}

impl Key<'_> for i64 {
    #[inline]
    fn of(value: DatumRef) -> Option<Self> {
        if let DatumRef::Word(word) = value { Some(word) } else { None }
    }

    fn dictionary(sorted: &[Self]) -> Values {
        Values::from_words(sorted)
    }
}

impl<'a> Key<'a> for &'a [u8] {
    #[inline]
    fn of(value: DatumRef<'a>) -> Option<Self> {
        if let DatumRef::Bytes(bytes) = value { Some(bytes) } else { None }
    }

    fn dictionary(sorted: &[Self]) -> Values {
        Values::from_bytes(sorted.iter().copied())
    }
}

pub(super) struct Distinct<K> {
    pub sorted: Vec<K>,
    /// For each row: its value's place, counted from 1, or zero for NULL.
    pub codes: Vec<u32>,
}

/// Numbers values as they first appear.
struct Numbering<K> {
    numbers: HashMap<K, u32>,
    rows: Vec<u32>,
}

impl<'a, K: Key<'a>> Numbering<K> {
    fn new(rows: usize) -> Self {
        Self { numbers: HashMap::default(), rows: Vec::with_capacity(rows) }
    }

    #[inline]
    fn push(&mut self, key: Option<K>) {
        let next = self.numbers.len() as u32 + 1;
        self.rows.push(key.map_or(0, |key| *self.numbers.entry(key).or_insert(next)));
    }

    fn finish(mut self) -> Distinct<K> {
        let mut entries: Vec<(K, u32)> = self.numbers.into_iter().collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        let mut codes = vec![0; entries.len() + 1];
        (1..).zip(&entries).for_each(|(code, entry)| codes[entry.1 as usize] = code);
        self.rows.iter_mut().for_each(|number| *number = codes[*number as usize]);
        Distinct { sorted: entries.iter().map(|entry| entry.0).collect(), codes: self.rows }
    }
}

/// Some consecutive rows, with their values grouped by range.
struct Piece<K> {
    /// The range of each row.
    ranges: Vec<u8>,
    keys: Vec<K>,
    /// Where each range's keys start.
    starts: [u32; NULL_RANGE + 2],
}

impl<'a, K: Key<'a>> Piece<K> {
    fn new(input: &Input<'a>, column: usize, rows: Range<usize>, cuts: &[K]) -> Self {
        let (mut ranges, mut starts) = (Vec::with_capacity(rows.len()), [0; NULL_RANGE + 2]);
        input.for_each(column, rows.clone(), |value| {
            let range =
                K::of(value).map_or(NULL_RANGE, |key| cuts.partition_point(|cut| *cut <= key));
            ranges.push(range as u8);
            starts[range + 1] += 1;
        });
        (1..starts.len()).for_each(|range| starts[range] += starts[range - 1]);
        let (mut keys, mut next, mut row) = (vec![K::default(); rows.len()], starts, 0);
        input.for_each(column, rows, |value| {
            let place = &mut next[usize::from(ranges[row])];
            keys[*place as usize] = K::of(value).unwrap_or_default();
            *place += 1;
            row += 1;
        });
        Self { ranges, keys, starts }
    }

    fn keys_in(&self, range: usize) -> &[K] {
        &self.keys[self.starts[range] as usize..self.starts[range + 1] as usize]
    }
}

/// Where each range but the first begins. `None` if one table will do.
fn cuts<'a, K: Key<'a>>(input: &Input<'a>, column: usize, rows: &Range<usize>) -> Option<Vec<K>> {
    if rows.len() <= PIECE_ROWS {
        return None;
    }
    let sample = rows.clone().step_by(rows.len() / SAMPLE_ROWS);
    let mut sample: Vec<K> = sample.filter_map(|row| K::of(input.get(column, row))).collect();
    sample.sort_unstable();
    sample.dedup();
    let stride = sample.len().div_ceil(NULL_RANGE);
    (sample.len() * 2 > SAMPLE_ROWS).then(|| sample.into_iter().step_by(stride).skip(1).collect())
}

impl<'a, K: Key<'a>> Distinct<K> {
    pub fn of(input: &Input<'a>, column: usize, rows: Range<usize>) -> Self {
        match cuts(input, column, &rows) {
            Some(cuts) => Self::by_ranges(input, column, rows, &cuts),
            None => Self::by_one_table(input, column, rows),
        }
    }

    fn by_one_table(input: &Input<'a>, column: usize, rows: Range<usize>) -> Self {
        let mut numbering = Numbering::new(rows.len());
        input.for_each(column, rows, |value| numbering.push(K::of(value)));
        numbering.finish()
    }

    fn by_ranges(input: &Input<'a>, column: usize, rows: Range<usize>, cuts: &[K]) -> Self {
        let piece =
            |start: usize| Piece::new(input, column, start..rows.end.min(start + PIECE_ROWS), cuts);
        let mut pieces: Vec<Piece<K>> =
            rows.clone().into_par_iter().step_by(PIECE_ROWS).map(piece).collect();
        let of_range = |range: usize| {
            let keys = pieces.iter().map(|piece| piece.keys_in(range));
            let mut numbering = Numbering::new(keys.clone().map(<[K]>::len).sum());
            keys.flatten().for_each(|&key| numbering.push(Some(key)));
            numbering.finish()
        };
        let parts: Vec<Self> = (0..cuts.len() + 1).into_par_iter().map(of_range).collect();

        // For each piece, where its rows start in each part.
        let (mut firsts, mut next) = (Vec::new(), vec![0; parts.len()]);
        for piece in &mut pieces {
            firsts.push(next.clone());
            next.iter_mut()
                .enumerate()
                .for_each(|(range, next)| *next += piece.keys_in(range).len());
            piece.keys = Vec::new();
        }
        let mut sorted = Vec::with_capacity(parts.iter().map(|part| part.sorted.len()).sum());
        let mut bases = Vec::new();
        for part in &parts {
            bases.push(sorted.len() as u32);
            sorted.extend_from_slice(&part.sorted);
        }
        let mut codes = vec![0; rows.len()];
        codes.par_chunks_mut(PIECE_ROWS).zip(pieces).zip(firsts).for_each(
            |((codes, piece), mut next)| {
                for (code, range) in codes.iter_mut().zip(piece.ranges.into_iter().map(usize::from))
                {
                    if range != NULL_RANGE {
                        *code = bases[range] + parts[range].codes[next[range]];
                        next[range] += 1;
                    }
                }
            },
        );
        Self { sorted, codes }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::catalog::Layout;
    use crate::merge::empty_main;
    use crate::merge::input::Kept;
    use crate::{Batch, Datum, Kind};

    fn assert_ranges_agree<'a, K: Key<'a>>(input: &Input<'a>, column: usize) {
        let rows = 7..input.len();
        let cuts = cuts::<K>(input, column, &rows).expect("many values");
        let tuned = Distinct::by_ranges(input, column, rows.clone(), &cuts);
        let plain = Distinct::<K>::by_one_table(input, column, rows.clone());
        assert!(tuned.sorted == plain.sorted && tuned.codes == plain.codes);
        assert!(tuned.sorted.is_sorted_by(|a, b| a < b));
        for (row, code) in rows.zip(tuned.codes) {
            let value = (code as usize).checked_sub(1).map(|place| tuned.sorted[place]);
            assert!(value == K::of(input.get(column, row)), "row {row}");
        }
    }

    #[test]
    fn ranges_give_what_one_table_does() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut batches = vec![Batch::new([Kind::Word, Kind::Bytes]); 3];
        for row in 0..2 * PIECE_ROWS + 100 {
            let word = random.random_range(-20_000..20_000i64) << 48;
            batches[row / 50_000].push_row(&match random.random_range(0..10) {
                0 => [Datum::Null, Datum::Null],
                1 => [Datum::Word(i64::MAX), Datum::Bytes([].into())],
                _ => [Datum::Word(word), Datum::Bytes(word.to_string().into_bytes().into())],
            });
        }
        let (main, kept) = (empty_main(Layout::default()), Kept::default());
        let input = Input::new(&main, &kept, batches.iter());
        assert_ranges_agree::<i64>(&input, 0);
        assert_ranges_agree::<&[u8]>(&input, 1);
    }
}
