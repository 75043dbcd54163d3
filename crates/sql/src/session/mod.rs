//! A connection's state: its settings and its transaction.

mod control;
mod run;
mod settings;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use control::Open;
use graphite_storage::{Interrupt, Transaction};
use graphite_types::{Environment, Error, Result, calendar};
use parking_lot::Mutex;
pub(crate) use settings::{Settings, version};

use crate::execute::SequenceMemory;
use crate::{Client, Engine, Severity};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransactionStatus {
    Idle,
    InTransaction,
    Failed,
}

/// What a statement takes from its session.
pub(crate) struct StatementState {
    pub transaction: Arc<Transaction>,
    pub environment: Environment,
    pub settings: Arc<Settings>,
    pub interrupt: Arc<Interrupt>,
    pub read_only: bool,
    pub sequences: Arc<Mutex<SequenceMemory>>,
}

/// The settings in force, and those that will be once SET LOCAL has lapsed.
#[derive(Clone)]
struct Layers {
    current: Arc<Settings>,
    lasting: Arc<Settings>,
}

/// Dropping it rolls back its transaction.
pub struct Session {
    engine: Arc<Engine>,
    interrupt: Arc<Interrupt>,
    settings: Layers,
    /// What RESET goes back to.
    initial: Arc<Settings>,
    /// The settings as the client last heard of them.
    reported: Option<Arc<Settings>>,
    sequences: Arc<Mutex<SequenceMemory>>,
    open: Option<Open>,
    /// When the message being run arrived.
    started: i64,
}

impl Session {
    /// `parameters` are the settings that the client asked for at login.
    pub fn new(engine: Arc<Engine>, parameters: &[(String, String)]) -> Result<Self> {
        let mut initial = Settings::default();
        parameters.iter().try_for_each(|(name, value)| initial.set(name, value))?;
        let initial = Arc::new(initial);
        let settings = Layers { current: initial.clone(), lasting: initial.clone() };
        Ok(Self {
            engine,
            interrupt: Arc::default(),
            settings,
            initial,
            reported: None,
            sequences: Arc::default(),
            open: None,
            started: 0,
        })
    }

    pub fn interrupt(&self) -> Arc<Interrupt> {
        self.interrupt.clone()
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
        self.interrupt.forget_cancel();
        self.started = calendar::now();
        let outcome = catch_unwind(AssertUnwindSafe(|| self.execute_all(sql, client)))
            .unwrap_or_else(|panic| {
                let cause = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied())
                    .unwrap_or("a panic");
                tracing::error!("a statement failed unexpectedly: {cause}");
                Err(Error::internal(cause))
            });
        outcome.inspect_err(|_| self.fail())
    }

    fn execute_all(&mut self, sql: &str, client: &mut dyn Client) -> Result<()> {
        let statements = crate::parse::parse(sql)?;
        if statements.is_empty() {
            return client.empty_query();
        }
        for (index, statement) in statements.iter().enumerate() {
            let tag = self.run(statement, sql, statements.len() == 1, client)?;
            // The last tag is the acknowledgement, so the commit comes before it.
            if index + 1 == statements.len()
                && self.open.as_ref().is_some_and(|open| !open.explicit)
            {
                self.commit()?;
            }
            client.complete(&tag)?;
        }
        Ok(())
    }

    fn notify(&self, client: &mut dyn Client, severity: Severity, notice: &Error) -> Result<()> {
        match (self.settings.current.get("client_min_messages")?.1, severity) {
            ("error", _) | ("warning", Severity::Notice) => Ok(()),
            _ => client.notice(severity, notice),
        }
    }
}
