//! What sessions share: the databases, the limits, and each other.

mod backends;
mod databases;
mod limits;
mod machine;
mod status;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use backends::{ACTIVE, Backend, Backends};
pub use databases::check;
use graphite_storage::catalog::ObjectId;
use graphite_storage::sync::{self, Rank};
use graphite_storage::{Database, Maintenance};
use graphite_types::{Result, calendar};
pub(crate) use limits::show_duration;
pub use limits::{Limits, parse_setting_bytes, parse_setting_duration};
use parking_lot::Mutex;
pub use status::Status;

use crate::error::OrSql;

/// The one user, and the first database.
pub const DEFAULT_NAME: &str = "graphite";

/// Enough for the deepest statement that is accepted. Only the pages that are used take memory.
pub const SESSION_STACK_BYTES: usize = 256 << 20;

pub struct Engine {
    limits: Limits,
    directory: Option<PathBuf>,
    first: Arc<Database>,
    /// Locked before `backends`, and for the whole of creating or dropping one.
    others: sync::Mutex<BTreeMap<ObjectId, Arc<Database>>>,
    pub(crate) backends: Mutex<Backends>,
    pub(crate) started: i64,
}

impl Engine {
    /// Databases that live in memory only.
    pub fn temporary(limits: Limits) -> Arc<Self> {
        Self::new(Database::temporary(Maintenance::Background), None, limits)
    }

    /// Opens a data directory, and creates it if it is missing or empty.
    pub fn open(data_directory: &Path, limits: Limits) -> Result<Arc<Self>> {
        limits.check()?;
        let engine =
            Self::new(databases::open(data_directory)?, Some(data_directory.to_owned()), limits);
        engine.open_others().map(|()| engine)
    }

    fn new(first: Database, directory: Option<PathBuf>, limits: Limits) -> Arc<Self> {
        // Filters and constraints are evaluated on these threads too. Only the first call counts.
        let pool = rayon::ThreadPoolBuilder::new().stack_size(SESSION_STACK_BYTES);
        let _ = pool.thread_name(|number| format!("scan-{number}")).build_global();
        Arc::new(Self {
            limits,
            directory,
            first: Arc::new(first),
            others: sync::Mutex::new(Rank::Databases, BTreeMap::new()),
            backends: Mutex::default(),
            started: calendar::now(),
        })
    }

    /// `None` if its databases live in memory only.
    pub(crate) fn directory(&self) -> Option<&Path> {
        self.directory.as_deref()
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Checkpoints the first database, so that even commits that did not wait are on the disk.
    pub fn checkpoint(&self) -> Result<()> {
        self.first.checkpoint().or_sql()
    }

    /// Checkpoints, once the sessions have ended.
    pub fn close(&self) -> Result<()> {
        let others = self.others.lock();
        let outcomes: Vec<_> =
            others.values().chain([&self.first]).map(|database| database.close()).collect();
        outcomes.into_iter().try_for_each(OrSql::or_sql)
    }
}
