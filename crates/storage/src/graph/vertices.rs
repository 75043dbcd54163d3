//! Whether an edge's end is a visible row of the vertex table.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::{Direction, EdgeView, VertexCode};
use crate::catalog::{ObjectId, VertexTable};
use crate::encoding::{Packed, Values};
use crate::sync::Mutex;
use crate::{DatumRef, RowPosition, TableView};

/// A lookup by key costs about as much as mapping this many codes in one pass.
const LOOKUP_COST: usize = 16;

/// An edge table's maps to its vertex tables, each valid for one main of the vertex table.
#[derive(Debug, Default)]
pub(crate) struct VertexMaps(Mutex<Vec<(MapKey, Arc<LazyMap>)>>);

/// The end's column, the vertex table and its key column.
type MapKey = (usize, ObjectId, usize);

/// Built once the lookups made without it have cost as much as building it.
#[derive(Debug)]
struct LazyMap {
    vertex_main: u64,
    lookups: AtomicUsize,
    map: OnceLock<Map>,
}

#[derive(Debug)]
struct Map {
    /// For each code of the edge main, one more than a vertex main row with its key, or zero.
    rows: Packed,
    /// Whether every code has a row.
    complete: bool,
}

/// A vertex table, whose rows are found by key.
#[derive(Clone, Debug)]
pub(super) struct VertexView {
    pub table: TableView,
    id: ObjectId,
    key: usize,
    index: usize,
}

impl VertexView {
    pub fn new(table: TableView, definition: &VertexTable) -> Self {
        let index = table.layout().index_on(&[definition.key]).expect("an index on the vertex key");
        Self { table, id: definition.table, key: definition.key, index }
    }

    #[inline]
    pub fn key(&self, row: RowPosition) -> DatumRef<'_> {
        self.table.get(row, self.key)
    }

    /// The visible row with this key.
    pub fn find(&self, key: DatumRef) -> Option<RowPosition> {
        self.find_in_delta(key).or_else(|| {
            let mut versions = self.table.generation.main_versions(self.index, &[key]);
            versions.find(|&row| self.table.is_visible(row))
        })
    }

    fn find_in_delta(&self, key: DatumRef) -> Option<RowPosition> {
        (self.table.positions() > self.table.main_len()).then_some(())?;
        let mut versions = self.table.generation.delta_versions(self.index, &[key]);
        versions.find(|&row| self.table.is_visible(row))
    }

    /// The visible rows that have a key. Those of the main come first, in the order of their keys.
    pub fn rows(&self) -> impl Iterator<Item = RowPosition> {
        let (table, index) = (&self.table, &self.table.generation.main.indexes[self.index]);
        let main = (index.directory.span(0).end..table.main_len()).map(|slot| index.row(slot));
        let delta = (table.main_len()..table.positions()).map(RowPosition::new);
        main.chain(delta.filter(|&row| !self.key(row).is_null()))
            .filter(|&row| table.is_visible(row))
    }
}

/// A vertex table, as one end of an edge table sees it.
#[derive(Clone, Debug)]
pub(super) struct Vertices {
    view: VertexView,
    end: Direction,
    map: Arc<LazyMap>,
}

impl Vertices {
    pub fn new(edges: &TableView, column: usize, end: Direction, view: VertexView) -> Self {
        let (key, vertex_main) = ((column, view.id, view.key), view.table.generation.main.identity);
        let mut maps = edges.generation.vertex_maps.0.lock();
        maps.retain(|(other, map)| *other != key || map.vertex_main == vertex_main);
        let map = maps
            .iter()
            .find(|(other, _)| *other == key)
            .map(|(_, map)| map.clone())
            .unwrap_or_else(|| {
                let map = Arc::new(LazyMap {
                    vertex_main,
                    lookups: AtomicUsize::new(0),
                    map: OnceLock::new(),
                });
                maps.push((key, map.clone()));
                map
            });
        Self { view, end, map }
    }

    /// The visible row of the vertex that an edge names.
    #[inline]
    pub fn row(&self, edges: &EdgeView, end: VertexCode) -> Option<RowPosition> {
        let rows =
            self.map(edges, 1).map(|map| map.rows.slice()).filter(|rows| end.index() < rows.len());
        let mapped =
            rows.and_then(|rows| rows.get(end.index()).checked_sub(1)).map(RowPosition::new);
        mapped
            .filter(|&row| self.view.table.is_visible(row))
            .or_else(|| self.view.find(edges.decode(self.end, end)))
    }

    pub fn has_all(&self, edges: &EdgeView) -> bool {
        self.map.map.get().is_some_and(|map| {
            map.complete
                && self.view.table.sees_whole_main()
                && edges.code_count(self.end) == map.rows.len()
        })
    }

    pub fn retain(&self, edges: &EdgeView, ends: &mut Vec<VertexCode>) {
        let key = |end: VertexCode| edges.decode(self.end, end);
        let Some(map) = self.map(edges, ends.len()) else {
            return ends.retain(|&end| self.view.find(key(end)).is_some());
        };
        if self.has_all(edges) {
            return;
        }
        let rows = map.rows.slice();
        ends.retain(|&end| match (end.index() < rows.len()).then(|| rows.get(end.index())) {
            Some(0) => self.view.find_in_delta(key(end)).is_some(),
            Some(row) if self.view.table.is_visible(RowPosition::new(row - 1)) => true,
            _ => self.view.find(key(end)).is_some(),
        });
    }

    #[inline]
    fn map(&self, edges: &EdgeView, lookups: usize) -> Option<&Map> {
        self.map.map.get().or_else(|| {
            let dictionary = edges.dictionary(self.end);
            let before = self.map.lookups.fetch_add(lookups, Relaxed);
            let threshold = (dictionary.len() + self.view.table.main_len()) / LOOKUP_COST + 1;
            // Only the caller that crosses the threshold builds, so no other waits for it.
            (before < threshold && before + lookups >= threshold)
                .then(|| self.map.map.get_or_init(|| self.build(dictionary)))
        })
    }

    /// Walks the two sorted dictionaries side by side.
    fn build(&self, ends: &Values) -> Map {
        let VertexView { table, key, index, .. } = &self.view;
        let (keys, index) =
            (&table.main_column(*key).values, &table.generation.main.indexes[*index]);
        let (mut rows, mut key) = (vec![0], 1);
        for end in (1..=ends.len() as u32).map(|code| ends.decode(code)) {
            while key <= keys.len() && keys.decode(key as u32) < end {
                key += 1;
            }
            let slot = (key <= keys.len() && keys.decode(key as u32) == end)
                .then(|| index.directory.span(key).next());
            rows.push(slot.flatten().map_or(0, |slot| index.row(slot).0 + 1));
        }
        Map { complete: !rows[1..].contains(&0), rows: Packed::from_codes(table.main_len(), &rows) }
    }
}
