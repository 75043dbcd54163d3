//! Writing a graph as GraphML, for Gephi or NetworkX.
//!
//! A vertex's id is its key, or `label:key` if there are several vertex tables. Every other column
//! is a property. Edges that a traversal would not follow are left out.

use std::io::Write;

use anyhow::{Context, Result, bail, ensure};
use graphite_types::{Type, quote_string};
use postgres::Client;

use super::describe;
use crate::connection::explain;
use crate::copy_text::for_each_row;
use crate::import::counted;
use crate::names::quote_identifier;

const UNWRITABLE: &str = "could not write the file";
/// The property that tells several tables' rows apart.
const LABEL: &str = "table_label";

/// One of a graph's tables. `relation` is ready for SQL.
struct Table {
    relation: String,
    label: String,
    /// A vertex's key, or an edge's two ends, each with the place of its vertex table.
    keys: Vec<(String, Option<usize>)>,
}

struct Property {
    element: &'static str,
    name: String,
    ty: &'static str,
}

/// A COPY whose rows start with a vertex's id or an edge's ends.
struct Listing {
    element: &'static str,
    copy: String,
    /// The property of each further column.
    properties: Vec<usize>,
}

fn tables(client: &mut Client, graph: &str, kind: &str) -> Result<Vec<Table>> {
    let query = "SELECT relation::text, label, coalesce(source_key[1], key[1]), source_number, \
        destination_key[1], destination_number \
        FROM graphite.graph_tables WHERE graph = $1::text::regclass AND kind = $2 ORDER BY number";
    let mut tables = Vec::new();
    for row in client.query(query, &[&graph, &kind]).map_err(explain)? {
        let mut keys = Vec::new();
        for column in [2, 4] {
            let place =
                row.try_get::<_, Option<i32>>(column + 1)?.map(|number| number as usize - 1);
            keys.extend(row.try_get::<_, Option<String>>(column)?.map(|name| (name, place)));
        }
        tables.push(Table { relation: row.try_get(0)?, label: row.try_get(1)?, keys });
    }
    Ok(tables)
}

fn graphml_type(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "boolean",
        Type::Int2 | Type::Int4 => "int",
        Type::Int8 => "long",
        Type::Float4 => "float",
        Type::Float8 | Type::Numeric => "double",
        _ => "string",
    }
}

struct Plan<'a> {
    vertex_tables: &'a [Table],
    properties: Vec<Property>,
    listings: Vec<Listing>,
}

impl Plan<'_> {
    /// Columns of one name share a property, whose type holds them all.
    fn property(&mut self, element: &'static str, name: &str, ty: &'static str) -> usize {
        let is_it = |known: &Property| known.element == element && known.name == name;
        let Some(place) = self.properties.iter().position(is_it) else {
            self.properties.push(Property { element, name: name.to_owned(), ty });
            return self.properties.len() - 1;
        };
        let known = &mut self.properties[place].ty;
        *known = match (*known, ty) {
            (one, other) if one == other => one,
            ("int" | "long", "int" | "long") => "long",
            ("string" | "boolean", _) | (_, "string" | "boolean") => "string",
            _ => "double",
        };
        place
    }

    /// The id of the vertex whose key is in the column, of the table `t`.
    fn id(&self, column: &str, vertex_table: Option<usize>) -> String {
        let key = format!("t.{}::text", quote_identifier(column));
        match vertex_table.filter(|_| self.vertex_tables.len() > 1) {
            Some(place) => format!(
                "{} || {key}",
                quote_string(&format!("{}:", self.vertex_tables[place].label))
            ),
            None => key,
        }
    }

    /// Holds for the rows of `t` that are part of the graph.
    fn condition(&self, table: &Table) -> String {
        let holds = |(column, vertex_table): &(String, Option<usize>)| {
            let column = quote_identifier(column);
            match vertex_table.map(|place| &self.vertex_tables[place]) {
                Some(Table { relation, keys, .. }) => {
                    format!(
                        "t.{column} IN (SELECT v.{} FROM {relation} v)",
                        quote_identifier(&keys[0].0)
                    )
                }
                None => format!("t.{column} IS NOT NULL"),
            }
        };
        table.keys.iter().map(holds).collect::<Vec<_>>().join(" AND ")
    }

    fn add_tables(
        &mut self,
        client: &mut Client,
        element: &'static str,
        tables: &[Table],
    ) -> Result<()> {
        for (place, table) in tables.iter().enumerate() {
            let own = (element == "node").then_some(place);
            let mut outputs: Vec<String> =
                table.keys.iter().map(|(key, other)| self.id(key, own.or(*other))).collect();
            let mut properties = Vec::new();
            let (columns, _) = describe(client, &format!("SELECT * FROM {}", table.relation))?;
            if tables.len() > 1 {
                ensure!(
                    columns.iter().all(|column| column.name != LABEL),
                    "the column {LABEL} of {} would hide its label",
                    table.relation
                );
                outputs.push(quote_string(&table.label));
                properties.push(self.property(element, LABEL, "string"));
            }
            for column in columns
                .iter()
                .filter(|column| table.keys.iter().all(|(key, _)| *key != column.name))
            {
                let cast = if column.ty.ty == Type::Bool { "::text" } else { "" };
                outputs.push(format!("t.{}{cast}", quote_identifier(&column.name)));
                properties.push(self.property(element, &column.name, graphml_type(column.ty.ty)));
            }
            let (outputs, condition) = (outputs.join(", "), self.condition(table));
            let copy = format!(
                "COPY (SELECT {outputs} FROM {} t WHERE {condition}) TO STDOUT",
                table.relation
            );
            self.listings.push(Listing { element, copy, properties });
        }
        Ok(())
    }

    /// With no vertex table, the vertices are the edges' ends.
    fn add_ends(&mut self, edge_tables: &[Table]) {
        let mut ends = Vec::new();
        for table in edge_tables {
            let rows = format!("FROM {} t WHERE {}", table.relation, self.condition(table));
            ends.extend(
                table
                    .keys
                    .iter()
                    .map(|(end, _)| format!("SELECT t.{} {rows}", quote_identifier(end))),
            );
        }
        let copy = format!("COPY ({} ORDER BY 1) TO STDOUT", ends.join(" UNION "));
        self.listings.push(Listing { element: "node", copy, properties: Vec::new() });
    }
}

/// Escapes the blanks too, which a reader would otherwise normalise.
fn escape(text: &str, out: &mut String) -> Result<()> {
    for letter in text.chars() {
        match letter {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\t' | '\n' | '\r' => out.push_str(&format!("&#{};", u32::from(letter))),
            ..' ' | '\u{fffe}' | '\u{ffff}' => {
                let start = &text[..text.floor_char_boundary(60)];
                bail!(
                    "XML cannot hold the character {letter:?}, in {start:?}; export the table as CSV or Parquet"
                )
            }
            _ => out.push(letter),
        }
    }
    Ok(())
}

/// Numbers its elements from `id`, if that is given. Returns how many it wrote.
fn write_listing(
    client: &mut Client,
    listing: &Listing,
    mut id: Option<u64>,
    out: &mut impl Write,
) -> Result<u64> {
    let (element, mut line) = (listing.element, String::new());
    let attributes: &[&str] = if element == "node" { &["id"] } else { &["source", "target"] };
    for_each_row(client, &listing.copy, |fields| {
        line.clear();
        line.extend(["    <", element]);
        for (attribute, key) in attributes.iter().zip(fields) {
            line.extend([" ", attribute, "=\""]);
            escape(key.as_deref().unwrap_or_default(), &mut line)?;
            line.push('"');
        }
        if let Some(id) = &mut id {
            line.push_str(&format!(" id=\"e{id}\""));
            *id += 1;
        }
        line.push('>');
        for (property, value) in listing.properties.iter().zip(&fields[attributes.len()..]) {
            let Some(value) = value else { continue };
            line.push_str(&format!("<data key=\"d{property}\">"));
            escape(value, &mut line)?;
            line.push_str("</data>");
        }
        writeln!(out, "{line}</{element}>").context(UNWRITABLE)
    })
}

/// Writes one snapshot, and says what was in it.
pub(super) fn write(
    client: &mut Client,
    graph: &str,
    is_directed: bool,
    mut out: impl Write,
) -> Result<String> {
    client.batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").map_err(explain)?;
    let (vertex_tables, edge_tables) =
        (tables(client, graph, "vertex")?, tables(client, graph, "edge")?);
    ensure!(!edge_tables.is_empty(), "{graph} is not a graph");
    let mut plan =
        Plan { vertex_tables: &vertex_tables, properties: Vec::new(), listings: Vec::new() };
    match vertex_tables.is_empty() {
        true => plan.add_ends(&edge_tables),
        false => plan.add_tables(client, "node", &vertex_tables)?,
    }
    plan.add_tables(client, "edge", &edge_tables)?;

    let mut head = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned();
    head += "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n";
    for (place, Property { element, name, ty }) in plan.properties.iter().enumerate() {
        head +=
            &format!("  <key id=\"d{place}\" for=\"{element}\" attr.type=\"{ty}\" attr.name=\"");
        escape(name, &mut head)?;
        head += "\"/>\n";
    }
    let default = if is_directed { "directed" } else { "undirected" };
    writeln!(out, "{head}  <graph edgedefault=\"{default}\">").context(UNWRITABLE)?;
    let (mut vertices, mut edges, mut rows) = (0, 0, 0);
    // Where edges have no ids, NetworkX merges those whose property `key` is the same.
    let needs_ids = plan.properties.iter().any(|it| it.element == "edge" && it.name == "key");
    for listing in &plan.listings {
        let first_id = (needs_ids && listing.element == "edge").then_some(edges);
        let count = if listing.element == "node" { &mut vertices } else { &mut edges };
        *count += write_listing(client, listing, first_id, &mut out)?;
    }
    writeln!(out, "  </graph>\n</graphml>").and_then(|()| out.flush()).context(UNWRITABLE)?;

    for table in &edge_tables {
        let count = client.query_one(&format!("SELECT count(*) FROM {}", table.relation), &[]);
        rows += count.map_err(explain)?.try_get::<_, i64>(0)?.unsigned_abs();
    }
    let vertices =
        if vertices == 1 { "1 vertex".to_owned() } else { format!("{vertices} vertices") };
    let left_out = match rows - edges {
        0 => String::new(),
        count => format!(" (not the {count} with a NULL or missing end)"),
    };
    Ok(format!("{vertices} and {}{left_out}", counted(edges, "edge")))
}
