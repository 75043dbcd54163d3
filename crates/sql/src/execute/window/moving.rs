//! An aggregate over frames that move through a partition.
//!
//! Where partial results can be combined, the frame is a queue made of two stacks, so a row costs the
//! same however long its frame is:
//!
//! ```text
//! rows     a    b   c | d  e        the frame is a to e
//! front    abc  bc  c               each row with those after it, up to the bar
//! back                  de          all rows past the bar
//! ```
//!
//! When the frame's start passes the bar, the bar moves to its end. Any other aggregate starts afresh
//! whenever a row leaves.

use std::ops::Range;
use std::sync::Arc;

use graphite_plan::AggregateCall;
use graphite_types::{Numeric, Result, Type, Value};

use crate::execute::aggregate::{Gatherer, exact_result};
use crate::execute::{Context, Rows};

/// Every row's arguments, and whether it passes the call's filter.
type Inputs<'a> = (&'a Rows, &'a [bool]);

/// A total or an extreme, and how many rows it is of.
type Partial = (Value, i64);
const NOTHING: Partial = (Value::Null, 0);

#[derive(Clone, Copy)]
enum Combine {
    Count,
    Add,
    Least,
    Greatest,
}

impl Combine {
    fn of(call: &AggregateCall) -> Option<Self> {
        let ty = call.arguments.first().map_or(Type::Unknown, |argument| argument.ty);
        match call.function.name {
            "count" => Some(Self::Count),
            "sum" | "avg" if ty.is_integer() || ty == Type::Numeric => Some(Self::Add),
            // Of equal values, these keep the first and the others the last.
            _ if ty == Type::Bpchar || ty.element().is_some() => None,
            "min" | "bool_and" | "every" => Some(Self::Least),
            "max" | "bool_or" => Some(Self::Greatest),
            _ => None,
        }
    }

    fn one(self, (arguments, passes): Inputs, row: usize) -> Partial {
        match (self, arguments.row(row).first()) {
            (_, Some(Value::Null)) => NOTHING,
            _ if !passes[row] => NOTHING,
            (Self::Count, _) | (_, None) => (Value::Null, 1),
            (Self::Add, Some(Value::Int(number))) => (Value::Numeric(Numeric::from(*number)), 1),
            (_, Some(value)) => (value.clone(), 1),
        }
    }

    fn both(self, earlier: &Partial, later: &Partial) -> Result<Partial> {
        let value = match self {
            _ if later.1 == 0 => earlier.0.clone(),
            Self::Add if earlier.1 > 0 => {
                Value::Numeric(earlier.0.as_numeric()?.checked_add(later.0.as_numeric()?)?)
            }
            Self::Least if earlier.1 > 0 && earlier.0 < later.0 => earlier.0.clone(),
            Self::Greatest if earlier.1 > 0 && earlier.0 > later.0 => earlier.0.clone(),
            _ => later.0.clone(),
        };
        Ok((value, earlier.1 + later.1))
    }
}

fn by_two_stacks(
    (call, combine): (&AggregateCall, Combine),
    inputs: Inputs,
    frames: impl Iterator<Item = Range<usize>>,
    context: &Context,
    results: &mut Vec<Value>,
) -> Result<()> {
    // `front` runs backward from the bar, and `back` is of the rows from the bar to `end`.
    let (mut front, mut back, mut bar, mut end) = (Vec::<Partial>::new(), NOTHING, None, 0);
    for frame in frames {
        context.check_at(results.len())?;
        if bar.is_none_or(|bar| frame.start > bar) {
            (bar, end, back) = (Some(frame.end), frame.end, NOTHING);
            front.clear();
            for row in frame.clone().rev() {
                context.check_at(row)?;
                front.push(
                    combine.both(&combine.one(inputs, row), front.last().unwrap_or(&NOTHING))?,
                );
            }
        }
        for row in end..frame.end {
            context.check_at(row)?;
            back = combine.both(&back, &combine.one(inputs, row))?;
        }
        end = end.max(frame.end);
        front.truncate(bar.unwrap_or(0) - frame.start);
        let (value, count) = combine.both(front.last().unwrap_or(&NOTHING), &back)?;
        results.push(match combine {
            Combine::Count => Value::Int(count),
            Combine::Add if count > 0 => exact_result(call, value.as_numeric()?, count)?,
            _ => value,
        });
    }
    Ok(())
}

/// Appends the aggregate of each frame.
pub(super) fn aggregate(
    call: &AggregateCall,
    inputs: Inputs,
    frames: impl Iterator<Item = Range<usize>>,
    context: &Arc<Context>,
    results: &mut Vec<Value>,
) -> Result<()> {
    if let Some(combine) = Combine::of(call) {
        return by_two_stacks((call, combine), inputs, frames, context, results);
    }
    let (mut gatherer, mut gathered) = (Gatherer::new(call, context), None::<Range<usize>>);
    for frame in frames {
        context.check_at(results.len())?;
        let first = match gathered.replace(frame.clone()) {
            Some(last) if last == frame => {
                results.extend_from_within(results.len() - 1..);
                continue;
            }
            Some(last) if last.start == frame.start => last.end,
            _ => {
                gatherer = Gatherer::new(call, context);
                frame.start
            }
        };
        for row in (first..frame.end).filter(|&row| inputs.1[row]) {
            context.check_at(row)?;
            gatherer.add(inputs.0.row(row))?;
        }
        results.push(gatherer.result()?);
    }
    Ok(())
}
