//! One SELECT, in the order that it runs: FROM, WHERE, groups, windows, outputs, DISTINCT, order.

use graphite_storage::{RowLock, WhenLocked};
use graphite_types::{Error, Result, Value, bail, error};
use sqlparser::ast::{self, Expr as Syntax, SelectItem};

use super::call::{Calls, expand};
use super::coerce::require_operator;
use super::expr::{marked, without_parentheses};
use super::implied_name::implied_name;
use super::scope::{Field, Origin, Scope};
use super::{Binder, Relation, object_name, refuse_clauses};
use crate::parse::{fold, mark};
use crate::plan::{Expr, JoinKind, LockTarget, Plan, SortKey};

/// A name, a value, and the syntax that it came from unless that was a `*`.
pub(super) type Output<'s> = (String, Expr, Option<&'s Syntax>);

/// What follows grouping, bound over the FROM clause's columns.
pub(super) struct Clauses<'s> {
    pub outputs: Vec<Output<'s>>,
    pub having: Option<Expr>,
    pub order: Vec<SortKey>,
    pub distinct_on: Vec<Expr>,
}

/// Every condition that the rows of a FROM clause's inner joins have passed.
pub(super) fn conditions_in(plan: &Plan, conditions: &mut Vec<Expr>) {
    match plan {
        Plan::Join(join) if join.kind != JoinKind::Full => {
            conditions_in(&join.left, conditions);
            if join.kind == JoinKind::Inner {
                conditions_in(&join.right, conditions);
                conditions.extend(join.conditions.iter().cloned());
            }
        }
        Plan::Compute { input, .. } if matches!(**input, Plan::Join(_)) => {
            conditions_in(input, conditions)
        }
        _ => {}
    }
}

impl Binder<'_> {
    /// The relation, and the keys that it is sorted by.
    pub(super) fn select(
        &mut self,
        select: &ast::Select,
        order: &[ast::OrderByExpr],
        locks: &[ast::LockClause],
    ) -> Result<(Relation, Vec<SortKey>)> {
        let foreign_lists = [
            select.lateral_views.len(),
            select.connect_by.len(),
            select.cluster_by.len(),
            select.distribute_by.len(),
            select.sort_by.len(),
        ];
        refuse_clauses([
            (select.into.is_some(), "SELECT INTO"),
            (select.top.is_some(), "TOP"),
            (select.qualify.is_some(), "QUALIFY"),
            (
                foreign_lists != [0; 5] || select.exclude.is_some() || select.prewhere.is_some(),
                "this clause of SELECT",
            ),
        ])?;
        self.at_level(
            Calls { named_windows: select.named_window.clone(), ..Calls::default() },
            |binder| {
                let (from, scope) = binder.from(None, &select.from)?;
                binder.calls.level = Some(binder.scopes.len());
                binder.in_scope(scope.clone(), |binder| {
                    binder.select_from(from, &scope, select, order, locks)
                })
            },
        )
    }

    fn select_from(
        &mut self,
        from: Plan,
        scope: &Scope,
        select: &ast::Select,
        order: &[ast::OrderByExpr],
        locks: &[ast::LockClause],
    ) -> Result<(Relation, Vec<SortKey>)> {
        let filter: Vec<Expr> = select
            .selection
            .iter()
            .map(|filter| self.condition(filter, "WHERE"))
            .collect::<Result<_>>()?;
        let mut clauses =
            self.allowing("SELECT", true, true, |binder| binder.clauses(select, order))?;
        let sets = self.grouping_sets(&select.group_by, &clauses.outputs)?;
        let grouped = sets.is_some()
            || clauses.having.is_some()
            || !self.calls.aggregates.is_empty()
            || !self.calls.groupings.is_empty();
        let distinct = matches!(select.distinct, Some(ast::Distinct::Distinct));
        let modifiers: Vec<i32> =
            clauses.outputs.iter().map(|(_, value, _)| modifier_of(value, scope)).collect();
        let mut plan = if locks.is_empty() {
            from.filter(filter)
        } else {
            let late = !self.calls.windows.is_empty()
                || !self.calls.sets.is_empty()
                || distinct
                || !clauses.distinct_on.is_empty();
            refuse_clauses([(
                grouped || late,
                "FOR UPDATE or FOR SHARE with grouping, DISTINCT, windows or set-returning functions",
            )])?;
            let mut recheck = filter.clone();
            conditions_in(&from, &mut recheck);
            self.locks = true;
            // Sorting comes first, so that a LIMIT locks only the rows that it takes.
            Plan::Lock {
                input: Box::new(from.filter(filter).sort(clauses.order.clone())),
                targets: lock_targets(scope, locks, self.adapted.no_key_update)?,
                recheck: Expr::all(recheck),
            }
        };
        if grouped {
            plan =
                self.group(plan, scope, sets.unwrap_or_else(|| vec![Vec::new()]), &mut clauses)?;
        }
        for window in std::mem::take(&mut self.calls.windows) {
            self.descend(4)?;
            plan = Plan::Window {
                input: Box::new(plan),
                partition: window.partition,
                order: window.order,
                calls: window.calls,
            };
        }
        plan = expand(plan, std::mem::take(&mut self.calls.sets));
        let Clauses { outputs, mut order, mut distinct_on, .. } = clauses;
        let (available, mut computed, mut fields) = (plan.columns(), Vec::new(), Vec::new());
        for ((name, value, _), modifier) in outputs.iter().zip(modifiers) {
            let own = value
                .as_column()
                .filter(|column| column.ty == value.ty && available.contains(column));
            let column =
                own.unwrap_or_else(|| computed.push_mut((self.column(value.ty), value.clone())).0);
            if let (crate::plan::Op::Parameter(index), graphite_types::Type::Unknown) =
                (&value.op, value.ty)
            {
                self.untyped.insert(column.id, *index);
            }
            self.note_output(value, column);
            fields.push(Field { name: name.clone(), column, modifier });
        }
        let mut relation = Relation { plan: plan.compute(computed), fields };
        if distinct {
            relation = self.group_by_all(relation, Vec::new())?;
        }
        for key in order.iter_mut().map(|key| &mut key.value).chain(&mut distinct_on) {
            match outputs.iter().position(|(_, value, _)| value == key) {
                Some(index) => *key = relation.fields[index].column.into(),
                None if distinct => bail!(
                    InvalidColumnReference,
                    "for SELECT DISTINCT, ORDER BY expressions must appear in select list"
                ),
                None => {}
            }
        }
        if locks.is_empty() {
            relation.plan = sort_and_pick(relation.plan, order.clone(), distinct_on)?;
        }
        Ok((relation, order))
    }

    fn clauses<'s>(
        &mut self,
        select: &'s ast::Select,
        order: &[ast::OrderByExpr],
    ) -> Result<Clauses<'s>> {
        let outputs = self.outputs(&select.projection)?;
        let having = select
            .having
            .as_ref()
            .map(|having| {
                self.allowing("HAVING", true, false, |binder| binder.boolean(having, "HAVING"))
            })
            .transpose()?;
        let order =
            self.sort_keys(order, |binder, key| binder.output_or_expr(key, &outputs, "ORDER BY"))?;
        let distinct_on: Vec<Expr> = match &select.distinct {
            Some(ast::Distinct::On(keys)) => keys
                .iter()
                .map(|key| self.output_or_expr(key, &outputs, "DISTINCT ON"))
                .collect::<Result<_>>()?,
            _ => Vec::new(),
        };
        distinct_on.iter().try_for_each(|key| require_operator(key.ty, "an equality"))?;
        Ok(Clauses { outputs, having, order, distinct_on })
    }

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
    pub(super) fn output_or_expr(
        &mut self,
        syntax: &Syntax,
        outputs: &[Output],
        clause: &str,
    ) -> Result<Expr> {
        match without_parentheses(syntax) {
            Syntax::Identifier(name) => {
                let name = fold(name);
                let mut named =
                    outputs.iter().filter(|output| output.0 == name).map(|output| &output.1);
                match named.next() {
                    Some(first) if named.any(|other| other != first) => {
                        bail!(AmbiguousColumn, "{clause} \"{name}\" is ambiguous")
                    }
                    Some(first) => Ok(first.clone()),
                    None => self.expr(syntax),
                }
            }
            Syntax::Value(_) | Syntax::UnaryOp { .. } => match self.expr(syntax)? {
                Expr { op: crate::plan::Op::Literal(Value::Int(position)), .. } => {
                    let output = usize::try_from(position.saturating_sub(1))
                        .ok()
                        .and_then(|index| outputs.get(index));
                    output.map(|output| output.1.clone()).ok_or_else(|| {
                        error!(
                            InvalidColumnReference,
                            "{clause} position {position} is not in select list"
                        )
                    })
                }
                constant if constant.as_literal().is_some() => {
                    bail!(SyntaxError, "non-integer constant in {clause}")
                }
                other => Ok(other),
            },
            // Subqueries are equal only to themselves, so one that is written twice must be bound once.
            written => match outputs
                .iter()
                .find(|output| output.2.map(without_parentheses) == Some(written))
            {
                Some(output) => self.copy(&output.1),
                None => self.expr(syntax),
            },
        }
    }
}

pub(super) fn modifier_of(value: &Expr, scope: &Scope) -> i32 {
    match value.op {
        crate::plan::Op::Cast(to, _) => to.modifier,
        _ => scope
            .all_fields()
            .find(|field| Expr::from(field.column) == *value)
            .map_or(-1, |field| field.modifier),
    }
}

fn sort_and_pick(plan: Plan, mut order: Vec<SortKey>, keys: Vec<Expr>) -> Result<Plan> {
    if keys.is_empty() {
        return Ok(plan.sort(order));
    }
    let leading = order.iter().take_while(|key| keys.contains(&key.value)).count();
    let unsorted: Vec<&Expr> = keys
        .iter()
        .filter(|key| !order[..leading].iter().any(|sorted| sorted.value == **key))
        .collect();
    if leading < order.len() && !unsorted.is_empty() {
        bail!(
            InvalidColumnReference,
            "SELECT DISTINCT ON expressions must match initial ORDER BY expressions"
        );
    }
    order.extend(unsorted.into_iter().map(|key| SortKey {
        value: key.clone(),
        descending: false,
        nulls_first: false,
    }));
    Ok(Plan::FirstOfEach { input: Box::new(plan.sort(order)), keys })
}

fn lock_targets(
    scope: &Scope,
    locks: &[ast::LockClause],
    no_key_update: bool,
) -> Result<Vec<LockTarget>> {
    let mut targets = Vec::new();
    for lock in locks {
        let named = lock.of.as_ref().map(object_name).transpose()?.map(|name| name.name);
        if let Some(name) = named.as_ref().filter(|name| scope.item(name).is_none()) {
            bail!(
                UndefinedTable,
                "relation \"{name}\" in FOR UPDATE or FOR SHARE clause not found in FROM clause"
            );
        }
        for item in scope.items.iter().filter(|item| named.is_none() || item.name == named) {
            let scan = match &item.origin {
                Origin::Table(_) if item.presence.is_some() => {
                    return Err(Error::unsupported("locking the nullable side of an outer join"));
                }
                Origin::Table(scan) => scan.clone(),
                Origin::Other | Origin::Scalar | Origin::System(_) if named.is_none() => continue,
                _ => {
                    return Err(Error::unsupported("locking the rows of a subquery or function")
                        .with_hint(
                            "Put FOR UPDATE inside the subquery, or name a table with OF.",
                        ));
                }
            };
            let mode = match lock.lock_type {
                ast::LockType::Share => RowLock::Share,
                ast::LockType::Update if no_key_update => RowLock::NoKeyUpdate,
                ast::LockType::Update => RowLock::Update,
            };
            let when_locked = match lock.nonblock {
                None => WhenLocked::Wait,
                Some(ast::NonBlock::Nowait) => WhenLocked::Fail,
                Some(ast::NonBlock::SkipLocked) => WhenLocked::Skip,
            };
            targets.push(LockTarget { scan, mode, when_locked });
        }
    }
    Ok(targets)
}
