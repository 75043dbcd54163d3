//! Imports every public file that is a table or an edge list. See [`crate::real_data`].

use std::fs::File;
use std::io::Read;
use std::path::Path;

use flate2::read::GzDecoder;

use crate::files::{entries, name_of, read_text, with_extension};
use crate::process::{Outcome, Server};
use crate::real_data::data;

fn import(server: &Server, path: &Path, flags: &[&str]) -> Outcome {
    server.connect().run("DROP TABLE IF EXISTS t");
    Outcome::of(server.client("import").arg(path).args(["--table", "t"]).args(flags))
}

#[test]
#[ignore = "needs the real data"]
fn edge_lists_import_with_their_published_counts() {
    let server = Server::start();
    for (name, count) in [
        ("snap/cit-HepPh.txt.gz", 421_578),
        ("snap/email-Enron.txt.gz", 367_662),
        ("snap/facebook_combined.txt", 88_234),
        ("snap/soc-sign-bitcoinotc.csv.gz", 35_592),
        ("snap/soc-slashdot0902-directed.jlg", 948_464),
    ] {
        import(&server, &data(name), &[]).assert(0, &format!("Imported {count} rows"));
        let (mut text, mut file) = (String::new(), File::open(data(name)).unwrap());
        if name.ends_with("txt") {
            file.read_to_string(&mut text)
        } else {
            GzDecoder::new(file).read_to_string(&mut text)
        }
        .unwrap();
        let second =
            |line: &str| line.split([' ', '\t', ',']).nth(1).unwrap().parse::<i64>().unwrap();
        let sum: i64 = text.lines().rev().take(count).map(second).sum();
        assert_eq!(server.connect().lines("SELECT sum(column2) FROM t"), [sum.to_string()]);
    }
    for (name, count) in [("NY", 365_050), ("NE", 1_934_010)] {
        let outcome = import(&server, &data(&format!("roads/{name}.gr.xz")), &[]);
        outcome.assert(0, &format!("Imported {count} rows"));
    }
}

#[test]
#[ignore = "needs the real data"]
fn tables_import_with_the_rows_that_copy_gives() {
    let server = Server::start();
    let mut connection = server.connect();
    let mut files = Vec::new();
    let mut add = |paths: Vec<_>, options: &'static str| {
        files.extend(paths.into_iter().map(|path| (path, options)))
    };
    add(with_extension(&data("openflights"), "dat"), "NULL '\\N'");
    add(with_extension(&data("csv-spectrum/csvs"), "csv"), "HEADER");
    for folder in ["dynamic", "static", "substitution_parameters"] {
        add(entries(&data("ldbc-snb").join(folder)), "HEADER, DELIMITER '|'");
    }
    for folder in entries(&data("graphalytics")).iter().filter(|path| path.is_dir()) {
        let is_table = |path: &std::path::PathBuf| {
            !["-input", ".properties"].iter().any(|end| name_of(path).ends_with(end))
        };
        add(entries(folder).into_iter().filter(is_table).collect(), "DELIMITER ' '");
    }
    for (path, options) in files {
        let outcome = import(&server, &path, &[]);
        assert_eq!(outcome.code, Some(0), "{}", outcome.stderr);
        connection
            .run("DROP TABLE IF EXISTS copied; CREATE TABLE copied AS SELECT * FROM t LIMIT 0");
        connection
            .copy(&format!("COPY copied FROM STDIN (FORMAT csv, {options})"), read_text(&path));
        // The routes have two spellings of NULL, and COPY takes one.
        let mut rows = |table: &str| {
            let rows = connection.lines(&format!("TABLE {table}")).join("\n");
            if name_of(&path) == "routes.dat" { rows.replace("(empty)", "NULL") } else { rows }
        };
        assert!(rows("t") == rows("copied"), "{}\n{}", path.display(), outcome.stdout);
    }
}
