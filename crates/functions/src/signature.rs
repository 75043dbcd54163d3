//! Every function's signature in the terms of `pg_proc`.

use crate::overload::Overloads;
use crate::{aggregate, scalar, set};

/// One overload. Types are OIDs, as a polymorphic one is no [`graphite_types::Type`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signature {
    pub name: &'static str,
    /// `f` for a function and `a` for an aggregate.
    pub kind: char,
    pub parameters: Vec<u32>,
    pub returns: u32,
    pub returns_set: bool,
}

/// In a fixed order, without the operators.
pub fn signatures() -> Vec<Signature> {
    let mut all: Vec<Signature> = describe(&scalar::REGISTRY, 'f', false)
        .chain(describe(&set::REGISTRY, 'f', true))
        .chain(describe(&aggregate::REGISTRY, 'a', false))
        .filter(|signature| !signature.name.starts_with(|first| "+-*/<>=~!@#%^&|?".contains(first)))
        .collect();
    all.sort();
    all
}

fn describe<B>(
    registry: &Overloads<B>,
    kind: char,
    returns_set: bool,
) -> impl Iterator<Item = Signature> {
    registry.iter().map(move |overload| Signature {
        name: overload.name,
        kind,
        parameters: overload.parameters.iter().map(|parameter| parameter.oid()).collect(),
        returns: overload.returns.oid(),
        returns_set,
    })
}
