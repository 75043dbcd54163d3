//! Rewriting a plan into a quicker one with the same rows.
//!
//! One descent carries the conditions down the plan. At each node, the passes for it apply:
//!
//! | Pass | Before | After |
//! |---|---|---|
//! | `unnest` | `WHERE EXISTS (SELECT FROM b WHERE b.x = a.x)` | `a` semi join `b` |
//! | `pushdown` | A filter above a union, a group or a window | The filter below it |
//! | `derive` | `a.x = b.x AND a.x = 5` | Also `b.x = 5` |
//! | `joins` | `a LEFT JOIN b WHERE b.y > 0` | An inner join |
//! | `join_order` | Inner joins as they were written | The cheapest tree, with a `methods` choice for each |
//! | `index_order` | `ORDER BY id LIMIT 9`, or `max(id)` | A walk of the index that stops early |
//!
//! `estimate` gives the rows and costs that they choose by. A subquery is optimized when it is first
//! needed, and once for all its uses.

mod derive;
mod estimate;
mod index_order;
mod join_order;
mod joins;
mod methods;
mod pushdown;
mod unnest;

pub use estimate::{best_access, estimated_rows, selectivity};
use graphite_plan::{Plan, Subplan};

pub fn optimize(plan: Plan) -> Plan {
    pushdown::push(plan, Vec::new())
}

fn best(subplan: &Subplan) -> &(Plan, f64) {
    subplan.best.get_or_init(|| {
        let plan = optimize(subplan.plan.clone());
        let rows = estimated_rows(&plan);
        (plan, rows)
    })
}

pub fn optimized(subplan: &Subplan) -> &Plan {
    &best(subplan).0
}
