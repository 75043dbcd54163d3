//! Reading GraphML, once for its edges and once for its vertices.
//!
//! ```text
//! <key id="d0" for="edge" attr.name="km" attr.type="double"/>      source  target  km
//! <edge source="a" target="b"><data key="d0">1.5</data></edge>     a       b       1.5
//! ```
//!
//! Graphs inside vertices, as yEd writes its groups, are flattened.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};

use super::lines::Lines;
use super::xml::{Tag, Xml};
use crate::import::record::{Directions, Element, Findings, Record, Rows, Spelling};
use crate::import::{MOST_COLUMNS, counted};

const MOST_KEYS: usize = 100_000;

struct Column {
    name: String,
    /// `None` for a key of a vertex or an edge, whose values decide.
    ty: Option<&'static str>,
    default: Option<String>,
}

/// What a `<key>` is to the rows that are being read.
#[derive(Clone, Copy)]
struct Key {
    column: usize,
    /// yEd's description of a shape, in which only the label is a value.
    is_drawing: bool,
}

/// An element that has been opened and not closed.
enum Open {
    Root,
    Graph {
        is_directed: bool,
    },
    /// With its row, if it is of the kind that is being read.
    Element(Option<Record>),
}

pub(crate) struct GraphMl {
    xml: Xml,
    wanted: Element,
    columns: Vec<Column>,
    keys: HashMap<String, Key>,
    open: Vec<Open>,
    has_graph: bool,
    has_edge_ids: bool,
    directions: Directions,
    skipped: u64,
}

// The columns that every edge has a place for.
const EDGE_ID: usize = 2;
const DIRECTED: usize = 3;

fn sql_type(declared: Option<&str>) -> &'static str {
    match declared.map(str::to_ascii_lowercase).as_deref() {
        Some("boolean") => "boolean",
        Some("int" | "integer" | "long") => "bigint",
        Some("float" | "double") => "double precision",
        _ => "text",
    }
}

impl Column {
    fn set(&self, place: usize, text: &str, record: &mut Record) {
        match self.ty {
            Some("text") => record.set(place, text, Spelling::Exact),
            _ if text.trim().is_empty() => record.set(place, "", Spelling::Null),
            _ => record.set(place, text.trim(), Spelling::Exact),
        }
    }
}

impl GraphMl {
    pub fn new(lines: Lines, wanted: Element) -> Self {
        let own: &[(&str, Option<&str>)] = match wanted {
            Element::Vertex => &[("id", None)],
            Element::Edge => {
                &[("source", None), ("target", None), ("id", None), ("directed", Some("boolean"))]
            }
        };
        let column = |&(name, ty): &(&str, _)| Column { name: name.to_owned(), ty, default: None };
        Self {
            xml: Xml::new(lines),
            wanted,
            columns: own.iter().map(column).collect(),
            keys: HashMap::new(),
            open: Vec::new(),
            has_graph: false,
            has_edge_ids: false,
            directions: Directions::default(),
            skipped: 0,
        }
    }

    /// How many of the columns come from attributes, and not from keys.
    fn own_columns(&self) -> usize {
        if self.wanted == Element::Edge { DIRECTED + 1 } else { 1 }
    }

    fn read_key(&mut self, tag: &Tag) -> Result<()> {
        let (id, domain) = (tag.require("id")?, tag.get("for").unwrap_or("all"));
        if domain != "all" && domain != if self.wanted == Element::Edge { "edge" } else { "node" } {
            return self.xml.skip();
        }
        let is_drawing = tag.get("yfiles.type").is_some();
        let name = if is_drawing { "label" } else { tag.get("attr.name").unwrap_or(id) };
        let (ty, own) = (sql_type(tag.get("attr.type")), self.own_columns());
        // NetworkX declares a name once for each type that its values have.
        let earlier =
            self.columns[own..].iter().position(|column| column.name == name && !is_drawing);
        let column = earlier.map_or(self.columns.len(), |earlier| own + earlier);
        ensure!(column < MOST_COLUMNS, "there are more than {MOST_COLUMNS} properties");
        ensure!(self.keys.len() < MOST_KEYS, "there are more than {MOST_KEYS} keys");
        if earlier.is_none() {
            self.columns.push(Column { name: name.to_owned(), ty: Some(ty), default: None });
        }
        let is_number = |ty| matches!(ty, Some("bigint" | "double precision"));
        let known = &mut self.columns[column].ty;
        if *known != Some(ty) {
            *known = Some(if is_number(*known) && is_number(Some(ty)) {
                "double precision"
            } else {
                "text"
            });
        }
        self.keys.insert(id.to_owned(), Key { column, is_drawing });
        while let Some(child) = self.xml.child()? {
            match child.name.as_str() {
                "default" => {
                    self.xml.add_text(self.columns[column].default.insert(String::new()))?
                }
                _ => self.xml.skip()?,
            }
        }
        Ok(())
    }

    /// Adds the text of the first label in a drawing.
    fn read_label(&mut self, text: &mut String) -> Result<()> {
        while let Some(child) = self.xml.child()? {
            if child.name.ends_with("Label") && text.is_empty() {
                self.xml.add_text(text)?;
                *text = text.trim().to_owned();
            } else {
                self.read_label(text)?;
            }
        }
        Ok(())
    }

    fn read_data(&mut self, tag: &Tag) -> Result<()> {
        let (id, mut text) = (tag.require("key")?, String::new());
        let key = *self
            .keys
            .get(id)
            .with_context(|| format!("no <key> above declares {id:?} for this element"))?;
        if key.is_drawing { self.read_label(&mut text) } else { self.xml.add_text(&mut text) }?;
        if let Some(Open::Element(Some(record))) = self.open.last_mut() {
            self.columns[key.column].set(key.column, &text, record);
        }
        Ok(())
    }

    fn start_row(&mut self, tag: &Tag, is_directed: bool) -> Result<Record> {
        let mut record = Record { line: self.xml.line(), ..Record::default() };
        if self.wanted == Element::Vertex {
            record.push(tag.require("id")?, Spelling::Key);
        } else {
            record.push(tag.require("source")?, Spelling::Key);
            record.push(tag.require("target")?, Spelling::Key);
            if let Some(id) = tag.get("id") {
                record.set(EDGE_ID, id, Spelling::Key);
                self.has_edge_ids = true;
            }
            let is_directed = tag
                .get("directed")
                .map_or(is_directed, |own| own == "1" || own.eq_ignore_ascii_case("true"));
            record.set(DIRECTED, if is_directed { "true" } else { "false" }, Spelling::Exact);
            self.directions.see(is_directed);
        }
        for (place, column) in self.columns.iter().enumerate() {
            column.default.iter().for_each(|default| column.set(place, default, &mut record));
        }
        Ok(record)
    }

    fn enter(&mut self, tag: &Tag) -> Result<()> {
        let opened = match (self.open.last(), tag.name.as_str()) {
            (None, "graphml") if !self.has_graph => Open::Root,
            (None, other) => bail!("<{other}> stands outside the <graphml> element"),
            (Some(Open::Root), "key") => return self.read_key(tag),
            (Some(Open::Root), "graph") if self.has_graph => {
                bail!("a second graph begins, and only one is read; save each by itself")
            }
            (_, "graph") => {
                self.has_graph = true;
                Open::Graph { is_directed: tag.get("edgedefault") != Some("undirected") }
            }
            (Some(&Open::Graph { is_directed }), name @ ("node" | "edge")) => {
                let is_wanted = (name == "edge") == (self.wanted == Element::Edge);
                Open::Element(is_wanted.then(|| self.start_row(tag, is_directed)).transpose()?)
            }
            (_, name @ ("node" | "edge")) => bail!("<{name}> stands outside a <graph>"),
            (_, name @ ("hyperedge" | "locator")) => bail!("GraphML's <{name}> is not supported"),
            (Some(Open::Element(Some(_))), "data") => return self.read_data(tag),
            (open, name) => {
                let is_about_graph = name == "data" && matches!(open, Some(Open::Graph { .. }));
                self.skipped += u64::from(is_about_graph || name == "port");
                return self.xml.skip();
            }
        };
        self.open.push(opened);
        Ok(())
    }

    fn next_row(&mut self) -> Result<Option<Record>> {
        loop {
            match self.xml.child()? {
                Some(tag) => self.enter(&tag)?,
                None => match self.open.pop() {
                    None => return Ok(None),
                    Some(Open::Element(Some(record))) => return Ok(Some(record)),
                    Some(_) => {}
                },
            }
        }
    }
}

impl Rows for GraphMl {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        let row = self.next_row().with_context(|| format!("line {}", self.xml.line()))?;
        Ok(row.map(|row| *record = row).is_some())
    }

    fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    fn findings(&self) -> Findings {
        let types = self.columns.iter().map(|column| column.ty.map(str::to_owned)).collect();
        let mut found = Findings { types, directions: self.directions, ..Findings::default() };
        if self.wanted == Element::Edge {
            found.unused.extend((!self.has_edge_ids).then_some(EDGE_ID));
            found.unused.extend((!self.directions.are_mixed()).then_some(DIRECTED));
            let skipped = counted(self.skipped, "element");
            found.notes.extend(
                (self.skipped > 0)
                    .then(|| format!("Skipped {skipped} about ports or the whole graph")),
            );
        }
        found
    }
}
