//! Aggregates of `WITHIN GROUP`. Their values come already sorted, each with the fraction.

use graphite_types::{Result, Value, bail};

use super::{Accumulator, Aggregate, Registry};
use crate::call::argument;
use crate::parameter::*;

pub(super) fn register(registry: &mut Registry) {
    registry.insert("mode", &[Parameter::Element], Parameter::Element, Sorted::start);
    registry.insert(
        "percentile_disc",
        &[Parameter::Element, FLOAT8],
        Parameter::Element,
        Sorted::start,
    );
    registry.insert("percentile_cont", &[FLOAT8, FLOAT8], FLOAT8, Sorted::start);
}

#[derive(Debug)]
struct Sorted {
    name: &'static str,
    values: Vec<Value>,
    fraction: Option<f64>,
}

impl Sorted {
    fn start(aggregate: &Aggregate) -> Box<dyn Accumulator> {
        Box::new(Self { name: aggregate.name, values: Vec::new(), fraction: None })
    }
}

impl Accumulator for Sorted {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        self.fraction = argument(arguments, 1).as_float().ok();
        self.values.extend(Some(argument(arguments, 0)).filter(|value| !value.is_null()).cloned());
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        if self.name == "mode" {
            // Among equally common values the first wins, and `max_by_key` takes the last.
            let runs = self.values.chunk_by(|a, b| a == b).rev();
            return Ok(runs.max_by_key(|run| run.len()).map_or(Value::Null, |run| run[0].clone()));
        }
        let fraction = match self.fraction {
            Some(fraction) if !(0.0..=1.0).contains(&fraction) => {
                bail!(NumericValueOutOfRange, "percentile value {fraction} is not between 0 and 1")
            }
            Some(fraction) if !self.values.is_empty() => fraction,
            _ => return Ok(Value::Null),
        };
        let count = self.values.len() as f64;
        if self.name == "percentile_disc" {
            return Ok(self.values[((fraction * count).ceil() as usize).saturating_sub(1)].clone());
        }
        let place = fraction * (count - 1.0);
        let (low, high) = (
            self.values[place as usize].as_float()?,
            self.values[place.ceil() as usize].as_float()?,
        );
        Ok(Value::Float(if place.fract() == 0.0 {
            low
        } else {
            low + (high - low) * place.fract()
        }))
    }
}
