//! One traversal's state, advanced a level at a time so that a `LIMIT` can stop it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use graphite_storage::Interrupt;
use graphite_storage::cores;
use graphite_storage::graph::{Direction, GraphView, VertexCode};

use crate::active::ActiveEdges;
use crate::fi::Fi;
use crate::ls::Ls;
use crate::operator::{Level, Operator};
use crate::scratch::Scratch;
use crate::tgi::{FiOnTransitions, Trail};

use crate::{Controller, Costs, EdgeFilter, Kernel, Reads, Result, Situation, Step};

/// Levels past this many are summed into the last entry of a profile that has their operator.
const MOST_PROFILED_LEVELS: usize = 1 << 12;

/// Which ways edges are followed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Heading {
    #[default]
    Forward,
    Backward,
    Both,
}

impl Heading {
    pub fn reverse(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
            Self::Both => Self::Both,
        }
    }
    pub fn directions(self) -> &'static [Direction] {
        match self {
            Self::Forward => &[Direction::Forward],
            Self::Backward => &[Direction::Backward],
            Self::Both => &[Direction::Forward, Direction::Backward],
        }
    }
}

/// The paper's traversal configuration, apart from the starts, and how to run it.
pub struct Configuration {
    pub filter: Option<Box<dyn EdgeFilter>>,
    /// On the vertex table's rows. Starts are exempt.
    pub vertex_filter: Option<Box<dyn EdgeFilter>>,
    pub min_depth: u32,
    /// `u32::MAX` is unbounded.
    pub max_depth: u32,
    pub heading: Heading,
    pub controller: Box<dyn Controller>,
    pub kernel: Kernel,
    pub interrupt: Arc<Interrupt>,
    pub profile: bool,
}

impl Configuration {
    /// Forward and unbounded, over every edge.
    pub fn new(controller: Box<dyn Controller>, interrupt: Arc<Interrupt>) -> Self {
        let (heading, kernel) = Default::default();
        Self {
            filter: None,
            vertex_filter: None,
            min_depth: 1,
            max_depth: u32::MAX,
            heading,
            controller,
            kernel,
            interrupt,
            profile: false,
        }
    }
}

/// Where a traversal's time went.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    /// Evaluating the filter on the whole table.
    pub selecting: Duration,
    pub levels: Vec<LevelProfile>,
}

#[derive(Clone, Debug)]
pub struct LevelProfile {
    /// The depths that this entry found, which are one unless the traversal is very deep.
    pub depths: std::ops::RangeInclusive<u32>,
    pub step: Step,
    /// What the controller expected, if it prices levels and this entry is a single one.
    pub costs: Option<Costs>,
    pub frontier: usize,
    pub reads: Reads,
    pub time: Duration,
}

pub struct Traversal {
    graph: GraphView,
    configuration: Configuration,
    active: ActiveEdges,
    visited: Scratch,
    visited_count: usize,
    /// The members of `visited`, for as long as that is the quicker way to empty it.
    members: Option<Vec<VertexCode>>,
    frontier: Vec<VertexCode>,
    next: Vec<VertexCode>,
    depth: u32,
    trail: Trail,
    started: bool,
    profile: Profile,
}

impl Traversal {
    /// Starts that repeat or are no vertex are skipped.
    pub fn new(
        graph: GraphView,
        mut starts: Vec<VertexCode>,
        mut configuration: Configuration,
    ) -> Self {
        let mut visited = Scratch::new(graph.code_count());
        visited.insert(VertexCode::NULL.index());
        starts.retain(|start| {
            let new = !visited.contains(start.index());
            visited.insert(start.index());
            new
        });
        let mut members = Vec::with_capacity(starts.len() + 64);
        members.push(VertexCode::NULL);
        members.extend(&starts);
        graph.retain_vertices(&mut starts);
        Self {
            active: ActiveEdges::new(graph.edge_table().clone(), configuration.filter.take()),
            graph,
            configuration,
            visited,
            visited_count: starts.len(),
            members: Some(members),
            frontier: starts,
            next: Vec::with_capacity(64),
            depth: 0,
            trail: Trail::default(),
            started: false,
            profile: Profile::default(),
        }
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
        let configuration = &mut self.configuration;
        let situation = Situation {
            graph: &self.graph,
            heading: configuration.heading,
            depth: self.depth,
            max_depth: configuration.max_depth,
            frontier: &self.frontier,
            visited: self.visited_count,
            selected: self.active.has_tried_selecting(),
            rows_in_range: self.active.rows_in_range(),
            free_threads: cores::free(),
        };
        let costs = configuration.profile.then(|| configuration.controller.costs(&situation));
        let step = configuration.controller.choose(&situation);
        let mut started = configuration.profile.then(Instant::now);
        if step != (Step::Fi { select_first: false }) {
            self.active.select();
            if let Some(started) = &mut started {
                self.profile.selecting += std::mem::replace(started, Instant::now()).elapsed();
            }
        }
        // Until the level is whole, `members` would not empty the bitmap.
        let members = self.members.take();
        self.next.clear();
        let mut level = Level {
            graph: &self.graph,
            active: &self.active,
            directions: configuration.heading.directions(),
            interrupt: &configuration.interrupt,
            frontier: &self.frontier,
            depth: self.depth,
            trail: &mut self.trail,
            visited: &mut self.visited,
            next: &mut self.next,
        };
        let reads = match step {
            Step::Fi { .. } if self.graph.transitions().is_some() => {
                FiOnTransitions.expand(&mut level)?
            }
            Step::Fi { .. } => Fi.expand(&mut level)?,
            Step::Ls { scan, threads } => {
                Ls { scan, threads, kernel: configuration.kernel }.expand(&mut level)?
            }
        };
        self.members = members
            .filter(|members| members.len() + self.next.len() <= self.graph.code_count() / 256);
        if let Some(members) = &mut self.members {
            members.extend(&self.next);
        }
        self.visited_count += self.next.len();
        // An end that is missing from the vertex table stays visited, and goes no further.
        self.graph.retain_vertices(&mut self.next);
        if let Some(filter) = &self.configuration.vertex_filter {
            for (number, vertex) in std::mem::take(&mut self.next).into_iter().enumerate() {
                if number % 1024 == 0 {
                    self.configuration.interrupt.check()?;
                }
                if self.graph.vertex_row(vertex).map_or(Ok(false), |row| filter.accepts(row))? {
                    self.next.push(vertex);
                }
            }
        }
        self.depth += 1;
        if let Some(started) = started {
            self.record(step, costs.flatten(), reads, started.elapsed());
        }
        std::mem::swap(&mut self.frontier, &mut self.next);
        Ok(())
    }

    fn record(&mut self, step: Step, costs: Option<Costs>, reads: Reads, time: Duration) {
        let (levels, depth, frontier) = (&mut self.profile.levels, self.depth, self.frontier.len());
        let full = levels.len() >= MOST_PROFILED_LEVELS;
        match levels.last_mut().filter(|last| full && last.step == step) {
            None => levels.push(LevelProfile {
                depths: depth..=depth,
                step,
                costs,
                frontier,
                reads,
                time,
            }),
            Some(last) => {
                last.depths = *last.depths.start()..=depth;
                last.costs = None;
                last.frontier += frontier;
                last.reads += reads;
                last.time += time;
            }
        }
    }
}

impl Drop for Traversal {
    fn drop(&mut self) {
        let mut visited = std::mem::take(&mut self.visited);
        match &self.members {
            Some(members) => visited.recycle_members(members),
            None => {
                visited.words_mut()[..self.graph.code_count().div_ceil(64)].fill(0);
                visited.recycle();
            }
        }
    }
}
