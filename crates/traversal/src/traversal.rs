//! One traversal's state, advanced a level at a time so that a `LIMIT` can stop it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use graphite_storage::Interrupt;
use graphite_storage::graph::{GraphView, VertexCode};

use crate::crossing::Crossing;
use crate::stepper::{Arrivals, Stage, Stepper};
use crate::{Controller, Following, Heading, Kernel, Profile, Result, VertexFilters};

/// The paper's traversal configuration, apart from the starts, and how to run it.
pub struct Configuration {
    /// One for each of the graph's followed edge tables.
    pub tables: Vec<Following>,
    /// Starts are exempt.
    pub vertex_filters: VertexFilters,
    pub min_depth: u32,
    /// `u32::MAX` is unbounded.
    pub max_depth: u32,
    pub heading: Heading,
    pub kernel: Kernel,
    pub interrupt: Arc<Interrupt>,
    pub profile: bool,
}

impl Configuration {
    /// Forward and unbounded, over every edge of one table.
    pub fn new(controller: Box<dyn Controller>, interrupt: Arc<Interrupt>) -> Self {
        Self::over(vec![Following { filter: None, controller }], interrupt)
    }

    /// Forward and unbounded.
    pub fn over(tables: Vec<Following>, interrupt: Arc<Interrupt>) -> Self {
        let (vertex_filters, heading, kernel) = Default::default();
        let (min_depth, max_depth, profile) = (1, u32::MAX, false);
        Self { tables, vertex_filters, min_depth, max_depth, heading, kernel, interrupt, profile }
    }
}

pub struct Traversal {
    graph: GraphView,
    configuration: Configuration,
    steppers: Vec<Stepper>,
    /// In the graph's codes.
    arrivals: Arrivals,
    crossing: Crossing,
    frontier: Vec<VertexCode>,
    next: Vec<VertexCode>,
    depth: u32,
    started: bool,
    profile: Profile,
}

impl Traversal {
    /// Starts that repeat or are no vertex are skipped.
    pub fn new(
        graph: GraphView,
        starts: Vec<VertexCode>,
        mut configuration: Configuration,
    ) -> Self {
        let tables = graph.edges().iter().zip(configuration.tables.drain(..));
        let mut traversal = Self {
            steppers: tables.map(|(edges, following)| Stepper::new(edges, following)).collect(),
            arrivals: Arrivals::new(graph.code_count()),
            graph,
            configuration,
            crossing: Crossing::default(),
            frontier: starts,
            next: Vec::with_capacity(64),
            depth: 0,
            started: false,
            profile: Profile::default(),
        };
        traversal.visit_starts();
        traversal
    }

    /// Begins again from other starts. What has been learnt of the filters is kept.
    pub fn restart(&mut self, starts: &[VertexCode], depths: RangeInclusive<u32>) {
        self.arrivals.clear();
        self.crossing.clear();
        self.steppers.iter_mut().for_each(|stepper| stepper.controller.restart());
        (self.configuration.min_depth, self.configuration.max_depth) = depths.into_inner();
        (self.depth, self.started, self.profile) = (0, false, Profile::default());
        self.frontier.clear();
        self.frontier.extend(starts);
        self.visit_starts();
    }

    fn visit_starts(&mut self) {
        self.arrivals.visited.visit(&mut self.frontier);
        self.graph.retain_vertices(&mut self.frontier);
    }

    pub fn graph(&self) -> &GraphView {
        &self.graph
    }

    /// The depth of [`Self::vertices`].
    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// The level that [`Self::advance`] came to.
    pub fn vertices(&self) -> &[VertexCode] {
        &self.frontier
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// Moves to the next level that belongs in the result. False once there is none.
    pub fn advance(&mut self) -> Result<bool> {
        if !std::mem::replace(&mut self.started, true) && self.configuration.min_depth == 0 {
            return Ok(!self.frontier.is_empty());
        }

        while !self.frontier.is_empty() && self.depth < self.configuration.max_depth {
            self.expand()?;
            if self.depth >= self.configuration.min_depth && !self.frontier.is_empty() {
                return Ok(true);
            }
        }
        self.frontier.clear();
        Ok(false)
    }

    fn expand(&mut self) -> Result<()> {
        let Self { graph, configuration, frontier, next, arrivals, .. } = self;
        let Configuration { max_depth, heading, kernel, ref interrupt, .. } = *configuration;
        let profile = configuration.profile.then_some(&mut self.profile);
        let mut stage = Stage { depth: self.depth, max_depth, kernel, interrupt, profile };
        if let Some(edges) = graph.direct() {
            self.steppers[0].step((edges, heading), frontier, (arrivals, next), &mut stage)?;
            // An end that is missing from the vertex table stays visited, and goes no further.
            graph.retain_vertices(next);
        } else {
            self.crossing.step(
                (graph, heading),
                &mut self.steppers,
                (frontier, next),
                &mut stage,
            )?;
            arrivals.visited.visit(next);
        }
        if configuration.vertex_filters.is_empty() {
            std::mem::swap(frontier, next);
        } else {
            frontier.clear();
            for part in next.chunks(1024) {
                interrupt.check()?;
                for &vertex in part {
                    frontier.extend(
                        configuration.vertex_filters.admit(graph, vertex)?.then_some(vertex),
                    );
                }
            }
        }
        self.depth += 1;
        Ok(())
    }
}
