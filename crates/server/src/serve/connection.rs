//! A session's thread: reads each message from the client and answers it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use graphite_sql::{
    Login, SESSION_STACK_BYTES, Session, TransactionStatus, catch_panic, panic_point,
};
use graphite_types::{Error, Result, SqlState};
use pgwire::messages::response::{ReadyForQuery, TransactionStatus as WireStatus};
use pgwire::messages::startup::{Authentication, BackendKeyData, ParameterStatus, SecretKey};
use tracing::{debug, warn};

use super::metrics::Metrics;
use super::registry::Registration;
use super::{Server, extended, login};
use crate::wire::{Channel, Fields, Request, Transport};

/// What answers one kind of message, given its body.
type Handler = fn(&[u8], &mut Session, &mut Channel) -> Result<()>;

/// Starts the session of a client that has logged in.
pub fn spawn(transport: Transport, login: Login, server: Arc<Server>) {
    let thread =
        std::thread::Builder::new().name("session".to_owned()).stack_size(SESSION_STACK_BYTES);
    if let Err(cause) = thread.spawn(move || run(transport, &login, &server)) {
        warn!("refused a login: could not start its thread: {cause}");
    }
}

fn run(transport: Transport, login: &Login, server: &Server) {
    let socket = Arc::clone(transport.socket());
    let mut channel = Channel::new(transport, server.engine.limits().max_message_bytes);
    let opened = channel.outbox.put(&Authentication::Ok).and_then(|()| {
        let session = Session::new(Arc::clone(&server.engine), login)?;
        Ok((server.registry.register(socket, &session)?, session))
    });
    match opened {
        Err(error) => {
            login.client.into_iter().for_each(|client| login::log_refusal(client, &error));
            channel.close_with(&error);
        }
        Ok((registration, session)) => {
            channel.interrupt = session.interrupt();
            server.metrics.logins.inc();
            // The session rolls back here, before the wait for a client that may not be reading.
            let outcome = Connection {
                session,
                channel: &mut channel,
                registration: &registration,
                metrics: &server.metrics,
            }
            .converse();
            if let Err(error) = outcome {
                debug!("session {} ended: {error}", registration.key().id);
                channel.close_with(&error);
            }
        }
    }
}

struct Connection<'a> {
    session: Session,
    channel: &'a mut Channel,
    registration: &'a Registration<'a>,
    metrics: &'a Metrics,
}

impl Connection<'_> {
    /// Answers messages until the client says goodbye. An error from here ends the connection.
    fn converse(mut self) -> Result<()> {
        let key = self.registration.key();
        self.report_settings()?;
        self.channel.outbox.put(&BackendKeyData::new(key.id, SecretKey::I32(key.secret)))?;
        let mut body = Vec::new();
        loop {
            self.ready()?;
            if !self.answer_until_ready(&mut body)? {
                return Ok(());
            }
        }
    }

    /// Answers a Query, or everything up to a Sync. False if the client said goodbye.
    fn answer_until_ready(&mut self, body: &mut Vec<u8>) -> Result<bool> {
        let (mut idle_limit, mut skipping) = (self.session.idle_limit(), false);
        // A query lasts until the next begins, or until its commit at the Sync has ended.
        let (mut time, mut has_run) = (Duration::ZERO, false);
        loop {
            let request = self.channel.receive(body, &idle_limit)?;
            let handler: Handler = match request {
                Request::Terminate => return Ok(false),
                Request::Sync => extended::sync,
                _ if skipping => continue,
                // A client goes on sending until it notices that its COPY has failed.
                Request::CopyData | Request::CopyDone | Request::CopyFail => continue,
                Request::Query => query,
                Request::FunctionCall => {
                    |_, _, _| Err(Error::unsupported("the function call protocol"))
                }
                Request::Parse => extended::parse,
                Request::Bind => extended::bind,
                Request::Describe => extended::describe,
                Request::Execute => extended::execute,
                Request::Close => extended::close,
                Request::Flush => extended::flush,
            };
            // As in PostgreSQL, a session is idle only from ReadyForQuery to the next message.
            idle_limit = None;
            if has_run && matches!(request, Request::Parse | Request::Bind | Request::Query) {
                self.metrics.count_query(std::mem::take(&mut time), &self.session);
                has_run = false;
            }
            let started = Instant::now();
            skipping = !self.answer(handler, body)?;
            time += started.elapsed();
            has_run |= matches!(request, Request::Execute | Request::Query);
            if matches!(request, Request::Sync | Request::Query | Request::FunctionCall) {
                if has_run {
                    self.metrics.count_query(time, &self.session);
                }
                return Ok(true);
            }
            // A Flush would be skipped, and some drivers wait for the error before they Sync.
            if skipping || self.channel.is_full() {
                self.channel.flush(&self.session.idle_limit())?;
            }
        }
    }

    /// False if the answer is an error.
    fn answer(&mut self, handler: Handler, body: &[u8]) -> Result<bool> {
        let handle = || {
            panic_point("a message");
            handler(body, &mut self.session, self.channel)
        };
        let outcome = self.registration.while_watched(|| catch_panic(handle));
        self.channel.check_usable()?;
        let Err(error) = outcome else { return Ok(true) };
        self.metrics.count_error(error.state);
        match error.state {
            SqlState::AdminShutdown => return Err(error),
            // These are the operator's to fix, and the client may tell nobody.
            SqlState::InternalError
            | SqlState::DataCorrupted
            | SqlState::IoError
            | SqlState::DiskFull => {
                tracing::error!("session {}: {error}", self.session.id());
            }
            _ => {}
        }
        // The session has not seen an error that came from reading or writing a message.
        self.session.fail();
        self.channel.outbox.error(&error).map(|()| false)
    }

    fn report_settings(&mut self) -> Result<()> {
        for (name, value) in self.session.take_reported_settings() {
            self.channel.outbox.put(&ParameterStatus::new(name.to_owned(), value))?;
        }
        Ok(())
    }

    fn ready(&mut self) -> Result<()> {
        self.report_settings()?;
        let status = match self.session.status() {
            TransactionStatus::Idle => WireStatus::Idle,
            TransactionStatus::InTransaction => WireStatus::Transaction,
            TransactionStatus::Failed => WireStatus::Error,
        };
        self.channel.outbox.put(&ReadyForQuery::new(status))?;
        self.channel.flush(&self.session.idle_limit())
    }
}

fn query(body: &[u8], session: &mut Session, channel: &mut Channel) -> Result<()> {
    session.execute(Fields::whole(body, Fields::text)?, channel)
}
