//! A level through several edge tables, or through one whose ends have different codes.
//!
//! The frontier is put into each table's codes, that table takes its step as if it were alone, and
//! what it finds is put back into the graph's codes.

use graphite_storage::graph::{GraphView, VertexCode};

use crate::stepper::{Arrivals, Stage, Stepper};
use crate::{Heading, Result};

#[derive(Default)]
pub(crate) struct Crossing {
    /// For each edge table and heading, once a step has gone that way.
    arrivals: Vec<[Option<Arrivals>; 2]>,
    near: Vec<VertexCode>,
    far: Vec<VertexCode>,
}

impl Crossing {
    pub fn clear(&mut self) {
        let used = self.arrivals.iter_mut().flatten().flatten();
        used.for_each(Arrivals::clear);
    }

    /// Fills `next` with the frontier's neighbours. They may repeat, be NULL or have been visited.
    pub fn step(
        &mut self,
        (graph, heading): (&GraphView, Heading),
        steppers: &mut [Stepper],
        (frontier, next): (&[VertexCode], &mut Vec<VertexCode>),
        stage: &mut Stage,
    ) -> Result<()> {
        next.clear();
        self.arrivals.resize_with(steppers.len(), Default::default);
        for ((edges, stepper), arrivals) in
            graph.edges().iter().zip(steppers).zip(&mut self.arrivals)
        {
            for (heading, arrivals) in heading.through(edges).zip(arrivals) {
                let (near, far) = (heading.directions()[0], heading.directions()[0].reverse());
                self.near.clear();
                for part in frontier.chunks(1 << 16) {
                    stage.interrupt.check()?;
                    self.near
                        .extend(part.iter().filter_map(|&own| graph.code_at(edges, near, own)));
                }
                if self.near.is_empty() {
                    continue;
                }
                let arrivals = arrivals.get_or_insert_with(|| Arrivals::new(edges.code_count(far)));
                arrivals.trail.lose_origins();
                stepper.step((edges, heading), &self.near, (arrivals, &mut self.far), stage)?;
                next.extend(self.far.iter().map(|&code| graph.vertex_at(edges, far, code)));
            }
        }
        Ok(())
    }
}
