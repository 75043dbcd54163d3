//! Array operators and functions. Every array has one dimension, counted from 1, except that
//! `int2vector` and `oidvector` count from 0.

use std::collections::HashSet;
use std::slice;

use graphite_types::{Result, Type, Value, bail, to_text};

use crate::call::Call;
use crate::limit;
use crate::parameter::Parameter::{Array, CompatibleArray, CompatibleElement, Element};
use crate::parameter::{BOOL, INT4, INT4_ARRAY, TEXT};
use crate::scalar::Registry;

pub(crate) fn register(registry: &mut Registry) {
    let (array, element) = (CompatibleArray, CompatibleElement);
    for (name, parameters) in [
        ("array_cat", [array, array]),
        ("array_append", [array, element]),
        ("array_prepend", [element, array]),
    ] {
        registry.add(name, &parameters, array, concatenate).sees_nulls();
        registry.add("||", &parameters, array, concatenate).sees_nulls();
    }
    registry.add("array_position", &[array, element], INT4, position).sees_nulls();
    registry.add("array_position", &[array, element, INT4], INT4, position).sees_nulls();
    registry.add("array_positions", &[array, element], INT4_ARRAY, positions).sees_nulls();
    registry.add("array_remove", &[array, element], array, remove).sees_nulls();
    registry.add("array_replace", &[array, element, element], array, replace).sees_nulls();

    registry.add("@>", &[Array, Array], BOOL, |call| contains(call, 0, 1));
    registry.add("<@", &[Array, Array], BOOL, |call| contains(call, 1, 0));
    registry.add("&&", &[Array, Array], BOOL, overlaps);
    registry.add("array_element", &[Array, INT4], Element, subscript);
    registry.add("array_slice", &[Array, INT4, INT4], CompatibleArray, subrange);
    registry.add("trim_array", &[Array, INT4], Array, trim);
    registry.add("array_fill", &[Element, INT4_ARRAY], Array, fill).sees_nulls();
    registry.add("array_to_string", &[Array, TEXT], TEXT, join).stable();
    registry.add("array_to_string", &[Array, TEXT, TEXT], TEXT, join).sees_nulls().stable();

    registry.add("cardinality", &[Array], INT4, |call| Ok(Value::Int(call.array(0)?.len() as i64)));
    registry.add("array_length", &[Array, INT4], INT4, |call| {
        dimension(call, |first, last| Value::Int(last - first + 1))
    });
    registry.add("array_upper", &[Array, INT4], INT4, |call| {
        dimension(call, |_, last| Value::Int(last))
    });
    registry.add("array_lower", &[Array, INT4], INT4, |call| {
        dimension(call, |first, _| Value::Int(first))
    });
    registry.add("array_ndims", &[Array], INT4, |call| dimension(call, |_, _| Value::Int(1)));
    registry.add("array_dims", &[Array], TEXT, |call| {
        dimension(call, |first, last| Value::text(format!("[{first}:{last}]")))
    });
}

/// Describes a dimension from its bounds, or gives NULL if there is none. An empty array has none,
/// but an empty vector has one.
fn dimension(call: &Call, describe: fn(i64, i64) -> Value) -> Result<Value> {
    let (first, length) = (call.lower_bound(0), call.array(0)?.len() as i64);
    let exists = (length > 0 || first == 0) && matches!(call.optional_int(1), None | Some(1));
    Ok(if exists { describe(first, first + length - 1) } else { Value::Null })
}

pub(crate) fn require_comparable(ty: Type) -> Result<()> {
    if !ty.is_comparable() {
        let element = ty.element().unwrap_or(ty);
        bail!(UndefinedFunction, "could not identify an equality operator for type {element}");
    }
    Ok(())
}

/// For a result that inherits the lower bound of an argument.
fn require_counted_from_one(call: &Call, position: usize) -> Result<()> {
    match call.lower_bound(position) {
        1 => Ok(()),
        _ => Err(call.unsupported("a result whose subscripts start at 0")),
    }
}

fn concatenate(call: &Call) -> Result<Value> {
    let side = |position: usize| match call.value(position) {
        Value::Array(elements) => Some(&elements[..]),
        Value::Null if call.ty(position).element().is_some() => None,
        element => Some(slice::from_ref(element)),
    };
    let (left, right) = match (side(0), side(1)) {
        (None, None) => return Ok(Value::Null),
        (left, right) => (left.unwrap_or_default(), right.unwrap_or_default()),
    };
    require_counted_from_one(call, 0)?;
    if left.is_empty() || call.ty(0).element().is_none() {
        require_counted_from_one(call, 1)?;
    }
    limit::check_elements(left.len() + right.len())?;
    Ok(Value::Array(left.iter().chain(right).cloned().collect()))
}

/// Where the second argument is among the elements of the first.
fn subscripts_of(call: &Call, elements: &[Value]) -> Result<impl Iterator<Item = i64>> {
    require_comparable(call.ty(0))?;
    let (numbered, wanted) = (elements.iter().zip(call.lower_bound(0)..), call.value(1));
    Ok(numbered.filter_map(move |(element, subscript)| (element == wanted).then_some(subscript)))
}

fn position(call: &Call) -> Result<Value> {
    let Value::Array(elements) = call.value(0) else {
        return Ok(Value::Null);
    };
    if matches!(call.arguments, [_, _, Value::Null]) && !elements.is_empty() {
        bail!(NullValueNotAllowed, "initial position must not be null");
    }
    let first = call.optional_int(2).unwrap_or(0);
    let found = subscripts_of(call, elements)?.find(|&subscript| subscript >= first);
    Ok(found.map_or(Value::Null, Value::Int))
}

fn positions(call: &Call) -> Result<Value> {
    let Value::Array(elements) = call.value(0) else {
        return Ok(Value::Null);
    };
    Ok(Value::Array(subscripts_of(call, elements)?.map(Value::Int).collect()))
}

fn remove(call: &Call) -> Result<Value> {
    let Value::Array(elements) = call.value(0) else {
        return Ok(Value::Null);
    };
    require_comparable(call.ty(0))?;
    require_counted_from_one(call, 0)?;
    let kept = elements.iter().filter(|&element| element != call.value(1));
    Ok(Value::Array(kept.cloned().collect()))
}

fn replace(call: &Call) -> Result<Value> {
    let Value::Array(elements) = call.value(0) else {
        return Ok(Value::Null);
    };
    require_comparable(call.ty(0))?;
    require_counted_from_one(call, 0)?;
    let (old, new) = (call.value(1), call.value(2));
    let replaced = elements.iter().map(|element| if element == old { new } else { element });
    Ok(Value::Array(replaced.cloned().collect()))
}

/// For each of `wanted`, whether it is in `elements`. NULL is in nothing.
fn memberships(wanted: &[Value], elements: &[Value]) -> impl Iterator<Item = bool> {
    const SCAN_LIMIT: usize = 16;
    let hashed: Option<HashSet<&Value>> =
        (wanted.len().min(elements.len()) > SCAN_LIMIT).then(|| elements.iter().collect());
    wanted.iter().map(move |value| match &hashed {
        _ if value.is_null() => false,
        Some(set) => set.contains(value),
        None => elements.contains(value),
    })
}

fn contains(call: &Call, whole: usize, part: usize) -> Result<Value> {
    require_comparable(call.ty(0))?;
    let mut found = memberships(call.array(part)?, call.array(whole)?);
    Ok(Value::Bool(found.all(|found| found)))
}

fn overlaps(call: &Call) -> Result<Value> {
    require_comparable(call.ty(0))?;
    let mut found = memberships(call.array(0)?, call.array(1)?);
    Ok(Value::Bool(found.any(|found| found)))
}

fn subscript(call: &Call) -> Result<Value> {
    let elements = call.array(0)?;
    let index = usize::try_from(call.int(1)? - call.lower_bound(0)).ok();
    Ok(index.and_then(|index| elements.get(index)).cloned().unwrap_or_default())
}

fn subrange(call: &Call) -> Result<Value> {
    let elements = call.array(0)?;
    let first = call.lower_bound(0);
    let end = limit::count(call.int(2)? - first + 1).min(elements.len());
    let start = limit::count(call.int(1)? - first).min(end);
    Ok(Value::Array(elements[start..end].into()))
}

fn trim(call: &Call) -> Result<Value> {
    if call.ty(0).is_vector() {
        return Err(call.unsupported("a vector"));
    }
    let elements = call.array(0)?;
    let length = elements.len();
    match usize::try_from(call.int(1)?) {
        Ok(count) if count <= length => Ok(Value::Array(elements[..length - count].into())),
        _ => {
            bail!(ArraySubscriptError, "number of elements to trim must be between 0 and {length}")
        }
    }
}

fn fill(call: &Call) -> Result<Value> {
    if call.value(1).is_null() {
        bail!(NullValueNotAllowed, "dimension array or low bound array cannot be null");
    }
    let length = match call.array(1)? {
        [] => 0,
        [Value::Int(length)] => usize::try_from(*length).unwrap_or(usize::MAX),
        [_] => bail!(NullValueNotAllowed, "dimension values cannot be null"),
        _ => return Err(call.unsupported("a multidimensional array")),
    };
    limit::check_elements(length)?;
    // The copies share their bytes here, but not once they are stored or sent.
    limit::check_bytes(length.saturating_mul(call.bytes(0).map_or(0, <[u8]>::len)))?;
    Ok(Value::Array(vec![call.value(0).clone(); length].into()))
}

fn join(call: &Call) -> Result<Value> {
    let (Value::Array(elements), Some(separator)) = (call.value(0), call.optional_text(1)) else {
        return Ok(Value::Null);
    };
    let ty = call.ty(0).element().unwrap_or(Type::Text);
    let mut out = String::new();
    let mut before = "";
    for element in elements.iter() {
        let text = match (element, call.optional_text(2)) {
            (Value::Null, None) => continue,
            (Value::Null, Some(null)) => null.to_owned(),
            _ => to_text(element, ty, call.environment),
        };
        limit::append(&mut out, before)?;
        limit::append(&mut out, &text)?;
        before = separator;
    }
    Ok(Value::text(out))
}
