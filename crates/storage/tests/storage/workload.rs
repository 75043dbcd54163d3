//! Seeded transactions of every kind, beside a model of what a restart may find.

use std::collections::BTreeMap;

use graphite_storage::catalog::ObjectId;
use graphite_storage::catalog::{Definition, GraphDefinition, SequenceDefinition};
use graphite_storage::{Database, Datum, Error, Kind, Result, Transaction};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::statements::{
    Row, begin, create_table, define, edge_table, edit_both, insert, scan, table, text, word,
};

/// Every object by name, with its rows if it is a table.
type Contents = BTreeMap<String, Vec<Row>>;

const TRANSACTIONS: usize = 14;
/// `bag` has no key, and holds equal rows.
const TABLES: [&str; 3] = ["left", "right", "bag"];

pub struct Workload {
    random: ChaCha8Rng,
    next_key: i64,
    acknowledged: Contents,
    /// The last state known to be on the disk, and every later one that may be.
    possible: Vec<Contents>,
    /// The last value of the sequence that a durable commit drew.
    drawn: i64,
}

impl Workload {
    pub fn new(seed: u64) -> Self {
        let (random, possible) = (ChaCha8Rng::seed_from_u64(seed), vec![Contents::new()]);
        Self { random, next_key: 0, acknowledged: Contents::new(), possible, drawn: 0 }
    }

    /// Runs to the end, or until writes stop. Each other error is shown to `failed`.
    pub fn run(&mut self, database: &Database, mut failed: impl FnMut(&Error)) {
        for number in 0..TRANSACTIONS {
            match self.transact(database, number) {
                Ok(()) => {}
                Err(Error::WritesStopped(_)) => break,
                Err(error) => failed(&error),
            }
        }
        assert!(contents(database) == self.acknowledged, "the running database differs");
    }

    /// Checks a database that was just opened, and goes on from what it holds.
    pub fn verify(&mut self, database: &Database) {
        let found = contents(database);
        assert!(
            self.possible.contains(&found),
            "found commits {:?} of {:?}, or the wrong rows for them",
            found.get("commits"),
            self.acknowledged.get("commits"),
        );
        if let Some(sequence) = database.catalog().relation(ObjectId::PUBLIC, "numbers") {
            let next = begin(database).next_value(sequence).unwrap().unwrap();
            assert!(next > self.drawn, "{next} was handed out before");
        }
        (self.possible, self.acknowledged) = (vec![found.clone()], found);
    }

    /// `number` schedules what every workload must have: loads, graphs and checkpoints.
    pub fn transact(&mut self, database: &Database, number: usize) -> Result<()> {
        let (transaction, mut model) = (begin(database), self.acknowledged.clone());
        let drawn = record_commit(&transaction, &mut model);
        match number {
            2 | 9 => self.add_rows(&transaction, &mut model, TABLES[number % 3], 1030),
            4 => toggle_graph(&transaction, &mut model, "bag"),
            _ => {}
        }
        for _ in 0..4 {
            self.statement(database, &transaction, &mut model);
        }
        // With the transaction open, so that its rows are in mains and must stay out of the files.
        if number % 4 == 1 || number == 3 {
            database.checkpoint()?;
            self.possible = vec![self.acknowledged.clone()];
        }
        if number % 7 == 6 {
            transaction.rollback();
            return Ok(());
        }
        let synchronous = self.random.random_bool(0.6);
        model.values_mut().for_each(|rows| rows.sort_unstable());
        let outcome = transaction.commit(synchronous);
        match outcome {
            Ok(()) => {
                if synchronous {
                    self.possible.clear();
                    self.drawn = drawn;
                }
                self.possible.push(model.clone());
                self.acknowledged = model;
            }
            Err(Error::WritesStopped(_)) => self.possible.push(model),
            Err(_) => {}
        }
        outcome
    }

    fn statement(&mut self, database: &Database, transaction: &Transaction, model: &mut Contents) {
        let name = TABLES[self.random.random_range(0..TABLES.len())];
        let end = Datum::Word(self.random.random_range(0..6));
        let matches = |row: &[Datum]| row[1] == end && word(&row[0]) % 16 < 6;
        let Some(rows) = model.get_mut(name) else {
            return self.add_rows(transaction, model, name, 12);
        };
        match self.random.random_range(0..20) {
            0..3 => edit_both(transaction, name, rows, matches, |_| None),
            3..6 => edit_both(transaction, name, rows, matches, |row| {
                Some(vec![row[0].clone(), row[2].clone(), row[1].clone(), text("turned")])
            }),
            6 => edit_both(transaction, name, rows, matches, |row| {
                Some([&[Datum::Word(-word(&row[0]))], &row[1..]].concat())
            }),
            7..10 => transaction.catalog().tables().for_each(|table| database.merge(table)),
            10 | 11 => {
                let (savepoint, mut forgotten) = (transaction.savepoint(), model.clone());
                self.statement(database, transaction, &mut forgotten);
                self.add_rows(transaction, &mut forgotten, name, 2);
                transaction.rollback_to(savepoint);
                transaction.start_statement();
            }
            12 | 13 => toggle_graph(transaction, model, name),
            14 => {
                let id = table(transaction.start_statement().catalog(), name).id();
                transaction.truncate(id).unwrap();
                rows.clear();
            }
            15 => remove(transaction, model, &[&format!("{name} graph"), name]),
            _ => self.add_rows(transaction, model, name, 5),
        }
    }

    fn add_rows(
        &mut self,
        transaction: &Transaction,
        model: &mut Contents,
        name: &str,
        len: usize,
    ) {
        let mut rows = Vec::new();
        for _ in 0..len {
            self.next_key += 1;
            let bits = i64::from(self.random.random::<u16>());
            let (key, note) =
                if name == "bag" { (0, Datum::Null) } else { (self.next_key, text(bits % 100)) };
            let [key, source, destination] = [key, bits % 6, bits / 6 % 6].map(Datum::Word);
            rows.push(vec![key, source, destination, note]);
        }
        require_table(transaction, model, name);
        insert(transaction, name, &rows).unwrap();
        model.get_mut(name).unwrap().extend(rows);
    }
}

/// Adds a row to `commits`, keyed by a value from a sequence, and returns that value.
fn record_commit(transaction: &Transaction, model: &mut Contents) -> i64 {
    if !model.contains_key("commits") {
        create_table(transaction, "commits", &[Kind::Word], &[&[0]]);
        let sequence = SequenceDefinition {
            schema: ObjectId::PUBLIC,
            comment: None,
            name: "numbers".to_owned(),
            type_oid: 0,
            start: 1,
            increment: 1,
            least: 1,
            greatest: i64::MAX,
            cycle: false,
            owner: None,
        };
        define(transaction, Definition::Sequence(sequence));
        model.extend(["commits", "numbers"].map(|name| (name.to_owned(), Vec::new())));
    }
    let snapshot = transaction.start_statement();
    let drawn = transaction
        .next_value(snapshot.catalog().relation(ObjectId::PUBLIC, "numbers").unwrap())
        .unwrap()
        .unwrap();
    let rows = [vec![Datum::Word(drawn)]];
    insert(transaction, "commits", &rows).unwrap();
    model.get_mut("commits").unwrap().extend(rows);
    drawn
}

fn require_table(transaction: &Transaction, model: &mut Contents, name: &str) {
    model.entry(name.to_owned()).or_insert_with(|| {
        let keys: &[&[usize]] = if name == "bag" { &[] } else { &[&[0]] };
        create_table(transaction, name, &[Kind::Word, Kind::Word, Kind::Word, Kind::Bytes], keys);
        Vec::new()
    });
}

fn toggle_graph(transaction: &Transaction, model: &mut Contents, edges: &str) {
    let name = format!("{edges} graph");
    if model.contains_key(&name) {
        return remove(transaction, model, &[&name]);
    }
    require_table(transaction, model, edges);
    model.insert(name.clone(), Vec::new());
    let edge_tables = vec![edge_table(table(&transaction.catalog(), edges).id(), [1, 2])];
    let (vertex_tables, design) = Default::default();
    let graph = GraphDefinition {
        schema: ObjectId::PUBLIC,
        comment: None,
        name,
        vertex_tables,
        edge_tables,
        design,
    };
    define(transaction, Definition::Graph(graph));
}

/// Drops those of `names` that exist.
fn remove(transaction: &Transaction, model: &mut Contents, names: &[&str]) {
    let snapshot = transaction.start_statement();
    let objects =
        names.iter().filter_map(|name| snapshot.catalog().relation(ObjectId::PUBLIC, name));
    transaction.remove(&objects.map(|object| object.id).collect::<Vec<_>>()).unwrap();
    model.retain(|name, _| !names.contains(&name.as_str()));
}

fn contents(database: &Database) -> Contents {
    let snapshot = begin(database).start_statement();
    let mut contents = Contents::new();
    for object in snapshot.catalog().dependents(ObjectId::PUBLIC) {
        let rows = object.as_table().map(|_| scan(&snapshot, object.name()));
        contents.insert(object.name().to_owned(), rows.unwrap_or_default());
    }
    contents
}
