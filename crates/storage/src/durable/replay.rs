//! Rebuilding one table from its checkpoint and its part of the log.

use std::hash::BuildHasher;
use std::sync::Arc;

use bytes::Bytes;
use foldhash::HashMap;
use foldhash::fast::FixedState;
use roaring::RoaringBitmap;

use super::redo;
use crate::catalog::{Layout, ObjectId};
use crate::main_store::Main;
use crate::merge::{Rebuild, empty_main};
use crate::mvcc::{Time, Write};
use crate::table::Generation;
use crate::{Batch, Bitmap, DatumRef, Kind, RowPosition, Table};

/// Deleted rows are looked for by a hash of at most this many columns.
const HASHED_COLUMNS: usize = 3;
/// More replayed rows than this, and than a share of the main, are merged before the start.
const MOST_DELTA_ROWS: usize = 1 << 14;

/// A table is its main, less `dead`, plus `inserted`, less `deleted`, counted as multisets.
#[derive(Default)]
pub(super) struct Replay {
    pub main: Option<Arc<Main>>,
    pub dead: RoaringBitmap,
    /// Runs of encoded rows.
    pub inserted: Vec<Bytes>,
    /// How many times each encoded row was deleted.
    pub deleted: HashMap<Bytes, usize>,
}

impl Replay {
    /// `None` if the rows do not fit the table.
    pub fn finish(mut self, id: ObjectId, layout: Layout) -> Option<Arc<Table>> {
        let mut batch = Batch::new(layout.columns.iter().copied());
        for run in std::mem::take(&mut self.inserted) {
            let (mut rest, mut row) = (&run[..], Vec::new());
            while !rest.is_empty() {
                let start = rest;
                redo::take_row(&mut rest, &mut row).filter(|()| fits(&row, &layout))?;
                if !self.take_deleted(&start[..start.len() - rest.len()]) {
                    row.iter().enumerate().for_each(|(column, value)| batch.push(column, *value));
                    batch.end_row();
                }
            }
        }
        let main = self.main.take().unwrap_or_else(|| Arc::new(empty_main(layout.clone())));
        let generation = Generation::new(main);
        self.find_deleted(&generation)?;
        let recovered = Write::recovered();
        for row in &self.dead {
            generation.stamps.kill(RowPosition(row), &recovered, None);
        }
        if generation.main.layout != layout
            || batch.len() > MOST_DELTA_ROWS.max(generation.main.len / 8)
        {
            return Some(Table::new(
                id,
                Rebuild::new(Arc::new(generation), layout, Time(0), &[batch], None).new,
            ));
        }
        for row in 0..batch.len() {
            generation.append(batch.row(row).into(), None);
        }
        Some(Table::new(id, generation))
    }

    fn take_deleted(&mut self, row: &[u8]) -> bool {
        match self.deleted.get_mut(row) {
            None => return false,
            Some(1) => drop(self.deleted.remove(row)),
            Some(count) => *count -= 1,
        }
        true
    }

    /// Adds a main row to `dead` for each delete that is left. One scan finds them all.
    fn find_deleted(&mut self, generation: &Generation) -> Option<()> {
        if self.deleted.is_empty() {
            return Some(());
        }
        let main = &generation.main;
        let mut columns: Vec<usize> = (0..main.columns.len()).collect();
        columns.sort_by_key(|&column| {
            (!main.layout.is_keyed(column), std::cmp::Reverse(main.columns[column].values.len()))
        });
        columns.truncate(HASHED_COLUMNS);
        let mix = |hash: u64, value: DatumRef| FixedState::default().hash_one((hash, value));
        let mut wanted = Bitmap::empty((self.deleted.len() * 64).next_power_of_two());
        let mask = wanted.len() - 1;
        for encoded in self.deleted.keys() {
            let mut row = Vec::new();
            redo::take_row(&mut &encoded[..], &mut row).filter(|()| fits(&row, &main.layout))?;
            wanted.insert(
                columns.iter().fold(0, |hash, &column| mix(hash, row[column])) as usize & mask,
            );
        }
        let mut encoded = Vec::new();
        for start in (0..main.len).step_by(1024) {
            let rows = start..main.len.min(start + 1024);
            let mut hashes = [0; 1024];
            for &column in &columns {
                let mut hashes = hashes.iter_mut();
                main.columns[column].for_each(rows.clone(), |value| {
                    hashes.next().into_iter().for_each(|hash| *hash = mix(*hash, value))
                });
            }
            for (row, _) in
                rows.zip(hashes).filter(|(_, hash)| wanted.contains(*hash as usize & mask))
            {
                encoded.clear();
                redo::put_row(&mut encoded, generation.row(RowPosition::new(row)));
                if !self.dead.contains(row as u32) && self.take_deleted(&encoded) {
                    self.dead.insert(row as u32);
                }
            }
        }
        self.deleted.is_empty().then_some(())
    }
}

fn fits(row: &[DatumRef], layout: &Layout) -> bool {
    let matches = |(value, kind): (&DatumRef, &Kind)| {
        value.is_null() || matches!(value, DatumRef::Word(_)) == (*kind == Kind::Word)
    };
    row.len() == layout.columns.len() && row.iter().zip(&layout.columns).all(matches)
}
