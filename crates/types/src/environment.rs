//! The settings and clocks of a connection that text forms, casts and functions depend on.

use crate::{TimeZone, calendar};

/// Everything besides its arguments that can change the result of a cast or function.
#[derive(Clone, Debug)]
pub struct Environment {
    pub time_zone: TimeZone,
    /// The instant that `now` means.
    pub transaction_start: i64,
    pub statement_start: i64,
    /// Above zero, floats print with the fewest digits that read back exactly.
    pub extra_float_digits: i32,
}

impl Default for Environment {
    fn default() -> Self {
        let now = calendar::now();
        Self {
            time_zone: TimeZone::utc(),
            transaction_start: now,
            statement_start: now,
            extra_float_digits: 1,
        }
    }
}
