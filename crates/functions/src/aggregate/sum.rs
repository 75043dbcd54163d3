//! `sum` and `avg`.

use std::fmt::Debug;

use graphite_types::{Interval, Numeric, Result, Type, Value};

use super::{Accumulator, Aggregate, Registry};
use crate::call::argument;
use crate::datetime::interval;
use crate::number::{float, integer};
use crate::parameter::*;

pub(super) fn register(registry: &mut Registry) {
    let integers = [(INT2, INT8), (INT4, INT8), (INT8, NUMERIC)];
    for (ty, wider) in integers {
        registry.insert("sum", &[ty], wider, |aggregate, _| start(aggregate, 0_i128));
        registry.insert("avg", &[ty], NUMERIC, |aggregate, _| start(aggregate, 0_i128));
    }
    for ty in [FLOAT4, FLOAT8] {
        // Adding to -0 changes nothing, not even the sign of a zero.
        registry.insert("sum", &[ty], ty, |aggregate, _| start(aggregate, -0.0_f64));
    }
    for name in ["sum", "avg"] {
        registry.insert(name, &[NUMERIC], NUMERIC, |aggregate, _| start(aggregate, Numeric::ZERO));
        registry.insert(name, &[INTERVAL], INTERVAL, |aggregate, _| {
            start(aggregate, interval::of_micros(0))
        });
    }
}

/// A running total. `returns` is the aggregate's result type.
trait Total: Copy + Debug + Send + Sync + 'static {
    fn plus(self, value: &Value, returns: Type) -> Result<Self>;
    fn sum(self, returns: Type) -> Result<Value>;
    fn mean(self, count: i64) -> Result<Value>;
}

#[derive(Debug)]
struct Sum<T> {
    total: T,
    count: i64,
    returns: Type,
    is_mean: bool,
}

fn start<T: Total>(aggregate: &Aggregate, zero: T) -> Box<dyn Accumulator> {
    Box::new(Sum {
        total: zero,
        count: 0,
        returns: aggregate.returns,
        is_mean: aggregate.name == "avg",
    })
}

impl<T: Total> Accumulator for Sum<T> {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        let value = argument(arguments, 0);
        if !value.is_null() {
            self.total = self.total.plus(value, self.returns)?;
            self.count += 1;
        }
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        match self.count {
            0 => Ok(Value::Null),
            count if self.is_mean => self.total.mean(count),
            _ => self.total.sum(self.returns),
        }
    }
}

/// Fewer than 2^63 integers cannot overflow 128 bits.
impl Total for i128 {
    fn plus(self, value: &Value, _: Type) -> Result<Self> {
        Ok(self + i128::from(value.as_int()?))
    }

    fn sum(self, returns: Type) -> Result<Value> {
        match returns {
            Type::Numeric => Numeric::new(self, 0).map(Value::Numeric),
            _ => integer::fit(i64::try_from(self).ok(), returns),
        }
    }

    fn mean(self, count: i64) -> Result<Value> {
        Numeric::new(self, 0)?.mean(count)
    }
}

impl Total for f64 {
    fn plus(self, value: &Value, returns: Type) -> Result<Self> {
        float::add(self, value.as_float()?, returns)
    }

    fn sum(self, _: Type) -> Result<Value> {
        Ok(Value::Float(self))
    }

    fn mean(self, count: i64) -> Result<Value> {
        Ok(Value::Float(self / count as f64))
    }
}

impl Total for Numeric {
    fn plus(self, value: &Value, _: Type) -> Result<Self> {
        self.checked_add(value.as_numeric()?)
    }

    fn sum(self, _: Type) -> Result<Value> {
        Ok(Value::Numeric(self))
    }

    fn mean(self, count: i64) -> Result<Value> {
        self.checked_div(Numeric::from(count)).map(Value::Numeric)
    }
}

impl Total for Interval {
    fn plus(self, value: &Value, _: Type) -> Result<Self> {
        interval::add(self, value.as_interval()?)
    }

    fn sum(self, _: Type) -> Result<Value> {
        Ok(Value::Interval(self))
    }

    fn mean(self, count: i64) -> Result<Value> {
        interval::scale(self, |field| field / count as f64).map(Value::Interval)
    }
}
