//! Opening a data directory, and checking one without changing it.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use super::checkpoint::{Saved, file_number, remove_unused};
use super::codec::read_file;
use super::log::{LOG_PREFIX, Segment, segment_name};
use super::manifest::{MAIN_PREFIX, MANIFEST, Manifest, NEW_MANIFEST, OVERLAY_PREFIX, Overlay};
use super::redo::{Operation, take_operation};
use super::replay::Replay;
use super::room::Room;
use super::{Checkpointer, Disk, Log};
use crate::catalog::{Catalog, Contents, Counter, Definition, Object, ObjectId};
use crate::main_store::Main;
use crate::{Error, Result};

pub(crate) struct Recovered {
    pub catalog: Catalog,
    pub next_object: ObjectId,
    pub log: Log,
    pub checkpointer: Checkpointer,
}

/// Reads the checkpoint and replays the log. Nothing is written until all of it has been read.
pub(crate) fn recover(disk: Arc<dyn Disk>) -> Result<Recovered> {
    let names = list(&*disk)?;
    if names.is_empty() {
        Manifest::empty().prepare(&*disk)?;
        Manifest::switch(&*disk)?;
    } else {
        require_ours(&names)?;
    }
    let mut manifest: Manifest = read_file(&*disk, MANIFEST)?;
    if manifest.first_log == 0 {
        manifest.first_log = 1;
        Log::create(disk.clone(), manifest.first_log, 0)?;
        manifest.prepare(&*disk)?;
        Manifest::switch(&*disk)?;
    }
    let (mut state, saved) = State::of_checkpoint(&*disk, &manifest)?;
    let mut segments = read_segments(&*disk, &names, manifest.first_log)
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let mut discarded = HashMap::default();
    for segment in &segments {
        for mut frame in segment.frames.iter().cloned() {
            while !frame.is_empty() {
                let malformed =
                    || Error::damaged(&segment_name(segment.number), "a commit is malformed");
                let (id, operation) = take_operation(&mut frame).ok_or_else(malformed)?;
                if matches!(operation, Operation::Remove | Operation::Truncate) {
                    discarded.insert(id, segment.number);
                }
                state.apply(id, operation);
            }
        }
    }
    let last = segments.pop().expect("the first segment at least");
    let next_object = state.next_object;
    let catalog = state.into_catalog(&segment_name(last.number))?;
    let mut room = Room::new(disk.clone(), discarded);
    room.reserve.allow_for(manifest.stored_len());
    let backlog = segments.iter().map(|segment| segment.end).sum();
    let log = Log::resume(disk.clone(), last, backlog, room)?;
    remove_unused(&*disk, &manifest);
    Ok(Recovered {
        catalog,
        next_object,
        log,
        checkpointer: Checkpointer { disk, next_file: manifest.next_file, manifest, saved },
    })
}

/// Verifies every checksum. Returns how many files were read, and what is wrong with each.
pub fn check(disk: &dyn Disk) -> Result<(usize, Vec<Error>)> {
    let names = list(disk)?;
    require_ours(&names)?;
    let mut outcomes = Vec::new();
    let (files, first_log): (Vec<String>, _) = match read_file::<Manifest>(disk, MANIFEST) {
        Ok(manifest) => (manifest.files().cloned().collect(), manifest.first_log),
        Err(error @ Error::Refused(_)) => return Err(error),
        Err(error) => {
            outcomes.push(Err(error));
            (
                names.clone(),
                names.iter().filter_map(|name| file_number(name, LOG_PREFIX)).min().unwrap_or(0),
            )
        }
    };
    if outcomes.is_empty() {
        outcomes.push(Ok(()));
    }
    for name in &files {
        if file_number(name, MAIN_PREFIX).is_some() {
            outcomes.push(read_file::<Main>(disk, name).map(drop));
        } else if file_number(name, OVERLAY_PREFIX).is_some() {
            outcomes.push(read_file::<Overlay>(disk, name).map(drop));
        }
    }
    if first_log != 0 {
        outcomes.extend(
            read_segments(disk, &names, first_log).into_iter().map(|segment| segment.map(drop)),
        );
    }
    Ok((outcomes.len(), outcomes.into_iter().filter_map(Result::err).collect()))
}

/// A file that the server keeps in a new directory while it sets the database up.
pub const INIT_MARKER: &str = "init-unfinished";

/// The directory's files, apart from those that an empty one may hold.
fn list(disk: &dyn Disk) -> Result<Vec<String>> {
    let mut names = disk.list().map_err(Error::io("list", "the data directory"))?;
    names.retain(|name| ![NEW_MANIFEST, INIT_MARKER, "lost+found"].contains(&name.as_str()));
    names.sort();
    Ok(names)
}

fn require_ours(names: &[String]) -> Result<()> {
    let ours = |name: &String| name == MANIFEST || file_number(name, LOG_PREFIX).is_some();
    if names.iter().any(ours) {
        return Ok(());
    }
    Err(Error::Refused(
        "the data directory is not one of Graphite's; choose a new or empty one with --data-dir"
            .to_owned(),
    ))
}

/// Every segment from `first` to the last that exists. Each must end where the next says.
fn read_segments(disk: &dyn Disk, names: &[String], first: u64) -> Vec<Result<Segment>> {
    let last = names.iter().filter_map(|name| file_number(name, LOG_PREFIX)).fold(first, u64::max);
    // However far off a stray file's number is, one of this many will be found missing.
    let mut segments: Vec<_> =
        (first..=last).take(names.len() + 1).map(|number| Segment::read(disk, number)).collect();
    if let Some(Ok(Segment { sealed: true, number, .. })) = segments.last() {
        segments.push(Segment::read(disk, number + 1));
    }
    for index in 1..segments.len() {
        if let (Ok(previous), Ok(next)) = (&segments[index - 1], &segments[index])
            && previous.end != next.previous_end
        {
            let reason = format!(
                "it is readable up to byte {}, and should be up to {}",
                previous.end, next.previous_end
            );
            segments[index - 1] = Err(Error::damaged(&segment_name(previous.number), reason));
        }
    }
    segments
}

/// The database part of the way through the log.
struct State {
    next_object: ObjectId,
    definitions: BTreeMap<ObjectId, Definition>,
    counters: HashMap<ObjectId, Arc<Counter>>,
    tables: HashMap<ObjectId, Replay>,
}

impl State {
    fn of_checkpoint(
        disk: &dyn Disk,
        manifest: &Manifest,
    ) -> Result<(Self, HashMap<ObjectId, Saved>)> {
        let (definitions, counters, tables) = Default::default();
        let mut state = Self { next_object: manifest.next_object, definitions, counters, tables };
        let mut saved = HashMap::default();
        for entry in &manifest.objects {
            state.apply(entry.id, Operation::Define(entry.definition.clone()));
            if let Some(counter) = entry.counter {
                state.apply(entry.id, Operation::Counter(counter));
            }
            let table = state.tables.entry(entry.id).or_default();
            if let Some(name) = &entry.main {
                let main: Main = read_file(disk, name)?;
                let files = Saved {
                    main_identity: main.identity,
                    main_len: main.len,
                    main: entry.main.clone(),
                    overlay: None,
                    time: None,
                };
                saved.insert(entry.id, files);
                table.main = Some(Arc::new(main));
            }
            if let Some(name) = &entry.overlay {
                let Overlay { dead, rows } = read_file(disk, name)?;
                (table.dead, table.inserted) = (dead, vec![rows]);
            }
        }
        Ok((state, saved))
    }

    fn apply(&mut self, id: ObjectId, operation: Operation) {
        self.next_object = self.next_object.max(ObjectId(id.0.saturating_add(1)));
        match operation {
            Operation::Define(definition) => {
                let last = definition.last_inner_id().unwrap_or(id);
                self.next_object = self.next_object.max(ObjectId(last.0.saturating_add(1)));
                if let Definition::Sequence(sequence) = &definition {
                    self.counters
                        .entry(id)
                        .or_insert_with(|| Arc::new(Counter::new(sequence.start)));
                }
                self.definitions.insert(id, definition);
            }
            Operation::Remove => drop((
                self.definitions.remove(&id),
                self.tables.remove(&id),
                self.counters.remove(&id),
            )),
            Operation::Truncate => drop(self.tables.remove(&id)),
            Operation::Insert(rows) => self.tables.entry(id).or_default().inserted.push(rows),
            Operation::Load(len, columns) => {
                self.tables.entry(id).or_default().loaded.push((len, columns))
            }
            Operation::Delete(row) => {
                *self.tables.entry(id).or_default().deleted.entry(row).or_default() += 1
            }
            Operation::Counter(state) => {
                self.counters.get(&id).into_iter().for_each(|counter| counter.restore(state))
            }
        }
    }

    fn into_catalog(mut self, log: &str) -> Result<Catalog> {
        let mut catalog = Catalog::default();
        // A table's layout depends on the graphs over it, so every definition goes in first.
        for (&id, definition) in &self.definitions {
            let contents = self.counters.remove(&id).map_or(Contents::None, Contents::Counter);
            catalog.apply(&(
                id,
                Some(Arc::new(Object { id, definition: definition.clone(), contents })),
            ));
        }
        for (id, definition) in self.definitions {
            let Definition::Table(table) = &definition else { continue };
            let rows =
                self.tables.remove(&id).unwrap_or_default().finish(id, catalog.layout(id, table));
            let rows = rows.ok_or_else(|| {
                Error::damaged(log, format!("its rows do not fit table \"{}\"", table.name))
            })?;
            catalog.apply(&(
                id,
                Some(Arc::new(Object { id, definition, contents: Contents::Rows(rows) })),
            ));
        }
        Ok(catalog)
    }
}
