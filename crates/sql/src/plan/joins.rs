//! Ordering joins, and choosing how each is done.

use super::{Column, Comparison, Expr, Join, JoinKind, JoinMethod, Op, Plan};
use crate::datum::table_of;

/// A lookup costs about as much as scanning and hashing this many rows.
const LOOKUP_COST: f64 = 4.0;

/// The two sides of an equality between something of `left` and something of `right`.
pub(crate) fn equality_sides<'a>(
    condition: &'a Expr,
    left: &[Column],
    right: &[Column],
) -> Option<(&'a Expr, &'a Expr)> {
    let (Op::Compare(Comparison::Equal), [a, b]) = (&condition.op, &condition.arguments[..]) else {
        return None;
    };
    let only = |expr: &Expr, own, other| {
        expr.reads_any(own) && !expr.reads_any(other) && !expr.is_volatile()
    };
    [(a, b), (b, a)].into_iter().find(|(a, b)| only(a, left, right) && only(b, right, left))
}

/// Optimizes `join` under a filter of `above`.
pub(super) fn optimize(join: Join, mut above: Vec<Expr>) -> Plan {
    let Join { kind, left, right, mut conditions, .. } = join;
    if kind == JoinKind::Inner {
        let mut relations = Vec::new();
        flatten(left.join(kind, right, conditions), &mut relations, &mut above);
        return order(relations, above);
    }
    let (left_columns, right_columns) = (left.columns(), right.columns());
    let (mut on_left, mut on_right) = (Vec::new(), Vec::new());
    if kind != JoinKind::Full {
        on_left.extend(above.extract_if(.., |condition| !condition.reads_any(&right_columns)));
        on_right.extend(conditions.extract_if(.., |condition| {
            !condition.reads_any(&left_columns) && !condition.is_volatile()
        }));
    }
    choose_method(kind, left.push(on_left), right.push(on_right), conditions).filter(above)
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

struct Relation {
    plan: Plan,
    columns: Vec<Column>,
    /// The other relations' columns that it reads, which must come before it.
    needs: Vec<Column>,
    rows: f64,
}

/// Starts from the smallest relation, and each time adds the smallest that a condition ties in.
fn order(plans: Vec<Plan>, mut conditions: Vec<Expr>) -> Plan {
    let volatile = conditions.extract_if(.., |condition| condition.is_volatile()).collect();
    let all: Vec<Column> = plans.iter().flat_map(Plan::columns).collect();
    let without = |columns: &[Column]| -> Vec<Column> {
        all.iter().copied().filter(|column| !columns.contains(column)).collect()
    };
    let mut relations = Vec::new();
    for plan in plans {
        let (columns, mut needs) = (plan.columns(), plan.free_columns());
        needs.retain(|column| all.contains(column));
        let others = without(&columns);
        let plan = plan
            .push(conditions.extract_if(.., |condition| !condition.reads_any(&others)).collect());
        relations.push(Relation { rows: plan.estimated_rows(), plan, columns, needs });
    }
    let (mut joined, mut columns): (Option<Plan>, Vec<Column>) = (None, Vec::new());
    while !relations.is_empty() {
        let rank = |relation: &Relation| {
            let equal = conditions
                .iter()
                .any(|condition| equality_sides(condition, &columns, &relation.columns).is_some());
            let tied = conditions.iter().any(|condition| {
                condition.reads_any(&columns) && condition.reads_any(&relation.columns)
            });
            (!equal && relation.needs.is_empty(), !tied, relation.rows as u64)
        };
        let ready = (0..relations.len())
            .filter(|&index| relations[index].needs.iter().all(|column| columns.contains(column)));
        let next = relations.remove(
            ready
                .min_by_key(|&index| rank(&relations[index]))
                .expect("the first in the query is ready"),
        );
        columns.extend(next.columns);
        let later = without(&columns);
        joined = Some(match joined {
            None => next.plan,
            Some(left) => {
                let on =
                    conditions.extract_if(.., |condition| !condition.reads_any(&later)).collect();
                choose_method(JoinKind::Inner, left, next.plan, on)
            }
        });
    }
    joined.expect("two relations at least").filter(volatile)
}

fn choose_method(kind: JoinKind, left: Plan, right: Plan, conditions: Vec<Expr>) -> Plan {
    let left_columns = left.columns();
    let left_rows = left.estimated_rows();
    let method = if kind == JoinKind::Expand
        || right.free_columns().iter().any(|column| left_columns.contains(column))
    {
        JoinMethod::Lateral
    } else {
        let lookup = (kind != JoinKind::Full)
            .then(|| lookup(&left_columns, left_rows, &right, &conditions))
            .flatten();
        lookup
            .unwrap_or_else(|| JoinMethod::Whole { hold_left: left_rows < right.estimated_rows() })
    };
    Plan::Join(Box::new(Join { kind, left, right, conditions, method }))
}

fn lookup(
    left: &[Column],
    left_rows: f64,
    right: &Plan,
    conditions: &[Expr],
) -> Option<JoinMethod> {
    let Plan::Scan(scan) = right else {
        return None;
    };
    if left_rows * LOOKUP_COST > scan.table_rows().max(1000.0) {
        return None;
    }
    let key_for = |&column: &usize| {
        let mut sides = conditions
            .iter()
            .filter_map(|condition| equality_sides(condition, left, &scan.columns));
        sides
            .find(|(_, own)| own.as_column() == Some(scan.columns[column]))
            .map(|(key, _)| key.clone())
    };
    table_of(&scan.table).1.layout().lookups().find_map(|index| {
        let keys = index.columns.iter().map(key_for).collect::<Option<_>>()?;
        Some(JoinMethod::Lookup { columns: index.columns, keys })
    })
}
