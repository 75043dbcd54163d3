//! The engine's state in a few numbers, for monitoring.

use std::sync::Arc;

use graphite_storage::Database;

use super::{ACTIVE, Engine};

/// Sums over all databases.
#[derive(Clone, Copy, Debug, Default)]
pub struct Status {
    pub sessions: usize,
    pub active_sessions: usize,
    pub waiting_sessions: usize,
    pub main_rows: usize,
    pub delta_rows: usize,
    /// What a restart would replay.
    pub log_bytes: u64,
    pub are_writes_stopped: bool,
}

impl Engine {
    pub fn status(&self) -> Status {
        let activity = self.backends.lock().activity();
        let mut status = Status {
            sessions: activity.len(),
            active_sessions: activity.iter().filter(|session| session.state == ACTIVE).count(),
            waiting_sessions: activity.iter().filter(|session| session.waiting).count(),
            ..Status::default()
        };
        let databases: Vec<Arc<Database>> =
            self.others.lock().values().chain([&self.first]).cloned().collect();
        for database in databases {
            for [main, delta] in database.catalog().tables().map(|table| table.stored_rows()) {
                status.main_rows += main;
                status.delta_rows += delta;
            }
            let (log_bytes, is_stopped) = database.log_state().unwrap_or_default();
            status.log_bytes += log_bytes;
            status.are_writes_stopped |= is_stopped;
        }
        status
    }
}
