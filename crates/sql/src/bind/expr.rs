//! Binding an expression: one arm for each form.

use graphite_functions::resolve_operator;
use graphite_types::{Error, Result, Type, Value, bail, error};
use sqlparser::ast::{self, BinaryOperator, Expr as Syntax, UnaryOperator};
use sqlparser::tokenizer::Location;

use super::{Binder, check_collation, declared_type, object_name, start_of_name};
use crate::parse::{COLLATE, ESCAPE, IS_DISTINCT, IS_NOT_DISTINCT, mark};
use graphite_plan::{Expr, Op, SubqueryKind};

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
pub(super) fn symbol_of(operator: &BinaryOperator) -> Result<String> {
    let BinaryOperator::PGCustomBinaryOperator(parts) = operator else {
        return Ok(operator.to_string());
    };
    match &parts[..] {
        [symbol] => Ok(symbol.clone()),
        [schema, symbol] if schema.trim_matches('"').eq_ignore_ascii_case("pg_catalog") => {
            Ok(symbol.clone())
        }
        _ => bail!(UndefinedFunction, "operator does not exist: {}", parts.join(".")),
    }
}

/// What follows `mark`, if that is how `syntax` starts.
pub(super) fn marked<'s>(syntax: &'s Syntax, mark: &str) -> Option<&'s Syntax> {
    match syntax {
        Syntax::Prefixed { prefix, value } if prefix.value == mark => Some(value),
        _ => None,
    }
}

/// The array or subquery after ANY or ALL, and whether it is ALL.
pub(super) fn quantifier(syntax: &Syntax) -> Option<(&Syntax, bool)> {
    marked(syntax, mark::ANY)
        .map(|set| (set, false))
        .or_else(|| Some((marked(syntax, mark::ALL)?, true)))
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
        if let Some(values) = self.row_values(syntax)? {
            return self.row(values);
        }
        match syntax {
            Syntax::Identifier(name) => self.identifier(name),
            Syntax::CompoundIdentifier(names) => self.qualified(names),
            Syntax::CompoundFieldAccess { root, access_chain } => self.access(root, access_chain),
            Syntax::Value(literal) => {
                Ok(self.note_string(self.literal(&literal.value)?, literal.span))
            }
            Syntax::TypedString(typed) => {
                let mut ty = declared_type(&typed.data_type)?;
                // Only here does `char` with no length take any.
                if matches!(
                    typed.data_type,
                    ast::DataType::Char(None) | ast::DataType::Character(None)
                ) {
                    ty.modifier = -1;
                }
                let value = self.note_string(self.literal(&typed.value.value)?, typed.value.span);
                self.note_cast(&value);
                self.cast(value, ty)
            }
            Syntax::Interval(interval) => self.interval(interval),
            Syntax::Nested(inner) => self.expr(inner),
            Syntax::Collate { expr, collation } => {
                self.collate(expr, &object_name(collation)?.name)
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
                    (Syntax::Array(array), Some(element)) if to.ty.lower_bound() == 1 => {
                        self.array(array, Some(element))?
                    }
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
                self.note_cast(&value);
                self.cast(value, to)
            }
            Syntax::UnaryOp { op, expr } => self.unary(op, expr),
            Syntax::BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
                self.connective(op, syntax)
            }
            Syntax::BinaryOp { left, op, right } => self.binary(left, &symbol_of(op)?, right),
            Syntax::Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref())
            }
            Syntax::Array(array) => self.array(array, None),
            Syntax::Function(function) => self.function(function),
            Syntax::Subquery(query) => self.subquery(SubqueryKind::Scalar, query),
            Syntax::Exists { subquery, negated } => {
                Ok(self.subquery(SubqueryKind::Exists, subquery)?.negated_if(*negated))
            }
            Syntax::QualifiedWildcard(table, _) => self.whole_row(&self.name(table)?),
            Syntax::Rollup(_) | Syntax::Cube(_) | Syntax::GroupingSets(_) => {
                bail!(SyntaxError, "{syntax} can only be an item of GROUP BY or GROUPING SETS")
            }
            Syntax::Prefixed { prefix, .. } => bail!(
                SyntaxError,
                "syntax error at or near \"{}\"",
                prefix.value.trim_matches(['<', '>'])
            ),
            _ => match self.predicate(syntax)? {
                Some(predicate) => Ok(predicate),
                None => self.keyword_call(syntax),
            },
        }
    }

    fn collate(&mut self, syntax: &Syntax, collation: &str) -> Result<Expr> {
        check_collation(collation)?;
        let value = self.expr(syntax)?;
        match value.ty.element().unwrap_or(value.ty) {
            Type::Unknown | Type::Text | Type::Varchar | Type::Bpchar | Type::Name => Ok(value),
            _ => bail!(DatatypeMismatch, "collations are not supported by type {}", value.ty),
        }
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
        match (symbol, right) {
            (COLLATE, Syntax::Identifier(name)) => {
                return self.collate(left, &crate::parse::fold(name));
            }
            (COLLATE, Syntax::CompoundIdentifier(names)) => {
                return self.collate(left, &object_name(&names.clone().into())?.name);
            }
            (COLLATE, _) => bail!(SyntaxError, "COLLATE needs a collation's name"),
            (ESCAPE, _) => bail!(SyntaxError, "syntax error at or near \"ESCAPE\""),
            ("OVERLAPS", _) => {
                let periods = [self.operands(left)?, self.operands(right)?];
                if periods.iter().any(|period| period.len() != 2) {
                    bail!(SyntaxError, "wrong number of parameters for OVERLAPS expression");
                }
                return self.call("overlaps", periods.concat());
            }
            _ => {}
        }
        if let Some((set, all)) = quantifier(right) {
            return self.quantified(left, symbol, set, all);
        }
        if let Some(comparison) = super::predicate::comparison_of(symbol) {
            let left = self.operands(left)?;
            let right = self.operands_against(&left, right)?;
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
        self.refuse_sets(&arguments, "CASE")?;
        Ok(Expr::new(if operand.is_some() { Op::CaseOf } else { Op::Case }, arguments, ty))
    }

    /// `element` is the type that a cast around the array asks for.
    pub(super) fn array(&mut self, array: &ast::Array, element: Option<Type>) -> Result<Expr> {
        let elements = self.exprs(&array.elem)?;
        self.array_of(elements, element)
    }

    pub(super) fn array_of(&self, mut elements: Vec<Expr>, element: Option<Type>) -> Result<Expr> {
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
        Ok(Expr::new(Op::Array, elements, super::coerce::array_type(ty)?))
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
            other => return Err(Error::unsupported(format!("the expression {other}"))),
        };
        let arguments = self.exprs(arguments)?;
        self.call(name, arguments)
    }
}
