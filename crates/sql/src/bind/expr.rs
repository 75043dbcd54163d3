//! Binding an expression: one arm for each form.

use graphite_functions::resolve_operator;
use graphite_types::{Error, Result, Type, Value, bail, error};
use sqlparser::ast::{self, BinaryOperator, Expr as Syntax, UnaryOperator};
use sqlparser::tokenizer::Location;

use super::{Binder, check_collation, declared_type, object_name, start_of_name};
use crate::parse::{IS_DISTINCT, IS_NOT_DISTINCT, fold};
use crate::plan::{Expr, Op, SubqueryKind};

/// Where an expression begins, if sqlparser kept that.
pub(super) fn start_of(mut syntax: &Syntax) -> Location {
    loop {
        syntax = match syntax {
            Syntax::Identifier(name) => return name.span.start,
            Syntax::CompoundIdentifier(names) => return names[0].span.start,
            Syntax::Value(value) => return value.span.start,
            Syntax::TypedString(typed) => return typed.value.span.start,
            Syntax::Function(function) => return start_of_name(&function.name),
            Syntax::BinaryOp { left: inner, .. }
            | Syntax::Cast { expr: inner, .. }
            | Syntax::Nested(inner)
            | Syntax::InList { expr: inner, .. } => inner,
            _ => return Location::empty(),
        };
    }
}

pub(super) fn without_parentheses(mut syntax: &Syntax) -> &Syntax {
    while let Syntax::Nested(inner) = syntax {
        syntax = inner;
    }
    syntax
}

/// An operator as it is written, less any `OPERATOR(pg_catalog.…)` around it.
pub(super) fn symbol_of(operator: &BinaryOperator) -> String {
    match operator {
        BinaryOperator::PGCustomBinaryOperator(parts) => parts.last().cloned().unwrap_or_default(),
        other => other.to_string(),
    }
}

impl Binder<'_> {
    pub(super) fn expr(&mut self, syntax: &Syntax) -> Result<Expr> {
        self.nested(|binder| binder.form(syntax))
            .map_err(|error| self.locate(error, start_of(syntax)))
    }

    pub(super) fn exprs<'s>(
        &mut self,
        syntax: impl IntoIterator<Item = &'s Syntax>,
    ) -> Result<Vec<Expr>> {
        syntax.into_iter().map(|syntax| self.expr(syntax)).collect()
    }

    fn form(&mut self, syntax: &Syntax) -> Result<Expr> {
        match syntax {
            Syntax::Identifier(name) => self.identifier(name),
            Syntax::CompoundIdentifier(names) => self.qualified(names),
            Syntax::CompoundFieldAccess { root, access_chain } => self.access(root, access_chain),
            Syntax::Value(literal) => self.literal(&literal.value),
            Syntax::TypedString(typed) => {
                self.cast(self.literal(&typed.value.value)?, declared_type(&typed.data_type)?)
            }
            Syntax::Interval(interval) => self.interval(interval),
            Syntax::Nested(inner) => self.expr(inner),
            Syntax::Collate { expr, collation } => {
                check_collation(&object_name(collation)?.name).and_then(|()| self.expr(expr))
            }
            Syntax::Cast {
                kind: ast::CastKind::Cast | ast::CastKind::DoubleColon,
                expr,
                data_type,
                array: false,
                format: None,
            } => {
                let to = declared_type(data_type)?;
                let value = match (without_parentheses(expr), to.ty.element()) {
                    (Syntax::Array(array), Some(element)) => self.array(array, Some(element))?,
                    // Read as a numeric, or refused: never by way of a float.
                    (
                        Syntax::Value(ast::ValueWithSpan {
                            value: ast::Value::Number(digits, _),
                            ..
                        }),
                        _,
                    ) if to.ty == Type::Numeric => {
                        Expr::literal(Value::text(digits.as_str()), Type::Unknown)
                    }
                    _ => self.expr(expr)?,
                };
                self.cast(value, to)
            }
            Syntax::UnaryOp { op, expr } => self.unary(op, expr),
            Syntax::BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
                self.connective(op, syntax)
            }
            Syntax::BinaryOp { left, op, right } => self.binary(left, &symbol_of(op), right),
            Syntax::Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref())
            }
            Syntax::Array(array) => self.array(array, None),
            Syntax::Function(function) => self.function(function),
            Syntax::Subquery(query) => self.subquery(SubqueryKind::Scalar, query),
            Syntax::Exists { subquery, negated } => {
                Ok(self.subquery(SubqueryKind::Exists, subquery)?.negated_if(*negated))
            }
            Syntax::Tuple(_) => Err(Error::unsupported("a row value outside a comparison")),
            _ => match self.predicate(syntax)? {
                Some(predicate) => Ok(predicate),
                None => self.keyword_call(syntax),
            },
        }
    }

    fn identifier(&mut self, identifier: &ast::Ident) -> Result<Expr> {
        let name = fold(identifier);
        if let Some(field) = self.lookup(&name)? {
            return Ok(field.column.into());
        }
        match name.as_str() {
            _ if self.lookup_item(&name).is_ok() => {
                Err(Error::unsupported(format!("the whole-row value \"{name}\"")))
            }
            "current_user" | "session_user" | "user" | "current_role" | "current_catalog"
            | "current_schema"
                if identifier.quote_style.is_none() =>
            {
                self.call(&name, Vec::new())
            }
            "default" if identifier.quote_style.is_none() => {
                bail!(SyntaxError, "DEFAULT is not allowed in this context")
            }
            // sqlparser takes these for names, where a missing expression is the real fault.
            "from" | "where" | "select" | "group" | "order" | "and" | "or" | "then" | "else"
            | "when" | "end" | "as" | "on" | "union" | "limit" | "having"
                if identifier.quote_style.is_none() =>
            {
                bail!(SyntaxError, "syntax error at or near \"{}\"", identifier.value)
            }
            _ => bail!(UndefinedColumn, "column \"{name}\" does not exist"),
        }
    }

    fn qualified(&mut self, identifiers: &[ast::Ident]) -> Result<Expr> {
        let names: Vec<String> = identifiers.iter().map(fold).collect();
        let (table, name) = match &names[..] {
            [table, name] => (table, name),
            [schema, table, name] if schema == "public" => (table, name),
            _ => bail!(
                UndefinedTable,
                "invalid reference to FROM-clause entry \"{}\"",
                names.join(".")
            ),
        };
        let field = super::scope::only(&self.lookup_item(table)?.fields, name)?;
        field
            .map(|field| field.column.into())
            .ok_or_else(|| error!(UndefinedColumn, "column {table}.{name} does not exist"))
    }

    /// `a[i]`, `a[i:j]`, and either after a qualified name.
    fn access(&mut self, root: &Syntax, chain: &[ast::AccessExpr]) -> Result<Expr> {
        let (array, subscript) = match (root, chain) {
            (_, [ast::AccessExpr::Subscript(subscript)]) => (self.expr(root)?, subscript),
            (
                Syntax::Identifier(table),
                [
                    ast::AccessExpr::Dot(Syntax::Identifier(name)),
                    ast::AccessExpr::Subscript(subscript),
                ],
            ) => (self.qualified(&[table.clone(), name.clone()])?, subscript),
            _ => return Err(Error::unsupported("a field selection or a second subscript")),
        };
        if array.ty.element().is_none() {
            bail!(
                DatatypeMismatch,
                "cannot subscript type {} because it does not support subscripting",
                array.ty
            );
        }
        let mut index = |syntax: Option<&Syntax>, default: i32| match syntax {
            Some(syntax) => self
                .expr(syntax)
                .and_then(|index| self.expect_type(index, Type::Int4, "a subscript")),
            None => Ok(Expr::literal(Value::Int(default.into()), Type::Int4)),
        };
        let (name, arguments) = match subscript {
            ast::Subscript::Index { index: at } => {
                ("array_element", vec![array, index(Some(at), 0)?])
            }
            ast::Subscript::Slice { lower_bound, upper_bound, stride: None } => (
                "array_slice",
                vec![
                    array,
                    index(lower_bound.as_ref(), 1)?,
                    index(upper_bound.as_ref(), i32::MAX)?,
                ],
            ),
            ast::Subscript::Slice { .. } => {
                return Err(Error::unsupported("a slice with a stride"));
            }
        };
        self.call(name, arguments)
    }

    fn unary(&mut self, operator: &UnaryOperator, operand: &Syntax) -> Result<Expr> {
        match (operator, operand) {
            (UnaryOperator::Not, _) => Ok(self.boolean(operand, "NOT")?.negated_if(true)),
            (
                UnaryOperator::Minus,
                Syntax::Value(ast::ValueWithSpan {
                    value: ast::Value::Number(digits, false), ..
                }),
            ) => self.number(&format!("-{digits}")),
            _ => self
                .expr(operand)
                .and_then(|operand| self.operator(&operator.to_string(), None, operand)),
        }
    }

    pub(super) fn boolean(&mut self, syntax: &Syntax, construct: &str) -> Result<Expr> {
        let expr = self.expr(syntax)?;
        self.expect_type(expr, Type::Bool, construct)
            .map_err(|error| self.locate(error, start_of(syntax)))
    }

    /// A chain of ANDs or ORs is read in a loop, since generated ones can be very long.
    fn connective(&mut self, operator: &BinaryOperator, mut syntax: &Syntax) -> Result<Expr> {
        let mut operands = Vec::new();
        while let Syntax::BinaryOp { left, op, right } = syntax
            && op == operator
        {
            operands.push(&**right);
            syntax = left;
        }
        operands.push(syntax);
        let (op, name) =
            if *operator == BinaryOperator::And { (Op::And, "AND") } else { (Op::Or, "OR") };
        Ok(Expr::test(
            op,
            operands
                .into_iter()
                .rev()
                .map(|operand| self.boolean(operand, name))
                .collect::<Result<_>>()?,
        ))
    }

    fn binary(&mut self, left: &Syntax, symbol: &str, right: &Syntax) -> Result<Expr> {
        if [IS_DISTINCT, IS_NOT_DISTINCT].contains(&symbol) {
            return Ok(self.not_distinct(left, right)?.negated_if(symbol == IS_DISTINCT));
        }
        if let Some(comparison) = super::predicate::comparison_of(symbol) {
            if let (Syntax::Tuple(_), Syntax::Subquery(_)) = (left, right) {
                return Err(Error::unsupported("comparing a row with a subquery other than by IN"));
            }
            let (left, right) = (self.operands(left)?, self.operands(right)?);
            return self.compare_rows(comparison, left, right);
        }
        let (left, right) = (self.expr(left)?, self.expr(right)?);
        self.operator(symbol, Some(left), right)
    }

    pub(super) fn operator(
        &mut self,
        symbol: &str,
        left: Option<Expr>,
        right: Expr,
    ) -> Result<Expr> {
        let function = resolve_operator(symbol, left.as_ref().map(|left| left.ty), right.ty)?;
        self.apply(function, left.into_iter().chain([right]).collect())
    }

    fn case(
        &mut self,
        operand: Option<&Syntax>,
        branches: &[ast::CaseWhen],
        otherwise: Option<&Syntax>,
    ) -> Result<Expr> {
        let mut tests = self.exprs(operand)?;
        for branch in branches {
            tests.push(if operand.is_some() {
                self.expr(&branch.condition)?
            } else {
                self.boolean(&branch.condition, "CASE/WHEN")?
            });
        }
        if operand.is_some() {
            self.unify_for_comparison(&mut tests, "=")?;
        }
        // PostgreSQL looks at ELSE first when it picks the type.
        let mut results =
            vec![otherwise.map_or(Ok(Expr::literal(Value::Null, Type::Unknown)), |syntax| {
                self.expr(syntax)
            })?];
        results.extend(self.exprs(branches.iter().map(|branch| &branch.result))?);
        let ty = self.unify(&mut results, "CASE")?;
        let otherwise = results.remove(0);
        let mut tests = tests.into_iter();
        let mut arguments: Vec<Expr> = operand.and_then(|_| tests.next()).into_iter().collect();
        arguments.extend(
            tests.zip(results).flat_map(|(test, result)| [test, result]).chain([otherwise]),
        );
        Ok(Expr::new(if operand.is_some() { Op::CaseOf } else { Op::Case }, arguments, ty))
    }

    /// `element` is the type that a cast around the array asks for.
    pub(super) fn array(&mut self, array: &ast::Array, element: Option<Type>) -> Result<Expr> {
        let mut elements = self.exprs(&array.elem)?;
        if elements.iter().any(|element| element.ty.element().is_some()) {
            return Err(Error::unsupported("an array of more than one dimension"));
        }
        let ty = match element {
            Some(ty) => {
                elements = elements
                    .into_iter()
                    .map(|element| self.coerce(element, ty))
                    .collect::<Result<_>>()?;
                ty
            }
            None if elements.is_empty() => {
                return Err(error!(IndeterminateDatatype, "cannot determine type of empty array")
                    .with_hint("Cast it, as in ARRAY[]::integer[]."));
            }
            None => self.unify(&mut elements, "ARRAY")?,
        };
        Ok(Expr::new(Op::Array, elements, ty.array().expect("a scalar type")))
    }

    /// Functions whose arguments are set off by keywords.
    fn keyword_call(&mut self, syntax: &Syntax) -> Result<Expr> {
        let one = Syntax::value(ast::Value::Number("1".to_owned(), false));
        let field;
        let (name, arguments): (&str, Vec<&Syntax>) = match syntax {
            Syntax::AtTimeZone { timestamp, time_zone } => ("timezone", vec![time_zone, timestamp]),
            Syntax::Extract { field: unit, expr, .. } => {
                field = Syntax::value(ast::Value::SingleQuotedString(
                    unit.to_string().replace('\'', "").to_lowercase(),
                ));
                ("extract", vec![&field, expr])
            }
            Syntax::Ceil {
                expr,
                field: ast::CeilFloorKind::DateTimeField(ast::DateTimeField::NoDateTime),
            } => ("ceil", vec![expr]),
            Syntax::Floor {
                expr,
                field: ast::CeilFloorKind::DateTimeField(ast::DateTimeField::NoDateTime),
            } => ("floor", vec![expr]),
            Syntax::Position { expr, r#in } => ("position", vec![r#in, expr]),
            Syntax::Substring { expr, substring_from, substring_for, shorthand, .. } => {
                let from = substring_from.as_deref().or(substring_for.as_ref().map(|_| &one));
                (
                    if *shorthand { "substr" } else { "substring" },
                    [Some(&**expr), from, substring_for.as_deref()].into_iter().flatten().collect(),
                )
            }
            Syntax::Overlay { expr, overlay_what, overlay_from, overlay_for } => (
                "overlay",
                [&**expr, overlay_what, overlay_from]
                    .into_iter()
                    .chain(overlay_for.as_deref())
                    .collect(),
            ),
            Syntax::Trim { trim_where, trim_what, expr, trim_characters } => {
                let name = match trim_where {
                    Some(ast::TrimWhereField::Leading) => "ltrim",
                    Some(ast::TrimWhereField::Trailing) => "rtrim",
                    _ => "btrim",
                };
                (
                    name,
                    [&**expr]
                        .into_iter()
                        .chain(trim_what.as_deref())
                        .chain(trim_characters.iter().flatten())
                        .collect(),
                )
            }
            Syntax::Wildcard(_) | Syntax::QualifiedWildcard(..) => {
                return Err(Error::unsupported("a whole-row value"));
            }
            other => return Err(Error::unsupported(format!("the expression {other}"))),
        };
        let arguments = self.exprs(arguments)?;
        self.call(name, arguments)
    }
}
