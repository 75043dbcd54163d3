//! The names of outputs that have no alias.

use sqlparser::ast::{self, Expr as Syntax, SelectItem};

use super::{declared_type, object_name};
use crate::parse::fold;

/// The name that PostgreSQL gives an output without an alias, and whether it is a weak one.
pub(super) fn implied_name(syntax: &Syntax) -> Option<(String, bool)> {
    let strong = |name: &str| Some((name.to_owned(), false));
    let of_type = |ty| {
        declared_type(ty).ok().map(|ty| {
            (
                if let graphite_types::Type::Array(element) = ty.ty { *element } else { ty.ty }
                    .internal_name()
                    .to_owned(),
                true,
            )
        })
    };
    match syntax {
        Syntax::Identifier(name) => strong(&fold(name)),
        Syntax::CompoundIdentifier(names) => strong(&fold(names.last()?)),
        Syntax::CompoundFieldAccess { root, access_chain } => {
            let last_field = access_chain.iter().rev().find_map(|step| {
                if let ast::AccessExpr::Dot(name) = step { Some(name) } else { None }
            });
            implied_name(last_field.unwrap_or(root))
        }
        Syntax::QualifiedWildcard(table, _) => strong(&object_name(table).ok()?.name),
        Syntax::Tuple(_) => strong("row"),
        Syntax::BinaryOp { op: ast::BinaryOperator::Overlaps, .. } => strong("overlaps"),
        Syntax::BinaryOp { left, op: ast::BinaryOperator::Custom(symbol), .. }
            if symbol == crate::parse::COLLATE =>
        {
            implied_name(left)
        }
        Syntax::Function(function) => strong(&object_name(&function.name).ok()?.name),
        Syntax::Nested(inner) | Syntax::Collate { expr: inner, .. } => implied_name(inner),
        Syntax::Cast { expr, data_type, .. } => {
            implied_name(expr).filter(|(_, weak)| !weak).or_else(|| of_type(data_type))
        }
        Syntax::TypedString(typed) => of_type(&typed.data_type),
        Syntax::Value(literal) if matches!(literal.value, ast::Value::NationalStringLiteral(_)) => {
            Some(("bpchar".to_owned(), true))
        }
        Syntax::Interval(_) => Some(("interval".to_owned(), true)),
        Syntax::Case { else_result, .. } => else_result
            .as_deref()
            .and_then(implied_name)
            .filter(|(_, weak)| !weak)
            .or(Some(("case".to_owned(), true))),
        Syntax::Subquery(query) => match query.body.as_select()?.projection.first()? {
            SelectItem::UnnamedExpr(first) => implied_name(first),
            SelectItem::ExprWithAlias { alias, .. } => strong(&fold(alias)),
            _ => None,
        },
        Syntax::Exists { .. } => strong("exists"),
        Syntax::Array(_) => strong("array"),
        Syntax::Extract { .. } => strong("extract"),
        Syntax::Ceil { .. } => strong("ceil"),
        Syntax::Floor { .. } => strong("floor"),
        Syntax::Position { .. } => strong("position"),
        Syntax::Overlay { .. } => strong("overlay"),
        Syntax::AtTimeZone { .. } => strong("timezone"),
        Syntax::Substring { shorthand, .. } => {
            strong(if *shorthand { "substr" } else { "substring" })
        }
        Syntax::Trim { trim_where: Some(ast::TrimWhereField::Leading), .. } => strong("ltrim"),
        Syntax::Trim { trim_where: Some(ast::TrimWhereField::Trailing), .. } => strong("rtrim"),
        Syntax::Trim { .. } => strong("btrim"),
        _ => None,
    }
}
