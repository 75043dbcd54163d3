//! A connection's state: its settings, its transaction, and its prepared statements and portals.

mod control;
mod extended;
mod portal;
mod prepared;
mod run;
mod settings;
mod stream;
mod templates;

use std::net::SocketAddr;
use std::sync::{Arc, Weak};
use std::time::Duration;

use control::Open;
use foldhash::HashMap;
use graphite_catalog::CursorRow;
use graphite_storage::{Account, Database, Interrupt, Transaction};
use graphite_types::{Environment, Error, Result, calendar, error};
use parking_lot::Mutex;
use portal::Portal;
use prepared::Prepared;
use run::Call;
pub(crate) use settings::{Settings, version};
use stream::Reply;
use templates::Templates;

use crate::engine::{ACTIVE, Backend};
use crate::error::catch_panic;
use crate::execute::SequenceMemory;
use crate::parse::Statement;
use crate::{Client, DEFAULT_NAME, Engine, Severity};

/// What a client asks for when it connects.
#[derive(Clone, Debug)]
pub struct Login {
    pub database: String,
    pub settings: Vec<(String, String)>,
    pub client: Option<SocketAddr>,
}

impl Default for Login {
    fn default() -> Self {
        Self { database: DEFAULT_NAME.to_owned(), settings: Vec::new(), client: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransactionStatus {
    Idle,
    InTransaction,
    Failed,
}

/// The part of a session that its statements can see and change.
pub(crate) struct Connection {
    pub engine: Arc<Engine>,
    pub backend: Arc<Backend>,
    pub sequences: Mutex<SequenceMemory>,
    pub statements: Mutex<HashMap<String, Arc<Prepared>>>,
    templates: Mutex<Templates>,
    pub cursors: Mutex<Vec<Weak<CursorRow>>>,
    /// What `set_config` has asked for in this statement: a name, a value, and whether it is local.
    pub changed_settings: Mutex<Vec<(String, Option<String>, bool)>>,
    /// What the running statement has to tell the client before it ends.
    pub notices: Mutex<Vec<(Severity, Error)>>,
}

impl Connection {
    /// A plan keeps its tables alive, dropped ones too, and a mapped file's room with them.
    fn forget_plans(&self) {
        self.statements.lock().values().for_each(|prepared| prepared.forget_plan());
        self.templates.lock().clear();
    }
}

/// What a statement takes from its session.
pub(crate) struct StatementState {
    pub transaction: Arc<Transaction>,
    pub environment: Environment,
    pub settings: Arc<Settings>,
    pub read_only: bool,
    pub connection: Arc<Connection>,
}

/// The settings in force, and those that will be once SET LOCAL has lapsed.
#[derive(Clone)]
struct Layers {
    current: Arc<Settings>,
    lasting: Arc<Settings>,
}

/// Dropping it rolls back its transaction.
pub struct Session {
    connection: Arc<Connection>,
    database: Arc<Database>,
    memory: Arc<Account>,
    settings: Layers,
    /// What RESET goes back to.
    initial: Arc<Settings>,
    /// The settings as the client last heard of them.
    reported: Option<Arc<Settings>>,
    open: Option<Open>,
    portals: HashMap<String, Portal>,
    portals_opened: u64,
    /// The cursor that the running statement reads.
    fetching: Option<String>,
    /// The version of the catalog when the cached plans were last swept.
    swept: u64,
    /// When the message being run arrived.
    started: i64,
}

impl Drop for Session {
    fn drop(&mut self) {
        self.rollback();
        self.portals.clear();
        self.connection.engine.backends.lock().remove(self.id());
    }
}

impl Session {
    pub fn new(engine: Arc<Engine>, login: &Login) -> Result<Self> {
        let mut initial = Settings::new(engine.limits());
        login.settings.iter().try_for_each(|(name, value)| initial.set(name, value))?;
        let (initial, (database, backend)) = (
            Arc::new(initial),
            engine
                .connect(&login.database[..login.database.floor_char_boundary(63)], login.client)?,
        );
        let (sequences, statements, templates, cursors, changed_settings, notices) =
            Default::default();
        let memory = Account::new(engine.limits().query_memory_bytes);
        let connection = Arc::new(Connection {
            engine,
            backend,
            sequences,
            statements,
            templates,
            cursors,
            changed_settings,
            notices,
        });
        connection.backend.connection.get_or_init(|| Arc::downgrade(&connection));
        Ok(Self {
            memory,
            connection,
            database,
            settings: Layers { current: initial.clone(), lasting: initial.clone() },
            initial,
            reported: None,
            open: None,
            portals: HashMap::default(),
            portals_opened: 0,
            fetching: None,
            swept: 0,
            started: 0,
        })
    }

    /// What PostgreSQL's clients know as its process id.
    pub fn id(&self) -> i32 {
        self.connection.backend.id
    }

    /// The start of the statement that ran last.
    pub fn last_statement(&self) -> String {
        self.connection.backend.activity.lock().query.clone()
    }

    pub fn interrupt(&self) -> Arc<Interrupt> {
        self.connection.backend.interrupt.clone()
    }

    /// `wake` is called when another session ends this one, after its interrupt is raised.
    pub fn on_terminate(&self, wake: Box<dyn Fn() + Send + Sync>) {
        let _ = self.connection.backend.wake.set(wake);
    }

    /// How long to wait for the client's next message, and the error that then ends the session.
    pub fn idle_limit(&self) -> Option<(Duration, Error)> {
        let settings = &self.settings.current;
        Some(match self.open {
            None => (
                settings.idle_timeout?,
                error!(IdleSessionTimeout, "terminating connection due to idle-session timeout"),
            ),
            Some(_) => (
                settings.idle_in_transaction_timeout?,
                error!(
                    IdleInTransactionSessionTimeout,
                    "terminating connection due to idle-in-transaction timeout"
                ),
            ),
        })
    }

    pub fn status(&self) -> TransactionStatus {
        match &self.open {
            None => TransactionStatus::Idle,
            Some(open) if open.failed => TransactionStatus::Failed,
            Some(_) => TransactionStatus::InTransaction,
        }
    }

    /// The settings that clients follow: all of them at first, then those that have changed.
    pub fn take_reported_settings(&mut self) -> Vec<(&'static str, String)> {
        let current = &self.settings.current;
        match self.reported.replace(current.clone()) {
            Some(known) if Arc::ptr_eq(&known, current) => Vec::new(),
            known => {
                current
                    .application_name()
                    .clone_into(&mut self.connection.backend.activity.lock().application_name);
                let is_news = |setting: &(&str, &str)| {
                    known.as_ref().is_none_or(|known| !known.reported().any(|old| old == *setting))
                };
                current
                    .reported()
                    .filter(is_news)
                    .map(|(name, value)| (name, value.to_owned()))
                    .collect()
            }
        }
    }

    /// Runs one message's statements, as one transaction unless they say otherwise. After an
    /// error the rest are skipped. Needs a stack of [`crate::SESSION_STACK_BYTES`].
    pub fn execute(&mut self, sql: &str, client: &mut dyn Client) -> Result<()> {
        self.enter(sql);
        self.close_statement("");
        self.close_portal("");
        let outcome = self.guarded(|session| session.execute_all(sql, client));
        self.leave(calendar::now());
        outcome
    }

    fn execute_all(&mut self, sql: &str, client: &mut dyn Client) -> Result<()> {
        if let Some(reply) = self.run_by_template(sql)? {
            return self.send(reply, true, client);
        }
        let statements = self.statements_of(sql)?;
        if statements.is_empty() {
            return self.commit_if_implicit().and_then(|()| client.empty_query());
        }
        let call = Call::plain(sql, statements.len() == 1);
        for (index, statement) in statements.iter().enumerate() {
            let reply = self.run(statement, &call, client)?;
            self.send(reply, index + 1 == statements.len(), client)?;
        }
        Ok(())
    }

    fn statements_of(&self, sql: &str) -> Result<Vec<Statement>> {
        crate::parse::parse(sql, &self.connection.backend.database)
    }

    fn send(&mut self, reply: Reply, is_last: bool, client: &mut dyn Client) -> Result<()> {
        let mut count = 0;
        if let Some(mut stream) = reply.rows {
            let outputs = stream.outputs.clone();
            client.start_rows(&outputs)?;
            count = stream
                .take(usize::MAX, |row, environment| client.row(row, &outputs, environment))?;
        }
        self.finish_statement(client)?;
        // The last tag is the acknowledgement, so the commit comes before it.
        if is_last {
            self.commit_if_implicit()?;
        }
        client.complete(&reply.tag.text(count))
    }

    /// Turns a panic into an error, and fails the transaction on any error.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        catch_panic(|| work(self)).inspect_err(|_| {
            self.connection.notices.lock().clear();
            self.fail();
        })
    }

    fn enter(&mut self, query: &str) {
        self.started = calendar::now();
        self.connection.backend.enter(query, self.started);
    }

    /// The client has had all its answers.
    fn leave(&mut self, now: i64) {
        let mut activity = self.connection.backend.activity.lock();
        let state = match self.status() {
            TransactionStatus::Idle => "idle",
            TransactionStatus::InTransaction => "idle in transaction",
            TransactionStatus::Failed => "idle in transaction (aborted)",
        };
        if std::mem::replace(&mut activity.state, state) == ACTIVE {
            (activity.state_change, activity.transaction_start) =
                (now, self.open.as_ref().map(|open| open.started));
        }
    }

    fn finish_statement(&mut self, client: &mut dyn Client) -> Result<()> {
        self.fetching = None;
        let notices = std::mem::take(&mut *self.connection.notices.lock());
        notices.iter().try_for_each(|(severity, notice)| self.notify(client, *severity, notice))?;
        let changes = std::mem::take(&mut *self.connection.changed_settings.lock());
        changes
            .into_iter()
            .try_for_each(|(name, value, local)| self.set(&name, value.as_deref(), local))
    }

    fn notify(&self, client: &mut dyn Client, severity: Severity, notice: &Error) -> Result<()> {
        match (self.settings.current.get("client_min_messages")?.1, severity) {
            ("error", _) | ("warning", Severity::Notice) => Ok(()),
            _ => client.notice(severity, notice),
        }
    }
}
