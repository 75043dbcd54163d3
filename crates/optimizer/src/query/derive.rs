//! Conditions that follow from those of a join, and that one of its relations can test by itself.

use graphite_plan::{Column, Comparison, Expr, Op};

/// Past this many, looking at every pair would cost more than it is likely to save.
const MOST_CONDITIONS: usize = 64;

/// Whether it cannot fail, so that it may be tested on rows that the query would not have come to.
fn is_safe(condition: &Expr) -> bool {
    !condition.any(&mut |expr| {
        use Op::*;
        !matches!(
            expr.op,
            Column(_)
                | Literal(_)
                | Parameter(_)
                | Compare(_)
                | Any(_)
                | Array
                | IsNull
                | Not
                | And
                | Or
        ) && expr.any(&mut |part| {
            part.as_column().is_some()
                || !matches!(part.op, Literal(_) | Cast(..) | Call(_))
                || part.op.is_volatile()
        })
    })
}

fn equality(condition: &Expr) -> impl Iterator<Item = (&Expr, &Expr)> {
    let sides = match (&condition.op, &condition.arguments[..]) {
        (Op::Compare(Comparison::Equal), [a, b]) => Some([(a, b), (b, a)]),
        _ => None,
    };
    sides.into_iter().flatten()
}

/// From `a.x = b.x AND a.x = 5`, adds `b.x = 5`. `columns` are those of all the relations.
pub(super) fn equalities(conditions: &mut Vec<Expr>, columns: &[Column]) {
    let mut next = 0;
    while next < conditions.len() && conditions.len() < MOST_CONDITIONS {
        let is_fixed = |(own, value): &(&Expr, &Expr)| {
            own.as_column().is_some() && !value.reads_any(columns) && is_safe(value)
        };
        let mut derived = Vec::new();
        if let Some((own, value)) = equality(&conditions[next]).find(is_fixed) {
            for (_, other) in conditions.iter().flat_map(equality).filter(|(side, _)| *side == own)
            {
                let is_known =
                    conditions.iter().flat_map(equality).any(|pair| pair == (other, value));
                if other.as_column().is_some_and(|other| columns.contains(&other)) && !is_known {
                    derived.push(Expr::test(
                        Op::Compare(Comparison::Equal),
                        vec![other.clone(), value.clone()],
                    ));
                }
            }
        }
        conditions.append(&mut derived);
        next += 1;
    }
}

/// From `a.x = 1 AND b.y = 2 OR a.x = 3 AND b.y = 4`, gives `a.x = 1 OR a.x = 3` for the relation
/// that has `own` and not `others`.
pub(super) fn share_of_or(condition: &Expr, own: &[Column], others: &[Column]) -> Option<Expr> {
    let of_branch = |branch: &Expr| {
        let mut parts = branch.clone().into_conjuncts();
        parts.retain(|part| part.reads_any(own) && !part.reads_any(others) && is_safe(part));
        (!parts.is_empty()).then(|| Expr::all(parts))
    };
    let is_shared =
        condition.op == Op::Or && condition.reads_any(own) && condition.reads_any(others);
    Some(Expr::test(
        Op::Or,
        is_shared.then(|| condition.arguments.iter().map(of_branch).collect::<Option<_>>())??,
    ))
}
