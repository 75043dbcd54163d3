//! The types that a signature can declare, and how the polymorphic ones become real types.

use graphite_types::{CastContext, Category, Error, Result, Type, bail, cast_context, common_type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parameter {
    Exact(Type),
    /// Any type, unrelated to the other parameters.
    Any,
    /// Any type but an array, unrelated to the other parameters.
    NonArray,
    /// One or more trailing arguments of any types.
    Variadic,
    /// `anyelement` and `anyarray`: all must have the very same element type.
    Element,
    Array,
    /// `anycompatible` and `anycompatiblearray`: all are cast to a common element type.
    CompatibleElement,
    CompatibleArray,
    /// A record with any fields.
    Record,
    /// Only as a result: a record of an `Element`, `x`, and its position, `n`.
    NumberedElement,
}

pub(crate) const BOOL: Parameter = Parameter::Exact(Type::Bool);
pub(crate) const INT2: Parameter = Parameter::Exact(Type::Int2);
pub(crate) const INT4: Parameter = Parameter::Exact(Type::Int4);
pub(crate) const INT8: Parameter = Parameter::Exact(Type::Int8);
pub(crate) const FLOAT4: Parameter = Parameter::Exact(Type::Float4);
pub(crate) const FLOAT8: Parameter = Parameter::Exact(Type::Float8);
pub(crate) const NUMERIC: Parameter = Parameter::Exact(Type::Numeric);
pub(crate) const TEXT: Parameter = Parameter::Exact(Type::Text);
pub(crate) const BYTEA: Parameter = Parameter::Exact(Type::Bytea);
pub(crate) const DATE: Parameter = Parameter::Exact(Type::Date);
pub(crate) const TIMESTAMP: Parameter = Parameter::Exact(Type::Timestamp);
pub(crate) const TIMESTAMPTZ: Parameter = Parameter::Exact(Type::TimestampTz);
pub(crate) const INTERVAL: Parameter = Parameter::Exact(Type::Interval);
pub(crate) const UUID: Parameter = Parameter::Exact(Type::Uuid);
pub(crate) const TIME: Parameter = Parameter::Exact(Type::Time);
pub(crate) const BPCHAR: Parameter = Parameter::Exact(Type::Bpchar);
pub(crate) const NAME: Parameter = Parameter::Exact(Type::Name);
pub(crate) const OID: Parameter = Parameter::Exact(Type::Oid);
pub(crate) const JSON: Parameter = Parameter::Exact(Type::Json);
pub(crate) const JSONB: Parameter = Parameter::Exact(Type::Jsonb);
pub(crate) const INT4_ARRAY: Parameter = Parameter::Exact(Type::Array(&Type::Int4));
pub(crate) const TEXT_ARRAY: Parameter = Parameter::Exact(Type::Array(&Type::Text));
/// Narrowest first.
pub(crate) const INTEGERS: [Parameter; 3] = [INT2, INT4, INT8];

impl Parameter {
    /// Whether the argument fits, leaving aside its agreement with the other arguments.
    pub(crate) fn accepts(self, argument: Type) -> bool {
        match self {
            _ if argument == Type::Unknown => true,
            Self::Exact(ty) => is_implicit(argument, ty),
            Self::Any | Self::Variadic | Self::Element => true,
            Self::NonArray | Self::CompatibleElement => argument.element().is_none(),
            Self::Array | Self::CompatibleArray => argument.element().is_some(),
            Self::Record | Self::NumberedElement => argument.fields().is_some(),
        }
    }

    /// The OID of the type or pseudo-type.
    pub(crate) fn oid(self) -> u32 {
        match self {
            Self::Exact(ty) => ty.oid(),
            Self::Any | Self::Variadic => 2276,
            Self::NonArray => 2776,
            Self::Element => 2283,
            Self::Array => 2277,
            Self::CompatibleElement => 5077,
            Self::CompatibleArray => 5078,
            Self::Record | Self::NumberedElement => 2249,
        }
    }

    /// `None` stands for the category of pseudo-types.
    pub(crate) fn category(self) -> Option<Category> {
        match self {
            Self::Exact(ty) => Some(ty.category()),
            _ => None,
        }
    }

    pub(crate) fn is_preferred(self) -> bool {
        matches!(self, Self::Exact(ty) if ty.is_preferred())
    }

    /// The real type, given the argument in this place and the call's [`shared_element`].
    pub(crate) fn instantiate(self, argument: Type, element: Type) -> Result<Type> {
        match self {
            Self::Exact(ty) => Ok(ty),
            Self::Any | Self::NonArray | Self::Variadic => Ok(or_text(argument)),
            Self::Record if argument == Type::Unknown => {
                Err(Error::unsupported("input of anonymous composite types"))
            }
            Self::Record => Ok(argument),
            Self::NumberedElement => {
                Type::record(&[("x".to_owned(), element), ("n".to_owned(), Type::Int4)])
            }
            Self::Element | Self::Array if element == Type::Unknown => bail!(
                DatatypeMismatch,
                "could not determine polymorphic type because input has type unknown"
            ),
            Self::Element | Self::CompatibleElement => Ok(or_text(element)),
            // A cast would lose the lower bound, and every integer is the same kind of value.
            Self::CompatibleArray if argument.is_vector() => {
                if !element.is_integer() && element != Type::Oid {
                    return Err(Error::unsupported(format!("reading {argument} as {element}[]")));
                }
                Ok(argument)
            }
            Self::Array | Self::CompatibleArray => or_text(element)
                .array()
                .ok_or_else(|| Error::unsupported("a multidimensional array")),
        }
    }
}

/// The element type that the polymorphic parameters share: `Unknown` if no argument tells, and
/// `None` if the arguments disagree.
pub(crate) fn shared_element(parameters: &[Parameter], arguments: &[Type]) -> Option<Type> {
    let mut shared = Type::Unknown;
    for (&parameter, &argument) in parameters.iter().zip(arguments) {
        let element = match parameter {
            _ if argument == Type::Unknown => continue,
            Parameter::Element | Parameter::CompatibleElement => argument,
            Parameter::Array | Parameter::CompatibleArray => argument.element()?,
            _ => continue,
        };
        if shared == Type::Unknown || shared == element {
            shared = element;
        } else if matches!(parameter, Parameter::Element | Parameter::Array) {
            return None;
        } else {
            shared = common_type(&[shared, element], "argument")
                .ok()
                .filter(|&common| is_implicit(shared, common) && is_implicit(element, common))?;
        }
    }
    Some(shared)
}

fn is_implicit(from: Type, to: Type) -> bool {
    from == to || cast_context(from, to) == Some(CastContext::Implicit)
}

fn or_text(ty: Type) -> Type {
    if ty == Type::Unknown { Type::Text } else { ty }
}
