//! Creating, finding and dropping databases.
//!
//! The first database is the data directory itself, and its catalog lists the others. Each of
//! those is a folder inside it, made before its entry commits and removed after, so a crash can
//! leave only a folder that no entry names. The next start removes it.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, io};

use graphite_catalog::DatabaseRow;
use graphite_storage::catalog::{DatabaseDefinition, Definition, ObjectId};
use graphite_storage::{Database, Directory, Maintenance, Transaction};
use graphite_types::{Error, Result, bail, error};

use super::{Backend, DEFAULT_NAME, Engine};
use crate::error::{OrSql, from_storage};

const FIRST_OID: u32 = 5;
const FOLDER_PREFIX: &str = "database-";
/// Each has files open and threads of its own.
const MOST_DATABASES: usize = 256;
/// How long a drop waits for sessions that are on their way out.
const PATIENCE: Duration = Duration::from_secs(5);

pub(super) fn open(directory: &Path) -> Result<Database> {
    Database::open(Arc::new(Directory::create(directory).or_sql()?), Maintenance::Background)
        .or_sql()
}

fn folder(directory: &Path, id: ObjectId) -> PathBuf {
    directory.join(format!("{FOLDER_PREFIX}{}", id.0))
}

fn io_error(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| error!(IoError, "{}: {cause}", path.display())
}

fn folders(directory: &Path) -> Result<Vec<ObjectId>> {
    let entries = fs::read_dir(directory).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let id =
        |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix(FOLDER_PREFIX)?.parse().ok();
    Ok(entries.map_err(io_error(directory))?.into_iter().filter_map(id).map(ObjectId).collect())
}

/// Verifies a stopped data directory. Returns how many files were read, and an error for each bad one.
pub fn check(data_directory: &Path) -> Result<(usize, Vec<Error>)> {
    let first = Directory::open(data_directory).or_sql()?;
    let (mut files, damage) = graphite_storage::check(&first).or_sql()?;
    let mut damage: Vec<Error> = damage.into_iter().map(from_storage).collect();
    for path in folders(data_directory)?.into_iter().map(|id| folder(data_directory, id)) {
        let (more, errors) = Directory::open(&path)
            .and_then(|disk| graphite_storage::check(&disk))
            .unwrap_or_else(|error| (0, vec![error]));
        files += more;
        damage.extend(
            errors.into_iter().map(|error| error!(DataCorrupted, "{}: {error}", path.display())),
        );
    }
    Ok((files, damage))
}

impl Engine {
    pub(super) fn open_others(&self) -> Result<()> {
        let Some(directory) = &self.directory else { return Ok(()) };
        let (catalog, mut others) = (self.first.catalog(), self.others.lock());
        for entry in catalog.objects().filter(|object| object.as_database().is_some()) {
            let path = folder(directory, entry.id);
            // Opening would start a new database in the place of a lost one.
            if !fs::read_dir(&path).is_ok_and(|mut files| files.next().is_some()) {
                bail!(
                    DataCorrupted,
                    "{}, which holds the database \"{}\", is missing or empty",
                    path.display(),
                    entry.name()
                );
            }
            let database = open(&path)
                .map_err(|error| Error::new(error.state, format!("{}: {error}", path.display())))?;
            others.insert(entry.id, Arc::new(database));
        }
        for id in folders(directory)?.into_iter().filter(|id| !others.contains_key(id)) {
            let path = folder(directory, id);
            fs::remove_dir_all(&path).map_err(io_error(&path))?;
        }
        Ok(())
    }

    pub(crate) fn databases(&self) -> Vec<DatabaseRow> {
        let catalog = self.first.catalog();
        let others = catalog.objects().filter_map(|object| {
            let DatabaseDefinition { name, comment } = object.as_database()?.clone();
            Some(DatabaseRow { oid: object.id.0, name, comment })
        });
        [DatabaseRow { oid: FIRST_OID, name: DEFAULT_NAME.to_owned(), comment: None }]
            .into_iter()
            .chain(others)
            .collect()
    }

    fn database(&self, name: &str) -> Result<DatabaseRow> {
        let found = self.databases().into_iter().find(|database| database.name == name);
        found.ok_or_else(|| error!(InvalidCatalogName, "database \"{name}\" does not exist"))
    }

    pub(crate) fn connect(
        &self,
        name: &str,
        client: Option<SocketAddr>,
    ) -> Result<(Arc<Database>, Arc<Backend>)> {
        let others = (name != DEFAULT_NAME).then(|| self.others.lock());
        let row = self.database(name).map_err(|error| {
            error.with_hint(format!(
                "The first database is named \"{DEFAULT_NAME}\". With psql, add: -d {DEFAULT_NAME}"
            ))
        })?;
        let database =
            others.as_ref().map_or(&self.first, |others| &others[&ObjectId(row.oid)]).clone();
        Ok((database, self.backends.lock().add(row, client, self.limits.max_connections)?))
    }

    fn begin(&self, asker: &Backend) -> Transaction {
        let transaction = self.first.begin(asker.interrupt.clone());
        transaction.start_statement();
        transaction
    }

    pub(crate) fn create_database(&self, name: &str, asker: &Backend) -> Result<()> {
        let mut others = self.others.lock();
        if self.database(name).is_ok() {
            bail!(DuplicateDatabase, "database \"{name}\" already exists");
        } else if others.len() + 1 >= MOST_DATABASES {
            bail!(ProgramLimitExceeded, "there can be at most {MOST_DATABASES} databases");
        }
        let transaction = self.begin(asker);
        let id = transaction.new_id();
        let database = match &self.directory {
            None => Database::temporary(Maintenance::Background),
            Some(directory) => {
                let database = open(&folder(directory, id))?;
                fs::File::open(directory)
                    .and_then(|names| names.sync_all())
                    .map_err(io_error(directory))?;
                database
            }
        };
        let entry =
            Definition::Database(DatabaseDefinition { name: name.to_owned(), comment: None });
        transaction.define(id, entry).and_then(|()| transaction.commit(true)).or_sql()?;
        others.insert(id, Arc::new(database));
        Ok(())
    }

    /// With `force`, its sessions are ended first.
    pub(crate) fn drop_database(&self, name: &str, force: bool, asker: &Backend) -> Result<()> {
        let started = Instant::now();
        let (mut others, id) = loop {
            let (others, oid) = (self.others.lock(), self.database(name)?.oid);
            let users = self.backends.lock().in_database(oid);
            if users.iter().any(|user| user.id == asker.id) {
                bail!(ObjectInUse, "cannot drop the currently open database");
            } else if oid == FIRST_OID {
                return Err(Error::unsupported(format!(
                    "dropping the first database, \"{name}\","
                )));
            } else if users.is_empty() {
                break (others, ObjectId(oid));
            } else if started.elapsed() > PATIENCE {
                return Err(error!(
                    ObjectInUse,
                    "database \"{name}\" is being accessed by other users"
                )
                .with_hint("Close its sessions, or add WITH (FORCE)."));
            }
            drop(others);
            users.iter().filter(|_| force).for_each(|user| user.terminate());
            asker.interrupt.check().or_sql()?;
            std::thread::sleep(Duration::from_millis(10));
        };
        let transaction = self.begin(asker);
        transaction.remove(&[id]).and_then(|()| transaction.commit(true)).or_sql()?;
        drop(others.remove(&id));
        if let Some(directory) = &self.directory
            && let Err(cause) = fs::remove_dir_all(folder(directory, id))
        {
            tracing::warn!("the files of a dropped database stay until the next start: {cause}");
        }
        Ok(())
    }
}
