//! What the catalogs ask of the statement that reads them.

use std::net::SocketAddr;
use std::sync::Arc;

use graphite_storage::Snapshot;
use graphite_storage::catalog::{Catalog, Object, ObjectId};
use graphite_types::{Environment, Result, Type};

/// A running statement, with its session and server.
pub trait Host: Sync {
    fn snapshot(&self) -> &Snapshot;
    fn catalog(&self) -> Arc<Catalog>;
    /// The schemas of the search path that exist, in order.
    fn search_path(&self) -> Vec<ObjectId>;
    fn environment(&self) -> &Environment;
    /// A view's query, in text that has the view's meaning in this session.
    fn view_text(&self, view: &Arc<Object>) -> Result<String>;
    fn database(&self) -> DatabaseRow;
    fn databases(&self) -> Vec<DatabaseRow>;
    fn settings(&self) -> Vec<SettingRow>;
    fn activity(&self) -> Vec<ActivityRow>;
    fn prepared_statements(&self) -> Vec<PreparedRow>;
    fn cursors(&self) -> Vec<CursorRow>;
}

#[derive(Clone, Debug)]
pub struct DatabaseRow {
    pub oid: u32,
    pub name: String,
    pub comment: Option<String>,
}

#[derive(Clone, Debug)]
pub struct SettingRow {
    pub name: String,
    pub value: String,
    pub default: String,
    pub description: &'static str,
    pub changeable: bool,
}

/// One session. Times are microseconds from 2000-01-01.
#[derive(Clone, Debug)]
pub struct ActivityRow {
    pub pid: i32,
    pub database: DatabaseRow,
    pub application_name: String,
    pub client: Option<SocketAddr>,
    pub backend_start: i64,
    pub transaction_start: Option<i64>,
    pub query_start: Option<i64>,
    pub state_change: i64,
    pub state: &'static str,
    /// Whether it waits for a lock.
    pub waiting: bool,
    pub query: String,
}

#[derive(Clone, Debug)]
pub struct PreparedRow {
    pub name: String,
    pub text: String,
    pub prepared_at: i64,
    pub parameters: Vec<Type>,
    pub from_sql: bool,
}

#[derive(Clone, Debug)]
pub struct CursorRow {
    pub name: String,
    pub text: String,
    pub holdable: bool,
    pub binary: bool,
    pub created_at: i64,
}
