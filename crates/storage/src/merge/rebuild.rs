//! A new generation being made from an old one that is still written to.

use std::sync::Arc;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::build::build_main;
use super::input::Input;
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
    /// The new position of each old row that has been carried over so far.
    pub positions: Vec<RowPosition>,
    /// How much of the old journal has been carried over.
    journal_len: usize,
    /// For each new main row, its place among the kept rows and then the batches' rows.
    order: Option<Vec<u32>>,
    kept_len: usize,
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
        let dropped = unseen_rows(&old, len, horizon);
        let mut kept = Vec::with_capacity(len - dropped.len() as usize);
        let mut next = 0;
        for row in dropped.iter().chain([len as u32]) {
            kept.extend(next..row);
            next = row + 1;
        }
        let (kept_main, kept_delta) =
            kept.split_at(kept.partition_point(|&row| (row as usize) < old.main.len));
        let mut delta = Batch::new(old.main.layout.columns.iter().copied());
        for &row in kept_delta {
            delta.push_row(&old.delta.rows.get(row as usize - old.main.len).values);
        }
        let input = Input::new(&old.main, kept_main, std::iter::once(&delta).chain(batches));
        let (main, order) = in_pool(|| build_main(layout, &input));

        let mut new = Generation::new(Arc::new(main));
        let source =
            |position: usize| order.as_ref().map_or(position, |order| order[position] as usize);
        // With room for the rows to come, so that catching up under the latch does not move it.
        let mut positions = Vec::with_capacity(len + len / 4 + 1024);
        positions.resize(len, DROPPED);
        if !kept.is_empty() {
            for position in 0..new.main.len {
                if let Some(&row) = kept.get(source(position)) {
                    positions[row as usize] = RowPosition::new(position);
                }
            }
        }
        let recent = recent_births(&old, &new, &kept, horizon);
        if birth.is_some() || recent.is_some() {
            let batch_stamp = birth.map_or(Stamp::NONE, |write| new.stamps.stamp_of(write));
            let stamp = |source: usize| match &recent {
                _ if source >= kept.len() => batch_stamp.0,
                Some(recent) => recent[source],
                None => 0,
            };
            let births: Vec<u32> =
                (0..new.main.len).map(|position| stamp(source(position))).collect();
            new.stamps.set_main_births(&births);
            let marks = new.stamps.marks();
            let marked = (0..births.len().div_ceil(32))
                .flat_map(|index| Bitmap::ones_of(marks.word(index).into(), index * 32));
            marked.for_each(|row| new.mark_ends(RowPosition::new(row)));
        }
        Self { old, new, positions, journal_len: 0, order, kept_len: kept.len() }
    }

    /// Carries over the rows and deaths written since the last call, and says how many.
    pub fn catch_up(&mut self) -> usize {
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
        source.checked_sub(self.kept_len)
    }

    /// Fails if two live main rows share a unique key. Returns false if a batch's row shares
    /// one with a row that is undecided.
    pub fn check_unique_by(
        &self,
        liveness: impl Fn(&Generation, RowPosition) -> Liveness,
    ) -> Result<bool> {
        let main = &self.new.main;
        let has_batch = main.len > self.kept_len;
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
    let first_with_birth = if old.stamps.has_main_births() { 0 } else { old.main.len };
    let unborn = (first_with_birth..len)
        .map(RowPosition::new)
        .filter(|&row| old.birth(row).is_some_and(|birth| birth.is_aborted()));
    let mut rows: Vec<u32> = dead.chain(unborn).map(|row| row.0).collect();
    rows.sort_unstable();
    rows.into_iter().collect()
}

/// The stamp in `new` of each kept row's birth, unless all are older than `horizon`.
fn recent_births(
    old: &Generation,
    new: &Generation,
    kept: &[u32],
    horizon: Time,
) -> Option<Vec<u32>> {
    let mut stamps: HashMap<u32, Stamp> = HashMap::default();
    let (mut births, mut last) = (None, (Stamp::NONE, Stamp::NONE));
    for (index, &row) in kept.iter().enumerate() {
        let stamp = old.birth_stamp(RowPosition(row));
        if stamp != last.0 {
            let recent = old.stamps.write(stamp).filter(|write| !write.is_committed_by(horizon));
            let moved = recent
                .map(|write| *stamps.entry(stamp.0).or_insert_with(|| new.stamps.stamp_of(write)));
            last = (stamp, moved.unwrap_or(Stamp::NONE));
        }
        if last.1 != Stamp::NONE {
            births.get_or_insert_with(|| vec![0; kept.len()])[index] = last.1.0;
        }
    }
    births
}
