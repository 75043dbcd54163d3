//! Aggregates: their registry, and the resolved form that starts an accumulator for each group.

mod collect;
mod fold;
mod ordered_set;
mod statistics;
mod sum;

use std::fmt::Debug;
use std::sync::LazyLock;

use graphite_types::{Environment, Result, Type, Value};

use crate::overload::{Overloads, equal_by_signature};

/// The state of one aggregate over one group.
pub trait Accumulator: Send + Sync + Debug {
    /// Takes in one row, whose arguments may be NULL.
    fn add(&mut self, arguments: &[Value]) -> Result<()>;

    /// The aggregate of the rows so far. More may be added afterwards.
    fn result(&self) -> Result<Value>;

    /// The memory that grows with the rows.
    fn heap_bytes(&self) -> usize {
        0
    }
}

/// One overload of an aggregate, resolved for given argument types.
#[derive(Clone, Debug)]
pub struct Aggregate {
    pub name: &'static str,
    pub parameters: Vec<Type>,
    pub returns: Type,
    start: Start,
}

equal_by_signature!(Aggregate);

impl Aggregate {
    pub fn start(&self, environment: &Environment) -> Box<dyn Accumulator> {
        (self.start)(self, environment)
    }
}

pub fn is_aggregate(name: &str) -> bool {
    REGISTRY.contains(name)
}

/// `count(*)` is `count` with no arguments.
pub fn resolve_aggregate(name: &str, arguments: &[Type]) -> Result<Aggregate> {
    let overload = REGISTRY.choose_function(name, arguments)?;
    let (parameters, returns) = overload.instantiate(arguments)?;
    if matches!(name, "min" | "max") {
        crate::array::require_comparable(returns)?;
    }
    Ok(Aggregate { name: overload.name, parameters, returns, start: overload.body })
}

pub(crate) type Start = fn(&Aggregate, &Environment) -> Box<dyn Accumulator>;
pub(crate) type Registry = Overloads<Start>;

pub(crate) static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    let mut registry = Registry::new();
    collect::register(&mut registry);
    ordered_set::register(&mut registry);
    fold::register(&mut registry);
    crate::json::register_aggregates(&mut registry);
    statistics::register(&mut registry);
    sum::register(&mut registry);
    registry
});
