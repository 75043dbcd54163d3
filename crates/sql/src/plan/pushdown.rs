//! Moving conditions down to the scans and joins that can use them.

use std::sync::Arc;

use super::{Expr, JoinKind, Op, Plan, SubqueryKind, joins};

impl Plan {
    pub fn optimize(self) -> Self {
        self.push(Vec::new())
    }

    /// Optimizes this plan under a filter of `conditions`.
    pub(super) fn push(self, mut conditions: Vec<Expr>) -> Self {
        let optimize = |input: Box<Self>| Box::new(input.optimize());
        let node = match self {
            Self::Filter { input, condition } => {
                let mut all = condition.into_conjuncts();
                all.append(&mut conditions);
                // A volatile condition must be evaluated once for each row that it was written on.
                let (volatile, stable): (Vec<_>, _) = all.into_iter().partition(Expr::is_volatile);
                let (mut plan, mut rest) = (*input, Vec::new());
                for condition in stable {
                    match as_semi_join(&condition) {
                        Some((kind, right, on)) => plan = plan.join(kind, right, on),
                        None => rest.push(condition),
                    }
                }
                return plan.push(rest).filter(volatile);
            }
            Self::Scan(mut scan) => {
                scan.filters.append(&mut conditions);
                Self::Scan(scan)
            }
            Self::Compute { input, columns } => {
                let is_alias = |expr: &Expr| expr.as_column().is_some();
                let computed: Vec<_> = columns
                    .iter()
                    .filter(|(_, expr)| !is_alias(expr))
                    .map(|(column, _)| *column)
                    .collect();
                let volatile = columns.iter().any(|(_, expr)| expr.is_volatile());
                let mut below: Vec<_> = conditions
                    .extract_if(.., |condition| !volatile && !condition.reads_any(&computed))
                    .collect();
                for condition in &mut below {
                    condition.rewrite(&mut |expr| {
                        Some(
                            columns
                                .iter()
                                .find(|(column, _)| Some(*column) == expr.as_column())?
                                .1
                                .clone(),
                        )
                    });
                }
                input.push(below).compute(columns)
            }
            Self::Join(join) => return joins::optimize(*join, conditions),
            Self::Sort { input, keys } => return input.push(conditions).sort(keys),
            Self::Shared { subplan, columns, inlinable } => match Arc::try_unwrap(subplan) {
                Ok(only) if inlinable && !only.volatile => {
                    let aliases =
                        columns.into_iter().zip(only.columns.into_iter().map(Expr::from)).collect();
                    return only.plan.compute(aliases).push(conditions);
                }
                Ok(only) => Self::Shared { subplan: Arc::new(only), columns, inlinable },
                Err(subplan) => Self::Shared { subplan, columns, inlinable },
            },
            Self::Union { inputs, columns } => {
                let push = |(input, outputs): (Self, Vec<_>)| {
                    let mut conditions = conditions.clone();
                    for condition in &mut conditions {
                        condition.rewrite(&mut |expr| {
                            Some(Expr::from(
                                outputs[columns
                                    .iter()
                                    .position(|column| Some(*column) == expr.as_column())?],
                            ))
                        });
                    }
                    (input.push(conditions), outputs)
                };
                return Self::Union { inputs: inputs.into_iter().map(push).collect(), columns };
            }
            Self::Aggregate { input, keys, calls } => {
                Self::Aggregate { input: optimize(input), keys, calls }
            }
            Self::Window { input, partition, order, calls } => {
                Self::Window { input: optimize(input), partition, order, calls }
            }
            Self::Limit { input, offset, count, ties } => {
                Self::Limit { input: optimize(input), offset, count, ties }
            }
            Self::FirstOfEach { input, keys } => Self::FirstOfEach { input: optimize(input), keys },
            Self::Lock { input, targets, recheck } => {
                Self::Lock { input: optimize(input), targets, recheck }
            }
            // A condition on a traversal's rows never prunes the walk.
            leaf @ (Self::Traverse(_)
            | Self::GraphCall(_)
            | Self::Values { .. }
            | Self::System { .. }
            | Self::Functions { .. }
            | Self::Recursive { .. }
            | Self::LastRound { .. }) => leaf,
        };
        node.filter(conditions)
    }
}

/// `[NOT] EXISTS` as a join, if only its WHERE clause reads the outer row.
fn as_semi_join(condition: &Expr) -> Option<(JoinKind, Plan, Vec<Expr>)> {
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
