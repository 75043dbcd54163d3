//! Choosing a column's encoding, and building its sorted dictionary.

use std::hash::Hash;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::input::Input;
use crate::encoding::Values;
use crate::{DatumRef, Kind};

/// Words that span no more than this are their own codes, whichever of them are used.
const SHORT_RANGE: u64 = 1 << 12;

/// A dictionary, and for each of its columns the code of each input row.
pub(super) struct Encoded {
    pub values: Values,
    pub codes: Vec<Vec<u32>>,
}

/// Encodes columns that share a dictionary, or returns `None` if a dictionary does not pay.
/// A `keyed` group always gets one, with no unused entry.
pub(super) fn encode(input: &Input, columns: &[usize], kind: Kind, keyed: bool) -> Option<Encoded> {
    if kind == Kind::Bytes {
        let wanted = keyed || has_repeats(input, columns[0]);
        return wanted.then(|| intern(input, columns, Hashed::<&[u8]>::default()));
    }
    let (first, last) = word_bounds(input, columns);
    let spread = last.abs_diff(first);
    let fits_a_code = spread < u64::from(u32::MAX - 1);
    if !keyed && (spread < SHORT_RANGE || !has_repeats(input, columns[0])) {
        return fits_a_code.then(|| {
            intern(input, columns, Offsets { first, len: spread as usize + 1, used: None })
        });
    }
    Some(if fits_a_code && spread / 2 <= (input.len() * columns.len()) as u64 {
        let len = spread as usize + 1;
        intern(input, columns, Offsets { first, len, used: Some(vec![false; len]) })
    } else {
        intern(input, columns, Hashed::<i64>::default())
    })
}

/// Bounds on the columns' words. An old value that is gone may leave them wider than need be.
fn word_bounds(input: &Input, columns: &[usize]) -> (i64, i64) {
    let (mut first, mut last) = (i64::MAX, i64::MIN);
    let mut see = |value| {
        if let DatumRef::Word(word) = value {
            (first, last) = (first.min(word), last.max(word));
        }
    };
    for &column in columns {
        if !input.kept.is_empty() {
            let old = &input.main.columns[column];
            if old.dictionary().is_some() && old.values.len() <= input.kept.len() * 2 {
                [1, old.values.len() as u32]
                    .into_iter()
                    .filter(|_| !old.values.is_empty())
                    .for_each(|code| see(old.values.decode(code)));
            } else {
                input.kept_codes(column).into_iter().for_each(|code| see(old.values.decode(code)));
            }
        }
        input.for_each_added(column, &mut see);
    }
    if first > last { (0, 0) } else { (first, last) }
}

/// Whether about half the rows or fewer would need a dictionary entry.
///
/// Among `s` rows drawn from `d` equally common values, about `s² / 2d` repeat an earlier one.
fn has_repeats(input: &Input, column: usize) -> bool {
    let len = input.len();
    let stride = (len.isqrt() / 16).max(1);
    // Pairs of neighbours also catch repeats that lie in short runs.
    let (mut seen, mut drawn, mut runs) = (HashSet::default(), 0, 0);
    for start in (0..len).step_by(stride) {
        let row = (start + start.wrapping_mul(0x9E37_79B9) / 65536 % stride).min(len - 1);
        let value = input.get(column, row);
        seen.insert(value);
        runs += usize::from(row > 0 && value == input.get(column, row - 1));
        drawn += 1;
    }
    let repeats = drawn - seen.len();
    runs * 2 >= drawn || repeats * 2 * stride >= drawn
}

/// Numbers values from 1 in any order, then sorts them.
trait Interner<'a> {
    /// Zero for NULL.
    fn number(&mut self, value: DatumRef<'a>) -> u32;
    /// The dictionary, and each number's code unless they are the same.
    fn finish(self) -> (Values, Option<Vec<u32>>);
}

fn intern<'a>(input: &Input<'a>, columns: &[usize], mut interner: impl Interner<'a>) -> Encoded {
    let mut all = Vec::new();
    for &column in columns {
        let mut numbers = input.kept_codes(column);
        if !numbers.is_empty() {
            let old = &input.main.columns[column].values;
            if old.len() <= numbers.len() * 2 {
                // Each old value is looked up once, and in sorted order, which the sort exploits.
                let mut renumbered = vec![0; old.len() + 1];
                numbers.iter().for_each(|&code| renumbered[code as usize] = 1);
                for (code, number) in
                    renumbered.iter_mut().enumerate().filter(|(_, used)| **used == 1)
                {
                    *number = interner.number(old.decode(code as u32));
                }
                numbers.iter_mut().for_each(|code| *code = renumbered[*code as usize]);
            } else {
                numbers.iter_mut().for_each(|code| *code = interner.number(old.decode(*code)));
            }
        }
        input.for_each_added(column, |value| numbers.push(interner.number(value)));
        all.push(numbers);
    }
    let (values, codes) = interner.finish();
    if let Some(codes) = codes {
        for numbers in &mut all {
            numbers
                .par_iter_mut()
                .with_min_len(1 << 16)
                .for_each(|number| *number = codes[*number as usize]);
        }
    }
    Encoded { values, codes: all }
}

/// Numbers words by their distance from `first`.
struct Offsets {
    first: i64,
    len: usize,
    /// Which are used, if the others must be left out.
    used: Option<Vec<bool>>,
}

impl Interner<'_> for Offsets {
    #[inline]
    fn number(&mut self, value: DatumRef) -> u32 {
        let DatumRef::Word(word) = value else {
            return 0;
        };
        let offset = word.abs_diff(self.first) as usize;
        if let Some(used) = &mut self.used {
            used[offset] = true;
        }
        offset as u32 + 1
    }

    fn finish(self) -> (Values, Option<Vec<u32>>) {
        let Some(used) = self.used.filter(|used| used.contains(&false)) else {
            return (Values::Range { first: self.first, len: self.len }, None);
        };
        let (mut words, mut codes) = (Vec::new(), vec![0; self.len + 1]);
        for offset in (0..self.len).filter(|&offset| used[offset]) {
            words.push(self.first + offset as i64);
            codes[offset + 1] = words.len() as u32;
        }
        (Values::from_words(&words), Some(codes))
    }
}

trait Key<'a>: Copy + Default + Ord + Hash + Send {
    fn of(value: DatumRef<'a>) -> Option<Self>;
    fn dictionary(sorted: impl Iterator<Item = Self>) -> Values;
}

impl Key<'_> for i64 {
    #[inline]
    fn of(value: DatumRef) -> Option<Self> {
        if let DatumRef::Word(word) = value { Some(word) } else { None }
    }

    fn dictionary(sorted: impl Iterator<Item = Self>) -> Values {
        Values::from_words(&sorted.collect::<Vec<_>>())
    }
}

impl<'a> Key<'a> for &'a [u8] {
    #[inline]
    fn of(value: DatumRef<'a>) -> Option<Self> {
        if let DatumRef::Bytes(bytes) = value { Some(bytes) } else { None }
    }

    fn dictionary(sorted: impl Iterator<Item = Self>) -> Values {
        Values::from_bytes(sorted)
    }
}

/// Numbers values as they first appear.
#[derive(Default)]
struct Hashed<K> {
    numbers: HashMap<K, u32>,
    entries: Vec<(K, u32)>,
}

impl<'a, K: Key<'a>> Interner<'a> for Hashed<K> {
    #[inline]
    fn number(&mut self, value: DatumRef<'a>) -> u32 {
        K::of(value).map_or(0, |key| {
            *self.numbers.entry(key).or_insert_with(|| {
                let number = self.entries.len() as u32 + 1;
                self.entries.push((key, number));
                number
            })
        })
    }

    fn finish(mut self) -> (Values, Option<Vec<u32>>) {
        drop(self.numbers);
        self.entries.par_sort();
        let mut codes = vec![0; self.entries.len() + 1];
        for (code, (_, number)) in (1..).zip(&self.entries) {
            codes[*number as usize] = code;
        }
        (K::dictionary(self.entries.iter().map(|(key, _)| *key)), Some(codes))
    }
}
