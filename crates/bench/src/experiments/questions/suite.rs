//! Tables as CSV files, and the questions to ask of them.
//!
//! Both are described in a script of `crates/bench/sql`, in sections that start with `--:`.
//!
//! ```text
//! --: schema                  Run before the load, on every engine
//! --: after on graphite       Run after it, on the engines that are listed
//! --: question Friends        Its text for Graphite, and for peers if it has no other
//! --: keys                    A query whose rows are the values of its parameters
//! --: peers                   A wording for the peers; there may be several
//! --: indexed                 An index finds its rows, so it should not slow as tables grow
//! ```

use std::fmt::Display;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use tempfile::TempDir;

#[derive(Default)]
pub struct Question {
    pub name: String,
    pub sql: String,
    pub peers: Vec<String>,
    pub keys: Option<String>,
    pub is_indexed: bool,
}

pub struct Suite {
    pub schema: String,
    /// Each script, with the names of the engines that run it.
    after: Vec<(String, String)>,
    pub questions: Vec<Question>,
    /// Each table, its file, and an integer column whose values are spread evenly.
    pub tables: Vec<(&'static str, PathBuf, &'static str)>,
    folder: TempDir,
}

impl Suite {
    pub fn parse(script: &str) -> Result<Self> {
        let (schema, after, questions, tables) = Default::default();
        let mut suite = Self { schema, after, questions, tables, folder: tempfile::tempdir()? };
        for section in script.split("\n--: ").skip(1) {
            let (heading, text) = section.split_once('\n').unwrap_or((section, ""));
            let text = text.trim().to_owned();
            if heading == "schema" {
                suite.schema = text;
            } else if let Some(engines) = heading.strip_prefix("after on ") {
                suite.after.push((text, engines.to_owned()));
            } else if let Some(name) = heading.strip_prefix("question ") {
                suite.questions.push(Question {
                    name: name.to_owned(),
                    sql: text,
                    ..Question::default()
                });
            } else {
                let question = suite.questions.last_mut().context("a question comes first")?;
                match heading {
                    "keys" => question.keys = Some(text),
                    "peers" => question.peers.push(text),
                    "indexed" => question.is_indexed = true,
                    _ => bail!("there is no section {heading:?}"),
                }
            }
        }
        Ok(suite)
    }

    /// The statements that an engine runs after the load.
    pub fn after(&self, engine: &str) -> impl Iterator<Item = &str> {
        let scripts = self.after.iter().filter(move |(_, engines)| engines.contains(engine));
        scripts.flat_map(|(script, _)| script.split_terminator(';'))
    }

    /// `lines` are CSV. `spread` is a column by which one row in a hundred can be picked.
    pub fn add_table(
        &mut self,
        name: &'static str,
        spread: &'static str,
        lines: impl IntoIterator<Item = impl Display>,
    ) -> Result<()> {
        let path = self.folder.path().join(format!("{name}.csv"));
        let mut file = BufWriter::with_capacity(1 << 20, File::create(&path)?);
        lines.into_iter().try_for_each(|line| writeln!(file, "{line}"))?;
        // Writing it back later would slow a measurement.
        file.into_inner()?.sync_all()?;
        self.tables.push((name, path, spread));
        Ok(())
    }
}
