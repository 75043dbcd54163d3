//! Sending each kind of statement to where it is run.

use std::sync::Arc;
use std::time::Instant;

use graphite_storage::cores::Activity;
use graphite_storage::{Meter, panic_point};
use graphite_types::{Environment, Result, SqlState, Type, Value, bail, error};

use super::stream::{Reply, Stream, Tag, plan_column};
use super::{Layers, Prepared, Session, StatementState};
use crate::bind::{Bound, bind, declared_type};
use crate::error::OrSql;
use crate::execute::{Context, Parameters};
use crate::parse::{Control, Define, Discard, Name, ObjectKind, Query, Statement};
use crate::{Client, Severity, query};
use graphite_plan::datum::table_of;

type Arguments = (Arc<[Type]>, Arc<[Value]>);

/// How a statement came.
#[derive(Clone)]
pub(super) struct Call<'a> {
    pub text: &'a str,
    /// Whether it is its message's only statement.
    pub alone: bool,
    /// Where its plan is kept.
    pub prepared: Option<&'a Prepared>,
    pub parameters: Option<Arguments>,
    /// Whether it must only read, and compute no row until one is asked for.
    pub lazily: bool,
}

impl<'a> Call<'a> {
    pub fn plain(text: &'a str, alone: bool) -> Self {
        Self { text, alone, prepared: None, parameters: None, lazily: false }
    }

    pub fn of(prepared: &'a Prepared, values: Arc<[Value]>) -> Self {
        Self {
            prepared: Some(prepared),
            parameters: Some((prepared.parameters.clone(), values)),
            ..Self::plain(&prepared.text, true)
        }
    }

    fn parameters(&self) -> Parameters {
        self.parameters
            .clone()
            .map(|(types, values)| Parameters::of_values(types, values))
            .unwrap_or_default()
    }
}

impl Session {
    /// Starts the statement's clocks, unless the transaction has failed and it does not end that.
    pub(super) fn admit(&mut self, statement: Option<&Statement>) -> Result<()> {
        use Control::{Commit, Rollback, RollbackTo};
        if self.begin().failed
            && !matches!(
                statement,
                Some(Statement::Control(Commit { .. } | Rollback { .. } | RollbackTo(_)))
            )
        {
            bail!(
                InFailedSqlTransaction,
                "current transaction is aborted, commands ignored until end of transaction block"
            );
        }
        let settings = &self.settings.current;
        self.connection
            .backend
            .interrupt
            .set_limits(settings.statement_timeout, settings.lock_timeout);
        Ok(())
    }

    pub(super) fn run(
        &mut self,
        statement: &Statement,
        call: &Call,
        client: &mut dyn Client,
    ) -> Result<Reply> {
        self.admit(Some(statement))?;
        let tag = match statement {
            Statement::Query(query) => return self.query(query, call),
            Statement::Explain { analyze, is_json, query } => {
                return self.explain(query, *analyze, *is_json, call);
            }
            Statement::Show(name) => return self.show(name),
            Statement::Execute { name, arguments } => {
                return self.execute_prepared(name, arguments, call, client);
            }
            Statement::Fetch { cursor, count, skip } => return self.fetch(cursor, *count, *skip),
            Statement::Define(definition) => return self.define(definition, call, client),
            Statement::Copy(copy) => {
                // Data that a client sends is no query's working memory.
                let mut meter = self.meter();
                let _metering = (!copy.from_client).then(|| meter.start());
                let count = self.attempt(call, false, |context| {
                    crate::copy::copy(copy, call.text, context, client)
                })?;
                return Ok(Reply::done(format!("COPY {count}")));
            }
            Statement::Vacuum { tables, tag } => self.vacuum(tables, tag, call).map(|()| *tag)?,
            Statement::Checkpoint => self.database.checkpoint().or_sql().map(|()| "CHECKPOINT")?,
            Statement::Control(control) => self.control(control, call.alone, client)?,
            Statement::Set { name, value, local } => {
                if *local && call.alone && !self.begin().explicit {
                    let warning = error!(
                        NoActiveSqlTransaction,
                        "SET LOCAL can only be used in transaction blocks"
                    );
                    self.notify(client, Severity::Warning, &warning)?;
                }
                self.set(name, value.as_deref(), *local).map(|()| "SET")?
            }
            Statement::Reset(Some(name)) => self.set(name, None, false).map(|()| "RESET")?,
            Statement::Reset(None) => {
                self.reset_all();
                "RESET"
            }
            Statement::Prepare { name, types, statement } => {
                let types =
                    types.iter().map(|ty| Ok(declared_type(ty)?.ty)).collect::<Result<Vec<_>>>()?;
                self.prepare(name, call.text.into(), Some(statement.clone()), &types, true)
                    .map(|()| "PREPARE")?
            }
            Statement::Deallocate(Some(name)) => {
                self.prepared(name).map(|_| self.close_statement(name)).map(|()| "DEALLOCATE")?
            }
            Statement::Deallocate(None) => {
                self.connection.statements.lock().retain(|name, _| name.is_empty());
                "DEALLOCATE ALL"
            }
            Statement::Declare(cursor, query) => {
                self.declare(cursor, query, call).map(|()| "DECLARE CURSOR")?
            }
            Statement::Close(Some(name)) => match self.portals.remove(name) {
                Some(_) => "CLOSE CURSOR",
                None => bail!(InvalidCursorName, "cursor \"{name}\" does not exist"),
            },
            Statement::Close(None) => {
                self.portals.clear();
                "CLOSE CURSOR ALL"
            }
            Statement::Unlisten => "UNLISTEN",
            Statement::Discard(what) => self.discard(*what, call)?,
            Statement::CreateDatabase(name) => {
                self.change_databases("CREATE DATABASE", call)?;
                self.connection
                    .engine
                    .create_database(name, &self.connection.backend)
                    .map(|()| "CREATE DATABASE")?
            }
            Statement::DropDatabase { name, if_exists, force } => {
                self.change_databases("DROP DATABASE", call)?;
                match self.connection.engine.drop_database(name, *force, &self.connection.backend) {
                    Err(error) if *if_exists && error.state == SqlState::InvalidCatalogName => self
                        .notify(
                            client,
                            Severity::Notice,
                            &error!(SuccessfulCompletion, "{error}, skipping"),
                        ),
                    outcome => outcome,
                }
                .map(|()| "DROP DATABASE")?
            }
        };
        Ok(Reply::done(tag))
    }

    fn meter(&self) -> Meter {
        Meter::new(self.memory.clone())
    }

    pub(super) fn query(&mut self, query: &Query, call: &Call) -> Result<Reply> {
        self.start_query(call, |context| match call.prepared {
            Some(prepared) => prepared.plan(query, context),
            None => bind(query, call.text, context).map(Arc::new),
        })
    }

    pub(super) fn start_query(
        &mut self,
        call: &Call,
        mut plan: impl FnMut(&Context) -> Result<Arc<Bound>>,
    ) -> Result<Reply> {
        // Open cursors count too, so a session cannot pile them up.
        let memory = self.memory.clone();
        memory.check().or_sql()?;
        self.attempt(call, false, |context| {
            let bound = plan(context)?;
            if call.lazily && !bound.changes.is_empty() {
                bail!(FeatureNotSupported, "a cursor must not contain data-modifying statements");
            }
            let mut meter = Meter::new(memory.clone());
            let metering = meter.start();
            let started = query::start(bound, context)?;
            drop(metering);
            let mut rows = started
                .rows
                .map(|rows| Stream::new(started.outputs, Some((rows, context.clone())), meter));
            // The first rows are read before any is announced, so that a restart is unseen.
            rows.iter_mut().filter(|_| !call.lazily).try_for_each(|rows| rows.fill().map(drop))?;
            Ok(Reply { rows, tag: started.tag.map_or(Tag::Counted("SELECT"), Tag::Fixed) })
        })
    }

    fn explain(
        &mut self,
        query: &Query,
        analyze: bool,
        is_json: bool,
        call: &Call,
    ) -> Result<Reply> {
        let mut meter = self.meter();
        let _metering = meter.start();
        let plan = self.attempt(call, analyze, |context| {
            let started = Instant::now();
            crate::explain::explain(&bind(query, call.text, context)?, started.elapsed(), context)
        })?;
        Ok(Reply::of_text(
            "EXPLAIN",
            plan_column(is_json),
            if is_json { vec![plan.json()] } else { plan.lines() },
        ))
    }

    fn define(
        &mut self,
        definition: &Define,
        call: &Call,
        client: &mut dyn Client,
    ) -> Result<Reply> {
        definition.outside_blocks().map(|what| self.require_no_block(what, call)).transpose()?;
        let (mut notices, mut meter) = (Vec::new(), self.meter());
        let _metering = definition.query().map(|_| meter.start());
        // A stored expression would take the values of whichever statement used it later.
        let call =
            &Call { parameters: definition.query().and(call.parameters.clone()), ..call.clone() };
        let tag = self.attempt(call, false, |context| {
            notices.clear();
            crate::ddl::define(definition, call.text, context, &mut notices)
        })?;
        if matches!(definition, Define::Drop { .. } | Define::Truncate { .. }) {
            self.forget_everyones_plans();
        }
        notices.iter().try_for_each(|notice| self.notify(client, Severity::Notice, notice))?;
        Ok(Reply::done(tag))
    }

    fn execute_prepared(
        &mut self,
        name: &str,
        arguments: &[String],
        call: &Call,
        client: &mut dyn Client,
    ) -> Result<Reply> {
        let prepared = self.prepared(name)?;
        let values =
            prepared.arguments(name, arguments, &self.context(call.parameters(), false))?;
        match prepared.statement.as_deref() {
            Some(Statement::Execute { .. }) | None => bail!(
                FeatureNotSupported,
                "EXECUTE of an empty statement or of another EXECUTE is not supported"
            ),
            Some(statement) => self.run(
                statement,
                &Call { alone: call.alone, ..Call::of(&prepared, values) },
                client,
            ),
        }
    }

    fn show(&mut self, name: &str) -> Result<Reply> {
        let (settings, open) = (self.settings.current.clone(), self.begin());
        let (isolation, read_only) = (open.transaction.isolation(), open.read_only);
        let values = match name {
            "all" => {
                let rows = settings.rows(isolation, read_only).into_iter();
                rows.flat_map(|row| [row.name, row.value, row.description.to_owned()]).collect()
            }
            _ => vec![settings.show(name, isolation, read_only)?.1.to_owned()],
        };
        Ok(Reply::of_text("SHOW", settings.headings(name), values))
    }

    fn reset_all(&mut self) {
        self.settings = Layers { current: self.initial.clone(), lasting: self.initial.clone() };
    }

    fn require_no_block(&mut self, what: &str, call: &Call) -> Result<()> {
        if self.begin().explicit || self.begin().has_run || !call.alone {
            bail!(ActiveSqlTransaction, "{what} cannot run inside a transaction block");
        }
        Ok(())
    }

    fn change_databases(&mut self, what: &str, call: &Call) -> Result<()> {
        if self.begin().read_only {
            bail!(ReadOnlySqlTransaction, "cannot execute {what} in a read-only transaction");
        }
        self.require_no_block(what, call)
    }

    fn discard(&mut self, what: Discard, call: &Call) -> Result<&'static str> {
        if what == Discard::All {
            self.require_no_block("DISCARD ALL", call)?;
            self.reset_all();
            self.portals.clear();
            self.connection.statements.lock().retain(|name, _| name.is_empty());
        }
        if matches!(what, Discard::All | Discard::Sequences) {
            *self.connection.sequences.lock() = Default::default();
        }
        self.connection.forget_plans();
        Ok(["DISCARD ALL", "DISCARD PLANS", "DISCARD SEQUENCES", "DISCARD TEMP"][what as usize])
    }

    /// An idle session would keep a dropped table until its next statement.
    fn forget_everyones_plans(&self) {
        let database = self.connection.backend.activity.lock().database.oid;
        let backends = self.connection.engine.backends.lock().in_database(database);
        let connections = backends.iter().filter_map(|backend| backend.connection.get()?.upgrade());
        connections.for_each(|connection| connection.forget_plans());
    }

    /// With no names of objects.
    pub(super) fn environment(&mut self) -> Environment {
        let (transaction_start, settings) = (self.begin().started, &self.settings.current);
        Environment {
            time_zone: settings.time_zone.clone(),
            transaction_start,
            statement_start: self.started,
            extra_float_digits: settings.extra_float_digits,
            names: None,
            watch: Some(self.connection.backend.clone()),
            json_depth: self.connection.engine.limits().max_json_depth,
        }
    }

    /// Starts a statement of the transaction.
    pub(super) fn context(&mut self, parameters: Parameters, analyze: bool) -> Arc<Context> {
        let (environment, settings, connection) =
            (self.environment(), self.settings.current.clone(), self.connection.clone());
        let open = self.begin();
        let state = StatementState {
            transaction: open.transaction.clone(),
            environment,
            settings,
            read_only: open.read_only,
            connection,
        };
        let context = Context::new(state, parameters, analyze);
        let version = context.snapshot.catalog().version();
        if std::mem::replace(&mut self.swept, version) != version {
            self.connection.forget_plans();
        }
        context
    }

    /// Runs a statement, and runs it again if a definition changed while it waited for a lock.
    fn attempt<T>(
        &mut self,
        call: &Call,
        analyze: bool,
        mut run: impl FnMut(&Arc<Context>) -> Result<T>,
    ) -> Result<T> {
        self.begin().has_run = true;
        loop {
            let (savepoint, _busy) = (self.begin().transaction.savepoint(), Activity::working());
            match run(&self.context(call.parameters(), analyze)) {
                Err(error) if error.state == SqlState::StaleDefinition => {
                    self.begin().transaction.rollback_to(savepoint)
                }
                outcome => {
                    panic_point("a statement");
                    return outcome;
                }
            }
        }
    }

    /// A merge also collects statistics, so it serves for ANALYZE too.
    fn vacuum(&mut self, names: &[Name], tag: &str, call: &Call) -> Result<()> {
        if tag == "VACUUM" {
            self.require_no_block(tag, call)?;
        }
        let context = self.context(Parameters::default(), false);
        let named = |name| Ok(table_of(&*context.require(name, ObjectKind::Table)?).1.clone());
        let mut tables = names
            .iter()
            .filter(|name| context.system_table(name).is_none())
            .map(named)
            .collect::<Result<Vec<_>>>()?;
        tables.extend(context.snapshot.catalog().tables().filter(|_| names.is_empty()).cloned());
        // Its snapshot would keep the rows that are to be dropped.
        drop(context);
        tables.iter().try_for_each(|table| {
            self.interrupt().check().or_sql().map(|()| self.database.merge(table))
        })
    }
}
