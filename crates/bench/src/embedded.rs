//! Graphite's SQL engine in this process, for what must go through real plans and filters.

use std::io::Write;

use anyhow::{Context, Result};
use graphite_sql::{Client, Engine, Limits, Login, OutputColumn, Session};
use graphite_types::{Environment, Error, Value};

use crate::baseline::Reach;
use crate::graphs::{Edge, Graph};

const COPIED_AT_A_TIME: usize = 1 << 16;

/// A number below 100 for each edge, the same on every run and unrelated to its ends.
pub fn weight(edge: usize) -> usize {
    let mixed = (edge as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 32) as usize % 100
}

pub struct Embedded(Session);

impl Embedded {
    /// Loads the table `edges (src, dst, weight)`.
    pub fn load(graph: &Graph) -> Result<Self> {
        let mut engine =
            Self(Session::new(Engine::temporary(Limits::default()), &Login::default())?);
        engine.run("CREATE TABLE edges (src bigint, dst bigint, weight integer)")?;
        let mut client = Exchange { edges: &graph.edges, ..Exchange::default() };
        engine.0.execute("COPY edges FROM STDIN (FORMAT csv)", &mut client)?;
        Ok(engine)
    }

    /// Declares the graph `g`, in place of any earlier one. `options` is empty or a WITH clause.
    pub fn declare(&mut self, options: &str) -> Result<()> {
        self.run("DROP PROPERTY GRAPH IF EXISTS g")?;
        let edges = "edges SOURCE KEY (src) DESTINATION KEY (dst)";
        self.run(&format!("CREATE PROPERTY GRAPH g EDGE TABLES ({edges}) {options}")).map(drop)
    }

    /// The first value of each row.
    pub fn run(&mut self, sql: &str) -> Result<Vec<Value>> {
        let mut client = Exchange::default();
        self.0.execute(sql, &mut client).with_context(|| sql.to_owned())?;
        Ok(client.values)
    }

    /// Runs a query that counts vertices.
    pub fn count(&mut self, sql: &str) -> Result<Reach> {
        let vertices = self.run(sql)?.first().context("no row")?.as_int()?;
        Ok(Reach { vertices: vertices as usize, depth_sum: 0 })
    }
}

#[derive(Default)]
struct Exchange<'a> {
    edges: &'a [Edge],
    sent: usize,
    values: Vec<Value>,
}

impl Client for Exchange<'_> {
    fn row(&mut self, values: &[Value], _: &[OutputColumn], _: &Environment) -> Result<(), Error> {
        self.values.push(values[0].clone());
        Ok(())
    }

    fn read_copy_data(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let mut data = Vec::new();
        for (from, to) in self.edges[self.sent..].iter().take(COPIED_AT_A_TIME) {
            writeln!(data, "{from},{to},{}", weight(self.sent)).map_err(Error::internal)?;
            self.sent += 1;
        }
        Ok((!data.is_empty()).then_some(data))
    }
}
