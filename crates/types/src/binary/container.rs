//! The binary forms of arrays, vectors and records. Each number takes four bytes.
//!
//! ```text
//! array    dimensions, has NULLs, element oid, (length, lower bound)..., (size, value)...
//! record   fields, (oid, size, value)...
//! ```

use super::{Input, damaged, parse_binary, write_sized_binary};
use crate::text::{multidimensional, other_lower_bound};
use crate::{Environment, RecordType, Result, Type, Value, bail};

const MOST_DIMENSIONS: i32 = 6;

fn read_sized(input: &mut Input, ty: Type, environment: &Environment) -> Result<Value> {
    let size = input.int4()?;
    if size == -1 {
        return Ok(Value::Null);
    }
    let parts = usize::try_from(size).ok().and_then(|size| input.0.split_at_checked(size));
    let (bytes, rest) = parts.ok_or_else(|| damaged("too few bytes"))?;
    input.0 = rest;
    parse_binary(bytes, ty, environment)
}

fn expect_type(input: &mut Input, ty: Type, what: &str) -> Result<()> {
    let (found, expected) = (input.oid()?, ty.oid());
    if found != expected {
        let name = Type::from_oid(found).map_or("???".to_owned(), |ty| ty.to_string());
        bail!(
            DatatypeMismatch,
            "binary data has {what} {found} ({name}) instead of expected {expected} ({ty})"
        );
    }
    Ok(())
}

pub(super) fn read_array(
    input: &mut Input,
    ty: Type,
    element: Type,
    environment: &Environment,
) -> Result<Value> {
    let dimensions = input.int4()?;
    if !(0..=MOST_DIMENSIONS).contains(&dimensions) {
        bail!(InvalidBinaryRepresentation, "invalid number of dimensions: {dimensions}");
    }
    if !matches!(input.int4()?, 0 | 1) {
        bail!(InvalidBinaryRepresentation, "invalid array flags");
    }
    expect_type(input, element, "array element type")?;
    let bounds = (0..dimensions).map(|_| Ok((input.int4()?, input.int4()?)));
    let length = match bounds.collect::<Result<Vec<_>>>()?[..] {
        ref all if all.iter().any(|(length, _)| *length < 0) => {
            return Err(damaged("an array's length is negative"));
        }
        ref all if all.is_empty() || all.iter().any(|(length, _)| *length == 0) => 0,
        [(length, lower)] if i64::from(lower) == ty.lower_bound() => length,
        [_] => return Err(other_lower_bound()),
        _ => return Err(multidimensional()),
    };
    // The length is not trusted with an allocation: the bytes run out first.
    let values =
        (0..length).map(|_| read_sized(input, element, environment)).collect::<Result<Vec<_>>>()?;
    if ty.is_vector() && values.iter().any(Value::is_null) {
        bail!(InvalidBinaryRepresentation, "invalid {ty} data");
    }
    Ok(Value::Array(values.into()))
}

pub(super) fn write_array(
    values: &[Value],
    ty: Type,
    environment: &Environment,
    out: &mut Vec<u8>,
) {
    let element = ty.element().unwrap_or(Type::Unknown);
    let has_dimension = !values.is_empty() || ty.is_vector();
    let header = [has_dimension.into(), values.iter().any(Value::is_null).into(), element.oid()];
    out.extend(header.map(u32::to_be_bytes).as_flattened());
    if has_dimension {
        let bounds = [values.len() as u32, ty.lower_bound() as u32];
        out.extend(bounds.map(u32::to_be_bytes).as_flattened());
    }
    values.iter().for_each(|value| write_sized_binary(value, element, environment, out));
}

pub(super) fn read_record(
    input: &mut Input,
    record: &RecordType,
    environment: &Environment,
) -> Result<Value> {
    let (fields, count) = (record.input_fields()?, input.int4()?);
    if usize::try_from(count) != Ok(fields.len()) {
        bail!(DatatypeMismatch, "wrong number of columns: {count}, expected {}", fields.len());
    }
    let values = fields.iter().map(|&(_, ty)| {
        expect_type(input, ty, "type")?;
        read_sized(input, ty, environment)
    });
    values.collect::<Result<_>>().map(Value::Record)
}

pub(super) fn write_record(
    values: &[Value],
    ty: Type,
    environment: &Environment,
    out: &mut Vec<u8>,
) {
    out.extend((values.len() as u32).to_be_bytes());
    for (value, ty) in values.iter().zip(ty.field_types()) {
        out.extend(ty.oid().to_be_bytes());
        write_sized_binary(value, ty, environment, out);
    }
}
