//! Scalar functions and operators: their registry, and the resolved form that queries call.

use std::sync::LazyLock;

use graphite_types::{Environment, Error, Result, Type, Value, error};

use crate::call::Call;
use crate::overload::{Mismatch, Overload, Overloads, describe_call, equal_by_signature};
use crate::parameter::Parameter;
use crate::{array, datetime, json, lacking, number, regexp, size, system, text};

/// How long a function keeps giving the same result for the same arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Volatility {
    /// Forever.
    Immutable,
    /// Within one statement.
    Stable,
    /// Not at all.
    Volatile,
}

/// One overload, resolved for given argument types. The caller casts each argument to its
/// parameter before calling.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: &'static str,
    pub parameters: Vec<Type>,
    pub returns: Type,
    pub volatility: Volatility,
    strict: bool,
    body: Body,
}

equal_by_signature!(Function);

impl Function {
    pub fn call(&self, arguments: &[Value], environment: &Environment) -> Result<Value> {
        if self.strict && arguments.iter().any(Value::is_null) {
            return Ok(Value::Null);
        }
        (self.body)(&Call {
            name: self.name,
            parameters: &self.parameters,
            returns: self.returns,
            arguments,
            environment,
        })
    }

    fn new(overload: &Overload<Scalar>, arguments: &[Type]) -> Result<Self> {
        let (parameters, returns) = overload.instantiate(arguments)?;
        let Scalar { body, strict, volatility } = overload.body;
        let Some(body) = body else {
            let call = describe_call(overload.name, &parameters);
            return Err(Error::unsupported(format!("function {call}")));
        };
        Ok(Self { name: overload.name, parameters, returns, volatility, strict, body })
    }
}

pub fn resolve_function(name: &str, arguments: &[Type]) -> Result<Function> {
    Function::new(REGISTRY.choose_function(name, arguments)?, arguments)
}

/// Resolves `left symbol right`, or a prefix operator if there is no `left`.
pub fn resolve_operator(symbol: &str, left: Option<Type>, right: Type) -> Result<Function> {
    let pair = [left.unwrap_or(right), right];
    let arguments = &pair[usize::from(left.is_none())..];
    // An untyped literal first tries the type of the other operand.
    if let [Type::Unknown, known] | [known, Type::Unknown] = *arguments
        && let Some(overload) = REGISTRY.exact(symbol, &[known, known])
    {
        return Function::new(overload, arguments);
    }
    let overload = REGISTRY.choose(symbol, arguments).map_err(|mismatch| {
        let (usage, advice) = match left {
            Some(left) => (
                format!("{left} {symbol} {right}"),
                "types. You might need to add explicit type casts",
            ),
            None => {
                (format!("{symbol} {right}"), "type. You might need to add an explicit type cast")
            }
        };
        match mismatch {
            Mismatch::NoneFits => error!(UndefinedFunction, "operator does not exist: {usage}")
                .with_hint(format!("No operator matches the given name and argument {advice}.")),
            Mismatch::Ambiguous => error!(AmbiguousFunction, "operator is not unique: {usage}")
                .with_hint(
                    "Could not choose a best candidate operator. \
                 You might need to add explicit type casts.",
                ),
        }
    })?;
    Function::new(overload, arguments)
}

pub(crate) type Body = fn(&Call<'_>) -> Result<Value>;

#[derive(Clone, Copy)]
pub(crate) struct Scalar {
    /// `None` for an overload that only PostgreSQL has.
    body: Option<Body>,
    strict: bool,
    volatility: Volatility,
}

impl Scalar {
    pub(crate) fn sees_nulls(&mut self) -> &mut Self {
        self.strict = false;
        self
    }

    pub(crate) fn stable(&mut self) {
        self.volatility = Volatility::Stable;
    }

    pub(crate) fn volatile(&mut self) {
        self.volatility = Volatility::Volatile;
    }
}

/// An operator is registered as a function whose name is its symbol.
pub(crate) type Registry = Overloads<Scalar>;

impl Registry {
    /// Adds an overload that is immutable, and gives NULL for any NULL argument.
    pub(crate) fn add(
        &mut self,
        name: &'static str,
        parameters: &[Parameter],
        returns: Parameter,
        body: Body,
    ) -> &mut Scalar {
        let scalar = Scalar { body: Some(body), strict: true, volatility: Volatility::Immutable };
        self.insert(name, parameters, returns, scalar)
    }

    /// Adds an overload that takes part in resolution, and is refused if it is chosen.
    pub(crate) fn refuse(&mut self, name: &'static str, parameters: &[Parameter]) {
        let scalar = Scalar { body: None, strict: true, volatility: Volatility::Immutable };
        self.insert(name, parameters, Parameter::Any, scalar);
    }
}

pub(crate) static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    let mut registry = Registry::new();
    array::register(&mut registry);
    datetime::register(&mut registry);
    json::register(&mut registry);
    lacking::register(&mut registry);
    number::register(&mut registry);
    regexp::register(&mut registry);
    size::register(&mut registry);
    system::register(&mut registry);
    text::register(&mut registry);
    registry
});
