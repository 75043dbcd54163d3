//! Variance, standard deviation, covariance and linear regression.
//!
//! Integers and numerics are summed exactly. Floats use the update of Youngs and Cramer, which
//! avoids subtracting two large sums.

use graphite_types::{Environment, Numeric, Result, Type, Value};
use num_traits::Signed;

use super::{Accumulator, Aggregate, Registry};
use crate::call::argument;
use crate::number::decimal::Decimal;
use crate::number::float;
use crate::parameter::*;

const SPREADS: [&str; 6] =
    ["variance", "var_samp", "var_pop", "stddev", "stddev_samp", "stddev_pop"];

pub(super) fn register(registry: &mut Registry) {
    for name in SPREADS {
        for ty in [INT2, INT4, INT8, NUMERIC] {
            registry.insert(name, &[ty], NUMERIC, ExactSpread::start);
        }
        for ty in [FLOAT4, FLOAT8] {
            registry.insert(name, &[ty], FLOAT8, FloatSpread::start);
        }
    }
    let pair = [FLOAT8; 2];
    for ty in [FLOAT4, FLOAT8] {
        registry.insert("avg", &[ty], FLOAT8, |_, _| Box::<FloatMean>::default());
    }
    registry.insert("covar_pop", &pair, FLOAT8, |_, _| regression(|m| Some(m.products / m.count)));
    registry.insert("covar_samp", &pair, FLOAT8, |_, _| regression(Moments::sample_covariance));
    registry.insert("corr", &pair, FLOAT8, |_, _| regression(Moments::correlation));
    registry.insert("regr_avgx", &pair, FLOAT8, |_, _| regression(|m| Some(m.x.sum / m.count)));
    registry.insert("regr_avgy", &pair, FLOAT8, |_, _| regression(|m| Some(m.y.sum / m.count)));
    registry.insert("regr_sxx", &pair, FLOAT8, |_, _| regression(|m| Some(m.x.squares)));
    registry.insert("regr_syy", &pair, FLOAT8, |_, _| regression(|m| Some(m.y.squares)));
    registry.insert("regr_sxy", &pair, FLOAT8, |_, _| regression(|m| Some(m.products)));
    registry.insert("regr_slope", &pair, FLOAT8, |_, _| regression(Moments::slope));
    registry.insert("regr_intercept", &pair, FLOAT8, |_, _| regression(Moments::intercept));
    registry.insert("regr_r2", &pair, FLOAT8, |_, _| regression(Moments::determination));
}

/// Which of [`SPREADS`] is wanted.
#[derive(Clone, Copy, Debug)]
struct Measure {
    is_sample: bool,
    is_root: bool,
}

impl Measure {
    fn of(aggregate: &Aggregate) -> Self {
        Self {
            is_sample: !aggregate.name.ends_with("_pop"),
            is_root: aggregate.name.starts_with("stddev"),
        }
    }

    fn degrees_of_freedom(self, count: i64) -> Option<i64> {
        let degrees = count - i64::from(self.is_sample);
        (degrees > 0).then_some(degrees)
    }
}

#[derive(Debug)]
struct ExactSpread {
    measure: Measure,
    count: i64,
    sum: Decimal,
    squares: Decimal,
    is_finite: bool,
}

impl ExactSpread {
    fn start(aggregate: &Aggregate, _: &Environment) -> Box<dyn Accumulator> {
        Box::new(Self {
            measure: Measure::of(aggregate),
            count: 0,
            sum: Decimal::default(),
            squares: Decimal::default(),
            is_finite: true,
        })
    }
}

impl Accumulator for ExactSpread {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        let number = match argument(arguments, 0) {
            Value::Null => return Ok(()),
            Value::Int(number) => Some(Decimal::whole(*number)),
            other => Decimal::of(other.as_numeric()?),
        };
        self.count += 1;
        match number {
            Some(number) => {
                self.sum = self.sum.plus(&number);
                self.squares = self.squares.plus(&number.times(&number));
            }
            None => self.is_finite = false,
        }
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        let Some(degrees) = self.measure.degrees_of_freedom(self.count) else {
            return Ok(Value::Null);
        };
        if !self.is_finite {
            return Ok(Value::Numeric(Numeric::NAN));
        }
        let count = Decimal::whole(self.count);
        let spread = count.times(&self.squares).minus(&self.sum.times(&self.sum));
        if !spread.mantissa.is_positive() {
            return Ok(Value::Numeric(Numeric::ZERO));
        }
        let variance = spread.over(&count.times(&Decimal::whole(degrees)));
        let finish = if self.measure.is_root { Decimal::square_root } else { Decimal::round };
        finish(&variance, variance.scale).map(Value::Numeric)
    }
}

/// A variable's sum, and the sum of its squared distances from its mean.
#[derive(Debug, Default)]
struct Variable {
    sum: f64,
    squares: f64,
}

impl Variable {
    /// Takes in the `count`th value, and gives `count` times its distance from the new mean.
    fn push(&mut self, value: f64, count: f64, square: impl Fn(f64) -> f64) -> Result<f64> {
        let inputs = [self.sum, value];
        self.sum = float::add(self.sum, value, Type::Float8)?;
        let distance = value * count - self.sum;
        if !value.is_finite() {
            self.squares = f64::NAN;
        } else if count > 1.0 {
            self.squares = float::fit(self.squares + square(distance), Type::Float8, inputs, true)?;
        }
        Ok(distance)
    }
}

/// PostgreSQL keeps the squares for a mean too, so their overflow is an error here as well.
#[derive(Debug, Default)]
struct FloatMean {
    count: f64,
    variable: Variable,
}

impl Accumulator for FloatMean {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        if let [Value::Float(value)] = *arguments {
            self.count += 1.0;
            let pairs = self.count * (self.count - 1.0);
            self.variable.push(value, self.count, |distance| distance * distance / pairs)?;
        }
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        Ok(if self.count == 0.0 {
            Value::Null
        } else {
            Value::Float(self.variable.sum / self.count)
        })
    }
}

#[derive(Debug)]
struct FloatSpread {
    measure: Measure,
    count: i64,
    variable: Variable,
}

impl FloatSpread {
    fn start(aggregate: &Aggregate, _: &Environment) -> Box<dyn Accumulator> {
        Box::new(Self { measure: Measure::of(aggregate), count: 0, variable: Variable::default() })
    }
}

impl Accumulator for FloatSpread {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        if let Value::Float(value) = argument(arguments, 0) {
            self.count += 1;
            let count = self.count as f64;
            self.variable
                .push(*value, count, |distance| distance * distance / (count * (count - 1.0)))?;
        }
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        let Some(degrees) = self.measure.degrees_of_freedom(self.count) else {
            return Ok(Value::Null);
        };
        let variance = self.variable.squares / degrees as f64;
        Ok(Value::Float(if self.measure.is_root { variance.sqrt() } else { variance }))
    }
}

#[derive(Debug, Default)]
struct Moments {
    count: f64,
    x: Variable,
    y: Variable,
    products: f64,
}

impl Moments {
    fn sample_covariance(&self) -> Option<f64> {
        (self.count > 1.0).then_some(self.products / (self.count - 1.0))
    }

    fn correlation(&self) -> Option<f64> {
        let varies = self.x.squares != 0.0 && self.y.squares != 0.0;
        varies.then_some(self.products / (self.x.squares * self.y.squares).sqrt())
    }

    fn slope(&self) -> Option<f64> {
        (self.x.squares != 0.0).then_some(self.products / self.x.squares)
    }

    fn intercept(&self) -> Option<f64> {
        let rise = self.x.sum * self.products / self.x.squares;
        (self.x.squares != 0.0).then_some((self.y.sum - rise) / self.count)
    }

    fn determination(&self) -> Option<f64> {
        let explained = self.products * self.products / (self.x.squares * self.y.squares);
        (self.x.squares != 0.0).then_some(if self.y.squares == 0.0 { 1.0 } else { explained })
    }
}

#[derive(Debug)]
struct Regression {
    moments: Moments,
    finish: fn(&Moments) -> Option<f64>,
}

fn regression(finish: fn(&Moments) -> Option<f64>) -> Box<dyn Accumulator> {
    Box::new(Regression { moments: Moments::default(), finish })
}

impl Accumulator for Regression {
    fn add(&mut self, arguments: &[Value]) -> Result<()> {
        let [Value::Float(y), Value::Float(x)] = arguments else {
            return Ok(());
        };
        let moments = &mut self.moments;
        moments.count += 1.0;
        let count = moments.count;
        // Multiplying by the reciprocal, unlike in a variance, gives PostgreSQL's last digit.
        let weight = 1.0 / (count * (count - 1.0));
        let square = |distance: f64| distance * distance * weight;
        let product = moments.x.push(*x, count, square)? * moments.y.push(*y, count, square)?;
        if !x.is_finite() || !y.is_finite() {
            moments.products = f64::NAN;
        } else if count > 1.0 {
            moments.products += product * weight;
        }
        Ok(())
    }

    fn result(&self) -> Result<Value> {
        let result = (self.finish)(&self.moments).filter(|_| self.moments.count > 0.0);
        Ok(result.map_or(Value::Null, Value::Float))
    }
}
