//! Chooses among overloads, by the rules of the "Type Conversion" chapter of PostgreSQL's manual.

use std::collections::HashMap;

use graphite_types::{Category, Error, Result, Type, error};

use crate::lacking;
use crate::parameter::{Parameter, shared_element};

/// A signature, and the body `B` that implements it.
pub(crate) struct Overload<B> {
    pub name: &'static str,
    pub parameters: Vec<Parameter>,
    pub returns: Parameter,
    pub body: B,
}

impl<B> Overload<B> {
    /// The real parameter types and result type, for arguments that this overload accepts.
    pub(crate) fn instantiate(&self, arguments: &[Type]) -> Result<(Vec<Type>, Type)> {
        let element = shared_element(&self.parameters, arguments).unwrap_or(Type::Unknown);
        let array = self.known_arrays(arguments).next();
        let instantiate = |(parameter, argument): (Parameter, Type)| match (parameter, array) {
            (Parameter::Array, Some(array)) => Ok(array),
            _ => parameter.instantiate(argument, element),
        };
        let parameters = self.paired(arguments).map(instantiate).collect::<Result<Vec<Type>>>()?;
        Ok((parameters, instantiate((self.returns, Type::Unknown))?))
    }

    /// The types given for `anyarray`. They must agree, as a vector differs from an array of its
    /// elements.
    fn known_arrays(&self, arguments: &[Type]) -> impl Iterator<Item = Type> {
        let arrays = self.paired(arguments).filter(|&(parameter, _)| parameter == Parameter::Array);
        arrays.map(|(_, ty)| ty).filter(|&ty| ty != Type::Unknown)
    }

    fn parameter(&self, position: usize) -> Parameter {
        self.parameters.get(position).copied().unwrap_or(Parameter::Variadic)
    }

    fn paired(&self, arguments: &[Type]) -> impl Iterator<Item = (Parameter, Type)> {
        let positions = arguments.iter().enumerate();
        positions.map(move |(position, &argument)| (self.parameter(position), argument))
    }

    fn matches_exactly(&self, arguments: &[Type]) -> bool {
        let wanted = arguments.iter().map(|&ty| Parameter::Exact(ty));
        self.parameters.iter().copied().eq(wanted)
    }

    fn accepts(&self, arguments: &[Type]) -> bool {
        let count_fits = match self.parameters.last() {
            Some(Parameter::Variadic) => arguments.len() >= self.parameters.len(),
            _ => arguments.len() == self.parameters.len(),
        };
        let mut arrays = self.known_arrays(arguments);
        count_fits
            && arrays.next().is_none_or(|first| arrays.all(|ty| ty == first))
            && self.paired(arguments).all(|(parameter, ty)| parameter.accepts(ty))
            && shared_element(&self.parameters, arguments).is_some()
    }

    /// How many arguments need no cast, then how many are cast to their preferred type.
    fn closeness(&self, arguments: &[Type]) -> (usize, usize) {
        let (mut exact, mut preferred) = (0, 0);
        for (parameter, ty) in self.paired(arguments) {
            if parameter == Parameter::Exact(ty) {
                exact += 1;
            } else if parameter.is_preferred() && parameter.category() == Some(ty.category()) {
                preferred += 1;
            }
        }
        (exact, preferred)
    }
}

/// Why no overload was chosen.
#[derive(Clone, Copy)]
pub(crate) enum Mismatch {
    NoneFits,
    Ambiguous,
}

/// Overloads by name.
pub(crate) struct Overloads<B>(HashMap<&'static str, Vec<Overload<B>>>);

impl<B> Overloads<B> {
    pub(crate) fn new() -> Self {
        Self(HashMap::new())
    }

    pub(crate) fn insert(
        &mut self,
        name: &'static str,
        parameters: &[Parameter],
        returns: Parameter,
        body: B,
    ) -> &mut B {
        let overloads = self.0.entry(name).or_default();
        let position = overloads.len();
        overloads.push(Overload { name, parameters: parameters.to_vec(), returns, body });
        &mut overloads[position].body
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Overload<B>> {
        self.0.values().flatten()
    }

    pub(crate) fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub(crate) fn exact(&self, name: &str, arguments: &[Type]) -> Option<&Overload<B>> {
        self.0.get(name)?.iter().find(|overload| overload.matches_exactly(arguments))
    }

    pub(crate) fn choose(&self, name: &str, arguments: &[Type]) -> Result<&Overload<B>, Mismatch> {
        if let Some(overload) = self.exact(name, arguments) {
            return Ok(overload);
        }
        let named = self.0.get(name).ok_or(Mismatch::NoneFits)?;
        let mut candidates: Vec<&Overload<B>> =
            named.iter().filter(|overload| overload.accepts(arguments)).collect();
        let closest = candidates.iter().map(|overload| overload.closeness(arguments)).max();
        let closest = closest.ok_or(Mismatch::NoneFits)?;
        candidates.retain(|overload| overload.closeness(arguments) == closest);
        if candidates.len() > 1 {
            narrow_by_category(&mut candidates, arguments);
        }
        if candidates.len() > 1 {
            narrow_by_known_type(&mut candidates, arguments);
        }
        match candidates[..] {
            [only] => Ok(only),
            _ => Err(Mismatch::Ambiguous),
        }
    }

    /// Like [`Self::choose`], with the errors of a function call.
    pub(crate) fn choose_function(&self, name: &str, arguments: &[Type]) -> Result<&Overload<B>> {
        self.choose(name, arguments).map_err(|mismatch| {
            let call = describe_call(name, arguments);
            match mismatch {
                Mismatch::NoneFits if !self.contains(name) && lacking::is_builtin(name) => {
                    Error::unsupported(format!("function {name}"))
                }
                Mismatch::NoneFits => error!(UndefinedFunction, "function {call} does not exist")
                    .with_hint(
                        "No function matches the given name and argument types. \
                     You might need to add explicit type casts.",
                    ),
                Mismatch::Ambiguous => error!(AmbiguousFunction, "function {call} is not unique")
                    .with_hint(
                        "Could not choose a best candidate function. \
                     You might need to add explicit type casts.",
                    ),
            }
        })
    }
}

/// A call as messages show it: `round(text, integer)`.
pub(crate) fn describe_call(name: &str, arguments: &[Type]) -> String {
    let types: Vec<String> = arguments.iter().map(Type::to_string).collect();
    format!("{name}({})", types.join(", "))
}

/// Reads each untyped literal as a string if any candidate allows that, or else as the one
/// category on offer, and favours that category's preferred type.
fn narrow_by_category<B>(candidates: &mut Vec<&Overload<B>>, arguments: &[Type]) {
    let mut narrowed = candidates.clone();
    for position in (0..arguments.len()).filter(|&at| arguments[at] == Type::Unknown) {
        let offered = || candidates.iter().map(|overload| overload.parameter(position));
        let first = offered().next().and_then(Parameter::category);
        let category = if offered().any(|other| other.category() == Some(Category::String)) {
            Some(Category::String)
        } else if offered().all(|other| other.category() == first) {
            first
        } else {
            return;
        };
        let preferred = offered().any(|other| other.category() == category && other.is_preferred());
        narrowed.retain(|overload| {
            let parameter = overload.parameter(position);
            parameter.category() == category && parameter.is_preferred() == preferred
        });
    }
    if !narrowed.is_empty() {
        *candidates = narrowed;
    }
}

/// If all typed arguments have one type, reads the untyped literals as that type too.
fn narrow_by_known_type<B>(candidates: &mut Vec<&Overload<B>>, arguments: &[Type]) {
    let mut known = arguments.iter().copied().filter(|&ty| ty != Type::Unknown);
    if let Some(first) = known.next()
        && known.all(|ty| ty == first)
    {
        let assumed = vec![first; arguments.len()];
        candidates.retain(|overload| overload.accepts(&assumed));
    }
}

/// Makes resolved overloads equal when their names and parameters are.
macro_rules! equal_by_signature {
    ($resolved:ty) => {
        impl PartialEq for $resolved {
            fn eq(&self, other: &Self) -> bool {
                self.name == other.name && self.parameters == other.parameters
            }
        }

        impl Eq for $resolved {}
    };
}
pub(crate) use equal_by_signature;
