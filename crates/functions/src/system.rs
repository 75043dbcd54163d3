//! Functions that belong to no one type: NULL counts and random values.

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
