//! Damaged, foreign and newer files are named, never served and never changed.

use graphite_storage::{Database, Datum, Directory, Error, Kind, check};

use crate::fake_disk::{FakeDisk, Fault, Files};
use crate::statements::{Case, begin, create_table, insert, merge, scan, text};

const SEALED_LOG: &str = "log-00000002";
const LAST_LOG: &str = "log-00000003";
const SEGMENT_HEADER: usize = 44;
const FRAME_HEADER: usize = 24;
/// One for each commit. The last three are in [`LAST_LOG`].
const ROWS: usize = 12;

fn commit_rows(database: &Database, keys: std::ops::Range<i64>) {
    for key in keys {
        let transaction = begin(database);
        insert(&transaction, "notes", &[vec![Datum::Word(key), text(key)]]).unwrap();
        transaction.commit(true).unwrap();
    }
}

/// A file of each kind. Each start trims the log's zeros, so every byte matters.
fn sound_files() -> Files {
    let disk = FakeDisk::default();
    let database = disk.database().unwrap();
    let transaction = begin(&database);
    create_table(&transaction, "notes", &[Kind::Word, Kind::Bytes], &[&[0]]);
    transaction.commit(true).unwrap();
    commit_rows(&database, 0..5);
    merge(&database, "notes");
    commit_rows(&database, 5..7);
    database.checkpoint().unwrap();
    commit_rows(&database, 7..9);
    let database = disk.database().unwrap();
    // A checkpoint that fails after starting a segment leaves two.
    disk.fail_after(9, Fault::Once);
    database.checkpoint().unwrap_err();
    commit_rows(&database, 9..12);
    assert_eq!(rows(&disk.database().unwrap()), ROWS);
    let files = disk.files();
    let names: Vec<&str> = files.keys().map(String::as_str).collect();
    assert_eq!(names, [SEALED_LOG, LAST_LOG, "main-00000001", "manifest", "overlay-00000002"]);
    files
}

fn rows(database: &Database) -> usize {
    scan(&begin(database).start_statement(), "notes").len()
}

fn changed(files: &Files, name: &str, change: impl FnOnce(&mut Vec<u8>)) -> Files {
    let mut files = files.clone();
    change(files.get_mut(name).unwrap());
    files
}

/// Where each frame of a segment ends.
fn frame_ends(log: &[u8]) -> Vec<usize> {
    let (mut ends, mut at) = (Vec::new(), SEGMENT_HEADER);
    while at < log.len() {
        at += FRAME_HEADER + u64::from_le_bytes(log[at..at + 8].try_into().unwrap()) as usize;
        ends.push(at);
    }
    ends
}

/// How much of a file holds data. A segment's seal holds none.
fn needed_len(name: &str, bytes: &[u8]) -> usize {
    if name == SEALED_LOG { bytes.len() - FRAME_HEADER - 1 } else { bytes.len() }
}

/// Why `files` do not open, having checked that trying changes nothing.
fn refusal(files: &Files) -> Error {
    let disk = FakeDisk::holding(files.clone());
    let Err(error) = disk.database() else { panic!("the directory opened") };
    assert!(disk.files() == *files, "a refused directory was changed");
    error
}

fn assert_reported(files: &Files, name: &str) {
    let mut errors = match check(&FakeDisk::holding(files.clone())) {
        Ok((_, errors)) => errors,
        Err(error) => vec![error],
    };
    assert_eq!(errors.len(), 1, "{errors:?}");
    errors.push(refusal(files));
    for error in errors {
        assert!(error.to_string().contains(&format!("\"{name}\"")), "{error}");
    }
}

#[test]
fn a_sound_directory_passes_the_check() {
    let (count, errors) = check(&FakeDisk::holding(sound_files())).unwrap();
    assert_eq!((count, errors.len()), (5, 0));
}

#[test]
fn a_flipped_bit_in_any_byte_before_the_last_commit_is_reported() {
    let files = sound_files();
    for (name, bytes) in &files {
        let len = if name == LAST_LOG { frame_ends(bytes)[1] } else { needed_len(name, bytes) };
        for at in 0..len {
            let _case = Case(format!("byte {at} of {name}"));
            assert_reported(&changed(&files, name, |bytes| bytes[at] ^= 1 << (at % 8)), name);
        }
    }
}

#[test]
fn a_file_cut_short_anywhere_is_reported() {
    let files = sound_files();
    for (name, bytes) in &files {
        let end = if name == LAST_LOG { SEGMENT_HEADER } else { needed_len(name, bytes) };
        for len in 0..end {
            let _case = Case(format!("{len} bytes of {name}"));
            assert_reported(&changed(&files, name, |bytes| bytes.truncate(len)), name);
        }
    }
}

#[test]
fn a_missing_file_that_the_manifest_needs_is_reported() {
    let files = sound_files();
    for name in files.keys() {
        let mut files = files.clone();
        files.remove(name);
        assert_reported(&files, name);
    }
}

#[test]
fn a_torn_tail_is_dropped_and_the_log_goes_on() {
    let files = sound_files();
    let ends = frame_ends(&files[LAST_LOG]);
    let recovers = |files: Files, expected: usize| {
        let disk = FakeDisk::holding(files);
        assert!(check(&disk).unwrap().1.is_empty());
        let database = disk.database().unwrap();
        assert_eq!(rows(&database), expected);
        commit_rows(&database, 100..101);
        assert_eq!(rows(&disk.database().unwrap()), expected + 1);
    };
    for len in SEGMENT_HEADER..ends[2] {
        let lost = ends.iter().filter(|&&end| end > len).count();
        recovers(changed(&files, LAST_LOG, |bytes| bytes.truncate(len)), ROWS - lost);
    }
    for at in ends[1]..ends[2] {
        recovers(changed(&files, LAST_LOG, |bytes| bytes[at] ^= 0x10), ROWS - 1);
    }
    recovers(changed(&files, LAST_LOG, |bytes| bytes.extend([0xAB; 100])), ROWS);
}

#[test]
fn a_newer_format_is_refused_untouched() {
    let files = sound_files();
    for name in files.keys() {
        let newer = changed(&files, name, |bytes| {
            let end = if name.starts_with("log-") {
                bytes[12] = 2;
                SEGMENT_HEADER
            } else {
                bytes["graphite format ".len()] = b'2';
                bytes.len()
            };
            let checksum = crc32fast::hash(&bytes[..end - 4]);
            bytes[end - 4..end].copy_from_slice(&checksum.to_le_bytes());
        });
        let error = refusal(&newer);
        assert!(matches!(&error, Error::Refused(reason) if reason.contains("newer")), "{error}");
        assert_reported(&newer, name);
    }
}

#[test]
fn a_foreign_folder_is_refused_untouched() {
    let files = Files::from([("diary.txt".to_owned(), b"Monday".to_vec())]);
    assert!(matches!(refusal(&files), Error::Refused(_)));
    assert!(matches!(check(&FakeDisk::holding(files)), Err(Error::Refused(_))));
    assert_reported(&Files::from([("manifest".to_owned(), b"cargo".to_vec())]), "manifest");
}

#[test]
fn a_real_directory_has_one_user_at_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data");
    let first = Directory::create(&path).unwrap();
    assert!(matches!(Directory::open(&path), Err(Error::Refused(_))));
    drop(first);
    Directory::open(&path).unwrap();
}
