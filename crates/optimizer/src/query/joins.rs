//! Sharing a join's conditions out among its sides, and finding the joins that may be reordered.

use graphite_plan::{Column, Expr, Join, JoinKind, Op, Plan};

use super::join_order::{self, MOST_RELATIONS};
use super::pushdown::push;
use super::{derive, methods};

/// Whether it fails for every row in which all of `columns` are NULL.
fn rejects_nulls(condition: &Expr, columns: &[Column]) -> bool {
    let is_one = |expr: &Expr| expr.as_column().is_some_and(|column| columns.contains(&column));
    let mut arguments = condition.arguments.iter();
    match condition.op {
        Op::Compare(_) => arguments.any(is_one),
        Op::Any(_) => arguments.take(1).any(is_one),
        Op::Not => {
            arguments.any(|negated| negated.op == Op::IsNull && is_one(&negated.arguments[0]))
        }
        Op::And => arguments.any(|part| rejects_nulls(part, columns)),
        Op::Or => arguments.all(|part| rejects_nulls(part, columns)),
        _ => false,
    }
}

/// Optimizes `join` under a filter of `above`.
pub(super) fn optimize(join: Join, mut above: Vec<Expr>) -> Plan {
    let Join { kind, left, right, mut conditions, .. } = join;
    let right_columns = right.columns();
    if kind == JoinKind::Inner
        || kind == JoinKind::Left
            && above.iter().any(|condition| rejects_nulls(condition, &right_columns))
    {
        let (mut relations, mut all) = (Vec::new(), Vec::new());
        flatten(left.join(JoinKind::Inner, right, conditions), &mut relations, &mut all);
        above.append(&mut all);
        return inner(relations, above);
    }
    let left_columns = left.columns();
    let (mut on_left, mut on_right) = (Vec::new(), Vec::new());
    if kind != JoinKind::Full {
        on_left.extend(above.extract_if(.., |condition| !condition.reads_any(&right_columns)));
        on_right.extend(conditions.extract_if(.., |condition| {
            !condition.reads_any(&left_columns) && !condition.is_volatile()
        }));
    }
    if kind == JoinKind::Semi {
        on_left.extend(conditions.extract_if(.., |condition| {
            !condition.reads_any(&right_columns) && !condition.is_volatile()
        }));
    }
    methods::cheapest(kind, push(left, on_left), push(right, on_right), conditions).filter(above)
}

fn flatten(plan: Plan, relations: &mut Vec<Plan>, conditions: &mut Vec<Expr>) {
    match plan {
        Plan::Join(join) if join.kind == JoinKind::Inner => {
            conditions.extend(join.conditions);
            flatten(join.left, relations, conditions);
            flatten(join.right, relations, conditions);
        }
        other => relations.push(other),
    }
}

fn inner(plans: Vec<Plan>, mut conditions: Vec<Expr>) -> Plan {
    let volatile = conditions.extract_if(.., |condition| condition.is_volatile()).collect();
    let all: Vec<Column> = plans.iter().flat_map(Plan::columns).collect();
    derive::equalities(&mut conditions, &all);
    let mut relations = Vec::new();
    for plan in plans {
        let own = plan.columns();
        let others: Vec<Column> =
            all.iter().copied().filter(|column| !own.contains(column)).collect();
        let mut filters: Vec<Expr> =
            conditions.extract_if(.., |condition| !condition.reads_any(&others)).collect();
        filters.extend(
            conditions.iter().filter_map(|condition| derive::share_of_or(condition, &own, &others)),
        );
        relations.push(push(plan, filters));
    }
    // A relation reads only those before it, so any first few can be joined by themselves.
    while relations.len() > 1 {
        let later = relations.split_off(relations.len().min(MOST_RELATIONS));
        let unjoined: Vec<Column> = later.iter().flat_map(Plan::columns).collect();
        let on = conditions.extract_if(.., |condition| !condition.reads_any(&unjoined)).collect();
        relations = [join_order::order(relations, on)].into_iter().chain(later).collect();
    }
    relations.pop().expect("two relations at least").filter(volatile)
}
