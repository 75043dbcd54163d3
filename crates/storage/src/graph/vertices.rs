//! Whether an edge's end is a visible row of the vertex table.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::{GraphView, VertexCode};
use crate::catalog::{ObjectId, VertexTable};
use crate::encoding::{Packed, Values};
use crate::{DatumRef, RowPosition, TableView};

/// A lookup by key costs about as much as mapping this many codes in one pass.
const LOOKUP_COST: usize = 16;

/// An edge table's maps to its vertex tables, each valid for one main of the vertex table.
#[derive(Debug, Default)]
pub(crate) struct VertexMaps(Mutex<Vec<(MapKey, Arc<LazyMap>)>>);

/// The edge layout, the vertex table and its key column.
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

#[derive(Clone, Debug)]
pub(super) struct Vertices {
    table: TableView,
    key: usize,
    index: usize,
    map: Arc<LazyMap>,
}

impl Vertices {
    pub fn new(
        edges: &TableView,
        number: usize,
        table: TableView,
        definition: &VertexTable,
    ) -> Self {
        let (key, vertex_main) =
            ((number, definition.table, definition.key), table.generation.main.identity);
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
        let index = table.layout().index_on(&[definition.key]).expect("an index on the vertex key");
        Self { table, key: definition.key, index, map }
    }

    pub fn contains(&self, key: DatumRef) -> bool {
        self.delta_contains(key)
            || self
                .table
                .generation
                .main_versions(self.index, &[key])
                .any(|row| self.table.is_visible(row))
    }

    fn delta_contains(&self, key: DatumRef) -> bool {
        self.table.positions() > self.table.main_len()
            && self
                .table
                .generation
                .delta_versions(self.index, &[key])
                .any(|row| self.table.is_visible(row))
    }

    pub fn table(&self) -> &TableView {
        &self.table
    }

    pub fn key(&self, row: RowPosition) -> DatumRef<'_> {
        self.table.get(row, self.key)
    }

    /// The visible row of the vertex that an edge names.
    pub fn row(&self, graph: &GraphView, end: VertexCode) -> Option<RowPosition> {
        let rows =
            self.map(graph, 1).map(|map| map.rows.slice()).filter(|rows| end.index() < rows.len());
        let mapped =
            rows.and_then(|rows| rows.get(end.index()).checked_sub(1)).map(RowPosition::new);
        mapped.filter(|&row| self.table.is_visible(row)).or_else(|| {
            let (generation, key) = (&self.table.generation, [graph.decode(end)]);
            let mut versions = generation
                .delta_versions(self.index, &key)
                .chain(generation.main_versions(self.index, &key));
            versions.find(|&row| self.table.is_visible(row))
        })
    }

    pub fn retain(&self, graph: &GraphView, ends: &mut Vec<VertexCode>) {
        let Some(map) = self.map(graph, ends.len()) else {
            return ends.retain(|&end| self.contains(graph.decode(end)));
        };
        let rows = map.rows.slice();
        if map.complete && self.table.sees_whole_main() && graph.code_count() == rows.len() {
            return;
        }
        ends.retain(|&end| match (end.index() < rows.len()).then(|| rows.get(end.index())) {
            Some(0) => self.delta_contains(graph.decode(end)),
            Some(row) if self.table.is_visible(RowPosition::new(row - 1)) => true,
            _ => self.contains(graph.decode(end)),
        });
    }

    fn map(&self, graph: &GraphView, lookups: usize) -> Option<&Map> {
        self.map.map.get().or_else(|| {
            let dictionary = &graph.edges.main_column(graph.layout().source).values;
            let before = self.map.lookups.fetch_add(lookups, Relaxed);
            let threshold = (dictionary.len() + self.table.main_len()) / LOOKUP_COST + 1;
            // Only the caller that crosses the threshold builds, so no other waits for it.
            (before < threshold && before + lookups >= threshold)
                .then(|| self.map.map.get_or_init(|| self.build(dictionary)))
        })
    }

    /// Walks the two sorted dictionaries side by side.
    fn build(&self, ends: &Values) -> Map {
        let (keys, index) = (
            &self.table.main_column(self.key).values,
            &self.table.generation.main.indexes[self.index],
        );
        let (mut rows, mut key) = (vec![0], 1);
        for end in (1..=ends.len() as u32).map(|code| ends.decode(code)) {
            while key <= keys.len() && keys.decode(key as u32) < end {
                key += 1;
            }
            let slot = (key <= keys.len() && keys.decode(key as u32) == end)
                .then(|| index.directory.span(key).next());
            rows.push(slot.flatten().map_or(0, |slot| index.row(slot).0 + 1));
        }
        Map {
            complete: !rows[1..].contains(&0),
            rows: Packed::from_codes(self.table.main_len(), &rows),
        }
    }
}
