//! LS from the unvisited side: each unvisited vertex looks for a parent in the frontier.
//!
//! On a wide level most find one among their first few edges and skip the rest. This is the
//! bottom-up step of Beamer's direction-optimising search.

use std::ops::Range;

use graphite_storage::graph::{Adjacency, Direction};
use graphite_storage::{Bitmap, MarkSlice};

use super::{Scanner, has};
use crate::Result;
use crate::simd::{Job, LANES, Probe, prefetch};

const SINGLE_ROUNDS: usize = 4;

impl Scanner<'_> {
    pub(super) fn scan_unvisited_side(
        &mut self,
        vertices: Range<usize>,
        direction: Direction,
    ) -> Result<()> {
        let (graph, kernel) = (self.graph, self.kernel);
        let parents = graph
            .adjacency(direction.reverse())
            .expect("this scan is chosen only with the exact index");
        kernel.run(
            parents.neighbours.slice(),
            ParentScan {
                scanner: self,
                vertices,
                parents,
                has_marks: graph.vertices_with_marks(direction.reverse()),
            },
        )
    }
}

struct ParentScan<'a, 'b> {
    scanner: &'a mut Scanner<'b>,
    vertices: Range<usize>,
    parents: &'a Adjacency,
    has_marks: MarkSlice<'a>,
}

impl Job for ParentScan<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, probe: impl Probe) -> Result<()> {
        let Self { scanner, vertices, parents, has_marks } = self;
        let (directory, neighbours) = (parents.index.directory.slice(), parents.neighbours.slice());
        let (frontier, active) = (scanner.frontier, scanner.active);
        let mut edges = 0;
        for index in vertices.start / 64..vertices.end.div_ceil(64) {
            let in_range = u64::MAX >> (64 - (vertices.end - index * 64).min(64));
            let unvisited = !scanner.found[index] & in_range;
            // The vertices whose edges must each be asked about.
            let in_doubt = scanner.doubtful.map_or(u64::MAX, |_| {
                u64::from(has_marks.word(2 * index))
                    | u64::from(has_marks.word(2 * index + 1)) << 32
            });
            // The spans are read first, so that their codes are on their way when they are probed.
            let (mut spans, mut count) = ([(0, 0, 0); 64], 0);
            for bit in Bitmap::ones_of(unvisited, 0) {
                let slots = directory.span(index * 64 + bit);
                prefetch(neighbours, slots.start);
                if let Some(rows) = parents.index.rows.as_ref().filter(|_| in_doubt >> bit & 1 == 1)
                {
                    prefetch(rows.slice(), slots.start);
                }
                spans[count % 64] = (bit, slots.start, slots.end);
                count += usize::from(!slots.is_empty());
            }
            // Most vertices have few edges, or find a parent at once. So the first edges are tested
            // one to a round, with no branch to mispredict, and only the rest eight at a time.
            let mut found = 0;
            for _ in 0..if in_doubt == 0 { SINGLE_ROUNDS } else { 0 } {
                edges += count;
                for place in 0..std::mem::take(&mut count) {
                    let (bit, first, end) = spans[place % 64];
                    let hit = has(frontier, neighbours.get(first));
                    found |= u64::from(hit) << bit;
                    spans[count % 64] = (bit, first + 1, end);
                    count += usize::from(!hit & (first + 1 < end));
                }
            }
            for &(bit, mut first, end) in &spans[..count] {
                'vertex: while first < end {
                    let lanes = LANES.min(end - first);
                    let hits = probe.members(first, lanes, frontier);
                    edges += lanes;
                    if in_doubt >> bit & 1 == 0 {
                        found |= u64::from(hits != 0) << bit;
                        first = if hits != 0 { end } else { first + LANES };
                        continue;
                    }
                    for slot in Bitmap::ones_of(u64::from(hits), first) {
                        if active.contains(parents.index.row(slot))? {
                            found |= 1 << bit;
                            break 'vertex;
                        }
                    }
                    first += LANES;
                }
            }
            scanner.found[index] |= found;
        }
        scanner.edges += edges;
        Ok(())
    }
}
