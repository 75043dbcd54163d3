//! A connection as a running statement sees it: where its rows go and its COPY data comes from.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use graphite_sql::{Client, Format, Interrupt, OutputColumn, Severity, check_interrupt};
use graphite_types::{Environment, Error, Result, SqlState, Value, bail, error};
use pgwire::messages::copy::{CopyDone, CopyInResponse, CopyOutResponse};
use pgwire::messages::response::EmptyQueryResponse;

use super::inbox::Inbox;
use super::outbox::{column_count, format_code};
use super::socket::POLL;
use super::{Outbox, Request, Transport, connection_lost};

/// A reply is sent before its end only once it is longer than this.
const FLUSH_BYTES: usize = 64 << 10;
/// How long a client has to read why its connection ends.
const FAREWELL: Duration = Duration::from_secs(1);

/// How long the client may stay silent or leave its answers unread, and the error after that.
type IdleLimit = Option<(Duration, Error)>;

pub struct Channel {
    pub outbox: Outbox,
    inbox: Inbox,
    transport: Transport,
    /// The session's, once there is one.
    pub interrupt: Arc<Interrupt>,
    /// Why the connection cannot go on, even after the statement that found out has ended.
    failure: Option<Error>,
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

fn check_idle(limit: &IdleLimit, waited: Duration) -> Result<()> {
    limit
        .as_ref()
        .filter(|(limit, _)| waited >= *limit)
        .map_or(Ok(()), |(_, error)| Err(error.clone()))
}

impl Channel {
    pub fn new(transport: Transport, max_message_bytes: usize) -> Self {
        let inbox = Inbox::new(max_message_bytes);
        Self {
            outbox: Outbox::default(),
            inbox,
            transport,
            interrupt: Arc::default(),
            failure: None,
        }
    }

    pub fn check_usable(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Waits between statements for a message. An error ends the connection.
    pub fn receive(&mut self, body: &mut Vec<u8>, limit: &IdleLimit) -> Result<Request> {
        let started = Instant::now();
        self.read(body, limit.as_ref().map(|(limit, _)| *limit), |channel| {
            // A cancel that came while nothing ran is not meant for what comes next.
            channel.interrupt.forget_cancel();
            channel.check_not_terminated()?;
            check_idle(limit, started.elapsed())
        })
    }

    /// Sends everything, between statements. An error ends the connection.
    pub fn flush(&mut self, limit: &IdleLimit) -> Result<()> {
        let outcome = self.write(|channel, stalled| {
            channel.check_not_terminated()?;
            check_idle(limit, stalled)
        });
        outcome.map_err(|error| self.fail(error))
    }

    pub fn is_full(&self) -> bool {
        self.outbox.unsent().len() > FLUSH_BYTES
    }

    /// Tells the client why the connection ends, if it is still there to be told.
    pub fn close_with(mut self, error: &Error) {
        if error.state != SqlState::ConnectionFailure && self.outbox.fatal(error).is_ok() {
            let (started, limit) = (Instant::now(), Some((FAREWELL, error.clone())));
            let _ = self.write(|_, _| check_idle(&limit, started.elapsed()));
        }
    }

    /// Calls `check` after each read, which waits for at most `timeout`.
    fn read(
        &mut self,
        body: &mut Vec<u8>,
        timeout: Option<Duration>,
        check: impl Fn(&Self) -> Result<()>,
    ) -> Result<Request> {
        loop {
            if let Some(request) = self.inbox.take(body).map_err(|error| self.fail(error))? {
                return Ok(request);
            }
            let transport = &mut self.transport;
            match transport.set_read_timeout(timeout).and_then(|()| self.inbox.fill(transport)) {
                Err(cause) if !is_passing(&cause) => return Err(self.lost(cause)),
                _ => check(self)?,
            }
        }
    }

    /// Once it has had to wait, it calls `check` with the time since the client last took a byte.
    /// If that fails, what is unsent stays, so the client still sees only whole messages.
    fn write(&mut self, check: impl Fn(&Self, Duration) -> Result<()>) -> Result<()> {
        let started = Instant::now();
        let mut progressed = started;
        while !self.outbox.unsent().is_empty() || self.transport.holds_unsent() {
            let now = Instant::now();
            if now - started >= POLL {
                check(self, now - progressed)?;
            }
            match self.transport.send(self.outbox.unsent()) {
                Ok(length) => {
                    self.outbox.mark_sent(length);
                    progressed = now;
                }
                Err(cause) if is_passing(&cause) => {}
                Err(cause) => return Err(self.lost(cause)),
            }
        }
        Ok(())
    }

    /// A client that does not read must not keep its statement from being stopped.
    fn flush_in_statement(&mut self) -> Result<()> {
        self.write(|channel, _| check_interrupt(&channel.interrupt))
    }

    fn flush_if_full(&mut self) -> Result<()> {
        if self.is_full() { self.flush_in_statement() } else { Ok(()) }
    }

    fn check_not_terminated(&self) -> Result<()> {
        match check_interrupt(&self.interrupt) {
            Err(error) if error.state == SqlState::AdminShutdown => Err(error),
            _ => Ok(()),
        }
    }

    /// Terminating a session closes its socket for reading, which looks like a lost client.
    fn lost(&mut self, cause: io::Error) -> Error {
        let error = self.check_not_terminated().err().unwrap_or_else(|| connection_lost(cause));
        self.fail(error)
    }

    fn fail(&mut self, error: Error) -> Error {
        self.failure.get_or_insert(error).clone()
    }
}

impl Client for Channel {
    fn start_rows(&mut self, columns: &[OutputColumn]) -> Result<()> {
        self.outbox.row_description(columns)?;
        self.flush_if_full()
    }

    fn row(
        &mut self,
        values: &[Value],
        columns: &[OutputColumn],
        environment: &Environment,
    ) -> Result<()> {
        self.outbox.data_row(values, columns, environment)?;
        self.flush_if_full()
    }

    /// It sends nothing: the statement may have committed, so it is too late to fail.
    fn complete(&mut self, tag: &str) -> Result<()> {
        self.outbox.command_complete(tag)
    }

    fn empty_query(&mut self) -> Result<()> {
        self.outbox.put(&EmptyQueryResponse::new())
    }

    fn notice(&mut self, severity: Severity, notice: &Error) -> Result<()> {
        self.outbox.notice(severity, notice)?;
        self.flush_if_full()
    }

    fn start_copy_in(&mut self, columns: usize, format: Format) -> Result<()> {
        let (count, code) = (column_count(columns)?, format_code(format));
        self.outbox.put(&CopyInResponse::new(code, count, vec![code.into(); columns]))?;
        self.flush_in_statement()
    }

    fn read_copy_data(&mut self) -> Result<Option<Vec<u8>>> {
        self.flush_in_statement()?;
        let mut body = Vec::new();
        loop {
            match self.read(&mut body, Some(POLL), |channel| check_interrupt(&channel.interrupt))? {
                Request::CopyData => return Ok(Some(body)),
                Request::CopyDone => return Ok(None),
                Request::CopyFail => {
                    let reason = String::from_utf8_lossy(&body);
                    bail!(
                        QueryCanceled,
                        "COPY from stdin failed: {}",
                        reason.trim_end_matches('\0')
                    );
                }
                // The protocol allows these from drivers that send them after every statement.
                Request::Flush | Request::Sync => {}
                other => {
                    let error = error!(
                        ProtocolViolation,
                        "unexpected {other:?} message during COPY from stdin"
                    );
                    return Err(self.fail(error));
                }
            }
        }
    }

    fn start_copy_out(&mut self, columns: usize, format: Format) -> Result<()> {
        let (count, code) = (column_count(columns)?, format_code(format));
        self.outbox.put(&CopyOutResponse::new(code, count, vec![code.into(); columns]))
    }

    fn copy_row(&mut self, line: &[u8]) -> Result<()> {
        self.outbox.copy_data(line)?;
        self.flush_if_full()
    }

    fn end_copy_out(&mut self) -> Result<()> {
        self.outbox.put(&CopyDone::new())
    }
}
