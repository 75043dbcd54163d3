//! The open sessions, as other sessions see them and stop them.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock, Weak};

use graphite_catalog::{ActivityRow, DatabaseRow};
use graphite_storage::Interrupt;
use graphite_types::{Result, Watch, calendar, error};
use parking_lot::Mutex;

use crate::session::Connection;

/// How much of a statement `pg_stat_activity` shows.
const SHOWN_QUERY_BYTES: usize = 1024;
pub(crate) const ACTIVE: &str = "active";

pub(crate) struct Backend {
    pub id: i32,
    pub database: Arc<str>,
    pub interrupt: Arc<Interrupt>,
    /// Wakes the session's thread if it is waiting for its client.
    pub wake: OnceLock<Box<dyn Fn() + Send + Sync>>,
    pub activity: Mutex<ActivityRow>,
    pub connection: OnceLock<Weak<Connection>>,
}

impl std::fmt::Debug for Backend {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Backend({})", self.id)
    }
}

impl Watch for Backend {
    fn check(&self) -> Result<()> {
        crate::check_interrupt(&self.interrupt)
    }
}

impl Backend {
    /// Notes that a statement has come.
    pub fn enter(&self, query: &str, now: i64) {
        let mut activity = self.activity.lock();
        if std::mem::replace(&mut activity.state, ACTIVE) != ACTIVE {
            self.interrupt.forget_cancel();
        }
        (activity.query_start, activity.state_change) = (Some(now), now);
        activity.transaction_start.get_or_insert(now);
        activity.query.clear();
        activity.query.push_str(&query[..query.floor_char_boundary(SHOWN_QUERY_BYTES)]);
    }

    pub fn terminate(&self) {
        self.interrupt.terminate();
        self.wake.get().iter().for_each(|wake| wake());
    }
}

#[derive(Default)]
pub(crate) struct Backends {
    by_id: BTreeMap<i32, Arc<Backend>>,
    last_id: i32,
}

impl Backends {
    pub fn add(
        &mut self,
        database: DatabaseRow,
        client: Option<SocketAddr>,
        most: usize,
    ) -> Result<Arc<Backend>> {
        if self.by_id.len() >= most {
            return Err(error!(TooManyConnections, "sorry, too many clients already")
                .with_hint(format!("The limit is {most} connections. Close some, use a pool, or raise --max-connections.")));
        }
        let ids = (self.last_id..i32::MAX).chain(0..).map(|id| id + 1);
        let (id, now) = (
            ids.into_iter().find(|id| !self.by_id.contains_key(id)).expect("a free id"),
            calendar::now(),
        );
        let name = database.name.as_str().into();
        let activity = Mutex::new(ActivityRow {
            pid: id,
            database,
            application_name: String::new(),
            client,
            backend_start: now,
            transaction_start: None,
            query_start: None,
            state_change: now,
            state: "idle",
            waiting: false,
            query: String::new(),
        });
        let backend = Arc::new(Backend {
            id,
            database: name,
            interrupt: Arc::default(),
            wake: OnceLock::new(),
            activity,
            connection: OnceLock::new(),
        });
        self.last_id = id;
        self.by_id.insert(id, backend.clone());
        Ok(backend)
    }

    pub fn remove(&mut self, id: i32) {
        self.by_id.remove(&id);
    }

    pub fn get(&self, id: i32) -> Option<Arc<Backend>> {
        self.by_id.get(&id).cloned()
    }

    pub fn in_database(&self, oid: u32) -> Vec<Arc<Backend>> {
        self.by_id
            .values()
            .filter(|backend| backend.activity.lock().database.oid == oid)
            .cloned()
            .collect()
    }

    pub fn activity(&self) -> Vec<ActivityRow> {
        let row = |backend: &Arc<Backend>| {
            let activity = backend.activity.lock().clone();
            ActivityRow {
                waiting: activity.state == ACTIVE && backend.interrupt.is_waiting(),
                ..activity
            }
        };
        self.by_id.values().map(row).collect()
    }
}
