//! Counts of bytes, written with a unit and read back.

use graphite_types::{Numeric, Result, SqlState, Type, Value, error, parse_text};

use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

/// Each is 1024 of the one before.
const UNITS: [&str; 6] = ["bytes", "kB", "MB", "GB", "TB", "PB"];

pub(crate) fn register(registry: &mut Registry) {
    registry.add("pg_size_pretty", &[INT8], TEXT, pretty_size);
    registry.add("pg_size_pretty", &[NUMERIC], TEXT, pretty_size);
    registry.add("pg_size_bytes", &[TEXT], INT8, read_size);
}

fn read_size(call: &Call) -> Result<Value> {
    let text = call.text(0)?;
    let invalid = || error!(InvalidParameterValue, "invalid size: \"{text}\"");
    let size = text.trim_ascii();
    let number = size.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let power = match &size[number.len()..] {
        "" => Some(0),
        unit => UNITS.iter().position(|known| known.eq_ignore_ascii_case(unit)),
    };
    let factor = Numeric::from(1_i64 << (10 * power.ok_or_else(invalid)?));
    let number = parse_text(number, Type::Numeric, call.environment).map_err(|error| {
        if error.state == SqlState::InvalidTextRepresentation { invalid() } else { error }
    })?;
    number.as_numeric()?.checked_mul(factor)?.to_i64().map(Value::Int)
}

fn pretty_size(call: &Call) -> Result<Value> {
    const LIMIT: i128 = 10 * 1024;
    let bytes = match call.value(0) {
        Value::Numeric(size) => match size.truncate(0)?.parts() {
            Some((whole, _)) => whole,
            None => return Ok(Value::text(format!("{size} PB"))),
        },
        other => i128::from(other.as_int()?),
    };
    if bytes.abs() < LIMIT {
        return Ok(Value::text(format!("{} bytes", call.output(0))));
    }
    let mut halves = bytes / 512;
    let mut unit = UNITS[1];
    for larger in &UNITS[2..] {
        if halves.abs() < 2 * LIMIT - 1 {
            break;
        }
        halves /= 1024;
        unit = larger;
    }
    let rounded = (halves + halves.signum()) / 2;
    Ok(Value::text(format!("{rounded} {unit}")))
}
