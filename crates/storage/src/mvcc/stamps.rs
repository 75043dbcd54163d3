//! The births and deaths of one generation's rows.
//!
//! Nearly every main row was born before all snapshots and is still alive. One bit for each
//! says otherwise, and only then is a stamp looked up.

use std::sync::Arc;

use super::{Fate, Snapshot, Time, Write};
use crate::RowPosition;
use crate::delta::{AppendList, Cells, MarkSlice, Marks};
use crate::encoding::Packed;

/// Names a write within one generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp(pub u32);

impl Stamp {
    /// As a birth: before every snapshot. As a death: none.
    pub const NONE: Self = Self(0);
}

/// The births of main rows that some snapshot may not see.
#[derive(Debug)]
struct MainBirths {
    /// Each row's stamp, less `least`. They take no room where all are the same.
    stamps: Packed,
    least: u32,
    /// The last of those that had committed when the main was built.
    newest: Time,
    /// Those that had not, with their row counts, if they are too many rows to mark.
    bulk: Vec<(Stamp, usize)>,
}

/// Changed only under the table's latch, and read without it.
#[derive(Debug, Default)]
pub(crate) struct Stamps {
    main_len: usize,
    writes: AppendList<Arc<Write>>,
    main_births: Option<MainBirths>,
    marks: Marks,
    deaths: Cells,
    /// One more than the row that replaced each dead row.
    successors: Cells,
    /// Every row whose death or successor was set, in order, so that a merge can follow.
    journal: AppendList<RowPosition>,
}

impl Stamps {
    pub fn new(main_len: usize) -> Self {
        Self { main_len, marks: Marks::new(main_len), ..Self::default() }
    }

    pub fn stamp_of(&self, write: &Arc<Write>) -> Stamp {
        let count = self.writes.len();
        if count > 0 && Arc::ptr_eq(self.writes.get(count - 1), write) {
            return Stamp(count as u32);
        }
        Stamp(self.writes.push(write.clone()) as u32 + 1)
    }

    #[inline]
    pub fn write(&self, stamp: Stamp) -> Option<&Arc<Write>> {
        Some(self.writes.get((stamp.0 as usize).checked_sub(1)?))
    }

    /// Records the birth of each main row, before the generation is shared. `runs` end at rows of
    /// the merge's input, which `order` has rearranged.
    pub fn set_main_births(&mut self, runs: &[(usize, Stamp)], order: Option<&[u32]>) {
        let (mut counts, mut start) = (vec![0; self.writes.len() + 1], 0);
        for &(end, stamp) in runs {
            counts[stamp.0 as usize] += end - std::mem::replace(&mut start, end);
        }
        let (mut newest, mut bulk, mut marked) = (Time(0), Vec::new(), vec![false; counts.len()]);
        for (stamp, &count) in counts.iter().enumerate().skip(1) {
            match self.writes.get(stamp - 1).fate() {
                Fate::Committed(time) => newest = newest.max(time),
                _ if count * 64 > self.main_len => bulk.push((Stamp(stamp as u32), count)),
                _ => marked[stamp] = true,
            }
        }
        let (stamps, least) = if let [(_, only)] = runs {
            (Packed::zeros(self.main_len), only.0)
        } else {
            let mut unordered = Vec::with_capacity(self.main_len);
            runs.iter().for_each(|&(end, stamp)| unordered.resize(end, stamp.0));
            let birth =
                |row: usize| unordered[order.map_or(row, |order| order[row] as usize)].into();
            (Packed::new(self.writes.len() as u64, (0..self.main_len).map(birth)), 0)
        };
        self.main_births = Some(MainBirths { stamps, least, newest, bulk });
        if marked.contains(&true) {
            let rows = (0..self.main_len).filter(|&row| marked[self.main_birth(row).0 as usize]);
            rows.for_each(|row| self.marks.insert(row));
        }
    }

    #[inline]
    pub fn main_birth(&self, row: usize) -> Stamp {
        Stamp(
            self.main_births
                .as_ref()
                .map_or(0, |births| births.least + births.stamps.get(row) as u32),
        )
    }

    pub fn main_has_one_birth(&self) -> bool {
        self.main_births.as_ref().is_none_or(|births| births.stamps.width() == 0)
    }

    /// Whether `snapshot` sees the birth of every unmarked main row.
    pub fn sees_main_births(&self, snapshot: &Snapshot) -> bool {
        self.main_births.as_ref().is_none_or(|births| {
            let seen = |(stamp, _): &(Stamp, usize)| {
                self.write(*stamp).is_none_or(|write| snapshot.sees(write))
            };
            births.newest <= snapshot.time() && births.bulk.iter().all(seen)
        })
    }

    /// The main rows whose stamps must be looked up.
    #[inline]
    pub fn marks(&self) -> MarkSlice<'_> {
        self.marks.slice()
    }

    #[inline]
    pub fn death(&self, row: RowPosition) -> Option<&Arc<Write>> {
        self.write(Stamp(self.deaths.get(row.index())))
    }

    pub fn successor(&self, row: RowPosition) -> Option<RowPosition> {
        self.successors.get(row.index()).checked_sub(1).map(RowPosition)
    }

    pub fn kill(&self, row: RowPosition, write: &Arc<Write>, successor: Option<RowPosition>) {
        if successor != self.successor(row) {
            self.successors.set(row.index(), successor.map_or(0, |successor| successor.0 + 1));
        }
        self.deaths.set(row.index(), self.stamp_of(write).0);
        if row.index() < self.main_len {
            self.marks.insert(row.index());
        }
        self.journal.push(row);
    }

    pub fn journal(&self) -> &AppendList<RowPosition> {
        &self.journal
    }

    /// About how many stamps and dead rows a merge at `horizon` would be rid of.
    pub fn reclaimable(&self, horizon: Time) -> usize {
        let settled = |write: &Arc<Write>| write.is_aborted() || write.is_committed_by(horizon);
        let len = self.journal.len();
        let sample =
            (0..len).step_by(len / 64 + 1).map(|index| self.death(*self.journal.get(index)));
        let deaths = sample.filter(|death| death.is_some_and(settled)).count() * (len / 64 + 1);
        let bulk = self.main_births.iter().flat_map(|births| &births.bulk);
        let aborted =
            bulk.filter(|(stamp, _)| self.write(*stamp).is_some_and(|write| write.is_aborted()));
        deaths + aborted.map(|(_, rows)| rows).sum::<usize>()
    }
}
