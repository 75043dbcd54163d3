//! Aggregates that keep every value: `array_agg` and `string_agg`.

use graphite_types::{Environment, Error, Result, Type, Value};

use super::{Accumulator, Aggregate, Registry};
use crate::call::argument;
use crate::limit;
use crate::parameter::*;

pub(super) fn register(registry: &mut Registry) {
    registry.insert("array_agg", &[Parameter::Element], Parameter::Array, |_, _| {
        Box::<Elements>::default()
    });
    registry.insert("string_agg", &[TEXT, TEXT], TEXT, Joined::start);
    registry.insert("string_agg", &[BYTEA, BYTEA], BYTEA, Joined::start);
}

/// The bytes that a value keeps on the heap.
fn payload(value: &Value) -> &[u8] {
    match value {
        Value::Text(text) | Value::Padded(text) => text.as_bytes(),
        Value::Bytes(bytes) => bytes,
        _ => &[],
    }
}

#[derive(Debug, Default)]
struct Elements {
    elements: Vec<Value>,
    payload_bytes: usize,
}

impl Accumulator for Elements {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        let value = argument(arguments, 0);
        self.payload_bytes += payload(value).len();
        limit::check_elements(self.elements.len() + 1)?;
        limit::check_bytes(self.payload_bytes)?;
        self.elements.push(value.clone());
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        if self.elements.is_empty() {
            return Ok(Value::Null);
        }
        Ok(Value::Array(self.elements.as_slice().into()))
    }

    fn heap_bytes(&self) -> usize {
        self.elements.capacity() * size_of::<Value>() + self.payload_bytes
    }
}

#[derive(Debug)]
struct Joined {
    bytes: Option<Vec<u8>>,
    returns: Type,
}

impl Joined {
    fn start(aggregate: &Aggregate, _: &Environment) -> Box<dyn Accumulator> {
        Box::new(Self { bytes: None, returns: aggregate.returns })
    }
}

impl Accumulator for Joined {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        let value = argument(arguments, 0);
        if value.is_null() {
            return Ok(());
        }
        let separator: &[u8] = match self.bytes {
            Some(_) => payload(argument(arguments, 1)),
            None => &[],
        };
        let bytes = self.bytes.get_or_insert_default();
        limit::check_bytes(bytes.len() + separator.len() + payload(value).len())?;
        bytes.extend_from_slice(separator);
        bytes.extend_from_slice(payload(value));
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        match self.bytes.as_deref() {
            None => Ok(Value::Null),
            Some(bytes) if self.returns == Type::Bytea => Ok(Value::Bytes(bytes.into())),
            Some(bytes) => Ok(Value::text(str::from_utf8(bytes).map_err(Error::internal)?)),
        }
    }

    fn heap_bytes(&self) -> usize {
        self.bytes.as_ref().map_or(0, Vec::capacity)
    }
}
