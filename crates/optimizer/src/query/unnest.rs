//! Turning subqueries into joins.

use graphite_plan::{Expr, JoinKind, Op, Plan, SubqueryKind};

/// `[NOT] EXISTS` as a join, if only its WHERE clause reads the outer row.
pub(super) fn as_semi_join(condition: &Expr) -> Option<(JoinKind, Plan, Vec<Expr>)> {
    let (kind, exists) = match condition.op {
        Op::Not => (JoinKind::Anti, &condition.arguments[0]),
        _ => (JoinKind::Semi, condition),
    };
    let Op::Subquery(SubqueryKind::Exists, subplan) = &exists.op else {
        return None;
    };
    let mut plan = &subplan.plan;
    while let Plan::Compute { input, .. } = plan {
        plan = input;
    }
    let Plan::Filter { input, condition } = plan else {
        return None;
    };
    if subplan.parameters.is_empty() || !input.free_columns().is_empty() {
        return None;
    }
    let mut on = condition.clone();
    on.rewrite(&mut |expr| {
        Some(
            exists.arguments
                [subplan.parameters.iter().position(|column| Some(*column) == expr.as_column())?]
            .clone(),
        )
    });
    Some((kind, (**input).clone(), on.into_conjuncts()))
}
