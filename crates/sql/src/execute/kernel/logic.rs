//! `AND`, `OR` and `CASE`, whose parts each see only the rows that are still undecided.

use graphite_types::{Result, Value};

use super::{Node, Picked};
use crate::execute::Context;
use crate::execute::vector::{Batch, Vector, Words, numbers, pick};

/// Calls `work` with those of `picked` that are at `places`, which ascend.
fn narrowed<T>(picked: Picked, places: &[u32], work: impl FnOnce(Picked) -> T) -> T {
    match picked.rows {
        _ if places.len() == picked.len() => work(picked),
        None => work(Picked { rows: Some(places), ..picked }),
        Some(rows) => work(Picked { rows: Some(&pick(rows, places)), ..picked }),
    }
}

/// The rows for which all of `parts` are true.
pub(super) fn select_all(context: &Context, parts: &mut [Node], batch: &Batch) -> Result<Vec<u32>> {
    let mut rows: Option<Vec<u32>> = None;
    for part in parts {
        let passing =
            part.truths(context, Picked { batch, rows: rows.as_deref() })?.true_rows(false);
        rows = Some(rows.map_or_else(|| passing.clone(), |rows| pick(&rows, &passing)));
    }
    Ok(rows.unwrap_or_else(|| numbers(0..batch.len)))
}

/// `settles` is the value of a part that is then the value of the whole.
pub(super) fn connective(
    context: &Context,
    parts: &mut [Node],
    settles: bool,
    picked: Picked,
) -> Result<Vector> {
    let mut results = Words::truths(vec![i64::from(!settles); picked.len()], None);
    let mut open = numbers(0..picked.len());
    for part in parts {
        let (truths, mut index) = (narrowed(picked, &open, |rows| part.truths(context, rows))?, 0);
        open.retain(|&place| {
            let (is_null, word) = (truths.is_null(index), truths.values[index]);
            index += 1;
            if is_null {
                results.set_null(place as usize);
            } else if word == i64::from(settles) {
                results.values[place as usize] = word;
                results.nulls.iter_mut().for_each(|nulls| nulls[place as usize] = false);
                return false;
            }
            true
        });
    }
    Ok(results.into())
}

/// `parts` are pairs of a condition and a result, then the result if none holds.
pub(super) fn case(context: &Context, parts: &mut [Node], picked: Picked) -> Result<Vector> {
    let (mut results, mut open) = (vec![Value::Null; picked.len()], numbers(0..picked.len()));
    for branch in parts.chunks_mut(2) {
        let (result, condition) = branch.split_last_mut().expect("a result");
        let mut taken = Vec::new();
        if let [condition] = condition {
            let (truths, mut indexes) =
                (narrowed(picked, &open, |rows| condition.truths(context, rows))?, 0..);
            let holds = |_: &mut u32| {
                indexes
                    .next()
                    .is_some_and(|index| !truths.is_null(index) && truths.values[index] != 0)
            };
            taken.extend(open.extract_if(.., holds));
        } else {
            taken.append(&mut open);
        }
        let values =
            narrowed(picked, &taken, |rows| result.evaluate(context, rows))?.values(taken.len())?;
        taken
            .iter()
            .zip(values.iter())
            .for_each(|(&place, value)| results[place as usize].clone_from(value));
    }
    Ok(results.into())
}
