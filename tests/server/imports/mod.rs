//! `graphite import`, on files as people save them.

mod ends;
mod graphs;
mod packing;
mod parquet;
mod text;
mod workbooks;

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use flate2::write::GzEncoder;
use tempfile::{TempDir, tempdir};

use crate::process::{Outcome, Server};
use crate::wire::Connection;

struct Importer {
    server: Server,
    connection: Connection,
    folder: TempDir,
}

impl Importer {
    fn new() -> Self {
        let server = Server::start();
        Self { connection: server.connect(), server, folder: tempdir().unwrap() }
    }

    /// Writes a file in the scratch folder, and returns its path.
    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }

    /// Into a new table `t`, from files that were written before.
    fn import_files(&mut self, names: &[&str]) -> Outcome {
        self.connection.run("DROP TABLE IF EXISTS t, t_vertices, t_left, t_right CASCADE");
        let paths = names.iter().map(|name| self.folder.path().join(name));
        Outcome::of(self.server.client("import").args(paths).args(["--table", "t"]))
    }

    /// Into the table `t`, as it is.
    fn add(&mut self, bytes: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
        let path = self.write("file", bytes);
        Outcome::of(self.server.client("import").arg(path).args(["--table", "t"]).args(flags))
    }

    fn import(&mut self, bytes: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
        self.connection.run("DROP TABLE IF EXISTS t, t_vertices, t_left, t_right CASCADE");
        self.add(bytes, flags)
    }

    fn rows(&mut self) -> String {
        self.connection.lines("SELECT * FROM t").join("; ")
    }

    /// The rows of the query that a summary offers, sorted.
    #[track_caller]
    fn try_query(&mut self, outcome: &Outcome) -> String {
        outcome.assert(0, "Try: ");
        let mut rows = self.connection.lines(outcome.stdout.split_once("Try: ").unwrap().1);
        rows.sort();
        rows.join("; ")
    }

    #[track_caller]
    fn assert_gives(&mut self, bytes: impl AsRef<[u8]>, flags: &[&str], columns: &str, rows: &str) {
        let (shown, outcome) =
            (bytes.as_ref().escape_ascii().to_string(), self.import(&bytes, flags));
        assert!(
            outcome.stdout.contains(&format!("table t ({columns})")),
            "{shown}\n{}{}",
            outcome.stdout,
            outcome.stderr
        );
        assert_eq!(self.rows(), rows, "{shown}");
    }

    #[track_caller]
    fn assert_refuses(&mut self, bytes: impl AsRef<[u8]>, flags: &[&str], mention: &str) {
        self.import(bytes, flags).assert(1, mention);
        assert_eq!(self.connection.query("TABLE t").code(), "42P01");
    }
}

/// The text as other programs and systems save it.
fn saved_forms(text: &str) -> [Vec<u8>; 7] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    [
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        text.chars().map(|letter| letter as u8).collect(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip(windows.as_bytes()),
        windows.into(),
    ]
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
