//! Type names, and making an expression have a type.

use graphite_storage::catalog::ColumnDefinition;
use graphite_types::{
    CastContext, DeclaredType, Error, Result, Type, Value, bail, cast, cast_context, common_type,
    error,
};
use sqlparser::ast;

use super::Binder;
use crate::execute::Context;
use graphite_plan::datum::type_of;
use graphite_plan::{Expr, Op};

/// Types that PostgreSQL has and Graphite does not.
const LACKING: &[&str] = &[
    "bit",
    "bit varying",
    "box",
    "cidr",
    "circle",
    "daterange",
    "inet",
    "int4range",
    "int8range",
    "line",
    "lseg",
    "macaddr",
    "money",
    "numrange",
    "path",
    "point",
    "polygon",
    "time with time zone",
    "timetz",
    "tsquery",
    "tsrange",
    "tstzrange",
    "tsvector",
    "varbit",
    "xml",
    "aclitem",
    "cid",
    "jsonpath",
    "macaddr8",
    "pg_lsn",
    "pg_node_tree",
    "record",
    "regcollation",
    "regconfig",
    "regdictionary",
    "regoper",
    "regoperator",
    "regprocedure",
    "tid",
    "xid",
    "xid8",
];

pub(crate) fn declared_type(syntax: &ast::DataType) -> Result<DeclaredType> {
    if let ast::DataType::Array(ast::ArrayElemTypeDef::SquareBracket(element, _)) = syntax {
        let element = declared_type(element)?;
        return Ok(DeclaredType { ty: element.ty.array().unwrap_or(element.ty), ..element });
    }
    // sqlparser has a variant for each spelling in each dialect, and prints it as it was written.
    let written = syntax.to_string().to_ascii_lowercase().replace('"', "");
    // A quoted or qualified name is the catalog's, in which "char" is the type of one byte.
    let is_keyword = !matches!(syntax, ast::DataType::Custom(..));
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
        ("char", _, _) if !is_keyword => DeclaredType::new(Type::Char, &arguments),
        ("char" | "character" | "nchar", [], _) => DeclaredType::new(Type::Bpchar, &[1]),
        ("char" | "character" | "nchar", _, _) => DeclaredType::new(Type::Bpchar, &arguments),
        ("float", [1..=24], _) => Ok(Type::Float4.into()),
        ("float", [] | [25..=53], _) => Ok(Type::Float8.into()),
        (_, _, Some(ty)) => DeclaredType::new(ty, &arguments),
        _ if LACKING.contains(&name.as_str()) || name.starts_with("interval ") => {
            Err(Error::unsupported(format!("the type {name}")))
        }
        _ => bail!(UndefinedObject, "type \"{name}\" does not exist"),
    }
}

pub(super) fn array_type(element: Type) -> Result<Type> {
    element
        .array()
        .ok_or_else(|| error!(UndefinedObject, "could not find array type for data type {element}"))
}

/// For a key of a sort, which needs "an ordering" operator, or of a group, which needs "an equality".
pub(super) fn require_operator(ty: Type, kind: &str) -> Result<()> {
    if !ty.is_comparable() {
        bail!(UndefinedFunction, "could not identify {kind} operator for type {ty}");
    }
    Ok(())
}

/// Text sorts by code point, which is what these collations ask for.
pub(crate) fn check_collation(name: &str) -> Result<()> {
    match name {
        "C" | "POSIX" | "default" | "ucs_basic" => Ok(()),
        _ => Err(Error::unsupported(format!("the collation \"{name}\""))),
    }
}

/// `None` if no cast is `allowed` between the types.
pub(super) fn convert(
    mut expr: Expr,
    to: DeclaredType,
    allowed: CastContext,
    context: &Context,
) -> Result<Option<Expr>> {
    if let (Op::Parameter(index), Type::Unknown) = (&expr.op, expr.ty) {
        context.parameters.infer(*index, to.ty);
        expr.ty = to.ty;
    }
    let from = expr.ty;
    if cast_context(from, to.ty).is_none_or(|least| least > allowed) {
        return Ok(None);
    }
    let widens = matches!(
        (from, to.ty),
        (Type::Int2, Type::Int4 | Type::Int8)
            | (Type::Int4, Type::Int8)
            | (Type::Float4, Type::Float8)
    );
    let same_values = from == to.ty
        || widens
        || from.is_oid() && to.ty == Type::Oid
        || matches!(
            (from, to.ty),
            (Type::Text | Type::Varchar | Type::Name, Type::Text | Type::Varchar)
        );
    Ok(Some(match expr.op {
        _ if same_values && to.modifier < 0 => Expr { ty: to.ty, ..expr },
        Op::Literal(value) if from == Type::Unknown => {
            let literal = Expr::literal(
                to.apply(cast(value, from, to.ty, &context.environment)?, allowed)?,
                to.ty,
            );
            // An output takes its modifier from the cast.
            let is_shown = to.modifier >= 0 && allowed == CastContext::Explicit;
            if is_shown { Expr::new(Op::Cast(to, allowed), vec![literal], to.ty) } else { literal }
        }
        _ => Expr::new(Op::Cast(to, allowed), vec![expr], to.ty),
    }))
}

/// Makes `value` fit to be stored in `column`.
pub(crate) fn assign(value: Expr, column: &ColumnDefinition, context: &Context) -> Result<Expr> {
    let (from, to) = (value.ty, type_of(column));
    convert(value, to, CastContext::Assignment, context)?.ok_or_else(|| {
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
        self.infer_through(&expr, to.ty);
        self.note_type(&expr, to.ty);
        convert(expr, to, CastContext::Explicit, self.context)?
            .ok_or_else(|| error!(CannotCoerce, "cannot cast type {from} to {}", to.ty))
    }

    /// A subquery's output that is a bare parameter takes its type from the column's use.
    pub(super) fn infer_through(&self, expr: &Expr, ty: Type) {
        if let Some(index) = expr.as_column().and_then(|column| self.untyped.get(&column.id)) {
            self.context.parameters.infer(*index, ty);
        }
    }

    /// Gives a parameter that has no type yet this one, and leaves all else alone.
    pub(super) fn typed_parameter(&self, expr: Expr, ty: Type) -> Result<Expr> {
        if matches!((&expr.op, expr.ty), (Op::Parameter(_), Type::Unknown)) {
            self.coerce(expr, ty)
        } else {
            Ok(expr)
        }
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
        self.note_type(&expr, to);
        convert(expr, to.into(), CastContext::Assignment, self.context)?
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
