//! Columns of every shape read back from the delta, the main and the disk.

use graphite_storage::catalog::ObjectId;
use graphite_storage::catalog::{Definition, GraphDefinition};
use graphite_storage::{Database, Datum, Kind, RowPosition, TableView};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::fake_disk::FakeDisk;
use crate::statements::{
    Case, Row, begin, create_table, define, edge_table, edit_both, insert, merge, scan, sorted,
    table, text, visible, word,
};

/// A value from a row's number and a random word.
type Shape = fn(i64, i64) -> Datum;

const WORDS: [(&str, Shape); 11] = [
    ("constant", |_, _| Datum::Word(-7)),
    ("runs", |row, _| Datum::Word(row / 50 * 1_000_003)),
    ("ascending", |row, _| Datum::Word(row - 20)),
    ("dense", |_, any| Datum::Word(any % 300)),
    ("gapped", |_, any| Datum::Word(any % 1500 * 3)),
    ("wide", |_, any| Datum::Word(any >> 33)),
    ("sparse", |_, any| Datum::Word(any)),
    ("sparse and repeated", |_, any| Datum::Word((any % 9) << 55)),
    ("extreme", |_, any| Datum::Word([i64::MIN, -1, 0, i64::MAX][(any & 3) as usize])),
    ("greatest", |row, _| Datum::Word(i64::MAX - row)),
    ("least", |row, _| Datum::Word(i64::MIN + row)),
];

const BYTES: [(&str, Shape); 5] = [
    ("empty", |_, _| text("")),
    ("unique", |_, any| text(any)),
    ("repeated", |_, any| text(any % 10)),
    ("runs", |row, _| text(row / 40)),
    ("prefixes", |_, any| {
        Datum::Bytes(vec![(any & 1) as u8 * 255; (any >> 1 & 63) as usize].into())
    }),
];

/// A key, then one shape in four places: indexed, unindexed, and the two ends of an edge.
fn create(database: &Database, kind: Kind) {
    let transaction = begin(database);
    let id =
        create_table(&transaction, "t", &[Kind::Word, kind, kind, kind, kind], &[&[0], &[1, 0]]);
    // The indexed column is also the type, so it decides the order of the main.
    let mut edges = edge_table(id, [3, 4]);
    edges.type_column = (kind == Kind::Bytes).then_some(1);
    let (name, vertex_tables, design) = Default::default();
    let graph = GraphDefinition {
        schema: ObjectId::PUBLIC,
        comment: None,
        name,
        vertex_tables,
        edge_tables: vec![edges],
        design,
    };
    define(&transaction, Definition::Graph(graph));
    transaction.commit(true).unwrap();
}

fn assert_holds(database: &Database, model: &[Row], gone: &[Row]) {
    let snapshot = begin(database).start_statement();
    assert!(scan(&snapshot, "t") == sorted(model.to_vec()), "the rows differ");
    let view = snapshot.read(&table(snapshot.catalog(), "t"));
    let rows: Vec<RowPosition> = visible(&view).collect();
    assert!(view.visibility(0..view.positions()).ones().eq(rows.iter().map(|row| row.index())));
    for column in 0..5 {
        let mut gathered = Vec::new();
        view.gather(column, &rows, |value| gathered.push(value));
        assert!(gathered.into_iter().eq(rows.iter().map(|&row| view.get(row, column))));
    }
    for wanted in model.iter().step_by(model.len() / 3 + 1).chain(gone) {
        assert_finds(&view, &rows, wanted);
    }
}

/// Each lookup by the values of `wanted` finds what a scan of `rows` does.
fn assert_finds(view: &TableView, rows: &[RowPosition], wanted: &[Datum]) {
    for lookup in view.layout().lookups() {
        let key: Vec<_> = lookup.columns.iter().map(|&column| wanted[column].as_ref()).collect();
        let has_key = |row: &RowPosition| {
            let mut pairs = lookup.columns.iter().zip(&key);
            pairs.all(|(&column, value)| !value.is_null() && view.get(*row, column) == *value)
        };
        let (mut found, scanned) = (Vec::new(), rows.iter().copied().filter(has_key));
        view.find(&lookup.columns, &key, &mut found);
        assert_eq!(found, scanned.collect::<Vec<_>>(), "{key:?} in {:?}", lookup.columns);
    }
}

fn reads_back(kind: Kind, shape: Shape, len: i64, nulls: f64, seed: u64) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut new_row = |row: i64| -> Row {
        let mut value =
            || if random.random_bool(nulls) { Datum::Null } else { shape(row, random.random()) };
        vec![Datum::Word(row), value(), value(), value(), value()]
    };
    let (disk, mut model) = (FakeDisk::default(), Vec::new());
    let mut database = disk.database().unwrap();
    create(&database, kind);
    let gone = [new_row(0), new_row(len * 5)];
    for (round, keys) in [0..len, len..len + len / 8].into_iter().enumerate() {
        let (transaction, rows) = (begin(&database), keys.map(&mut new_row).collect::<Vec<_>>());
        insert(&transaction, "t", &rows).unwrap();
        model.extend(rows);
        let doomed = |row: &[Datum]| word(&row[0]) % 7 == round as i64 + 1;
        edit_both(&transaction, "t", &mut model, doomed, |_| None);
        transaction.commit(true).unwrap();
        assert_holds(&database, &model, &gone);
        assert_holds(&disk.database().unwrap(), &model, &gone);
        database = disk.database().unwrap();
        merge(&database, "t");
        assert_holds(&database, &model, &gone);
        database.checkpoint().unwrap();
        database = disk.database().unwrap();
        assert_holds(&database, &model, &gone);
    }
}

fn every_shape_reads_back(kind: Kind, shapes: &[(&str, Shape)]) {
    let sizes = [(0, 0.0), (1, 0.0), (70, 0.3), (70, 1.0), (1100, 0.0), (1100, 0.1)];
    for &(name, shape) in shapes {
        for (seed, (len, nulls)) in (0..).zip(sizes) {
            let _case = Case(format!("seed {seed}: {len} {name} rows, {nulls} of them NULL"));
            reads_back(kind, shape, len, nulls, seed);
        }
    }
}

#[test]
fn words_of_every_shape_read_back_and_are_found() {
    every_shape_reads_back(Kind::Word, &WORDS);
}

#[test]
fn bytes_of_every_shape_read_back_and_are_found() {
    every_shape_reads_back(Kind::Bytes, &BYTES);
}
