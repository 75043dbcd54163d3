//! How many rows a plan gives, how many values its columns have, and what it costs.
//!
//! A sorted dictionary tells a column's different values exactly, and where a constant lies among
//! them. Conditions are taken to be independent. A unit of cost is one row passed through a hash join.

use graphite_plan::datum::{table_of, to_datum};
use graphite_plan::{
    Access, Column, Comparison, Expr, IndexUse, Join, JoinKind, JoinMethod, Keys, Op, Plan, Scan,
    SubqueryKind,
};

use super::best;

/// For a row that a scan passes, and for each condition that it tests there.
const SCAN_COST: f64 = 0.15;
/// For one search of an index, and for a row that is read by its position.
pub(super) const SEARCH_COST: f64 = 20.0;
pub(super) const FETCH_COST: f64 = 3.0;
/// For setting a plan up once more.
pub(super) const OPEN_COST: f64 = 300.0;
/// The share that passes a condition of which nothing is known.
const UNKNOWN_SHARE: f64 = 0.33;

pub(super) fn table_rows(scan: &Scan) -> f64 {
    table_of(&scan.table).1.estimated_rows().max(1) as f64
}

/// How many different values the columns have together, in the whole table.
pub(super) fn table_distinct(scan: &Scan, columns: &[usize]) -> f64 {
    let table = table_of(&scan.table).1;
    let is_key = table
        .layout()
        .indexes
        .iter()
        .any(|index| index.unique && index.columns.iter().all(|own| columns.contains(own)));
    let product =
        || columns.iter().map(|&column| table.estimated_distinct(column) as f64).product();
    table_rows(scan).min(if is_key { f64::MAX } else { product() })
}

/// How many values `column` is drawn from, if it is one of the plan's and that is known.
fn column_domain(plan: &Plan, column: Column) -> Option<f64> {
    let value_in = |pairs: &[(Column, Expr)]| {
        pairs.iter().find(|(own, _)| *own == column).map(|(_, value)| value.clone())
    };
    match plan {
        Plan::Scan(scan) => {
            let number = scan.columns.iter().position(|own| *own == column)?;
            Some(if scan.value_of(number).is_some() {
                1.0
            } else {
                table_distinct(scan, &[number])
            })
        }
        Plan::Compute { input, columns: pairs } | Plan::Aggregate { input, keys: pairs, .. } => {
            match value_in(pairs) {
                Some(value) => domain(input, &value),
                None => column_domain(input, column),
            }
        }
        Plan::Union { inputs, columns } => {
            let place = columns.iter().position(|own| *own == column)?;
            inputs
                .iter()
                .filter_map(|(input, outputs)| column_domain(input, outputs[place]))
                .reduce(f64::max)
        }
        _ => plan.inputs().into_iter().find_map(|input| column_domain(input, column)),
    }
}

/// Likewise for an expression, which is taken to have as many values as its columns.
pub(super) fn domain(plan: &Plan, expr: &Expr) -> Option<f64> {
    let mut columns = Vec::new();
    expr.add_columns(&mut columns);
    columns.into_iter().filter_map(|column| column_domain(plan, column)).reduce(f64::max)
}

/// How many values a list of keys has.
fn key_count(keys: &Keys) -> f64 {
    match keys {
        Keys::One(_) => 1.0,
        Keys::Array(array) if array.op == Op::Array => array.arguments.len() as f64,
        Keys::Array(array) => array
            .as_literal()
            .and_then(|array| array.as_array().ok())
            .map_or(10.0, |values| values.len() as f64),
        Keys::Subquery(Expr { op: Op::Subquery(_, subplan), .. }) => best(subplan).1,
        Keys::Subquery(_) => unreachable!("a subquery"),
        Keys::Either(choices) => choices.iter().map(key_count).sum(),
    }
}

/// The share of rows that pass, given how many values an expression can take.
pub(super) fn share_of(condition: &Expr, domain: &dyn Fn(&Expr) -> Option<f64>) -> f64 {
    let arguments = &condition.arguments;
    let one_value = || arguments.iter().filter_map(domain).reduce(f64::max).map_or(0.1, f64::recip);
    let each = || arguments.iter().map(|argument| share_of(argument, domain));
    let share = match &condition.op {
        Op::Compare(Comparison::Equal) | Op::NotDistinct => one_value(),
        Op::Compare(Comparison::NotEqual) => (1.0 - one_value()).max(0.5),
        Op::Any(Comparison::Equal) => one_value() * key_count(&Keys::Array(&arguments[1])),
        Op::Subquery(SubqueryKind::Any(Comparison::Equal), _) => {
            (one_value() * key_count(&Keys::Subquery(condition))).min(0.5)
        }
        Op::Call(function) if function.name == "~~" => 0.05,
        Op::IsNull => 0.05,
        Op::Not => (1.0 - each().product::<f64>()).max(0.05),
        Op::And => each().product(),
        Op::Or => each().sum(),
        _ => UNKNOWN_SHARE,
    };
    share.clamp(0.0, 1.0)
}

/// A limit on a column: which column, whether it is an upper one, and the share of the values below it.
fn limit_in(scan: &Scan, condition: &Expr) -> Option<(usize, bool, Option<f64>)> {
    use Comparison::*;
    let (&Op::Compare(comparison @ (Less | LessOrEqual | Greater | GreaterOrEqual)), [a, b]) =
        (&condition.op, &condition.arguments[..])
    else {
        return None;
    };
    let (own, comparison, value) =
        if scan.is_fixed(b) { (a, comparison, b) } else { (b, comparison.mirrored(), a) };
    let bare = if let Op::Cast(..) = own.op { &own.arguments[0] } else { own };
    let column = scan
        .columns
        .iter()
        .position(|column| Some(*column) == bare.as_column())
        .filter(|_| scan.is_fixed(value))?;
    let constant = value.as_literal().filter(|value| bare.ty == own.ty && !value.is_null());
    let datum = constant.and_then(|constant| to_datum(constant, value.ty).ok());
    let below = datum
        .and_then(|datum| table_of(&scan.table).1.estimated_share_below(column, datum.as_ref()));
    Some((column, matches!(comparison, Less | LessOrEqual), below))
}

/// The share of a table that passes some of a scan's conditions.
fn share_in_scan<'a>(scan: &Scan, conditions: impl Iterator<Item = &'a Expr>) -> f64 {
    let domain = |expr: &Expr| {
        let number = scan.columns.iter().position(|column| Some(*column) == expr.as_column())?;
        Some(table_distinct(scan, &[number]))
    };
    // The two limits of a column make one range.
    let (mut share, mut ranges) = (1.0, Vec::<(usize, [Option<Option<f64>>; 2])>::new());
    for condition in conditions {
        let Some((column, is_upper, below)) = limit_in(scan, condition) else {
            share *= share_of(condition, &domain);
            continue;
        };
        let place = ranges.iter().position(|(own, _)| *own == column).unwrap_or(ranges.len());
        ranges.extend((place == ranges.len()).then_some((column, [None; 2])));
        ranges[place].1[usize::from(is_upper)] = Some(below);
    }
    let of_range = |(column, limits): (usize, [Option<Option<f64>>; 2])| match limits {
        [Some(None), Some(_)] | [Some(_), Some(None)] => 0.05,
        [Some(None), _] | [_, Some(None)] => UNKNOWN_SHARE,
        // Rows that are not merged yet often lie past the dictionary's end.
        [lower, upper] => (upper.flatten().unwrap_or(1.0) - lower.flatten().unwrap_or(0.0))
            .max(table_distinct(scan, &[column]).recip()),
    };
    share * ranges.into_iter().map(of_range).product::<f64>()
}

pub fn selectivity(scan: &Scan) -> f64 {
    share_in_scan(scan, scan.filters.iter())
}

/// How many rows an index gives, before the scan's conditions are tested.
pub(super) fn rows_through(scan: &Scan, index: &IndexUse) -> f64 {
    let searches: f64 = index.keys.iter().map(key_count).product();
    let rows =
        searches * table_rows(scan) / table_distinct(scan, &index.columns[..index.keys.len()]);
    if index.edges.iter().all(Vec::is_empty) {
        return rows;
    }
    let next = [scan.columns[index.columns[index.keys.len()]]];
    rows * share_in_scan(scan, scan.filters.iter().filter(|filter| filter.reads_any(&next)))
}

fn use_cost(scan: &Scan, index: &IndexUse) -> f64 {
    index.keys.iter().map(key_count).product::<f64>() * SEARCH_COST
        + rows_through(scan, index) * FETCH_COST
}

fn access_cost(scan: &Scan, access: &Access) -> f64 {
    match access {
        Access::Index(index) => use_cost(scan, index),
        Access::Union(branches) => branches
            .iter()
            .map(|uses| uses.iter().map(|index| use_cost(scan, index)).fold(f64::MAX, f64::min))
            .sum(),
    }
}

fn whole_cost(scan: &Scan) -> f64 {
    table_rows(scan) * SCAN_COST * (1 + scan.filters.len()) as f64
}

/// The access that is likely to be taken, unless that is to read the whole table.
pub fn best_access(scan: &Scan) -> Option<Access<'_>> {
    let priced = scan.accesses().into_iter().map(|access| (access_cost(scan, &access), access));
    let (cost, access) = priced.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let has_keys = matches!(&access, Access::Index(index) if !index.keys.is_empty());
    (has_keys || cost < whole_cost(scan).max(OPEN_COST)).then_some(access)
}

/// About what it costs to read all of a plan's rows.
pub(super) fn cost(plan: &Plan) -> f64 {
    match plan {
        Plan::Scan(scan) => scan
            .accesses()
            .iter()
            .map(|access| access_cost(scan, access))
            .fold(whole_cost(scan), f64::min),
        Plan::Compute { .. } | Plan::Filter { .. } | Plan::Union { .. } => {
            plan.inputs().into_iter().map(cost).sum()
        }
        _ => estimated_rows(plan),
    }
}

/// The share of the pairs of two plans' rows that pass `conditions`. Each plan comes with its rows.
pub(super) fn pair_share(sides: [(&Plan, f64); 2], conditions: &[&Expr]) -> f64 {
    let columns = sides.map(|(plan, _)| plan.columns());
    let domain = |expr: &Expr| {
        let read = sides.iter().zip(&columns).filter(|(_, columns)| expr.reads_any(columns));
        read.map(|((plan, rows), _)| domain(plan, expr).unwrap_or(*rows)).reduce(f64::max)
    };
    let (equal, others): (Vec<&Expr>, _) =
        conditions.iter().partition(|condition| condition.op == Op::Compare(Comparison::Equal));
    let shares = |conditions: Vec<&Expr>| -> Vec<f64> {
        conditions.into_iter().map(|condition| share_of(condition, &domain)).collect()
    };
    let (equal, others) = (shares(equal), shares(others));
    // The columns of one key are far from independent: together they have no more values than a table has rows.
    let most_keys = sides
        .iter()
        .map(|(plan, rows)| if let Plan::Scan(scan) = plan { table_rows(scan) } else { *rows })
        .fold(0.0, f64::max);
    let least = equal.iter().copied().fold(1.0, f64::min).min(most_keys.recip());
    equal.iter().product::<f64>().max(least) * others.iter().product::<f64>()
}

fn join_rows(join: &Join) -> f64 {
    let (left, right) = (estimated_rows(&join.left), estimated_rows(&join.right));
    let conditions: Vec<&Expr> = join.conditions.iter().collect();
    let pairs =
        || left * right * pair_share([(&join.left, left), (&join.right, right)], &conditions);
    match (join.kind, &join.method) {
        (JoinKind::Semi | JoinKind::Anti, _) => left / 2.0,
        (JoinKind::Left, _) | (_, JoinMethod::Lateral) if join.conditions.is_empty() => {
            left * right
        }
        (JoinKind::Left, _) => pairs().max(left),
        (JoinKind::Full, _) => pairs().max(left).max(right),
        _ => pairs(),
    }
}

fn groups<'a>(input: &Plan, keys: impl Iterator<Item = &'a Expr>) -> f64 {
    let rows = estimated_rows(input);
    keys.map(|key| domain(input, key).unwrap_or(rows / 2.0)).product::<f64>().min(rows)
}

pub fn estimated_rows(plan: &Plan) -> f64 {
    let rows = match plan {
        Plan::Scan(scan) => table_rows(scan) * selectivity(scan),
        Plan::Values { rows, .. } => rows.len() as f64,
        Plan::Traverse(node) => node.rows,
        Plan::GraphCall(call) => call.rows,
        Plan::Functions { calls, .. } => match calls[0]
            .2
            .iter()
            .map(|argument| argument.as_literal()?.as_int().ok())
            .collect::<Vec<_>>()[..]
        {
            [Some(first), Some(last)] if calls[0].1.name == "generate_series" => {
                last as f64 - first as f64 + 1.0
            }
            _ => 100.0,
        },
        Plan::Recursive { .. } => 1000.0,
        Plan::System { .. } => 100.0,
        Plan::LastRound { .. } => 10.0,
        Plan::Shared { subplan, .. } => best(subplan).1,
        Plan::Filter { input, condition } => {
            estimated_rows(input) * share_of(condition, &|expr| domain(input, expr))
        }
        Plan::Aggregate { keys, .. } if keys.is_empty() => 1.0,
        Plan::Aggregate { input, keys, .. } => groups(input, keys.iter().map(|(_, key)| key)),
        Plan::FirstOfEach { input, keys } => groups(input, keys.iter()),
        Plan::Limit { input, count, .. } => {
            let count = count.as_ref().and_then(|count| count.as_literal()?.as_int().ok());
            estimated_rows(input).min(count.map_or(f64::MAX, |count| count as f64))
        }
        Plan::Join(join) => join_rows(join),
        _ => plan.inputs().into_iter().map(estimated_rows).sum(),
    };
    rows.clamp(1.0, 1e18)
}
