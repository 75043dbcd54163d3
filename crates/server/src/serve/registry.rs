//! The open sessions, and the ways one is stopped from outside: cancel, a lost client, shutdown.

use std::collections::HashMap;
use std::net::Shutdown;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use graphite_sql::Interrupt;
use graphite_types::{Error, Result, bail, error};
use parking_lot::Mutex;
use tokio::time::{Instant, sleep};
use tracing::info;

use crate::wire::Socket;

const MAX_CONNECTIONS: usize = 1000;
const WATCH_INTERVAL: Duration = Duration::from_millis(100);
/// How long a client has at shutdown to read what its session is writing.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(1);
const SHUTDOWN_POLL: Duration = Duration::from_millis(5);

/// What a client must present to cancel its session's statement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CancelKey {
    pub id: i32,
    pub secret: i32,
}

#[derive(Default)]
pub struct Registry {
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    sessions: HashMap<i32, Arc<Entry>>,
    last_id: i32,
    stopping: bool,
}

struct Entry {
    key: CancelKey,
    socket: Arc<Socket>,
    interrupt: Arc<Interrupt>,
    /// Goes up as each query starts and as it ends, so it is odd while one runs.
    activity: AtomicU64,
    /// `activity` when the watcher last looked.
    watched_activity: AtomicU64,
}

impl Entry {
    fn has_run_since_last_look(&self) -> bool {
        let activity = self.activity.load(Relaxed);
        self.watched_activity.swap(activity, Relaxed) == activity && activity % 2 == 1
    }
}

/// A session's place in the registry. Shutdown waits for it, so drop it after the session.
pub struct Registration<'a> {
    registry: &'a Registry,
    entry: Arc<Entry>,
}

impl Registration<'_> {
    pub fn key(&self) -> CancelKey {
        self.entry.key
    }

    /// Runs a query, during which the client is watched.
    pub fn while_watched<T>(&self, query: impl FnOnce() -> T) -> T {
        self.entry.activity.fetch_add(1, Relaxed);
        let outcome = query();
        self.entry.activity.fetch_add(1, Relaxed);
        outcome
    }
}

impl Drop for Registration<'_> {
    fn drop(&mut self) {
        self.registry.state.lock().sessions.remove(&self.entry.key.id);
    }
}

impl Registry {
    pub fn register(
        &self,
        socket: Arc<Socket>,
        interrupt: Arc<Interrupt>,
    ) -> Result<Registration<'_>> {
        let secret = rand::random();
        let mut state = self.state.lock();
        if state.stopping {
            bail!(CannotConnectNow, "the database system is shutting down");
        }
        if state.sessions.len() >= MAX_CONNECTIONS {
            return Err(error!(TooManyConnections, "sorry, too many clients already").with_hint(
                format!("The limit is {MAX_CONNECTIONS} connections. Close some, or use a pool."),
            ));
        }
        let id = loop {
            let id = state.last_id % i32::MAX + 1;
            state.last_id = id;
            if !state.sessions.contains_key(&id) {
                break id;
            }
        };
        let entry = Arc::new(Entry {
            key: CancelKey { id, secret },
            socket,
            interrupt,
            activity: AtomicU64::new(0),
            watched_activity: AtomicU64::new(0),
        });
        state.sessions.insert(id, Arc::clone(&entry));
        Ok(Registration { registry: self, entry })
    }

    pub fn cancel(&self, key: CancelKey) {
        let state = self.state.lock();
        if let Some(entry) = state.sessions.get(&key.id)
            && entry.key == key
            && entry.activity.load(Relaxed) % 2 == 1
        {
            entry.interrupt.cancel();
        }
    }

    /// What to tell clients, once the server has begun to shut down.
    pub fn shutdown_error(&self) -> Option<Error> {
        let stopping = self.state.lock().stopping;
        stopping
            .then(|| error!(AdminShutdown, "terminating connection due to administrator command"))
    }

    /// Watches for clients that leave during a long query, which could hold its locks for ever.
    pub async fn stop_abandoned_statements(self: Arc<Self>) {
        loop {
            sleep(WATCH_INTERVAL).await;
            for entry in self.entries() {
                // Shutdown closes every socket for reading, which looks the same as a lost client.
                if entry.has_run_since_last_look()
                    && self.shutdown_error().is_none()
                    && entry.socket.peer_has_left()
                {
                    info!("stopping session {}: its client has gone", entry.key.id);
                    entry.interrupt.terminate();
                }
            }
        }
    }

    /// Refuses new sessions, stops the open ones, and returns when the last has rolled back.
    pub async fn end_sessions(&self) {
        self.state.lock().stopping = true;
        for entry in self.entries() {
            entry.interrupt.terminate();
            // Wakes a thread that waits for a message, but lets it say why it is closing.
            entry.socket.shut_down(Shutdown::Read);
        }
        self.wait_until_empty(Some(Instant::now() + SHUTDOWN_GRACE)).await;
        for entry in self.entries() {
            entry.socket.shut_down(Shutdown::Both);
        }
        self.wait_until_empty(None).await;
    }

    async fn wait_until_empty(&self, deadline: Option<Instant>) {
        while !self.entries().is_empty() && deadline.is_none_or(|limit| Instant::now() < limit) {
            sleep(SHUTDOWN_POLL).await;
        }
    }

    fn entries(&self) -> Vec<Arc<Entry>> {
        self.state.lock().sessions.values().cloned().collect()
    }
}
