//! The FROM clause: tables, subqueries, functions and joins.

use graphite_functions::is_set_function;
use graphite_types::{Error, Result, Type, bail, error};
use sqlparser::ast::{self, JoinConstraint, JoinOperator, TableFactor};

use super::call::unnamed;
use super::scope::{Field, Origin, Scope, only};
use super::{Binder, Relation, object_name, refuse_clauses, require, start_of_name};
use crate::parse::{ObjectKind, fold};
use crate::plan::{Comparison, Expr, JoinKind, Op, Plan};

/// Ordering joins is cubic in their number, so each counts as this many levels of nesting.
const LEVELS_PER_JOIN: usize = 8;

/// Gives `fields` the column names of an alias.
pub(super) fn rename(fields: &mut [Field], alias: &ast::TableAlias) -> Result<()> {
    if alias.columns.len() > fields.len() {
        let (name, has, given) = (fold(&alias.name), fields.len(), alias.columns.len());
        bail!(
            InvalidColumnReference,
            "table \"{name}\" has {has} columns available but {given} columns specified"
        );
    }
    refuse_clauses([(
        alias.columns.iter().any(|column| column.data_type.is_some()),
        "a column definition list",
    )])?;
    fields
        .iter_mut()
        .zip(&alias.columns)
        .for_each(|(field, column)| field.name = fold(&column.name));
    Ok(())
}

fn aliased(
    mut fields: Vec<Field>,
    name: Option<String>,
    alias: Option<&ast::TableAlias>,
    origin: Origin,
) -> Result<Scope> {
    alias.map(|alias| rename(&mut fields, alias)).transpose()?;
    Ok(Scope::from_origin(alias.map(|alias| fold(&alias.name)).or(name), fields, origin))
}

impl Binder<'_> {
    /// Joins `items` onto `start`.
    pub(super) fn from(
        &mut self,
        start: Option<(Plan, Scope)>,
        items: &[ast::TableWithJoins],
    ) -> Result<(Plan, Scope)> {
        let (mut plan, mut scope) =
            start.map_or((None, Scope::default()), |(plan, scope)| (Some(plan), scope));
        for item in items {
            self.descend(LEVELS_PER_JOIN)?;
            let (right, names) = self.joined(item, &scope)?;
            scope.extend(names)?;
            plan = Some(match plan {
                None => right,
                Some(left) => left.join(JoinKind::Inner, right, Vec::new()),
            });
        }
        Ok((plan.unwrap_or_else(Plan::unit), scope))
    }

    /// `lateral` is the items to the left, which a function or a LATERAL subquery may read.
    fn joined(&mut self, item: &ast::TableWithJoins, lateral: &Scope) -> Result<(Plan, Scope)> {
        let mut left = self.factor(&item.relation, lateral)?;
        for join in &item.joins {
            self.descend(LEVELS_PER_JOIN)?;
            let (kind, swapped, constraint) = match &join.join_operator {
                JoinOperator::Join(on) | JoinOperator::Inner(on) | JoinOperator::CrossJoin(on) => {
                    (JoinKind::Inner, false, on)
                }
                JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => (JoinKind::Left, false, on),
                JoinOperator::Right(on) | JoinOperator::RightOuter(on) => {
                    (JoinKind::Left, true, on)
                }
                JoinOperator::FullOuter(on) => (JoinKind::Full, false, on),
                _ => return Err(Error::unsupported("this kind of join")),
            };
            if (*constraint == JoinConstraint::None)
                != matches!(join.join_operator, JoinOperator::CrossJoin(_))
            {
                bail!(SyntaxError, "a JOIN needs ON or USING, and a CROSS JOIN takes neither");
            }
            let mut visible = lateral.clone();
            visible.extend(left.1.clone())?;
            let right = self.factor(&join.relation, &visible)?;
            if (swapped || kind == JoinKind::Full)
                && right.0.free_columns().iter().any(|column| left.1.has(*column))
            {
                bail!(
                    InvalidColumnReference,
                    "the join type must be INNER or LEFT for a LATERAL reference"
                );
            }
            left = self.join(left, right, kind, swapped, constraint)?;
        }
        Ok(left)
    }

    /// A RIGHT JOIN is a LEFT JOIN that is `swapped`.
    fn join(
        &mut self,
        left: (Plan, Scope),
        right: (Plan, Scope),
        kind: JoinKind,
        swapped: bool,
        on: &JoinConstraint,
    ) -> Result<(Plan, Scope)> {
        let ((left, mut scope), (right, mut right_scope)) = (left, right);
        let shared: Vec<String> = match on {
            JoinConstraint::Using(names) => {
                names.iter().map(|name| Ok(object_name(name)?.name)).collect::<Result<_>>()?
            }
            JoinConstraint::Natural => {
                let names = scope.fields.iter().map(|field| field.name.clone());
                names
                    .filter(|name| right_scope.fields.iter().any(|field| field.name == *name))
                    .collect()
            }
            _ => Vec::new(),
        };
        let (mut conditions, mut merged, mut computed) = (Vec::new(), Vec::new(), Vec::new());
        for name in shared {
            let take = |scope: &mut Scope, side: &str| {
                let field = only(&scope.fields, &name)?.cloned();
                scope.fields.retain(|field| field.name != name);
                field.ok_or_else(|| {
                    error!(
                        UndefinedColumn,
                        "column \"{name}\" specified in USING clause does not exist in {side} table"
                    )
                })
            };
            let fields = [take(&mut scope, "left")?, take(&mut right_scope, "right")?];
            let mut sides = fields.each_ref().map(|field| Expr::from(field.column));
            let ty = self.unify(&mut sides, "JOIN/USING")?;
            conditions.push(Expr::test(Op::Compare(Comparison::Equal), sides.to_vec()));
            let kept = &fields[usize::from(swapped)];
            if kind != JoinKind::Full && kept.column.ty == ty {
                merged.push(kept.clone());
                continue;
            }
            let value = if kind == JoinKind::Full {
                Expr::new(Op::Coalesce, sides.to_vec(), ty)
            } else {
                sides[usize::from(swapped)].clone()
            };
            computed.push((merged.push_mut(self.field(&name, ty.into())).column, value));
        }
        for (side, nullable) in
            [(&mut scope, swapped), (&mut right_scope, kind == JoinKind::Left && !swapped)]
        {
            side.items
                .iter_mut()
                .for_each(|item| item.nullable |= nullable || kind == JoinKind::Full);
        }
        scope.fields.splice(0..0, merged);
        scope.extend(right_scope)?;
        if let JoinConstraint::On(condition) = on {
            conditions = self
                .in_scope(scope.clone(), |binder| binder.condition(condition, "JOIN conditions"))?
                .into_conjuncts();
        }
        let plan = if swapped {
            right.join(kind, left, conditions)
        } else {
            left.join(kind, right, conditions)
        };
        Ok((plan.compute(computed), scope))
    }

    pub(super) fn factor(
        &mut self,
        factor: &TableFactor,
        lateral: &Scope,
    ) -> Result<(Plan, Scope)> {
        match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                with_hints,
                version,
                with_ordinality,
                partitions,
                sample,
                ..
            } => {
                refuse_clauses([
                    (sample.is_some(), "TABLESAMPLE"),
                    (
                        !with_hints.is_empty() || version.is_some() || !partitions.is_empty(),
                        "a table hint",
                    ),
                ])?;
                match args {
                    Some(arguments) => self.table_function(
                        name,
                        &arguments.args,
                        *with_ordinality,
                        alias.as_ref(),
                        lateral,
                    ),
                    None => self.table(name, alias.as_ref()),
                }
                .map_err(|error| self.locate(error, start_of_name(name)))
            }
            TableFactor::Function { name, args, with_ordinality, alias, .. } => {
                self.table_function(name, args, *with_ordinality, alias.as_ref(), lateral)
            }
            TableFactor::UNNEST {
                alias, array_exprs, with_offset: false, with_ordinality, ..
            } => {
                let arrays = self.in_scope(lateral.clone(), |binder| {
                    binder.allowing("functions in FROM", false, false, |binder| {
                        binder.exprs(array_exprs)
                    })
                })?;
                let calls = arrays
                    .into_iter()
                    .map(|array| self.set_call("unnest", vec![array]))
                    .collect::<Result<Vec<_>>>()?;
                let columns: Vec<_> = calls.iter().map(|call| call.0).collect();
                self.function_item(
                    "unnest",
                    &columns,
                    *with_ordinality,
                    alias.as_ref(),
                    |ordinality| Plan::Functions { calls, ordinality },
                )
            }
            TableFactor::Derived { lateral: is_lateral, subquery, alias, sample: None } => {
                let visible = if *is_lateral { lateral.clone() } else { Scope::default() };
                let Relation { plan, fields } =
                    self.in_scope(visible, |binder| binder.settled_query(subquery))?;
                Ok((plan, aliased(fields, None, alias.as_ref(), Origin::Subquery)?))
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                match (self.joined(table_with_joins, lateral)?, alias) {
                    ((plan, scope), Some(alias)) => {
                        Ok((plan, aliased(scope.fields, None, Some(alias), Origin::Subquery)?))
                    }
                    (joined, None) => Ok(joined),
                }
            }
            other => Err(Error::unsupported(format!("{other} in FROM"))),
        }
    }

    fn table(
        &mut self,
        name: &ast::ObjectName,
        alias: Option<&ast::TableAlias>,
    ) -> Result<(Plan, Scope)> {
        let name = object_name(name)?;
        if name.schema.is_none()
            && let Some(Relation { plan, fields }) = self.cte_reference(&name.name)?
        {
            return Ok((plan, aliased(fields, Some(name.name), alias, Origin::Other)?));
        }
        if name.schema.as_deref() == Some("graphite")
            && let Some((columns, rows)) = crate::inspect::view(&name.name, self.context)?
        {
            let fields: Vec<Field> =
                columns.iter().map(|(name, ty)| self.field(name, (*ty).into())).collect();
            let literals = |row: Vec<_>| {
                row.into_iter()
                    .zip(columns)
                    .map(|(value, (_, ty))| Expr::literal(value, *ty))
                    .collect()
            };
            let plan = Plan::Values {
                columns: fields.iter().map(|field| field.column).collect(),
                rows: rows.into_iter().map(literals).collect::<Vec<_>>().into(),
            };
            return Ok((plan, aliased(fields, Some(name.name), alias, Origin::Other)?));
        }
        let (scan, fields) = self.scan(require(self.catalog(), &name, ObjectKind::Table)?);
        Ok((
            Plan::Scan(scan.clone()),
            aliased(fields, Some(name.name), alias, Origin::Table(scan))?,
        ))
    }

    fn table_function(
        &mut self,
        name: &ast::ObjectName,
        arguments: &[ast::FunctionArg],
        ordinality: bool,
        alias: Option<&ast::TableAlias>,
        lateral: &Scope,
    ) -> Result<(Plan, Scope)> {
        const LACKING: [&str; 6] = [
            "shortest_paths",
            "all_paths",
            "pagerank",
            "connected_components",
            "label_propagation",
            "clustering_coefficient",
        ];
        let name = object_name(name)?.name;
        refuse_clauses([(LACKING.contains(&name.as_str()), &name.to_uppercase())])?;
        if name == "traverse" {
            refuse_clauses([(ordinality, "TRAVERSE WITH ORDINALITY")])?;
            let Relation { plan, fields } =
                self.in_scope(lateral.clone(), |binder| binder.traverse(arguments))?;
            return Ok((plan, aliased(fields, Some(name), alias, Origin::Other)?));
        }
        let arguments = self.in_scope(lateral.clone(), |binder| {
            arguments
                .iter()
                .map(|argument| binder.plain_expr(unnamed(argument)?, "functions in FROM"))
                .collect()
        })?;
        if is_set_function(&name) {
            let call = self.set_call(&name, arguments)?;
            return self.function_item(&name, &[call.0], ordinality, alias, |ordinality| {
                Plan::Functions { calls: vec![call], ordinality }
            });
        }
        let value = self.call(&name, arguments)?;
        let column = self.column(value.ty);
        let first = |column| (column, Expr::literal(graphite_types::Value::Int(1), Type::Int8));
        self.function_item(&name, &[column], ordinality, alias, |ordinality| {
            Plan::unit()
                .compute([(column, value)].into_iter().chain(ordinality.map(first)).collect())
        })
    }

    /// A function of one column lends it the item's own name.
    fn function_item(
        &mut self,
        name: &str,
        columns: &[crate::plan::Column],
        ordinality: bool,
        alias: Option<&ast::TableAlias>,
        plan: impl FnOnce(Option<crate::plan::Column>) -> Plan,
    ) -> Result<(Plan, Scope)> {
        let column_name =
            alias.filter(|_| columns.len() == 1).map_or(name.to_owned(), |alias| fold(&alias.name));
        let mut fields: Vec<Field> = columns
            .iter()
            .map(|&column| Field { name: column_name.clone(), column, modifier: -1 })
            .collect();
        let ordinality =
            ordinality.then(|| fields.push_mut(self.field("ordinality", Type::Int8.into())).column);
        Ok((plan(ordinality), aliased(fields, Some(name.to_owned()), alias, Origin::Other)?))
    }
}
