//! Whole statements on tables named by text. The traversal crate's tests share this file.

use std::sync::Arc;

use graphite_storage::catalog::{
    Catalog, ColumnDefinition, Definition, EdgeEnd, EdgeTable, KeyDefinition, ObjectId,
    TableDefinition,
};
use graphite_storage::{
    Batch, Database, Datum, Kind, Outcome, Result, RowPosition, Snapshot, Table, TableView,
    Transaction,
};

pub type Row = Vec<Datum>;

pub fn begin(database: &Database) -> Transaction {
    database.begin(Arc::default())
}

pub fn table(catalog: &Catalog, name: &str) -> Arc<Table> {
    catalog
        .relation(ObjectId::PUBLIC, name)
        .and_then(|object| object.as_table())
        .expect("a table")
        .1
        .clone()
}

pub fn merge(database: &Database, name: &str) {
    database.merge(&table(&database.catalog(), name));
}

pub fn word(value: &Datum) -> i64 {
    let Datum::Word(word) = value else { panic!("{value:?} is not a word") };
    *word
}

pub fn text(value: impl ToString) -> Datum {
    Datum::Bytes(value.to_string().into_bytes().into())
}

pub fn define(transaction: &Transaction, definition: Definition) -> ObjectId {
    transaction.start_statement();
    let id = transaction.new_id();
    transaction.define(id, definition).unwrap();
    id
}

/// `keys` are the columns of each unique key.
pub fn create_table(
    transaction: &Transaction,
    name: &str,
    kinds: &[Kind],
    keys: &[&[usize]],
) -> ObjectId {
    let column = |(number, &kind)| ColumnDefinition::new(&format!("c{number}"), kind, 0);
    let columns = kinds.iter().enumerate().map(column).collect();
    let keys = keys
        .iter()
        .map(|key| {
            KeyDefinition::new([ObjectId(0); 2], format!("{name}{key:?}"), key.to_vec(), false)
        })
        .collect();
    let table = TableDefinition { columns, keys, ..TableDefinition::new(ObjectId::PUBLIC, name) };
    define(transaction, Definition::Table(table))
}

/// Edges from the first of `ends` to the second, with no type and no vertex table.
pub fn edge_table(table: ObjectId, ends: [usize; 2]) -> EdgeTable {
    let [source, destination] = ends.map(|column| EdgeEnd { column, vertex_table: None });
    EdgeTable { table, label: "edge".to_owned(), key: None, source, destination, type_column: None }
}

/// 1,024 rows or more go straight to a new main.
pub fn insert(transaction: &Transaction, name: &str, rows: &[Row]) -> Result<()> {
    let snapshot = transaction.start_statement();
    let table = table(snapshot.catalog(), name);
    let mut batch = Batch::new(table.layout().columns.iter().copied());
    rows.iter().for_each(|row| batch.push_row(row));
    transaction.writer(&table)?.load(&[batch])
}

/// Replaces each row that `matches`, or deletes it if `new` gives none. Says how many there were.
pub fn edit(
    transaction: &Transaction,
    name: &str,
    matches: impl Fn(&[Datum]) -> bool,
    new: impl Fn(&[Datum]) -> Option<Row>,
) -> Result<usize> {
    let snapshot = transaction.start_statement();
    let table = table(snapshot.catalog(), name);
    let (view, mut writer) = (snapshot.read_for_write(&table), transaction.writer(&table)?);
    let mut count = 0;
    for position in visible(&view) {
        let mut version = view.version(position);
        while matches(&version.values()) {
            let outcome = match new(&version.values()) {
                Some(row) => writer.update(&version, row)?,
                None => writer.delete(&version)?,
            };
            count += usize::from(matches!(outcome, Outcome::Done));
            let Outcome::Superseded(newer) = outcome else { break };
            version = newer;
        }
    }
    writer.finish()?;
    Ok(count)
}

/// As [`edit`], on the table and on `model`, which holds the same rows.
pub fn edit_both(
    transaction: &Transaction,
    name: &str,
    model: &mut Vec<Row>,
    matches: impl Fn(&[Datum]) -> bool,
    new: impl Fn(&[Datum]) -> Option<Row>,
) {
    let old: Vec<Row> = model.extract_if(.., |row| matches(row)).collect();
    model.extend(old.iter().filter_map(|row| new(row)));
    assert_eq!(edit(transaction, name, matches, new).unwrap(), old.len(), "rows edited in {name}");
}

pub fn visible(view: &TableView) -> impl Iterator<Item = RowPosition> {
    (0..view.positions()).map(RowPosition::new).filter(move |&row| view.is_visible(row))
}

/// The rows that `snapshot` sees, sorted.
pub fn scan(snapshot: &Snapshot, name: &str) -> Vec<Row> {
    let view = snapshot.read(&table(snapshot.catalog(), name));
    let columns = view.layout().columns.len();
    let values = |row| (0..columns).map(|column| view.get(row, column).to_datum()).collect();
    sorted(visible(&view).map(values).collect())
}

pub fn sorted(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_unstable();
    rows
}

/// Prints which case was running if it is dropped by a panic.
pub struct Case(pub String);

impl Drop for Case {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("failed with {}", self.0);
        }
    }
}
