//! Tables for the short queries that applications send.

use anyhow::Result;
use rand::Rng;

use super::suite::Suite;
use crate::graphs::Workload;

const EDGES: usize = 1_000_000;
/// A vertex has this many edges each way at every size, so that a lookup finds as many rows.
const DEGREE: usize = 100;
const HUB_EDGES: usize = 3_000_000;
const PAIRS: usize = 300_000;

pub fn suite(workload: Workload) -> Result<Suite> {
    let mut suite = Suite::parse(include_str!("../../../sql/short.sql"))?;
    let (mut random, size) = (workload.random(), |rows: usize| (rows / workload.divisor).max(1000));
    let vertices = size(EDGES) / DEGREE;
    suite.add_table("v", "id", (0..vertices).map(|id| format!("{id},{}", id % 20)))?;
    let edges = (0..size(EDGES)).map(|id| {
        format!(
            "{id},{},{},{}",
            random.random_range(0..vertices),
            random.random_range(0..vertices),
            id % 2
        )
    });
    suite.add_table("e", "id", edges)?;
    // Nine edges in ten leave vertex 0.
    let hub = (0..size(HUB_EDGES)).map(|id| format!("{},{id}", if id % 10 == 0 { id } else { 0 }));
    suite.add_table("hub", "dst", hub)?;
    suite.add_table(
        "pairs",
        "b",
        (0..size(PAIRS)).map(|id| format!("{},{},name {id}", id / 100, id % 100)),
    )?;
    Ok(suite)
}
