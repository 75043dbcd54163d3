//! The delta's edges as vertex codes, chained by vertex in both directions.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use parking_lot::RwLock;

use super::{AppendList, Cells, MarkSlice, Marks};
use crate::catalog::EdgeLayout;
use crate::encoding::Values;
use crate::graph::{Direction, VertexCode};
use crate::main_store::Main;
use crate::{Datum, DatumRef};

#[derive(Debug)]
pub(crate) struct DeltaEdges {
    columns: [usize; 2],
    /// The main's vertex dictionary. Keys that it lacks get the codes after its own.
    dictionary: Values,
    new_keys: AppendList<Datum>,
    new_codes: RwLock<HashTable<(u64, VertexCode)>>,
    hasher: RandomState,
    /// By [`Direction`], for the end that a step leaves from.
    sides: [Side; 2],
}

#[derive(Debug, Default)]
struct Side {
    /// Row to vertex code.
    vertex: Cells,
    /// Vertex code to one more than its newest row.
    newest: Cells,
    /// Row to one more than the previous row of the same vertex.
    previous: Cells,
    /// The main's vertices that have a row here. It is far smaller than `newest`, so it stays in cache.
    has_rows: Marks,
    /// The main's vertices that have a marked row in the main.
    has_marks: Marks,
}

impl DeltaEdges {
    pub fn new(main: &Main, layout: &EdgeLayout) -> Self {
        let codes = main.columns[layout.source].values.len() + 1;
        Self {
            columns: [layout.source, layout.destination],
            dictionary: main.columns[layout.source].values.clone(),
            new_keys: AppendList::default(),
            new_codes: RwLock::default(),
            hasher: RandomState::default(),
            sides: [(); 2].map(|()| Side {
                has_rows: Marks::new(codes),
                has_marks: Marks::new(codes),
                ..Side::default()
            }),
        }
    }

    /// One more than the greatest code.
    pub fn code_count(&self) -> usize {
        1 + self.dictionary.len() + self.new_keys.len()
    }

    pub fn encode(&self, key: DatumRef) -> Option<VertexCode> {
        if let Some(code) = self.dictionary.encode(key) {
            return Some(VertexCode(code));
        }
        let hash = self.hasher.hash_one(key);
        let same = |entry: &(u64, VertexCode)| entry.0 == hash && self.decode(entry.1) == key;
        self.new_codes.read().find(hash, same).map(|entry| entry.1)
    }

    #[inline]
    pub fn decode(&self, code: VertexCode) -> DatumRef<'_> {
        match code.index().checked_sub(1 + self.dictionary.len()) {
            Some(index) => self.new_keys.get(index).as_ref(),
            None => self.dictionary.decode(code.0),
        }
    }

    pub fn append(&self, row: usize, values: &[Datum]) {
        let ends = self.columns.map(|column| self.code_for(&values[column]));
        for (side, vertex) in self.sides.iter().zip(ends) {
            side.vertex.set(row, vertex.0);
        }
        for (side, vertex) in self.sides.iter().zip(ends) {
            side.previous.set(row, side.newest.get(vertex.index()));
            side.newest.set(vertex.index(), row as u32 + 1);
            if vertex.index() <= self.dictionary.len() {
                side.has_rows.insert(vertex.index());
            }
        }
    }

    pub fn mark_ends(&self, main: &Main, row: usize) {
        for (side, column) in self.sides.iter().zip(self.columns) {
            side.has_marks.insert(main.columns[column].codes.get(row) as usize);
        }
    }

    #[inline]
    pub fn vertices_with_marks(&self, direction: Direction) -> MarkSlice<'_> {
        self.sides[direction as usize].has_marks.slice()
    }

    #[inline]
    pub fn vertices_with_rows(&self, direction: Direction) -> MarkSlice<'_> {
        self.sides[direction as usize].has_rows.slice()
    }

    fn code_for(&self, key: &Datum) -> VertexCode {
        if *key == Datum::Null {
            return VertexCode::NULL;
        }
        self.encode(key.as_ref()).unwrap_or_else(|| {
            let code = VertexCode::new(self.code_count());
            self.new_keys.push(key.clone());
            let hash = self.hasher.hash_one(key.as_ref());
            self.new_codes.write().insert_unique(hash, (hash, code), |entry| entry.0);
            code
        })
    }

    /// The end of `row` that a step in `direction` leaves from.
    #[inline]
    pub fn near_end(&self, row: usize, direction: Direction) -> VertexCode {
        VertexCode(self.sides[direction as usize].vertex.get(row))
    }

    /// The rows that a step in `direction` can take from `vertex`, newest first.
    #[inline]
    pub fn rows_from(
        &self,
        vertex: VertexCode,
        direction: Direction,
    ) -> impl Iterator<Item = usize> {
        let side = &self.sides[direction as usize];
        let newest = (side.newest.get(vertex.index()) as usize).checked_sub(1);
        std::iter::successors(newest, |&row| (side.previous.get(row) as usize).checked_sub(1))
    }
}
