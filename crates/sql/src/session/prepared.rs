//! Prepared statements, and the plans that they keep.

use std::sync::Arc;

use graphite_catalog::PreparedRow;
use graphite_storage::catalog::{ColumnDefinition, Object};
use graphite_types::{Result, Type, Value, bail, error};
use parking_lot::Mutex;

use super::stream::plan_column;
use super::{Session, Settings};
use crate::OutputColumn;
use crate::bind::{Bound, assign, bind, bind_over};
use crate::execute::{Assumption, Context, Frame, Parameters};
use crate::parse::{Query, Statement};
use graphite_plan::datum::{kind_of, table_of};

/// A plan is made again when a table has grown or shrunk by this factor, and is not tiny.
const DRIFT: usize = 2;
const TINY_TABLE: usize = 64;

pub(crate) struct Prepared {
    pub(super) text: Arc<str>,
    /// `None` for a text with no statement in it.
    pub(super) statement: Option<Arc<Statement>>,
    pub(super) parameters: Arc<[Type]>,
    /// What a query returned when it was prepared, which it must go on returning.
    outputs: Option<Arc<[OutputColumn]>>,
    plan: Mutex<Option<Cached>>,
    prepared_at: i64,
    from_sql: bool,
}

/// A plan, and all that it was built on.
struct Cached {
    bound: Arc<Bound>,
    catalog: u64,
    settings: Arc<Settings>,
    assumptions: Vec<Assumption>,
    sizes: Vec<usize>,
}

fn size(table: &Arc<Object>) -> usize {
    table_of(table).1.estimated_rows().max(TINY_TABLE)
}

impl Cached {
    fn new(query: &Query, text: &str, context: &Context) -> Result<Self> {
        let bound = Arc::new(bind(query, text, context)?);
        Ok(Self {
            catalog: context.snapshot.catalog().version(),
            settings: context.settings.clone(),
            assumptions: context.parameters.take_assumptions(),
            sizes: bound.tables.iter().map(size).collect(),
            bound,
        })
    }

    fn fits(&self, context: &Context) -> bool {
        let mut sizes = self.bound.tables.iter().map(size).zip(&self.sizes);
        self.catalog == context.snapshot.catalog().version()
            && (Arc::ptr_eq(&self.settings, &context.settings) || self.settings == context.settings)
            && context.parameters.bear_out(&self.assumptions)
            && sizes.all(|(now, &then)| now.max(then) < DRIFT * now.min(then))
    }
}

impl Prepared {
    pub(super) fn plan(&self, query: &Query, context: &Context) -> Result<Arc<Bound>> {
        let mut plan = self.plan.lock();
        if let Some(cached) = plan.as_ref().filter(|cached| cached.fits(context)) {
            return Ok(cached.bound.clone());
        }
        *plan = None;
        let cached = Cached::new(query, &self.text, context)?;
        let same = |(a, b): (&OutputColumn, &OutputColumn)| a.ty == b.ty && a.name == b.name;
        let (before, now) = (self.outputs.as_deref().unwrap_or_default(), &cached.bound.outputs);
        if before.len() != now.len() || !before.iter().zip(now.iter()).all(same) {
            return Err(error!(FeatureNotSupported, "cached plan must not change result type")
                .in_routine("RevalidateCachedQuery"));
        }
        Ok(plan.insert(cached).bound.clone())
    }

    /// Unless it is being made at this moment, by a session that is not idle.
    pub(super) fn forget_plan(&self) {
        if let Some(mut plan) = self.plan.try_lock() {
            *plan = None;
        }
    }

    pub fn row(&self, name: &str) -> PreparedRow {
        let (text, parameters) = (self.text.to_string(), self.parameters.to_vec());
        PreparedRow {
            name: name.to_owned(),
            text,
            prepared_at: self.prepared_at,
            parameters,
            from_sql: self.from_sql,
        }
    }

    /// The values of the arguments of EXECUTE.
    pub(super) fn arguments(
        &self,
        name: &str,
        texts: &[String],
        context: &Arc<Context>,
    ) -> Result<Arc<[Value]>> {
        if texts.len() != self.parameters.len() {
            return Err(error!(
                SyntaxError,
                "wrong number of parameters for prepared statement \"{name}\""
            )
            .with_detail(format!(
                "Expected {} parameters but got {}.",
                self.parameters.len(),
                texts.len()
            )));
        }
        let value = |(number, (text, ty)): (usize, (&String, &Type))| {
            let parameter = ColumnDefinition::new(&format!("${number}"), kind_of(*ty), ty.oid());
            Frame::new(context.clone()).constant(&assign(
                bind_over(text, "", &[], context)?,
                &parameter,
                context,
            )?)
        };
        (1..).zip(texts.iter().zip(&*self.parameters)).map(value).collect()
    }
}

impl Session {
    /// Checks a statement, finds its parameters' types, and keeps it under `name`.
    pub(super) fn prepare(
        &mut self,
        name: &str,
        text: Arc<str>,
        statement: Option<Arc<Statement>>,
        declared: &[Type],
        from_sql: bool,
    ) -> Result<()> {
        if !name.is_empty() && self.connection.statements.lock().contains_key(name) {
            bail!(DuplicatePreparedStatement, "prepared statement \"{name}\" already exists");
        }
        let prepared = self.new_prepared(text, statement, declared, from_sql)?;
        self.connection.statements.lock().insert(name.to_owned(), Arc::new(prepared));
        Ok(())
    }

    pub(super) fn new_prepared(
        &mut self,
        text: Arc<str>,
        statement: Option<Arc<Statement>>,
        declared: &[Type],
        from_sql: bool,
    ) -> Result<Prepared> {
        let (mut parameters, mut plan) = (Arc::from(declared), None);
        if let Some(query) = statement.as_deref().and_then(Statement::query) {
            let context = self.context(Parameters::inferring(declared), false);
            let mut cached = Cached::new(query, &text, &context)?;
            parameters = context.parameters.types()?;
            if *parameters != *declared {
                cached = Cached::new(
                    query,
                    &text,
                    &self.context(Parameters::of_types(parameters.clone()), false),
                )?;
            }
            plan = matches!(statement.as_deref(), Some(Statement::Query(_))).then_some(cached);
        }
        let outputs = plan
            .as_ref()
            .map(|plan| &plan.bound)
            .filter(|bound| bound.returns_rows())
            .map(|bound| bound.outputs.clone().into());
        Ok(Prepared {
            text,
            statement,
            parameters,
            outputs,
            plan: Mutex::new(plan),
            prepared_at: self.started,
            from_sql,
        })
    }

    pub(super) fn prepared(&self, name: &str) -> Result<Arc<Prepared>> {
        self.connection.statements.lock().get(name).cloned().ok_or_else(|| match name {
            "" => error!(InvalidSqlStatementName, "unnamed prepared statement does not exist"),
            _ => error!(InvalidSqlStatementName, "prepared statement \"{name}\" does not exist")
                .in_routine("FetchPreparedStatement"),
        })
    }

    /// The columns that it returns, if it returns rows.
    pub(super) fn outputs_of(&self, prepared: &Prepared) -> Option<Arc<[OutputColumn]>> {
        match prepared.statement.as_deref()? {
            Statement::Explain { is_json, .. } => Some(plan_column(*is_json)),
            Statement::Show(name) => Some(self.settings.current.headings(name)),
            Statement::Execute { name, .. } => self.prepared(name).ok()?.outputs.clone(),
            Statement::Fetch { cursor, skip: false, .. } => {
                self.portals.get(cursor)?.outputs.clone()
            }
            _ => prepared.outputs.clone(),
        }
    }
}
