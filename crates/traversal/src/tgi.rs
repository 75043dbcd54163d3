//! The fragmented-incremental operator on the transition graph index (GRAPHITE, section 5).
//!
//! The vertices found in a fragment are probed against the synopses of its successors, and the
//! fragments that match are queued, then read in order of priority. Two things differ from the
//! paper. The queue is emptied level by level, or a long path found first would fix a wrong depth.
//! And a vertex with no fragment to go on from (a start, one found in the delta, by LS or in the
//! other direction, or a hub) is probed against every synopsis.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;
use graphite_storage::graph::{Direction, Fragment, TransitionGraph, VertexCode};
use graphite_storage::{Bitmap, RowPosition};

use crate::Result;
use crate::operator::{Level, Operator, Reads};
use crate::scratch::Scratch;

/// What one traversal remembers of its way through the index.
#[derive(Default)]
pub(crate) struct Trail {
    /// The depth of the level that `found` and `origins` describe.
    depth: Option<u32>,
    /// That level, as it was found.
    found: Vec<VertexCode>,
    /// Where each stretch of it was found. The rest came from the delta.
    origins: Vec<(Fragment, Direction, Range<usize>)>,
    /// By direction: how many of each fragment's edges have been walked. No edge is walked twice,
    /// so a fragment with none left is never read again.
    walked: [HashMap<Fragment, usize>; 2],
}

impl Trail {
    /// For a frontier that is not the last level found here.
    pub fn lose_origins(&mut self) {
        self.depth = None;
    }
}

pub(crate) struct FiOnTransitions;

impl Operator for FiOnTransitions {
    fn expand(&self, level: &mut Level) -> Result<Reads> {
        let (graph, mut reads) = (level.graph, Reads::default());
        let index = graph.transitions().expect("this operator is chosen only with its index");
        let mut frontier = Scratch::new(graph.code_count(level.near()));
        level.frontier.iter().for_each(|vertex| frontier.insert(vertex.index()));
        let mut origins = Vec::new();
        for &direction in level.directions {
            for fragment in queue(level, index, direction)? {
                level.interrupt.check()?;
                let (rows, first) = (index.rows(fragment), level.next.len());
                reads += Reads { edges: rows.len(), fragments: 1 };
                let walked = read(level, &frontier, rows, direction)?;
                *level.trail.walked[direction as usize].entry(fragment).or_default() += walked;
                origins.extend((level.next.len() > first).then_some((
                    fragment,
                    direction,
                    first..level.next.len(),
                )));
            }
        }
        for &direction in level.directions {
            reads += crate::fi::expand_delta(level, direction)?;
        }
        frontier.recycle_members(level.frontier);
        level.trail.found.clone_from(level.next);
        (level.trail.depth, level.trail.origins) = (Some(level.depth + 1), origins);
        Ok(reads)
    }
}

/// The fragments that may hold an edge from the frontier, those with the most matches first.
fn queue(
    level: &mut Level,
    index: &TransitionGraph,
    direction: Direction,
) -> Result<Vec<Fragment>> {
    let Trail { depth, found, origins, walked } = &mut *level.trail;
    let mut priorities: HashMap<Fragment, usize> = HashMap::default();
    let mut probe = |fragment: Fragment, sorted: &[VertexCode]| {
        let synopsis = index.synopsis(fragment, direction);
        let candidates = &sorted[sorted.partition_point(|vertex| *vertex < synopsis.least)..];
        let candidates =
            &candidates[..candidates.partition_point(|vertex| *vertex <= synopsis.greatest)];
        if candidates.is_empty() {
            return;
        }
        let rows = index.rows(fragment);
        let overlaps = |range: &Range<usize>| range.start < rows.end && rows.start < range.end;
        let is_open = || {
            walked[direction as usize].get(&fragment) != Some(&rows.len())
                && level.active.ranges().is_none_or(|ranges| ranges.iter().any(overlaps))
        };
        // With more vertices to probe than it has rows, a fragment is cheaper to read.
        if (candidates.len() > rows.len()
            || candidates.iter().any(|&vertex| synopsis.may_contain(vertex)))
            && is_open()
        {
            *priorities.entry(fragment).or_default() += 1;
        }
    };
    let mut seeds = Vec::new();
    if *depth == Some(level.depth) {
        for (origin, way, stretch) in origins.iter() {
            level.interrupt.check()?;
            let vertices = &mut found[stretch.clone()];
            seeds.extend(
                vertices.iter().filter(|&&vertex| *way != direction || index.is_hub(vertex)),
            );
            if *way == direction {
                vertices.sort_unstable();
                index.successors(*origin, direction).for_each(|fragment| probe(fragment, vertices));
            }
        }
        seeds.extend(&found[origins.last().map_or(0, |(_, _, stretch)| stretch.end)..]);
    } else {
        seeds.extend(level.frontier);
    }
    if !seeds.is_empty() {
        seeds.sort_unstable();
        index.fragments().for_each(|fragment| probe(fragment, &seeds));
    }
    let mut queue: Vec<_> =
        priorities.into_iter().map(|(fragment, priority)| (Reverse(priority), fragment)).collect();
    queue.sort_unstable();
    Ok(queue.into_iter().map(|(_, fragment)| fragment).collect())
}

/// Follows the frontier's edges among `rows`, and says how many there were.
fn read(
    level: &mut Level,
    frontier: &Bitmap,
    rows: Range<usize>,
    direction: Direction,
) -> Result<usize> {
    let (mut hits, graph) = (Vec::new(), level.graph);
    graph.near_ends(direction).for_each_run(rows.clone(), |run, near| {
        if frontier.contains(near as usize) {
            hits.push(run);
        }
    });
    let mut far_ends = graph.near_ends(direction.reverse()).cursor(rows.start);
    for row in hits.iter().cloned().flatten() {
        let far = VertexCode(far_ends.advance_to(row));
        if !level.visited.contains(far.index()) && level.active.contains(RowPosition::new(row))? {
            level.visited.insert(far.index());
            level.next.push(far);
        }
    }
    Ok(hits.iter().map(Range::len).sum())
}
