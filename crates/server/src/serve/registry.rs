//! The open sessions, and the ways one is stopped from outside: cancel, a lost client, shutdown.

use std::collections::HashMap;
use std::net::Shutdown;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use graphite_sql::{Interrupt, Session, Vital, panic_point};
use graphite_types::{Result, bail};
use parking_lot::Mutex;
use tokio::time::sleep;
use tracing::info;

use crate::wire::Socket;

/// A lost client is seen within two of these.
const WATCH_INTERVAL: Duration = Duration::from_millis(25);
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
    stopping: bool,
}

struct Entry {
    key: CancelKey,
    socket: Arc<Socket>,
    interrupt: Arc<Interrupt>,
    /// Goes up as the work on each message starts and as it ends, so it is odd during that work.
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

    /// Answers a message. Meanwhile the client is watched, and can cancel.
    pub fn while_watched<T>(&self, answer: impl FnOnce() -> T) -> T {
        self.entry.activity.fetch_add(1, Relaxed);
        let outcome = answer();
        self.entry.activity.fetch_add(1, Relaxed);
        outcome
    }
}

impl Drop for Registration<'_> {
    fn drop(&mut self) {
        let (sessions, id) = (&mut self.registry.state.lock().sessions, self.entry.key.id);
        // The session has ended, so its id may already be another's.
        if sessions.get(&id).is_some_and(|entry| Arc::ptr_eq(entry, &self.entry)) {
            sessions.remove(&id);
        }
    }
}

impl Registry {
    pub fn register(&self, socket: Arc<Socket>, session: &Session) -> Result<Registration<'_>> {
        let (id, secret, interrupt) = (session.id(), rand::random(), session.interrupt());
        let woken = Arc::clone(&socket);
        session.on_terminate(Box::new(move || woken.shut_down(Shutdown::Read)));
        let mut state = self.state.lock();
        if state.stopping {
            bail!(CannotConnectNow, "the database system is shutting down");
        }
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

    /// Watches for clients that leave during a long query, which could hold its locks for ever.
    pub async fn stop_abandoned_statements(&self) {
        const PLACE: &str = "the watcher of clients";
        let _vital = Vital::new(PLACE);
        loop {
            sleep(WATCH_INTERVAL).await;
            panic_point(PLACE);
            for entry in self.entries() {
                // Terminating closes a socket for reading, which looks the same as a lost client.
                if entry.has_run_since_last_look()
                    && entry.interrupt.check().is_ok()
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
        while !self.entries().is_empty() {
            sleep(SHUTDOWN_POLL).await;
        }
    }

    fn entries(&self) -> Vec<Arc<Entry>> {
        self.state.lock().sessions.values().cloned().collect()
    }
}
