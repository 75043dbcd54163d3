//! What one statement runs with.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use graphite_storage::catalog::ObjectId;
use graphite_storage::{Interrupt, Snapshot, Table, TableView, Transaction};
use graphite_types::{Environment, Error, Result, Value, bail};
use parking_lot::Mutex;

use super::subquery::Answer;
use super::tally::Tally;
use super::{Parameters, Rows, TraversalReport};
use crate::Severity;
use crate::error::OrSql;
use crate::session::{Connection, Settings, StatementState};
use graphite_plan::Expr;

/// The values that sequences have given one session.
#[derive(Debug, Default)]
pub(crate) struct SequenceMemory {
    pub current: HashMap<ObjectId, i64>,
    /// The one that it last drew on.
    pub last: Option<ObjectId>,
}

/// A subplan's answer, with the parameters that it was computed for.
pub(super) type Remembered = (Vec<Value>, Arc<Answer>);

pub(crate) struct Context {
    pub transaction: Arc<Transaction>,
    pub snapshot: Snapshot,
    pub environment: Environment,
    pub settings: Arc<Settings>,
    pub interrupt: Arc<Interrupt>,
    pub read_only: bool,
    pub connection: Arc<Connection>,
    pub parameters: Parameters,
    /// By the address of the traversal's node. Kept only for EXPLAIN ANALYZE.
    pub reports: Option<Mutex<HashMap<usize, TraversalReport>>>,
    /// By the node's address, likewise.
    pub(super) tallies: Mutex<HashMap<usize, Arc<Mutex<Tally>>>>,
    pub(super) spilled_bytes: AtomicU64,
    /// By the subplan's address.
    pub(super) answers: Mutex<HashMap<usize, Remembered>>,
    views: Mutex<Vec<(ObjectId, TableView)>>,
    /// By the system table's OID, so that all of a statement sees the same rows.
    pub(super) system_rows: Mutex<HashMap<u32, Arc<Vec<Rows>>>>,
    me: Weak<Self>,
}

impl Context {
    /// Starts a statement of the transaction.
    pub fn new(state: StatementState, parameters: Parameters, analyze: bool) -> Arc<Self> {
        let StatementState { transaction, mut environment, settings, read_only, connection } =
            state;
        let snapshot = transaction.start_statement();
        let catalog = snapshot.catalog();
        let (path, database) =
            (settings.schemas(catalog).collect(), connection.backend.database.clone());
        environment.names = Some(graphite_catalog::names(catalog.clone(), path, database));
        Arc::new_cyclic(|me| Self {
            snapshot,
            transaction,
            environment,
            settings,
            read_only,
            parameters,
            interrupt: connection.backend.interrupt.clone(),
            connection,
            system_rows: Mutex::default(),
            reports: analyze.then(Mutex::default),
            tallies: Mutex::default(),
            spilled_bytes: AtomicU64::new(0),
            answers: Mutex::default(),
            views: Mutex::default(),
            me: me.clone(),
        })
    }

    pub fn database_name(&self) -> &str {
        &self.connection.backend.database
    }

    pub fn shared(&self) -> Arc<Self> {
        self.me.upgrade().expect("a context is always in an Arc")
    }

    /// Fails if the statement was cancelled or has run too long.
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.interrupt.check().or_sql()
    }

    pub fn require_writable(&self, action: &str) -> Result<()> {
        if self.read_only {
            bail!(ReadOnlySqlTransaction, "cannot execute {action} in a read-only transaction");
        }
        Ok(())
    }

    /// Tells the client, once however often the statement comes to it.
    pub fn notify(&self, severity: Severity, notice: Error) {
        let mut notices = self.connection.notices.lock();
        if notices.iter().all(|(_, told)| told.message != notice.message) {
            notices.push((severity, notice));
        }
    }

    /// The one view that the statement's row positions in `table` refer to.
    pub fn view_for_write(&self, table: &Table) -> TableView {
        let mut views = self.views.lock();
        let known = views.iter().find(|(id, _)| *id == table.id()).map(|(_, view)| view.clone());
        known.unwrap_or_else(|| {
            views.push_mut((table.id(), self.snapshot.read_for_write(table))).1.clone()
        })
    }

    /// The value of an expression that reads no column.
    pub fn constant(&self, expr: &Expr) -> Result<Value> {
        self.evaluate(expr, &[])
    }
}
