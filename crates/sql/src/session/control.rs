//! Beginning and ending transactions, savepoints, and changing settings.

use std::sync::Arc;

use graphite_storage::{Savepoint, Transaction};
use graphite_types::{Result, bail, error};

use super::settings::{boolean, level_name, level_of, on_off};
use super::{Layers, Session};
use crate::error::OrSql;
use crate::parse::{Control, Modes};
use crate::{Client, Severity};

/// All that a rollback puts back.
#[derive(Clone)]
struct Mark {
    savepoint: Savepoint,
    settings: Layers,
    read_only: bool,
    portals_opened: u64,
}

/// A session's transaction.
pub(super) struct Open {
    pub transaction: Arc<Transaction>,
    /// Whether BEGIN opened it. If not, it ends with its message.
    pub explicit: bool,
    pub failed: bool,
    /// Whether a statement has read or written in it.
    pub has_run: bool,
    pub read_only: bool,
    pub started: i64,
    start: Mark,
    savepoints: Vec<(String, Mark)>,
}

impl Session {
    /// The transaction, begun now if there is none.
    pub(super) fn begin(&mut self) -> &mut Open {
        self.open.get_or_insert_with(|| {
            let (transaction, settings) = (
                self.database.begin(self.connection.backend.interrupt.clone()),
                self.settings.clone(),
            );
            transaction.set_isolation(settings.current.isolation);
            let read_only = settings.current.read_only;
            let start = Mark {
                savepoint: Savepoint::default(),
                settings,
                read_only,
                portals_opened: self.portals_opened,
            };
            Open {
                transaction: Arc::new(transaction),
                explicit: false,
                failed: false,
                has_run: false,
                read_only,
                started: self.started,
                start,
                savepoints: Vec::new(),
            }
        })
    }

    pub(super) fn commit_if_implicit(&mut self) -> Result<()> {
        if self.open.as_ref().is_some_and(|open| !open.explicit) { self.commit() } else { Ok(()) }
    }

    fn commit(&mut self) -> Result<()> {
        let Some(open) = self.open.take() else {
            return Ok(());
        };
        self.portals.retain(|_, portal| portal.outlives_transaction());
        let outcome = open.transaction.commit(self.settings.current.synchronous_commit).or_sql();
        match outcome {
            Ok(()) => self.settings.current = self.settings.lasting.clone(),
            Err(_) => self.go_back_to(open.start),
        }
        outcome
    }

    pub(super) fn rollback(&mut self) {
        if let Some(open) = self.open.take() {
            open.transaction.rollback();
            self.go_back_to(open.start);
        }
    }

    fn go_back_to(&mut self, mark: Mark) {
        self.portals.retain(|_, portal| portal.serial <= mark.portals_opened);
        self.settings = mark.settings;
    }

    /// After an error: an explicit transaction gives up its locks since the last savepoint and
    /// waits for a ROLLBACK, and any other is rolled back.
    pub fn fail(&mut self) {
        self.connection.changed_settings.lock().clear();
        self.fetching.take().and_then(|cursor| self.portals.remove(&cursor));
        match self.open.as_mut().filter(|open| open.explicit) {
            None => self.rollback(),
            Some(open) => {
                open.failed = true;
                let mark = open.savepoints.last().map_or(&open.start, |(_, mark)| mark);
                open.transaction.rollback_to(mark.savepoint);
                self.settings = mark.settings.clone();
            }
        }
    }

    /// Returns the command tag. `alone` says whether it is its message's only statement.
    pub(super) fn control(
        &mut self,
        control: &Control,
        alone: bool,
        client: &mut dyn Client,
    ) -> Result<&'static str> {
        let explicit = self.begin().explicit;
        let outside = |what: &str| {
            error!(NoActiveSqlTransaction, "{what} can only be used in transaction blocks")
        };
        match control {
            Control::Begin { modes, tag } => {
                if explicit {
                    self.notify(
                        client,
                        Severity::Warning,
                        &error!(ActiveSqlTransaction, "there is already a transaction in progress"),
                    )?;
                }
                self.begin().explicit = true;
                self.set_modes(*modes).map(|()| *tag)
            }
            Control::Commit { chain: true } | Control::Rollback { chain: true } if !explicit => {
                Err(outside("AND CHAIN"))
            }
            Control::Commit { chain } | Control::Rollback { chain } => {
                if !explicit {
                    self.notify(
                        client,
                        Severity::Warning,
                        &error!(NoActiveSqlTransaction, "there is no transaction in progress"),
                    )?;
                }
                self.end(matches!(control, Control::Commit { .. }), *chain)
            }
            Control::SetTransaction(modes) => {
                if !explicit && alone {
                    self.notify(client, Severity::Warning, &outside("SET TRANSACTION"))?;
                }
                self.set_modes(*modes).map(|()| "SET")
            }
            Control::SetDefaults(modes) => {
                let (level, read_only) =
                    (modes.isolation.map(level_name), modes.read_only.map(on_off));
                let values = [
                    ("default_transaction_isolation", level),
                    ("default_transaction_read_only", read_only),
                ];
                values
                    .into_iter()
                    .filter(|(_, value)| value.is_some())
                    .try_for_each(|(name, value)| self.set(name, value, false))
                    .map(|()| "SET")
            }
            Control::Savepoint(_) | Control::Release(_) | Control::RollbackTo(_) if !explicit => {
                Err(outside("a savepoint"))
            }
            Control::Savepoint(name) => {
                let (settings, portals_opened, open) =
                    (self.settings.clone(), self.portals_opened, self.begin());
                open.savepoints.push((
                    name.clone(),
                    Mark {
                        savepoint: open.transaction.savepoint(),
                        settings,
                        read_only: open.read_only,
                        portals_opened,
                    },
                ));
                Ok("SAVEPOINT")
            }
            Control::Release(name) | Control::RollbackTo(name) => {
                self.leave_savepoint(name, matches!(control, Control::RollbackTo(_)))
            }
        }
    }

    fn end(&mut self, commit: bool, chain: bool) -> Result<&'static str> {
        let open = self.begin();
        let (commit, modes) = (
            commit && !open.failed,
            Modes {
                isolation: Some(open.transaction.isolation()),
                read_only: Some(open.read_only),
            },
        );
        if commit {
            self.commit()?;
        } else {
            self.rollback();
        }
        if chain {
            self.begin().explicit = true;
            self.set_modes(modes)?;
        }
        Ok(if commit { "COMMIT" } else { "ROLLBACK" })
    }

    fn leave_savepoint(&mut self, name: &str, roll_back: bool) -> Result<&'static str> {
        let open = self.begin();
        let Some(index) = open.savepoints.iter().rposition(|(known, _)| known == name) else {
            bail!(InvalidSavepointSpecification, "savepoint \"{name}\" does not exist");
        };
        let mark = open.savepoints[index].1.clone();
        open.savepoints.truncate(index + usize::from(roll_back));
        open.read_only = mark.read_only;
        if !roll_back {
            return Ok("RELEASE");
        }
        open.transaction.rollback_to(mark.savepoint);
        open.failed = false;
        self.go_back_to(mark);
        Ok("ROLLBACK")
    }

    fn set_modes(&mut self, modes: Modes) -> Result<()> {
        let open = self.begin();
        let too_late = open.transaction.has_started() || !open.savepoints.is_empty();
        if let Some(isolation) =
            modes.isolation.filter(|isolation| *isolation != open.transaction.isolation())
        {
            if too_late {
                bail!(
                    ActiveSqlTransaction,
                    "SET TRANSACTION ISOLATION LEVEL must be called before any query or savepoint"
                );
            }
            open.transaction.set_isolation(isolation);
        }
        if too_late && open.read_only && modes.read_only == Some(false) {
            bail!(ActiveSqlTransaction, "transaction read-write mode must be set before any query");
        }
        open.read_only = modes.read_only.unwrap_or(open.read_only);
        Ok(())
    }

    /// No value resets the setting.
    pub(super) fn set(&mut self, name: &str, value: Option<&str>, local: bool) -> Result<()> {
        if (name, value) == ("session_authorization", None) {
            return Ok(());
        }
        let initial = self.initial.clone();
        let value = match value {
            Some(value) => value,
            None if name.contains('.') && initial.get(name).is_err() => "",
            None => initial.show(name, initial.isolation, initial.read_only)?.1,
        };
        let invalid =
            || error!(InvalidParameterValue, "invalid value for parameter \"{name}\": \"{value}\"");
        match name {
            "transaction_isolation" => {
                return self.set_modes(Modes {
                    isolation: Some(level_of(value).ok_or_else(invalid)?),
                    read_only: None,
                });
            }
            "transaction_read_only" => {
                return self.set_modes(Modes {
                    isolation: None,
                    read_only: Some(boolean(value).ok_or_else(invalid)?),
                });
            }
            _ => Arc::make_mut(&mut self.settings.current).set(name, value)?,
        }
        if local { Ok(()) } else { Arc::make_mut(&mut self.settings.lasting).set(name, value) }
    }
}
