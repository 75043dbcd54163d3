//! Cuts the client's bytes into messages. A wait can be given up in the middle of one.

use std::io::{self, ErrorKind, Read};

use graphite_types::{Result, error};

use super::Request;

const USUAL_BYTES: usize = 64 << 10;
/// A tag and a length.
const HEADER_BYTES: usize = 5;

pub struct Inbox {
    buffer: Vec<u8>,
    /// What has arrived and has not been taken is `buffer[start..end]`.
    start: usize,
    end: usize,
    max_message_bytes: usize,
}

impl Inbox {
    pub fn new(max_message_bytes: usize) -> Self {
        Self { buffer: vec![0; USUAL_BYTES], start: 0, end: 0, max_message_bytes }
    }

    /// Moves the next message's body to `body`, if all of it has arrived. After an error the
    /// stream cannot be trusted.
    pub fn take(&mut self, body: &mut Vec<u8>) -> Result<Option<Request>> {
        body.clear();
        body.shrink_to(USUAL_BYTES);
        let arrived = &self.buffer[self.start..self.end];
        let Some((&[tag, length @ ..], rest)) = arrived.split_first_chunk::<HEADER_BYTES>() else {
            return Ok(None);
        };
        let request = Request::from_tag(tag)?;
        let length = (u32::from_be_bytes(length) as usize).checked_sub(length.len());
        let Some(length) = length.filter(|&length| length <= self.max_message_bytes) else {
            return Err(error!(ProtocolViolation, "invalid message length").with_hint(format!(
                "A message holds at most {} bytes. Load large data with COPY, in smaller pieces, \
                 or start the server with a larger --max-message-size.",
                self.max_message_bytes
            )));
        };
        let Some(bytes) = rest.get(..length) else { return Ok(None) };
        body.extend_from_slice(bytes);
        self.start += HEADER_BYTES + length;
        if length > USUAL_BYTES && self.end - self.start < USUAL_BYTES {
            self.move_to_front();
            self.buffer.truncate(USUAL_BYTES);
            self.buffer.shrink_to_fit();
        }
        Ok(Some(request))
    }

    /// Reads once. A length is only a claim, so the buffer grows as the bytes arrive.
    pub fn fill(&mut self, input: &mut impl Read) -> io::Result<()> {
        self.move_to_front();
        if self.end == self.buffer.len() {
            self.buffer.resize(self.end + USUAL_BYTES, 0);
        }
        match input.read(&mut self.buffer[self.end..])? {
            0 => return Err(ErrorKind::UnexpectedEof.into()),
            length => self.end += length,
        }
        Ok(())
    }

    fn move_to_front(&mut self) {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Inbox, Request};

    #[test]
    fn messages_are_whole_wherever_the_reads_end() {
        for piece in 1..12 {
            let (mut inbox, mut body, mut taken) = (Inbox::new(2), Vec::new(), Vec::new());
            for mut bytes in b"d\0\0\0\x06hiS\0\0\0\x04".chunks(piece) {
                inbox.fill(&mut bytes).unwrap();
                while let Some(request) = inbox.take(&mut body).unwrap() {
                    taken.push((request, body.clone()));
                }
            }
            assert_eq!(taken, [(Request::CopyData, b"hi".to_vec()), (Request::Sync, Vec::new())]);
        }
    }

    #[test]
    fn a_bad_header_is_refused_before_the_body_is_read() {
        for mut header in [&b"Q\x7f\xff\xff\xff"[..], b"Q\0\0\0\x03", b"?\0\0\0\x04"] {
            let mut inbox = Inbox::new(1024);
            inbox.fill(&mut header).unwrap();
            assert_eq!(inbox.take(&mut Vec::new()).unwrap_err().state.code(), "08P01");
        }
    }
}
