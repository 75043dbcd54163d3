//! The database that sessions share.

use std::path::Path;
use std::sync::Arc;

use graphite_storage::{Database, Directory, Maintenance};
use graphite_types::{Error, Result};

use crate::error::{OrSql, from_storage};

/// The one user and the one database.
pub const DEFAULT_NAME: &str = "graphite";

/// Enough for the deepest statement that is accepted. Only the pages that are used take memory.
pub const SESSION_STACK_BYTES: usize = 256 << 20;

pub struct Engine {
    pub(crate) database: Database,
}

impl Engine {
    /// A database that lives in memory only.
    pub fn temporary() -> Arc<Self> {
        Self::new(Database::temporary(Maintenance::Background))
    }

    /// Opens a data directory, and creates it if it is missing or empty.
    pub fn open(data_directory: &Path) -> Result<Arc<Self>> {
        let disk = Arc::new(Directory::create(data_directory).or_sql()?);
        Ok(Self::new(Database::open(disk, Maintenance::Background).or_sql()?))
    }

    fn new(database: Database) -> Arc<Self> {
        // Filters and constraints are evaluated on these threads too. Only the first call counts.
        let pool = rayon::ThreadPoolBuilder::new().stack_size(SESSION_STACK_BYTES);
        let _ = pool.thread_name(|number| format!("scan-{number}")).build_global();
        Arc::new(Self { database })
    }

    /// Checkpoints, once the sessions have ended.
    pub fn close(&self) -> Result<()> {
        self.database.close().or_sql()
    }
}

/// Verifies a stopped database. Returns how many files were read, and an error for each bad one.
pub fn check(data_directory: &Path) -> Result<(usize, Vec<Error>)> {
    let (files, damage) =
        graphite_storage::check(&Directory::open(data_directory).or_sql()?).or_sql()?;
    Ok((files, damage.into_iter().map(from_storage).collect()))
}
