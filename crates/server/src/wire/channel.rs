//! A connection as a running statement sees it: where its rows go and its COPY data comes from.

use std::io::BufReader;
use std::sync::Arc;

use graphite_sql::{Client, OutputColumn, Severity};
use graphite_types::{Environment, Error, Result, SqlState, Value, bail, error};
use pgwire::messages::copy::{CopyDone, CopyInResponse, CopyOutResponse};
use pgwire::messages::response::{CommandComplete, EmptyQueryResponse};

use super::outbox::column_count;
use super::socket::Incoming;
use super::{Outbox, Request, Socket, connection_lost};

/// A reply is sent before its end only once it is longer than this.
const FLUSH_BYTES: usize = 64 << 10;
const READ_BUFFER_BYTES: usize = 64 << 10;

pub struct Channel {
    pub outbox: Outbox,
    socket: Arc<Socket>,
    input: BufReader<Incoming>,
    /// Why the connection cannot go on, even after the statement that found out has ended.
    failure: Option<Error>,
    /// After a write that failed part way, the client could not tell where a message starts.
    write_failed: bool,
}

impl Channel {
    pub fn new(socket: Arc<Socket>) -> Self {
        let input = BufReader::with_capacity(READ_BUFFER_BYTES, Incoming(Arc::clone(&socket)));
        Self { outbox: Outbox::default(), socket, input, failure: None, write_failed: false }
    }

    pub fn check_usable(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub fn receive(&mut self) -> Result<(Request, Vec<u8>)> {
        Request::read(&mut self.input).map_err(|error| self.fail(error))
    }

    pub fn flush(&mut self) -> Result<()> {
        if self.outbox.bytes().is_empty() {
            return Ok(());
        }
        let written = self.socket.write_all(self.outbox.bytes());
        self.outbox.clear();
        self.write_failed |= written.is_err();
        written.map_err(|cause| self.fail(connection_lost(cause)))
    }

    /// Tells the client why the connection ends, if it is still there to be told.
    pub fn close_with(&mut self, error: &Error) {
        if !self.write_failed && error.state != SqlState::ConnectionFailure {
            let _ = self.outbox.fatal(error).and_then(|()| self.flush());
        }
    }

    fn fail(&mut self, error: Error) -> Error {
        self.failure.get_or_insert(error).clone()
    }

    fn flush_if_full(&mut self) -> Result<()> {
        if self.outbox.bytes().len() > FLUSH_BYTES { self.flush() } else { Ok(()) }
    }
}

impl Client for Channel {
    fn start_rows(&mut self, columns: &[OutputColumn]) -> Result<()> {
        self.outbox.row_description(columns)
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

    fn complete(&mut self, tag: &str) -> Result<()> {
        self.outbox.put(&CommandComplete::new(tag.to_owned()))?;
        self.flush_if_full()
    }

    fn empty_query(&mut self) -> Result<()> {
        self.outbox.put(&EmptyQueryResponse::new())
    }

    fn notice(&mut self, severity: Severity, notice: &Error) -> Result<()> {
        self.outbox.notice(severity, notice)?;
        self.flush_if_full()
    }

    fn start_copy_in(&mut self, columns: usize) -> Result<()> {
        self.outbox.put(&CopyInResponse::new(0, column_count(columns)?, vec![0; columns]))?;
        self.flush()
    }

    fn read_copy_data(&mut self) -> Result<Option<Vec<u8>>> {
        self.flush()?;
        loop {
            match self.receive()? {
                (Request::CopyData, data) => return Ok(Some(data)),
                (Request::CopyDone, _) => return Ok(None),
                (Request::CopyFail, body) => {
                    let reason = String::from_utf8_lossy(&body);
                    bail!(
                        QueryCanceled,
                        "COPY from stdin failed: {}",
                        reason.trim_end_matches('\0')
                    );
                }
                // The protocol allows these from drivers that send them after every statement.
                (Request::Flush | Request::Sync, _) => {}
                (other, _) => {
                    let error = error!(
                        ProtocolViolation,
                        "unexpected {other:?} message during COPY from stdin"
                    );
                    return Err(self.fail(error));
                }
            }
        }
    }

    fn start_copy_out(&mut self, columns: usize) -> Result<()> {
        self.outbox.put(&CopyOutResponse::new(0, column_count(columns)?, vec![0; columns]))
    }

    fn copy_row(&mut self, line: &[u8]) -> Result<()> {
        self.outbox.copy_data(line)?;
        self.flush_if_full()
    }

    fn end_copy_out(&mut self) -> Result<()> {
        self.outbox.put(&CopyDone::new())
    }
}
