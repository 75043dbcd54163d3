//! A session's thread: reads each message from the client and answers it.

use std::sync::Arc;

use graphite_sql::{Engine, SESSION_STACK_BYTES, Session, TransactionStatus};
use graphite_types::{Error, Result, SqlState, bail, error};
use pgwire::messages::response::{ReadyForQuery, TransactionStatus as WireStatus};
use pgwire::messages::startup::{Authentication, BackendKeyData, ParameterStatus, SecretKey};
use tracing::{debug, warn};

use super::registry::{Registration, Registry};
use crate::wire::{Channel, Request, Socket};

/// Starts the session of a client that has logged in.
pub fn spawn(
    socket: Socket,
    settings: Vec<(String, String)>,
    engine: Arc<Engine>,
    registry: Arc<Registry>,
) {
    let socket = Arc::new(socket);
    let own_socket = Arc::clone(&socket);
    let thread =
        std::thread::Builder::new().name("session".to_owned()).stack_size(SESSION_STACK_BYTES);
    if let Err(cause) = thread.spawn(move || run(own_socket, &settings, engine, &registry)) {
        warn!("could not start a thread for a connection: {cause}");
        let error =
            error!(TooManyConnections, "could not start a thread for the connection: {cause}");
        Channel::new(socket).close_with(&error);
    }
}

fn run(
    socket: Arc<Socket>,
    settings: &[(String, String)],
    engine: Arc<Engine>,
    registry: &Registry,
) {
    let mut channel = Channel::new(Arc::clone(&socket));
    let opened = Session::new(engine, settings).and_then(|session| {
        let registration = registry.register(socket, session.interrupt())?;
        Ok((session, registration))
    });
    match opened {
        Err(error) => channel.close_with(&error),
        Ok((session, registration)) => {
            let mut connection = Connection { session, channel, registration };
            if let Err(error) = connection.converse() {
                debug!("session {} ended: {error}", connection.registration.key().id);
                connection.channel.close_with(&registry.shutdown_error().unwrap_or(error));
            }
        }
    }
}

/// Fields drop in order: the session rolls back before the registry learns that it has ended.
struct Connection<'a> {
    session: Session,
    channel: Channel,
    registration: Registration<'a>,
}

impl Connection<'_> {
    /// Answers messages until the client says goodbye. An error from here ends the connection.
    fn converse(&mut self) -> Result<()> {
        let key = self.registration.key();
        self.channel.outbox.put(&Authentication::Ok)?;
        self.report_settings()?;
        self.channel.outbox.put(&BackendKeyData::new(key.id, SecretKey::I32(key.secret)))?;
        self.ready()?;
        let mut skipping_to_sync = false;
        loop {
            match self.channel.receive()? {
                (Request::Terminate, _) => return Ok(()),
                (Request::Sync, _) => {
                    skipping_to_sync = false;
                    self.ready()?;
                }
                _ if skipping_to_sync => {}
                (Request::Query, body) => {
                    self.query(&body)?;
                    self.ready()?;
                }
                (Request::Extended, _) => {
                    skipping_to_sync = true;
                    self.refuse(&Error::unsupported("the extended query protocol").with_hint(
                        "Use the simple query protocol: send each query as text, without \
                         prepared statements or bound parameters.",
                    ))?;
                    // Some drivers wait for an answer before they send Sync.
                    self.channel.flush()?;
                }
                (Request::FunctionCall, _) => {
                    self.refuse(&Error::unsupported("the function call protocol"))?;
                    self.ready()?;
                }
                (Request::Flush, _) => self.channel.flush()?,
                // A client goes on sending until it notices that its COPY has failed.
                (Request::CopyData | Request::CopyDone | Request::CopyFail, _) => {}
            }
        }
    }

    fn query(&mut self, body: &[u8]) -> Result<()> {
        let sql = match query_text(body) {
            Ok(sql) => sql,
            Err(error) => return self.refuse(&error),
        };
        let outcome =
            self.registration.while_watched(|| self.session.execute(sql, &mut self.channel));
        self.channel.check_usable()?;
        match outcome {
            Ok(()) => Ok(()),
            Err(error) if error.state == SqlState::AdminShutdown => Err(error),
            Err(error) => {
                // These are the operator's to fix, and the client may tell nobody.
                if matches!(
                    error.state,
                    SqlState::InternalError
                        | SqlState::DataCorrupted
                        | SqlState::IoError
                        | SqlState::DiskFull
                ) {
                    tracing::error!("session {}: {error}", self.registration.key().id);
                }
                self.channel.outbox.error(&error)
            }
        }
    }

    fn refuse(&mut self, error: &Error) -> Result<()> {
        self.session.fail();
        self.channel.outbox.error(error)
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
        self.channel.flush()
    }
}

/// pgwire's own decoder would replace invalid UTF-8 in silence.
fn query_text(body: &[u8]) -> Result<&str> {
    let Some(text) = body.strip_suffix(b"\0").filter(|text| !text.contains(&0)) else {
        bail!(ProtocolViolation, "invalid message format: a query must end at its first NUL byte");
    };
    str::from_utf8(text).map_err(|cause| {
        let byte = text[cause.valid_up_to()];
        error!(CharacterNotInRepertoire, "invalid byte sequence for encoding \"UTF8\": {byte:#04x}")
            .with_hint("Send queries as UTF-8. If this one comes from a file, save it as UTF-8.")
    })
}

#[cfg(test)]
mod tests {
    use super::query_text;

    #[test]
    fn a_query_must_be_utf8_and_end_at_its_first_nul() {
        let code = |body: &[u8]| query_text(body).unwrap_err().state.code();
        assert_eq!(query_text(b"SELECT 1\0").unwrap(), "SELECT 1");
        assert_eq!(code(b"SELECT '\xe9'\0"), "22021");
        assert_eq!(code(b"SELECT 1"), "08P01");
        assert_eq!(code(b"SELECT\0 x\0"), "08P01");
    }
}
