//! Values that can be read in two ways, such as `1,234` and `03/04/2025`, and what tells which.

use super::{DATE, DECIMAL, FLOAT, Survey};
use crate::import::dates::DateOrder;
use crate::import::numbers::Mark;

/// Two ways to read a column, and which of them its values allow.
#[derive(Clone)]
pub(super) struct Readings {
    pub allowed: [bool; 2],
    /// The first value that the two would not read alike, with its line.
    pub telling: Option<(u64, String)>,
}

impl Readings {
    pub const BOTH: Self = Self { allowed: [true; 2], telling: None };

    pub fn see(&mut self, allowed: [bool; 2], line: u64, text: &str) {
        self.allowed = [self.allowed[0] && allowed[0], self.allowed[1] && allowed[1]];
        self.telling.get_or_insert_with(|| (line, text.to_owned()));
    }

    pub fn only(&self) -> Option<usize> {
        (self.allowed[0] != self.allowed[1]).then_some(usize::from(self.allowed[1]))
    }
}

/// What flags, the separator and the other columns say about how the file writes its values.
#[derive(Default)]
pub(crate) struct Habits {
    pub given_mark: Option<Mark>,
    pub given_order: Option<DateOrder>,
    pub separator: Option<u8>,
    /// Whether an array is written `a;b;c`.
    pub has_lists: bool,
    pub mark: Option<Mark>,
    pub order: Option<DateOrder>,
}

pub(super) const MARKS: [Mark; 2] = [Mark::Point, Mark::Comma];
pub(super) const ORDERS: [DateOrder; 2] = [DateOrder::Dmy, DateOrder::Mdy];

impl Habits {
    /// Adds what the columns that leave no doubt agree on.
    pub fn learn(&mut self, surveys: &[Survey]) {
        let agreed = |readings: Vec<usize>| {
            readings.first().copied().filter(|first| readings.iter().all(|other| other == first))
        };
        let numeric = surveys.iter().filter(|survey| survey.forms & (DECIMAL | FLOAT) != 0);
        let marks = numeric
            .filter_map(|survey| survey.marks.only().filter(|&mark| survey.has_fraction[mark]));
        self.mark = agreed(marks.collect()).map(|mark| MARKS[mark]);
        let orders = surveys
            .iter()
            .filter(|survey| survey.forms & DATE != 0)
            .filter_map(|survey| survey.orders.only());
        self.order = agreed(orders.collect()).map(|order| ORDERS[order]);
    }
}
