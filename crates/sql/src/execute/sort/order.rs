//! Comparing rows by their keys, and sorting their numbers.

use std::cmp::Ordering;
use std::sync::Arc;

use graphite_plan::SortKey;
use graphite_types::{Result, Value};

use crate::execute::Context;
use crate::execute::vector::{Vector, Words};

pub(in crate::execute) fn compare_values(key: &SortKey, a: &Value, b: &Value) -> Ordering {
    let is_reversed = if a.is_null() || b.is_null() { key.nulls_first } else { key.descending };
    if is_reversed { b.cmp(a) } else { a.cmp(b) }
}

/// A stable sort that a cancel can stop, which the standard one is not.
pub(in crate::execute) fn sort_stably<T: Copy>(
    mut items: Vec<T>,
    order: impl Fn(&T, &T) -> Ordering,
    context: &Context,
) -> Result<Vec<T>> {
    const FIRST_RUN: usize = 1 << 14;
    for run in items.chunks_mut(FIRST_RUN) {
        run.sort_by(&order);
        context.check()?;
    }
    let (mut merged, mut run) = (Vec::new(), FIRST_RUN);
    while run < items.len() {
        merged.reserve(items.len());
        for pair in items.chunks(2 * run) {
            let (mut first, mut second) = pair.split_at(run.min(pair.len()));
            while let ([a, ..], [b, ..]) = (first, second) {
                if merged.len() % FIRST_RUN == 0 {
                    context.check()?;
                }
                merged.extend(
                    if order(a, b).is_le() { &mut first } else { &mut second }.split_off_first(),
                );
            }
            merged.extend(first.iter().chain(second));
        }
        std::mem::swap(&mut items, &mut merged);
        merged.clear();
        run *= 2;
    }
    Ok(items)
}

enum Sortable {
    Words(Arc<Words>),
    Values(Arc<Vec<Value>>),
}

/// The keys of some rows, ready to be compared.
pub(in crate::execute) struct Order(Vec<(SortKey, Sortable)>);

impl Order {
    pub fn new(keys: &[SortKey], vectors: &[Vector], len: usize) -> Result<Self> {
        let sortable = |(key, vector): (&SortKey, &Vector)| {
            let words = match vector {
                Vector::Stored(column, rows) if let Some(ranks) = column.ranks(rows) => {
                    Some(Arc::new(ranks))
                }
                _ => vector.words(key.value.ty, len)?,
            };
            Ok((
                key.clone(),
                words.map_or_else(
                    || vector.values(len).map(Sortable::Values),
                    |words| Ok(Sortable::Words(words.comparable())),
                )?,
            ))
        };
        keys.iter().zip(vectors).map(sortable).collect::<Result<_>>().map(Self)
    }

    /// By the first `count` keys.
    #[inline]
    pub fn compare(&self, a: usize, b: usize, count: usize) -> Ordering {
        for (key, column) in &self.0[..count] {
            let ordering = match column {
                Sortable::Values(values) => compare_values(key, &values[a], &values[b]),
                Sortable::Words(words) => match (words.is_null(a), words.is_null(b)) {
                    (false, false) if key.descending => words.values[b].cmp(&words.values[a]),
                    (false, false) => words.values[a].cmp(&words.values[b]),
                    (a, b) if key.nulls_first => b.cmp(&a),
                    (a, b) => a.cmp(&b),
                },
            };
            if ordering.is_ne() {
                return ordering;
            }
        }
        Ordering::Equal
    }

    /// A number that is never greater for a row that comes earlier.
    fn prefix(&self, row: usize) -> u64 {
        let Some((key, column)) = self.0.first() else { return 0 };
        let bits = match column {
            Sortable::Words(words) => {
                (!words.is_null(row)).then(|| (words.values[row] ^ i64::MIN) as u64)
            }
            Sortable::Values(values) => match &values[row] {
                Value::Null => None,
                Value::Text(text) => Some(u64::from_be_bytes(std::array::from_fn(|at| {
                    text.as_bytes().get(at).copied().unwrap_or(0)
                }))),
                _ => Some(0),
            },
        };
        bits.map_or(if key.nulls_first { 0 } else { u64::MAX }, |bits| {
            if key.descending { !bits } else { bits }
        })
    }

    /// The first `wanted` of `len` rows, in order.
    pub fn rows(&self, len: usize, wanted: usize, context: &Context) -> Result<Vec<u32>> {
        const MOST_SELECTED: usize = 1 << 16;
        let order = |a: &(u64, u32), b: &(u64, u32)| {
            a.0.cmp(&b.0).then_with(|| {
                self.compare(a.1 as usize, b.1 as usize, self.0.len()).then(a.1.cmp(&b.1))
            })
        };
        let mut rows: Vec<(u64, u32)> =
            (0..len).map(|row| (self.prefix(row), row as u32)).collect();
        if wanted < len && len <= MOST_SELECTED {
            rows.select_nth_unstable_by(wanted, order);
            rows.truncate(wanted);
        }
        Ok(sort_stably(rows, order, context)?
            .into_iter()
            .take(wanted)
            .map(|(_, row)| row)
            .collect())
    }
}
