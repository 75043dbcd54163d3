//! TRAVERSE against self-joins in the same engine, with and without an index.

use std::fmt::Write;

use anyhow::Result;

use super::{CELL_TIME, Figures, STARTS, exactly, medians, microseconds};
use crate::datasets::Dataset;
use crate::embedded::Embedded;
use crate::graphs::Workload;
use crate::plot::Figure;
use crate::report;
use crate::timing::{race, timed};

const SIDES: &[&str] = &["TRAVERSE", "Joins with an index", "Joins without"];
const DEPTHS: [u32; 4] = [1, 2, 3, 4];

/// One join for each level, less the earlier levels.
fn self_joins(start: u32, depth: u32) -> Result<String> {
    let mut sql = format!("WITH level0 (v) AS (VALUES ({start}::bigint))");
    for level in 1..=depth {
        write!(
            sql,
            ", level{level} (v) AS (SELECT dst FROM level{} JOIN edges ON src = v",
            level - 1
        )?;
        (0..level).try_for_each(|earlier| write!(sql, " EXCEPT SELECT v FROM level{earlier}"))?;
        sql.push(')');
    }
    Ok(format!("{sql} SELECT count(*) FROM level{depth}"))
}

pub fn run(workload: Workload, datasets: impl Iterator<Item = Dataset>) -> Result<Figures> {
    let mut figure = Figure::new("Depth", "Median time (µs)", SIDES);
    report::table("Against self-joins, through SQL", &[&["Graph", "Depth"], SIDES].concat());
    for Dataset { name, graph, .. } in datasets {
        // Declaring a graph indexes its table's ends, and joins use that index.
        let (mut indexed, mut plain) = (Embedded::load(&graph)?, Embedded::load(&graph)?);
        indexed.declare("")?;
        let starts = graph.starts(STARTS * DEPTHS.len(), &mut workload.random());
        figure.panel(&name);
        for (depth, starts) in DEPTHS.into_iter().zip(starts.chunks(STARTS)) {
            let times = medians(race(STARTS, SIDES.len(), 2 * CELL_TIME, |case, side| {
                let query = match side {
                    0 => format!("SELECT count(*) FROM {}", exactly(starts[case], depth, "true")),
                    _ => self_joins(starts[case], depth)?,
                };
                timed(|| if side == 2 { &mut plain } else { &mut indexed }.count(&query))
            })?);
            let mut cells = vec![name.clone(), depth.to_string()];
            for (side, time) in times.into_iter().enumerate() {
                figure.point(side, depth.into(), microseconds(time));
                cells.push(report::time(time));
            }
            report::row(&cells);
        }
    }
    Ok(vec![("joins", figure)])
}
