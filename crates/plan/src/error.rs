//! Giving storage's errors their SQLSTATEs.

use graphite_storage::Interruption;
use graphite_types::{Error, error};

pub fn from_storage(error: graphite_storage::Error) -> Error {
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
