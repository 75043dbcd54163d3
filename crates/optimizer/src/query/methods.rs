//! The ways to join one more relation to some rows, and what each costs.

use graphite_plan::datum::table_of;
use graphite_plan::{Column, Expr, Join, JoinKind, JoinMethod, Op, Plan, Scan, equality_sides};

use super::estimate::{self, FETCH_COST, OPEN_COST, SEARCH_COST, table_distinct, table_rows};
use super::pushdown::{for_input, push, take_below};

/// Holding a row costs this much more than looking one up.
const HOLD_COST: f64 = 3.0;
/// A plan is kept while its tables grow, and a lookup is the choice that stays good.
const SMALL_TABLE_COST: f64 = 500.0;

/// For a join that reads both sides whole, without what reading them costs.
pub(super) fn whole_cost(left: f64, right: f64, has_equality: bool) -> f64 {
    SMALL_TABLE_COST
        + if has_equality { left.min(right) * HOLD_COST + left.max(right) } else { left * right }
}

/// A way to find a relation's matches anew for each outer row.
pub(super) struct Probe {
    /// The conditions that it takes its keys from, by their places.
    pub uses: Vec<usize>,
    /// For one outer row.
    pub cost: f64,
    /// `None` if the conditions are moved into the relation, which then runs again for each row.
    lookup: Option<JoinMethod>,
}

/// One for each first few columns of an index that the conditions give values.
fn lookups(scan: &Scan, outer: &[Column], conditions: &[Expr], probes: &mut Vec<Probe>) {
    let givers = |column: usize| {
        let sides = conditions.iter().enumerate().filter_map(|(place, condition)| {
            Some((place, equality_sides(condition, outer, &scan.columns)?))
        });
        let own = sides.filter(|(_, (_, own))| own.as_column() == Some(scan.columns[column]));
        let fixed = scan.value_of(column).map(|value| (None, value));
        fixed
            .into_iter()
            .chain(own.map(|(place, (key, _))| (Some(place), key)))
            .take(3)
            .collect::<Vec<_>>()
    };
    for index in table_of(&scan.table).1.layout().lookups() {
        let mut prefixes: Vec<Vec<(Option<usize>, &Expr)>> = vec![Vec::new()];
        for (place, &column) in index.columns.iter().enumerate() {
            let givers = givers(column);
            let longer = prefixes.iter().flat_map(|prefix| {
                givers.iter().map(move |giver| [&prefix[..], &[*giver]].concat())
            });
            prefixes = longer.take(9).collect();
            for prefix in
                prefixes.iter().filter(|prefix| prefix.iter().any(|(giver, _)| giver.is_some()))
            {
                let found = table_rows(scan) / table_distinct(scan, &index.columns[..=place]);
                let keys = prefix.iter().map(|(_, key)| Expr::clone(key)).collect();
                probes.push(Probe {
                    uses: prefix.iter().filter_map(|(giver, _)| *giver).collect(),
                    cost: SEARCH_COST + found * FETCH_COST,
                    lookup: Some(JoinMethod::Lookup { columns: index.columns.clone(), keys }),
                });
            }
        }
    }
}

/// What the plan would cost under the conditions, if they can reach indexes through it.
fn cost_under(plan: &Plan, mut conditions: Vec<Expr>) -> Option<f64> {
    match plan {
        Plan::Scan(scan) => {
            conditions.extend(scan.filters.iter().cloned());
            Some(
                OPEN_COST
                    + estimate::cost(&Plan::Scan(Scan { filters: conditions, ..scan.clone() })),
            )
        }
        Plan::Compute { input, columns } => cost_under(input, take_below(columns, &mut conditions)),
        Plan::Union { inputs, columns } => inputs
            .iter()
            .map(|(input, outputs)| cost_under(input, for_input(&conditions, columns, outputs)))
            .sum(),
        _ => None,
    }
}

/// `outer` are the columns of the relations that `plan` may be joined to.
pub(super) fn probes(plan: &Plan, outer: &[Column], conditions: &[Expr]) -> Vec<Probe> {
    let (mut probes, own) = (Vec::new(), plan.columns());
    if let Plan::Scan(scan) = plan {
        lookups(scan, outer, conditions, &mut probes);
    }
    for (place, condition) in conditions.iter().enumerate() {
        let is_lookup =
            matches!(plan, Plan::Scan(_)) && equality_sides(condition, outer, &own).is_some();
        let may_serve =
            matches!(condition.op, Op::Compare(_) | Op::Any(_) | Op::Or) && condition.is_harmless();
        if !is_lookup
            && may_serve
            && condition.reads_any(&own)
            && condition.reads_any(outer)
            && !plan.is_volatile()
        {
            let cost = cost_under(plan, vec![condition.clone()]);
            probes.extend(cost.map(|cost| Probe { uses: vec![place], cost, lookup: None }));
        }
    }
    probes
}

pub(super) fn by_probe(
    kind: JoinKind,
    left: Plan,
    right: Plan,
    mut conditions: Vec<Expr>,
    probe: &Probe,
) -> Plan {
    let (right, method) = match &probe.lookup {
        Some(lookup) => (right, lookup.clone()),
        None => (
            push(right, conditions.extract_if(.., |condition| !condition.is_volatile()).collect()),
            JoinMethod::Lateral,
        ),
    };
    Plan::Join(Box::new(Join { kind, left, right, conditions, method }))
}

/// Joins two plans that must stay on their sides.
pub(super) fn cheapest(kind: JoinKind, left: Plan, right: Plan, conditions: Vec<Expr>) -> Plan {
    let left_columns = left.columns();
    if kind == JoinKind::Expand
        || right.free_columns().iter().any(|column| left_columns.contains(column))
    {
        return left.join(kind, right, conditions);
    }
    let (left_rows, right_rows, right_columns) =
        (estimate::estimated_rows(&left), estimate::estimated_rows(&right), right.columns());
    let has_equality = conditions
        .iter()
        .any(|condition| equality_sides(condition, &left_columns, &right_columns).is_some());
    let whole = estimate::cost(&right) + whole_cost(left_rows, right_rows, has_equality);
    let probe = probes(&right, &left_columns, &conditions)
        .into_iter()
        .min_by(|a, b| a.cost.total_cmp(&b.cost));
    match probe.filter(|probe| kind != JoinKind::Full && left_rows * probe.cost < whole) {
        Some(probe) => by_probe(kind, left, right, conditions, &probe),
        None => Plan::Join(Box::new(Join {
            kind,
            left,
            right,
            conditions,
            method: JoinMethod::Whole { hold_left: left_rows < right_rows },
        })),
    }
}
