//! Sending each kind of statement to where it is run.

use std::sync::Arc;
use std::time::Instant;

use graphite_storage::cores::Activity;
use graphite_types::{Environment, Result, SqlState, Type, Value, bail, error};

use super::{Layers, Session, StatementState};
use crate::bind::{bind, require};
use crate::datum::table_of;
use crate::error::OrSql;
use crate::execute::{Context, Rows};
use crate::parse::{Control, Name, ObjectKind, Statement};
use crate::query::{self, Started};
use crate::{Client, OutputColumn, Severity};

impl Session {
    /// Returns the command tag.
    pub(super) fn run(
        &mut self,
        statement: &Statement,
        text: &str,
        alone: bool,
        client: &mut dyn Client,
    ) -> Result<String> {
        let ends_failure = matches!(
            statement,
            Statement::Control(
                Control::Commit { .. } | Control::Rollback { .. } | Control::RollbackTo(_)
            )
        );
        if self.begin().failed && !ends_failure {
            bail!(
                InFailedSqlTransaction,
                "current transaction is aborted, commands ignored until end of transaction block"
            );
        }
        self.interrupt.set_limits(
            self.settings.current.statement_timeout,
            self.settings.current.lock_timeout,
        );
        let tag = match statement {
            Statement::Query(syntax) => {
                // The first rows are read before any is announced, so that a restart is unseen.
                let (context, started, first) = self.attempt(false, |context| {
                    let mut started = query::start(bind(syntax, text, context)?, context)?;
                    let first =
                        started.rows.as_mut().map(|rows| rows.next()).transpose()?.flatten();
                    Ok((context.clone(), started, first))
                })?;
                return send(started, first, &context, client);
            }
            Statement::Copy(copy) => {
                return Ok(format!(
                    "COPY {}",
                    self.attempt(false, |context| crate::copy::copy(copy, text, context, client))?
                ));
            }
            Statement::Define(definition) => {
                let mut notices = Vec::new();
                let tag = self.attempt(false, |context| {
                    notices.clear();
                    crate::ddl::define(definition, text, context, &mut notices)
                })?;
                return notices
                    .iter()
                    .try_for_each(|notice| self.notify(client, Severity::Notice, notice))
                    .map(|()| tag);
            }
            Statement::Explain { analyze, query } => {
                let lines = self.attempt(*analyze, |context| {
                    let started = Instant::now();
                    crate::explain::explain(
                        &bind(query, text, context)?,
                        started.elapsed(),
                        context,
                    )
                })?;
                send_lines("QUERY PLAN", &lines, client).map(|()| "EXPLAIN")?
            }
            Statement::Vacuum { tables, tag } => self.vacuum(tables, tag).map(|()| *tag)?,
            Statement::Checkpoint => {
                self.engine.database.checkpoint().or_sql().map(|()| "CHECKPOINT")?
            }
            Statement::Control(control) => self.control(control, alone, client)?,
            Statement::Set { name, value, local } => {
                if *local && alone && !self.begin().explicit {
                    self.notify(
                        client,
                        Severity::Warning,
                        &error!(
                            NoActiveSqlTransaction,
                            "SET LOCAL can only be used in transaction blocks"
                        ),
                    )?;
                }
                self.set(name, value.as_deref(), *local).map(|()| "SET")?
            }
            Statement::Reset(Some(name)) => self.set(name, None, false).map(|()| "RESET")?,
            Statement::Reset(None) => {
                self.settings =
                    Layers { current: self.initial.clone(), lasting: self.initial.clone() };
                "RESET"
            }
            Statement::Show(name) => {
                let (settings, open) = (self.settings.current.clone(), self.begin());
                let (name, value) =
                    settings.show(name, open.transaction.isolation(), open.read_only)?;
                send_lines(&name, &[value.to_owned()], client).map(|()| "SHOW")?
            }
        };
        Ok(tag.to_owned())
    }

    /// Runs a statement, and runs it again if a definition changed while it waited for a lock.
    fn attempt<T>(
        &mut self,
        analyze: bool,
        mut run: impl FnMut(&Arc<Context>) -> Result<T>,
    ) -> Result<T> {
        loop {
            let (settings, interrupt, sequences, statement_start) = (
                self.settings.current.clone(),
                self.interrupt.clone(),
                self.sequences.clone(),
                self.started,
            );
            let open = self.begin();
            let (time_zone, extra_float_digits) =
                (settings.time_zone.clone(), settings.extra_float_digits);
            let environment = Environment {
                time_zone,
                transaction_start: open.started,
                statement_start,
                extra_float_digits,
            };
            let state = StatementState {
                transaction: open.transaction.clone(),
                environment,
                settings,
                interrupt,
                read_only: open.read_only,
                sequences,
            };
            let savepoint = open.transaction.savepoint();
            let _busy = Activity::working();
            match run(&Context::new(state, analyze)) {
                Err(error) if error.state == SqlState::StaleDefinition => {
                    open.transaction.rollback_to(savepoint)
                }
                outcome => return outcome,
            }
        }
    }

    /// A merge also collects statistics, so it serves for ANALYZE too.
    fn vacuum(&mut self, names: &[Name], tag: &str) -> Result<()> {
        let open = self.begin();
        if open.explicit && tag == "VACUUM" {
            bail!(ActiveSqlTransaction, "VACUUM cannot run inside a transaction block");
        }
        // The snapshot goes at once, or it would keep the rows that are to be dropped.
        let catalog = open.transaction.start_statement().catalog().clone();
        let mut tables = names
            .iter()
            .map(|name| Ok(table_of(&*require(&catalog, name, ObjectKind::Table)?).1.clone()))
            .collect::<Result<Vec<_>>>()?;
        tables.extend(catalog.tables().filter(|_| names.is_empty()).cloned());
        tables.iter().try_for_each(|table| {
            self.interrupt.check().or_sql().map(|()| self.engine.database.merge(table))
        })
    }
}

fn send(
    started: Started,
    mut chunk: Option<Rows>,
    context: &Context,
    client: &mut dyn Client,
) -> Result<String> {
    let mut count = 0;
    if let Some(mut cursor) = started.rows {
        client.start_rows(&started.outputs)?;
        while let Some(rows) = chunk {
            context.check()?;
            rows.iter()
                .try_for_each(|row| client.row(row, &started.outputs, &context.environment))?;
            count += rows.len();
            let _busy = Activity::working();
            chunk = cursor.next()?;
        }
    }
    Ok(started.tag.unwrap_or_else(|| format!("SELECT {count}")))
}

fn send_lines(heading: &str, lines: &[String], client: &mut dyn Client) -> Result<()> {
    let (columns, environment) = (
        [OutputColumn { name: heading.to_owned(), ty: Type::Text.into() }],
        Environment::default(),
    );
    client.start_rows(&columns)?;
    lines
        .iter()
        .try_for_each(|line| client.row(&[Value::text(line.as_str())], &columns, &environment))
}
