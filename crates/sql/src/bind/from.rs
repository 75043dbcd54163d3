//! The FROM clause: tables, subqueries, functions and joins.

use graphite_types::{Error, Result, Type, bail, error};
use sqlparser::ast::{self, JoinConstraint, JoinOperator, TableFactor};

use super::scope::{Field, Origin, Scope, only};
use super::{Binder, Relation, object_name, refuse_clauses, start_of_name};
use crate::parse::{Name, fold};
use graphite_plan::{Comparison, Expr, JoinKind, Op, Plan};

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

/// Whether it is a function that is called without parentheses.
fn is_keyword_function(name: &ast::ObjectName) -> bool {
    const NAMES: [&str; 9] = [
        "current_catalog",
        "current_date",
        "current_role",
        "current_schema",
        "current_timestamp",
        "current_user",
        "localtime",
        "localtimestamp",
        "session_user",
    ];
    let [ast::ObjectNamePart::Identifier(only)] = &name.0[..] else { return false };
    only.quote_style.is_none() && NAMES.contains(&fold(only).as_str())
}

pub(super) fn aliased(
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
        let ((mut left, mut scope), (mut right, mut right_scope)) = (left, right);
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
            let mut sides = fields.each_ref().map(|field| self.read(field.column));
            let ty = self.unify(&mut sides, "JOIN/USING")?;
            super::coerce::require_operator(ty, "an equality")?;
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
        if swapped || kind == JoinKind::Full {
            left = self.make_nullable(left, &mut scope);
        }
        if kind != JoinKind::Inner && !swapped {
            right = self.make_nullable(right, &mut right_scope);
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

    /// Gives each item of an outer join's side a column that is NULL only where the join found no row.
    /// A table has one already, and stays a bare scan that an index can serve.
    fn make_nullable(&mut self, side: Plan, scope: &mut Scope) -> Plan {
        let mut mark = None;
        for item in scope.items.iter_mut().filter(|item| item.presence.is_none()) {
            item.presence = Some(match &item.origin {
                Origin::Table(scan) => {
                    let required = graphite_plan::datum::table_of(&scan.table)
                        .0
                        .columns
                        .iter()
                        .position(|column| column.not_null);
                    required.map_or(scan.row, |number| scan.columns[number])
                }
                _ => *mark.get_or_insert_with(|| self.column(Type::Bool)),
            });
        }
        side.compute(mark.map(|mark| (mark, Expr::boolean(true))).into_iter().collect())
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
                    None if is_keyword_function(name) => {
                        self.table_function(name, &[], *with_ordinality, alias.as_ref(), lateral)
                    }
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
        syntax: &ast::ObjectName,
        alias: Option<&ast::TableAlias>,
    ) -> Result<(Plan, Scope)> {
        let name = self.name(syntax)?;
        let (Relation { plan, fields }, origin, schema) = self.relation(&name)?;
        let mut scope = aliased(fields, Some(name.name.clone()), alias, origin)?;
        self.note_source(syntax, Name { schema: schema.clone(), ..name }, alias, &scope.items[0]);
        scope.items[0].schema = schema.filter(|_| alias.is_none());
        Ok((plan, scope))
    }
}
