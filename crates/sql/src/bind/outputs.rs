//! A SELECT's outputs, and finding the one that GROUP BY, ORDER BY or DISTINCT ON names.

use graphite_types::{Error, Result, Value, bail, error};
use sqlparser::ast::{self, Expr as Syntax, SelectItem};

use super::expr::{marked, without_parentheses};
use super::implied_name::implied_name;
use super::{Binder, refuse_clauses};
use crate::parse::{fold, mark};
use graphite_plan::{Expr, Op};

/// A name, a value, and the syntax that it came from unless that was a `*`.
pub(super) type Output<'s> = (String, Expr, Option<&'s Syntax>);

/// What is grouped or sorted by.
#[derive(Clone)]
pub(super) struct Key {
    pub value: Expr,
    /// The place of the output that it is. Two outputs that are written alike can still differ,
    /// as two calls of `random()` do, or a key of one grouping set and of another.
    pub output: Option<usize>,
}

impl Key {
    pub fn of_value(value: Expr, outputs: &[Output]) -> Self {
        Self { output: outputs.iter().position(|output| output.1 == value), value }
    }
}

impl Binder<'_> {
    pub(super) fn outputs<'s>(&mut self, items: &'s [SelectItem]) -> Result<Vec<Output<'s>>> {
        let mut outputs = Vec::new();
        for item in items {
            if let SelectItem::Wildcard(options) | SelectItem::QualifiedWildcard(_, options) = item
            {
                refuse_clauses([(!options.to_string().is_empty(), "a clause after *")])?;
            }
            let columns = match item {
                SelectItem::UnnamedExpr(syntax) if marked(syntax, mark::NOTHING).is_some() => {
                    continue;
                }
                SelectItem::UnnamedExpr(syntax) => match self.spread(syntax)? {
                    Some(fields) => fields,
                    None => {
                        let value = self.expr(syntax)?;
                        outputs.push((
                            implied_name(syntax).map_or("?column?".to_owned(), |(name, _)| name),
                            value,
                            Some(syntax),
                        ));
                        continue;
                    }
                },
                SelectItem::ExprWithAlias { expr, alias } if alias.quote_style != Some('\'') => {
                    outputs.push((fold(alias), self.expr(expr)?, Some(expr)));
                    continue;
                }
                SelectItem::Wildcard(options) => {
                    self.note_star(options.wildcard_token.0.span, None);
                    let Some(scope) = self.scopes.last().filter(|scope| !scope.items.is_empty())
                    else {
                        bail!(SyntaxError, "SELECT * with no tables specified is not valid");
                    };
                    scope
                        .fields
                        .clone()
                        .into_iter()
                        .map(|field| (field.name, self.read(field.column)))
                        .collect()
                }
                SelectItem::QualifiedWildcard(
                    ast::SelectItemQualifiedWildcardKind::ObjectName(name),
                    options,
                ) => {
                    let columns = self.columns_of(&self.name(name)?)?;
                    self.note_star(options.wildcard_token.0.span, Some(name));
                    columns
                }
                SelectItem::ExprWithAlias { alias, .. } => {
                    return Err(self.locate(
                        error!(SyntaxError, "syntax error at or near \"{alias}\""),
                        alias.span.start,
                    ));
                }
                other => return Err(Error::unsupported(format!("the output {other}"))),
            };
            outputs.extend(columns.into_iter().map(|(name, value)| (name, value, None)));
            if outputs.len() > crate::ddl::MOST_COLUMNS {
                bail!(
                    TooManyColumns,
                    "target lists can have at most {} entries",
                    crate::ddl::MOST_COLUMNS
                );
            }
        }
        Ok(outputs)
    }

    /// An output by its position or name, or else an expression.
    pub(super) fn key(&mut self, syntax: &Syntax, outputs: &[Output], clause: &str) -> Result<Key> {
        let place = match without_parentheses(syntax) {
            Syntax::Identifier(name) => {
                let name = fold(name);
                let mut named = (0..outputs.len()).filter(|&place| outputs[place].0 == name);
                let first = named.next();
                if first
                    .is_some_and(|first| named.any(|other| outputs[other].1 != outputs[first].1))
                {
                    bail!(AmbiguousColumn, "{clause} \"{name}\" is ambiguous");
                }
                first
            }
            Syntax::Value(_) | Syntax::UnaryOp { .. } => match self.expr(syntax)? {
                Expr { op: Op::Literal(Value::Int(position)), .. } => {
                    match usize::try_from(position) {
                        Ok(position @ 1..) if position <= outputs.len() => Some(position - 1),
                        _ => bail!(
                            InvalidColumnReference,
                            "{clause} position {position} is not in select list"
                        ),
                    }
                }
                constant if constant.as_literal().is_some() => {
                    bail!(SyntaxError, "non-integer constant in {clause}")
                }
                other => return Ok(Key::of_value(other, outputs)),
            },
            // Subqueries are equal only to themselves, so one that is written twice must be bound once.
            written => {
                outputs.iter().position(|output| output.2.map(without_parentheses) == Some(written))
            }
        };
        match place {
            Some(place) => {
                self.copy(&outputs[place].1).map(|value| Key { value, output: Some(place) })
            }
            None => Ok(Key::of_value(self.expr(syntax)?, outputs)),
        }
    }
}
