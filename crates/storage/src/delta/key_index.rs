//! Finds the delta's rows by the values of some columns.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{AppendList, Cells, DeltaRow};
use crate::DatumRef;
use crate::sync::RwLock;

/// For each key, a chain of rows from the newest back. Keys with a NULL are left out.
#[derive(Debug)]
pub(crate) struct KeyIndex {
    columns: Vec<usize>,
    hasher: RandomState,
    /// The key's hash and its newest row. Growing the table then reads no row.
    newest: RwLock<HashTable<(u64, u32)>>,
    /// One more than the previous row with the same key.
    previous: Cells,
}

impl KeyIndex {
    pub fn new(columns: &[usize]) -> Self {
        Self {
            columns: columns.to_vec(),
            hasher: RandomState::default(),
            newest: RwLock::default(),
            previous: Cells::default(),
        }
    }

    fn hash<'a>(&self, key: impl Iterator<Item = DatumRef<'a>>) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        key.for_each(|value| value.hash(&mut hasher));
        hasher.finish()
    }

    fn key<'a>(
        &'a self,
        rows: &'a AppendList<DeltaRow>,
        row: usize,
    ) -> impl Iterator<Item = DatumRef<'a>> + Clone {
        let values = &rows.get(row).values;
        self.columns.iter().map(|&column| values[column].as_ref())
    }

    pub fn append(&self, rows: &AppendList<DeltaRow>, row: usize) {
        let key = self.key(rows, row);
        if key.clone().any(DatumRef::is_null) {
            return;
        }
        let hash = self.hash(key.clone());
        let same = |entry: &(u64, u32)| {
            entry.0 == hash && self.key(rows, entry.1 as usize).eq(key.clone())
        };
        let mut newest = self.newest.write();
        if let Some(entry) = newest.find_mut(hash, same) {
            self.previous.set(row, entry.1 + 1);
            entry.1 = row as u32;
        } else {
            newest.insert_unique(hash, (hash, row as u32), |entry| entry.0);
        }
    }

    /// The rows with `key`, newest first.
    pub fn find<'a>(
        &'a self,
        rows: &AppendList<DeltaRow>,
        key: &[DatumRef],
    ) -> impl Iterator<Item = usize> + use<'a> {
        let hash = self.hash(key.iter().copied());
        let same = |entry: &(u64, u32)| {
            entry.0 == hash && self.key(rows, entry.1 as usize).eq(key.iter().copied())
        };
        let newest = self.newest.read().find(hash, same).map(|entry| entry.1 as usize);
        std::iter::successors(newest, |&row| (self.previous.get(row) as usize).checked_sub(1))
    }
}
