//! Writing the tables as one snapshot sees them, so that the log before it can go.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use roaring::RoaringBitmap;

use super::codec::write_file;
use super::log::{LOG_PREFIX, NEW_LOG};
use super::manifest::{Entry, MAIN_PREFIX, Manifest, NEW_MANIFEST, OVERLAY_PREFIX, Overlay};
use super::{Disk, Log, Stored, redo};
use crate::catalog::{Catalog, CounterState, ObjectId};
use crate::database::Shared;
use crate::mvcc::Time;
use crate::{Bitmap, Result, RowPosition, Snapshot, TableView};

/// A main with this many rows is worth a checkpoint of its own: a restart would otherwise
/// rebuild it, or the disk would keep it after it is gone.
const LARGE_MAIN_ROWS: usize = 1 << 16;

/// A table's files in the manifest that is in force.
#[derive(Clone, Debug)]
pub(super) struct Saved {
    pub main_identity: u64,
    pub main_len: usize,
    pub main: Option<String>,
    pub overlay: Option<String>,
    /// The snapshot that the overlay is of, if it was taken by this process.
    pub time: Option<Time>,
}

/// After this has failed, a restart may find either manifest, so writes must stop.
type Switched = Result<()>;

/// The point between two commits that a checkpoint is of.
struct Cut {
    first_log: u64,
    snapshot: Snapshot,
    /// Read at that point too. Later, one could hold a restart whose commit a crash then loses.
    counters: HashMap<ObjectId, CounterState>,
}

impl Cut {
    fn new(shared: &Shared, log: &mut Log) -> Result<Self> {
        let (first_log, snapshot) = (log.rotate()?, Snapshot::of_commits(shared.clock.pin()));
        let counters = (snapshot.catalog().objects())
            .filter_map(|object| Some((object.id, object.as_sequence()?.1.state(&snapshot))))
            .collect();
        Ok(Self { first_log, snapshot, counters })
    }
}

pub(crate) struct Checkpointer {
    pub(super) disk: Arc<dyn Disk>,
    /// The one in force.
    pub(super) manifest: Manifest,
    pub(super) next_file: u64,
    pub(super) saved: HashMap<ObjectId, Saved>,
}

impl Checkpointer {
    /// Whether a large main has come or gone since the last checkpoint.
    pub fn is_behind(&self, catalog: &Catalog) -> bool {
        let mains = catalog.tables().map(|table| table.generation().main.clone());
        let now: HashSet<u64> =
            mains.filter(|main| main.len >= LARGE_MAIN_ROWS).map(|main| main.identity).collect();
        let saved = self.saved.values().filter(|saved| saved.main_len >= LARGE_MAIN_ROWS);
        now != saved.map(|saved| saved.main_identity).collect()
    }

    /// Commits go on while the files are written.
    pub fn run(&mut self, shared: &Shared) -> Result<()> {
        let cut = shared.committer.pause(|log| Cut::new(shared, log)).expect("a log");
        let outcome = cut.and_then(|cut| self.save_all(shared, &cut));
        shared.committer.pause(|log| self.report(outcome, log)).expect("a log")
    }

    /// For a caller that keeps all commits waiting.
    pub(super) fn run_alone(&mut self, shared: &Shared, log: &mut Log) -> Result<()> {
        let outcome = Cut::new(shared, log).and_then(|cut| self.save_all(shared, &cut));
        self.report(outcome, log)
    }

    /// Tells the log how a checkpoint ended.
    fn report(&self, outcome: Result<Switched>, log: &mut Log) -> Result<()> {
        outcome.inspect_err(|error| log.room.note(error))?.map_err(|error| log.stop(error))?;
        log.forget_backlog();
        log.room.is_short = false;
        log.room.reserve.allow_for(self.manifest.stored_len());
        Ok(())
    }

    fn save_all(&mut self, shared: &Shared, cut: &Cut) -> Result<Switched> {
        let first_file = self.next_file;
        let (manifest, saved) = self.write(shared, cut).inspect_err(|_| {
            // On a full disk, what was written must not keep the room that it took.
            let names = (first_file..self.next_file).flat_map(|number| {
                [MAIN_PREFIX, OVERLAY_PREFIX].map(|prefix| file_name(prefix, number))
            });
            names.for_each(|name| drop(self.disk.remove(&name)));
        })?;
        Ok(self.put_in_force(manifest).map(|()| self.saved = saved))
    }

    /// Switches to the prepared manifest, and removes the files that it has no use for.
    pub(super) fn put_in_force(&mut self, manifest: Manifest) -> Switched {
        Manifest::switch(&*self.disk)?;
        remove_unused(&*self.disk, &manifest);
        self.manifest = manifest;
        Ok(())
    }

    fn write(
        &mut self,
        shared: &Shared,
        Cut { first_log, snapshot, counters }: &Cut,
    ) -> Result<(Manifest, HashMap<ObjectId, Saved>)> {
        let (mut objects, mut all) = (Vec::new(), HashMap::default());
        for object in snapshot.catalog().objects() {
            let mut entry = Entry {
                id: object.id,
                definition: object.definition.clone(),
                counter: counters.get(&object.id).copied(),
                main: None,
                overlay: None,
            };
            if let Some((_, table)) = object.as_table() {
                let saved = self.save(
                    object.id,
                    &snapshot.read(table),
                    snapshot.time(),
                    shared.committer.last_write(object.id),
                )?;
                (entry.main, entry.overlay) = (saved.main.clone(), saved.overlay.clone());
                all.insert(object.id, saved);
            }
            objects.push(entry);
        }
        let manifest = Manifest {
            next_object: shared.next_id(),
            next_file: self.next_file,
            first_log: *first_log,
            objects,
        };
        manifest.prepare(&*self.disk)?;
        Ok((manifest, all))
    }

    fn save(
        &mut self,
        id: ObjectId,
        view: &TableView,
        time: Time,
        last_write: Time,
    ) -> Result<Saved> {
        let main = &*view.generation.main;
        let main_file =
            match self.saved.get(&id).filter(|saved| saved.main_identity == main.identity) {
                Some(saved) if saved.time.is_some_and(|time| last_write <= time) => {
                    return Ok(saved.clone());
                }
                Some(saved) => saved.main.clone(),
                None => (main.len > 0).then(|| self.write_new(MAIN_PREFIX, main)).transpose()?,
            };
        let overlay = overlay_of(view);
        let needed = !overlay.dead.is_empty() || !overlay.rows.is_empty();
        let overlay = needed.then(|| self.write_new(OVERLAY_PREFIX, &overlay)).transpose()?;
        Ok(Saved {
            main_identity: main.identity,
            main_len: main.len,
            main: main_file,
            overlay,
            time: Some(time),
        })
    }

    fn write_new(&mut self, prefix: &str, contents: &impl Stored) -> Result<String> {
        let name = file_name(prefix, self.next_file);
        self.next_file += 1;
        write_file(&*self.disk, &name, contents)?;
        Ok(name)
    }
}

fn file_name(prefix: &str, number: u64) -> String {
    format!("{prefix}{number:08}")
}

/// The number in a name such as `main-00000012`.
pub(super) fn file_number(name: &str, prefix: &str) -> Option<u64> {
    name.strip_prefix(prefix)?.parse().ok().filter(|number| name == file_name(prefix, *number))
}

fn overlay_of(view: &TableView) -> Overlay {
    let visible = view.visibility(0..view.main_len());
    let hidden = visible
        .words()
        .iter()
        .enumerate()
        .flat_map(|(index, word)| Bitmap::ones_of(!word, index * 64));
    let mut dead: RoaringBitmap =
        hidden.filter(|&row| row < view.main_len()).map(|row| row as u32).collect();
    dead.optimize();
    let mut rows = Vec::new();
    for row in (view.main_len()..view.positions())
        .map(RowPosition::new)
        .filter(|&row| view.is_visible(row))
    {
        redo::put_row(&mut rows, view.generation.row(row));
    }
    Overlay { dead, rows: rows.into() }
}

/// Removes our files that `manifest` has no use for. What cannot go now goes next time.
pub(super) fn remove_unused(disk: &dyn Disk, manifest: &Manifest) {
    let used: HashSet<&String> = manifest.files().collect();
    for name in disk.list().unwrap_or_default() {
        let is_table_file =
            file_number(&name, MAIN_PREFIX).or(file_number(&name, OVERLAY_PREFIX)).is_some();
        let unused = is_table_file && !used.contains(&name)
            || file_number(&name, LOG_PREFIX).is_some_and(|number| number < manifest.first_log)
            || [NEW_LOG, NEW_MANIFEST].contains(&name.as_str());
        if unused && let Err(error) = disk.remove(&name) {
            tracing::warn!("could not remove \"{name}\": {error}");
        }
    }
}
