//! Giving the lower layers' errors their SQLSTATEs.

use std::panic::{AssertUnwindSafe, catch_unwind};

use datafusion_common::DataFusionError;
use graphite_storage::Interruption;
use graphite_types::{Error, Result, error};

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

impl<T> OrSql<T> for datafusion_common::Result<T> {
    fn or_sql(self) -> Result<T> {
        self.map_err(|error| {
            let mut causes =
                std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
                    error.source()
                });
            causes.find_map(|cause| cause.downcast_ref::<Error>()).cloned().unwrap_or_else(|| {
                match error.find_root() {
                    DataFusionError::ResourcesExhausted(cause) => {
                        error!(OutOfMemory, "out of memory: {cause}")
                    }
                    DataFusionError::NotImplemented(feature) => Error::unsupported(feature),
                    other => Error::internal(other),
                }
            })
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

/// Wraps one of our errors, to be found again on the far side of DataFusion.
pub(crate) fn through_fusion(error: Error) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}

pub(crate) fn from_storage(error: graphite_storage::Error) -> Error {
    use graphite_storage::Error as Storage;
    match error {
        Storage::Interrupted(Interruption::Cancel) => {
            error!(QueryCanceled, "canceling statement due to user request")
        }
        Storage::Interrupted(Interruption::StatementTimeout) => {
            error!(QueryCanceled, "canceling statement due to statement timeout")
        }
        Storage::Interrupted(Interruption::LockTimeout) => {
            error!(LockNotAvailable, "canceling statement due to lock timeout")
        }
        Storage::Interrupted(Interruption::Terminate) => {
            error!(AdminShutdown, "terminating connection due to administrator command")
        }
        Storage::Interrupted(Interruption::OutOfMemory) => error!(OutOfMemory, "out of memory for queries")
            .with_hint("Make the query hold fewer rows at once, or start the server with a larger --query-memory."),
        Storage::Deadlock => {
            error!(DeadlockDetected, "{error}").with_hint("Retry the transaction.")
        }
        Storage::Locked => error!(LockNotAvailable, "could not obtain lock on row"),
        Storage::Serialization(_) => {
            error!(SerializationFailure, "{error}").with_hint("Retry the transaction.")
        }
        Storage::StaleCatalog => {
            error!(StaleDefinition, "a definition changed while the statement ran")
                .with_hint("Retry the transaction.")
        }
        Storage::Duplicate { .. } => error!(UniqueViolation, "{error}"),
        Storage::TableFull | Storage::GraphTooLarge => error!(ProgramLimitExceeded, "{error}"),
        Storage::Io { disk_full: true, .. } => {
            error!(DiskFull, "{error}").with_hint("Free some disk space, then try again.")
        }
        Storage::Io { .. } | Storage::WritesStopped(_) => error!(IoError, "{error}"),
        Storage::Damaged { .. } => error!(DataCorrupted, "{error}"),
        Storage::Refused(_) => error!(ObjectInUse, "{error}"),
    }
}
