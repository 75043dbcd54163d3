//! Aggregates of `WITHIN GROUP`. Their values come already sorted, each with the fractions.

use graphite_types::{Environment, Result, Type, Value, bail};

use super::{Accumulator, Aggregate, Registry};
use crate::call::argument;
use crate::datetime::interval;
use crate::parameter::Parameter::{Array, Element, Exact};
use crate::parameter::{FLOAT8, INTERVAL};

pub(super) fn register(registry: &mut Registry) {
    let (floats, intervals) =
        (Exact(Type::Array(&Type::Float8)), Exact(Type::Array(&Type::Interval)));
    registry.insert("mode", &[Element], Element, Sorted::start);
    for (name, one, many) in [
        ("percentile_disc", Element, Array),
        ("percentile_cont", FLOAT8, floats),
        ("percentile_cont", INTERVAL, intervals),
    ] {
        registry.insert(name, &[one, FLOAT8], one, Sorted::start);
        registry.insert(name, &[one, floats], many, Sorted::start);
    }
}

#[derive(Debug)]
struct Sorted {
    name: &'static str,
    values: Vec<Value>,
    /// One fraction or an array of them.
    fractions: Value,
}

impl Sorted {
    fn start(aggregate: &Aggregate, _: &Environment) -> Box<dyn Accumulator> {
        Box::new(Self { name: aggregate.name, values: Vec::new(), fractions: Value::Null })
    }

    fn percentile(&self, fraction: &Value) -> Result<Value> {
        let fraction = match *fraction {
            Value::Float(fraction) if !(0.0..=1.0).contains(&fraction) => {
                bail!(NumericValueOutOfRange, "percentile value {fraction} is not between 0 and 1")
            }
            Value::Float(fraction) if !self.values.is_empty() => fraction,
            _ => return Ok(Value::Null),
        };
        let count = self.values.len() as f64;
        if self.name == "percentile_disc" {
            return Ok(self.values[((fraction * count).ceil() as usize).saturating_sub(1)].clone());
        }
        let place = fraction * (count - 1.0);
        match (&self.values[place as usize], &self.values[place.ceil() as usize]) {
            (low, _) if place.fract() == 0.0 => Ok(low.clone()),
            (&Value::Interval(low), &Value::Interval(high)) => {
                let step =
                    interval::scale(interval::subtract(high, low)?, |part| part * place.fract())?;
                interval::add(low, step).map(Value::Interval)
            }
            (low, high) => {
                let (low, high) = (low.as_float()?, high.as_float()?);
                Ok(Value::Float(low + (high - low) * place.fract()))
            }
        }
    }
}

impl Accumulator for Sorted {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        self.fractions = argument(arguments, 1).clone();
        self.values.extend(Some(argument(arguments, 0)).filter(|value| !value.is_null()).cloned());
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        if self.name == "mode" {
            // Among equally common values the first wins, and `max_by_key` takes the last.
            let runs = self.values.chunk_by(|a, b| a == b).rev();
            return Ok(runs.max_by_key(|run| run.len()).map_or(Value::Null, |run| run[0].clone()));
        }
        match &self.fractions {
            Value::Array(fractions) if !self.values.is_empty() => {
                let each = fractions.iter().map(|fraction| self.percentile(fraction));
                each.collect::<Result<_>>().map(Value::Array)
            }
            fraction => self.percentile(fraction),
        }
    }
}
