//! Which casts exist, where each may be used, and the type that several values meet in.

use crate::{Error, Result, Type, bail};

/// Where a cast is asked for. Each allows what the earlier ones do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CastContext {
    /// In any expression.
    Implicit,
    /// When storing into a column.
    Assignment,
    /// With `CAST` or `::`.
    Explicit,
}

/// Along each of these, a cast forward is implicit and a cast back needs an assignment.
const WIDENINGS: [&[Type]; 2] = [
    &[Type::Int2, Type::Int4, Type::Int8, Type::Numeric, Type::Float4, Type::Float8],
    &[Type::Date, Type::Timestamp, Type::TimestampTz],
];

/// The weakest context that allows a cast, if any does.
pub fn cast_context(from: Type, to: Type) -> Option<CastContext> {
    use CastContext::{Assignment, Explicit, Implicit};
    match (from, to) {
        _ if from == to => Some(Implicit),
        (Type::Unknown, _) => Some(Implicit),
        (_, Type::Unknown) => None,
        (Type::Name, Type::Varchar | Type::Bpchar) => Some(Assignment),
        _ if from.is_string() && to.is_string() => Some(Implicit),
        (Type::Char, Type::Text) | (Type::Text | Type::Varchar, Type::RegClass) => Some(Implicit),
        (Type::Text | Type::Varchar | Type::Bpchar, Type::Char) => Some(Assignment),
        _ if to.is_string() => Some(Assignment),
        _ if from.is_string() => Some(Explicit),
        (Type::Bool | Type::Char, Type::Int4) | (Type::Int4, Type::Bool | Type::Char) => {
            Some(Explicit)
        }
        (Type::Int2 | Type::Int4 | Type::Int8 | Type::Oid, _) if to.is_oid() => Some(Implicit),
        (_, Type::Oid) if from.is_oid() => Some(Implicit),
        (_, Type::Int4 | Type::Int8) if from.is_oid() => Some(Assignment),
        (Type::Time, Type::Interval) => Some(Implicit),
        (Type::Timestamp | Type::TimestampTz | Type::Interval, Type::Time) => Some(Assignment),
        (Type::Json, Type::Jsonb) | (Type::Jsonb, Type::Json) => Some(Assignment),
        (Type::Jsonb, _) if to == Type::Bool || to.is_number() => Some(Explicit),
        (_, Type::Array(to)) => cast_context(from.element()?, *to),
        (Type::Record(from), Type::Record(to)) if from.fields().len() == to.fields().len() => {
            let mut pairs = from.fields().iter().zip(to.fields());
            pairs.try_fold(Implicit, |most, (from, to)| Some(most.max(cast_context(from.1, to.1)?)))
        }
        _ => WIDENINGS.iter().find_map(|chain| {
            let place = |ty: Type| chain.iter().position(|link| *link == ty);
            let widens = place(from)? < place(to)?;
            Some(if widens { Implicit } else { Assignment })
        }),
    }
}

fn is_implicit(from: Type, to: Type) -> bool {
    cast_context(from, to) == Some(CastContext::Implicit)
}

/// The type of a `construct`, such as UNION or CASE, whose branches have the given types.
pub fn common_type(types: &[Type], construct: &str) -> Result<Type> {
    let mut known = types.iter().copied().filter(|ty| *ty != Type::Unknown);
    let mut common = known.next().unwrap_or(Type::Text);
    for ty in known {
        if ty.category() != common.category() {
            bail!(DatatypeMismatch, "{construct} types {common} and {ty} cannot be matched");
        }
        if common != ty && common.is_pseudo() {
            common = common_record(common, ty, construct)?;
        } else if !common.is_preferred() && is_implicit(common, ty) && !is_implicit(ty, common) {
            common = ty;
        }
    }
    if let Some(ty) = types.iter().find(|ty| !is_implicit(**ty, common)) {
        bail!(CannotCoerce, "{construct} could not convert type {ty} to {common}");
    }
    Ok(common)
}

/// Records, and arrays of them, meet field by field and keep the names of the first.
fn common_record(first: Type, second: Type, construct: &str) -> Result<Type> {
    match (first, second) {
        (Type::Array(first), Type::Array(second)) => {
            Ok(common_record(*first, *second, construct)?.array().expect("an array of records"))
        }
        (Type::Record(first), Type::Record(second)) => {
            if first.fields().len() != second.fields().len() {
                return Err(Error::unsupported(format_args!(
                    "{construct} of records with different numbers of columns"
                )));
            }
            let fields =
                first.fields().iter().zip(second.fields()).map(|((name, a), (_, b))| {
                    Ok((name.clone(), common_type(&[*a, *b], construct)?))
                });
            Type::record(&fields.collect::<Result<Vec<_>>>()?)
        }
        _ => bail!(DatatypeMismatch, "{construct} types {first} and {second} cannot be matched"),
    }
}

/// The type in which `=` and `<` compare two values, if they can be compared.
///
/// It is not always their [`common_type`], which would cut text to the length of a `name`.
pub fn comparison_type(left: Type, right: Type) -> Option<Type> {
    let is_textual = |ty: Type| ty.is_string() || ty == Type::Char;
    let ty = match (left, right) {
        (Type::Unknown, Type::Unknown) => Type::Text,
        // The aliases have no operators of their own, so a literal beside one is a number.
        (Type::Unknown, ty) | (ty, Type::Unknown) if ty.is_oid() => Type::Oid,
        (Type::Unknown, ty) | (ty, Type::Unknown) => ty,
        _ if left == right => left,
        (Type::Bpchar, Type::Varchar) | (Type::Varchar, Type::Bpchar) => Type::Bpchar,
        _ if is_textual(left) && is_textual(right) => Type::Text,
        _ if left.is_oid() && right.is_oid() => Type::Oid,
        (Type::Time, Type::Interval) | (Type::Interval, Type::Time) => Type::Interval,
        _ => common_type(&[left, right], "comparison").ok()?,
    };
    ty.is_comparable().then_some(ty)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branches_meet_in_the_wider_type() {
        for (types, expected) in [
            ([Type::Unknown, Type::Unknown], Ok(Type::Text)),
            ([Type::Int8, Type::Unknown], Ok(Type::Int8)),
            ([Type::Numeric, Type::Float4], Ok(Type::Float4)),
            ([Type::Varchar, Type::Text], Ok(Type::Varchar)),
            ([Type::Timestamp, Type::Date], Ok(Type::Timestamp)),
            ([Type::Array(&Type::Int4), Type::Array(&Type::Int8)], Ok(Type::Array(&Type::Int8))),
            ([Type::Int4, Type::Text], Err("42804")),
            ([Type::Uuid, Type::Bytea], Err("42846")),
        ] {
            assert_eq!(common_type(&types, "UNION").map_err(|error| error.state.code()), expected);
        }
    }
}
