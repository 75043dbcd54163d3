//! A new generation being made from an old one that is still written to.

use std::sync::Arc;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::build::build_main;
use super::input::{Input, Kept};
use super::threads::in_pool;
use crate::catalog::Layout;
use crate::mvcc::{Stamp, Time, Write};
use crate::table::{Generation, Liveness};
use crate::{Batch, Bitmap, DatumRef, Error, Result, RowPosition};

/// The new position of a row that no snapshot can see.
const DROPPED: RowPosition = RowPosition(u32::MAX);

pub(crate) struct Rebuild {
    pub old: Arc<Generation>,
    pub new: Generation,
    /// The new position of each old row that has been carried over, from the first catching up on.
    pub positions: Vec<RowPosition>,
    /// How much of the old journal has been carried over.
    journal_len: usize,
    /// For each new main row, its place among the kept rows and then the batches' rows.
    order: Option<Vec<u32>>,
    kept: Kept,
    /// How many rows the old generation had when the main was built.
    built_from: usize,
}

impl Rebuild {
    /// Builds the main. `batches` are further rows, born by `birth` or else before all snapshots.
    pub fn new(
        old: Arc<Generation>,
        layout: Layout,
        horizon: Time,
        batches: &[Batch],
        birth: Option<&Arc<Write>>,
    ) -> Self {
        let len = old.len();
        let kept = Kept::without(&unseen_rows(&old, len, horizon), len);
        let mut delta = Batch::new(old.main.layout.columns.iter().copied());
        for row in kept.within(old.main.len..len).flatten() {
            delta.push_row(&old.delta.rows.get(row - old.main.len).values);
        }
        let input = Input::new(&old.main, &kept, std::iter::once(&delta).chain(batches));
        let (main, order) = in_pool(|| build_main(layout, &input));
        let mut new = Generation::new(Arc::new(main));

        let mut births = recent_births(&old, &new, &kept, horizon);
        if new.main.len > kept.len() {
            births.push((
                new.main.len,
                birth.map_or(Stamp::NONE, |write| new.stamps.stamp_of(write)),
            ));
        }
        if births.iter().any(|(_, stamp)| *stamp != Stamp::NONE) {
            new.stamps.set_main_births(&births, order.as_deref());
            let marks = new.stamps.marks();
            let marked = (0..new.main.len.div_ceil(32))
                .flat_map(|index| Bitmap::ones_of(marks.word(index).into(), index * 32));
            marked.for_each(|row| new.mark_ends(RowPosition::new(row)));
        }
        Self { old, new, positions: Vec::new(), journal_len: 0, order, kept, built_from: len }
    }

    fn find_positions(&mut self) {
        // With room for the rows to come, so that catching up under the latch does not move it.
        let len = self.built_from;
        self.positions = Vec::with_capacity(len + len / 4 + 1024);
        self.positions.resize(len, DROPPED);
        for position in 0..self.new.main.len {
            let source = self.order.as_ref().map_or(position, |order| order[position] as usize);
            if source < self.kept.len() {
                self.positions[self.kept.row(source)] = RowPosition::new(position);
            }
        }
    }

    /// Carries over the rows and deaths written since the last call, and says how many.
    pub fn catch_up(&mut self) -> usize {
        if self.positions.len() < self.built_from {
            self.find_positions();
        }
        let (old, new) = (&*self.old, &self.new);
        // A journal entry comes after the rows that it names, so it is counted first.
        let journal = self.journal_len..old.stamps.journal().len();
        let rows = self.positions.len()..old.len();
        for row in rows.clone().map(RowPosition::new) {
            self.positions
                .push(new.append(old.row(row).map(DatumRef::to_datum).collect(), old.birth(row)));
        }
        let position = |row: RowPosition| {
            self.positions.get(row.index()).copied().filter(|row| *row != DROPPED)
        };
        for &row in journal.clone().map(|entry| old.stamps.journal().get(entry)) {
            // A death or successor that is newer than this entry has a later entry of its own.
            if let (Some(moved), Some(death)) = (position(row), old.stamps.death(row))
                && !death.is_aborted()
            {
                new.kill(moved, death, old.stamps.successor(row).and_then(position));
            }
        }
        self.journal_len = journal.end;
        journal.len() + rows.len()
    }

    fn batch_row(&self, row: RowPosition) -> Option<usize> {
        let source = self.order.as_ref().map_or(row.index(), |order| order[row.index()] as usize);
        source.checked_sub(self.kept.len())
    }

    /// Fails if two live main rows share a unique key. Returns false if a batch's row shares
    /// one with a row that is undecided.
    pub fn check_unique_by(
        &self,
        liveness: impl Fn(&Generation, RowPosition) -> Liveness,
    ) -> Result<bool> {
        let main = &self.new.main;
        let has_batch = main.len > self.kept.len();
        let (mut decided, mut first) = (true, None);
        for (layout, index) in
            main.layout.indexes.iter().zip(&main.indexes).filter(|(layout, _)| layout.unique)
        {
            index.for_each_repeat(&main.columns, &layout.columns, |rows| {
                // Old rows alone were checked when they were written, and may be changing now.
                if has_batch && rows.iter().all(|&row| self.batch_row(row).is_none()) {
                    return;
                }
                let mut live = Vec::new();
                for &row in rows {
                    match liveness(&self.new, row) {
                        Liveness::Live => live.push((self.batch_row(row), row)),
                        Liveness::Undecided(_) => decided = false,
                        Liveness::Dead => {}
                    }
                }
                live.sort_unstable();
                let repeat =
                    live.iter().skip(1).find(|(batch_row, _)| batch_row.is_some() == has_batch);
                if let Some(&(batch_row, row)) = repeat
                    && first.is_none_or(|(earliest, _, _)| batch_row < earliest)
                {
                    first = Some((batch_row, row, &layout.columns));
                }
            });
        }
        let Some((batch_row, row, columns)) = first else {
            return Ok(decided);
        };
        let key = columns.iter().map(|&column| self.new.get(row, column).to_datum()).collect();
        Err(Error::Duplicate { columns: columns.clone(), key, batch_row })
    }

    /// Whether a row carried over, from position `first` on, shares a unique key with a batch's row.
    pub fn carried_rows_meet_batch(&self, first: usize) -> bool {
        let indexes = self.new.main.layout.indexes.iter().enumerate();
        indexes.filter(|(_, layout)| layout.unique).any(|(index, layout)| {
            (first..self.new.len()).any(|row| {
                let key = self.new.key(RowPosition::new(row), &layout.columns);
                self.new.main_versions(index, &key).any(|row| self.batch_row(row).is_some())
            })
        })
    }
}

/// The rows among the first `len` that no snapshot from `horizon` on can see.
fn unseen_rows(old: &Generation, len: usize, horizon: Time) -> RoaringBitmap {
    let journal = old.stamps.journal();
    let dead = (0..journal.len()).map(|entry| *journal.get(entry)).filter(|&row| {
        row.index() < len
            && old.stamps.death(row).is_some_and(|death| death.is_committed_by(horizon))
    });
    let mut rows: Vec<u32> = dead.map(|row| row.0).collect();
    rows.sort_unstable();
    let mut unseen: RoaringBitmap = rows.into_iter().collect();
    old.for_each_birth(0..len, |rows, stamp| {
        if old.stamps.write(stamp).is_some_and(|birth| birth.is_aborted()) {
            unseen.insert_range(rows.start as u32..rows.end as u32);
        }
    });
    unseen
}

/// Runs of kept rows: where each ends, and the stamp in `new` of its birth, or none if that is
/// older than `horizon`.
fn recent_births(
    old: &Generation,
    new: &Generation,
    kept: &Kept,
    horizon: Time,
) -> Vec<(usize, Stamp)> {
    let mut stamps: HashMap<u32, Stamp> = HashMap::default();
    let (mut runs, mut end) = (Vec::new(), 0);
    for rows in kept.within(0..usize::MAX) {
        old.for_each_birth(rows, |rows, stamp| {
            let recent = old.stamps.write(stamp).filter(|write| !write.is_committed_by(horizon));
            let moved = recent.map_or(Stamp::NONE, |write| {
                *stamps.entry(stamp.0).or_insert_with(|| new.stamps.stamp_of(write))
            });
            end += rows.len();
            runs.pop_if(|(_, last)| *last == moved);
            runs.push((end, moved));
        });
    }
    runs
}
