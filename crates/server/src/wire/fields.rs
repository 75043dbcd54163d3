//! Reads the fields of a message in place.
//!
//! pgwire's decoders copy, replace invalid UTF-8 in silence and trust the counts that they read.

use graphite_types::{Error, Result, error};

/// The part of a message's body that has not been read.
pub struct Fields<'a>(pub &'a [u8]);

fn too_short() -> Error {
    error!(ProtocolViolation, "insufficient data left in message")
}

impl<'a> Fields<'a> {
    /// Reads a body with `read`, which must leave nothing over.
    pub fn whole<T>(body: &'a [u8], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut fields = Self(body);
        let message = read(&mut fields)?;
        fields
            .0
            .is_empty()
            .then_some(message)
            .ok_or_else(|| error!(ProtocolViolation, "invalid message format"))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or_else(too_short)?;
        self.0 = rest;
        Ok(*bytes)
    }

    pub fn integer(&mut self) -> Result<i32> {
        self.array().map(i32::from_be_bytes)
    }

    /// Text that ends at a NUL.
    pub fn text(&mut self) -> Result<&'a str> {
        let end = self.0.iter().position(|&byte| byte == 0);
        let end = end.ok_or_else(|| error!(ProtocolViolation, "invalid string in message"))?;
        let text = &self.0[..end];
        self.0 = &self.0[end + 1..];
        str::from_utf8(text).map_err(|cause| {
            let byte = text[cause.valid_up_to()];
            error!(
                CharacterNotInRepertoire,
                "invalid byte sequence for encoding \"UTF8\": {byte:#04x}"
            )
            .with_hint("Send text as UTF-8. If this comes from a file, save it as UTF-8.")
        })
    }

    /// A length and that many bytes, or -1 for NULL.
    pub fn value(&mut self) -> Result<Option<&'a [u8]>> {
        match self.integer()? {
            -1 => Ok(None),
            length => {
                let bytes =
                    usize::try_from(length).ok().and_then(|length| self.0.split_off(..length));
                bytes.map(Some).ok_or_else(too_short)
            }
        }
    }

    /// An unsigned 16-bit count and that many items.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..u16::from_be_bytes(self.array()?)).map(|_| item(self)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Fields;

    #[test]
    fn text_must_be_utf8_and_end_at_its_first_nul() {
        let code = |body: &[u8]| Fields::whole(body, Fields::text).unwrap_err().state.code();
        assert_eq!(Fields::whole(b"SELECT 1\0", Fields::text).unwrap(), "SELECT 1");
        assert_eq!(code(b"SELECT '\xe9'\0"), "22021");
        assert_eq!(code(b"SELECT 1"), "08P01");
        assert_eq!(code(b"SELECT\0 x\0"), "08P01");
    }
}
