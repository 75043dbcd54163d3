//! A row's frame, as a range of the sorted rows.

use std::cmp::Ordering;
use std::ops::Range;

use graphite_plan::{FrameBound, FrameUnits, SortKey, WindowFrame};
use graphite_types::Value;

/// Whether a bound is measured in the values of the order's key.
pub(super) fn has_distance(frame: &WindowFrame) -> bool {
    let has_offset = |bound: &FrameBound| {
        matches!(bound, FrameBound::Preceding(Some(_)) | FrameBound::Following(Some(_)))
    };
    frame.units == FrameUnits::Range && frame.bounds.iter().any(has_offset)
}

pub(super) struct Partition<'a> {
    pub rows: Range<usize>,
    /// The groups of peers.
    pub groups: &'a [Range<usize>],
    /// The order's key and all rows' values of it, if a frame has a distance.
    measured: Option<(&'a SortKey, &'a [Value])>,
}

/// An integer, a date or a time. An infinity lies beyond any distance from the others.
fn position(value: &Value) -> i128 {
    const FAR: i128 = 1 << 100;
    match *value {
        Value::Date(i32::MAX) | Value::Timestamp(i64::MAX) => FAR,
        Value::Date(i32::MIN) | Value::Timestamp(i64::MIN) => -FAR,
        Value::Date(days) => days.into(),
        Value::Int(number) | Value::Timestamp(number) => number.into(),
        _ => 0,
    }
}

/// How `value` compares to `base` moved by `distance`, upward or not. `None` if it is within any
/// bound, as when an infinity is moved back by an infinite distance.
fn compare_moved(
    value: &Value,
    base: &Value,
    distance: &Value,
    is_upward: bool,
) -> Option<Ordering> {
    match (value, base, distance) {
        (Value::Float(own), Value::Float(from), _) if own.is_nan() || from.is_nan() => {
            Some(value.cmp(base))
        }
        (_, Value::Float(from), Value::Float(distance)) => {
            let moved = if is_upward { from + distance } else { from - distance };
            (!moved.is_nan()).then(|| value.cmp(&Value::Float(moved)))
        }
        _ => {
            let is_infinite = position(base).unsigned_abs() > u64::MAX.into();
            let distance = if is_infinite { 0 } else { position(distance) };
            Some(
                position(value)
                    .cmp(&(position(base) + if is_upward { distance } else { -distance })),
            )
        }
    }
}

impl<'a> Partition<'a> {
    pub fn new(groups: &'a [Range<usize>], measured: Option<(&'a SortKey, &'a [Value])>) -> Self {
        Self { rows: groups[0].start..groups[groups.len() - 1].end, groups, measured }
    }

    /// Where a bound lies that is some distance from a row whose key is not NULL.
    fn at_distance(
        &self,
        (key, values): (&SortKey, &[Value]),
        row: usize,
        distance: &Value,
        is_forward: bool,
        is_end: bool,
    ) -> usize {
        let is_before = |value: &Value| match value {
            Value::Null => key.nulls_first,
            _ => match compare_moved(value, &values[row], distance, is_forward != key.descending) {
                None | Some(Ordering::Equal) => is_end,
                Some(ordering) => ordering.is_lt() != key.descending,
            },
        };
        self.rows.start + values[self.rows.clone()].partition_point(is_before)
    }

    fn bound(&self, frame: &WindowFrame, (row, group): (usize, usize), is_end: bool) -> usize {
        let edge = |rows: &Range<usize>| if is_end { rows.end } else { rows.start };
        let (offset, is_forward) = match &frame.bounds[usize::from(is_end)] {
            FrameBound::Preceding(None) => return self.rows.start,
            FrameBound::Following(None) => return self.rows.end,
            FrameBound::CurrentRow if frame.units == FrameUnits::Rows => {
                return edge(&(row..row + 1));
            }
            FrameBound::CurrentRow => return edge(&self.groups[group]),
            FrameBound::Preceding(Some(offset)) => (offset, false),
            FrameBound::Following(Some(offset)) => (offset, true),
        };
        let moved = |from: usize| {
            from as i128 + if is_forward { position(offset) } else { -position(offset) }
        };
        match (frame.units, self.measured) {
            (FrameUnits::Rows, _) => (moved(row) + i128::from(is_end))
                .clamp(self.rows.start as i128, self.rows.end as i128)
                as usize,
            (FrameUnits::Groups, _) => match usize::try_from(moved(group)) {
                Ok(group) => self.groups.get(group).map_or(self.rows.end, edge),
                Err(_) => self.rows.start,
            },
            (FrameUnits::Range, Some(measured)) if !measured.1[row].is_null() => {
                self.at_distance(measured, row, offset, is_forward, is_end)
            }
            // NULLs are their own peers, at any distance.
            (FrameUnits::Range, _) => edge(&self.groups[group]),
        }
    }

    /// `place` is the row and its group. Neither end of a frame ever moves back from one row to the next.
    pub fn frame(&self, frame: &WindowFrame, place: (usize, usize)) -> Range<usize> {
        let start = self.bound(frame, place, false);
        start..self.bound(frame, place, true).max(start)
    }
}
