//! One SELECT, in the order that it runs: FROM, WHERE, groups, windows, outputs, DISTINCT, order.

use graphite_storage::{RowLock, WhenLocked};
use graphite_types::{Error, Result, Value, bail, error};
use sqlparser::ast::{self, Expr as Syntax, SelectItem};

use super::call::Calls;
use super::expr::without_parentheses;
use super::scope::{Field, Origin, Scope};
use super::{Binder, Relation, declared_type, object_name, refuse_clauses};
use crate::parse::fold;
use crate::plan::{Expr, JoinKind, LockTarget, Plan, SortKey};

/// What follows grouping, bound over the FROM clause's columns.
pub(super) struct Clauses {
    pub outputs: Vec<(String, Expr)>,
    pub having: Option<Expr>,
    pub order: Vec<SortKey>,
    pub distinct_on: Vec<Expr>,
}

/// The name that PostgreSQL gives an output without an alias, and whether it is a weak one.
fn implied_name(syntax: &Syntax) -> Option<(String, bool)> {
    let strong = |name: &str| Some((name.to_owned(), false));
    let of_type = |ty| {
        declared_type(ty)
            .ok()
            .map(|ty| (ty.ty.element().unwrap_or(ty.ty).internal_name().to_owned(), true))
    };
    match syntax {
        Syntax::Identifier(name) => strong(&fold(name)),
        Syntax::CompoundIdentifier(names) => strong(&fold(names.last()?)),
        Syntax::CompoundFieldAccess { root, access_chain } => match access_chain.first() {
            Some(ast::AccessExpr::Dot(name)) => implied_name(name),
            _ => implied_name(root),
        },
        Syntax::Function(function) => strong(&object_name(&function.name).ok()?.name),
        Syntax::Nested(inner) | Syntax::Collate { expr: inner, .. } => implied_name(inner),
        Syntax::Cast { expr, data_type, .. } => {
            implied_name(expr).filter(|(_, weak)| !weak).or_else(|| of_type(data_type))
        }
        Syntax::TypedString(typed) => of_type(&typed.data_type),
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
        let outer_calls = std::mem::replace(
            &mut self.calls,
            Calls { named_windows: select.named_window.clone(), ..Calls::default() },
        );
        let (from, scope) = self.from(None, &select.from)?;
        let result = self.in_scope(scope.clone(), |binder| {
            binder.select_from(from, &scope, select, order, locks)
        });
        self.calls = outer_calls;
        result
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
            clauses.outputs.iter().map(|(_, value)| modifier_of(value, scope)).collect();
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
        if !self.calls.sets.is_empty() {
            plan = plan.join(
                JoinKind::Expand,
                Plan::Functions { calls: std::mem::take(&mut self.calls.sets), ordinality: None },
                Vec::new(),
            );
        }
        let Clauses { outputs, mut order, mut distinct_on, .. } = clauses;
        let (available, mut computed, mut fields) = (plan.columns(), Vec::new(), Vec::new());
        for ((name, value), modifier) in outputs.iter().zip(modifiers) {
            let own = value
                .as_column()
                .filter(|column| column.ty == value.ty && available.contains(column));
            let column =
                own.unwrap_or_else(|| computed.push_mut((self.column(value.ty), value.clone())).0);
            fields.push(Field { name: name.clone(), column, modifier });
        }
        let mut relation = Relation { plan: plan.compute(computed), fields };
        if distinct {
            relation = self.group_by_all(relation, Vec::new());
        }
        for key in order.iter_mut().map(|key| &mut key.value).chain(&mut distinct_on) {
            match outputs.iter().position(|(_, value)| value == key) {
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

    fn clauses(&mut self, select: &ast::Select, order: &[ast::OrderByExpr]) -> Result<Clauses> {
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
        let distinct_on = match &select.distinct {
            Some(ast::Distinct::On(keys)) => keys
                .iter()
                .map(|key| self.output_or_expr(key, &outputs, "DISTINCT ON"))
                .collect::<Result<_>>()?,
            _ => Vec::new(),
        };
        Ok(Clauses { outputs, having, order, distinct_on })
    }

    pub(super) fn outputs(&mut self, items: &[SelectItem]) -> Result<Vec<(String, Expr)>> {
        let mut outputs = Vec::new();
        for item in items {
            let (fields, options) = match item {
                SelectItem::UnnamedExpr(syntax) => {
                    let value = self.expr(syntax)?;
                    outputs.push((
                        implied_name(syntax).map_or("?column?".to_owned(), |(name, _)| name),
                        value,
                    ));
                    continue;
                }
                SelectItem::ExprWithAlias { expr, alias } if alias.quote_style != Some('\'') => {
                    outputs.push((fold(alias), self.expr(expr)?));
                    continue;
                }
                SelectItem::Wildcard(options) => {
                    let scope = self.scopes.last().filter(|scope| !scope.items.is_empty());
                    (
                        &scope
                            .ok_or_else(|| {
                                error!(
                                    SyntaxError,
                                    "SELECT * with no tables specified is not valid"
                                )
                            })?
                            .fields,
                        options,
                    )
                }
                SelectItem::QualifiedWildcard(
                    ast::SelectItemQualifiedWildcardKind::ObjectName(name),
                    options,
                ) => (&self.lookup_item(&object_name(name)?.name)?.fields, options),
                SelectItem::ExprWithAlias { alias, .. } => {
                    return Err(self.locate(
                        error!(SyntaxError, "syntax error at or near \"{alias}\""),
                        alias.span.start,
                    ));
                }
                other => return Err(Error::unsupported(format!("the output {other}"))),
            };
            refuse_clauses([(!options.to_string().is_empty(), "a clause after *")])?;
            outputs.extend(fields.iter().map(|field| (field.name.clone(), field.column.into())));
        }
        Ok(outputs)
    }

    /// An output by its position or name, or else an expression.
    pub(super) fn output_or_expr(
        &mut self,
        syntax: &Syntax,
        outputs: &[(String, Expr)],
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
            _ => self.expr(syntax),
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
                Origin::Table(_) if item.nullable => {
                    return Err(Error::unsupported("locking the nullable side of an outer join"));
                }
                Origin::Table(scan) => scan.clone(),
                Origin::Other if named.is_none() => continue,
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
