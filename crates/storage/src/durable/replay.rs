//! Rebuilding one table from its checkpoint and its part of the log.

use std::hash::BuildHasher;
use std::sync::Arc;

use bytes::Bytes;
use foldhash::HashMap;
use foldhash::fast::FixedState;
use roaring::RoaringBitmap;

use super::redo;
use crate::catalog::{Layout, ObjectId};
use crate::encoding::Column;
use crate::main_store::Main;
use crate::merge::{Rebuild, empty_main};
use crate::mvcc::{Time, Write};
use crate::table::Generation;
use crate::{Batch, Bitmap, DatumRef, Kind, RowPosition, Table};

/// Deleted rows are looked for by a hash of at most this many columns.
const HASHED_COLUMNS: usize = 3;
const SCANNED_ROWS: usize = 1024;
/// More replayed rows than this, and than a share of the main, are merged before the start.
const MOST_DELTA_ROWS: usize = 1 << 14;

/// A table is its main, less `dead`, plus `inserted` and `loaded`, less `deleted`, counted as multisets.
#[derive(Default)]
pub(super) struct Replay {
    pub main: Option<Arc<Main>>,
    pub dead: RoaringBitmap,
    /// Runs of encoded rows.
    pub inserted: Vec<Bytes>,
    /// Further rows, by column, with their number.
    pub loaded: Vec<(usize, Vec<Column>)>,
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
        for (len, columns) in std::mem::take(&mut self.loaded) {
            self.add_loaded(len, &columns, &layout, &mut batch)?;
        }
        let main = self.main.take().unwrap_or_else(|| Arc::new(empty_main(layout.clone())));
        let generation = Generation::new(main);
        self.find_deleted(&generation)?;
        let recovered = Write::recovered();
        for row in &self.dead {
            generation.kill(RowPosition(row), &recovered, None);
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

    fn add_loaded(
        &mut self,
        len: usize,
        columns: &[Column],
        layout: &Layout,
        batch: &mut Batch,
    ) -> Option<()> {
        let mut cursors: Vec<_> = columns.iter().map(|column| column.codes.cursor(0)).collect();
        let (mut row, mut encoded) = (Vec::new(), Vec::new());
        for position in 0..len {
            row.clear();
            let codes = cursors.iter_mut().map(|cursor| cursor.advance_to(position));
            row.extend(columns.iter().zip(codes).map(|(column, code)| column.values.decode(code)));
            fits(&row, layout).then_some(())?;
            if !self.deleted.is_empty() {
                encoded.clear();
                redo::put_row(&mut encoded, row.iter().copied());
                if self.take_deleted(&encoded) {
                    continue;
                }
            }
            row.iter().enumerate().for_each(|(column, value)| batch.push(column, *value));
            batch.end_row();
        }
        Some(())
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
        let mut wanted =
            Bitmap::empty((self.deleted.len().clamp(1 << 10, 1 << 22) * 256).next_power_of_two());
        let shift = 64 - wanted.len().ilog2();
        for encoded in self.deleted.keys() {
            let mut row = Vec::new();
            redo::take_row(&mut &encoded[..], &mut row).filter(|()| fits(&row, &main.layout))?;
            let hash = columns
                .iter()
                .fold(0, |hash, &column| mix(hash, tag_of(&main.columns[column], row[column])));
            wanted.insert((hash >> shift) as usize);
        }
        let (mut encoded, mut tags) = (Vec::new(), Vec::new());
        for start in (0..main.len).step_by(SCANNED_ROWS) {
            let rows = start..main.len.min(start + SCANNED_ROWS);
            let mut hashes = [0; SCANNED_ROWS];
            for column in columns.iter().map(|&column| &main.columns[column]) {
                tags.clear();
                match column.dictionary() {
                    Some(_) => column.codes.unpack(rows.clone(), &mut tags),
                    None => column.for_each(rows.clone(), |value| tags.push(tag_of(column, value))),
                }
                hashes.iter_mut().zip(&tags).for_each(|(hash, tag)| *hash = mix(*hash, *tag));
            }
            for (row, _) in
                rows.zip(&hashes).filter(|(_, hash)| wanted.contains((**hash >> shift) as usize))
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

/// What stands for a value in the scan: its code, or in a plain column its hash.
fn tag_of(column: &Column, value: DatumRef) -> u32 {
    match column.dictionary() {
        Some(dictionary) => dictionary.encode(value).unwrap_or(0),
        None => FixedState::default().hash_one(value) as u32,
    }
}

/// The high bits depend on all that has been mixed in.
#[inline]
fn mix(hash: u64, tag: u32) -> u64 {
    (hash.rotate_left(32) ^ u64::from(tag)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

fn fits(row: &[DatumRef], layout: &Layout) -> bool {
    let matches = |(value, kind): (&DatumRef, &Kind)| {
        value.is_null() || matches!(value, DatumRef::Word(_)) == (*kind == Kind::Word)
    };
    row.len() == layout.columns.len() && row.iter().zip(&layout.columns).all(matches)
}
