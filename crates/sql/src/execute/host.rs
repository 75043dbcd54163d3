//! A statement as the system catalogs see it.

use std::sync::Arc;

use graphite_catalog::{
    ActivityRow, CursorRow, DatabaseRow, Host, PreparedRow, SettingRow, SystemTable,
};
use graphite_storage::Snapshot;
use graphite_storage::catalog::{Catalog, Object, ObjectId};
use graphite_types::{Environment, Result};

use super::rows::CHUNK_ROWS;
use super::{Context, Rows};

impl Context {
    pub(super) fn rows_of(&self, table: &SystemTable) -> Result<Arc<Vec<Rows>>> {
        if let Some(rows) = self.system_rows.lock().get(&table.oid) {
            return Ok(rows.clone());
        }
        let mut chunks: Vec<Rows> = Vec::new();
        for row in table.rows(self)? {
            if chunks.last().is_none_or(|chunk| chunk.len() == CHUNK_ROWS) {
                chunks.push(Rows::new(table.columns.len()));
            }
            chunks.last_mut().expect("a chunk").push(row);
        }
        Ok(self.system_rows.lock().entry(table.oid).or_insert(Arc::new(chunks)).clone())
    }
}

impl Host for Context {
    fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    fn catalog(&self) -> Arc<Catalog> {
        self.snapshot.catalog().clone()
    }

    fn search_path(&self) -> Vec<ObjectId> {
        Context::search_path(self)
    }

    fn environment(&self) -> &Environment {
        &self.environment
    }

    fn view_text(&self, view: &Arc<Object>) -> Result<String> {
        crate::bind::view_text(view, self)
    }

    fn database(&self) -> DatabaseRow {
        self.connection.backend.activity.lock().database.clone()
    }

    fn databases(&self) -> Vec<DatabaseRow> {
        self.connection.engine.databases()
    }

    fn settings(&self) -> Vec<SettingRow> {
        self.settings.rows(self.transaction.isolation(), self.read_only)
    }

    fn activity(&self) -> Vec<ActivityRow> {
        self.connection.engine.backends.lock().activity()
    }

    fn prepared_statements(&self) -> Vec<PreparedRow> {
        let statements = self.connection.statements.lock();
        statements
            .iter()
            .filter(|(name, _)| !name.is_empty())
            .map(|(name, prepared)| prepared.row(name))
            .collect()
    }

    fn cursors(&self) -> Vec<CursorRow> {
        self.connection
            .cursors
            .lock()
            .iter()
            .filter_map(|cursor| Some(CursorRow::clone(&*cursor.upgrade()?)))
            .collect()
    }
}
