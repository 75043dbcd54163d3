//! Single bytes and bits of a `bytea`, and its SHA-2 digests. Bit 0 is the first byte's lowest.

use graphite_types::{Result, Value, bail};
use sha2::{Digest, Sha224, Sha256, Sha384, Sha512};

use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add("get_byte", &[BYTEA, INT4], INT4, |call| {
        Ok(Value::Int(call.bytes(0)?[index(call, 1)?].into()))
    });
    registry.add("get_bit", &[BYTEA, INT8], INT4, get_bit);
    registry.add("set_byte", &[BYTEA, INT4, INT4], BYTEA, set_byte);
    registry.add("set_bit", &[BYTEA, INT8, INT4], BYTEA, set_bit);
    registry.add("bit_count", &[BYTEA], INT8, |call| {
        Ok(Value::Int(call.bytes(0)?.iter().map(|byte| i64::from(byte.count_ones())).sum()))
    });
    registry.add("sha224", &[BYTEA], BYTEA, digest::<Sha224>);
    registry.add("sha256", &[BYTEA], BYTEA, digest::<Sha256>);
    registry.add("sha384", &[BYTEA], BYTEA, digest::<Sha384>);
    registry.add("sha512", &[BYTEA], BYTEA, digest::<Sha512>);
}

/// The second argument, checked against the length of the first.
fn index(call: &Call, units_per_byte: i64) -> Result<usize> {
    let (index, last) = (call.int(1)?, call.bytes(0)?.len() as i64 * units_per_byte - 1);
    if !(0..=last).contains(&index) {
        bail!(ArraySubscriptError, "index {index} out of valid range, 0..{last}");
    }
    Ok(index as usize)
}

fn get_bit(call: &Call) -> Result<Value> {
    let bit = index(call, 8)?;
    Ok(Value::Int(((call.bytes(0)?[bit / 8] >> (bit % 8)) & 1).into()))
}

fn set_byte(call: &Call) -> Result<Value> {
    let mut bytes = call.bytes(0)?.to_vec();
    bytes[index(call, 1)?] = call.int(2)? as u8;
    Ok(Value::Bytes(bytes.into()))
}

fn set_bit(call: &Call) -> Result<Value> {
    let (bit, mut bytes) = (index(call, 8)?, call.bytes(0)?.to_vec());
    match call.int(2)? {
        0 => bytes[bit / 8] &= !(1 << (bit % 8)),
        1 => bytes[bit / 8] |= 1 << (bit % 8),
        _ => bail!(InvalidParameterValue, "new bit must be 0 or 1"),
    }
    Ok(Value::Bytes(bytes.into()))
}

fn digest<D: Digest>(call: &Call) -> Result<Value> {
    Ok(Value::Bytes(D::digest(call.bytes(0)?)[..].into()))
}
