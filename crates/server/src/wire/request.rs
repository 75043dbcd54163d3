//! Reads one message from a client that has logged in.

use std::io::{ErrorKind, Read};

use graphite_types::{Result, bail, error};

use super::connection_lost;

const MAX_MESSAGE_BYTES: usize = 256 << 20;
/// A length is only a claim: past this, memory grows as the bytes arrive.
const MAX_RESERVED_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Query,
    /// Parse, Bind, Describe, Execute or Close.
    Extended,
    FunctionCall,
    Flush,
    Sync,
    CopyData,
    CopyDone,
    CopyFail,
    Terminate,
}

impl Request {
    /// Gives the kind of message and its body. After an error the stream cannot be trusted.
    pub fn read(input: &mut impl Read) -> Result<(Self, Vec<u8>)> {
        let mut header = [0; 5];
        input.read_exact(&mut header).map_err(connection_lost)?;
        let [tag, length @ ..] = header;
        let request = Self::from_tag(tag)?;
        let length = (u32::from_be_bytes(length) as usize).checked_sub(length.len());
        let Some(length) = length.filter(|&length| length <= MAX_MESSAGE_BYTES) else {
            return Err(error!(ProtocolViolation, "invalid message length").with_hint(format!(
                "A message holds at most {} MiB. Load large data with COPY, in smaller pieces.",
                MAX_MESSAGE_BYTES >> 20
            )));
        };
        let mut body = Vec::with_capacity(length.min(MAX_RESERVED_BYTES));
        input.by_ref().take(length as u64).read_to_end(&mut body).map_err(connection_lost)?;
        if body.len() < length {
            return Err(connection_lost(ErrorKind::UnexpectedEof.into()));
        }
        Ok((request, body))
    }

    fn from_tag(tag: u8) -> Result<Self> {
        Ok(match tag {
            b'Q' => Self::Query,
            b'P' | b'B' | b'D' | b'E' | b'C' => Self::Extended,
            b'F' => Self::FunctionCall,
            b'H' => Self::Flush,
            b'S' => Self::Sync,
            b'd' => Self::CopyData,
            b'c' => Self::CopyDone,
            b'f' => Self::CopyFail,
            b'X' => Self::Terminate,
            _ => bail!(ProtocolViolation, "invalid frontend message type {tag}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Request;

    #[test]
    fn messages_are_read_one_at_a_time() {
        let mut input: &[u8] = b"d\0\0\0\x06hiS\0\0\0\x04";
        assert_eq!(Request::read(&mut input).unwrap(), (Request::CopyData, b"hi".to_vec()));
        assert_eq!(Request::read(&mut input).unwrap(), (Request::Sync, Vec::new()));
    }

    #[test]
    fn a_bad_header_is_refused_before_the_body_is_read() {
        let code = |mut input: &[u8]| Request::read(&mut input).unwrap_err().state.code();
        assert_eq!(code(b"Q\x7f\xff\xff\xff"), "08P01");
        assert_eq!(code(b"Q\0\0\0\x03"), "08P01");
        assert_eq!(code(b"?\0\0\0\x04"), "08P01");
        assert_eq!(code(b"Q\0\0\0\x09x"), "08006");
    }
}
