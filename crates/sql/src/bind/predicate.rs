//! Comparisons, tests and subqueries.

use graphite_types::{Error, Result, Type, Value, bail, common_type, error};
use sqlparser::ast::{self, BinaryOperator, Expr as Syntax};

use super::expr::{symbol_of, without_parentheses};
use super::{Binder, Relation};
use crate::plan::{Comparison, Expr, Op, Subplan, SubqueryKind};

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
    match common_type(types, "comparison") {
        Ok(Type::Float4) if types.iter().any(|ty| !matches!(ty, Type::Float4 | Type::Unknown)) => Ok(Type::Float8),
        Ok(ty) => Ok(ty),
        Err(_) => Err(error!(UndefinedFunction, "operator does not exist: {} {symbol} {other}", types[0])
            .with_hint("No operator matches the given name and argument types. You might need to add explicit type casts.")),
    }
}

impl Binder<'_> {
    /// `None` if `syntax` is no predicate.
    pub(super) fn predicate(&mut self, syntax: &Syntax) -> Result<Option<Expr>> {
        Ok(Some(match syntax {
            Syntax::IsNull(operand) | Syntax::IsNotNull(operand) => {
                let negated = matches!(syntax, Syntax::IsNotNull(_));
                Expr::all(
                    self.operands(operand)?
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
                let (value, low, high) =
                    (self.operands(expr)?, self.operands(low)?, self.operands(high)?);
                let again = self.copies(&value)?;
                let bounds = vec![
                    self.compare_rows(Comparison::GreaterOrEqual, value, low)?,
                    self.compare_rows(Comparison::LessOrEqual, again, high)?,
                ];
                Expr::all(bounds).negated_if(*negated)
            }
            Syntax::InList { expr, list, negated } => {
                self.in_list(expr, list)?.negated_if(*negated)
            }
            Syntax::InSubquery { expr, subquery, negated } => {
                self.any_row(expr, Comparison::Equal, subquery)?.negated_if(*negated)
            }
            Syntax::AnyOp { left, compare_op, right, .. } => {
                self.quantified(left, compare_op, right, false)?
            }
            Syntax::AllOp { left, compare_op, right } => {
                self.quantified(left, compare_op, right, true)?
            }
            Syntax::Like { negated, any: false, expr, pattern, escape_char } => {
                self.pattern("~~", expr, pattern, escape_char)?.negated_if(*negated)
            }
            Syntax::ILike { negated, any: false, expr, pattern, escape_char } => {
                self.pattern("~~*", expr, pattern, escape_char)?.negated_if(*negated)
            }
            Syntax::SimilarTo { negated, expr, pattern, escape_char } => {
                self.pattern("~", expr, pattern, escape_char)?.negated_if(*negated)
            }
            _ => return Ok(None),
        }))
    }

    /// A row's values, or one value.
    pub(super) fn operands(&mut self, syntax: &Syntax) -> Result<Vec<Expr>> {
        match without_parentheses(syntax) {
            Syntax::Tuple(values) => self.exprs(values),
            Syntax::Function(function) if super::object_name(&function.name)?.name == "row" => {
                self.exprs(super::call::positional(function)?)
            }
            _ => self.exprs([syntax]),
        }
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
        if values.len() != 1 || values[0].ty.element().is_some() || list.len() == 1 {
            let equal = |item| {
                let (left, right) = (self.copies(&values)?, self.operands(item)?);
                self.compare_rows(Comparison::Equal, left, right)
            };
            let mut tests = list.iter().map(equal).collect::<Result<Vec<_>>>()?;
            return Ok(if tests.len() == 1 { tests.remove(0) } else { Expr::test(Op::Or, tests) });
        }
        values.extend(self.exprs(list)?);
        comparison_type(&values.iter().map(|value| value.ty).collect::<Vec<_>>(), "=")?;
        self.unify(&mut values, "IN")?;
        let value = values.remove(0);
        let array = Expr::new(Op::Array, values, value.ty.array().expect("a scalar type"));
        Ok(Expr::test(Op::Any(Comparison::Equal), vec![value, array]))
    }

    /// `x op ALL (s)` is `NOT (x (not op) ANY (s))`.
    fn quantified(
        &mut self,
        left: &Syntax,
        operator: &BinaryOperator,
        right: &Syntax,
        all: bool,
    ) -> Result<Expr> {
        let symbol = symbol_of(operator);
        let comparison = comparison_of(&symbol)
            .ok_or_else(|| Error::unsupported(format!("{symbol} with ANY or ALL")))?;
        let comparison = if all { comparison.negated() } else { comparison };
        if let Syntax::Subquery(query) = right {
            return Ok(self.any_row(left, comparison, query)?.negated_if(all));
        }
        let (value, array) = (self.expr(left)?, self.expr(right)?);
        let element = match array.ty {
            Type::Unknown => Type::Unknown,
            ty => ty.element().ok_or_else(|| {
                error!(WrongObjectType, "op ANY/ALL (array) requires array on right side")
            })?,
        };
        let ty = comparison_type(&[value.ty, element], &symbol)?;
        let array_type = ty.array().ok_or_else(|| {
            error!(UndefinedObject, "could not find array type for data type {ty}")
        })?;
        Ok(Expr::test(
            Op::Any(comparison),
            vec![self.coerce(value, ty)?, self.coerce(array, array_type)?],
        )
        .negated_if(all))
    }

    fn pattern(
        &mut self,
        symbol: &str,
        text: &Syntax,
        pattern: &Syntax,
        escape: &Option<ast::ValueWithSpan>,
    ) -> Result<Expr> {
        let (text, mut pattern) = (self.expr(text)?, self.expr(pattern)?);
        let escape = escape.as_ref().map(|escape| self.literal(&escape.value)).transpose()?;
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
        if operands.len() > 1 && comparison != Comparison::Equal {
            return Err(Error::unsupported("comparing a row with a subquery other than by IN"));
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

fn subquery_expr(kind: SubqueryKind, relation: Relation, operands: Vec<Expr>, ty: Type) -> Expr {
    let columns = relation.columns();
    let subplan = Subplan::new(relation.plan, columns);
    let arguments =
        subplan.parameters.iter().map(|&column| column.into()).chain(operands).collect();
    Expr::new(Op::Subquery(kind, subplan), arguments, ty)
}
