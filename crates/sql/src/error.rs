//! Giving the lower layers' errors their SQLSTATEs.

use std::panic::{AssertUnwindSafe, catch_unwind};

pub(crate) use graphite_plan::from_storage;
use graphite_types::{Error, Result};

pub(crate) trait OrSql<T> {
    fn or_sql(self) -> Result<T>;
}

impl<T> OrSql<T> for graphite_storage::Result<T> {
    #[inline]
    fn or_sql(self) -> Result<T> {
        self.map_err(from_storage)
    }
}

impl<T> OrSql<T> for graphite_traversal::Result<T> {
    fn or_sql(self) -> Result<T> {
        self.map_err(|error| match error {
            graphite_traversal::Error::Storage(error) => from_storage(error),
            graphite_traversal::Error::Filter(error) => {
                error.downcast().map_or_else(Error::internal, |error| *error)
            }
        })
    }
}

/// Turns a panic into an error. One that harms more than a statement never gets this far.
pub fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        Err(Error::internal(formatted.or(panic.downcast_ref().copied()).unwrap_or("a panic")))
    })
}

/// Fails if the session's statement is to stop.
pub fn check_interrupt(interrupt: &graphite_storage::Interrupt) -> Result<()> {
    interrupt.check().or_sql()
}
