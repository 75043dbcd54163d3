//! Trigonometry in degrees.
//!
//! Angles are folded into the first quadrant, and results are scaled by those at 30, 45 and 60
//! degrees. So the angles whose answers are round numbers give them exactly.

use graphite_types::{Result, Value, bail};

use crate::call::Call;
use crate::parameter::*;
use crate::scalar::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add("sind", &[FLOAT8], FLOAT8, |call| of_angle(call, |sine, _| sine));
    registry.add("cosd", &[FLOAT8], FLOAT8, |call| of_angle(call, |_, cosine| cosine));
    registry.add("tand", &[FLOAT8], FLOAT8, |call| of_angle(call, ratio));
    registry
        .add("cotd", &[FLOAT8], FLOAT8, |call| of_angle(call, |sine, cosine| ratio(cosine, sine)));
    registry.add("asind", &[FLOAT8], FLOAT8, |call| {
        of_length(call, |x| if x < 0.0 { -arcsine(-x) } else { arcsine(x) })
    });
    registry.add("acosd", &[FLOAT8], FLOAT8, |call| {
        of_length(call, |x| if x < 0.0 { 90.0 + arcsine(-x) } else { arccosine(x) })
    });
    registry.add("atand", &[FLOAT8], FLOAT8, |call| Ok(in_degrees(call.float(0)?.atan())));
    registry.add("atan2d", &[FLOAT8; 2], FLOAT8, |call| {
        Ok(in_degrees(call.float(0)?.atan2(call.float(1)?)))
    });
}

fn sine(angle: f64) -> f64 {
    if angle > 30.0 {
        return cosine(90.0 - angle);
    }
    angle.to_radians().sin() / 30_f64.to_radians().sin() / 2.0
}

fn cosine(angle: f64) -> f64 {
    if angle > 60.0 {
        return sine(90.0 - angle);
    }
    let versine = |angle: f64| 1.0 - angle.to_radians().cos();
    1.0 - versine(angle) / versine(60.0) / 2.0
}

/// Adding zero turns a negative zero into a positive one.
fn ratio(above: f64, below: f64) -> f64 {
    above / below + 0.0
}

/// Applies a formula to the sine and the cosine of the argument.
fn of_angle(call: &Call, formula: fn(f64, f64) -> f64) -> Result<Value> {
    let angle = call.float(0)?;
    if angle.is_infinite() {
        bail!(NumericValueOutOfRange, "input is out of range");
    }
    let turn = (angle % 360.0).abs();
    let half = if turn > 180.0 { 360.0 - turn } else { turn };
    let quarter = if half > 90.0 { 180.0 - half } else { half };
    let sign = |is_negative: bool| if is_negative { -1.0 } else { 1.0 };
    let is_below = (angle % 360.0 < 0.0) != (turn > 180.0);
    let (sine, cosine) = (sine(quarter), cosine(quarter));
    let sine = if angle % 360.0 == 0.0 { angle % 360.0 } else { sign(is_below) * sine };
    Ok(Value::Float(formula(sine, sign(half > 90.0) * cosine)))
}

fn arcsine(x: f64) -> f64 {
    if x > 0.5 { 90.0 - arccosine(x) } else { x.asin() / 0.5_f64.asin() * 30.0 }
}

fn arccosine(x: f64) -> f64 {
    if x > 0.5 { x.acos() / 0.5_f64.acos() * 60.0 } else { 90.0 - arcsine(x) }
}

fn of_length(call: &Call, inverse: fn(f64) -> f64) -> Result<Value> {
    let length = call.float(0)?;
    if length.abs() > 1.0 {
        bail!(NumericValueOutOfRange, "input is out of range");
    }
    Ok(Value::Float(inverse(length)))
}

fn in_degrees(radians: f64) -> Value {
    Value::Float(radians / std::f64::consts::FRAC_PI_4 * 45.0)
}
