//! The stored form of a `jsonb`: a key that compares as the documents do, and a tail. It is part
//! of the disk format.
//!
//! ```text
//! the document []   0
//! null              1
//! string            2  bytes  0
//! number            3  sign and exponent; unless it is zero, pairs of digits plus 1, then 0
//! boolean           4  0 or 1
//! array             5  count  elements
//! object            6  count  (key as a string without its 2, value)...
//! ```
//!
//! A count is one byte, or 255 and eight big-endian bytes. The bytes of a negative number are
//! inverted. The tail has the scale of each number, which tells `1.0` from `1.00`.

use std::sync::Arc;

use super::{DEEPEST, Json, Member, key_order};
use crate::Numeric;
use crate::numeric::{MAX_DIGITS, digit_count, power_of_ten};

const LEAST: u8 = 0;
const ZERO: u8 = 128;
const LONG_COUNT: u8 = u8::MAX;

impl Json {
    /// Equal documents have equal keys, and no key is a prefix of another.
    pub fn write_key(&self, out: &mut Vec<u8>) {
        if self.is_least() { out.push(LEAST) } else { write_value(self, out) }
    }

    pub fn write_tail(&self, out: &mut Vec<u8>) {
        match self {
            Json::Number(number) => out.push(number.parts().map_or(0, |(_, scale)| scale as u8)),
            _ => self.children().for_each(|child| child.write_tail(out)),
        }
    }

    /// The canonical document of a key, or `None` if the key is damaged.
    pub fn read_key(bytes: &mut &[u8]) -> Option<Json> {
        if let [LEAST, rest @ ..] = *bytes {
            *bytes = rest;
            return Some(Json::Array([].into()));
        }
        read_value(bytes, DEEPEST)
    }

    /// Gives the numbers of a canonical document their scales.
    pub fn read_tail(mut self, bytes: &mut &[u8]) -> Option<Json> {
        rescale(&mut self, bytes)?;
        Some(self)
    }
}

fn write_value(json: &Json, out: &mut Vec<u8>) {
    out.push(json.rank());
    match json {
        Json::Null => {}
        Json::String(text) => write_text(text, out),
        Json::Number(number) => write_number(*number, out),
        Json::Bool(truth) => out.push(u8::from(*truth)),
        Json::Array(elements) => {
            write_count(elements.len(), out);
            elements.iter().for_each(|element| write_value(element, out));
        }
        Json::Object(members) => {
            write_count(members.len(), out);
            for (key, value) in members.iter() {
                write_text(key, out);
                write_value(value, out);
            }
        }
    }
}

/// A text holds no zero byte, so one can end it.
fn write_text(text: &str, out: &mut Vec<u8>) {
    out.extend_from_slice(text.as_bytes());
    out.push(0);
}

fn write_count(count: usize, out: &mut Vec<u8>) {
    out.push(count.min(LONG_COUNT.into()) as u8);
    if count >= LONG_COUNT.into() {
        out.extend((count as u64).to_be_bytes());
    }
}

fn write_number(number: Numeric, out: &mut Vec<u8>) {
    let Some((mantissa, scale)) = number.parts().filter(|parts| parts.0 != 0) else {
        return out.push(ZERO);
    };
    let mask = if mantissa < 0 { u8::MAX } else { 0 };
    out.push((ZERO + (MAX_DIGITS + digit_count(mantissa) - scale) as u8) ^ mask);
    let mut buffer = itoa::Buffer::new();
    for pair in buffer.format(mantissa.unsigned_abs()).trim_end_matches('0').as_bytes().chunks(2) {
        let units = pair.get(1).map_or(0, |digit| digit - b'0');
        out.push((1 + (pair[0] - b'0') * 10 + units) ^ mask);
    }
    out.push(mask);
}

fn read_byte(bytes: &mut &[u8]) -> Option<u8> {
    bytes.split_off_first().copied()
}

fn read_value(bytes: &mut &[u8], levels: usize) -> Option<Json> {
    Some(match read_byte(bytes)? {
        1 => Json::Null,
        2 => Json::String(read_text(bytes)?),
        3 => Json::Number(read_number(bytes)?),
        4 => Json::Bool(read_byte(bytes)? != 0),
        5 => {
            let levels = levels.checked_sub(1)?;
            let mut elements = Vec::new();
            for _ in 0..read_count(bytes)? {
                elements.push(read_value(bytes, levels)?);
            }
            Json::Array(elements.into())
        }
        6 => {
            let levels = levels.checked_sub(1)?;
            let mut members: Vec<Member> = Vec::new();
            for _ in 0..read_count(bytes)? {
                members.push((read_text(bytes)?, read_value(bytes, levels)?));
            }
            let ascend = members.is_sorted_by(|a, b| key_order(&a.0, &b.0).is_lt());
            ascend.then(|| Json::Object(members.into()))?
        }
        _ => return None,
    })
}

fn read_text(bytes: &mut &[u8]) -> Option<Arc<str>> {
    let length = bytes.iter().position(|&byte| byte == 0)?;
    let text = str::from_utf8(&bytes[..length]).ok()?;
    *bytes = &bytes[length + 1..];
    Some(text.into())
}

fn read_count(bytes: &mut &[u8]) -> Option<u64> {
    match read_byte(bytes)? {
        LONG_COUNT => Some(u64::from_be_bytes(bytes.split_off(..8)?.try_into().ok()?)),
        count => Some(count.into()),
    }
}

fn read_number(bytes: &mut &[u8]) -> Option<Numeric> {
    let first = read_byte(bytes)?;
    if first == ZERO {
        return Some(Numeric::ZERO);
    }
    let (mask, sign) = if first < ZERO { (u8::MAX, -1) } else { (0, 1) };
    let mut scale = i64::from(MAX_DIGITS) - i64::from((first ^ mask) - ZERO);
    let mut mantissa = 0_i128;
    while let Some(pair) = (read_byte(bytes)? ^ mask).checked_sub(1) {
        mantissa = mantissa.checked_mul(100)?.checked_add(pair.into())?;
        scale += 2;
    }
    let whole = mantissa.checked_mul(10_i128.checked_pow(u32::try_from(-scale).unwrap_or(0))?)?;
    Some(Numeric::new(sign * whole, u32::try_from(scale.max(0)).ok()?).ok()?.trimmed())
}

fn rescale(json: &mut Json, bytes: &mut &[u8]) -> Option<()> {
    match json {
        Json::Number(number) => {
            let (mantissa, least) = number.parts()?;
            let scale = Some(u32::from(read_byte(bytes)?)).filter(|&scale| scale <= MAX_DIGITS)?;
            let padded = mantissa.checked_mul(power_of_ten(scale.checked_sub(least)?))?;
            *number = Numeric::new(padded, scale).ok()?;
            Some(())
        }
        Json::Array(elements) => {
            Arc::make_mut(elements).iter_mut().try_for_each(|element| rescale(element, bytes))
        }
        Json::Object(members) => {
            Arc::make_mut(members).iter_mut().try_for_each(|member| rescale(&mut member.1, bytes))
        }
        _ => Some(()),
    }
}
