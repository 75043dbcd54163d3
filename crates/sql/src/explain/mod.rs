//! EXPLAIN and EXPLAIN ANALYZE.

mod conditions;
mod output;

use std::sync::Arc;
use std::time::{Duration, Instant};

use graphite_optimizer::Policy;
use graphite_optimizer::query::{best_access, estimated_rows, optimized};
use graphite_storage::catalog::GraphIndex;
use graphite_traversal::{Costs, Scan as LsScan, Step};
use graphite_types::Result;
use output::{Description, Node, milliseconds};

use crate::bind::{Body, Bound};
use crate::execute::{Context, TraversalReport, expected};
use graphite_plan::datum::table_of;
use graphite_plan::{
    Access, Expr, JoinKind, JoinMethod, Modification, Op, Plan, Scan, Subplan, Traverse,
    equality_sides,
};

/// A longer list of levels keeps only this many at each end.
const LEVELS_AT_EACH_END: usize = 20;

fn show_costs(costs: Costs) -> String {
    let show = |nanoseconds: f64| format!("{:.1}us", nanoseconds / 1e3);
    format!(" ls_cost={} fi_cost={}", show(costs.ls), costs.fi.map_or("none".to_owned(), show))
}

fn operator_name(step: Step) -> &'static str {
    if let Step::Fi { .. } = step { "FI" } else { "LS" }
}

/// If the context keeps reports, the statement is run first.
pub(crate) fn explain(
    bound: &Bound,
    planning: Duration,
    context: &Arc<Context>,
) -> Result<Description> {
    let started = Instant::now();
    if context.reports.is_some()
        && let (Some(mut rows), _) = crate::query::run(bound, context)?
    {
        rows.for_each(|_| Ok(()))?;
    }
    let (execution, mut printer) =
        (started.elapsed(), Printer { context, nodes: Vec::new(), shown: Vec::new() });
    bound.changes.iter().try_for_each(|(_, change)| printer.change(change))?;
    match &bound.body {
        Body::Select { plan, .. } => printer.plan(plan, 0)?,
        Body::Modify(change) => printer.change(change)?,
    }
    Ok(Description {
        nodes: printer.nodes,
        times: context.reports.as_ref().map(|_| [planning, execution]),
    })
}

struct Printer<'a> {
    context: &'a Context,
    nodes: Vec<Node>,
    shown: Vec<*const Subplan>,
}

fn by_index(how: &str, scan: &Scan, indexes: &[&[usize]]) -> String {
    let name = |&column: &usize| table_of(&scan.table).0.columns[column].name.as_str();
    let mut lists: Vec<String> = indexes
        .iter()
        .map(|columns| columns.iter().map(name).collect::<Vec<_>>().join(", "))
        .collect();
    lists.dedup();
    format!("Index {how} on {} ({})", scan.table.name(), lists.join(") or ("))
}

fn scan_name(scan: &Scan) -> String {
    match (&scan.order, best_access(scan)) {
        (Some(order), _) => by_index(
            if order.descending { "Scan Backward" } else { "Scan" },
            scan,
            &[&order.columns],
        ),
        (_, Some(Access::Index(index))) if index.edges.iter().all(Vec::is_empty) => {
            by_index("Lookup", scan, &[&index.columns])
        }
        (_, Some(Access::Index(index))) => by_index("Range", scan, &[&index.columns]),
        (_, Some(Access::Union(branches))) => by_index(
            "Lookup",
            scan,
            &branches.iter().map(|uses| &uses[0].columns[..]).collect::<Vec<_>>(),
        ),
        (_, None) => format!("Scan on {}", scan.table.name()),
    }
}

impl Printer<'_> {
    fn node(&mut self, depth: usize, name: &str) -> &mut Node {
        self.nodes.push_mut(Node { depth, name: name.to_owned(), ..Node::default() })
    }

    /// Adds a line under the last node.
    fn detail(&mut self, text: &str) {
        self.nodes.last_mut().expect("a node").details.push(text.to_owned());
    }

    fn change(&mut self, change: &Modification) -> Result<()> {
        let verb = change.verb();
        self.node(
            0,
            &format!(
                "{}{} on {}",
                &verb[..1],
                verb[1..].to_lowercase(),
                change.target.table.name()
            ),
        );
        self.plan(&change.source, 1)
    }

    fn subplan(&mut self, label: &str, subplan: &Subplan, depth: usize) -> Result<()> {
        if self.shown.contains(&std::ptr::from_ref(subplan)) {
            return Ok(());
        }
        self.shown.push(subplan);
        self.node(
            depth,
            &format!(
                "{label}{}",
                if subplan.parameters.is_empty() { "" } else { " (for each outer row)" }
            ),
        );
        self.plan(optimized(subplan), depth + 1)
    }

    fn plan(&mut self, plan: &Plan, depth: usize) -> Result<()> {
        // An outer join's mark on the rows that matched is no step of the query.
        if let Plan::Compute { input, columns } = plan
            && matches!(&columns[..], [(_, only)] if *only == Expr::boolean(true))
        {
            return self.plan(input, depth);
        }
        let mut inputs = plan.inputs();
        let name = match plan {
            Plan::Scan(scan) => scan_name(scan),
            Plan::Traverse(node) => self.traverse(node, self.report_of(node))?,
            Plan::Join(join) => {
                let kind = if matches!(join.kind, JoinKind::Inner | JoinKind::Expand) {
                    String::new()
                } else {
                    format!("{:?} ", join.kind)
                };
                match (&join.method, &join.right) {
                    (JoinMethod::Lookup { columns, .. }, Plan::Scan(scan)) => {
                        inputs.pop();
                        format!("{kind}Join by {}", by_index("Lookup", scan, &[columns]))
                    }
                    (JoinMethod::Whole { hold_left }, _) => {
                        let (left, right) = (join.left.columns(), join.right.columns());
                        let is_hashed = join
                            .conditions
                            .iter()
                            .any(|condition| equality_sides(condition, &left, &right).is_some());
                        let (method, held) = (
                            if is_hashed { "Hash" } else { "Loop" },
                            if *hold_left { "first" } else { "second" },
                        );
                        format!("{kind}Join by {method}, holding the {held}")
                    }
                    _ => format!("Lateral {kind}Join"),
                }
            }
            Plan::System { table, .. } => format!("Scan on {}.{}", table.schema, table.name),
            Plan::GraphCall(call) => {
                format!("{} on {}", call.function.name(), call.graph.object.name())
            }
            Plan::Values { .. } => "Values".to_owned(),
            Plan::Functions { calls, .. } => format!("Function {}", calls[0].1.name),
            Plan::Filter { .. } => "Filter".to_owned(),
            Plan::Compute { .. } => "Compute".to_owned(),
            Plan::Aggregate { .. } => "Aggregate".to_owned(),
            Plan::Window { .. } => "Window".to_owned(),
            Plan::Sort { .. } => "Sort".to_owned(),
            Plan::Limit { .. } => "Limit".to_owned(),
            Plan::FirstOfEach { .. } => "Distinct On".to_owned(),
            Plan::Union { .. } => "Append".to_owned(),
            Plan::Shared { .. } => "CTE Scan".to_owned(),
            Plan::Recursive { .. } => "Recursive Union".to_owned(),
            Plan::LastRound { .. } => "Last Round".to_owned(),
            Plan::Lock { .. } => "Lock Rows".to_owned(),
        };
        let (actual, is_traversal) =
            (self.context.tally_of(plan), matches!(plan, Plan::Traverse(_)));
        let node = self.node(depth, &name);
        // A traversal tells its own rows and times.
        if !is_traversal {
            (node.rows, node.actual) = (Some(estimated_rows(plan)), actual);
        }
        if let Plan::Join(join) = plan
            && !join.conditions.is_empty()
        {
            self.detail(&format!(
                "On: {}",
                conditions::text(&join.conditions, plan, &self.context.environment)
            ));
        }
        match plan {
            Plan::Traverse(node) => {
                self.report_of(node).iter().for_each(|report| self.report(node, report))
            }
            Plan::Shared { subplan, .. } => self.subplan("CTE", subplan, depth + 1)?,
            Plan::Recursive { terms, .. } => {
                terms.iter().try_for_each(|term| self.plan(optimized(term), depth + 1))?
            }
            _ => {}
        }
        let mut subqueries = Vec::new();
        for expr in plan.exprs() {
            expr.any(&mut |expr| {
                if let Op::Subquery(_, subplan) = &expr.op {
                    subqueries.push(subplan.clone());
                }
                false
            });
        }
        subqueries.iter().try_for_each(|subplan| self.subplan("Subquery", subplan, depth + 1))?;
        inputs.into_iter().try_for_each(|input| self.plan(input, depth + 1))
    }

    fn report_of(&self, node: &Arc<Traverse>) -> Option<TraversalReport> {
        self.context.reports.as_ref()?.lock().get(&(Arc::as_ptr(node) as usize)).cloned()
    }

    fn traverse(&self, node: &Traverse, report: Option<TraversalReport>) -> Result<String> {
        let mut forecast = expected(node, self.context, true)?;
        if let Some(level) = report.as_ref().and_then(|report| report.profile.levels.first()) {
            forecast.first = level.step;
        }
        let index = match node.graph.definition().design.index {
            GraphIndex::Exact => "exact",
            GraphIndex::Transitions { .. } => "tgi",
            GraphIndex::None => "none",
        };
        let starts_dearer = forecast.costs.fi.is_some_and(|fi| {
            (fi > forecast.costs.ls) == matches!(forecast.first, Step::Fi { .. })
        });
        let note = if starts_dearer && self.context.settings.operator == Policy::Auto {
            ", to switch at a later level"
        } else {
            ""
        };
        let (name, operator) = (node.graph.object.name(), operator_name(forecast.first));
        let (costs, rows) = (show_costs(forecast.costs), forecast.rows.max(1.0));
        Ok(format!(
            "Traverse {name}: operator={operator} index={index}{costs}{note}  (rows={rows:.0})"
        ))
    }

    fn report(&mut self, node: &Traverse, report: &TraversalReport) {
        let levels = &report.profile.levels;
        let [prepare, traverse, decode] = [
            report.preparing + report.profile.selecting,
            levels.iter().map(|level| level.time).sum(),
            report.decoding,
        ]
        .map(milliseconds);
        let runs = if report.runs > 1 {
            format!(" (the last of {} runs)", report.runs)
        } else {
            String::new()
        };
        self.detail(&format!(
            "Phases: prepare={prepare} traverse={traverse} decode={decode} vertices={}{runs}",
            report.rows
        ));
        for (index, level) in levels.iter().enumerate() {
            if index >= LEVELS_AT_EACH_END && index + LEVELS_AT_EACH_END < levels.len() {
                if index == LEVELS_AT_EACH_END {
                    self.detail("...");
                }
                continue;
            }
            let how = match level.step {
                Step::Fi { .. } => String::new(),
                Step::Ls { scan, threads } => format!(
                    " from={} threads={threads}",
                    if scan == LsScan::Frontier { "frontier" } else { "unvisited" }
                ),
            };
            let (first, last) = (level.depths.start(), level.depths.end());
            let name = if first == last {
                format!("Level {first}")
            } else {
                format!("Levels {first} to {last}")
            };
            let name = match &node.graph.definition().edge_tables[..] {
                [_] => name,
                tables => format!("{name} ({})", tables[level.table].label),
            };
            let (operator, reads, time) =
                (operator_name(level.step), level.reads, milliseconds(level.time));
            self.detail(&format!(
                "{name}: {operator}{how} frontier={} edges={} fragments={} time={time}{}",
                level.frontier,
                reads.edges,
                reads.fragments,
                level.costs.map(show_costs).unwrap_or_default()
            ));
        }
    }
}
