//! Functions on bytes: cutting `bytea`, digests, and encodings between bytes and text.

use base64::Engine;
use base64::engine::GeneralPurpose;
use base64::engine::general_purpose::PAD;
use graphite_types::{Error, Result, Type, Value, bail, error, parse_text};
use md5::{Digest, Md5};

use super::edit::{Side, overlaid, selected};
use crate::call::Call;
use crate::limit;
use crate::parameter::*;
use crate::scalar::Registry;

static BASE64: GeneralPurpose =
    GeneralPurpose::new(&base64::alphabet::STANDARD, PAD.with_decode_allow_trailing_bits(true));
/// The bytes that fill one line of 76 base64 characters.
const BASE64_LINE_BYTES: usize = 57;

pub(super) fn register(registry: &mut Registry) {
    for ty in [TEXT, BYTEA] {
        registry.add("octet_length", &[ty], INT4, |call| length(call, 1));
        registry.add("bit_length", &[ty], INT4, |call| length(call, 8));
        registry
            .add("md5", &[ty], TEXT, |call| Ok(Value::text(to_hex(&Md5::digest(call.bytes(0)?)))));
    }
    for name in ["substring", "substr"] {
        registry.add(name, &[BYTEA, INT4], BYTEA, substring);
        registry.add(name, &[BYTEA, INT4, INT4], BYTEA, substring);
    }
    registry.add("octet_length", &[BPCHAR], INT4, |call| length(call, 1));
    registry.add("length", &[BYTEA], INT4, |call| length(call, 1));
    registry.add("||", &[BYTEA; 2], BYTEA, |call| concatenate(&[call.bytes(0)?, call.bytes(1)?]));
    registry.add("overlay", &[BYTEA, BYTEA, INT4], BYTEA, overlay);
    registry.add("overlay", &[BYTEA, BYTEA, INT4, INT4], BYTEA, overlay);
    registry.add("position", &[BYTEA; 2], INT4, position);
    registry.add("btrim", &[BYTEA; 2], BYTEA, |call| trim(call, &[Side::Start, Side::End]));
    registry.add("ltrim", &[BYTEA; 2], BYTEA, |call| trim(call, &[Side::Start]));
    registry.add("rtrim", &[BYTEA; 2], BYTEA, |call| trim(call, &[Side::End]));
    registry.add("encode", &[BYTEA, TEXT], TEXT, encode);
    registry.add("decode", &[TEXT, TEXT], BYTEA, decode);
}

fn length(call: &Call, units_per_byte: i64) -> Result<Value> {
    crate::number::integer::fit(Some(call.bytes(0)?.len() as i64 * units_per_byte), Type::Int4)
}

fn concatenate(parts: &[&[u8]]) -> Result<Value> {
    limit::check_bytes(parts.iter().map(|part| part.len()).sum())?;
    Ok(Value::Bytes(parts.concat().into()))
}

fn substring(call: &Call) -> Result<Value> {
    let (bytes, range) = (call.bytes(0)?, selected(call)?);
    let end = range.end.min(bytes.len());
    Ok(Value::Bytes(bytes[range.start.min(end)..end].into()))
}

fn overlay(call: &Call) -> Result<Value> {
    let (bytes, new) = (call.bytes(0)?, call.bytes(1)?);
    let (kept, resumed) = overlaid(call, new.len())?;
    concatenate(&[&bytes[..kept.min(bytes.len())], new, &bytes[resumed.min(bytes.len())..]])
}

fn position(call: &Call) -> Result<Value> {
    let (bytes, wanted) = (call.bytes(0)?, call.bytes(1)?);
    let found = (0..=bytes.len()).find(|&at| bytes[at..].starts_with(wanted));
    Ok(Value::Int(found.map_or(0, |at| at as i64 + 1)))
}

fn trim(call: &Call, sides: &[Side]) -> Result<Value> {
    let (mut bytes, unwanted) = (call.bytes(0)?, call.bytes(1)?);
    let is_kept = |byte: &u8| !unwanted.contains(byte);
    for side in sides {
        bytes = match side {
            Side::Start => &bytes[bytes.iter().position(is_kept).unwrap_or(bytes.len())..],
            Side::End => &bytes[..bytes.iter().rposition(is_kept).map_or(0, |last| last + 1)],
        };
    }
    Ok(Value::Bytes(bytes.into()))
}

fn encode(call: &Call) -> Result<Value> {
    let (bytes, encoding) = (call.bytes(0)?, call.text(1)?);
    limit::checked_text(match encoding.to_ascii_lowercase().as_str() {
        "hex" => {
            limit::check_bytes(bytes.len() * 2)?;
            to_hex(bytes)
        }
        "base64" => to_base64(bytes),
        "escape" => to_escaped(bytes)?,
        _ => return Err(unknown_encoding(encoding)),
    })
}

fn decode(call: &Call) -> Result<Value> {
    let (text, encoding) = (call.text(0)?, call.text(1)?);
    let as_literal = |literal: &str| parse_text(literal, Type::Bytea, call.environment);
    match encoding.to_ascii_lowercase().as_str() {
        "hex" => as_literal(&format!("\\x{text}")),
        "base64" => from_base64(text),
        "escape" if text.starts_with("\\x") => {
            bail!(InvalidTextRepresentation, "invalid input syntax for type bytea")
        }
        "escape" => as_literal(text),
        _ => Err(unknown_encoding(encoding)),
    }
}

fn unknown_encoding(encoding: &str) -> Error {
    error!(InvalidParameterValue, "unrecognized encoding: \"{encoding}\"")
}

fn to_hex(bytes: &[u8]) -> String {
    let nibbles = bytes.iter().flat_map(|&byte| [byte >> 4, byte & 15]);
    nibbles.map(|nibble| char::from(b"0123456789abcdef"[usize::from(nibble)])).collect()
}

fn to_base64(bytes: &[u8]) -> String {
    let mut out = String::new();
    for line in bytes.chunks(BASE64_LINE_BYTES) {
        BASE64.encode_string(line, &mut out);
        if line.len() == BASE64_LINE_BYTES {
            out.push('\n');
        }
    }
    out
}

fn from_base64(text: &str) -> Result<Value> {
    let symbols = text.replace([' ', '\t', '\n', '\r'], "");
    let is_symbol = |letter: char| letter.is_ascii_alphanumeric() || "+/=".contains(letter);
    if let Some(letter) = symbols.chars().find(|&letter| !is_symbol(letter)) {
        bail!(
            InvalidParameterValue,
            "invalid symbol \"{letter}\" found while decoding base64 sequence"
        );
    }
    match BASE64.decode(symbols) {
        Ok(bytes) => Ok(Value::Bytes(bytes.into())),
        Err(_) => Err(error!(InvalidParameterValue, "invalid base64 end sequence")
            .with_hint("Input data is missing padding, is truncated, or is otherwise corrupted.")),
    }
}

fn to_escaped(bytes: &[u8]) -> Result<String> {
    let mut out = String::new();
    for &byte in bytes {
        match byte {
            0 | 128.. => limit::append(&mut out, &format!("\\{byte:03o}"))?,
            b'\\' => out.push_str(r"\\"),
            _ => out.push(char::from(byte)),
        }
    }
    Ok(out)
}
