//! Moving conditions down to the scans and joins that can use them.

use std::sync::Arc;

use graphite_plan::{Column, Expr, Plan};

use super::unnest::as_semi_join;
use super::{index_order, joins, optimize};

/// Replaces each column that `aliases` has another expression for.
pub(super) fn substitute(conditions: &mut [Expr], aliases: &[(Column, Expr)]) {
    let mut alias_of = |expr: &Expr| {
        let column = expr.as_column()?;
        aliases.iter().find(|(own, _)| *own == column).map(|(_, value)| value.clone())
    };
    conditions.iter_mut().for_each(|condition| condition.rewrite(&mut alias_of));
}

/// Takes out the conditions that are true of all rows with equal `keys` or of none, where the rows
/// have `columns`. Equal values of different forms, as 1.0 and 1.00, could be told apart.
fn take_those_on(keys: &[Column], columns: &[Column], conditions: &mut Vec<Expr>) -> Vec<Expr> {
    let is_other = |column: &&Column| !keys.contains(column) || column.ty.has_equal_forms();
    let others: Vec<Column> = columns.iter().filter(is_other).copied().collect();
    let is_on_keys = |condition: &mut Expr| {
        condition.reads_any(keys) && !condition.reads_any(&others) && condition.is_harmless()
    };
    conditions.extract_if(.., is_on_keys).collect()
}

fn push_filter(mut input: Plan, condition: Expr, mut conditions: Vec<Expr>) -> Plan {
    let mut all = condition.into_conjuncts();
    all.append(&mut conditions);
    // A volatile condition must be evaluated once for each row that it was written on.
    let must_stay = if let Plan::Scan(_) = input { Expr::varies_by_row } else { Expr::is_volatile };
    let (volatile, stable): (Vec<_>, _) = all.into_iter().partition(must_stay);
    let mut rest = Vec::new();
    let may_join = stable.iter().all(|condition| !condition.is_volatile());
    for condition in stable {
        match as_semi_join(&condition).filter(|_| may_join) {
            Some((kind, right, on)) => input = input.join(kind, right, on),
            None => rest.push(condition),
        }
    }
    push(input, rest).filter(volatile)
}

/// Takes out the conditions that can be put in terms of a `Compute`'s input.
pub(super) fn take_below(columns: &[(Column, Expr)], conditions: &mut Vec<Expr>) -> Vec<Expr> {
    let is_computed = |(_, value): &&(Column, Expr)| value.as_column().is_none();
    let computed: Vec<Column> =
        columns.iter().filter(is_computed).map(|(column, _)| *column).collect();
    let is_volatile = columns.iter().any(|(_, value)| value.is_volatile());
    let mut below: Vec<_> = conditions
        .extract_if(.., |condition| !is_volatile && !condition.reads_any(&computed))
        .collect();
    substitute(&mut below, columns);
    below
}

/// The conditions on a union's `columns`, in terms of one input's `outputs`.
pub(super) fn for_input(conditions: &[Expr], columns: &[Column], outputs: &[Column]) -> Vec<Expr> {
    let aliases: Vec<_> =
        columns.iter().copied().zip(outputs.iter().map(|&output| output.into())).collect();
    let mut conditions = conditions.to_vec();
    substitute(&mut conditions, &aliases);
    conditions
}

/// Optimizes `plan` under a filter of `conditions`.
pub(super) fn push(plan: Plan, mut conditions: Vec<Expr>) -> Plan {
    let alone = |input: Box<Plan>| Box::new(optimize(*input));
    let node = match plan {
        Plan::Filter { input, condition } => return push_filter(*input, condition, conditions),
        Plan::Scan(mut scan) => {
            scan.filters.append(&mut conditions);
            Plan::Scan(scan)
        }
        Plan::Compute { input, columns } => {
            push(*input, take_below(&columns, &mut conditions)).compute(columns)
        }
        Plan::Join(join) => return joins::optimize(*join, conditions),
        Plan::Sort { input, keys } => return push(*input, conditions).sort(keys),
        Plan::Shared { subplan, columns, inlinable: true }
            if !subplan.volatile && subplan.has_one_use() =>
        {
            let (plan, outputs) = match Arc::try_unwrap(subplan) {
                Ok(only) => (only.plan, only.columns),
                Err(subplan) => (subplan.plan.clone(), subplan.columns.clone()),
            };
            let aliases = columns.into_iter().zip(outputs.into_iter().map(Expr::from)).collect();
            return push(plan.compute(aliases), conditions);
        }
        shared @ Plan::Shared { .. } => shared,
        Plan::Union { inputs, columns } => {
            let push = |(input, outputs): (Plan, Vec<_>)| {
                (push(input, for_input(&conditions, &columns, &outputs)), outputs)
            };
            return Plan::Union { inputs: inputs.into_iter().map(push).collect(), columns };
        }
        Plan::Aggregate { input, keys, calls } => {
            let plain: Vec<Column> =
                keys.iter().filter(|(_, key)| key.as_column().is_some()).map(|key| key.0).collect();
            let all: Vec<Column> =
                keys.iter().map(|key| key.0).chain(calls.iter().map(|call| call.0)).collect();
            let mut below = take_those_on(&plain, &all, &mut conditions);
            substitute(&mut below, &keys);
            let input = push(*input, below);
            let input =
                if keys.is_empty() { index_order::for_extremes(input, &calls) } else { input };
            Plan::Aggregate { input: Box::new(input), keys, calls }
        }
        Plan::Window { input, partition, order, calls } => {
            let plain: Vec<Column> = partition.iter().filter_map(Expr::as_column).collect();
            let all: Vec<Column> =
                input.columns().into_iter().chain(calls.iter().map(|call| call.0)).collect();
            let input = Box::new(push(*input, take_those_on(&plain, &all, &mut conditions)));
            Plan::Window { input, partition, order, calls }
        }
        Plan::Limit { input, offset, count, ties } => {
            let mut input = alone(input);
            if let Some(count) = &count {
                index_order::under_limit(&mut input, offset.as_ref(), count);
            }
            Plan::Limit { input, offset, count, ties }
        }
        Plan::FirstOfEach { input, keys } => Plan::FirstOfEach { input: alone(input), keys },
        Plan::Lock { input, targets, recheck } => {
            Plan::Lock { input: alone(input), targets, recheck }
        }
        // A condition on a traversal's rows never prunes the walk.
        leaf @ (Plan::Traverse(_)
        | Plan::GraphCall(_)
        | Plan::Values { .. }
        | Plan::System { .. }
        | Plan::Functions { .. }
        | Plan::Recursive { .. }
        | Plan::LastRound { .. }) => leaf,
    };
    node.filter(conditions)
}
