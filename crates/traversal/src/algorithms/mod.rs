//! Whole-graph algorithms, as LDBC Graphalytics defines them.
//!
//! Each gives one result for each member of a [`Population`], in its order. No result depends on
//! the number of threads.

mod clustering;
mod components;
mod labels;
mod pagerank;

pub use clustering::clustering_coefficients;
pub use components::{strong_components, weak_components};
use graphite_storage::cores::{self, Activity};
use graphite_storage::graph::{Member, VertexCode};
pub use labels::propagate_labels;
pub use pagerank::pagerank;
use rayon::prelude::*;

use crate::{Heading, Network, Result};

const OUTSIDE: u32 = u32::MAX;
const CHUNK_VERTICES: usize = 1 << 12;

/// The vertices that pass the vertex filter, numbered in the order of their keys.
pub struct Population {
    pub network: Network,
    pub members: Vec<Member>,
    /// By vertex code.
    numbers: Vec<u32>,
}

impl Population {
    pub fn new(mut network: Network) -> Result<Self> {
        network.active.select();
        let (mut members, mut numbers) = (Vec::new(), vec![OUTSIDE; network.graph.code_count()]);
        for member in network.graph.members() {
            network.interrupt.check()?;
            if network
                .vertex_filter
                .as_ref()
                .zip(member.row)
                .map_or(Ok(true), |(filter, row)| filter.accepts(row))?
            {
                numbers[member.code.index()] = members.len() as u32;
                members.push(member);
            }
        }
        numbers[VertexCode::NULL.index()] = OUTSIDE;
        Ok(Self { network, members, numbers })
    }

    /// Visits the member at the far end of each of a member's edges.
    #[inline]
    fn for_each_neighbour(
        &self,
        member: usize,
        heading: Heading,
        mut visit: impl FnMut(usize),
    ) -> Result<()> {
        let code = self.members[member].code;
        if code == VertexCode::NULL {
            return Ok(());
        }
        self.network.for_each_edge(code, heading, |_, far| {
            let number = self.numbers[far.index()];
            if number != OUTSIDE {
                visit(number as usize);
            }
            Ok(())
        })
    }

    /// Computes each member's entry of `results`, on all threads. `compute` has a list to work in.
    fn fill<T: Send>(
        &self,
        results: &mut [T],
        compute: impl Fn(usize, &mut Vec<u32>) -> Result<T> + Sync,
    ) -> Result<()> {
        let _busy = Activity::with_helpers(cores::all() - 1);
        self.network.interrupt.check()?;
        results.par_chunks_mut(CHUNK_VERTICES).enumerate().try_for_each(|(chunk, results)| {
            self.network.interrupt.check()?;
            let mut list = Vec::new();
            for (member, result) in (chunk * CHUNK_VERTICES..).zip(results) {
                list.clear();
                *result = compute(member, &mut list)?;
            }
            Ok(())
        })
    }
}
