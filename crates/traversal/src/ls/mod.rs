//! The level-synchronous operator (GRAPHITE, section 4).
//!
//! A level is one scan of the main in partitions, which threads take in turn. Each thread marks
//! what it finds in a bitmap of its own, and the bitmaps are merged at the end, so the scan
//! needs no atomic write. The paper's algorithm never subtracts visited vertices; this one
//! does, which is what makes a depth the shortest distance.

mod frontier_scan;
mod unvisited_scan;

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use graphite_storage::graph::{Direction, EdgeView, VertexCode};
use graphite_storage::{Bitmap, MarkSlice, RowPosition};

use crate::active::ActiveEdges;
use crate::operator::{Level, Operator, Reads};
use crate::scratch::Scratch;
use crate::threads::run_each;
use crate::{Kernel, Result, Scan};

const PARTITION_ROWS: usize = 1 << 16;
/// A multiple of 64, so that a partition is whole words of a bitmap.
const PARTITION_VERTICES: usize = 1 << 12;

pub(crate) struct Ls {
    pub scan: Scan,
    pub threads: usize,
    pub kernel: Kernel,
}

/// What one thread reads and writes while it scans.
struct Scanner<'a> {
    graph: &'a EdgeView,
    active: &'a ActiveEdges,
    doubtful: Option<MarkSlice<'a>>,
    kernel: Kernel,
    frontier: &'a [u64],
    /// The visited vertices, and those that this thread has found.
    found: &'a mut [u64],
    edges: usize,
}

struct Worker {
    found: Scratch,
    outcome: Result<Reads>,
}

impl Operator for Ls {
    fn expand(&self, level: &mut Level) -> Result<Reads> {
        let (graph, codes) = (level.graph, level.graph.code_count(level.near()));
        let mut frontier = Scratch::new(codes);
        level.frontier.iter().for_each(|vertex| frontier.insert(vertex.index()));
        let (partitions, taken) = (self.partitions(level), AtomicUsize::new(0));
        let threads = self.threads.clamp(1, partitions.len().max(1));
        let mut workers: Vec<_> = (0..threads)
            .map(|_| Worker {
                found: Scratch::new(graph.code_count(level.far())),
                outcome: Ok(Reads::default()),
            })
            .collect();
        let shared = &*level;
        run_each(&mut workers, |worker| {
            let (frontier, visited, found) =
                (frontier.words(), shared.visited.words(), worker.found.words_mut());
            // Starting from the visited set lets one test rule out both old vertices and repeats.
            let words = graph.main_code_count(shared.far()).div_ceil(64);
            found[..words].copy_from_slice(&visited[..words]);
            let mut scanner = Scanner {
                graph,
                active: shared.active,
                doubtful: shared.active.doubtful_rows(),
                kernel: self.kernel,
                frontier,
                found,
                edges: 0,
            };
            let mut mine = std::iter::from_fn(|| partitions.get(taken.fetch_add(1, Relaxed)));
            let scanned = mine.try_for_each(|partition| {
                shared.interrupt.check()?;
                shared.directions.iter().try_for_each(|&direction| match self.scan {
                    Scan::Frontier => scanner.scan_frontier_side(partition.clone(), direction),
                    Scan::Unvisited => scanner.scan_unvisited_side(partition.clone(), direction),
                })
            });
            worker.outcome = scanned.map(|()| Reads { edges: scanner.edges, fragments: 0 });
        });
        let mut reads = Reads { edges: 0, fragments: partitions.len() };
        let mut bitmaps = Vec::new();
        for worker in workers {
            reads += worker.outcome?;
            bitmaps.push(worker.found);
        }
        merge(level, bitmaps);
        for &direction in level.directions {
            // Whichever of the frontier and the delta is smaller is the one to walk.
            reads += if level.frontier.len() * 4 < graph.delta_len() {
                crate::fi::expand_delta(level, direction)?
            } else {
                scan_delta(level, &frontier, direction)?
            };
        }
        if level.frontier.len() < codes / 64 {
            frontier.recycle_members(level.frontier);
        } else {
            frontier.words_mut()[..codes.div_ceil(64)].fill(0);
            frontier.recycle();
        }
        Ok(reads)
    }
}

impl Ls {
    /// Ranges of rows, or of vertex codes for a scan of the unvisited side.
    fn partitions(&self, level: &Level) -> Vec<Range<usize>> {
        let split = |range: Range<usize>, size: usize| {
            range.clone().step_by(size).map(move |start| start..range.end.min(start + size))
        };
        match (self.scan, level.active.ranges()) {
            (Scan::Unvisited, _) => {
                split(0..level.graph.main_code_count(level.far()), PARTITION_VERTICES).collect()
            }
            (Scan::Frontier, Some(ranges)) => {
                ranges.iter().flat_map(|rows| split(rows.clone(), PARTITION_ROWS)).collect()
            }
            (Scan::Frontier, None) => {
                split(0..level.graph.edge_table().main_len(), PARTITION_ROWS).collect()
            }
        }
    }
}

/// Moves what the threads found into the level, and leaves their bitmaps empty.
fn merge(level: &mut Level, mut bitmaps: Vec<Scratch>) {
    let words = level.graph.main_code_count(level.far()).div_ceil(64);
    let mut all = bitmaps.pop().expect("one thread at least");
    for mut other in bitmaps {
        for (word, other) in all.words_mut()[..words].iter_mut().zip(other.words_mut()) {
            *word |= std::mem::take(other);
        }
        other.recycle();
    }
    let pairs = all.words_mut()[..words].iter_mut().zip(level.visited.words_mut());
    for (index, (found, visited)) in pairs.enumerate() {
        let mut new = std::mem::take(found) & !*visited;
        if new == 0 {
            continue;
        }
        *visited |= new;
        level.next.extend((0..new.count_ones()).map(|_| {
            let bit = new.trailing_zeros() as usize;
            new &= new.wrapping_sub(1);
            VertexCode::new(index * 64 + bit)
        }));
    }
    all.recycle();
}

fn scan_delta(level: &mut Level, frontier: &Bitmap, direction: Direction) -> Result<Reads> {
    let (graph, first) = (level.graph, level.graph.edge_table().main_len());
    for row in 0..graph.delta_len() {
        let far = graph.delta_near_end(row, direction.reverse());
        if !level.visited.contains(far.index())
            && frontier.contains(graph.delta_near_end(row, direction).index())
            && level.active.contains(RowPosition::new(first + row))?
        {
            level.visited.insert(far.index());
            level.next.push(far);
        }
    }
    Ok(Reads { edges: graph.delta_len(), fragments: usize::from(graph.delta_len() > 0) })
}

#[inline(always)]
fn has(set: &[u64], code: usize) -> bool {
    set[code / 64] >> (code % 64) & 1 == 1
}

impl Scanner<'_> {
    /// Marks `far` if it is new and `row` is active.
    #[inline(always)]
    fn arrive(&mut self, row: usize, far: usize) -> Result<()> {
        if self.doubtful.is_some_and(|doubtful| !doubtful.contains(row))
            || !has(self.found, far) && self.active.contains(RowPosition::new(row))?
        {
            self.found[far / 64] |= 1 << (far % 64);
        }
        Ok(())
    }

    /// Bit `i` says whether row `first + i` may be active, for the first eight bits at least.
    #[inline(always)]
    fn maybe_active(&self, first: usize) -> u32 {
        self.active.selected().map_or(u32::MAX, |selected| {
            let (words, index) = (selected.words(), first / 64);
            let pair = u128::from(words[index])
                | u128::from(words.get(index + 1).copied().unwrap_or(0)) << 64;
            (pair >> (first % 64)) as u32
        })
    }
}
