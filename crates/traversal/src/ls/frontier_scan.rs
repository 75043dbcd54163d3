//! LS from the frontier's side: scan the near ends, and materialise the far ends of the hits.
//!
//! A packed column is tested eight codes at a time. A run-length coded one is tested once for
//! each run, and then it is the run's far ends that are tested, against the visited set.

use std::ops::Range;

use graphite_storage::Bitmap;
use graphite_storage::encoding::{Codes, PackedSlice};
use graphite_storage::graph::Direction;

use super::{Scanner, has};
use crate::Result;
use crate::simd::{Job, LANES, Probe};

impl Scanner<'_> {
    pub(super) fn scan_frontier_side(
        &mut self,
        rows: Range<usize>,
        direction: Direction,
    ) -> Result<()> {
        let (graph, kernel) = (self.graph, self.kernel);
        match (graph.near_ends(direction), graph.near_ends(direction.reverse())) {
            (Codes::Packed(near), far) => {
                kernel.run(near.slice(), PackedScan { scanner: self, rows, far })
            }
            (near, Codes::Packed(far)) => {
                kernel.run(far.slice(), RunScan { scanner: self, rows, near, far: far.slice() })
            }
            (near, far) => {
                self.edges += rows.len();
                let frontier = self.frontier;
                rows.filter(|&row| has(frontier, near.get(row) as usize))
                    .try_for_each(|row| self.arrive(row, far.get(row) as usize))
            }
        }
    }
}

struct PackedScan<'a, 'b> {
    scanner: &'a mut Scanner<'b>,
    rows: Range<usize>,
    far: &'a Codes,
}

impl Job for PackedScan<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, near: impl Probe) -> Result<()> {
        let Self { scanner, rows, far } = self;
        scanner.edges += rows.len();
        let mut far = far.cursor(rows.start);
        let mut first = rows.start;
        while first < rows.end {
            let active = scanner.maybe_active(first) & 0xFF;
            if active != 0 {
                let hits =
                    near.members(first, LANES.min(rows.end - first), scanner.frontier) & active;
                for row in Bitmap::ones_of(u64::from(hits), first) {
                    scanner.arrive(row, far.advance_to(row) as usize)?;
                }
            }
            first += LANES;
        }
        Ok(())
    }
}

struct RunScan<'a, 'b> {
    scanner: &'a mut Scanner<'b>,
    rows: Range<usize>,
    near: &'a Codes,
    far: PackedSlice<'a>,
}

impl Job for RunScan<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(mut self, far: impl Probe) -> Result<()> {
        let (bounds, codes) = match self.near {
            Codes::Runs { bounds, codes } => (bounds, Some(codes.slice())),
            Codes::Sorted { directory } => (directory, None),
            Codes::Packed(_) | Codes::Plain { .. } => {
                unreachable!("an end column is packed or in runs")
            }
        };
        let (first, last) =
            (Codes::run_of(bounds, self.rows.start), Codes::run_of(bounds, self.rows.end - 1));
        let (bounds, frontier) = (bounds.slice(), self.scanner.frontier);
        if let Some(codes) = codes {
            for run in first..last + 1 {
                if has(frontier, codes.get(run)) {
                    self.read_run(bounds.span(run), far)?;
                }
            }
        } else {
            // A sorted column's runs are numbered by their codes, so one word tests 64 of them.
            for (index, &word) in frontier.iter().enumerate().take(last / 64 + 1).skip(first / 64) {
                for run in Bitmap::ones_of(word, index * 64) {
                    if (first..=last).contains(&run) {
                        self.read_run(bounds.span(run), far)?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl RunScan<'_, '_> {
    #[inline(always)]
    fn read_run(&mut self, run: Range<usize>, far: impl Probe) -> Result<()> {
        let (mut first, end) = (run.start.max(self.rows.start), run.end.min(self.rows.end));
        self.scanner.edges += end.saturating_sub(first);
        while first < end {
            let count = LANES.min(end - first);
            let active = self.scanner.maybe_active(first) & ((1 << count) - 1);
            if active != 0 {
                let new = !far.members(first, count, self.scanner.found) & active;
                for row in Bitmap::ones_of(u64::from(new), first) {
                    self.scanner.arrive(row, self.far.get(row))?;
                }
            }
            first += LANES;
        }
        Ok(())
    }
}
