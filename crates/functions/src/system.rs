//! Functions that belong to no one type: NULL counts, random values and sizes.

use graphite_types::{Result, Value};

use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(crate) fn register(registry: &mut Registry) {
    let any = [Parameter::Variadic];
    registry.add("num_nulls", &any, INT4, |call| Ok(Value::Int(nulls(call)))).sees_nulls();
    registry.add("num_nonnulls", &any, INT4, non_nulls).sees_nulls();
    registry.add("random", &[], FLOAT8, |_| Ok(Value::Float(rand::random()))).volatile();
    registry.add("gen_random_uuid", &[], UUID, random_uuid).volatile();
    registry.add("pg_size_pretty", &[INT8], TEXT, pretty_size);
    registry.add("pg_size_pretty", &[NUMERIC], TEXT, pretty_size);
}

fn nulls(call: &Call) -> i64 {
    call.arguments.iter().filter(|value| value.is_null()).count() as i64
}

fn non_nulls(call: &Call) -> Result<Value> {
    Ok(Value::Int(call.arguments.len() as i64 - nulls(call)))
}

fn random_uuid(_: &Call) -> Result<Value> {
    Ok(Value::Uuid(uuid::Uuid::new_v4().into_bytes()))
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
    let mut unit = "kB";
    for larger in ["MB", "GB", "TB", "PB"] {
        if halves.abs() < 2 * LIMIT - 1 {
            break;
        }
        halves /= 1024;
        unit = larger;
    }
    let rounded = (halves + halves.signum()) / 2;
    Ok(Value::text(format!("{rounded} {unit}")))
}
