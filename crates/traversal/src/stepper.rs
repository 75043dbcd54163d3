//! Taking one level's step through one edge table, with the operator that its controller picks.

use std::time::Instant;

use graphite_storage::graph::{EdgeView, VertexCode};
use graphite_storage::{Interrupt, cores};

use crate::active::ActiveEdges;
use crate::fi::Fi;
use crate::ls::Ls;
use crate::operator::{Level, Operator};
use crate::tgi::{FiOnTransitions, Trail};
use crate::visited::Visited;
use crate::{
    Controller, EdgeFilter, Heading, Kernel, LevelProfile, Profile, Result, Situation, Step,
};

/// How one edge table is followed.
pub struct Following {
    pub filter: Option<Box<dyn EdgeFilter>>,
    pub controller: Box<dyn Controller>,
}

/// What a step has come to, in the codes of the end that it arrives at.
pub(crate) struct Arrivals {
    pub visited: Visited,
    pub trail: Trail,
}

impl Arrivals {
    pub fn new(codes: usize) -> Self {
        Self { visited: Visited::new(codes), trail: Trail::default() }
    }

    pub fn clear(&mut self) {
        self.visited.clear();
        self.trail = Trail::default();
    }
}

/// What the steps of one level have in common.
pub(crate) struct Stage<'a> {
    /// The frontier's.
    pub depth: u32,
    pub max_depth: u32,
    pub kernel: Kernel,
    pub interrupt: &'a Interrupt,
    pub profile: Option<&'a mut Profile>,
}

pub(crate) struct Stepper {
    active: ActiveEdges,
    pub controller: Box<dyn Controller>,
}

impl Stepper {
    pub fn new(edges: &EdgeView, following: Following) -> Self {
        let active = ActiveEdges::new(edges.edge_table().clone(), following.filter);
        Self { active, controller: following.controller }
    }

    /// Fills `next` with the unvisited far ends of the frontier's active edges.
    pub fn step(
        &mut self,
        (graph, heading): (&EdgeView, Heading),
        frontier: &[VertexCode],
        (Arrivals { visited, trail }, next): (&mut Arrivals, &mut Vec<VertexCode>),
        stage: &mut Stage,
    ) -> Result<()> {
        let situation = Situation {
            graph,
            heading,
            depth: stage.depth,
            max_depth: stage.max_depth,
            frontier,
            visited: visited.count(),
            selected: self.active.has_tried_selecting(),
            rows_in_range: self.active.rows_in_range(),
            free_threads: cores::free(),
        };
        let costs = stage.profile.as_ref().and_then(|_| self.controller.costs(&situation));
        let step = self.controller.choose(&situation);
        let mut timed = stage.profile.as_mut().map(|profile| (profile, Instant::now()));
        if step != (Step::Fi { select_first: false }) {
            self.active.select();
            if let Some((profile, started)) = &mut timed {
                profile.selecting += std::mem::replace(started, Instant::now()).elapsed();
            }
        }
        next.clear();
        let (depth, interrupt, kernel) = (stage.depth, stage.interrupt, stage.kernel);
        let reads = visited.lend(next, |visited, next| {
            let (active, directions) = (&self.active, heading.directions());
            let mut level = Level {
                graph,
                active,
                directions,
                interrupt,
                frontier,
                depth,
                trail,
                visited,
                next,
            };
            match step {
                Step::Fi { .. } if graph.transitions().is_some() => {
                    FiOnTransitions.expand(&mut level)
                }
                Step::Fi { .. } => Fi.expand(&mut level),
                Step::Ls { scan, threads } => Ls { scan, threads, kernel }.expand(&mut level),
            }
        })?;
        if let Some((profile, started)) = timed {
            profile.record(LevelProfile {
                depths: depth + 1..=depth + 1,
                table: graph.place(),
                step,
                costs,
                frontier: frontier.len(),
                reads,
                time: started.elapsed(),
            });
        }
        Ok(())
    }
}
