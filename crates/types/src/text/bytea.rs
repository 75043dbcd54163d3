//! Reads `bytea` in its hex and escape forms, and prints it in hex.

use crate::{Result, bail, error};

pub(super) fn parse(text: &str) -> Result<Vec<u8>> {
    match text.strip_prefix("\\x") {
        Some(hex) => parse_hex(hex),
        None => parse_escaped(text.as_bytes()),
    }
}

fn parse_hex(hex: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(hex.len() / 2);
    let mut letters = hex.chars();
    while let Some(first) = letters.next() {
        if matches!(first, ' ' | '\t' | '\n' | '\r') {
            continue;
        }
        let high = hex_digit(first)?;
        let Some(second) = letters.next() else {
            bail!(InvalidParameterValue, "invalid hexadecimal data: odd number of digits");
        };
        bytes.push(high * 16 + hex_digit(second)?);
    }
    Ok(bytes)
}

fn hex_digit(letter: char) -> Result<u8> {
    let digit = letter.to_digit(16).map(|digit| digit as u8);
    digit.ok_or_else(|| error!(InvalidParameterValue, "invalid hexadecimal digit: \"{letter}\""))
}

fn parse_escaped(mut text: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(text.len());
    loop {
        let (byte, length) = match *text {
            [] => return Ok(bytes),
            [b'\\', b'\\', ..] => (b'\\', 2),
            [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
                ((high - b'0') * 64 + (middle - b'0') * 8 + (low - b'0'), 4)
            }
            [b'\\', ..] => bail!(InvalidTextRepresentation, "invalid input syntax for type bytea"),
            [byte, ..] => (byte, 1),
        };
        bytes.push(byte);
        text = &text[length..];
    }
}

pub(super) fn write(bytes: &[u8], out: &mut Vec<u8>) {
    out.extend_from_slice(b"\\x");
    write_hex(bytes, out);
}

pub(super) fn write_hex(bytes: &[u8], out: &mut Vec<u8>) {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    out.reserve(bytes.len() * 2);
    for &byte in bytes {
        out.extend([DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 0xf)]]);
    }
}
