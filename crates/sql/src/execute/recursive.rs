//! WITH RECURSIVE, streamed round by round so that a LIMIT can end it.

use std::sync::Arc;

use foldhash::HashSet;
use graphite_optimizer::query::optimized;
use graphite_types::{Result, Value};

use super::{Frame, Source};
use graphite_plan::{Column, Subplan};

pub(super) fn open(
    frame: &Frame,
    id: u32,
    [first, next]: &[Arc<Subplan>; 2],
    distinct: bool,
    columns: &[Column],
) -> Result<Source> {
    let (frame, next, mut cursor) =
        (frame.clone(), next.clone(), frame.run(optimized(first), &first.columns)?);
    let (mut round, mut seen) = (Vec::new(), HashSet::<Box<[Value]>>::default());
    Ok(Source::new(columns.to_vec(), move || {
        loop {
            if let Some(mut rows) = cursor.next()? {
                if distinct {
                    rows.try_retain(|row| Ok(seen.insert(row.into())))?;
                }
                if !rows.is_empty() {
                    round.push(rows.clone());
                    return Ok(Some(rows));
                }
            } else if round.is_empty() {
                return Ok(None);
            } else {
                let mut frame = frame.clone();
                frame.rounds.push((id, Arc::new(std::mem::take(&mut round))));
                cursor = frame.run(optimized(&next), &next.columns)?;
            }
        }
    }))
}
