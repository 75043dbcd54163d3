//! Type names, and making an expression have a type.

use graphite_storage::catalog::ColumnDefinition;
use graphite_types::{
    CastContext, DeclaredType, Environment, Error, Result, Type, Value, bail, cast, cast_context,
    common_type, error,
};
use sqlparser::ast;

use super::Binder;
use crate::datum::type_of;
use crate::plan::{Expr, Op};

/// Types that PostgreSQL has and Graphite does not.
const LACKING: &[&str] = &[
    "bit",
    "bit varying",
    "box",
    "bpchar",
    "char",
    "character",
    "cidr",
    "circle",
    "daterange",
    "inet",
    "int4range",
    "int8range",
    "json",
    "jsonb",
    "line",
    "lseg",
    "macaddr",
    "money",
    "name",
    "numrange",
    "oid",
    "path",
    "point",
    "polygon",
    "regclass",
    "regtype",
    "time",
    "time with time zone",
    "time without time zone",
    "timetz",
    "tsquery",
    "tsrange",
    "tstzrange",
    "tsvector",
    "varbit",
    "xml",
];

pub(crate) fn declared_type(syntax: &ast::DataType) -> Result<DeclaredType> {
    if let ast::DataType::Array(ast::ArrayElemTypeDef::SquareBracket(element, _)) = syntax {
        let element = declared_type(element)?;
        return Ok(DeclaredType { ty: element.ty.array().unwrap_or(element.ty), ..element });
    }
    // sqlparser has a variant for each spelling in each dialect, and prints it as it was written.
    let written = syntax.to_string().to_ascii_lowercase().replace('"', "");
    let written = written.strip_prefix("pg_catalog.").unwrap_or(&written);
    let (head, (arguments, tail)) =
        written.split_once('(').map_or((written, ("", "")), |(head, rest)| {
            (head, rest.split_once(')').unwrap_or((rest, "")))
        });
    let name = format!("{head}{tail}");
    let arguments = arguments
        .split_terminator(',')
        .map(|argument| argument.trim().parse())
        .collect::<Result<Vec<i64>, _>>();
    let arguments = arguments
        .map_err(|_| error!(InvalidParameterValue, "invalid type modifier in {written}"))?;
    match (name.as_str(), &arguments[..], Type::from_name(&name)) {
        ("float", [1..=24], _) => Ok(Type::Float4.into()),
        ("float", [] | [25..=53], _) => Ok(Type::Float8.into()),
        (_, _, Some(ty)) => DeclaredType::new(ty, &arguments),
        _ if LACKING.contains(&name.as_str()) || name.starts_with("interval ") => {
            Err(Error::unsupported(format!("the type {name}")))
        }
        _ => bail!(UndefinedObject, "type \"{name}\" does not exist"),
    }
}

/// Text sorts by code point, which is what these collations ask for.
pub(crate) fn check_collation(name: &str) -> Result<()> {
    match name {
        "C" | "POSIX" | "default" | "ucs_basic" => Ok(()),
        _ => Err(Error::unsupported(format!("the collation \"{name}\""))),
    }
}

/// `None` if `context` allows no cast between the types.
pub(super) fn convert(
    expr: Expr,
    to: DeclaredType,
    context: CastContext,
    environment: &Environment,
) -> Result<Option<Expr>> {
    let from = expr.ty;
    if cast_context(from, to.ty).is_none_or(|least| least > context) {
        return Ok(None);
    }
    let widens = matches!(
        (from, to.ty),
        (Type::Int2, Type::Int4 | Type::Int8)
            | (Type::Int4, Type::Int8)
            | (Type::Float4, Type::Float8)
    );
    let same_values = from == to.ty || widens || from.is_text() && to.ty.is_text();
    Ok(Some(match expr.op {
        _ if same_values && to.modifier < 0 => Expr { ty: to.ty, ..expr },
        Op::Literal(value) if from == Type::Unknown => {
            Expr::literal(to.apply(cast(value, from, to.ty, environment)?, context)?, to.ty)
        }
        _ => Expr::new(Op::Cast(to, context), vec![expr], to.ty),
    }))
}

/// Makes `value` fit to be stored in `column`.
pub(crate) fn assign(
    value: Expr,
    column: &ColumnDefinition,
    environment: &Environment,
) -> Result<Expr> {
    let (from, to) = (value.ty, type_of(column));
    convert(value, to, CastContext::Assignment, environment)?.ok_or_else(|| {
        error!(
            DatatypeMismatch,
            "column \"{}\" is of type {} but expression is of type {from}", column.name, to.ty
        )
        .with_hint("You will need to rewrite or cast the expression.")
    })
}

impl Binder<'_> {
    pub(super) fn cast(&self, expr: Expr, to: DeclaredType) -> Result<Expr> {
        let from = expr.ty;
        convert(expr, to, CastContext::Explicit, &self.context.environment)?
            .ok_or_else(|| error!(CannotCoerce, "cannot cast type {from} to {}", to.ty))
    }

    /// For a type that resolution has chosen, so that the cast is known to exist.
    pub(super) fn coerce(&self, expr: Expr, to: Type) -> Result<Expr> {
        self.cast(expr, to.into())
    }

    pub(super) fn coerce_each(&self, exprs: Vec<Expr>, types: &[Type]) -> Result<Vec<Expr>> {
        exprs.into_iter().zip(types).map(|(expr, ty)| self.coerce(expr, *ty)).collect()
    }

    /// For an operand of `construct`, which needs one type.
    pub(super) fn expect_type(&self, expr: Expr, to: Type, construct: &str) -> Result<Expr> {
        let from = expr.ty;
        convert(expr, to.into(), CastContext::Assignment, &self.context.environment)?
            .filter(|_| !to.is_text() || from.is_text() || from == Type::Unknown)
            .ok_or_else(|| {
                error!(
                    DatatypeMismatch,
                    "argument of {construct} must be type {to}, not type {from}"
                )
            })
    }

    /// Gives `exprs` their common type, and returns it.
    pub(super) fn unify(&self, exprs: &mut [Expr], construct: &str) -> Result<Type> {
        let ty = common_type(&exprs.iter().map(|expr| expr.ty).collect::<Vec<_>>(), construct)?;
        for expr in exprs {
            *expr = self.coerce(std::mem::replace(expr, Expr::literal(Value::Null, ty)), ty)?;
        }
        Ok(ty)
    }

    /// An untyped literal that nothing gave a type is text.
    pub(super) fn settle(&self, expr: Expr) -> Result<Expr> {
        if expr.ty == Type::Unknown { self.coerce(expr, Type::Text) } else { Ok(expr) }
    }
}
