//! A graph under seeded writes, rollbacks, merges and restarts, traversed after each step.

use std::path::Path;
use std::sync::Arc;

use graphite_storage::catalog::ObjectId;
use graphite_storage::{Database, Directory, Maintenance, Savepoint, Snapshot, Transaction};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::graphs::{Design, Model};
use crate::query::Query;
use crate::statements::{Case, begin, merge, scan, sorted};

const MOST_OLD_SNAPSHOTS: usize = 3;

/// One run of the database, from a start to a stop.
struct Run {
    database: Database,
    transaction: Transaction,
    committed: Model,
    /// What the open transaction sees.
    current: Model,
    savepoints: Vec<(Savepoint, Model)>,
    old_snapshots: Vec<(Snapshot, Model)>,
}

impl Run {
    fn start(path: &Path, committed: Model) -> Self {
        let directory = Arc::new(Directory::create(path).unwrap());
        let database = Database::open(directory, Maintenance::Manual).unwrap();
        if database.catalog().relation(ObjectId::PUBLIC, "edges").is_none() {
            let transaction = begin(&database);
            committed.design.create_tables(&transaction);
            committed.design.create_graphs(&transaction);
            transaction.commit(false).unwrap();
        }
        let (transaction, current) = (begin(&database), committed.clone());
        let (savepoints, old_snapshots) = Default::default();
        Self { database, transaction, committed, current, savepoints, old_snapshots }
    }

    fn step(&mut self, random: &mut ChaCha8Rng) {
        let Self { database, transaction, current, .. } = self;
        match random.random_range(0..100) {
            0 => current.add_edges(transaction, 1024, random),
            1..20 => current.add_edges(transaction, 15, random),
            20..28 => current.delete_edges(transaction, random),
            28..36 => current.move_edges(transaction, random),
            36..44 => current.add_vertices(transaction, 0.6, random),
            44..49 => current.delete_vertex(transaction, random),
            49..55 => self.savepoints.push((transaction.savepoint(), current.clone())),
            55..61 => {
                if let Some((savepoint, model)) = self.savepoints.pop() {
                    transaction.rollback_to(savepoint);
                    *current = model;
                }
            }
            61..71 => merge(database, "edges"),
            71..75 => merge(database, "vertices"),
            75..77 => database.checkpoint().unwrap(),
            77..84 => {
                let snapshot = begin(database).start_statement();
                self.old_snapshots.insert(0, (snapshot, self.committed.clone()));
                self.old_snapshots.truncate(random.random_range(1..=MOST_OLD_SNAPSHOTS));
            }
            84..96 => {
                transaction.commit(false).unwrap();
                self.committed = current.clone();
                self.begin_again();
            }
            _ => {
                transaction.rollback();
                self.begin_again();
            }
        }
    }

    fn begin_again(&mut self) {
        self.transaction = begin(&self.database);
        self.current = self.committed.clone();
        self.savepoints.clear();
    }

    /// Checks the open transaction, and another one or an old snapshot.
    fn check(&self, random: &mut ChaCha8Rng) {
        check(&self.transaction.start_statement(), &self.current, random);
        match self.old_snapshots.get(random.random_range(0..=self.old_snapshots.len())) {
            Some((snapshot, model)) => check(snapshot, model, random),
            None => check(&begin(&self.database).start_statement(), &self.committed, random),
        }
    }

    /// Leaves the open transaction unfinished, and returns what must survive.
    fn stop(self, cleanly: bool) -> Model {
        if cleanly {
            self.database.close().unwrap();
        }
        self.committed
    }
}

fn check(snapshot: &Snapshot, model: &Model, random: &mut ChaCha8Rng) {
    assert!(scan(snapshot, "edges") == sorted(model.edges.clone()), "the edges differ");
    assert!(scan(snapshot, "vertices") == sorted(model.vertices.clone()), "the vertices differ");
    Query::any(model, random).check(snapshot, model);
}

#[test]
fn traversals_see_exactly_their_snapshot_through_writes_merges_and_restarts() {
    for seed in 0..16 {
        let (folder, design) = (tempfile::tempdir().unwrap(), Design::number(seed * 7, 40));
        let (mut random, mut model) = (ChaCha8Rng::seed_from_u64(seed), Model::new(design));
        for start in 0..4 {
            let _case = Case(format!("seed {seed}, start {start}, {design:?}"));
            let mut run = Run::start(folder.path(), model);
            run.check(&mut random);
            for step in 0..40 {
                let _case = Case(format!("step {step}"));
                run.step(&mut random);
                run.check(&mut random);
            }
            model = run.stop(random.random_bool(0.3));
        }
    }
}
