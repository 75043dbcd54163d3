//! Stable counting sorts of rows by their codes.

use rayon::prelude::*;

/// A column's codes, none above `greatest`.
#[derive(Clone, Copy)]
pub(super) struct SortKey<'a> {
    pub codes: &'a [u32],
    pub greatest: usize,
}

/// Where each code's rows begin once they are sorted, and where the last one's end.
pub(super) fn directory(key: SortKey) -> Vec<u32> {
    let mut bounds = vec![0u32; key.greatest + 2];
    key.codes.iter().for_each(|&code| bounds[code as usize + 1] += 1);
    for code in 1..bounds.len() {
        bounds[code] += bounds[code - 1];
    }
    bounds
}

/// The rows in the order of `keys`, or `None` if they lie so already.
pub(super) fn sorted_rows(keys: &[SortKey]) -> Option<Vec<u32>> {
    let in_order = match keys {
        [] => true,
        [key] => key.codes.is_sorted(),
        [first, ..] => (1..first.codes.len()).all(|row| {
            keys.iter().map(|key| key.codes[row - 1]).le(keys.iter().map(|key| key.codes[row]))
        }),
    };
    if in_order {
        return None;
    }
    keys.iter().rev().fold(None, |rows: Option<Vec<u32>>, &key| {
        let (mut next, mut sorted) = (directory(key), vec![0; key.codes.len()]);
        let place = |row: u32| {
            let slot = &mut next[key.codes[row as usize] as usize];
            sorted[*slot as usize] = row;
            *slot += 1;
        };
        match rows {
            Some(rows) => rows.into_iter().for_each(place),
            None => (0..key.codes.len() as u32).for_each(place),
        }
        Some(sorted)
    })
}

pub(super) fn gather(codes: &[u32], rows: &[u32]) -> Vec<u32> {
    rows.par_iter().with_min_len(1 << 16).map(|&row| codes[row as usize]).collect()
}
