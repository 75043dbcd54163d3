//! Choosing a column's encoding, and building its sorted dictionary.

use foldhash::HashSet;
use rayon::prelude::*;

use super::distinct::{Distinct, Key};
use super::input::Input;
use crate::encoding::Values;
use crate::{Bitmap, DatumRef, Kind};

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
        return wanted.then(|| by_values::<&[u8]>(input, columns));
    }
    let (first, last) = word_bounds(input, columns);
    let spread = last.abs_diff(first);
    let fits_a_code = spread < u64::from(u32::MAX - 1);
    if !keyed && (spread < SHORT_RANGE || !has_repeats(input, columns[0])) {
        return fits_a_code.then(|| by_offsets(input, columns, first, spread as usize + 1, true));
    }
    Some(if fits_a_code && spread / 2 <= (input.len() * columns.len()) as u64 {
        by_offsets(input, columns, first, spread as usize + 1, false)
    } else {
        by_values::<i64>(input, columns)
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
        if input.kept_len() > 0 {
            let old = &input.main.columns[column];
            if keeps_dictionary(input, column) {
                [1, old.values.len() as u32]
                    .into_iter()
                    .filter(|_| !old.values.is_empty())
                    .for_each(|code| see(old.values.decode(code)));
            } else {
                input.kept_codes(column).into_iter().for_each(|code| see(old.values.decode(code)));
            }
        }
        input.for_each(column, input.added(), &mut see);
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

/// Whether a column's old codes are worth translating, since most of them are still in use.
fn keeps_dictionary(input: &Input, column: usize) -> bool {
    input.kept_len() > 0
        && input.main.columns[column]
            .dictionary()
            .is_some_and(|old| old.len() <= input.kept_len() * 2)
}

fn translate(codes: &mut [u32], table: &[u32]) {
    codes.par_iter_mut().with_min_len(1 << 16).for_each(|code| *code = table[*code as usize]);
}

/// Numbers words by their distance from `first`. If `dense`, those that no row has keep a code.
fn by_offsets(input: &Input, columns: &[usize], first: i64, len: usize, dense: bool) -> Encoded {
    let code = |value| i64::of(value).map_or(0, |word| word.abs_diff(first) as u32 + 1);
    let of_column = |&column: &usize| {
        let mut codes = input.kept_codes(column);
        codes
            .iter_mut()
            .for_each(|old| *old = code(input.main.columns[column].values.decode(*old)));
        input.for_each(column, input.added(), |value| codes.push(code(value)));
        codes
    };
    let mut codes: Vec<Vec<u32>> = columns.par_iter().map(of_column).collect();
    if !dense {
        let mut used = Bitmap::empty(len + 1);
        codes.iter().flatten().for_each(|&code| used.insert(code as usize));
        used.remove(0);
        if used.count() < len {
            let (mut words, mut table) = (Vec::new(), vec![0; len + 1]);
            for code in used.ones() {
                words.push(first + (code - 1) as i64);
                table[code] = words.len() as u32;
            }
            codes.iter_mut().for_each(|codes| translate(codes, &table));
            return Encoded { values: Values::from_words(&words), codes };
        }
    }
    Encoded { values: Values::Range { first, len }, codes }
}

/// One column, in codes of its own: those of the old main, and those of the other rows.
struct Parts<K> {
    old_codes: Vec<u32>,
    /// Which entries of the old dictionary are in use.
    used: Bitmap,
    rest: Distinct<K>,
}

impl<'a, K: Key<'a>> Parts<K> {
    fn of(input: &Input<'a>, column: usize) -> Self {
        let (mut old_codes, mut used) = (Vec::new(), Bitmap::default());
        if keeps_dictionary(input, column) {
            old_codes = input.kept_codes(column);
            used = Bitmap::empty(input.main.columns[column].values.len() + 1);
            old_codes.iter().for_each(|&code| used.insert(code as usize));
            used.remove(0);
        }
        Self { rest: Distinct::of(input, column, old_codes.len()..input.len()), old_codes, used }
    }

    /// The old codes that are in use, with their values, ascending.
    fn old_values(&self, input: &Input<'a>, column: usize) -> impl Iterator<Item = (usize, K)> {
        let main = input.main;
        self.used.ones().filter_map(move |code| {
            Some((code, K::of(main.columns[column].values.decode(code as u32))?))
        })
    }

    /// Each row's code in `sorted`, which has every value.
    fn recode(mut self, input: &Input<'a>, column: usize, sorted: &[K]) -> Vec<u32> {
        let table = translation(self.used.len(), self.old_values(input, column), sorted);
        translate(&mut self.old_codes, &table);
        let Distinct { sorted: own, mut codes } = self.rest;
        if own.len() < sorted.len() {
            translate(&mut codes, &translation(own.len() + 1, (1..).zip(own), sorted));
        }
        if self.old_codes.is_empty() {
            return codes;
        }
        self.old_codes.extend(codes);
        self.old_codes
    }
}

/// For each of `len` codes, the code in `sorted` of the value that `ascending` gives it.
fn translation<K: Ord>(
    len: usize,
    ascending: impl Iterator<Item = (usize, K)>,
    sorted: &[K],
) -> Vec<u32> {
    let (mut table, mut place) = (vec![0; len], 0);
    for (code, value) in ascending {
        while sorted[place] < value {
            place += 1;
        }
        table[code] = place as u32 + 1;
    }
    table
}

/// The values of both, ascending and once each.
fn union<K: Copy + Ord>(sorted: &[K], ascending: impl Iterator<Item = K>, len: usize) -> Vec<K> {
    let (mut both, mut place) = (Vec::with_capacity(sorted.len() + len), 0);
    for value in ascending {
        while let Some(&less) = sorted.get(place).filter(|less| **less < value) {
            both.push(less);
            place += 1;
        }
        place += usize::from(sorted.get(place) == Some(&value));
        both.push(value);
    }
    both.extend_from_slice(&sorted[place..]);
    both
}

/// An old dictionary is sorted already, so only the other rows' values are hashed.
fn by_values<'a, K: Key<'a>>(input: &Input<'a>, columns: &[usize]) -> Encoded {
    let parts: Vec<Parts<K>> = columns.par_iter().map(|&column| Parts::of(input, column)).collect();
    let mut sorted = Vec::new();
    for (parts, &column) in parts.iter().zip(columns) {
        if !parts.old_codes.is_empty() {
            let old = parts.old_values(input, column).map(|(_, value)| value);
            sorted = union(&sorted, old, parts.used.len());
        }
        if !parts.rest.sorted.is_empty() {
            sorted = union(&sorted, parts.rest.sorted.iter().copied(), parts.rest.sorted.len());
        }
    }
    let recode = |(parts, &column): (Parts<K>, &usize)| parts.recode(input, column, &sorted);
    Encoded {
        codes: parts.into_par_iter().zip(columns).map(recode).collect(),
        values: K::dictionary(&sorted),
    }
}
