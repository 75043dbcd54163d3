//! A span of time in months, days and microseconds, and how spans compare.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use crate::calendar::MICROS_PER_DAY;

const DAY: i128 = MICROS_PER_DAY as i128;
const MONTH: i128 = 30 * DAY;

/// The parts are kept apart because months and days vary in length when added to a date.
/// Comparisons take a month as 30 days and a day as 24 hours.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    pub months: i32,
    pub days: i32,
    pub micros: i64,
}

impl Interval {
    /// The length in microseconds that comparisons use.
    pub(crate) fn span(self) -> i128 {
        i128::from(self.months) * MONTH + i128::from(self.days) * DAY + i128::from(self.micros)
    }

    /// The equal interval with as much as fits in its months, and then in its days.
    pub(crate) fn justified(self) -> Interval {
        let span = self.span();
        let months = (span / MONTH).clamp(i32::MIN.into(), i32::MAX.into());
        let rest = span - months * MONTH;
        let days = (rest / DAY).clamp(i32::MIN.into(), i32::MAX.into());
        // Either under a day is left, or both other parts are full and no more than `micros` is.
        Interval { months: months as i32, days: days as i32, micros: (rest - days * DAY) as i64 }
    }
}

impl Ord for Interval {
    fn cmp(&self, other: &Interval) -> Ordering {
        self.span().cmp(&other.span())
    }
}

impl PartialOrd for Interval {
    fn partial_cmp(&self, other: &Interval) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Interval {
    fn eq(&self, other: &Interval) -> bool {
        self.span() == other.span()
    }
}

impl Eq for Interval {}

impl Hash for Interval {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.span().hash(state);
    }
}
