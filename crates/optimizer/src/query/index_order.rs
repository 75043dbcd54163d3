//! Reading the first few rows of an order from an index, in place of sorting them all.
//!
//! ```text
//! Limit 9 <- Sort id       <- Scan       Limit 9 <- Scan in id's order
//! Limit 9 <- Sort sent, id <- Scan       Limit 9 <- Sort sent, id <- Limit 9 with ties <- Scan in sent's order
//! ```

use graphite_plan::datum::table_of;
use graphite_plan::{
    AggregateCall, Column, Expr, JoinKind, JoinMethod, Plan, Scan, ScanOrder, SortKey,
    is_ordered_by_index,
};
use graphite_types::{Type, Value};

use super::estimate::{self, FETCH_COST, SEARCH_COST, estimated_rows, rows_through};
use super::pushdown::substitute;

/// What a LIMIT is taken to be, where it is a parameter.
const USUAL_COUNT: f64 = 50.0;
/// What a row costs on its way through a heap of the best so far.
const SORT_COST: f64 = 1.0;
/// The rows that pass a filter may all lie at the index's far end.
const CAUTION: f64 = 3.0;

/// The scan whose order is that of `plan`. `values` are put in terms of its columns.
fn leading_scan<'a>(plan: &'a mut Plan, values: &mut [Expr]) -> Option<&'a mut Scan> {
    match plan {
        Plan::Scan(scan) => Some(scan),
        Plan::Compute { input, columns }
            if columns.iter().all(|(_, value)| !value.is_volatile()) =>
        {
            // Only a bare column can match an index.
            let is_alias = |(_, value): &&(Column, Expr)| value.as_column().is_some();
            substitute(values, &columns.iter().filter(is_alias).cloned().collect::<Vec<_>>());
            leading_scan(input, values)
        }
        Plan::Filter { input, condition } if !condition.is_volatile() => {
            leading_scan(input, values)
        }
        Plan::Join(join)
            if matches!(join.kind, JoinKind::Inner | JoinKind::Semi | JoinKind::Anti) =>
        {
            match join.method {
                // It may spill, and then gives its rows a part at a time.
                JoinMethod::Whole { .. } => None,
                _ => leading_scan(&mut join.left, values),
            }
        }
        _ => None,
    }
}

/// The order of each index that starts as `keys` do, and how many of them it gives.
fn orders(scan: &Scan, keys: &[SortKey], values: &[Expr]) -> Vec<(ScanOrder, usize)> {
    let (definition, table) = table_of(&scan.table);
    let (descending, nulls_first, mut orders) =
        (keys[0].descending, keys[0].nulls_first, Vec::new());
    for index in table.layout().lookups() {
        let is_it = |column: usize, value: &Expr| {
            value.as_column() == Some(scan.columns[column]) && is_ordered_by_index(value.ty)
        };
        let fixed = index
            .columns
            .iter()
            .take_while(|&&column| !is_it(column, &values[0]) && scan.value_of(column).is_some())
            .count();
        // Only the first column's NULLs can be moved to where the order wants them.
        let follows = |&(place, (&column, key)): &(usize, (&usize, &SortKey))| {
            let has_nulls_right =
                place == 0 || definition.columns[column].not_null || key.nulls_first != descending;
            is_it(column, &values[place]) && key.descending == descending && has_nulls_right
        };
        let given = index.columns[fixed..].iter().zip(keys).enumerate().take_while(follows).count();
        if given > 0 {
            orders.push((
                ScanOrder { columns: index.columns, fixed, descending, nulls_first },
                given,
            ));
        }
    }
    orders
}

/// Has `plan` give its rows in the order of the first few `keys`, if that pays for `wanted` rows.
/// Returns how many of them. With `must_be_whole`, that is all or none.
fn put_in_order(plan: &mut Plan, keys: &[SortKey], wanted: f64, must_be_whole: bool) -> usize {
    let rows = estimated_rows(plan);
    let mut values: Vec<Expr> = keys.iter().map(|key| key.value.clone()).collect();
    let Some(scan) = leading_scan(plan, &mut values).filter(|scan| scan.order.is_none()) else {
        return 0;
    };
    let sorting = estimate::cost(&Plan::Scan(scan.clone())) + rows * SORT_COST;
    let walking = |(order, given): &(ScanOrder, usize)| {
        let ties = if *given == keys.len() {
            0.0
        } else {
            rows / estimate::table_distinct(scan, &order.columns[order.fixed..][..*given])
        };
        let share = ((wanted + ties) / rows * CAUTION).min(1.0);
        SEARCH_COST + rows_through(scan, &scan.ordered_use(order)) * share * FETCH_COST
    };
    let usable = orders(scan, keys, &values)
        .into_iter()
        .filter(|(_, given)| !must_be_whole || *given == keys.len());
    let best = usable.map(|order| (walking(&order), order)).min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, (order, given))) = best.filter(|(cost, _)| *cost < sorting) else { return 0 };
    scan.order = Some(order);
    given
}

fn integer(expr: &Expr) -> Option<i64> {
    expr.as_literal()?.as_int().ok()
}

/// `plan` is the input of a LIMIT.
pub(super) fn under_limit(plan: &mut Plan, offset: Option<&Expr>, count: &Expr) {
    let total = match offset {
        None => Some(count.clone()),
        Some(offset) => {
            let sum = integer(offset)
                .zip(integer(count))
                .filter(|pair| pair.0.min(pair.1) >= 0)
                .and_then(|(a, b)| a.checked_add(b));
            sum.map(|sum| Expr::literal(Value::Int(sum), Type::Int8))
        }
    };
    let wanted = [Some(count), offset]
        .into_iter()
        .flatten()
        .map(|amount| integer(amount).map_or(USUAL_COUNT, |amount| amount as f64));
    replace_sort(plan, wanted.sum(), total.filter(Expr::is_harmless));
}

/// `total` is how many of the sort's rows are read at most, if that is known.
fn replace_sort(plan: &mut Plan, wanted: f64, total: Option<Expr>) {
    match plan {
        Plan::Compute { input, .. } => replace_sort(input, wanted, total),
        // It passes over rows that have changed, or that others have locked.
        Plan::Lock { input, .. } => replace_sort(input, wanted, None),
        Plan::Sort { input, keys } if keys.iter().all(|key| !key.value.is_volatile()) => {
            let given = put_in_order(input, keys, wanted, total.is_none());
            if given == keys.len() {
                *plan = std::mem::replace(input, Plan::unit());
            } else if given > 0 {
                let ties = keys[..given].iter().map(|key| key.value.clone()).collect();
                let ordered = Box::new(std::mem::replace(&mut **input, Plan::unit()));
                **input = Plan::Limit { input: ordered, offset: None, count: total, ties };
            }
        }
        _ => {}
    }
}

/// The input of an aggregate without groups. If it has only `min` and `max`, one row for each is enough.
pub(super) fn for_extremes(input: Plan, calls: &[(Column, AggregateCall)]) -> Plan {
    let Plan::Scan(scan) = &input else { return input };
    let first_row = |(_, call): &(Column, AggregateCall)| {
        let ([value], "min" | "max", None) =
            (&call.arguments[..], call.function.name, &call.filter)
        else {
            return None;
        };
        let key = SortKey {
            value: value.clone(),
            descending: call.function.name == "max",
            nulls_first: false,
        };
        let mut plan = Plan::Scan(scan.clone());
        let count = Some(Expr::literal(Value::Int(1), Type::Int8));
        let is_plain = call.order.is_empty();
        (is_plain && put_in_order(&mut plan, &[key], 1.0, true) == 1).then(|| {
            (
                Plan::Limit { input: Box::new(plan), offset: None, count, ties: Vec::new() },
                scan.columns.clone(),
            )
        })
    };
    match calls.iter().map(first_row).collect::<Option<Vec<_>>>() {
        Some(inputs) if !inputs.is_empty() => Plan::Union { inputs, columns: scan.columns.clone() },
        _ => input,
    }
}
