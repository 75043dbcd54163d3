//! A session's bytes, encrypted or not. No call waits for the socket more than once.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::sync::Arc;
use std::time::Duration;

use rustls::ServerConnection;

use super::Socket;

pub struct Transport {
    socket: Arc<Socket>,
    tls: Option<Box<ServerConnection>>,
    read_timeout: Option<Duration>,
}

impl Transport {
    /// `tls` has finished its handshake.
    pub fn new(socket: Socket, tls: Option<Box<ServerConnection>>) -> Self {
        Self { socket: Arc::new(socket), tls, read_timeout: None }
    }

    pub fn socket(&self) -> &Arc<Socket> {
        &self.socket
    }

    /// Costs a system call only when it changes.
    pub fn set_read_timeout(&mut self, timeout: Option<Duration>) -> io::Result<()> {
        if std::mem::replace(&mut self.read_timeout, timeout) == timeout {
            return Ok(());
        }
        self.socket.set_read_timeout(timeout)
    }

    /// Whether bytes that `send` has taken have yet to reach the socket.
    pub fn holds_unsent(&self) -> bool {
        self.tls.as_ref().is_some_and(|tls| tls.wants_write())
    }

    /// Makes some progress, and says how many of `bytes` it took, which may be none.
    pub fn send(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.tls {
            None => (&*self.socket).write(bytes),
            Some(tls) if tls.wants_write() => tls.write_tls(&mut &*self.socket).map(|_| 0),
            Some(tls) => tls.writer().write(bytes),
        }
    }
}

impl Read for Transport {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(tls) = &mut self.tls else { return (&*self.socket).read(buffer) };
        match tls.reader().read(buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                tls.read_tls(&mut &*self.socket)?;
                tls.process_new_packets().map_err(io::Error::other)?;
                tls.reader().read(buffer)
            }
            outcome => outcome,
        }
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        if let Some(tls) = &mut self.tls {
            tls.send_close_notify();
            let _ = tls.write_tls(&mut &*self.socket);
        }
        // Other threads may hold the socket for a while yet.
        self.socket.shut_down(Shutdown::Both);
    }
}
