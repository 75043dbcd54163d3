//! Reading a Pajek network, once for its edges and once for its vertices.
//!
//! ```text
//! *Vertices 3                      id  label  x    y    shape  ic
//! 1 "Old Mill" 0.1 0.9 box ic Red  1   Old M  0.1  0.9  box    Red
//! *Arcs                            source  target  weight
//! 1 3 2.5                          1       3       2.5
//! ```
//!
//! `*Edges` have no direction. `*Arcslist`, `*Edgeslist` and `*Matrix` give many edges on a line.

use std::collections::VecDeque;

use anyhow::{Context, Result, bail, ensure};

use super::lines::Lines;
use crate::import::MOST_COLUMNS;
use crate::import::record::{Directions, Element, Findings, Record, Rows, Spelling};

/// A bit is held for each.
const MOST_VERTICES: u64 = 1_000_000_000;
/// Vertices that are counted and not listed cost the file nothing.
const MOST_UNLISTED: u64 = 50_000_000;
const SHAPES: &str = "ellipse box diamond triangle cross empty circle square house man woman";

const VERTEX_COLUMNS: [&str; 7] = ["id", "label", "x", "y", "z", "shape", "times"];
const EDGE_COLUMNS: [&str; 6] = ["source", "target", "weight", "relation", "directed", "times"];
const LABEL: usize = 1;
const COORDINATES: std::ops::Range<usize> = 2..5;
const SHAPE: usize = 5;
const WEIGHT: usize = 2;
const RELATION: usize = 3;
const DIRECTED: usize = 4;

#[derive(Clone, Copy)]
enum Section {
    Top,
    Vertices,
    Pairs,
    Lists,
    /// With how many of its cells have been read.
    Matrix(u64),
}

pub(crate) fn is_pajek(sample: &str) -> bool {
    let mut lines = sample.split(['\r', '\n']).map(str::trim);
    let top = lines.find(|line| !line.is_empty() && !line.starts_with(['%', '#', '/']));
    let word = top.and_then(|top| top.split_whitespace().next()).unwrap_or_default();
    word.eq_ignore_ascii_case("*vertices") || word.eq_ignore_ascii_case("*network")
}

/// The words of a line. One in quotes, or a list of times in brackets, may have spaces.
fn words(mut line: &str) -> Result<VecDeque<&str>> {
    let mut words = VecDeque::new();
    loop {
        line = line.trim_start();
        let is_end = |at: &usize| line[at + 1..].chars().next().is_none_or(char::is_whitespace);
        let (word, rest) = match line.chars().next() {
            None => return Ok(words),
            Some('"') => {
                let end = line.match_indices('"').map(|(at, _)| at).skip(1).find(is_end);
                let end = end.context("a quote is opened and not closed")?;
                (&line[1..end], &line[end + 1..])
            }
            Some('[') if let Some(end) = line.find(']').filter(is_end) => line.split_at(end + 1),
            Some(_) => line.split_at(line.find(char::is_whitespace).unwrap_or(line.len())),
        };
        words.push_back(word);
        line = rest;
    }
}

fn vertex_number(word: Option<&str>) -> Result<u64> {
    let word = word.context("a vertex's number is missing")?;
    word.parse().ok().with_context(|| format!("{word:?} is not a vertex's number"))
}

fn is_number(word: &&str) -> bool {
    word.replace(',', ".").parse::<f64>().is_ok()
}

pub(crate) struct Pajek {
    lines: Lines,
    wanted: Element,
    /// Each column's name, and whether any line has given it.
    columns: Vec<(String, bool)>,
    section: Section,
    is_directed: bool,
    relation: Option<String>,
    directions: Directions,
    /// How many vertices there are, and how many of them are of a two-mode network's first kind.
    count: u64,
    first_mode: Option<u64>,
    /// A bit for each vertex that has been given, and the next to look at for one that has not.
    listed: Vec<u64>,
    unlisted: u64,
    /// Edges of the current line that have not been given yet, with their weights.
    waiting: VecDeque<([u64; 2], Option<String>)>,
}

impl Pajek {
    pub fn new(lines: Lines, wanted: Element) -> Self {
        let names = if wanted == Element::Edge { &EDGE_COLUMNS[..] } else { &VERTEX_COLUMNS };
        let is_always_there = |name: &str| matches!(name, "id" | "source" | "target");
        Self {
            lines,
            wanted,
            columns: names.iter().map(|&name| (name.to_owned(), is_always_there(name))).collect(),
            section: Section::Top,
            is_directed: true,
            relation: None,
            directions: Directions::default(),
            count: 0,
            first_mode: None,
            listed: Vec::new(),
            unlisted: 1,
            waiting: VecDeque::new(),
        }
    }

    fn end_section(&self) -> Result<()> {
        if let (Section::Matrix(cells), Element::Edge) = (self.section, self.wanted) {
            let rows = self.first_mode.unwrap_or(self.count);
            let columns = self.count.saturating_sub(self.first_mode.unwrap_or(0));
            ensure!(
                cells == rows.saturating_mul(columns),
                "the matrix has {cells} cells, and not {rows} by {columns}"
            );
        }
        Ok(())
    }

    fn start_section(&mut self, mut words: VecDeque<&str>) -> Result<()> {
        self.end_section()?;
        let name = words.pop_front().unwrap_or_default().to_ascii_lowercase();
        self.section = match (name.as_str(), self.section) {
            ("*network" | "*description", Section::Top) => Section::Top,
            ("*vertices", Section::Top) => {
                self.count = words.pop_front().map_or(Ok(0), |count| vertex_number(Some(count)))?;
                ensure!(
                    self.count <= MOST_VERTICES,
                    "there are more than {MOST_VERTICES} vertices"
                );
                self.first_mode = words.pop_front().and_then(|count| count.parse().ok());
                Section::Vertices
            }
            ("*arcs" | "*edges", _) => Section::Pairs,
            ("*arcslist" | "*edgeslist", _) => Section::Lists,
            ("*matrix", _) => Section::Matrix(0),
            _ => bail!(
                "Pajek's {name} is not supported here; save one network by itself, as a .net file"
            ),
        };
        self.is_directed = !name.starts_with("*edges");
        // As in `*Arcs :2 "advises"`.
        let has_relation = words.front().is_some_and(|word| word.starts_with(':'));
        self.relation = words
            .back()
            .filter(|_| has_relation)
            .map(|name| name.trim_start_matches(':').to_owned());
        Ok(())
    }

    fn set(&mut self, column: usize, text: &str, spelling: Spelling, record: &mut Record) {
        self.columns[column].1 = true;
        record.set(column, text, spelling);
    }

    /// Reads the names and values that end a line.
    fn read_pairs(&mut self, words: VecDeque<&str>, record: &mut Record) -> Result<()> {
        let own =
            if self.wanted == Element::Edge { EDGE_COLUMNS.len() } else { VERTEX_COLUMNS.len() };
        let mut words = words.into_iter();
        while let Some(name) = words.next() {
            if name.starts_with('[') {
                self.set(own - 1, name, Spelling::Quoted, record);
                continue;
            }
            let value = words.next().with_context(|| {
                format!("{name:?} has no value; put quotes around text with spaces")
            })?;
            let known = self.columns[own..].iter().position(|(known, _)| known == name);
            let column = known.map_or(self.columns.len(), |known| own + known);
            ensure!(column < MOST_COLUMNS, "there are more than {MOST_COLUMNS} properties");
            self.columns.extend(known.is_none().then(|| (name.to_owned(), true)));
            record.set(column, value, Spelling::Quoted);
        }
        Ok(())
    }

    fn read_vertex(&mut self, mut words: VecDeque<&str>, record: &mut Record) -> Result<()> {
        let number = vertex_number(words.pop_front())?;
        if number <= self.count {
            self.listed.resize(self.listed.len().max(number as usize / 64 + 1), 0);
            self.listed[number as usize / 64] |= 1 << (number % 64);
        }
        record.push(&number.to_string(), Spelling::Bare);
        if let Some(label) = words.pop_front() {
            self.set(LABEL, label, Spelling::Exact, record);
        }
        for column in COORDINATES {
            let Some(coordinate) = words.pop_front_if(|word| is_number(word)) else { break };
            self.set(column, coordinate, Spelling::Bare, record);
        }
        let is_odd = words.iter().filter(|word| !word.starts_with('[')).count() % 2 == 1;
        let is_shape = |word: &mut &str| {
            let follows_place = record.len() > COORDINATES.start && !word.starts_with('[');
            is_odd
                && (follows_place
                    || SHAPES.split(' ').any(|shape| shape.eq_ignore_ascii_case(word)))
        };
        if let Some(shape) = words.pop_front_if(is_shape) {
            self.set(SHAPE, shape, Spelling::Exact, record);
        }
        self.read_pairs(words, record)
    }

    /// Gives the next vertex that was counted and not listed. A file that numbers from 0 has none.
    fn next_unlisted(&mut self, record: &mut Record) -> Result<bool> {
        let is_listed = |number: u64| {
            self.listed.get(number as usize / 64).is_some_and(|bits| bits >> (number % 64) & 1 == 1)
        };
        if self.unlisted == 1 {
            let listed: u64 = self.listed.iter().map(|bits| u64::from(bits.count_ones())).sum();
            ensure!(
                self.count.saturating_sub(listed) <= MOST_UNLISTED,
                "more than {MOST_UNLISTED} vertices are counted and not listed"
            );
        }
        let found = (self.unlisted..=self.count)
            .take_while(|_| !is_listed(0))
            .find(|&number| !is_listed(number));
        let Some(number) = found else { return Ok(false) };
        self.unlisted = number + 1;
        record.push(&number.to_string(), Spelling::Bare);
        Ok(true)
    }

    fn write_edge(&mut self, ends: [u64; 2], weight: Option<&str>, record: &mut Record) {
        ends.iter().for_each(|end| record.push(&end.to_string(), Spelling::Bare));
        record.push(weight.unwrap_or("1"), Spelling::Bare);
        self.columns[WEIGHT].1 |= weight.is_some();
        if let Some(relation) = self.relation.clone() {
            self.set(RELATION, &relation, Spelling::Exact, record);
        }
        record.set(DIRECTED, if self.is_directed { "true" } else { "false" }, Spelling::Exact);
        self.directions.see(self.is_directed);
        self.columns[DIRECTED].1 = self.directions.are_mixed();
    }

    fn read_cells(&mut self, first: u64, words: VecDeque<&str>) -> Result<()> {
        let offset = self.first_mode.unwrap_or(0);
        let width = self.count.saturating_sub(offset).max(1);
        self.section = Section::Matrix(first + words.len() as u64);
        for (cell, word) in (first..).zip(words) {
            let weight: f64 =
                word.parse().ok().with_context(|| format!("{word:?} is not a number"))?;
            let ends = [cell / width + 1, cell % width + offset + 1];
            self.waiting.extend((weight != 0.0).then(|| (ends, Some(word.to_owned()))));
        }
        Ok(())
    }

    /// Says whether the line made a row.
    fn read_line(&mut self, line: &str, record: &mut Record) -> Result<bool> {
        match (self.section, self.wanted) {
            _ if line.is_empty() || line.starts_with('%') => {}
            _ if line.starts_with('*') => self.start_section(words(line)?)?,
            (Section::Vertices, Element::Vertex) => {
                return self.read_vertex(words(line)?, record).map(|()| true);
            }
            (Section::Top | Section::Vertices, _) | (_, Element::Vertex) => {}
            (Section::Pairs, _) => {
                let mut words = words(line)?;
                let relation = words.pop_front_if(|word| word.ends_with(':'));
                let ends = [vertex_number(words.pop_front())?, vertex_number(words.pop_front())?];
                self.write_edge(ends, words.pop_front_if(|word| is_number(word)), record);
                if let Some(relation) = relation {
                    self.set(RELATION, relation.trim_end_matches(':'), Spelling::Exact, record);
                }
                return self.read_pairs(words, record).map(|()| true);
            }
            (Section::Lists, _) => {
                let mut words = line.split_whitespace();
                let source = vertex_number(words.next())?;
                for word in words {
                    self.waiting.push_back(([source, vertex_number(Some(word))?], None));
                }
            }
            (Section::Matrix(first), _) => self.read_cells(first, words(line)?)?,
        }
        Ok(false)
    }
}

impl Rows for Pajek {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        loop {
            record.start(self.lines.number);
            if let Some((ends, weight)) = self.waiting.pop_front() {
                self.write_edge(ends, weight.as_deref(), record);
                return Ok(true);
            }
            let Some((line, _)) = self.lines.next()? else {
                self.end_section()?;
                return Ok(self.wanted == Element::Vertex && self.next_unlisted(record)?);
            };
            let line = line.trim().to_owned();
            record.line = self.lines.number;
            if self
                .read_line(&line, record)
                .with_context(|| format!("line {}", self.lines.number))?
            {
                return Ok(true);
            }
        }
    }

    fn names(&self) -> Vec<String> {
        self.columns.iter().map(|(name, _)| name.clone()).collect()
    }

    fn findings(&self) -> Findings {
        let unused = (0..self.columns.len()).filter(|&column| !self.columns[column].1).collect();
        let is_text = |name: &str| matches!(name, "label" | "relation").then(|| "text".to_owned());
        let types = self.columns.iter().map(|(name, _)| is_text(name)).collect();
        Findings { types, unused, directions: self.directions, ..Findings::default() }
    }
}
