//! Rough row counts, for ordering joins and choosing their methods.

use super::{Comparison, Expr, JoinKind, Op, Plan, Scan};
use crate::datum::table_of;

/// The share of rows that pass, given how many values an expression can take.
fn selectivity(condition: &Expr, distinct: &impl Fn(&Expr) -> Option<f64>) -> f64 {
    let arguments = &condition.arguments;
    let one_value = || arguments.iter().find_map(distinct).map_or(0.1, |values| 1.0 / values);
    let each = || arguments.iter().map(|argument| selectivity(argument, distinct));
    let share = match &condition.op {
        Op::Compare(Comparison::Equal) | Op::NotDistinct => one_value(),
        Op::Compare(Comparison::NotEqual) => 1.0 - one_value(),
        Op::Any(Comparison::Equal) if arguments[1].op == Op::Array => {
            one_value() * arguments[1].arguments.len() as f64
        }
        Op::Any(Comparison::Equal) => one_value() * 10.0,
        Op::In(values) => one_value() * values.len() as f64,
        Op::IsNull => 0.05,
        Op::Not => 1.0 - each().product::<f64>(),
        Op::And => each().product(),
        Op::Or => each().sum(),
        _ => 0.33,
    };
    share.clamp(0.0, 1.0)
}

impl Scan {
    pub fn table_rows(&self) -> f64 {
        table_of(&self.table).1.estimated_rows() as f64
    }

    pub fn selectivity(&self) -> f64 {
        let table = table_of(&self.table).1;
        let distinct = |expr: &Expr| {
            let column =
                self.columns.iter().position(|column| Some(*column) == expr.as_column())?;
            let unique = table
                .layout()
                .indexes
                .iter()
                .any(|index| index.unique && index.columns == [column]);
            Some(if unique {
                self.table_rows().max(1.0)
            } else {
                table.estimated_distinct(column) as f64
            })
        };
        self.filters.iter().map(|filter| selectivity(filter, &distinct)).product()
    }
}

impl Plan {
    pub fn estimated_rows(&self) -> f64 {
        let rows = match self {
            Self::Scan(scan) => scan.table_rows() * scan.selectivity(),
            Self::Values { rows, .. } => rows.len() as f64,
            Self::Traverse(node) => node.rows,
            Self::GraphCall(call) => call.rows,
            Self::Functions { .. } | Self::Recursive { .. } => 1000.0,
            Self::System { .. } => 100.0,
            Self::LastRound { .. } => 10.0,
            Self::Shared { subplan, .. } => subplan.optimized().estimated_rows(),
            Self::Filter { input, condition } => {
                input.estimated_rows() * selectivity(condition, &|_| None)
            }
            Self::Aggregate { keys, .. } if keys.is_empty() => 1.0,
            Self::Aggregate { input, .. } | Self::FirstOfEach { input, .. } => {
                input.estimated_rows() / 2.0
            }
            Self::Limit { input, count, .. } => {
                let count = count.as_ref().and_then(|count| count.as_literal()?.as_int().ok());
                input.estimated_rows().min(count.map_or(f64::MAX, |count| count as f64))
            }
            Self::Join(join) => {
                let (left, right) = (join.left.estimated_rows(), join.right.estimated_rows());
                match (join.kind, &join.method, &join.right) {
                    (JoinKind::Semi | JoinKind::Anti, ..) => left / 2.0,
                    (kind, super::JoinMethod::Lookup { columns, .. }, Self::Scan(scan)) => {
                        let matches =
                            right / table_of(&scan.table).1.estimated_distinct(columns[0]) as f64;
                        left * if kind == JoinKind::Left { matches.max(1.0) } else { matches }
                    }
                    _ if join.conditions.is_empty() => left * right,
                    _ => left.max(right),
                }
            }
            _ => self.inputs().into_iter().map(Self::estimated_rows).sum(),
        };
        rows.clamp(1.0, 1e18)
    }
}
