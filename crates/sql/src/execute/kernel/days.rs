//! A function of a timestamp that is the same all day, worked out once for each day.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use graphite_plan::{Expr, Op};
use graphite_types::{Result, Type, Value};

use crate::execute::Context;
use crate::execute::vector::{Vector, Words, pick};

const MICROS_PER_DAY: i64 = 86_400_000_000;
const UNITS: [&str; 9] =
    ["year", "quarter", "month", "week", "day", "dow", "isodow", "doy", "isoyear"];
const MOST_DAYS: usize = 1 << 16;

/// Whether it is such as `extract(year FROM sent)`.
pub(super) fn is_by_day(expr: &Expr) -> bool {
    let (Op::Call(function), [unit, time]) = (&expr.op, &expr.arguments[..]) else { return false };
    let is_long = |unit: &str| UNITS.iter().any(|own| own.eq_ignore_ascii_case(unit));
    matches!(function.name, "extract" | "date_part" | "date_trunc")
        && time.ty == Type::Timestamp
        && matches!(unit.as_literal(), Some(Value::Text(unit)) if is_long(unit))
}

#[derive(Clone, Default)]
pub(super) struct Days(HashMap<i64, Value>);

impl Days {
    /// `call` has the time in its second slot.
    pub fn evaluate(&mut self, context: &Context, call: &Expr, times: &Words) -> Result<Vector> {
        if self.0.len() > MOST_DAYS {
            self.0.clear();
        }
        // One result for each run of rows that share a day.
        let (mut results, mut runs, mut last) =
            (Vec::new(), Vec::with_capacity(times.values.len()), None);
        for (row, time) in times.values.iter().enumerate() {
            let day = if times.is_null(row) { i64::MIN } else { time.div_euclid(MICROS_PER_DAY) };
            if last.replace(day) != Some(day) {
                results.push(match self.0.entry(day) {
                    Entry::Occupied(known) => known.get().clone(),
                    Entry::Vacant(room) => {
                        room.insert(context.evaluate(call, &[Value::Null, times.get(row)])?).clone()
                    }
                });
            }
            runs.push(results.len() as u32 - 1);
        }
        Ok(Words::collect(results.iter(), call.ty)
            .map_or_else(|| pick(&results, &runs).into(), |words| words.take(&runs).into()))
    }
}
