//! Functions that return a set of rows, produced one at a time.

use std::cmp::Ordering;
use std::iter;
use std::sync::LazyLock;

use graphite_types::{Environment, Numeric, Result, Type, Value, bail};

use crate::call::Call;
use crate::overload::{Overloads, equal_by_signature};
use crate::parameter::*;
use crate::{datetime, json, key_words, regexp, text};

pub(crate) type Rows = Box<dyn Iterator<Item = Result<Value>> + Send>;
pub(crate) type Registry = Overloads<Body>;
pub(crate) type Body = fn(&Call<'_>) -> Result<Rows>;

/// One overload of a set-returning function, resolved for given argument types.
#[derive(Clone, Debug)]
pub struct SetFunction {
    pub name: &'static str,
    pub parameters: Vec<Type>,
    pub returns: Type,
    body: Body,
}

equal_by_signature!(SetFunction);

impl SetFunction {
    pub fn call(
        &self,
        arguments: &[Value],
        environment: &Environment,
    ) -> Result<Box<dyn Iterator<Item = Result<Value>> + Send>> {
        // Only string_to_table gives NULL arguments a meaning.
        if self.name != "string_to_table" && arguments.iter().any(Value::is_null) {
            return Ok(Box::new(iter::empty()));
        }
        (self.body)(&Call {
            name: self.name,
            parameters: &self.parameters,
            returns: self.returns,
            arguments,
            environment,
        })
    }
}

pub fn is_set_function(name: &str) -> bool {
    REGISTRY.contains(name)
}

pub fn resolve_set_function(name: &str, arguments: &[Type]) -> Result<SetFunction> {
    let overload = REGISTRY.choose_function(name, arguments)?;
    let (parameters, returns) = overload.instantiate(arguments)?;
    Ok(SetFunction { name: overload.name, parameters, returns, body: overload.body })
}

pub(crate) static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    let mut registry = Registry::new();
    for count in [2, 3] {
        let (series, texts) = ("generate_series", &[TEXT; 3][..count]);
        registry.insert(series, &[INT4; 3][..count], INT4, integer_series);
        registry.insert(series, &[INT8; 3][..count], INT8, integer_series);
        registry.insert(series, &[NUMERIC; 3][..count], NUMERIC, numeric_series);
        registry.insert("string_to_table", texts, TEXT, text::split);
        registry.insert("regexp_split_to_table", texts, TEXT, regexp::split);
        registry.insert("regexp_matches", texts, TEXT_ARRAY, regexp::all_groups);
        let parameters = [Parameter::Array, INT4, BOOL];
        registry.insert("generate_subscripts", &parameters[..count], INT4, subscripts);
    }
    for ty in [TIMESTAMP, TIMESTAMPTZ] {
        registry.insert("generate_series", &[ty, ty, INTERVAL], ty, timestamp_series);
    }
    registry.insert("unnest", &[Parameter::Array], Parameter::Element, unnest);
    registry.insert("_pg_expandarray", &[Parameter::Array], Parameter::NumberedElement, numbered);
    register_catalog(&mut registry);
    json::register_sets(&mut registry);
    registry
});

fn register_catalog(registry: &mut Registry) {
    // No table is a partition.
    let class = Parameter::Exact(Type::RegClass);
    registry.insert("pg_partition_ancestors", &[class], class, |_| Ok(Box::new(iter::empty())));
    let fields = [
        ("word", Type::Text),
        ("catcode", Type::Char),
        ("barelabel", Type::Bool),
        ("catdesc", Type::Text),
        ("baredesc", Type::Text),
    ];
    if let Ok(record) = Type::record(&fields.map(|(name, ty)| (name.to_owned(), ty))) {
        registry.insert("pg_get_keywords", &[], Parameter::Exact(record), |_| {
            Ok(Box::new(key_words::records().into_iter().map(Ok)))
        });
    }
}

/// The values from `start` that are not past `stop`. `direction` is the sign of the step, and
/// `advance` gives `None` when the type has no further value.
fn series<T: Copy + Ord + Send + 'static>(
    (start, stop): (T, T),
    direction: Ordering,
    wrap: fn(T) -> Value,
    advance: impl Fn(T) -> Option<Result<T>> + Send + 'static,
) -> Result<Rows> {
    if direction == Ordering::Equal {
        bail!(InvalidParameterValue, "step size cannot equal zero");
    }
    let values =
        iter::successors(Some(Ok(start)), move |last: &Result<T>| advance(*last.as_ref().ok()?));
    let within =
        values.take_while(move |next| !matches!(next, Ok(value) if value.cmp(&stop) == direction));
    Ok(Box::new(within.map(move |next| next.map(wrap))))
}

fn integer_series(call: &Call) -> Result<Rows> {
    let step = call.optional_int(2).unwrap_or(1);
    let bounds = (call.int(0)?, call.int(1)?);
    series(bounds, step.cmp(&0), Value::Int, move |last: i64| last.checked_add(step).map(Ok))
}

fn numeric_series(call: &Call) -> Result<Rows> {
    let finite = |position: usize, role: &str| -> Result<Numeric> {
        match call.value(position) {
            Value::Numeric(number) if number.is_nan() => {
                bail!(InvalidParameterValue, "{role} cannot be NaN")
            }
            Value::Numeric(number) if number.parts().is_none() => {
                bail!(InvalidParameterValue, "{role} cannot be infinity")
            }
            Value::Numeric(number) => Ok(*number),
            _ => Ok(Numeric::from(1_i64)),
        }
    };
    let bounds = (finite(0, "start value")?, finite(1, "stop value")?);
    let step = finite(2, "step size")?;
    series(bounds, step.cmp(&Numeric::ZERO), Value::Numeric, move |last: Numeric| {
        Some(last.checked_add(step))
    })
}

fn timestamp_series(call: &Call) -> Result<Rows> {
    let bounds = (call.timestamp(0)?, call.timestamp(1)?);
    let step = call.interval(2)?;
    let zone = datetime::zone_of(call, 0).cloned();
    let direction = datetime::span(step).cmp(&0);
    series(bounds, direction, Value::Timestamp, move |last: i64| {
        Some(datetime::shift(last, step, zone.as_ref()))
    })
}

fn subscripts(call: &Call) -> Result<Rows> {
    let length = if call.int(1)? == 1 { call.array(0)?.len() as i64 } else { 0 };
    let first = call.lower_bound(0);
    let rows = (first..first + length).map(Value::Int).map(Ok);
    match call.value(2) {
        Value::Bool(true) => Ok(Box::new(rows.rev())),
        _ => Ok(Box::new(rows)),
    }
}

fn unnest(call: &Call) -> Result<Rows> {
    let Value::Array(elements) = call.value(0).clone() else {
        return Ok(Box::new(iter::empty()));
    };
    Ok(Box::new((0..elements.len()).map(move |index| Ok(elements[index].clone()))))
}

/// Each element with its position, which counts from 1 whatever the lower bound.
fn numbered(call: &Call) -> Result<Rows> {
    let rows = unnest(call)?.zip(1..);
    Ok(Box::new(
        rows.map(|(element, number)| Ok(Value::Record([element?, Value::Int(number)].into()))),
    ))
}
