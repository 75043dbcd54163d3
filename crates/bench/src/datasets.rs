//! The graphs that an experiment runs on: the generated ones, and public ones from a folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rand::seq::SliceRandom;

use crate::graphs::{Family, Graph, Workload};

/// Name, family, file, the program that unpacks it, and whether it lists a two-way edge once.
const PUBLIC: [(&str, Family, &str, &str, bool); 4] = [
    ("NE roads", Family::Road, "roads/NE.gr.xz", "xz", true),
    ("HepPh citations", Family::Citation, "snap/cit-HepPh.txt.gz", "gzip", false),
    ("Slashdot", Family::Rmat, "snap/soc-slashdot0902-directed.jlg", "gzip", false),
    ("Enron mail", Family::Rmat, "snap/email-Enron.txt.gz", "gzip", false),
];

#[derive(clap::Args)]
pub struct Datasets {
    /// Adds the public graphs in this folder's `roads` and `snap`
    #[arg(long)]
    data: Option<PathBuf>,
}

pub struct Dataset {
    pub name: String,
    pub family: Family,
    pub graph: Graph,
}

impl Dataset {
    /// The edges are shuffled, or a table that is not clustered would lie in order anyway.
    fn new(name: String, family: Family, mut graph: Graph, workload: Workload) -> Self {
        graph.edges.shuffle(&mut workload.random());
        Self { name, family, graph }
    }
}

impl Datasets {
    /// Each is made when it is asked for, so that only one is in memory.
    pub fn all(&self, workload: Workload) -> impl Iterator<Item = Result<Dataset>> {
        let public = self.data.iter().flat_map(move |folder| {
            let wanted = PUBLIC.into_iter().filter(move |entry| workload.includes(entry.1));
            wanted.map(move |(name, family, file, program, two_way)| {
                let graph = read(&folder.join(file), program, two_way)?;
                Ok(Dataset::new(name.to_owned(), family, graph, workload))
            })
        });
        generated(workload).map(Ok).chain(public)
    }
}

pub fn generated(workload: Workload) -> impl Iterator<Item = Dataset> {
    let dataset = move |family: Family| {
        Dataset::new(family.to_string(), family, workload.generate(family), workload)
    };
    workload.families().map(dataset)
}

/// Every line of exactly two numbers is an edge. The others are comments and summaries.
fn read(path: &Path, program: &str, two_way: bool) -> Result<Graph> {
    let output = Command::new(program).arg("-dc").arg(path).output();
    let output = output.with_context(|| format!("cannot run {program}"))?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut graph = Graph::default();
    for line in String::from_utf8(output.stdout)?.lines() {
        let ends = line.trim().split_once([' ', '\t', ',']);
        if let Some((Ok(from), Ok(to))) = ends.map(|(from, to)| (from.parse::<u32>(), to.parse())) {
            graph.edges.push((from, to));
            graph.edges.extend(two_way.then_some((to, from)));
            graph.vertices = graph.vertices.max(from.max(to) as usize + 1);
        }
    }
    ensure!(!graph.edges.is_empty(), "{} has no edges", path.display());
    Ok(graph)
}
