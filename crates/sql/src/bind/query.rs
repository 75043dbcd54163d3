//! A whole query: its WITH clause, body, order and limit.

use graphite_types::{Error, Result, Type, Value, bail};
use sqlparser::ast::{self, SetExpr};

use super::call::Calls;
use super::outputs::Output;
use super::scope::{Field, Scope};
use super::{Binder, Body, Relation, refuse_clauses};
use graphite_plan::{Expr, Plan, SortKey};

impl Binder<'_> {
    pub(super) fn statement(&mut self, statement: &ast::Statement) -> Result<(Body, Vec<Field>)> {
        let (change, fields) = match statement {
            ast::Statement::Query(query) => {
                query.with.as_ref().map(|with| self.with(with, true)).transpose()?;
                if let Some(change) = super::cte::change_in(query) {
                    return self.statement(change);
                }
                let relation = self
                    .nested(|binder| binder.query_after_with(query))
                    .and_then(|relation| self.settle_relation(relation))?;
                return Ok((
                    Body::Select { columns: relation.columns(), plan: relation.plan },
                    relation.fields,
                ));
            }
            other => self.modification(other)?,
        };
        Ok((Body::Modify(Box::new(change)), fields))
    }

    /// Its untyped literals stay untyped, for an INSERT or a set operation to type.
    pub(super) fn query(&mut self, query: &ast::Query) -> Result<Relation> {
        let visible = self.ctes.len();
        let relation = self.nested(|binder| {
            query.with.as_ref().map(|with| binder.with(with, false)).transpose()?;
            binder.query_after_with(query)
        });
        self.ctes.truncate(visible);
        relation
    }

    pub(super) fn settled_query(&mut self, query: &ast::Query) -> Result<Relation> {
        self.query(query).and_then(|relation| self.settle_relation(relation))
    }

    pub(super) fn settle_relation(&mut self, relation: Relation) -> Result<Relation> {
        let types: Vec<Type> = relation
            .fields
            .iter()
            .map(
                |field| if field.column.ty == Type::Unknown { Type::Text } else { field.column.ty },
            )
            .collect();
        self.retype(relation, &types)
    }

    /// Casts each column to the type in its place.
    pub(super) fn retype(&mut self, mut relation: Relation, types: &[Type]) -> Result<Relation> {
        let mut casts = Vec::new();
        for (field, &ty) in
            relation.fields.iter_mut().zip(types).filter(|(field, ty)| field.column.ty != **ty)
        {
            let value = self.coerce(field.column.into(), ty)?;
            (field.column, field.modifier) = (self.column(ty), -1);
            casts.push((field.column, value));
        }
        Ok(Relation { plan: relation.plan.compute(casts), fields: relation.fields })
    }

    fn query_after_with(&mut self, query: &ast::Query) -> Result<Relation> {
        let foreign = query.for_clause.is_some()
            || query.settings.is_some()
            || query.format_clause.is_some()
            || !query.pipe_operators.is_empty();
        refuse_clauses([(foreign, "this clause after a query")])?;
        let order = match query.order_by.as_ref().map(|order| &order.kind) {
            None => &[][..],
            Some(ast::OrderByKind::Expressions(keys)) => keys,
            Some(ast::OrderByKind::All(_)) => return Err(Error::unsupported("ORDER BY ALL")),
        };
        self.at_level(Calls::default(), |binder| binder.ordered_body(query, order))
    }

    fn ordered_body(&mut self, query: &ast::Query, order: &[ast::OrderByExpr]) -> Result<Relation> {
        let (relation, keys) = match &*query.body {
            SetExpr::Select(select) => self.select(select, order, &query.locks)?,
            body => {
                refuse_clauses([(
                    !query.locks.is_empty(),
                    "FOR UPDATE or FOR SHARE on anything but a plain SELECT",
                )])?;
                let relation = self.body(body)?;
                self.sorted(relation, order, matches!(body, SetExpr::SetOperation { .. }))?
            }
        };
        let plan = self.limit(relation.plan, query, keys)?;

        Ok(Relation { plan, fields: relation.fields })
    }

    pub(super) fn body(&mut self, body: &SetExpr) -> Result<Relation> {
        self.nested(|binder| match body {
            SetExpr::Select(select) => Ok(binder.select(select, &[], &[])?.0),
            SetExpr::Query(query) => binder.query(query),
            SetExpr::Values(values) => binder.values(values),
            SetExpr::SetOperation { .. } => binder.set_operation(body),
            _ => bail!(
                FeatureNotSupported,
                "a statement that changes data must be at the top level, or in its WITH clause"
            ),
        })
    }

    fn sorted(
        &mut self,
        relation: Relation,
        order: &[ast::OrderByExpr],
        only_columns: bool,
    ) -> Result<(Relation, Vec<SortKey>)> {
        let outputs: Vec<Output> = relation
            .fields
            .iter()
            .map(|field| (field.name.clone(), field.column.into(), None))
            .collect();
        let scope = Scope::of(None, relation.fields.clone());
        let keys = self.in_scope(scope, |binder| {
            binder.allowing("ORDER BY", false, false, |binder| {
                binder.sort_keys(order, |binder, key| {
                    Ok(binder.key(key, &outputs, "ORDER BY")?.value)
                })
            })
        })?;
        refuse_clauses([(
            only_columns && keys.iter().any(|key| key.value.as_column().is_none()),
            "an expression in the ORDER BY of a set operation",
        )])?;
        Ok((Relation { plan: relation.plan.sort(keys.clone()), fields: relation.fields }, keys))
    }

    fn limit(&mut self, plan: Plan, query: &ast::Query, order: Vec<SortKey>) -> Result<Plan> {
        let (count, offset) = match &query.limit_clause {
            None => (None, None),
            Some(ast::LimitClause::LimitOffset { limit, offset, limit_by })
                if limit_by.is_empty() =>
            {
                (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
            }
            Some(_) => {
                bail!(SyntaxError, "this form of LIMIT is not supported; use LIMIT and OFFSET")
            }
        };
        let mut amount = |syntax: Option<&ast::Expr>, clause| {
            syntax
                .map(|syntax| {
                    self.plain_expr(syntax, clause)
                        .and_then(|amount| self.expect_type(amount, Type::Int8, clause))
                })
                .transpose()
        };
        let (mut count, offset, mut ties) =
            (amount(count, "LIMIT")?, amount(offset, "OFFSET")?, Vec::new());
        if let Some(fetch) = &query.fetch {
            if fetch.percent || count.is_some() || fetch.with_ties && order.is_empty() {
                bail!(
                    SyntaxError,
                    "FETCH takes a count, cannot be used with LIMIT, and needs ORDER BY for WITH TIES"
                );
            }
            count = amount(fetch.quantity.as_ref(), "LIMIT")?
                .or(Some(Expr::literal(Value::Int(1), Type::Int8)));
            ties.extend(order.into_iter().filter(|_| fetch.with_ties).map(|key| key.value));
        }
        Ok(if count.is_none() && offset.is_none() {
            plan
        } else {
            Plan::Limit { input: Box::new(plan), offset, count, ties }
        })
    }

    fn values(&mut self, values: &ast::Values) -> Result<Relation> {
        let (mut by_column, mut row) = (Vec::<Vec<Expr>>::new(), Vec::new());
        for (number, written) in values.rows.iter().enumerate() {
            self.allowing("VALUES", false, false, |binder| {
                written.content.iter().try_for_each(|syntax| binder.add_values(syntax, &mut row))
            })?;
            if number == 0 {
                by_column.resize(row.len(), Vec::new());
            } else if row.len() != by_column.len() {
                bail!(SyntaxError, "VALUES lists must all be the same length");
            }
            by_column.iter_mut().zip(row.drain(..)).for_each(|(column, value)| column.push(value));
        }
        let width = by_column.len();
        let (mut fields, mut rows) =
            (Vec::new(), vec![Vec::with_capacity(width); values.rows.len()]);
        for (number, mut column) in (1..).zip(by_column) {
            let ty = self.unify(&mut column, "VALUES")?;
            fields.push(self.field(&format!("column{number}"), ty.into()));
            rows.iter_mut().zip(column).for_each(|(row, value)| row.push(value));
        }
        Ok(Relation {
            plan: Plan::Values {
                columns: fields.iter().map(|field| field.column).collect(),
                rows: rows.into(),
            },
            fields,
        })
    }
}
