//! Reading a small file that a person saved, such as a password or a certificate.

use std::io;
use std::path::Path;

/// The file's text. Editors and shells on Windows add a byte order mark, or write UTF-16.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let bytes = std::fs::read(path)?;
    let (rest, unit): (_, fn([u8; 2]) -> u16) = match &bytes[..] {
        [0xEF, 0xBB, 0xBF, rest @ ..] => return Ok(rest.to_vec()),
        [0xFF, 0xFE, rest @ ..] => (rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => (rest, u16::from_be_bytes),
        _ => return Ok(bytes),
    };
    let (pairs, odd) = rest.as_chunks();
    let text = String::from_utf16(&pairs.iter().map(|&pair| unit(pair)).collect::<Vec<_>>());
    let text = text.ok().filter(|_| odd.is_empty());
    text.map(String::into_bytes).ok_or_else(|| io::Error::other("it is not valid UTF-16"))
}
