//! Aggregates whose state is their result: counts, extremes, and logical and bitwise folds.

use graphite_types::{Result, Value};

use super::{Accumulator, Registry};
use crate::call::argument;
use crate::parameter::*;

pub(super) fn register(registry: &mut Registry) {
    registry.insert("count", &[], INT8, |_, _| Box::new(Count(0)));
    registry.insert("count", &[Parameter::Any], INT8, |_, _| Box::new(Count(0)));
    registry.insert("regr_count", &[FLOAT8; 2], INT8, |_, _| Box::new(Count(0)));
    let others = [FLOAT4, FLOAT8, NUMERIC, OID, TEXT, BPCHAR, Parameter::Array];
    let times = [DATE, TIME, TIMESTAMP, TIMESTAMPTZ, INTERVAL];
    for ty in INTEGERS.into_iter().chain(others).chain(times) {
        registry.insert("min", &[ty], ty, |_, _| fold(keep_least));
        registry.insert("max", &[ty], ty, |_, _| fold(keep_greatest));
    }
    registry.insert("bool_and", &[BOOL], BOOL, |_, _| fold(keep_least));
    registry.insert("every", &[BOOL], BOOL, |_, _| fold(keep_least));
    registry.insert("bool_or", &[BOOL], BOOL, |_, _| fold(keep_greatest));
    for ty in INTEGERS {
        registry.insert("bit_and", &[ty], ty, |_, _| {
            fold(|state, next| bitwise(state, next, |a, b| a & b))
        });
        registry.insert("bit_or", &[ty], ty, |_, _| {
            fold(|state, next| bitwise(state, next, |a, b| a | b))
        });
        registry.insert("bit_xor", &[ty], ty, |_, _| {
            fold(|state, next| bitwise(state, next, |a, b| a ^ b))
        });
    }
}

/// Counts the rows that have no NULL argument.
#[derive(Debug)]
struct Count(i64);

impl Accumulator for Count {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        self.0 += i64::from(!arguments.iter().any(Value::is_null));
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        Ok(Value::Int(self.0))
    }
}

type Step = fn(&mut Value, &Value);

#[derive(Debug)]
struct Fold {
    state: Value,
    step: Step,
}

fn fold(step: Step) -> Box<dyn Accumulator> {
    Box::new(Fold { state: Value::Null, step })
}

impl Accumulator for Fold {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        match argument(arguments, 0) {
            Value::Null => {}
            first if self.state.is_null() => self.state = first.clone(),
            next => (self.step)(&mut self.state, next),
        }
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        Ok(self.state.clone())
    }
}

// Of equal values such as 1.0 and 1.00, PostgreSQL keeps the later, except of `char(n)`.

fn keep_least(state: &mut Value, next: &Value) {
    if *next < *state || replaces_equal(state, next) {
        state.clone_from(next);
    }
}

fn keep_greatest(state: &mut Value, next: &Value) {
    if *next > *state || replaces_equal(state, next) {
        state.clone_from(next);
    }
}

fn replaces_equal(state: &Value, next: &Value) -> bool {
    !matches!(next, Value::Padded(_)) && next == state
}

fn bitwise(state: &mut Value, next: &Value, operation: fn(i64, i64) -> i64) {
    if let (Value::Int(bits), Value::Int(more)) = (state, next) {
        *bits = operation(*bits, *more);
    }
}
