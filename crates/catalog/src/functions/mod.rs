//! The functions that read the catalog, and choosing among their overloads.

mod definitions;
mod lookup;
mod privileges;
mod sizes;

use std::sync::LazyLock;

use graphite_types::{CastContext, Result, Type, Value, cast_context, error};

use crate::Host;
use crate::relation::Relation;
use crate::system_table::Scope;

type Body = fn(&Call) -> Result<Value>;

/// One overload. Its result holds for one statement.
#[derive(Clone, Debug)]
pub struct CatalogFunction {
    pub name: &'static str,
    pub parameters: Vec<Type>,
    pub returns: Type,
    /// How many of the first arguments make the result NULL by being NULL.
    strict: usize,
    body: Body,
}

impl PartialEq for CatalogFunction {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.parameters == other.parameters
    }
}

impl CatalogFunction {
    pub fn call(&self, arguments: &[Value], host: &dyn Host) -> Result<Value> {
        if arguments.iter().take(self.strict).any(Value::is_null) {
            return Ok(Value::Null);
        }
        (self.body)(&Call { function: self, arguments, scope: Scope::new(host) })
    }
}

struct Call<'a> {
    function: &'a CatalogFunction,
    arguments: &'a [Value],
    scope: Scope<'a>,
}

impl Call<'_> {
    fn int(&self, at: usize) -> Result<i64> {
        self.arguments[at].as_int()
    }

    fn oid(&self, at: usize) -> Result<u32> {
        Ok(self.int(at)? as u32)
    }

    fn text(&self, at: usize) -> Result<&str> {
        self.arguments[at].as_text()
    }

    /// Whether an optional argument is given, and true.
    fn flag(&self, at: usize) -> bool {
        matches!(self.arguments.get(at), Some(Value::Bool(true)))
    }

    /// A name must be found. An OID need not be, since its object may just have been dropped.
    fn relation(&self, at: usize) -> Result<Option<Relation<'_>>> {
        match &self.arguments[at] {
            Value::Text(name) => self.scope.named(name).map(Some),
            _ => Ok(self.scope.relation(self.oid(at)?)),
        }
    }
}

#[derive(Default)]
struct Registry(Vec<CatalogFunction>);

impl Registry {
    /// Of overloads that fit a call equally well, the one that was added first is taken.
    fn add(&mut self, name: &'static str, overloads: &[&[Type]], returns: Type, body: Body) {
        self.0.extend(overloads.iter().map(|parameters| CatalogFunction {
            name,
            parameters: parameters.to_vec(),
            returns,
            strict: parameters.len(),
            body,
        }));
    }
}

pub(crate) static FUNCTIONS: LazyLock<Vec<CatalogFunction>> = LazyLock::new(|| {
    let mut registry = Registry::default();
    for register in [definitions::register, lookup::register, privileges::register, sizes::register]
    {
        register(&mut registry);
    }
    registry.0
});

/// `None` if no catalog function has this name.
pub fn resolve_function(name: &str, arguments: &[Type]) -> Option<Result<CatalogFunction>> {
    let mut named = FUNCTIONS.iter().filter(|function| function.name == name).peekable();
    named.peek()?;
    let casts = |function: &CatalogFunction| {
        let pairs = || arguments.iter().zip(&function.parameters);
        let fits = function.parameters.len() == arguments.len()
            && pairs().all(|(from, to)| cast_context(*from, *to) == Some(CastContext::Implicit));
        fits.then(|| pairs().filter(|(from, to)| from != to).count())
    };
    let best = named
        .filter_map(|function| Some((casts(function)?, function)))
        .min_by_key(|(casts, _)| *casts);
    Some(best.map(|(_, function)| function.clone()).ok_or_else(|| {
        let types: Vec<String> = arguments.iter().map(Type::to_string).collect();
        error!(UndefinedFunction, "function {name}({}) does not exist", types.join(", "))
            .with_hint("No function matches the given name and argument types. You might need to add explicit type casts.")
    }))
}
