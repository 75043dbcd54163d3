//! Opens the sample data directories in `tests/data`, which releases wrote and were killed on.
//!
//! A released sample is never replaced. For a new one, add its script and its checks, and run
//! `GRAPHITE_WRITE_SAMPLE=NAME cargo test --test server -- --ignored write_a_stored_format_sample`.

mod renames;
mod types;

use tempfile::tempdir;

use crate::files::{Image, entries, in_repository, name_of, read_image, read_text, write_image};
use crate::process::Server;
use crate::wire::Connection;

/// A log is padded with zeros. This many are kept, since its last commit may itself end in some.
const KEPT_ZEROS: usize = 64;

struct Sample {
    /// Its folder. The script that made it has `.sql` after this.
    name: &'static str,
    /// Only reads.
    assert_contents: fn(&mut Connection),
    /// Writes, to try the defaults and constraints.
    assert_rules: fn(&mut Connection),
}

const SAMPLES: [Sample; 2] = [
    Sample {
        name: "format-1",
        assert_contents: types::assert_contents,
        assert_rules: types::assert_rules,
    },
    Sample {
        name: "format-1-renames",
        assert_contents: renames::assert_contents,
        assert_rules: renames::assert_rules,
    },
];

impl Sample {
    /// Opens a copy, since a server writes to its directory.
    fn assert_opens_whole(&self, image: &Image) {
        let directory = tempdir().unwrap();
        write_image(image, directory.path());
        let server = Server::open(directory.path());
        let mut connection = server.connect();
        (self.assert_contents)(&mut connection);

        // An old directory must also bear being rewritten by this release.
        connection.run("VACUUM");
        connection.run("CHECKPOINT");
        server.kill();
        let server = Server::open(directory.path());
        let mut connection = server.connect();
        (self.assert_contents)(&mut connection);
        (self.assert_rules)(&mut connection);
    }
}

#[test]
fn every_stored_format_opens_whole() {
    let mut folders = entries(&in_repository("tests/data"));
    folders.retain(|path| path.is_dir() && name_of(path).starts_with("format-"));
    let names: Vec<String> = folders.iter().map(|folder| name_of(folder)).collect();
    assert_eq!(names, SAMPLES.map(|sample| sample.name));
    for (sample, folder) in SAMPLES.iter().zip(folders) {
        eprintln!("opening {}", sample.name);
        sample.assert_opens_whole(&read_image(&folder));
    }
}

#[test]
#[ignore = "adds the sample that GRAPHITE_WRITE_SAMPLE names to tests/data"]
fn write_a_stored_format_sample() {
    let name = std::env::var("GRAPHITE_WRITE_SAMPLE").expect("GRAPHITE_WRITE_SAMPLE");
    let sample = SAMPLES.iter().find(|sample| sample.name == name).expect("a listed sample");
    let target = in_repository("tests/data").join(&name);
    assert!(!target.exists(), "{name} exists, and a released sample is never replaced");

    let directory = tempdir().unwrap();
    let server = Server::open(directory.path());
    let mut connection = server.connect();
    let script = read_text(&in_repository(&format!("tests/data/{name}.sql")));
    for statement in script.split_terminator(";\n") {
        connection.run(statement);
    }
    // A clean stop would checkpoint, and leave nothing in the log.
    server.kill();

    let mut image = read_image(directory.path());
    image.remove("reserve");
    for prefix in ["main-", "overlay-", "log-"] {
        assert!(image.keys().any(|name| name.starts_with(prefix)), "no {prefix} file was written");
    }
    for (_, log) in image.iter_mut().filter(|(name, _)| name.starts_with("log-")) {
        let used = log.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        log.truncate(used + KEPT_ZEROS);
    }
    sample.assert_opens_whole(&image);
    write_image(&image, &target);
}
