//! Comparisons, tests and subqueries.

use graphite_types::{Error, Result, Type, Value, bail, common_type, error};
use sqlparser::ast::{self, Expr as Syntax};

use super::coerce::array_type;
use super::expr::{marked, quantifier, symbol_of, without_parentheses};
use super::{Binder, Relation};
use crate::parse::{ESCAPE, mark};
use graphite_plan::{Comparison, Expr, Op, Subplan, SubqueryKind};

pub(super) fn comparison_of(symbol: &str) -> Option<Comparison> {
    use Comparison::*;
    let symbol = if symbol == "!=" { "<>" } else { symbol };
    [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]
        .into_iter()
        .find(|comparison| comparison.symbol() == symbol)
}

/// The type in which values of `types` are compared.
fn comparison_type(types: &[Type], symbol: &str) -> Result<Type> {
    let other = types
        .iter()
        .find(|ty| ty.category() != types[0].category() && **ty != Type::Unknown)
        .unwrap_or(&types[types.len() - 1]);
    let mut known = types.iter().copied().filter(|ty| *ty != Type::Unknown);
    let first = known.next().unwrap_or(Type::Unknown);
    let common = known
        .chain(types.contains(&Type::Unknown).then_some(Type::Unknown))
        .try_fold(first, graphite_types::comparison_type);
    // Arrays have operators only for two of one type.
    let is_other_array = |ty: &Type| match (first, ty) {
        (Type::Array(a), Type::Array(b)) => a != *b && a.fields().is_none(),
        _ => false,
    };
    match common.filter(|_| !types.iter().any(is_other_array)) {
// It has no operators of its own, which shows in the type of a parameter.
Some(Type::Varchar) => Ok(Type::Text),
Some(Type::Float4) if types.iter().any(|ty| !matches!(ty, Type::Float4 | Type::Unknown)) => Ok(Type::Float8),
Some(ty) => Ok(ty),
None => Err(error!(UndefinedFunction, "operator does not exist: {} {symbol} {other}", types[0]).with_hint("No operator matches the given name and argument types. You might need to add explicit type casts.")),
    }
}

impl Binder<'_> {
    /// `None` if `syntax` is no predicate.
    pub(super) fn predicate(&mut self, syntax: &Syntax) -> Result<Option<Expr>> {
        Ok(Some(match syntax {
            Syntax::IsNull(operand) | Syntax::IsNotNull(operand) => {
                let negated = matches!(syntax, Syntax::IsNotNull(_));
                let values = match self.row_values(without_parentheses(operand))? {
                    Some(values) => values,
                    None => match self.expr(operand)? {
                        record if record.ty.fields().is_some() => {
                            self.fields_of(&record)?.into_iter().map(|field| field.1).collect()
                        }
                        value => vec![value],
                    },
                };
                Expr::all(
                    values
                        .into_iter()
                        .map(|value| Expr::test(Op::IsNull, vec![value]).negated_if(negated))
                        .collect(),
                )
            }
            Syntax::IsTrue(operand) => self.is(operand, Value::Bool(true))?,
            Syntax::IsFalse(operand) => self.is(operand, Value::Bool(false))?,
            Syntax::IsUnknown(operand) => self.is(operand, Value::Null)?,
            Syntax::IsNotTrue(operand) => self.is(operand, Value::Bool(true))?.negated_if(true),
            Syntax::IsNotFalse(operand) => self.is(operand, Value::Bool(false))?.negated_if(true),
            Syntax::IsNotUnknown(operand) => self.is(operand, Value::Null)?.negated_if(true),
            Syntax::Between { expr, negated, low, high } => {
                let symmetric = marked(low, mark::SYMMETRIC);
                let (value, low, high) = (
                    self.operands(expr)?,
                    self.operands(symmetric.unwrap_or(low))?,
                    self.operands(high)?,
                );
                let mut within = self.between(&value, &low, &high)?;
                if symmetric.is_some() {
                    within = Expr::test(Op::Or, vec![within, self.between(&value, &high, &low)?]);
                }
                within.negated_if(*negated)
            }
            Syntax::InList { expr, list, negated } => {
                self.in_list(expr, list)?.negated_if(*negated)
            }
            Syntax::InSubquery { expr, subquery, negated } => {
                self.any_row(expr, Comparison::Equal, subquery)?.negated_if(*negated)
            }
            Syntax::AnyOp { left, compare_op, right, .. } => {
                self.quantified(left, &symbol_of(compare_op)?, right, false)?
            }
            Syntax::AllOp { left, compare_op, right } => {
                self.quantified(left, &symbol_of(compare_op)?, right, true)?
            }
            Syntax::Like { negated, expr, pattern, escape_char: None, .. }
            | Syntax::ILike { negated, expr, pattern, escape_char: None, .. }
                if let Some((set, all)) = quantifier(pattern) =>
            {
                let symbol = format!(
                    "{}~~{}",
                    if *negated { "!" } else { "" },
                    if matches!(syntax, Syntax::ILike { .. }) { "*" } else { "" }
                );
                self.quantified(expr, &symbol, set, all)?
            }
            Syntax::Like { negated, any: false, expr, pattern, escape_char: None } => {
                self.pattern("~~", expr, pattern)?.negated_if(*negated)
            }
            Syntax::ILike { negated, any: false, expr, pattern, escape_char: None } => {
                self.pattern("~~*", expr, pattern)?.negated_if(*negated)
            }
            Syntax::SimilarTo { negated, expr, pattern, escape_char: None } => {
                self.pattern("~", expr, pattern)?.negated_if(*negated)
            }
            _ => return Ok(None),
        }))
    }

    /// A row's values, or one value.
    pub(super) fn operands(&mut self, syntax: &Syntax) -> Result<Vec<Expr>> {
        match self.nested(|binder| binder.row_values(without_parentheses(syntax)))? {
            Some(values) => Ok(values),
            None => self.exprs([syntax]),
        }
    }

    /// Like [`Self::operands`], but against a row a subquery is a row too.
    pub(super) fn operands_against(
        &mut self,
        other: &[Expr],
        syntax: &Syntax,
    ) -> Result<Vec<Expr>> {
        match without_parentheses(syntax) {
            Syntax::Subquery(query) if other.len() > 1 => self.subquery_row(query),
            _ => self.operands(syntax),
        }
    }

    fn between(&mut self, value: &[Expr], low: &[Expr], high: &[Expr]) -> Result<Expr> {
        let mut bound = |comparison, limit| {
            let (value, limit) = (self.copies(value)?, self.copies(limit)?);
            self.compare_rows(comparison, value, limit)
        };
        Ok(Expr::all(vec![
            bound(Comparison::GreaterOrEqual, low)?,
            bound(Comparison::LessOrEqual, high)?,
        ]))
    }

    fn copies(&mut self, exprs: &[Expr]) -> Result<Vec<Expr>> {
        exprs.iter().map(|expr| self.copy(expr)).collect()
    }

    pub(super) fn unify_for_comparison(&self, exprs: &mut Vec<Expr>, symbol: &str) -> Result<()> {
        let ty = comparison_type(&exprs.iter().map(|expr| expr.ty).collect::<Vec<_>>(), symbol)?;
        *exprs = std::mem::take(exprs)
            .into_iter()
            .map(|expr| self.coerce(expr, ty))
            .collect::<Result<_>>()?;
        Ok(())
    }

    pub(super) fn compare(&self, op: Op, left: Expr, right: Expr) -> Result<Expr> {
        let mut operands = vec![left, right];
        self.unify_for_comparison(
            &mut operands,
            if let Op::Compare(comparison) = op { comparison.symbol() } else { "=" },
        )?;
        Ok(Expr::test(op, operands))
    }

    fn pairs(&self, op: &Op, left: Vec<Expr>, right: Vec<Expr>) -> Result<Vec<Expr>> {
        let is_record = |side: &[Expr]| matches!(side, [only] if only.ty.fields().is_some());
        let is_null =
            |side: &[Expr]| matches!(side, [only] if only.as_literal() == Some(&Value::Null));
        // A row against a record is a record, whose NULLs compare equal.
        let (left, right) = match (is_record(&left), is_record(&right)) {
            (true, false) if right.len() > 1 => (left, vec![self.row(right)?]),
            (false, true) if left.len() > 1 => (vec![self.row(left)?], right),
            _ if left.len() > 1 && is_null(&right) => (vec![self.row(left)?], right),
            _ => (left, right),
        };
        if left.len() != right.len() || left.is_empty() {
            bail!(SyntaxError, "unequal number of entries in row expressions");
        }
        left.into_iter()
            .zip(right)
            .map(|(left, right)| self.compare(op.clone(), left, right))
            .collect()
    }

    pub(super) fn compare_rows(
        &mut self,
        comparison: Comparison,
        left: Vec<Expr>,
        right: Vec<Expr>,
    ) -> Result<Expr> {
        let mut pairs = self.pairs(&Op::Compare(comparison), left, right)?;
        let strict = match comparison {
            _ if pairs.len() == 1 || comparison == Comparison::Equal => {
                return Ok(Expr::all(pairs));
            }
            Comparison::NotEqual => return Ok(Expr::test(Op::Or, pairs)),
            Comparison::Less | Comparison::LessOrEqual => Comparison::Less,
            _ => Comparison::Greater,
        };
        self.descend(2 * pairs.len())?;
        // The first pair that differs decides.
        let last = pairs.pop().expect("two pairs at least");
        pairs.into_iter().rev().try_fold(last, |rest, pair| {
            let equal = Expr::test(Op::Compare(Comparison::Equal), self.copies(&pair.arguments)?);
            Ok(Expr::test(
                Op::Or,
                vec![Expr::test(Op::Compare(strict), pair.arguments), Expr::all(vec![equal, rest])],
            ))
        })
    }

    fn is(&mut self, operand: &Syntax, truth: Value) -> Result<Expr> {
        Ok(Expr::test(
            Op::NotDistinct,
            vec![self.boolean(operand, "IS")?, Expr::literal(truth, Type::Bool)],
        ))
    }

    pub(super) fn not_distinct(&mut self, left: &Syntax, right: &Syntax) -> Result<Expr> {
        let (left, right) = (self.operands(left)?, self.operands(right)?);
        self.pairs(&Op::NotDistinct, left, right).map(Expr::all)
    }

    fn in_list(&mut self, value: &Syntax, list: &[Syntax]) -> Result<Expr> {
        let mut values = self.operands(value)?;
        if values.len() != 1
            || values[0].ty.element().is_some()
            || values[0].ty.fields().is_some()
            || list.len() == 1
        {
            let equal = |item| {
                let (left, right) = (self.copies(&values)?, self.operands(item)?);
                self.compare_rows(Comparison::Equal, left, right)
            };
            let mut tests = list.iter().map(equal).collect::<Result<Vec<_>>>()?;
            return Ok(if tests.len() == 1 { tests.remove(0) } else { Expr::test(Op::Or, tests) });
        }
        values.extend(self.exprs(list)?);
        let types: Vec<Type> = values.iter().map(|value| value.ty).collect();
        let compared = comparison_type(&types, "=")?;
        // The list's own type is the one that its literals are read in.
        if common_type(&types, "IN").is_ok_and(|ty| ty != Type::Name || compared == ty) {
            self.unify(&mut values, "IN")?;
        } else {
            self.unify_for_comparison(&mut values, "=")?;
        }
        let value = values.remove(0);
        let array = Expr::new(Op::Array, values, array_type(value.ty)?);
        Ok(Expr::test(Op::Any(Comparison::Equal), vec![value, array]))
    }

    /// `x op ALL (s)` is `NOT (x (not op) ANY (s))`.
    pub(super) fn quantified(
        &mut self,
        left: &Syntax,
        symbol: &str,
        right: &Syntax,
        all: bool,
    ) -> Result<Expr> {
        let comparison = comparison_of(symbol)
            .map(|comparison| if all { comparison.negated() } else { comparison });
        let (value, mut array) = match (without_parentheses(right), comparison) {
            (Syntax::Subquery(query), Some(comparison)) => {
                return Ok(self.any_row(left, comparison, query)?.negated_if(all));
            }
            (Syntax::Subquery(query), None) => {
                (self.expr(left)?, self.subquery(SubqueryKind::Array, query)?)
            }
            _ => (self.expr(left)?, self.expr(right)?),
        };
        let element = match array.ty {
            Type::Unknown => Type::Unknown,
            ty => ty.element().ok_or_else(|| {
                error!(WrongObjectType, "op ANY/ALL (array) requires array on right side")
            })?,
        };
        if element != Type::Unknown {
            array = self.coerce(array, array_type(element)?)?;
        }
        let Some(comparison) = comparison else {
            let operator = graphite_functions::resolve_operator(symbol, Some(value.ty), element)?;
            if operator.returns != Type::Bool {
                bail!(WrongObjectType, "op ANY/ALL (array) requires operator to yield boolean");
            }
            let operands = self.coerce_each(
                vec![value, array],
                &[operator.parameters[0], array_type(operator.parameters[1])?],
            )?;
            return Ok(Expr::test(Op::Quantified { operator: operator.into(), all }, operands));
        };
        let ty = comparison_type(&[value.ty, element], symbol)?;
        Ok(Expr::test(
            Op::Any(comparison),
            self.coerce_each(vec![value, array], &[ty, array_type(ty)?])?,
        )
        .negated_if(all))
    }

    fn pattern(&mut self, symbol: &str, text: &Syntax, pattern: &Syntax) -> Result<Expr> {
        let (pattern, escape) = match pattern {
            Syntax::BinaryOp { left, op: ast::BinaryOperator::Custom(op), right }
                if op == ESCAPE =>
            {
                (&**left, Some(right))
            }
            _ => (pattern, None),
        };
        let (text, mut pattern) = (self.expr(text)?, self.expr(pattern)?);
        let escape = escape.map(|escape| self.expr(escape)).transpose()?;
        if symbol == "~" || escape.is_some() {
            pattern = self.call(
                if symbol == "~" { "similar_to_escape" } else { "like_escape" },
                [pattern].into_iter().chain(escape).collect(),
            )?;
        }
        self.operator(symbol, Some(text), pattern)
    }

    fn any_row(
        &mut self,
        left: &Syntax,
        comparison: Comparison,
        query: &ast::Query,
    ) -> Result<Expr> {
        let (mut operands, relation) = (self.operands(left)?, self.subplan_query(query)?);
        if operands.len() != relation.fields.len() {
            bail!(
                SyntaxError,
                "subquery has too {} columns",
                if operands.len() < relation.fields.len() { "many" } else { "few" }
            );
        }
        let types = operands.iter().zip(&relation.fields).map(|(operand, field)| {
            comparison_type(&[operand.ty, field.column.ty], comparison.symbol())
        });
        let types = types.collect::<Result<Vec<_>>>()?;
        operands = self.coerce_each(operands, &types)?;
        let relation = self.retype(relation, &types)?;
        Ok(subquery_expr(SubqueryKind::Any(comparison), relation, operands, Type::Bool))
    }

    /// Binds a query that will run on its own.
    pub(super) fn subplan_query(&mut self, query: &ast::Query) -> Result<Relation> {
        self.subplan_depth += 1;
        let relation = self.settled_query(query);
        self.subplan_depth -= 1;
        relation
    }

    pub(super) fn subquery(&mut self, kind: SubqueryKind, query: &ast::Query) -> Result<Expr> {
        let mut relation = self.subplan_query(query)?;
        let ty = match (kind, &relation.fields[..]) {
            (SubqueryKind::Exists, _) => {
                relation.fields.clear();
                Type::Bool
            }
            (SubqueryKind::Array, [only]) => only
                .column
                .ty
                .array()
                .ok_or_else(|| Error::unsupported("an array of more than one dimension"))?,
            (_, [only]) => only.column.ty,
            _ => bail!(SyntaxError, "subquery must return only one column"),
        };
        Ok(subquery_expr(kind, relation, Vec::new(), ty))
    }
}

pub(super) fn subquery_expr(
    kind: SubqueryKind,
    relation: Relation,
    operands: Vec<Expr>,
    ty: Type,
) -> Expr {
    let columns = relation.columns();
    let subplan = Subplan::new(relation.plan, columns);
    let arguments =
        subplan.parameters.iter().map(|&column| column.into()).chain(operands).collect();
    Expr::new(Op::Subquery(kind, subplan), arguments, ty)
}
