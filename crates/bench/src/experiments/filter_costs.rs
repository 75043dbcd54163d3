//! The unit costs of evaluating an edge filter, each from the difference that it makes in SQL.

use anyhow::Result;
use graphite_optimizer::{Unit, UnitCosts};

use crate::embedded::Embedded;
use crate::graphs::{Family, Workload};
use crate::timing::timed;

const RUNS: usize = 5;

pub fn measure(workload: Workload, costs: &mut UnitCosts) -> Result<()> {
    let graph = workload.generate(Family::Citation);
    let mut engine = Embedded::load(&graph)?;
    engine.declare("")?;
    engine.run("SET graphite.operator = 'fi'")?;
    // The least nanoseconds that a count takes, and the count.
    let mut count = |from: String| -> Result<[f64; 2]> {
        let runs =
            (0..RUNS).map(|_| timed(|| engine.count(&format!("SELECT count(*) FROM {from}"))));
        let (reach, time) =
            runs.collect::<Result<Vec<_>>>()?.into_iter().min_by_key(|run| run.1).expect("a run");
        Ok([time.as_nanos() as f64, reach.vertices as f64])
    };
    let mut scan = |condition: &str| -> Result<f64> {
        Ok(count(format!("edges WHERE {condition}"))?[0] / graph.edges.len() as f64)
    };
    costs[Unit::FilterRangeScan] = scan("weight < 1")?;
    costs[Unit::FilterSetScan] = scan("weight % 100 = 0")?;
    let (five_nodes, nine_nodes) = (scan("src + dst < 0")?, scan("src + dst + src + dst < 0")?);
    costs[Unit::FilterNode] = (nine_nodes - five_nodes) / 4.0;
    costs[Unit::FilterRow] = (five_nodes - 5.0 * costs[Unit::FilterNode]).max(0.0);
    let starts = format!("(SELECT generate_series(0, {}, 500))", graph.vertices);
    let mut hop = |filter: &str| count(format!("TRAVERSE(g, {starts}, {filter}, 1, 1)"));
    let ([plain, _], [filtered, tested]) = (hop("true")?, hop("weight < 100")?);
    costs[Unit::FilterCode] = (filtered - plain) / tested;
    Ok(())
}
