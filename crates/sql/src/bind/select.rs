//! One SELECT, in the order that it runs: FROM, WHERE, groups, windows, outputs, DISTINCT, order.

use graphite_storage::{RowLock, WhenLocked};
use graphite_types::{Error, Result, Type, bail};
use sqlparser::ast;

use super::call::{Calls, SetCall, expand};
use super::coerce::require_operator;
use super::outputs::{Key, Output};
use super::scope::{Field, Origin, Scope};
use super::{Binder, Relation, object_name, refuse_clauses};
use graphite_plan::{Column, Expr, JoinKind, LockTarget, Op, Plan, SortKey};

/// What follows grouping, bound over the FROM clause's columns.
pub(super) struct Clauses<'s> {
    pub outputs: Vec<Output<'s>>,
    pub having: Option<Expr>,
    pub order: Vec<SortKey>,
    pub distinct_on: Vec<Expr>,
    /// For each key of `order` and then of `distinct_on`, the output that it is.
    key_outputs: Vec<Option<usize>>,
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
        let sets = std::mem::take(&mut self.calls.sets);
        self.finish(plan, sets, clauses, modifiers, distinct, locks.is_empty())
    }

    /// Computes the outputs, and sorts unless that is done.
    ///
    /// As in PostgreSQL, an output that is volatile or returns a set comes after the sort, if no key
    /// needs it. So `nextval` counts the rows in their order, and a set stays together.
    fn finish(
        &mut self,
        plan: Plan,
        mut sets: Vec<SetCall>,
        Clauses { outputs, mut order, mut distinct_on, key_outputs, .. }: Clauses,
        modifiers: Vec<i32>,
        distinct: bool,
        must_sort: bool,
    ) -> Result<(Relation, Vec<SortKey>)> {
        let can_wait = !order.is_empty() && !distinct;
        let mut set_columns: Vec<Column> = sets.iter().map(|call| call.0).collect();
        let mut keys = order.iter().map(|key| &key.value).chain(&distinct_on);
        if !can_wait || keys.any(|key| key.reads_any(&set_columns)) {
            set_columns.clear();
        }
        let plan =
            if set_columns.is_empty() { expand(plan, std::mem::take(&mut sets)) } else { plan };
        let (available, mut fields) = (plan.columns(), Vec::new());
        let (mut early, mut late) = (Vec::new(), Vec::new());
        for (place, ((name, value, _), modifier)) in outputs.iter().zip(modifiers).enumerate() {
            let waits = can_wait
                && (value.is_volatile() || value.reads_any(&set_columns))
                && !key_outputs.contains(&Some(place));
            let step = if waits { &mut late } else { &mut early };
            let own = value
                .as_column()
                .filter(|column| column.ty == value.ty && available.contains(column));
            let column =
                own.unwrap_or_else(|| step.push_mut((self.column(value.ty), value.clone())).0);
            if let (Op::Parameter(index), Type::Unknown) = (&value.op, value.ty) {
                self.untyped.insert(column.id, *index);
            }
            self.note_output(value, column);
            fields.push(Field { name: name.clone(), column, modifier });
        }
        let mut relation = Relation { plan: plan.compute(early), fields };
        if distinct {
            relation = self.group_by_all(relation, Vec::new())?;
        }
        let keys = order.iter_mut().map(|key| &mut key.value).chain(&mut distinct_on);
        for (key, output) in keys.zip(key_outputs) {
            match output {
                Some(place) => *key = relation.fields[place].column.into(),
                None if distinct => bail!(
                    InvalidColumnReference,
                    "for SELECT DISTINCT, ORDER BY expressions must appear in select list"
                ),
                None => {}
            }
        }
        if must_sort {
            relation.plan = sort_and_pick(relation.plan, order.clone(), distinct_on)?;
        }
        relation.plan = expand(relation.plan, sets).compute(late);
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
        let mut key_outputs = Vec::new();
        let mut bind_key = |binder: &mut Self, syntax: &ast::Expr, clause| {
            let Key { value, output } = binder.key(syntax, &outputs, clause)?;
            key_outputs.push(output);
            Ok(value)
        };
        let order = self.sort_keys(order, |binder, key| bind_key(binder, key, "ORDER BY"))?;
        let distinct_on: Vec<Expr> = match &select.distinct {
            Some(ast::Distinct::On(keys)) => {
                keys.iter().map(|key| bind_key(self, key, "DISTINCT ON")).collect::<Result<_>>()?
            }
            _ => Vec::new(),
        };
        distinct_on.iter().try_for_each(|key| require_operator(key.ty, "an equality"))?;
        Ok(Clauses { outputs, having, order, distinct_on, key_outputs })
    }
}

pub(super) fn modifier_of(value: &Expr, scope: &Scope) -> i32 {
    match value.op {
        Op::Cast(to, _) => to.modifier,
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
