//! A blocking socket that another thread can check for a lost client, or shut down.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use graphite_types::{Error, error};
use parking_lot::Mutex;

/// How long a write waits before its thread looks for a reason to stop.
pub const POLL: Duration = Duration::from_millis(25);
/// The end of the stream is not seen behind more unread data than this.
const MAX_READ_AHEAD_BYTES: usize = 1 << 20;

pub fn connection_lost(cause: io::Error) -> Error {
    error!(ConnectionFailure, "connection to client lost: {cause}")
}

pub struct Socket {
    stream: TcpStream,
    /// What [`Socket::peer_has_left`] had to read. Every read and write holds this lock, so none
    /// sees the moment for which that check makes the stream non-blocking.
    read_ahead: Mutex<VecDeque<u8>>,
}

impl Socket {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_write_timeout(Some(POLL))?;
        Ok(Self { stream, read_ahead: Mutex::default() })
    }

    pub fn set_read_timeout(&self, timeout: Option<Duration>) -> io::Result<()> {
        self.stream.set_read_timeout(timeout)
    }

    /// Never blocks. It reads, because a peek would stop at a Terminate sent before closing.
    pub fn peer_has_left(&self) -> bool {
        // A thread that is reading or writing finds out for itself.
        let Some(mut read_ahead) = self.read_ahead.try_lock() else { return false };
        if self.stream.set_nonblocking(true).is_err() {
            return false;
        }
        let room = MAX_READ_AHEAD_BYTES - read_ahead.len();
        let mut arrived = Vec::new();
        let has_left = match (&self.stream).take(room as u64).read_to_end(&mut arrived) {
            Ok(length) => length < room,
            Err(error) => error.kind() != ErrorKind::WouldBlock,
        };
        read_ahead.extend(arrived);
        self.stream.set_nonblocking(false).is_err() || has_left
    }

    /// Wakes a thread that is blocked in that direction. A closed socket needs nothing more.
    pub fn shut_down(&self, direction: Shutdown) {
        let _ = self.stream.shutdown(direction);
    }
}

impl Read for &Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut read_ahead = self.read_ahead.lock();
        if read_ahead.is_empty() { (&self.stream).read(buffer) } else { read_ahead.read(buffer) }
    }
}

impl Write for &Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _blocking = self.read_ahead.lock();
        (&self.stream).write(bytes)
    }

    fn write_vectored(&mut self, pieces: &[IoSlice]) -> io::Result<usize> {
        let _blocking = self.read_ahead.lock();
        (&self.stream).write_vectored(pieces)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn a_lost_client_is_seen_behind_unread_data_and_the_data_is_kept() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let socket = Socket::new(listener.accept().unwrap().0).unwrap();
        client.write_all(b"unread").unwrap();
        assert!(!socket.peer_has_left());
        drop(client);
        assert!((0..1000).any(|_| {
            std::thread::sleep(Duration::from_millis(1));
            socket.peer_has_left()
        }));
        assert_eq!(io::read_to_string(&socket).unwrap(), "unread");
    }
}
