//! Which casts exist, where each may be used, and the type that several values meet in.

use crate::{Result, Type, bail};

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
    match (from, to) {
        _ if from == to => Some(CastContext::Implicit),
        (Type::Unknown, _) | (Type::Text | Type::Varchar, Type::Text | Type::Varchar) => {
            Some(CastContext::Implicit)
        }
        (_, Type::Unknown) => None,
        (_, Type::Text | Type::Varchar) => Some(CastContext::Assignment),
        (Type::Text | Type::Varchar, _) | (Type::Bool, Type::Int4) | (Type::Int4, Type::Bool) => {
            Some(CastContext::Explicit)
        }
        (Type::Array(from), Type::Array(to)) => cast_context(*from, *to),
        _ => WIDENINGS.iter().find_map(|chain| {
            let place = |ty: Type| chain.iter().position(|link| *link == ty);
            let widens = place(from)? < place(to)?;
            Some(if widens { CastContext::Implicit } else { CastContext::Assignment })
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
        if !common.is_preferred() && is_implicit(common, ty) && !is_implicit(ty, common) {
            common = ty;
        }
    }
    if let Some(ty) = types.iter().find(|ty| !is_implicit(**ty, common)) {
        bail!(CannotCoerce, "{construct} could not convert type {ty} to {common}");
    }
    Ok(common)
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
