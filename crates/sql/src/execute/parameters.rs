//! A statement's `$1`, `$2` and so on: their types, and their values once it runs.

use std::sync::Arc;

use graphite_types::{Result, Type, Value, bail, error};
use parking_lot::Mutex;

/// The protocol counts them in 16 bits.
const MOST_PARAMETERS: usize = u16::MAX as usize;

/// A parameter that a plan was built on, and its value then.
pub(crate) type Assumption = (usize, Option<Value>);

#[derive(Default)]
pub(crate) struct Parameters {
    known: Known,
    assumed: Mutex<Vec<Assumption>>,
}

#[derive(Default)]
enum Known {
    #[default]
    None,
    /// `None` for one that is neither declared nor mentioned yet.
    Inferring(Mutex<Vec<Option<Type>>>),
    Types(Arc<[Type]>),
    Values(Arc<[Type]>, Arc<[Value]>),
}

impl Parameters {
    fn new(known: Known) -> Self {
        Self { known, assumed: Mutex::default() }
    }

    /// For finding the types that are not `declared`.
    pub fn inferring(declared: &[Type]) -> Self {
        let declared = declared.iter().map(|&ty| Some(ty).filter(|ty| *ty != Type::Unknown));
        Self::new(Known::Inferring(Mutex::new(declared.collect())))
    }

    pub fn of_types(types: Arc<[Type]>) -> Self {
        Self::new(Known::Types(types))
    }

    pub fn of_values(types: Arc<[Type]>, values: Arc<[Value]>) -> Self {
        Self::new(Known::Values(types, values))
    }

    /// [`Type::Unknown`] until it has been inferred.
    pub fn type_of(&self, index: usize) -> Result<Type> {
        match &self.known {
            Known::Inferring(types) if index < MOST_PARAMETERS => {
                let mut types = types.lock();
                let len = types.len().max(index + 1);
                types.resize(len, None);
                Ok(*types[index].get_or_insert(Type::Unknown))
            }
            Known::Types(types) | Known::Values(types, _) if index < types.len() => {
                Ok(types[index])
            }
            _ => bail!(UndefinedParameter, "there is no parameter ${}", index.wrapping_add(1)),
        }
    }

    /// The first use that needs a type decides it.
    pub fn infer(&self, index: usize, ty: Type) {
        if let Known::Inferring(types) = &self.known
            && let Some(Some(open @ Type::Unknown)) = types.lock().get_mut(index)
        {
            *open = ty;
        }
    }

    /// Every type. One that no use decided is text.
    pub fn types(&self) -> Result<Arc<[Type]>> {
        let settle = |(index, ty): (usize, &Option<Type>)| match ty {
            None => bail!(
                IndeterminateDatatype,
                "could not determine data type of parameter ${}",
                index + 1
            ),
            Some(Type::Unknown) => Ok(Type::Text),
            Some(ty) => Ok(*ty),
        };
        match &self.known {
            Known::None => Ok(Arc::default()),
            Known::Inferring(types) => types.lock().iter().enumerate().map(settle).collect(),
            Known::Types(types) | Known::Values(types, _) => Ok(types.clone()),
        }
    }

    fn get(&self, index: usize) -> Option<&Value> {
        if let Known::Values(_, values) = &self.known { values.get(index) } else { None }
    }

    pub fn value(&self, index: usize) -> Result<Value> {
        let missing = || error!(UndefinedParameter, "no value found for parameter {}", index + 1);
        self.get(index).cloned().ok_or_else(missing)
    }

    /// A value for the plan to be built on. `None` while the statement is only described.
    pub fn assume(&self, index: usize) -> Option<Value> {
        self.assumed.lock().push_mut((index, self.get(index).cloned())).1.clone()
    }

    pub fn take_assumptions(&self) -> Vec<Assumption> {
        std::mem::take(&mut self.assumed.lock())
    }

    pub fn bear_out(&self, assumptions: &[Assumption]) -> bool {
        assumptions.iter().all(|(index, value)| self.get(*index) == value.as_ref())
    }
}
