//! Reads and prints UUIDs.

use super::bytea::write_hex;
use super::invalid_syntax;
use crate::{Result, Type};

pub(super) fn parse(text: &str) -> Result<[u8; 16]> {
    let unbraced = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
    read_groups(unbraced.unwrap_or(text)).ok_or_else(|| invalid_syntax(text, Type::Uuid))
}

/// Eight groups of four hex digits, with or without a hyphen between any two.
fn read_groups(mut text: &str) -> Option<[u8; 16]> {
    let mut bits = 0_u128;
    for group in 0..8 {
        if group > 0 {
            text = text.strip_prefix('-').unwrap_or(text);
        }
        let (digits, rest) = text.split_at_checked(4)?;
        for digit in digits.chars() {
            bits = (bits << 4) | u128::from(digit.to_digit(16)?);
        }
        text = rest;
    }
    text.is_empty().then_some(bits.to_be_bytes())
}

pub(super) fn write(bytes: &[u8; 16], out: &mut Vec<u8>) {
    write_hex(&bytes[..4], out);
    for group in [4..6, 6..8, 8..10, 10..16] {
        out.push(b'-');
        write_hex(&bytes[group], out);
    }
}
